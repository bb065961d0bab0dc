import numpy as np
import pytest
from adapters.circuits import MILLIVOLT, Circuit, R, circuit, reference, worst_error
from adapters.in_circulax import build, diffrax, electronic, jax, transient
from samples import DIODES, MODEL, example
from support import assert_close, module

import diodekern as dk

component = module("diodekern.adapters.circulax").component

ADAPTIVE = {"stepsize_controller": diffrax.PIDController(rtol=1e-5, atol=1e-5, dtmax=1e-6)}
RECTIFIERS = "smoothing", "recovery", "lossy"


@pytest.fixture(scope="module")
def rectifiers():
    """Compiling takes longer than running, so the three share one component with settings."""
    diode = component(dk.JunctionModel(dialect="ngspice"), TT=0.0, RS=0.0, CJO=0.0)
    built = {
        name: build(circuit(name), diode, dict(circuit(name).model.params)) for name in RECTIFIERS
    }
    t, run = transient(built["lossy"], 20_000, **ADAPTIVE)
    return {name: (t, run(built[name].groups)) for name in RECTIFIERS}


@pytest.mark.parametrize("name", RECTIFIERS)
def test_rectifiers_follow_ngspice(rectifiers, name):
    t, out = rectifiers[name]
    assert worst_error(name, t, out) < MILLIVOLT
    assert abs(out.min() - reference(name)[1].min()) < MILLIVOLT


def test_a_vendors_zener_clamps_as_in_ngspice():
    clamp = circuit("clamp")
    t, run = transient(build(clamp, component(clamp.model)), 20_000, **ADAPTIVE)
    out = run()
    assert 6.2 < out.max() < 6.5
    assert worst_error("clamp", t, out) < MILLIVOLT


def test_a_subcircuit_follows_ngspice():
    built = build(circuit("zener"), component(circuit("zener").model))
    t, run = transient(built, 20_000, built(), **ADAPTIVE)
    assert worst_error("zener", t, run()) < MILLIVOLT


@pytest.mark.parametrize("name", ["bridge", "power"])
def test_a_subcircuit_has_the_equations_of_its_assembly(name):
    part = Circuit(name).model
    assert_has_the_equations_of_its_assembly(part, len(part.pins))


def test_a_model_with_rsw_and_its_own_perimeter():
    model = dk.JunctionModel(JSW=1e-14, PJ=3, RS=2, RSW=50, dialect="ngspice46")
    assert_has_the_equations_of_its_assembly(model, 2)


def test_a_subcircuit_with_heat_and_soft_recovery(tmp_path):
    text = ".subckt x a k t\nd1 a k t dm thermal\n.ends\n"
    text += ".model dm d(rs=2 trs=4m tt=1u vp=0.3 rth0=50 {})"

    def part(more):
        (tmp_path / "x.lib").write_text(text.format(more))
        return dk.read_library(tmp_path / "x.lib", dialect="ngspice46").subcircuits["x"]

    assert_has_the_equations_of_its_assembly(part("cjo=1p"), 3)
    assert_has_the_equations_of_its_assembly(part("ttt1=1m"), 3)


@pytest.mark.parametrize("dialect", ["ngspice46", "ltspice"])
@pytest.mark.parametrize("settings", [{}, {"VP": 0.5, "TT": 4e-8, "RS": 3.0}])
def test_soft_recovery_gives_the_diodes_admittance(dialect, settings):
    model = dk.JunctionModel(IS=2e-9, N=1.8, RS=0.5, TT=25e-9, VP=0.2, CJO=2e-11, dialect=dialect)
    kind = component(model, **dict.fromkeys(settings, 0.0))
    assert kind.states == ("vj", "lag")
    diode, f = model.replace(settings).instance(), np.array([1e5, 1e7, 1e9])
    i, _, vj = diode.terminal(0.8)
    x = np.array([0.8, 0.0, vj, i])
    assert_close(kind.solver_call(0.0, x, settings)[0], [i, -i, 0, 0], 1e-12, atol=1e-15)
    g, c = jax.jacfwd(lambda x: kind.solver_call(0.0, x, settings))(x)
    y = np.delete(np.delete(g + 2j * np.pi * f[:, None, None] * c, 1, axis=1), 1, axis=2)
    assert_close(1 / np.linalg.inv(y)[:, 0, 0], diode.admittance(0.8, f), 1e-10)


def test_soft_recovery_in_time():
    diode = dk.JunctionModel(IS=1e-14, RS=30, TT=1e-4, VP=0.4, dialect="ngspice46").instance()
    t, run = transient(build(Circuit(""), component(diode)), 20_000, **ADAPTIVE)
    state = dk.macro.steady_state(
        diode, 1e3, 10 * np.log10(25 / (8e-3 * R)), source=R, samples=1000
    )
    assert_close(run()[t >= 1e-3][:1000], R * state.i, 0, atol=2 * MILLIVOLT)


def assert_has_the_equations_of_its_assembly(part, pins):
    kind = component(part)
    assembly = dk.Assembly([(part, *range(pins))], nodes=pins)
    assert kind.ports == ("p1", "p2", "p3", "p4")[:pins]
    x = np.random.default_rng(1).uniform(0, 0.4, assembly.size)
    (f, q), (g, c) = np.zeros((2, x.size)), np.zeros((2, x.size, x.size))
    assembly.stamper(current=f, charge=q, conductance=g, capacitance=c)(x)

    def equations(x):
        return kind.solver_call(0.0, x, {})

    assert_close(jax.jit(equations)(x), [f, q], 1e-12)
    assert_close(jax.jit(jax.jacfwd(equations))(x), [g, c], 1e-12)
    with pytest.raises(dk.ParameterError, match="no settings, such as temp"):
        component(part, temp=50)


def test_an_operating_point_and_its_slopes_by_the_settings():
    diode = component(MODEL, RS="2", temp=27, area=1)
    built = build(Circuit(""), diode, source=electronic.VoltageSource)

    def output(settings):
        return built(**settings)[built.port_map["D1,p2"]]

    settings = {"RS": 50.0, "temp": 70.0, "area": 2.0}
    out, slopes = jax.jit(jax.value_and_grad(output))(settings)

    def expected(RS, **element):
        """The load is one more series resistance."""
        model = MODEL.replace(RS=RS + R * element["area"])
        return R * model.instance(**element).terminal(5.0).i

    assert_close(out, expected(**settings), rtol=1e-5)
    for name, x in settings.items():
        up, down = (expected(**settings | {name: x * k}) for k in (1.0001, 0.9999))
        assert_close(slopes[name], (up - down) / (2e-4 * x), rtol=1e-3)


@pytest.mark.parametrize("name", DIODES)
def test_every_kind_of_model_gives_its_own_current_and_charge(name):
    diode, vj = DIODES[name], 0.7
    kind = component(diode)
    rs, (i, _, q, _) = diode.series_resistance, diode.evaluate(vj)
    assert kind.states == (("vj",) if rs else ())
    currents, charges = kind.solver_call(
        0.0, np.array([vj + rs * i, 0.0, vj][: 3 if rs else 2]), {}
    )
    assert_close(currents[:2], [i, -i], rtol=0)
    assert_close(charges[:2], [q, -q], rtol=0)
    assert_close(currents[2:], 0, rtol=0, atol=1e-15)


def test_bad_arguments_are_refused_at_once():
    with pytest.raises(ValueError, match=r"bank of shape \(2,\)"):
        component(MODEL.instance(area=[1, 2]))
    with pytest.raises(dk.ParameterError, match="ISS"):
        component(MODEL, ISS=1e-14)
    with pytest.raises(dk.ParameterError, match=r"N = -1\.0"):
        component(MODEL, N=-1)
    with pytest.raises(dk.ParameterError, match="one number"):
        component(MODEL, area=[1, 2])


def test_the_example(capsys):
    peak = float(example("circulax_rectifier.py", capsys).split()[1])
    # At the crest the capacitor takes no current, so the peak is the DC output for 5 V.
    with_load = dk.JunctionModel(IS=2.682e-9, N=1.836, RS=R + 0.5664, dialect="pspice").instance()
    assert abs(peak - R * with_load.terminal(5.0).i) < 0.01
