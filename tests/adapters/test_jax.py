import ctypes
import gc
import subprocess

import numpy as np
import pytest
from samples import BANK, BIASES, CARD, DIODES, MODEL, assert_same, example, python
from support import ROOT, assert_close, module, program

import diodekern as dk
from diodekern._native import xla

jax = module("jax")
jax.config.update("jax_enable_x64", True)
jnp = jax.numpy
dj = module("diodekern.adapters.jax")

DIODE = MODEL.instance()


@pytest.mark.parametrize("diode", [*DIODES.values(), BANK], ids=[*DIODES, "bank"])
def test_values_are_the_diodes_own(diode):
    i = diode.terminal(BIASES).i

    @jax.jit
    def everything(v, i):
        return (
            *dj.evaluate(diode, v),
            dj.current(diode, v),
            *dj.terminal(diode, v),
            dj.voltage(diode, i),
        )

    expected = (
        *diode.evaluate(BIASES),
        diode.current(BIASES),
        *diode.terminal(BIASES),
        diode.voltage(i),
    )
    assert_same(everything(BIASES, i), expected)


@pytest.mark.parametrize(
    ("bank", "points"),
    [((3,), (700, 3)), ((3, 1), (2, 3, 500)), ((2, 1, 3), (4, 1)), ((3,), ()), ((3,), (0, 1))],
)
def test_banks_broadcast_as_in_numpy(bank, points):
    random = np.random.default_rng(1)
    temp, v = random.uniform(0, 99, bank), random.uniform(0, 0.7, points)
    diodes = MODEL.instance(temp=temp)
    expected = diodes.current(v)

    @jax.jit
    def three_ways(v, temp):
        return dj.current(diodes, v), dj.current(DIODE, v, temp=temp), dj.current(diodes, v, N=1.8)

    assert_same(three_ways(v, temp), [expected] * 3)


def test_vmap_over_biases_and_parameters():
    v, n = np.linspace(0.3, 0.7, 6).reshape(2, 3), np.array([1.1, 1.3, 1.5, 1.7])
    temp = np.array([0.0, 40.0, 80.0])
    diodes = MODEL.instance(temp=temp)

    @jax.jit
    def mapped(v, n):
        inner = jax.vmap(lambda v, n: dj.current(diodes, v, N=n), in_axes=(0, None))
        return (
            jax.vmap(jax.vmap(lambda v: dj.current(diodes, v)))(v),
            jax.vmap(inner, in_axes=(None, 0))(v, n),
            jax.vmap(lambda n: dj.current(DIODE, v, N=n))(n),
        )

    model = MODEL.replace(N=n[:, None, None])
    expected = (
        diodes.current(v[..., None]),
        model.instance(temp=temp).current(v),
        model.instance().current(v),
    )
    for actual, wanted in zip(mapped(v, n), expected, strict=True):
        assert_same(actual, wanted)


@pytest.mark.parametrize("differentiate", [jax.grad, jax.jacfwd])
def test_slopes_by_the_bias_to_third_order(differentiate):
    def orders(v):
        results = []
        for output in 0, 2:
            function = lambda v, output=output: dj.evaluate(DIODE, v)[output]  # noqa: E731
            for _ in range(3):
                function = differentiate(function)
                results.append(function(v))
        return results

    (_, g, _, c), higher = DIODE.evaluate(BIASES), DIODE.derivatives(BIASES)
    expected = g, higher.d2i, higher.d3i, c, higher.d2q, higher.d3q
    assert_close(jax.jit(jax.vmap(orders))(BIASES), expected, rtol=0)


def test_calls_outside_jit_and_of_other_types():
    assert jax.grad(jax.grad(lambda v: dj.current(MODEL, v)))(0.5) == DIODE.derivatives(0.5).d2i
    assert_same(dj.current(DIODE, np.float32(0.5), cj0="2p"), DIODE.current(0.5))
    assert_same(dj.current(DIODE, [0, 1]), DIODE.current([0, 1]))


def in_python(method, x, parameters):
    element = {name: parameters[name] for name in ("temp", "area")}
    card = {name: value for name, value in parameters.items() if name not in element}
    return np.array(getattr(MODEL.replace(card).instance(**element), method)(x))


@pytest.mark.parametrize(
    ("method", "x", "differentiate"),
    [
        ("evaluate", [-6.1, -1.0, 0.7], jax.jacrev),
        ("terminal", [-6.5, 0.7, 3.0], jax.jacrev),
        ("voltage", [-1e-2, 1e-4, 1.0], jax.jacfwd),
    ],
)
def test_slopes_by_parameters_match_differences(method, x, differentiate):
    parameters = CARD | {"TRS1": 2e-3, "temp": 80.0, "area": 1.5}
    function = lambda p: jnp.array(getattr(dj, method)(DIODE, jnp.array(x), **p))  # noqa: E731
    values, slopes = jax.jit(lambda p: (function(p), differentiate(function)(p)))(parameters)
    assert_same(values, in_python(method, x, parameters))
    for name, p in parameters.items():
        y = {k: in_python(method, x, parameters | {name: p + k * p / 1e5}) for k in (-2, -1, 1, 2)}
        difference = (8 * (y[1] - y[-1]) - (y[2] - y[-2])) / 12e-5
        # The difference magnifies the rounding of the values, hence the second term below.
        error = abs(np.asarray(slopes[name]) * p - difference)
        assert np.all(error <= 1e-7 * abs(slopes[name] * p) + 1e-8 * abs(values)), name


def test_second_order_through_the_series_resistance():
    v, h = np.array([0.5, 0.9, 3.0]), 1e-5
    i = DIODE.terminal(v).i

    @jax.jit
    @jax.vmap
    def curvatures(v, i):
        return (
            jax.grad(jax.grad(lambda v: dj.terminal(DIODE, v).i))(v),
            jax.grad(jax.grad(lambda i: dj.voltage(DIODE, i)))(i),
            jax.grad(lambda n: jax.grad(lambda v: dj.terminal(DIODE, v, N=n).i)(v))(1.8),
            jax.grad(lambda v: jax.grad(lambda n: dj.current(DIODE, v, N=n))(1.8))(v),
        )

    d2i = (DIODE.terminal(v + h).g - DIODE.terminal(v - h).g) / (2 * h)
    mixed = DIODE.sensitivity(v, "N", terminal=True).g, DIODE.sensitivity(v, "N").g
    assert_close(curvatures(v, i), [d2i, -d2i / DIODE.terminal(v).g ** 3, *mixed], rtol=1e-7)


@pytest.mark.parametrize(
    ("model", "element", "changes"),
    [
        (
            dk.JunctionModel(LEVEL=3, JSW=1e-9),
            {"scale": 1e-3, "w": 2, "l": 3},
            {"area": 5, "pj": 7},
        ),
        (dk.JunctionModel(LEVEL=3, SCALM=1e-2, AREA=4), {"dtemp": 30}, {"area": 2, "temp": 50}),
        (MODEL.replace(T_ABS=90), {}, {"temp": 10}),
        (dk.MosDiodeModel(), {"area": 1e-10}, {"perimeter": 1e-4}),
    ],
)
def test_keywords_mean_what_they_do_in_instance(model, element, changes):
    expected = model.instance(**element | changes).evaluate(0.5)
    assert_same(
        jax.jit(lambda p: dj.evaluate(model.instance(**element), 0.5, **p))(changes), expected
    )


def test_a_default_that_copies_a_traced_parameter_follows_it():
    model = dk.JunctionModel(BV=5.0, dialect="ngspice")  # NBV copies N
    expected = model.replace(N=1.5).instance().current(-5.1)
    assert_same(jax.jit(lambda n, bv: dj.current(model, -5.1, N=n, BV=bv))(1.5, -5.0), expected)


def test_what_traced_code_cannot_raise_is_nan_at_that_point_only():
    n = jnp.array([1.0, -1.0, 1.5, np.nan, 2.0])
    one = jax.value_and_grad(lambda n: dj.current(DIODE, 0.5, N=n))
    i, slope = jax.jit(jax.vmap(one))(n)
    assert list(np.isnan(i)) == list(np.isnan(slope)) == [False, True, False, True, False]
    assert_same(i[::2], MODEL.replace(N=n[::2]).instance().current(0.5))
    v = dj.voltage(dk.JunctionModel(), jnp.array([-1.0, 1.0]))
    assert list(np.isnan(v)) == [True, False]


def test_derivatives_that_the_kernel_lacks_are_never_a_number():
    with pytest.raises(NotImplementedError, match="second"):
        jax.jit(jax.hessian(lambda n: dj.current(DIODE, 0.5, N=n)))(1.5)
    assert np.isnan(jax.jit(jax.grad(jax.grad(jax.grad(lambda v: dj.evaluate(DIODE, v).g))))(0.5))


def test_compiled_code_outlives_the_diode():
    compiled = jax.jit(lambda v: dj.current(MODEL.instance(temp=[0, 50]), v)).lower(0.5).compile()
    jax.clear_caches()
    gc.collect()
    others = [MODEL.instance(temp=[99, 99]) for _ in range(50)]  # these reuse any freed memory
    assert_same(compiled(0.5), MODEL.instance(temp=[0, 50]).current(0.5))
    del others


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"ISS": 1.0}, "ISS"),
        ({"N": -1.0}, r"N = -1\.0"),
        ({"m": 2.0}, "counts devices"),
        ({"CJO": 0.0, "CJ0": 0.0}, "same thing"),
        ({"LEVEL": 3}, "no sensitivity"),
    ],
)
def test_bad_parameters(parameters, message):
    with pytest.raises(dk.ParameterError, match=message):
        dj.evaluate(dk.JunctionModel(), 0.5, **parameters)


def test_a_card_with_a_formula_in_the_temperature():
    model = dk.parse_model(".model d D(RS={1+temper/100})", dialect="ngspice")
    expected = model.replace(N=1.5).instance(temp=[0, 100]).terminal(1.0)
    assert_same(dj.terminal(model.instance(temp=[0, 100]), 1.0, N=1.5), expected)
    with pytest.raises(dk.ParameterError, match="formula"):
        dj.terminal(model, 1.0, temp=100.0)


def test_single_precision_and_complex_numbers_are_refused():
    with pytest.raises(TypeError, match="real"):
        dj.evaluate(DIODE, 0.5j)
    jax.config.update("jax_enable_x64", False)
    try:
        with pytest.raises(RuntimeError, match="jax_enable_x64"):
            dj.evaluate(DIODE, 0.5)
    finally:
        jax.config.update("jax_enable_x64", True)


def test_our_declarations_match_the_header_of_this_jaxlib():
    folders = ROOT / "diodekern" / "_native", jax.ffi.include_dir()
    source = ROOT / "tests" / "adapters" / "xla_layout.c"
    flags = [f"-I{folder}" for folder in folders]
    subprocess.run([program("cc"), "-std=c11", "-fsyntax-only", *flags, source], check=True)


def test_the_example(capsys):
    assert example("jax_fit.py", capsys) == "IS = 2.5e-09, N = 1.8, RS = 0.6\n"


def test_gradients_through_shard_map():
    """The number of devices is fixed when JAX starts, so this takes a process of its own."""
    script = """
import jax, numpy as np, diodekern as dk
jax.config.update("jax_enable_x64", True)
from jax.sharding import Mesh, PartitionSpec as P
from diodekern.adapters import jax as dj
diode, v = dk.JunctionModel(N=1.1, RS=2).instance(), np.linspace(0.4, 0.7, 8)
mesh = Mesh(np.array(jax.devices()), ["x"])
assert mesh.size == 2
for function, terminal in (dj.evaluate, False), (dj.terminal, True):
    def total(n):
        local = lambda v, n: function(diode, v, N=n).i
        return jax.shard_map(local, mesh=mesh, in_specs=(P("x"), P()), out_specs=P("x"))(v, n).sum()
    print(jax.jit(jax.grad(total))(1.1) / diode.sensitivity(v, "N", terminal).i.sum())
"""
    ratios = python("-c", script, XLA_FLAGS="--xla_force_host_platform_device_count=2").split()
    assert_close(list(map(float, ratios)), [1, 1], rtol=1e-12)


def test_a_device_below_absolute_zero_is_nan():
    cold = MODEL.instance(dtemp=-100)
    i = jax.jit(lambda temp: dj.current(cold, 0.6, temp=temp))(np.array([-250.0, -173.15, 27.0]))
    assert np.isnan(i[:2]).all()
    assert i[2] == cold.current(0.6)


def test_a_call_traced_by_another_build_is_refused(monkeypatch):
    monkeypatch.setattr(xla, "LAYOUT", xla.LAYOUT ^ 1)
    with pytest.raises(Exception, match="another build"):
        jax.block_until_ready(dj.current(DIODE, 0.6))


def test_xla_is_told_our_own_version():
    """A frame asks for the handler's metadata, as an XLA from the future would."""

    def struct(*fields):
        class Struct(ctypes.Structure):
            _fields_ = [(f"f{k}", type(field)) for k, field in enumerate(fields)]

        return Struct(*fields)

    def head(*rest):
        return struct(ctypes.c_size_t(), ctypes.c_void_p(), *rest)

    def to(target):
        return ctypes.c_void_p(ctypes.addressof(target))

    api = head(head(ctypes.c_int(0), ctypes.c_int(999)))
    metadata = struct(ctypes.c_size_t(), head(ctypes.c_int(-1), ctypes.c_int(-1)), ctypes.c_int())
    extension = struct(ctypes.c_size_t(), ctypes.c_int(1), ctypes.c_void_p(), to(metadata))
    frame = struct(ctypes.c_size_t(), to(extension), to(api))
    pointer_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    address = pointer_of(("PyCapsule_GetPointer", ctypes.pythonapi))(xla.handler(), None)
    assert ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p)(address)(to(frame)) is None
    assert (metadata.f1.f2, metadata.f1.f3) == (0, 3)


def test_a_tabulated_bank_under_vmap_and_with_parameters():
    bank = MODEL.instance(area=[1.0, 3.0])
    table, v = bank.tabulate(-1, 0.7, 1e-4), np.tile(BIASES[:, None], 2)
    assert_same(jax.vmap(lambda v: dj.current(table, v))(v), table.current(v))
    assert_same(dj.current(table, v, N=CARD["N"]), bank.current(v))


@pytest.mark.filterwarnings("error::diodekern.ModelWarning")
def test_leaving_out_vp_is_said_where_a_charge_is_given():
    soft = dk.JunctionModel(TT=1e-8, VP=0.5, dialect="ngspice46")
    dj.current(soft, 0.6)
    with pytest.warns(dk.ModelWarning, match="VP is left out"):
        dj.evaluate(soft, 0.6)


@pytest.mark.parametrize("lost", [-1.0, np.nan])
def test_a_masked_point_leaves_the_gradient_alone(lost):
    diode, i = dk.JunctionModel(IS=1e-12, RS=2).instance(), jnp.array([1e-3, lost, 1e-5])

    def by_voltage(p, i):
        return jnp.where(i > 0, dj.voltage(diode, i, N=p[0], RS=p[1]), 0).sum()

    def by_terminal(p, i):
        found = dj.terminal(diode, 0.1 * jnp.log(1e6 * i), N=p[0], RS=p[1])
        return jnp.where(i > 0, sum(found), 0).sum()

    p = jnp.array([1.2, 3.0])
    for loss in by_voltage, by_terminal:
        assert_close(jax.jit(jax.grad(loss))(p, i), jax.jacfwd(loss)(p, i[::2]), 1e-13)
    assert np.isnan(jax.grad(lambda n: dj.voltage(diode, i, N=n).sum())(1.2))
