"""What `steady_state` says of a rectenna: its output, its impedance, and a complex source."""

import numpy as np
import pytest
from support import assert_close

import diodekern as dk
from diodekern.macro import steady_state, transient

DOUBLER = """
.subckt doubler in gnd rl=2k
l1 in m 20n
c1 m x 5p
d1 gnd x sms
d2 x out sms
c2 out gnd 5p
r1 out gnd {rl}
.model sms d is=5u rs=20 n=1.05 cjo=0.14p m=0.4 vj=0.34 tt=10p bv=4 ibv=0.1m
.ends
"""


@pytest.mark.parametrize("load", [0.0, 30.0])
def test_a_linear_part_obeys_phasors(read_part, load):
    part = read_part(".subckt rc a k\nr1 a b 20\nc1 b k 1n\n.ends\n")
    f, source = np.array([[1e6], [5e6]]), np.array([50, 20 + 159j, 10 - 40j])
    state = steady_state(part, f, 0.0, source=source, load=load, harmonics=1)
    z = 20 + load + 1 / (2e-9j * np.pi * f) + 0 * source
    current = np.sqrt(8e-3 * source.real) / (z + source)
    assert_close(state.impedance, z, 3e-4)
    wave = (current[..., None] * np.exp(2j * np.pi * f[..., None] * state.t)).imag
    assert_close(state["i(c1)"] / abs(current[..., None]), wave / abs(current[..., None]), 0, 1e-3)
    watts = 1e-3 * abs((z - source.conj()) / (z + source)) ** 2
    watts = abs(current) ** 2 * load / 2 if load else watts
    assert_close(1e-3 * 10 ** (state.output_power[..., 0] / 10), watts, 2e-3, 1e-9)


def test_a_doubler_ends_where_its_transient_does(read_part):
    part, f = read_part(DOUBLER), 1e9
    state = steady_state(part, f, -5.0)
    t = np.append(0, 200 / f + state.t)
    peak = np.sqrt(8e-3 * 50 * 10**-0.5)
    run = transient(part, t, v=lambda t: peak * np.sin(2 * np.pi * f * t), source=50)
    assert_close(state["v(out)"], run["v(out)"][1:], 1e-3)
    v, i = (np.fft.rfft(x[1:])[1] for x in (run.v, run.i))
    assert_close(state.impedance, v / i, 1e-3)
    taken = sum(state[f"p({name})"] for name in ("l1", "c1", "d1", "d2", "c2", "r1"))
    assert_close(taken, state.v * state.i, 0, 1e-10)


def test_a_conjugate_source_delivers_all_its_power(read_part):
    part, source = read_part(DOUBLER), 50.0
    for _ in range(12):
        state = steady_state(part, 1e9, -10.0, source=source)
        source = np.sqrt(source * state.impedance.conj())
    v, i = (np.fft.rfft(x)[1] / 128 for x in (state.v, state.i))
    assert_close((v * i.conj()).real / 2, 1e-4, 1e-4)
    assert state.output_power[0] < -50


def test_frequency_power_load_and_temperature_broadcast(read_part):
    part = read_part(DOUBLER)
    f, dbm, loads, temps = [0.9e9, 2.4e9], [-20, 0], [1e3, 5e3], [0, 85]
    grid = np.ix_(f, dbm, loads, temps)
    state = steady_state(part.instance(rl=grid[2], temp=grid[3]), *grid[:2], samples=64)
    assert state["v(out)"].shape == (2, 2, 2, 2, 64)
    for at in (0, 1, 0, 1), (1, 0, 1, 1), (1, 1, 1, 0):
        device = part.instance(rl=loads[at[2]], temp=temps[at[3]])
        one = steady_state(device, f[at[0]], dbm[at[1]], samples=64)
        assert_close(state["v(out)"][at], one["v(out)"], 1e-5)
        assert_close(state.impedance[at], one.impedance, 1e-5)
    with pytest.raises(dk.ParameterError, match="nearest are out"):
        state["v(output)"]
