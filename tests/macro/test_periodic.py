"""The periodic steady state."""

import ngspice
import numpy as np
import pytest
from support import assert_close, module

import diodekern as dk
from diodekern.macro import Zener, _shooting, steady_state

module("scipy")


def dbm(peak_volts, ohms):
    return 10 * np.log10(abs(peak_volts) ** 2 / (2e-3 * ohms))


def transient(subckt, name, frequency, power, bias, periods, steps=2000):
    """Return v, i and the load's harmonics (dBm) over the last period of a run in ngspice."""
    amplitude, period = np.sqrt(0.4 * 10 ** (power / 10)), 1 / frequency
    deck = f".options gmin=1e-15 reltol=1e-6 method=gear\n{subckt}\nx1 a k {name}\n"
    deck += f"v1 s 0 dc {bias} sin({bias} {amplitude} {frequency})\nr1 s a 50\nr2 k 0 50"
    run = f"tran {period / steps} {periods * period} {(periods - 1.1) * period} {period / steps}"
    t, *waves = ngspice.run(deck, run, ["v(s)", "v(a)", "v(k)"])
    s, a, k = (np.interp((periods - 1 + np.arange(4096) / 4096) * period, t, w) for w in waves)
    return a - k, (s - a) / 50, dbm(np.fft.rfft(k)[1:4] / 2048, 50)


@pytest.mark.parametrize(
    ("frequency", "power", "bias"),
    [(1e9, -10, 0.7), (1e9, 0, 0), (1e9, 10, 0), (10e9, 20, -2), (10e9, 32, 0)],
)
def test_the_composite_matches_a_long_transient(sischka, frequency, power, bias):
    state = steady_state(sischka.instance(), frequency, power, bias=bias, load=50, harmonics=3)
    v, i, harmonics = transient(sischka.to_subckt(), "rf_diode", frequency, power, bias, 20)
    assert_close(state.output_power, harmonics, 0, atol=0.1)
    assert_close(state.v, v[::16], 0, atol=0.02 * np.ptp(v))
    assert_close(state.i, i[::16], 0, atol=0.05 * np.ptp(i))


@pytest.mark.parametrize("frequency", [1e4, 1e6, 2e7])
def test_reverse_recovery_matches_a_long_transient(frequency):
    model = dk.JunctionModel(IS=1e-9, N=1.7, RS=0.1, CJO=20e-12, TT=2e-7, dialect="ngspice")
    state = steady_state(model.instance(), frequency, 24, bias=-1, load=50, harmonics=3)
    subckt = f".subckt part a k\nd1 a k dm\n{model.to_card('dm')}.ends"
    periods = 40 if frequency > 1e7 else 4
    _, i, harmonics = transient(subckt, "part", frequency, 24, -1, periods)
    assert_close(state.output_power, harmonics, 0, atol=0.1)
    assert_close(state.dc_current, i.mean(), 0.01)


def test_a_weak_drive_gives_the_s_parameters_and_the_harmonics_slopes(sischka):
    device = sischka.instance()
    state = steady_state(device, 5e9, [-30, -40], bias=-1, load=50, harmonics=3)
    s21 = device.s_parameters(-1, 5e9)[1, 0]
    assert_close(state.output_power[1, 0], -40 + 20 * np.log10(abs(s21)), 0, atol=0.01)
    assert_close(state.output_power[0] - state.output_power[1], [10, 20, 30], 0, atol=0.01)


def test_without_charge_the_trajectory_is_the_dc_curve():
    device = Zener(vz=5, izt=0.02, zzt=6, izk=250e-6, zzk=300, izm=0.2).instance()
    state = steady_state(device, 50, 20, source=600, samples=100)
    drive = np.sqrt(8 * 600 * 0.1) * np.sin(2 * np.pi * 50 * state.t)
    assert state.v.shape == (100,)
    assert state.v.min() < -5
    assert_close(state.v + 600 * state.i, drive, 0, atol=1e-9)
    assert_close(state.i, device.terminal(state.v).i, 0, atol=1e-12)


def test_with_no_load_the_output_is_the_reflected_wave(read_part):
    device = read_part(".subckt part a k\nr1 a x 150\nc1 x y 2n\nc2 y k 2n\n.ends\n").instance()
    z = 150 + 1 / (2j * np.pi * 1e6 * 1e-9)
    state = steady_state(device, 1e6, 0)
    assert_close(state.output_power[0], 20 * np.log10(abs((z - 50) / (z + 50))), 0, atol=0.01)
    assert np.all(state.output_power[1:] < -200)


def test_a_lossless_varactor_returns_all_the_power():
    diode = dk.JunctionModel(CJO=5e-12, M=0.8, dialect="pspice").instance()
    state = steady_state(diode, 1e9, 15, bias=-4, harmonics=12)
    assert state.output_power[1] > -10
    assert_close(np.sum(10 ** (state.output_power / 10)), 10**1.5, 1e-4)


def test_failure_is_reported(monkeypatch):
    diode = dk.JunctionModel(CJO=1e-12, TT=1e-7).instance()
    monkeypatch.setattr(_shooting, "FINEST", 256)
    monkeypatch.setattr(_shooting, "_SETTLED", 1e-9)
    with pytest.raises(dk.SolveError, match="at 20 dBm, the harmonics had not settled"):
        steady_state(diode, 1e6, 20, samples=64)
    monkeypatch.setattr(_shooting.Shooter, "_solved", lambda *_: None)
    with pytest.raises(dk.SolveError, match="at 20 dBm, no periodic steady state"):
        steady_state(diode, 1e6, 20, samples=64)


@pytest.mark.parametrize(
    "change",
    [{"frequency": 0}, {"power": np.nan}, {"source": 0}, {"load": -1}, {"harmonics": 0},
     {"samples": 0}, {"bias": [0, 1], "power": [0, 1, 2]}, {"source": -1 + 5j}],
)  # fmt: skip
def test_bad_arguments_are_named(change):
    arguments = {"device": dk.JunctionModel().instance(), "frequency": 1e6, "power": 0}
    with pytest.raises(dk.ParameterError, match=next(iter(change))):
        steady_state(**arguments | change)


@pytest.mark.parametrize("count", [2, 9])
def test_the_plots_show_the_results(count):
    figure = module("matplotlib.figure").Figure()
    left, right = figure.subplots(1, 2)
    state = steady_state(dk.JunctionModel().instance(), 1e6, np.linspace(10, 0, count), harmonics=2)
    assert state.plot_harmonics(left) is left
    assert state.plot_trajectory(right) is right
    assert_close(left.lines[1].get_ydata(), state.output_power[::-1, 1], 0)
    assert len(right.lines) == count
    assert_close(right.lines[0].get_xydata()[:-1].T, [state.v[0], state.i[0]], 0)
