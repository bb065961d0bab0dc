"""Vendors' subcircuits against ngspice, which is given their own text."""

import re

import ngspice
import numpy as np
import pytest
from support import assert_close, corpus

import diodekern as dk

pytestmark = pytest.mark.filterwarnings("ignore::diodekern.ModelWarning")

CURRENTS = np.array([-0.1, -5e-3, -1e-4, -1e-6, 1e-6, 1e-4, 5e-3, 0.1])
OPTIONS = ".options gmin=1e-12 reltol=1e-7 abstol=1e-13 vntol=1e-9 itl1=500"
SUBCKT = re.compile(r"^\.subckt +(\S+)(.*?)^\.ends", re.I | re.M | re.S)
CARD = re.compile(r"^\.model +(\S+).*(?:\n\+.*)*", re.I | re.M)
IGNORED_BY_NGSPICE = re.compile(r"\b(?:tbv1|ibvl|nbvl|tikf|ikff|xti1) *= *[^ )\n]+", re.I)

# Every two-pin subcircuit of the supported elements, counted file by file.
FILES = {
    "diodes_inc/Fast-Super-Fast-Ultra-Fast-Recovery.txt": 4,
    "diodes_inc/Schottky-SBR-Diodes.txt": 1,
    "diodes_inc/Schottky-SBR-Rectifiers.txt": 4,
    "diodes_inc/Zener_DiodesInc.lib": 838,
    "ihp_sg13g2/ngspice/diodes.lib": 4,
    "ihp_sg13g2/older/diodes.lib": 2,
    "ihp_sg13g2/xyce/diodes.lib": 3,
    "misc/Pin_dio_infineon.Lib": 5,
    "misc/hpdiode.lib": 9,
}
REFUSED = {
    "diodes_inc/Schottky-SBR-Rectifiers.txt": [
        "only LEVEL=1 and VDMOS are modelled, and NMOD has LEVEL=3"
    ],
    "diodes_inc/Zener_DiodesInc.lib": ["there is no card named DR"] * 5,  # the vendor left it out
    "ihp_sg13g2/xyce/diodes.lib": ["area = 0"],
}


def definitions(path):
    """Return the text of each subcircuit after its name, with the outer cards that it uses."""
    lines = (line.partition(";")[0].strip() for line in path.read_text("latin-1").splitlines())
    text = "\n".join(line.expandtabs() for line in lines if line[:1] not in "*")
    text = IGNORED_BY_NGSPICE.sub("", text)
    text = text.replace("*2 - 8*", "*2-8*")  # ngspice would end the expression at the blank
    text = text.replace("level=2", "")  # ngspice has no level 2, and would scale IBV by the area
    cards = {card[1].lower(): card[0] + "\n" for card in CARD.finditer(SUBCKT.sub("", text))}
    return {
        name.lower(): body + "".join(cards.get(word, "") for word in set(body.lower().split()))
        for name, body in SUBCKT.findall(text)
    }


def in_ngspice(bodies, temp):
    """Return the voltage of each subcircuit at each of CURRENTS."""
    chosen = "+".join(f"({i})*(abs(v(step)-{n})<0.5)" for n, i in enumerate(CURRENTS))
    deck = f"{OPTIONS}\n.temp {temp}\nv1 step 0 0\nb1 amperes 0 v={chosen}\n"
    for k, body in enumerate(bodies):
        deck += f".subckt part{k} {body}.ends\nx{k} n{k} 0 part{k}\ng{k} 0 n{k} amperes 0 1\n"
    nodes = [f"v(n{k})" for k in range(len(bodies))]
    return ngspice.run(deck, f"dc v1 0 {CURRENTS.size - 1} 1", nodes)[1:]


@pytest.mark.parametrize("file", FILES)
def test_two_pin_subcircuits_match_ngspice(file):
    path = corpus("cards") / file
    section = "BAS40_04" if file.endswith("SBR-Diodes.txt") else None
    library = dk.read_library(path, dialect="ngspice", section=section)
    devices, refusals = {}, []
    for name, part in library.subcircuits.items():
        try:
            if len(part.pins) == 2:
                devices[name] = part.instance(temp=27, gmin=1e-12)
        except ValueError as error:
            refusals.append(str(error))
    for message, cause in zip(refusals, REFUSED.get(file, []), strict=True):
        assert cause in message
    assert len(devices) == FILES[file]

    texts, names = definitions(path), list(devices)
    for start in range(0, len(names), 40):
        group = names[start : start + 40]
        expected = in_ngspice([texts[name.lower()] for name in group], 27)
        assert_close([devices[name].voltage(CURRENTS) for name in group], expected, 1e-6)


def test_a_bridge_rectifier_with_its_outputs_joined():
    path = corpus("cards/misc/shindngn.lib")
    bridge = dk.read_library(path, dialect="ngspice").subcircuits["D15XB60/SDG"]
    device = bridge.instance(temp=100, gmin=1e-12, pins=(2, 4), ties={1: "3", 3: None})
    body = f"p n\nx1 out p out n bridge\n.subckt bridge {definitions(path)['d15xb60/sdg']}.ends\n"
    assert_close(device.voltage(CURRENTS), in_ngspice([body], 100)[0], 1e-6)
