"""Transistors inside parts, against ngspice on seeded cards."""

import pickle
import re

import ngspice
import numpy as np
import pytest
from support import assert_close, corpus

import diodekern as dk

TEMPS = -40.0, 27.0, 125.0
FREQUENCY = 1e6
OPTIONS = "reltol=1e-11 abstol=1e-15 vntol=1e-13 itl1=1000"


def wrap(body):
    return ".subckt part a k\n" + body.replace(" / ", "\n") + "\n.ends\n"


def drawn(seed, ranges, share=0.7):
    """Return a card's text. A key in lower case is there by chance."""
    rng = np.random.default_rng(seed)
    return " ".join(
        f"{key}={low * (high / low) ** rng.random():.4g}"
        for key, (low, high) in ranges.items()
        if rng.random() < share or key.isupper()
    )


def in_ngspice(text, volts, temp, gmin, version=39):
    """Return a part's current and admittance at each voltage."""
    deck = f".options {OPTIONS} gmin={gmin}\n.temp {temp}\n{text}"
    deck += "".join(f"v{k} n{k} 0 {v} ac 1\nx{k} n{k} 0 part\n" for k, v in enumerate(volts))
    meters = [f"i(v{k})" for k in range(len(volts))]
    y = -ngspice.run(deck, f"ac lin 1 {FREQUENCY} {FREQUENCY}", meters, version)[1:, 0]
    return -ngspice.run(deck, "op", meters, version)[1:, 0], y[::2] + 1j * y[1::2]


def compare(read_part, body, volts, *, gmin=0.0, atol=0.0, in_ac="gc", version=39):
    """`atol` [A] allows for the rounding of ngspice's currents in a small resistance."""
    part = read_part(
        f".options reltol=1e-11\n{wrap(body)}", {39: "ngspice", 46: "ngspice46"}[version]
    )
    device = part.instance(temp=np.array(TEMPS)[:, None], gmin=gmin)
    i, y = zip(*(in_ngspice(wrap(body), volts, temp, gmin, version) for temp in TEMPS), strict=True)
    assert_close(device.terminal(volts).i, np.array(i), 1e-9, atol=atol)
    found = device.admittance(volts, FREQUENCY)
    if "c" in in_ac:
        assert_close(found.imag, np.imag(y), 1e-9, atol=1e-18 + 40 * atol)
    if "g" in in_ac:  # where ngspice leaves out the GMIN to the substrate
        assert_close(found.real, np.real(y), 1e-9, atol=1e-18 + 40 * atol + 1.001 * gmin)
    step = 1e-6
    rise = device.terminal(np.add(volts, step)).i - device.terminal(np.subtract(volts, step)).i
    rounding = 1e-8 * abs(np.array(i)) + atol / step + 1e-30
    slope = device.admittance(volts, 0).real
    assert np.all(abs(slope - rise / (2 * step)) <= 1e-6 * abs(slope) + rounding)


BIPOLAR = {
    "IS": (1e-16, 1e-13), "bf": (2, 300), "br": (0.1, 10), "nf": (0.95, 1.2), "nr": (0.95, 1.2),
    "ise": (1e-15, 1e-12), "ne": (1.2, 2), "isc": (1e-15, 1e-12), "nc": (1.2, 2), "vaf": (20, 200),
    "var": (10, 50), "ikf": (1e-3, 1), "ikr": (1e-3, 1), "nkf": (0.4, 0.9), "cje": (1e-12, 1e-9),
    "vje": (0.6, 0.9), "mje": (0.2, 0.6), "cjc": (1e-12, 1e-9), "vjc": (0.5, 0.9),
    "mjc": (0.2, 0.6), "xcjc": (0.2, 0.9), "fc": (0.3, 0.8), "tf": (1e-10, 1e-6), "xtf": (0.5, 10),
    "vtf": (2, 10), "itf": (1e-3, 1), "tr": (1e-9, 1e-6), "eg": (1, 1.2), "xti": (2, 4),
    "xtb": (0.5, 2), "tnom": (20, 50), "cjs": (1e-12, 1e-11), "vjs": (0.6, 0.9), "mjs": (0.2, 0.5),
}  # fmt: skip
LEADS = {"rb": (10, 300), "re": (1, 10), "rc": (1, 30), "trc1": (1e-4, 2e-3), "tre1": (1e-4, 2e-3)}
# The collector is driven, then the base, and then the emitter.
WIRINGS = (
    ("q1 a b k qq {size} / vb b k {high}", [0.03, 0.2, 1.0, 8.0]),
    ("q1 c a k qq {size} / vc c k {low}", [-2.0, -0.05, 0.3, 0.7]),
    ("q1 c k a k qq {size} / vc c k {low}", [-0.7, -0.4, 0.1, 3.0]),
)


@pytest.mark.filterwarnings("ignore:.*the area squared")
@pytest.mark.parametrize("version", [39, 46])
@pytest.mark.parametrize("seed", range(12))
def test_bipolar_transistors_match_ngspice(read_part, seed, version):
    (line, volts), way = WIRINGS[seed % 3], 1 if seed % 2 else -1
    has_leads = seed >= 6
    size = ["", "2.5", "m=3", "area=0.5 off"][seed // 2 % 4]
    line = line.format(size=size, high=0.65 * way, low=0.25 * way)
    card = drawn(seed, BIPOLAR | (LEADS if has_leads else {}))
    body = f"{line} / .model qq {'npn' if way > 0 else 'pnp'}({card})"
    compare(
        read_part,
        body,
        way * np.array(volts),
        gmin=1e-12 * (seed % 4 > 1),
        atol=1e-14 * has_leads,
        version=version,
    )


@pytest.mark.parametrize("seed", range(6))
def test_a_host_gets_the_same_from_any_number_of_copies(read_part, backend, seed):
    """A few junctions are evaluated one by one, more of them side by side, and many as a bank."""
    plain = {key: BIPOLAR[key] for key in ("IS", "bf", "br", "cje", "cjc", "tf", "tr")}
    card = drawn(seed, BIPOLAR | LEADS if seed % 2 else plain)
    body = f"q1 a b k qq / r1 a b 10k / r2 b a 20k / d1 k a dd / .model qq npn({card})"
    text = wrap(f"{body} / .model dd d(cjo=1p)")
    part = read_part(text, "ngspice").instance(gmin=1e-12)
    i, y = in_ngspice(f".options reltol=1e-11\n{text}", [1.0], 27, 1e-12)
    for copies in 1, 3, 21:
        assembly = dk.Assembly([(part, np.arange(copies), -1)], nodes=copies)
        n, x = assembly.size, assembly.solve(current=np.full(copies, -i[0]))
        (f, q), (g, c) = np.zeros((2, n)), np.zeros((2, n, n))
        assembly.stamper(current=f, charge=q, conductance=g, capacitance=c)(x)
        assert_close(x[:copies], np.ones(copies), 1e-9)
        assert_close(f, i[0] * (np.arange(n) < copies), 1e-9, atol=1e-12 * i[0] + 1e-15)
        impedances = np.diag(np.linalg.inv(g + 2j * np.pi * FREQUENCY * c))[:copies]
        assert_close(impedances, np.full(copies, 1 / y[0]), 1e-8)


@pytest.mark.parametrize("more", ["", "IKF=2 VAF=100 ISE=1p"])
@pytest.mark.parametrize("amps", [1e-5, 1e-3, 1.0, -0.1])
def test_a_plain_newton_loop_solves_a_sidac(read_part, more, amps):
    """A transport current must follow its junctions' limiting, whether it is a law or not."""
    text = corpus("hard/sidac.lib").read_text("latin-1").partition(".ENDS")[0] + ".ENDS\n"
    part = read_part(text.replace("BF=", f"{more} BF=")).instance(gmin=1e-12)
    assembly = dk.Assembly([(part, 0, -1)], nodes=1)
    x, f, g = assembly.start, np.zeros(assembly.size), np.zeros((assembly.size,) * 2)
    stamp = assembly.stamper(current=f, conductance=g, limit=True)
    for _ in range(100):
        f[:], g[:] = 0, 0
        f[0] = -amps
        stamp(x)
        x -= np.linalg.solve(g, f)
    assert_close(x[0], part.voltage(amps), 1e-7)


@pytest.mark.parametrize("card", ["rbm=5 ikf=1m vaf=50", "rbm=5 irb=10u ise=1e-13 xtb=1.5"])
def test_a_base_resistance_falls_with_the_current(read_part, card):
    """In AC, ngspice leaves out the slope of that resistance."""
    body = f"q1 c a k qq / vc c k 2 / .model qq npn(is=1f rb=200 {card})"
    compare(read_part, body, [0.6, 0.8, 1.0], atol=1e-15, in_ac="")


def test_a_tiny_is_and_a_card_with_no_equals_signs(read_part):
    compare(read_part, "q1 a a k qq / .model qq npn(is 1e-27 bf 50 cje 1p)", [1.2, 1.4])


def test_a_transistor_as_a_diode(read_part):
    device = read_part(wrap("q1 a a k qn / .model qn npn(is=5f bf=150)")).instance()
    assert_close(device.voltage(1e-3), 0.672874, 1e-6)


@pytest.mark.parametrize(
    ("line", "area"),
    [
        ("q1 a a k [k] qn 2", 2), ("q1 a a k 0 qn", 1), ("q1 a a k qn off ic=.6, 5", 1),
        ("Q1 (a a k) QN {1+2} IC=0.6,5 temp=27", 3), ("q1 a a k qn qn area=4", 4),
    ],
)  # fmt: skip
def test_the_forms_of_a_q_line(read_part, line, area):
    device = read_part(wrap(f"{line} / .model qn npn(is=5f vceo=30 mfg=x)"), "pspice").instance()
    assert_close(device.terminal(0.6).i, area * 5e-15 * 1.01 * np.expm1(0.6 / 0.0258649170), 1e-7)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("q1 a a k qn / .model qn npn(level=4)", "qn has LEVEL=4"),
        ("q1 a a k qn / .model qn npn(rco=5)", "RCO on the card qn is not modelled"),
        ("q1 a a k qn / .model qn npn(bf=0)", "BF = 0 must be > 0"),
        ("q1 a a k qn / .model qn npn(nf=0)", "NF = 0 must be > 0"),
        ("q1 a a k qn / .model qn d", "qn is of type D"),
        ("q1 a a k 0 qx / .model qn npn", "no card named qx"),
        ("q1 a k qn / .model qn npn", "it needs 3 nodes and a card"),
        ("q1 a a k qn 1 2 / .model qn npn", "2 is out of place"),
    ],
)
def test_what_is_not_modelled_is_refused_by_name(read_part, body, cause):
    with pytest.raises(dk.ParameterError, match=cause):
        read_part(wrap(body)).instance()


def test_ngspice_39_ignores_a_jfets_n(read_part):
    text = wrap("j1 a k k jj / .model jj njf(n=2)")
    with pytest.warns(dk.ModelWarning, match="N has no effect"):
        found = read_part(text).instance().terminal(-0.6).i
    assert_close(found, in_ngspice(text.replace("n=2", ""), [-0.6], 27, 0)[0][0], 1e-3)
    assert abs(read_part(text, "pspice").instance().terminal(-0.6).i) < abs(found) / 1.2


LEVEL_1 = {
    "vto": (0.3, 1.5), "kp": (1e-5, 1e-3), "gamma": (0.1, 0.8), "phi": (0.6, 0.9),
    "lambda": (0.005, 0.1), "is": (1e-15, 1e-12), "js": (1e-6, 1e-3), "cj": (1e-4, 1e-3),
    "mj": (0.3, 0.6), "cjsw": (1e-10, 1e-9), "mjsw": (0.2, 0.5), "pb": (0.6, 0.9), "fc": (0.3, 0.7),
    "cgso": (1e-10, 1e-9), "cgdo": (1e-10, 1e-9), "cgbo": (1e-10, 1e-9), "ld": (1e-8, 1e-7),
    "tox": (1e-8, 1e-7), "nsub": (1e15, 1e17), "uo": (200, 700), "nss": (1e9, 1e11),
    "tnom": (20, 50),
}  # fmt: skip
MOS_WIRINGS = (
    ("m1 a g k k mm {size} / vg g k {high}", [-0.7, 0.8, 5.0]),
    ("m1 d a k b mm {size} / vd d k {low} / vb k b {high}", [-2.0, 0.4, 0.9, 1.3, 4.0]),
    ("m1 k a a a mm {size}", [-5.0, -0.9, 0.1, 0.4, 0.7]),
)


@pytest.mark.parametrize("seed", range(12))
def test_level_1_mosfets_match_ngspice(read_part, seed):
    """ngspice leaves m out of GMIN. Its slope by a forward-biased bulk is not its current's."""
    (line, volts), way = MOS_WIRINGS[seed % 3], 1 if seed % 2 else -1
    size = "l=2u w=300u ad=1n as=2n pd=.6m ps=.7m" + " m=2" * (seed % 4 > 1)
    line = line.format(size=size, high=2.5 * way, low=0.3 * way)
    card = drawn(
        seed, LEVEL_1 | ({"rd": (5, 50), "rs": (5, 50), "cbd": (1e-12, 1e-11)} if seed > 5 else {})
    )
    card = card.replace("vto=", "vto=-") if way < 0 else card
    body = f"{line} / .model mm {'nmos' if way > 0 else 'pmos'}({card})"
    in_ac = "" if seed > 5 else "c" if "gamma" in card or "nsub" in card else "gc"
    gmin = 0.0 if "m=2" in size else 1e-12
    compare(read_part, body, way * np.array(volts), gmin=gmin, atol=1e-14 * (seed > 5), in_ac=in_ac)


VDMOS = {
    "VTO": (1, 3), "kp": (1, 30), "lambda": (1e-3, 0.05), "theta": (0.01, 0.1), "mtriode": (0.5, 2),
    "ksubthres": (0.05, 0.3), "subshift": (0.01, 0.1), "tcvth": (1e-3, 5e-3), "rds": (1e5, 1e7),
    "is": (1e-13, 1e-10), "n": (1, 1.3), "tt": (1e-9, 1e-7), "cjo": (1e-10, 1e-9), "vj": (0.6, 0.9),
    "m": (0.3, 0.6), "fc": (0.3, 0.7), "eg": (1, 1.2), "xti": (2, 4), "BV": (59, 60),
    "ibv": (1e-5, 1e-3), "nbv": (1, 3), "cgs": (1e-10, 1e-9), "cgdmin": (1e-11, 5e-11),
    "CGDMAX": (2e-10, 1e-9), "a": (0.3, 2), "tnom": (20, 50),
}  # fmt: skip
VDMOS_LEADS = {
    "rd": (0.1, 1), "rs": (0.1, 1), "rg": (1, 10), "rb": (0.1, 1), "trd1": (1e-3, 5e-3),
    "trs1": (1e-3, 5e-3), "trb1": (1e-3, 5e-3),
}  # fmt: skip
VDMOS_WIRINGS = (
    ("m1 a g k mm {size} / vg g k {high}", [-0.7, -0.1, 0.3, 9.0]),
    ("m1 d a k mm {size} / vd d k {high}", [-2.0, 1.0, 4.0, 9.0]),
    ("m1 k a a mm {size}", [-60.05, -0.05, 0.4, 0.75]),
)


@pytest.mark.parametrize("version", [39, 46])
@pytest.mark.parametrize("seed", range(12))
def test_vdmos_transistors_match_ngspice(read_part, seed, version):
    """ngspice leaves m out of IBV, and version 39 out of the capacitances too. Its slopes by
    LAMBDA, THETA and RDS, and of the reversed diode, are not those of its currents.
    """
    (line, volts), way = VDMOS_WIRINGS[seed % 3], 1 if seed % 2 else -1
    line = line.format(size="m=2" * (version == 46 and seed % 3 == 1), high=4 * way)
    card = drawn(seed, VDMOS | (VDMOS_LEADS if seed > 5 else {}))
    card = re.sub(r"tt=\S+", "", card) if seed % 3 == 0 else card
    card = "pchan " + card.replace("VTO=", "VTO=-") if way < 0 else card
    body = f"{line} / .model mm vdmos({card})"
    compare(
        read_part,
        body,
        way * np.array(volts),
        atol=1e-13 * (seed > 5),
        in_ac="c" * (seed < 6),
        version=version,
    )


def test_a_vdmos_card_is_its_body_diode(read_part, tmp_path):
    card = (
        ".model pm vdmos(vto=3 kp=10 rs=1m is=2p n=1.1 rb=10m cjo=500p tt=40n bv=60 Vds=60 mfg=x)"
    )
    assert_close(read_part(wrap(f"m1 k a a pm / {card}")).instance().voltage(1.0), 0.776420, 1e-6)
    path = tmp_path / "fets.lib"
    path.write_text(f"{card}\n.model pp ako:pm vdmos(pchan vto=-3 bv=-30)\n")
    library = dk.read_library(path)
    assert not library.problems
    assert_close(library.instance("pm").voltage([1.0, -1e-10]), [0.776420, -60.0], 1e-4)
    assert_close(library.instance("pp").voltage(-1e-10), -30.0, 1e-4)
    t = np.linspace(0, 100e-9, 2001)
    run = dk.macro.transient(library.instance("pm"), t, i=([0, 1e-12], [1.0, -1.0]))
    assert_close(t[run.v > 0.3][-1], 40e-9 * np.log(2), 0.02)


@pytest.mark.parametrize(
    ("file", "name", "peak", "ohms"),
    [("BR100.sub", "br100", 60, 1e3), ("sidac.lib", "k1100e70", 200, 100)],
)
def test_a_diac_and_a_sidac_fire_and_release_as_in_ngspice(file, name, peak, ohms):
    path = corpus(f"hard/{file}")
    deck = f"{path.read_text('latin-1')}\n.options reltol=1e-6\nv1 s 0 sin(0 {peak} 100)\n"
    deck += f"r1 s a {ohms}\nx1 a 0 {name}"
    t, expected = ngspice.run(deck, "tran 1u 10m 0 .2u\nlinearize", ["v(a)"])
    part = dk.read_library(path, dialect="ngspice").instance(name, gmin=1e-12)
    run = dk.macro.transient(part, t, v=lambda t: peak * np.sin(200 * np.pi * t), source=ohms)
    assert abs(run.v[2500]) < run.v.max() / 5  # at the crest it has fired
    assert_close([run.v.max(), run.v.min()], [expected.max(), expected.min()], 1e-5)
    assert_close(run.v, expected, 0, atol=1e-3 * expected.max())


@pytest.mark.filterwarnings("ignore::diodekern.ModelWarning")
@pytest.mark.parametrize("card", ["tf=1n xtb=1.5", "tf=1n ikf=50m vaf=30 ise=1p rb=20 rbm=2"])
def test_a_part_with_transistors_is_stored_and_warmed(read_part, card):
    body = f"q1 a a k qn / m1 a a k k mm / .model qn npn({card}) / .model mm nmos(vto=2)"
    part = read_part(wrap(body), "pspice")
    device = pickle.loads(pickle.dumps(part.instance(temp=30)))
    run = dk.macro.transient(device, [0.0, 1e-3], i=[0.1, 0.1], zth=[(500.0, 1e-8)])
    hot = part.instance(temp=30 + 500 * 0.1 * run.v[-1])
    assert_close(run.v[-1], hot.voltage(0.1), 1e-5)


@pytest.mark.parametrize("ohms", [20.0, 300.0, 2e3])
def test_a_latch_with_no_charge_jumps(read_part, ohms):
    """Its state at each time is one of those at DC: off until it breaks over, and then on."""
    body = "r1 a x 10 / q1 p n k qp / q2 n p x qn / d1 p n dd / r2 p x 5k / q3 r s x qp / d2 r s dd"
    body += " / q4 s r k qn / r3 p r 1meg / r4 r k 5k / .model dd d / .model qn npn / .model qp pnp"
    device, t = read_part(wrap(body)).instance(gmin=1e-12), np.linspace(0, 0.02, 41)
    run = dk.macro.transient(device, t, v=lambda t: 200 * np.sin(100 * np.pi * t), source=ohms)
    off, on = [2, 22], [10, 19, 30, 39]
    assert_close(run.i[off], run.v[off] / 1.01e6, 1e-3)
    assert np.all(abs(run.v[on]) < 1.2 + 10.1 * abs(run.i[on]))
    assert_close(run.v[on], device.voltage(run.i[on]), 1e-5)
    dbm = 10 * np.log10(200**2 / (8e-3 * ohms))
    state = dk.macro.steady_state(device, 50.0, dbm, source=ohms, samples=40)
    assert_close(state.v[on], run.v[on], 1e-5)
