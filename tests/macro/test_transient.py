"""`transient` against closed forms."""

import _thread
import signal
import threading

import numpy as np
import pytest
from support import assert_close

import diodekern as dk
from diodekern.macro import transient

RLC = ".subckt rlc a k r=5\nr1 a b {r}\nl1 b c 1u\nc1 c k 1n\n.ends\n"
RC = ".subckt rc a k\nr1 a k 1k\nc1 a k 1n\n.ends\n"


def ringing(t, ohms, edge):
    """Return the capacitor's voltage and the current, for 1 V that rises within `edge`."""
    s = np.roots([1e-15, ohms * 1e-9, 1])[0]

    def ramp(t):
        t = np.maximum(t, 0)
        ring = np.exp(s * t) / (1e-15 * s * 1j * s.imag)
        return np.array([t - ohms * 1e-9 + (ring / s).real, 1e-9 * (1 + ring.real)])

    return (ramp(t) - ramp(t - edge)) / edge


def test_a_ringing_rlc_has_an_error_that_falls_with_the_tolerance(read_part):
    t = np.linspace(0, 1e-6, 1001)
    expected, errors = ringing(t, 7, 2e-8), []
    for rtol in 1e-4, 1e-6, 1e-8, 1e-10:
        run = transient(read_part(RLC), t, v=([0, 2e-8], [0, 1]), source=2, rtol=rtol)
        misses = abs([run["v(c)"], run.i] - expected).max(axis=1)
        errors.append(max(misses / abs(expected).max(axis=1)))
    assert errors[1] < 3e-5
    assert np.all(np.diff(np.log10(errors)) < -1.3)


def test_a_batch_has_its_shape_and_then_the_times(read_part):
    t = np.linspace(0, 1e-6, 101)
    run = transient(read_part(RLC).instance(r=[[3], [20]]), t, v=([0, 2e-8], [0, 1]))
    assert run.v.shape == run["i(l1)"].shape == (2, 1, 101)
    assert_close(run["v(c)"][:, 0], [ringing(t, r, 2e-8)[0] for r in (3, 20)], 0, 2e-4)
    assert_close(run["p(r1)"] + run["p(l1)"] + run["p(c1)"], run.v * run.i, 0, 1e-9)


@pytest.mark.parametrize("count", [11, 37, 4001])
def test_a_function_is_followed_between_the_times(read_part, count):
    t, w = np.linspace(0, 1e-5, count), 2e6 * np.pi  # 11 times fall on the zeros
    run = transient(read_part(RC), t, i=lambda t: 1e-3 * np.sin(w * t), source=1e3)
    gain = 0.5 / (1 + 0.5e-6j * w)
    assert_close(run.v, (gain * (np.exp(1j * w * t) - np.exp(-t / 0.5e-6))).imag, 0, 3e-6)


def test_a_functions_jump_is_found(read_part):
    t = np.linspace(0, 5e-6, 6)
    run = transient(read_part(RC), t, i=lambda t: np.where(t > 1.234e-6, 1e-3, 0))
    assert_close(run.v, -np.expm1(-np.maximum(t - 1.234e-6, 0) / 1e-6), 2e-5, 1e-12)


def test_a_short_pulse_between_two_times_is_not_missed(read_part):
    corners = 5e-6 + np.array([0, 1e-12, 2e-12])
    run = transient(read_part(RC), [0, 6e-6], i=(corners, [0, 1e3, 0]))
    assert_close(run.v, [0, np.exp(-1)], 1e-4)


def test_it_starts_from_the_operating_point_and_stays():
    diode = dk.JunctionModel(RS=2, TT="1u", CJO="1n").instance()
    for t in [3.0], [-1.0, 0.0, 5.0]:
        assert_close(transient(diode, t, i=0.1).v, diode.voltage(0.1), 1e-9)


def test_stored_charge_leaves_as_charge_control_says():
    t = np.linspace(0, 1e-6, 101)
    run = transient(dk.JunctionModel(TT="2u"), t, i=([0, 1e-14], [1e-2, -1e-2]))
    stored = 1e-2 * (2 * np.exp(-t / 2e-6) - 1)
    assert_close(run.v, dk.JunctionModel().instance().voltage(stored), 2e-6)


def test_a_foster_network_gives_its_own_impedance(read_part):
    zth, t = [(2.0, 1e-4), (5.0, 1e-2), (1.0, 0.0)], np.append(0, np.geomspace(1e-5, 1, 30))
    part = read_part(".subckt r a k\nr1 a k 10\n.ends\n").instance(temp=40)
    run = transient(part, t, v=([0, 1e-12], [0, 10]), zth=zth)
    expected = 10 * (1 - sum(r * np.expm1(-t[1:] / (r * c)) for r, c in zth[:2]))
    assert_close(run["temp"][1:] - 40, expected, 2e-5)


def test_a_resistor_follows_its_own_heat(read_part):
    """C*dT/dt = I^2*R*(1 + tc*T) - T/Rth, which is linear."""
    part = read_part(".subckt r a k\nr1 a k 10 tc1=4m\n.ends\n").instance(temp=27)
    t, rate = np.linspace(0, 0.5, 21), (1 / 12 - 10 * 4e-3) / 0.01
    run = transient(part, t, i=([0, 1e-12], [0, 1]), zth=[(12, 0.01)])
    rise = -1e3 / rate * np.expm1(-rate * t)
    assert_close(run["temp"] - 27, rise, 2e-5)
    assert_close(run.v[1:], 10 * (1 + 4e-3 * rise[1:]), 1e-5)


SCHOTTKY = dk.JunctionModel(IS="20u", N=1.05, RS=0.03, EG=0.69, XTI=2, dialect="ngspice")


def test_a_warming_diode_ends_where_heated_says_or_runs_away_where_it_does():
    bank, zth = SCHOTTKY.instance(temp=[25, 75]), [(20, 1e-3), (40, 1e-2)]
    run = transient(bank, [0, 1e-3, 500], v=[0, -106, -106], zth=zth)
    hot = bank.heated(v=-106, rth=60)
    assert_close([run.i[:, -1], run["temp"][:, -1] - [25, 75]], [hot.i, hot.rise], 1e-4)
    with pytest.raises(dk.SolveError, match=r"\[1\]: thermal runaway at [\d.]+ s.*600 K"):
        transient(bank, [0, 1e-3, 500], v=[0, -107, -107], zth=zth)


def test_a_long_run_answers_an_interrupt(read_part, request):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    timer = threading.Timer(0.2, _thread.interrupt_main)
    part = read_part(".subckt s a k\nr1 a k 1\nb1 a k i=sin(1e9*time)\n.ends\n")
    with pytest.raises(KeyboardInterrupt):  # noqa: PT012
        timer.start()
        transient(part, [0, 1], i=0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"t": [0, 1]}, "either v or i"),
        ({"t": [0, 1, 1], "v": 0}, r"t\[2\] = 1.0, but it must be later"),
        ({"t": [[0, 1]], "v": 0}, "a row of times"),
        ({"t": [0, 1], "v": [0, 1, 2]}, "there are 2 times"),
        ({"t": [0, 1], "i": [0, np.nan]}, r"i\[1\] = nan"),
        ({"t": [0, 1], "v": 0, "source": -1}, "source"),
        ({"t": [0, 1], "v": 0, "zth": (1, 2)}, "pairs"),
        ({"t": [0, 1], "v": 0, "zth": [(1, 2), (3,)]}, "pairs"),
        ({"t": [0, 1], "v": 0, "zth": [(0, 2)]}, r"zth\[0\]\.R = 0"),
        ({"t": [0, 1], "v": 0, "rtol": 0}, "rtol"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        transient(SCHOTTKY, **arguments)


GAP = """.subckt gap a k
vs a b 0
r1 a k 10meg
c1 a k 1p
l1 b c 130n
r2 b c 2.5k
r3 c d -1
d1 d e clamp
d2 f e clamp
c2 c f 3p
s1 f k h 0 sm
b1 g 0 v=abs(v(a,k)) > 100 ? 10 : abs(i(vs)) > 50m ? 10 : 10n
r4 g h 10
c3 h 0 10p
.model clamp d(bv=10 rs={})
.model sm sw(vt=5 vh=2 ron=.1 roff=1g)
.ends
"""


@pytest.mark.parametrize(("rs", "ohms"), [(0, 100), (0, 30), (0.01, 200), (0.01, 20)])
def test_an_arc_with_a_negative_resistance_is_stepped_over_with_a_warning(read_part, rs, ohms):
    gap, t = read_part(GAP.format(rs)).instance(), np.linspace(0, 0.02, 21)
    with pytest.warns(dk.ModelWarning, match=r"at 0\.00166\d* s.*no step under"):
        run = transient(gap, t, v=lambda t: 200 * np.sin(100 * np.pi * t), source=ohms)
    burning = [3, 5, 8, 13, 15, 18]
    assert np.all(abs(run.i[burning]) > 0.4)
    assert_close(run.v[burning], gap.voltage(run.i[burning]), 1e-4)
    assert_close(run.v[[1, 11]], [61.803, -61.803], 1e-4)
