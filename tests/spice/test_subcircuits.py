"""Library subcircuits as devices: what each element means, and what is refused."""

import pickle

import ngspice
import numpy as np
import pytest
from support import assert_close

import diodekern as dk

OPTIONS = ".options gmin=1e-12 reltol=1e-10 abstol=1e-16 vntol=1e-13"
CARD = ".model dm d is=1e-12 n=1.3 rs=2 cjo=3p tt=2n bv=20 ibv=1m\n"


def wrap(body, pins="a k"):
    return f".subckt part {pins}\n{body}\n{CARD}.ends\n"


INNER = ".subckt inner p n r=10\nr1 p x {r}\nd1 x n dm\nvs x y 0.1\nr2 y n 5k\nh1 z 0 vs 30\n"
INNER += f"g1 p n z 0 1m\nf1 p n vs 0.5\nc1 p n 1p\nl1 p w 1u\nr3 w n 9k\ni1 p n 1u\n{CARD}.ends\n"
CIRCUITS = {
    "R": wrap("r1 a x 10 tc1=3m tc2=20u\nd1 x k dm area=2\nr2 x k r=1meg m=3 dtemp=10 tc1=-1m"),
    "R with a card": wrap("r1 a x 10 rm temp=60\nd1 x k dm\n.model rm r tc1=4m tnom=20"),
    "L and C": wrap("l1 a x 2n\nc1 x k 1p ic=0\nd1 x k dm\nc2 a 0 2p tc1=1m\nl2 a x 5n\nr1 a 0 1k")
    .replace("l2 a x 5n", "l2 a y 5n\nr2 y x 3"),
    "V": wrap("d1 a k dm\ndz x a dm\nvz k x dc 1.5"),
    "I": wrap("d1 a k dm\ni1 a x 1m\nd2 x k dm m=2\nr1 a x 3k"),
    "E": wrap("e1 a x a k 0.25\nd1 x k dm"),
    "F": wrap("vs a x\nd1 x k dm\nf1 a k vs 3"),
    "G": wrap("r1 a x 100\nd1 x k dm\ng1 a k a x 5m"),
    "H": wrap("vs a x 0\nh1 x y vs 40\nd1 y k dm"),
    "ground inside": wrap("i1 0 r 1m\nr1 r 0 700 tc1=1m\ne1 k x r gnd 1\nd1 x a dm\nd2 a k dm"),
    "bridge": wrap("r1 a x 10\nr2 a y 2k\nr3 x k 5k\nr4 y k 30\nr5 x y 400\nd1 x y dm"),
    "nested X": INNER + wrap("x1 a mid inner r=20\nx2 mid k inner m=3"),
}  # fmt: skip


@pytest.mark.parametrize("text", CIRCUITS.values(), ids=CIRCUITS)
def test_each_element_means_what_it_does_in_ngspice(read_part, text):
    device = read_part(text).instance(temp=85, gmin=1e-12)
    # ngspice 39 scales F and H wrongly under m=, so it is given the three copies.
    text = text.replace("x2 mid k inner m=3", "\n".join(f"x2{k} mid k inner" for k in "abc"))
    deck = f"{OPTIONS}\n.temp 85\n{text}\nx1 a 0 part\nv1 a 0 dc 0.7 ac 1"
    v, i = ngspice.run(deck, "dc v1 -3.05 3 0.25", ["i(v1)"])
    assert_close(device.terminal(v).i, -i, 1e-7, atol=1e-15)  # ngspice's rounding in RS
    assert_close(device.voltage(device.terminal(v).i), v, 1e-9)
    f, real, imag = ngspice.run(deck, "ac dec 1 1k 10g", ["i(v1)"])
    assert_close(device.admittance(0.7, f), -(real + 1j * imag), 1e-7)


@pytest.mark.parametrize("text", CIRCUITS.values(), ids=CIRCUITS)
def test_the_slope_is_the_derivative_and_the_admittance_at_dc(read_part, text):
    device = read_part(text).instance(gmin=1e-9)
    v, h = np.array([-2.0, 0.3, 0.8, 2.0]), 1e-5
    g = device.terminal(v).g
    assert_close(g, (device.terminal(v + h).i - device.terminal(v - h).i) / (2 * h), 1e-6)
    assert_close(device.admittance(v, 0.0), g, 1e-12)


@pytest.mark.parametrize(
    ("short", "long"),
    [
        ("d1 a k dm 2", "d1 a k dm\nd2 a k dm"),
        ("d1 a k dm n=3", "d1 a x dm\nd2 x y dm\nd3 y k dm"),
        ("l1 a k 1n rser=2", "l1 a x 1n\nr1 x k 2"),
        ("c1 a k 1p rser=2 lser=1n", "c1 a x 1p\nr1 x y 2\nl1 y k 1n"),
        ("v1 a k 0.5 ac 1 rser=2", "v1 a x 0.5\nr1 x k 2"),
        ("r1 a k 1k tc=1m,2u", "r1 a k 1k tc1=1m tc2=2u"),
        ("g1 a k poly(2) a 0 a k 1m 2 3", "i1 a k 1m\nr1 a k 0.2"),
        ("e1 a x poly(1) a k 0.3 0.5\nd1 x k dm", "v1 a y 0.3\ne1 y x a k 0.5\nd1 x k dm"),
    ],
)
def test_shorthands_equal_their_circuits(read_part, short, long):
    one, other = (read_part(wrap(body)).instance(temp=60) for body in (short, long))
    v = np.array([-2.0, 0.2, 1.5])
    assert_close(one.terminal(v).i, other.terminal(v).i, 1e-9)
    assert_close(one.admittance(v, 1e9), other.admittance(v, 1e9), 1e-9)


def test_m_puts_copies_in_parallel(read_part):
    part = read_part(CIRCUITS["nested X"])
    assert_close(
        part.instance(m=4).admittance(1, 1e8), 4 * part.instance().admittance(1, 1e8), 1e-12
    )


def test_a_subcircuit_may_define_m_itself(read_part):
    part = read_part(".subckt part a k m=2\nr1 a k {m}\n.ends\n")
    assert part.instance(m=4).terminal(1.0).i == 0.25


def test_pspice_resistor_cards(read_part):
    text = ".subckt part a k\nr1 a k rm 100\n.model rm res(r=2 {})\n.ends\n"
    linear = read_part(text.format("tc1=0.01"), "pspice").instance(temp=37)
    exponential = read_part(text.format("tce=1"), "pspice").instance(temp=37)
    assert_close([linear.voltage(1.0), exponential.voltage(1.0)], [220, 200 * 1.01**10], 1e-14)


def test_resistors_are_nominal_at_25_c_under_hspice(read_part):
    part = read_part(".subckt part a k\nr1 a k 100 0.01 1e-4\n.ends\n", "hspice")
    assert part.instance().voltage(1.0) == 100
    assert_close(part.instance(TEMP=35).voltage(1.0), 111, 1e-14)


def test_parameters_and_temperatures_broadcast(read_part):
    part = read_part(
        ".subckt part a k r=1 is=1p\nr1 a x {r}\nd1 x k dm\n.model dm d is={is}\n.ends\n"
    )
    temp, r, v = np.array([[0.0], [90.0]]), np.array([1.0, 5.0, 30.0]), np.array([[[0.4]], [[0.9]]])
    device = part.instance({"is": "2p"}, temp=temp, R=r)
    diode = dk.JunctionModel(IS=2e-12, RS=r, dialect="ngspice").instance(temp=temp)
    assert device.shape == (2, 3)
    assert_close(device.terminal(v), diode.terminal(v), 1e-12)
    assert_close(device.voltage(v), diode.voltage(v), 1e-12)
    assert device.s_parameters(v, 1e9).shape == (2, 2, 3, 2, 2)


def test_scalars_empties_and_nan(read_part):
    device = read_part(CIRCUITS["V"]).instance()
    assert all(type(x) is float for x in (*device.terminal(1), device.voltage(1e-3)))
    assert type(device.admittance(0, 1e6)) is complex
    assert device.terminal(np.empty((0, 3))).g.shape == (0, 3)
    for count in (3, 2000):
        x = np.linspace(0.1, 0.2, count)
        x[1] = np.nan
        for result in (*device.terminal(x), device.voltage(x), device.admittance(x, 1e6)):
            assert np.flatnonzero(np.isnan(result)).tolist() == [1]
    assert np.isnan(device.s_parameters(0.1, [np.nan, 1.0])[:, 0, 0]).tolist() == [True, False]
    with pytest.raises(TypeError, match="real"):
        device.terminal(1j)


def test_a_used_device_pickles(read_part):
    device = read_part(CIRCUITS["V"]).instance()
    before = device.terminal(-3.0)
    assert pickle.loads(pickle.dumps(device)).terminal(-3.0) == before


TRIPLE = ".subckt part p n s\nr1 p n 1\nr2 p s 2\nr3 s n 4\n.ends\n"


@pytest.mark.parametrize(
    ("tie", "current"), [(None, 1 + 1 / 6), ("N", 1.5), ("p", 1.25), (0, 1.5), ([3, 5], [0, -1])]
)
def test_other_pins_are_open_joined_or_held(read_part, tie, current):
    device = read_part(TRIPLE).instance(pins=("P", "n"), ties={"s": tie})
    assert_close(device.terminal(1.0).i, current, 1e-15)


def test_pins_can_be_swapped(read_part):
    part = read_part(CIRCUITS["V"])
    assert_close(
        part.instance(pins=("k", "a")).voltage(0.01), -part.instance().voltage(-0.01), 1e-13
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "pins p, n, s; choose two"),
        ({"pins": ("p", "n")}, "what s is tied to"),
        ({"temp": 1, "TEMP": 2}, "temp is given twice"),
        ({"pins": ("p", "p")}, "two different pins"),
        ({"pins": ("p", "q")}, "q is not one of them"),
        ({"pins": ("p", "n"), "ties": {"s": "q"}}, "q is not one of them"),
        ({"pins": ("p", "n"), "ties": {"s": 0, "n": 0}}, "named twice"),
        ({"pins": ("p", "n"), "ties": {"s": np.nan}}, "finite"),
        ({"pins": ("p", "n"), "ties": {"s": 0}, "area": 2}, "(?i)area"),
        ({"pins": ("p", "n"), "ties": {"s": 0}, "temp": -300}, "temp"),
    ],
)
def test_bad_arguments_are_named(read_part, arguments, message):
    with pytest.raises(dk.ParameterError, match=message):
        read_part(TRIPLE).instance(**arguments)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("Z1 a k 0 zm", "MESFET"),
        ("K1 l1 l2 0.9", "l1 is no constant, positive inductor"),
        ("@1 a k 5", "no element"),
        ("&1 a k x", "no element"),
        ("\xa51 a k x", "no element"),
        ("\xc31 a k x", "no element"),
        ("B1 a k p=v(a)", "P= is not"),
        ("B1 a k i=1 v=2", "one of I=, V= and R="),
        ("E1 a k LAPLACE {v(a)} = {exp(-s)}", "LAPLACE must be a ratio"),
        ("E1 a k POLY(1) a 0 3", "simulators differ"),
        ("G1 a k TABLE {v(a,k)}=(0,0) (1)", "pairs"),
        ("F1 a k POLY(1) v1 0 1 2", "v1 is no two-terminal element"),
        ("S1 a k a k dm", "dm is of type D"),
        ("V1 a x SFFM(0 1 1k)", "waveform SFFM"),
        ("V1 a x 1 2", "one value"),
        ("L1 a k 1n Hc=2", "HC="),
        ("R1 a k", "one value"),
        ("R1 a k 1 m=0", "m = 0"),
        ("R1 a k 1 m=1e-320", "number in parallel"),  # found by fuzzing
        ("D0 k a dm", "same name"),
    ],
)
def test_other_elements_are_refused_by_name_and_line(read_part, line, cause):
    with pytest.raises(ValueError, match=rf"part\.lib:3: {line[:2]} is not supported: .*{cause}"):
        read_part(wrap(f"d0 a k dm\n{line}")).instance()


def test_a_resistance_driven_through_zero_is_announced(read_part):
    with pytest.warns(dk.ModelWarning, match=r"part\.lib:2: r1: at 227 C .* through zero"):
        device = read_part(wrap("r1 a k 1k tc1=-7.5m")).instance(temp=227)
    assert_close(device.voltage(1.0), -500, 1e-14)


def test_nesting_cannot_grow_without_bound(read_part):
    text = ".subckt s0 a k\nr1 a k 1\n.ends\n"
    for k in range(1, 17):
        text += f".subckt s{k} a k\nx1 a k s{k - 1}\nx2 a k s{k - 1}\n.ends\n"
    with pytest.raises(ValueError, match="over 10000 calls"):
        read_part(text).instance()
