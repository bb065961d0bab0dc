"""A card converted to another dialect keeps its curves, and says where it cannot."""

import itertools
import pickle
import shlex

import ngspice
import numpy as np
import pytest
from support import ROOT, assert_close, corpus

import diodekern as dk
from diodekern._cards.tables import DIALECTS
from diodekern._cli import main
from diodekern._text.numbers import parse_number

pytestmark = pytest.mark.filterwarnings("ignore::diodekern.ModelWarning")

TEMPS = np.array([[-40.0], [27], [125]])
PLAIN = {"IS": 2e-12, "N": 1.3, "RS": 0.8, "CJO": 4e-12, "M": 0.4, "TT": 1e-8, "TNOM": 27}
PLAIN |= {"BV": 12, "IBV": 5e-3, "TRS1": 2e-3, "MFG": "Acme"}
D1N4148 = dk.read_library(ROOT / "examples" / "1n4148.lib").models["D1N4148"]


@pytest.mark.parametrize(("source", "target"), list(itertools.permutations(DIALECTS, 2)))
def test_what_all_dialects_share_is_translated(source, target):
    slope = {} if source == "hspice" else {"NBV": PLAIN["N"]}  # the only one that HSPICE has
    old = dk.JunctionModel(PLAIN | slope, dialect=source, name="dz")
    new = dk.parse_model(old.convert(target).to_card())
    assert (new.dialect, new.name, new.annotations) == (target, "dz", old.annotations)
    a, b = (model.instance(temp=TEMPS, area=1) for model in (old, new))
    forward, reverse = np.geomspace(1e-5, 0.1, 9), -np.geomspace(1e-4, 1e-2, 5)
    assert_close(b.voltage(forward), a.voltage(forward), 1e-9)
    assert_close(b.voltage(reverse), a.voltage(reverse), 0, 2e-3)
    v = np.array([-9, -1, 0, 0.3, 0.6])
    assert_close(b.evaluate(v).c, a.evaluate(v).c, 1e-5)


@pytest.mark.parametrize("target", ["ngspice", "ngspice46", "hspice"])
def test_a_zeners_soft_knee_and_drift_are_translated(target):
    old = dk.JunctionModel(BV=4.7, IBV=0.02, IBVL=2e-3, NBVL=15, TBV1=4e-4, dialect="ltspice")
    new = old.convert(target)
    v = np.linspace(-4.8, -1, 20)
    assert_close(new.instance(temp=TEMPS).current(v), old.instance(temp=TEMPS).current(v), 1e-4)
    assert_close(new["TCV"], -4e-4, 1e-12)


def test_the_misses_are_those_of_the_new_card():
    new = D1N4148.convert("ngspice46")
    assert list(new.misses) == ["forward", "leakage", "breakdown", "capacitance"]
    measures = {
        "forward": lambda a, b, i: b.voltage(i) - a.voltage(i),
        "breakdown": lambda a, b, i: a.voltage(i) - b.voltage(i),
        "leakage": lambda a, b, v: b.terminal(v).i / a.terminal(v).i - 1,
    }
    for name, measure in measures.items():
        size, temp, at = new.misses[name]
        assert_close(measure(D1N4148.instance(temp=temp), new.instance(temp=temp), at), size, 1e-6)
    i = np.geomspace(1e-5, 0.1, 200)
    errors = new.instance(temp=TEMPS).voltage(i) - D1N4148.instance(temp=TEMPS).voltage(i)
    assert np.abs(errors).max() < 1.05 * abs(new.misses["forward"].size) < 5e-3
    assert pickle.loads(pickle.dumps(new)).misses == new.misses
    assert not new.replace(N=2).misses
    assert not D1N4148.misses


def seeded_cards():
    yield D1N4148, "ngspice"
    yield dk.JunctionModel(IS=7.8e-16, N=1.8, BV=8.6, NBV=2.56, dialect="ngspice"), "ltspice"
    random = np.random.default_rng(27)
    ranges = {
        "RS": (0.01, 5),
        "IKF": (1e-3, 1),
        "ISR": (1e-13, 1e-9),
        "NBV": (1, 4),
        "M": (0.2, 0.8),
    }
    ranges |= {
        "CJO": (1e-12, 1e-10),
        "IBVL": (1e-9, 1e-6),
        "IKR": (1e-6, 1e-2),
        "JTUN": (1e-13, 1e-10),
    }
    for source, target in list(itertools.permutations(DIALECTS, 2)) * 2:
        some = {
            k: x for k, x in ranges.items() if DIALECTS[source].find(k) and random.random() < 0.6
        }
        some |= {"IS": (1e-16, 1e-9), "N": (1, 2), "BV": (1.5, 40), "TNOM": (27, 27)}
        card = {key: np.exp(random.uniform(*np.log(ends))) for key, ends in some.items()}
        yield dk.JunctionModel(card | {"TNOM": 27}, dialect=source), target


def test_no_point_misses_by_more_than_is_reported():
    for old, target in seeded_cards():
        new = old.convert(target)
        a, b = (model.replace(TT=0).instance(temp=TEMPS) for model in (old, new))
        i, v = np.geomspace(1e-5, 0.1, 4001), -0.8 * old["BV"] * np.linspace(0.1, 1, 4001)
        least = np.maximum(-20 * a.terminal(-old["BV"] / 2).i, 1e-4)
        down = -least * np.clip(0.1 / least, 2, 100) ** np.linspace(0, 1, 4001)
        errors = {
            "forward": b.voltage(i) - a.voltage(i),
            "leakage": b.terminal(v).i / a.terminal(v).i - 1,
            "breakdown": a.voltage(down) - b.voltage(down),
        }
        if "CJO" in old:
            v = np.linspace(v[-1], 0, 4001)
            errors["capacitance"] = b.evaluate(v).c / a.evaluate(v).c - 1
        for name, error in errors.items():
            found, said = np.abs(error).max(), abs(new.misses[name].size)
            assert found <= 1.001 * said + 1e-12, (name, old, target)
            assert said <= 1.1 * found + 1e-9, (name, old, target)


@pytest.mark.parametrize("target", ["pspice", "ltspice", "ngspice46"])
def test_a_card_in_metres_is_converted_at_a_size(target):
    old = dk.JunctionModel(LEVEL=3, IS=2e-6, JSW=1e-12, RS=1e-9, CJ=1e-3, CJP=1e-10, MJSW=0.5)
    with pytest.raises(dk.ParameterError, match="give area and pj"):
        old.convert(target)
    on_card = old.replace(AREA=1e-10, PJ=4e-5)
    for new, size in (on_card.convert(target), {}), (old.convert(target, area=1e-10, pj=4e-5), 1):
        size = size and {"area": 1e-10, "pj": 4e-5}
        a, b = on_card.instance(temp=25), new.instance(temp=25, **size)
        assert_close(b.voltage([1e-5, 1e-2]), a.voltage([1e-5, 1e-2]), 0, 2e-4)
        assert_close(b.evaluate(-2.0).c, a.evaluate(-2.0).c, 1e-2)


@pytest.mark.parametrize(
    ("card", "options", "message"),
    [
        ({"IS": [1e-9, 1e-8]}, {}, "IS is an array"),
        ({}, {"gmin": 1e-12}, "gmin is no size"),
        ({}, {"current": -1}, "current = -1.0, but it must be > 0"),
        ({}, {"temps": [-300]}, "temp"),
    ],
)
def test_bad_arguments(card, options, message):
    with pytest.raises(dk.ParameterError, match=message):
        dk.JunctionModel(card).convert("ngspice46", **options)


def test_only_a_junction_is_converted():
    with pytest.raises(dk.ParameterError, match="the ideal diode cannot be converted"):
        dk.IdealDiodeModel().convert("ngspice46")


def test_the_command(capsys, monkeypatch):
    monkeypatch.chdir(ROOT / "examples")
    assert main(shlex.split("convert 1n4148.lib D1N4148 --to ngspice46")) == 0
    out, err = capsys.readouterr()
    assert dk.parse_model(out) == D1N4148.convert("ngspice46")
    assert "*   forward " in out
    assert err == "cards converted: 1; over 5 mV off in forward voltage: 0\n"

    assert main(shlex.split("show 1n4148.lib D1N4148 --card --dialect ngspice46")) == 0
    assert "only relabels D1N4148" in capsys.readouterr().err
    assert main(shlex.split("show 1n4148.lib D1N4148 --card --dialect ltspice")) == 0
    assert not capsys.readouterr().err


def in_ngspice_46(cards, currents, temp=27):
    """Return each card's voltages at its row of currents."""
    deck, vectors = f".options gmin=0 reltol=1e-6 abstol=1e-10\n.temp {temp}\n", []
    for k, card in enumerate(cards):
        deck += card.to_card(f"m{k}")
        for n, i in enumerate(currents[k]):
            deck += f"i{k}_{n} 0 n{k}_{n} {i}\nd{k}_{n} n{k}_{n} 0 m{k}\n"
            vectors.append(f"v(n{k}_{n})")
    return ngspice.run(deck, "set num_threads=1\nop", vectors, 46)[1:].reshape(len(cards), -1)


@pytest.mark.parametrize("temp", [-40, 27, 125])
def test_ngspice_46_computes_a_converted_card_as_we_do(temp):
    """Each leans on an unusual use of a term: tunnelling, a far IBV, or a negative M."""
    zener = dk.JunctionModel(BV=4.7, IBV=0.02, IBVL=2e-3, NBVL=15, TBV1=4e-4, dialect="ltspice")
    sharp = D1N4148.replace(IS=2e-8, N=1.4, RS=0.045, IKF=0.027, IAVE=20)
    with pytest.warns(dk.ModelWarning, match="sidewall with PJ=1"):
        cards = [model.convert("ngspice46") for model in (D1N4148, zener, sharp)]
    i = np.array([-1e-2, -1e-3, 1e-4, 0.03, 1])
    for card, v in zip(cards, in_ngspice_46(cards, [i] * 3, temp), strict=True):
        assert_close(card.instance(temp=temp, reltol=1e-6).voltage(i), v, 1e-6)


def test_ltspices_library_runs_in_ngspice_46():
    """From 10 uA to the rated current, on other points than those of the fit."""
    models = dk.read_library(corpus("cards/ltspice/standard.dio")).models.values()
    models = [model for model in models if isinstance(model, dk.JunctionModel)]
    assert (len(models), {model.dialect for model in models}) == (891, {"ltspice"})
    distinct, worst = list(dict.fromkeys(models)), {}
    for start in range(0, len(distinct), 20):
        old = distinct[start : start + 20]
        new = [model.convert("ngspice46", temps=[]) for model in old]
        currents = [np.geomspace(1e-5, parse_number(m["IAVE"] or "0.1"), 14) for m in old]
        for a, b, i, v in zip(old, new, currents, in_ngspice_46(new, currents), strict=True):
            worst[a] = np.abs(v - a.instance().voltage(i)).max()
            assert worst[a] < 1.1 * abs(b.misses["forward"].size) + 1e-4, a.name
    assert np.mean([worst[model] < 5e-3 for model in models]) >= 0.98
