"""Any array gives the bits that its elements give one at a time."""

import tracemalloc
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import diodekern as dk

V = np.random.default_rng(1).uniform(-9, 1, (6, 50))


def one_by_one(diode, v):
    v = np.asarray(v)
    points = [diode.evaluate(float(x)) for x in v.flat]
    return np.array(points).T.reshape(4, *v.shape)


def read_only(x):
    x = x.copy()
    x.flags.writeable = False
    return x


def misaligned(x):
    moved = np.zeros(x.nbytes + 1, np.uint8)[1:].view(float).reshape(x.shape)
    moved[:] = x
    return moved


INPUTS = {
    "contiguous": V,
    "list": V.tolist(),
    "tuple": (0.1, 0.2),
    "transposed": V.T,
    "strided": V[::2, ::3],
    "reversed": V[0, ::-1],
    "repeated": np.broadcast_to(V[0], (3, 50)),
    "repeated integer": np.broadcast_to(1, 50),
    "read-only": read_only(V),
    "misaligned": misaligned(V),
    "big-endian": V.astype(">f8"),
    "float32": V.astype(np.float32),
    "float16": V.astype(np.float16),
    "long double": V.astype(np.longdouble),
    "integer": np.arange(-9, 3),
    **{
        code: np.arange(-9 * ("u" not in code), 3).astype(code)
        for code in ("i1", ">i4", "u2", "u8")
    },
    "odd halves": np.array([0.0, -0.0, 6e-8, -3e-5, 0.6, -65504.0], ">f2"),
    "matrix": V.view(np.matrix),
    "arrays in a list": [V[0], V[1].tolist()],
    "objects": np.array([Decimal("0.6"), 1, np.float32(0.25), Fraction(1, 3)], object),
    "boolean": np.array([True, False]),
    "range": range(-3, 2),
    "fractions": [Fraction(1, 2), Fraction(-3, 4)],
    "one element": np.array([[0.6]]),
    "empty": np.empty((0, 3)),
    "empty list": [],
}


@pytest.mark.parametrize("kind", INPUTS)
def test_every_kind_of_input(diode, kind):
    result = diode.evaluate(INPUTS[kind])
    assert all(type(x) is np.ndarray and x.dtype == np.float64 for x in result)
    assert np.array_equal(result, one_by_one(diode, INPUTS[kind]))
    assert np.array_equal(diode.current(INPUTS[kind]), result.i)


@pytest.mark.parametrize("v", [0.5, 1, np.float32(0.5), np.float64(0.5), np.array(0.5)])
def test_a_number_gives_floats(diode, v):
    results = [*diode.evaluate(v), *diode.terminal(v), diode.current(v), diode.voltage(v)]
    results += [*diode.noise(v, 1e3), *diode.derivatives(v), *diode.sensitivity(v, "N")]
    assert {type(x) for x in results} == {float}
    assert type(diode.admittance(v, 1e6)) is complex
    assert [type(x) for x in diode.limit(v, 0)] == [float, bool]
    assert diode.evaluate(v)._fields == ("i", "g", "q", "c")


NOT_REAL = ["0.6", b"0.6", 1j, np.complex128(1), None, {}, np.timedelta64(1, "s")]


@pytest.mark.parametrize("item", NOT_REAL, ids=repr)
def test_what_is_not_a_real_number_is_refused_however_it_is_held(diode, item):
    objects = np.array([0.1, None])
    objects[1] = item
    stamp = diode.stamper(0, 1, current=np.zeros(2))
    device = dk.macro.RfDiode(diode.model).instance()
    for given in item, [0.1, item], objects:
        for call in diode.evaluate, diode.voltage, device.terminal, stamp:
            with pytest.raises(TypeError, match="must be a real number"):
                call(given)
        with pytest.raises(ValueError, match="must be a real number"):
            dk.extract.local_parameters([0.1, 0.2], given)
        if not isinstance(item, str):  # which a parameter reads as SPICE does
            with pytest.raises(dk.ParameterError, match="must be a real number"):
                diode.model.replace(N=given)


def test_a_result_hashes_as_its_tuple_does(diode):
    for result in diode.evaluate(0.6), diode.terminal(0.6), diode.limit(0.9, 0.6):
        assert result in {tuple(result)}


def test_a_matrix_serves_as_out(diode):
    out = np.zeros((4, 50)).view(np.matrix)
    diode.evaluate(V[0], out=out)
    assert np.array_equal(out, diode.evaluate(V[0]))
    assert diode.current(V[:4], out=out) is out
    assert np.array_equal(out, diode.current(V[:4]))


@pytest.mark.parametrize("terminal", [False, True])
def test_sensitivities_by_a_list_of_names(model, terminal):
    bank, names = model.instance(temp=[[0], [85]]), ["IS", "area", "rs", "temp"]
    for diode, v in (bank, V[0]), (model.instance(), 0.6):
        each = [diode.sensitivity(v, name, terminal) for name in names]
        assert np.array_equal(diode.sensitivity(v, names, terminal), np.swapaxes(each, 0, 1))
    assert bank.sensitivity(0.6, []).i.shape == (0, 2, 1)
    with pytest.raises(TypeError, match="name of a parameter"):
        bank.sensitivity(0.6, ["IS", 1])


def test_a_size_that_the_sides_overrule_has_no_sensitivity():
    model = dk.JunctionModel(LEVEL=3, JSW=1e-14, dialect="ngspice")
    assert not np.any(model.instance(w=1, l=2, area=3, pj=1).sensitivity(0.6, ["area", "pj"]))
    assert np.all(model.instance(area=3, pj=1).sensitivity(0.6, ["area", "pj"]).i > 0)


@pytest.mark.usefixtures("backend")
@pytest.mark.parametrize("shape", [(), (1,), (3, 5), (5,), (3, 1), (70, 1, 1), (2, 3, 5)])
def test_a_bank_broadcasts(model, shape):
    temps, slopes = np.array([[-40.0], [27], [85]]), np.linspace(1, 2, 5)
    bank = model.replace(N=slopes).instance(temp=temps)
    v = np.random.default_rng(2).uniform(-9, 1, shape)
    assert bank.shape == (3, 5)
    result = np.array(bank.evaluate(v))
    v = np.broadcast_to(v, result.shape[1:])
    for row, column in np.ndindex(3, 5):
        single = model.replace(N=slopes[column]).instance(temp=temps[row, 0])
        assert np.array_equal(result[..., row, column], one_by_one(single, v[..., row, column]))


def test_each_diode_of_a_bank_has_a_sweep_of_its_own(model):
    areas = [1.0, 2.0, 5.0]
    result = model.instance(area=np.reshape(areas, (3, 1))).terminal(V.ravel())
    for k, area in enumerate(areas):
        assert np.array_equal(np.array(result)[:, k], model.instance(area=area).terminal(V.ravel()))


def test_banks_of_none_and_of_one(model):
    assert model.instance(temp=[]).evaluate(0.6).i.shape == (0,)
    assert model.instance(temp=[27]).evaluate(0.6).i.tolist() == [model.instance().current(0.6)]
    assert model.instance(temp=[27]).current(V[0]).shape == (50,)


@pytest.mark.parametrize("copies", [1, 100])
def test_an_integer_broadcasts_against_an_array(diode, copies):
    v = np.tile(V, copies)
    assert np.array_equal(diode.admittance(v, 10**6), diode.admittance(v, np.full(v.shape, 1e6)))


@pytest.mark.parametrize("dtype", ["f4", ">f8", "i2", np.longdouble])
def test_long_arrays_are_converted_a_buffer_at_a_time(model, dtype):
    v, bank = np.tile(V, 100).astype(dtype).T[::-1], model.instance(area=np.arange(1, 7))
    assert np.array_equal(bank.evaluate(v), bank.evaluate(np.array(v, float, order="C")))


def test_shapes_that_do_not_broadcast(model):
    with pytest.raises(ValueError, match=r"shape \(4,\).*shape \(3,\)"):
        model.instance(temp=[0, 1, 2]).evaluate(np.zeros(4))


def test_a_diode_keeps_its_own_copy_of_parameters(model):
    area = np.array([1.0, 2.0])
    bank = model.instance(area=area)
    before = bank.current(0.6)
    area[:] = 7
    assert np.array_equal(bank.current(0.6), before)


OUTS = {
    "tuple": lambda: tuple(np.zeros(V.shape) for _ in range(4)),
    "list": lambda: [np.zeros(V.shape) for _ in range(4)],
    "one block": lambda: np.zeros((4, *V.shape)),
    "interleaved": lambda: np.moveaxis(np.zeros((*V.shape, 4)), -1, 0),
    "Fortran": lambda: [np.zeros(V.shape, order="F") for _ in range(4)],
    "misaligned": lambda: [misaligned(V) for _ in range(4)],
}


@pytest.mark.parametrize("kind", OUTS)
def test_out(diode, kind):
    out = OUTS[kind]()
    result = diode.evaluate(V, out=out)
    assert np.array_equal(out, one_by_one(diode, V))
    assert all(np.shares_memory(a, b) for a, b in zip(result, out, strict=True))


@pytest.mark.parametrize("shift", [-3, 0, 3])
def test_out_may_overlap_v(diode, shift):
    memory = np.append(V, V)
    v, out = memory[10:310], memory[10 + shift : 310 + shift]
    expected = diode.current(v)
    assert diode.current(v, out=out) is out
    assert np.array_equal(out, expected)


@pytest.mark.parametrize("place", range(3))
def test_terminal_may_overwrite_v(diode, place):
    """The solver reads several tiles ahead of the one that it stores."""
    v = V.flatten()
    expected, out = diode.terminal(v), np.zeros((3, v.size))
    out[place] = v
    diode.terminal(out[place], out=out)
    assert np.array_equal(out, expected)


@pytest.mark.parametrize(
    ("last", "error", "message"),
    [
        (np.zeros(50), ValueError, "shape"),
        (np.zeros((50, 6)), ValueError, "shape"),
        (np.zeros(V.shape, np.float32), TypeError, "float32"),
        (np.zeros(V.shape, ">f8"), TypeError, "float64"),
        (read_only(V), ValueError, "read-only"),
        (V.tolist(), TypeError, "list"),
        (None, TypeError, "NoneType"),
        ("the first again", ValueError, "overlap"),
        ("left out", TypeError, "4 arrays"),
    ],
)
def test_a_bad_out_is_refused_before_anything_is_written(diode, last, error, message):
    good = [np.zeros(V.shape) for _ in range(3)]
    extra = {"the first again": good[:1], "left out": []}[last] if isinstance(last, str) else [last]
    with pytest.raises(error, match=message):
        diode.evaluate(V, out=good + extra)
    assert not np.any(good)


@pytest.mark.parametrize("workers", [2, 3, -1, None])
@pytest.mark.parametrize("step", [1, 2])
def test_workers_do_not_change_a_bit(model, workers, step):
    rng = np.random.default_rng(3)
    v = rng.uniform(-9, 1, 400_003 * step)[::step]
    bank = model.instance(area=rng.uniform(1, 2, v.size))
    assert np.array_equal(bank.evaluate(v, workers=workers), bank.evaluate(v))


@pytest.mark.parametrize("v", [0.6, V])
def test_bad_workers(diode, v):
    for workers, error in (0, ValueError), (-10_000, ValueError), (1.5, TypeError):
        with pytest.raises(error):
            diode.evaluate(v, workers=workers)


@pytest.mark.parametrize("kind", ["contiguous", "strided", "float32"])
def test_nothing_the_size_of_the_input_is_allocated(diode, kind):
    v = {
        "contiguous": np.zeros(1_200_000),
        "strided": np.zeros(2_400_000)[::2],
        "float32": np.zeros(1_200_000, np.float32),
    }[kind]
    out = np.ones((4, v.size))
    tracemalloc.start()
    diode.evaluate(v, out=out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (20_000 if kind == "contiguous" else 500_000)
    assert (diode.evaluate(0.0) == out.T).all()  # the second chunk too


def test_a_failed_solve_names_the_point_and_leaves_the_others_right():
    diode = dk.JunctionModel(IS=1e-14).instance()
    out = np.zeros(4)
    with pytest.raises(dk.SolveError, match=r"-0.002 A, at \[2\] \(2 points"):
        diode.voltage(np.array([1e-3, np.nan, -2e-3, -1.0]), out=out)
    assert out[0] == diode.voltage(1e-3)
    assert np.isnan(out[1:]).all()
    with pytest.raises(dk.SolveError, match=r"-1 A$"):
        diode.voltage(-1.0)


def test_noise_needs_a_positive_frequency(diode):
    with pytest.raises(dk.ParameterError, match=r"f\[1\] = 0.0"):
        diode.noise(0.6, [1.0, 0.0])


@pytest.mark.parametrize("seed", range(30))
def test_random_layouts_of_two_inputs_and_a_bank(model, seed):
    """numpy's own broadcasting, into plain copies, is the reference for the walk."""
    rng = np.random.default_rng(seed)
    shape = rng.choice([1, 2, 3, 7, 40], rng.integers(1, 4))

    def operand(low, high):
        own = np.where(rng.random(len(shape)) < 0.3, 1, shape)[rng.integers(len(shape)) :]
        order = rng.permutation(len(own))
        x = rng.uniform(low, high, 2 * own[order]).astype(rng.choice(["f8", "f4", ">f8"]))
        x = x[tuple(slice(None, None, rng.choice([2, -2])) for _ in own)]
        return x.transpose(np.argsort(order))

    given = operand(-1, 1), operand(1e3, 1e9), operand(0, 100)
    v, f, temp = (np.array(x, float).ravel() for x in np.broadcast_arrays(*given))
    bank, flat = model.instance(temp=given[2]), model.instance(temp=temp)
    assert np.array_equal(bank.admittance(*given[:2]).ravel(), flat.admittance(v, f))
    assert np.array_equal(np.reshape(bank.noise(*given[:2]), (4, -1)), flat.noise(v, f))


def test_long_results_are_ordinary_arrays(diode):
    """They are laid on huge pages, where there are any."""
    v = np.linspace(-1, 0.7, 600_000).reshape(3, -1)
    results, out = diode.evaluate(v), diode.evaluate(v, out=np.zeros((4, *v.shape)))
    for k, y in enumerate(results):
        assert np.array_equal(y, out[k])
        assert y.flags.c_contiguous
        assert y.flags.writeable
        assert not np.shares_memory(y, results[k - 1])
