"""The noise of transistors and switches inside parts."""

import pickle

import ngspice
import numpy as np
import pytest
from spice.test_transistors import OPTIONS, TEMPS, drawn, wrap
from support import assert_close

import diodekern as dk

F = 1e3


def compare(read_part, body, volts, rtol=1e-6, version=39):
    """ngspice has CODATA 2014's k, which is 3.5e-7 less."""
    part = read_part(wrap(body), {39: "ngspice", 46: "ngspice46"}[version])
    device = part.instance(temp=np.array(TEMPS)[:, None], gmin=0.0)
    found = pickle.loads(pickle.dumps(device)).noise(volts, F)
    expected = np.empty(found.total.shape)
    for row, column in np.ndindex(expected.shape):
        deck = f".options {OPTIONS} gmin=0\n.temp {TEMPS[row]}\n{wrap(body)}x1 n 0 part\n"
        deck += f"v1 n 0 {volts[column]} ac 1\nh1 out 0 v1 1"
        commands = f"noise v(out) v1 lin 2 {F} {2 * F}\nsetplot noise1"
        expected[row, column] = ngspice.run(deck, commands, ["onoise_spectrum"], version)[1, 0] ** 2
    assert_close(found.total, expected, rtol)
    return found


JFET = {
    "beta": (1e-4, 1e-2),
    "lambda": (0.005, 0.1),
    "rd": (5, 50),
    "rs": (5, 50),
    "af": (0.8, 1.5),
}
MOS = {"KP": (1e-4, 1e-2), "lambda": (0.005, 0.1), "rd": (5, 50), "rs": (5, 50)}
VDMOS = {"KP": (0.1, 3), "mtriode": (0.5, 2), "ksubthres": (0.05, 0.3), "subshift": (0.01, 0.1)}


@pytest.mark.parametrize("seed", range(4))
def test_a_jfets_channel(read_part, seed):
    way, size = (-1) ** seed, ["", "2.5", "m=3", ""][seed]
    card = f"{'npj'[seed % 2]}jf(vto=-2 is=1e-24 kf=1e-16 {drawn(seed, JFET)})"
    body = f"j1 a k s jj {size} / r1 s k 100 / .model jj {card}"
    found = compare(read_part, body, way * np.array([-0.2, 0.5, 9.0]))
    assert np.all(found.flicker > 0)
    assert_close(found.total, found.shot + found.flicker + found.thermal, 1e-14)


@pytest.mark.parametrize("seed", range(4))
def test_a_level_1_channel(read_part, seed):
    way = (-1) ** seed
    line = "m1 a a k k mm m=2" if seed < 2 else f"m1 a g k k mm / vg g k {3 * way}"
    body = f"{line} / .model mm {'np'[seed % 2]}mos(vto={way} is=1e-24 {drawn(seed, MOS)})"
    compare(read_part, body, way * np.array([1.5, 6.0] if seed < 2 else [-0.1, 0.5, 6.0]))


@pytest.mark.parametrize("version", [39, 46])
@pytest.mark.parametrize("seed", range(3))
def test_a_vdmos_channel(read_part, seed, version):
    line = "m1 a g k mm / vg g k 4" if seed else "m1 a a k mm"
    body = f"{line} / .model mm vdmos(vto=2 is=1e-24 rs=0.1 rd=0.2 {drawn(seed, VDMOS)})"
    compare(read_part, body, [0.3, 9.0] if seed else [1.8, 90.0], version=version)


def test_a_vdmos_channels_noise_follows_the_slope_by_its_gate(read_part):
    """With THETA, ngspice's gm is not the slope of its current."""
    card = ".model mm vdmos(vto=2 kp=2 theta=.1 lambda=.02 mtriode=.7 is=1e-24)"
    part = read_part(wrap(f".param g=0 / m1 a g k mm / vg g k {{g}} / {card}"), "ltspice")
    gate, volts, step = np.array([[1.5], [2.5], [8.0]]), [-0.2, 0.4, 30.0], 1e-5
    low, middle, high = (part.instance(g=gate + x, temp=27) for x in (-step, 0, step))
    gm = (high.terminal(volts).i - low.terminal(volts).i) / (2 * step)
    assert_close(middle.noise(volts, F).thermal, 8 / 3 * 1.380649e-23 * 300.15 * abs(gm), 1e-6)


BIPOLAR = {
    "bf": (20, 300), "ise": (1e-18, 1e-16), "ikf": (1e-3, 1), "vaf": (20, 200), "re": (1, 10),
    "rc": (1, 30), "kf": (1e-16, 1e-13), "af": (0.8, 1.5), "xtb": (0.5, 2),
}  # fmt: skip


@pytest.mark.parametrize("seed", range(6))
def test_a_bipolar_transistor(read_part, seed):
    """IS is small: ngspice takes the collector's leakage off the base's noise, where we add it."""
    way, card = (-1) ** seed, f"is=1e-20 rb=100 {drawn(seed, BIPOLAR)}" if seed else "is=1e-20"
    line = ["q1 a b k qq / r1 a b 100k", "q1 a b k qq m=3 / r1 a b 1meg", "q1 a b k qq / r1 a b 2k"]
    body = f"{line[seed % 3]} / .model qq {'pnp' if seed % 2 else 'npn'}({card})"
    compare(read_part, body, way * np.array([1.1, 1.3]))


def test_a_base_resistance_that_varies(read_part):
    """ngspice's AC leaves out its slope, so this is Nyquist's. A large CJE shorts the junction."""
    card = ".model qq npn(is=1f rb=200 rbm=20 vaf=10 cje=1 mje=0)"
    device = read_part(wrap(f"q1 c a k qq / vc c k 5 / {card}")).instance(temp=27)
    ohms = 20 + 180 * (1 + 5 / 10)
    assert_close(device.noise(0.0, 1e6).thermal, 4 * 1.380649e-23 * 300.15 / ohms, 1e-9)


def test_switches(read_part):
    cards = ".model ss sw(vt=1 ron=20 roff=1meg) / .model ww csw(it=1m ron=70 roff=3meg)"
    body = f"s1 a x a k ss / v1 x k 0 / w1 a k v1 ww / {cards}"
    compare(read_part, body, [0.5])
    # ngspice gives a closed switch the noise of an open one, so this is Nyquist's.
    closed = read_part(wrap(body)).instance(temp=27, m=2).noise(2.0, F)
    assert_close(closed.thermal, 4 * 1.380649e-23 * 300.15 * 2 * (1 / 20 + 1 / 70), 1e-12)


def test_what_is_left_out_is_said(read_part):
    device = read_part(wrap("m1 a a k k mm / .model mm nmos(vto=1 kf=1e-25)")).instance()
    with pytest.warns(dk.ModelWarning, match=r"leaves out .* m1's flicker noise \(KF\)"):
        assert device.noise(2.0, F).thermal > 0
