import numpy as np
import pytest
from adapters.circuits import FREQUENCY, MILLIVOLT, SUPPLY, R, circuit, reference, worst_error
from samples import DIODES, MODEL, example
from support import assert_close, corpus, module

import diodekern as dk

parts = module("respice.components")
Circuit = module("respice.analysis").Circuit
component = module("diodekern.adapters.respice").component

# respice does not choose its steps. These are 1 us, and shorter at the start and where a rectifier
# turns on: (start, stop, step) in us.
RUNS = [(0, 2, 0.05), (2, 25, 0.5), (25, 1005, 1), (1005, 1025, 0.5), (1025, 2000, 1)]


def build(c):
    """Return the circuit, and a function that finds the output in a simulation of it."""
    built, diode, resistor = Circuit(), component(c.model), parts.R(R)
    built.add(parts.VoltageSourceAC(amplitude=c.amplitude, frequency=FREQUENCY), "in", 0)
    if c.is_clamp:
        built.add(resistor, "in", "out")
        built.add(diode, 0, "out")
        return built, lambda simulation: -simulation.get_voltages(diode)
    built.add(diode, "in", "out")
    built.add(resistor, "out", 0)
    if c.c:
        built.add(parts.C(c.c), "out", 0)
    return built, lambda simulation: simulation.get_voltages(resistor)


def finished(simulation):
    simulation.wait()
    return simulation


@pytest.mark.parametrize("name", ["smoothing", "recovery", "lossy", "clamp", "zener"])
def test_circuits_follow_ngspice(name):
    built, output = build(circuit(name))
    runs = [finished(built.simulate(a / 1e6, b / 1e6, round((b - a) / h) + 1)) for a, b, h in RUNS]
    t = np.concatenate([run.get_timesteps() for run in runs])
    out = np.concatenate([output(run) for run in runs])
    assert worst_error(name, t, out) < MILLIVOLT
    assert abs(out.min() - reference(name)[1].min()) < MILLIVOLT


@pytest.mark.parametrize("name", DIODES)
def test_results_are_those_at_the_terminals(name):
    diode = component(DIODES[name])
    built = Circuit()
    built.add(parts.VoltageSourceDC(1.0), "in", 0)
    built.add(diode, "in", 0)
    simulation = finished(built.simulate(0, 1e-6, 3))
    assert_close(simulation.get_voltages(diode), 1.0, rtol=1e-9)
    assert_close(simulation.get_currents(diode), DIODES[name].terminal(1.0).i, rtol=1e-6)


def test_a_second_run_goes_on_with_the_stored_charge():
    (whole, whole_output), (halves, output) = build(circuit("lossy")), build(circuit("lossy"))
    expected = whole_output(finished(whole.simulate(0, 1.2e-3, 121)))
    finished(halves.simulate(0, 0.6e-3, 61))
    assert expected[60] < -0.5  # nothing but charge drives this
    assert_close(output(finished(halves.simulate(0.6e-3, 1.2e-3, 61))), expected[60:], 0, 1e-6)


def test_the_end_of_recovery_leaves_no_spike():
    """Gear's rule alone overshoots by half the jump here."""
    built, output = build(circuit("recovery"))
    out = output(finished(built.simulate(0, 0.6e-3, 151)))
    assert out.min() < -0.4
    assert out[out.argmin() :].max() < 0.05 * abs(out.min())


def test_the_steady_state_is_periodic():
    built, output = build(circuit("lossy"))
    settled = output(finished(built.simulate(0, 2e-3, 81)))[40:]
    built, output = build(circuit("lossy"))
    assert_close(output(finished(built.steadystate(1e-3, 41))), settled, rtol=0, atol=1e-5)


@pytest.mark.parametrize("history", [[], [0.70, 0.72]], ids=["euler", "gear"])
def test_the_jacobian_is_the_slope_of_the_equations(history):
    diode, v, step = component(MODEL), np.array([0.8, 0.75]), 1e-7
    for k, u in enumerate(history):
        diode.update([u, u], k * 1e-9, (k + 1) * 1e-9)

    def currents(v):
        return np.array([i for i, _ in diode.equations(v, 0.0, 1e-9)])

    slopes = [(currents(v + dv) - currents(v - dv)) / (2 * step) for dv in step * np.eye(2)]
    assert_close([row for _, row in diode.equations(v, 0.0, 1e-9)], np.transpose(slopes), 1e-7)


def test_a_subcircuit_has_the_slope_of_its_current():
    zener, step = component(circuit("zener").model), 1e-5
    for k, v in enumerate([-5.0, -5.1, -5.15]):
        zener.update([v], k * 1e-9, (k + 1) * 1e-9)
    (down, _), (_, slope), (up, _) = (
        zener.equations([-5.2 + k * step], 0, 1e-9)[0] for k in (-1, 0, 1)
    )
    assert_close(slope, (up - down) / (2 * step), 1e-6)


@pytest.mark.parametrize("v", [-50.0, 0.4, 30.0])
def test_a_behavioural_subcircuit_carries_its_own_current(v):
    power = dk.read_library(SUPPLY, dialect="ngspice").subcircuits["power"]
    built, diode = Circuit(), component(power)
    built.add(parts.VoltageSourceDC(v), "in", 0)
    built.add(diode, "in", 0)
    currents = finished(built.simulate(0, 1e-6, 3)).get_currents(diode)
    assert_close(currents, power.instance().terminal(v).i, 1e-6)


@pytest.mark.filterwarnings("ignore::diodekern.ModelWarning")
def test_a_part_on_which_newton_circles_is_approached_by_stages():
    pin = dk.read_library(corpus("parts/pin/umx5601.txt")).subcircuits["UMX5601"].instance()
    [(i, [g])] = component(pin).equations([0.6], 0.0, 0.0)
    assert_close([i, g], pin.terminal(0.6)[:2], 1e-6)


def test_a_subcircuit_reaches_a_steady_state():
    built, output = build(circuit("zener"))
    settled = output(finished(built.simulate(0, 2e-3, 41)))[20:]
    built, output = build(circuit("zener"))
    assert_close(output(finished(built.steadystate(1e-3, 21))), settled, rtol=0, atol=1e-4)


@pytest.mark.parametrize("v", [5.0, -5.0])
def test_a_bridge_has_four_pins(v):
    bridge = dk.read_library(SUPPLY, dialect="ngspice").subcircuits["bridge"]
    built, load = Circuit(), parts.R(R)
    built.add(parts.VoltageSourceDC(v), "a", "b")
    built.add(component(bridge), "a", "b", "plus", "minus")
    built.add(load, "plus", "minus")
    out = finished(built.simulate(0, 1e-6, 3)).get_voltages(load)[-1]
    arm = dk.JunctionModel(IS=8e-9, N=1.8, RS=0.045, dialect="ngspice").instance()
    assert_close(out + 2 * arm.voltage(out / R), 5.0, 1e-6)
    with pytest.raises(ValueError, match="needs 4 nodes, not 2"):
        built.add(component(bridge), "a", "b")


@pytest.mark.parametrize("dialect", ["ngspice46", "ltspice"])
def test_soft_recovery_is_that_of_the_steady_state(dialect):
    diode = dk.JunctionModel(IS=1e-14, RS=30, TT=1e-4, VP=0.4, dialect=dialect).instance()
    built, resistor = Circuit(), parts.R(R)
    built.add(parts.VoltageSourceAC(amplitude=5.0, frequency=FREQUENCY), "in", 0)
    built.add(resistor, "in", "anode")
    built.add(component(diode), "anode", 0)
    out = finished(built.simulate(0, 0.75e-3, 769)).get_voltages(resistor)[:-1:4]
    state = dk.macro.steady_state(diode, FREQUENCY, 10 * np.log10(25 / (8e-3 * R)), source=R)
    # The worst is at the corner where recovery peaks, and falls with the step.
    error = abs(out - R * state.i[:192])
    assert error.mean() < 0.5 * MILLIVOLT
    assert error.max() < 10 * MILLIVOLT


def test_a_model_with_rsw_and_its_own_perimeter():
    model = dk.JunctionModel(JSW=1e-14, PJ=3, RS=2, RSW=50, dialect="ngspice46")
    [(i, [g])] = component(model).equations([0.9], 0.0, 0.0)
    assert_close([i, g], model.instance().terminal(0.9)[:2], 1e-8)


def test_only_one_diode_is_accepted():
    with pytest.raises(ValueError, match=r"one device, but this has shape \(2,\)"):
        component(circuit("zener").model.instance(temp=[0, 50]))
    with pytest.raises(ValueError, match="bank"):
        component(dk.JunctionModel(IS=[1e-14, 2e-14]))
    with pytest.raises(TypeError, match="not str"):
        component(".model d D")


def test_the_example(capsys):
    assert example("respice_rectifier.py", capsys) == "lowest output -0.52 V\n"
