import gc
import shutil
import sys

import numpy as np
import pytest
from samples import BANK, BIASES, DIODES, EXAMPLES, MODEL, assert_same, python
from support import module

import diodekern as dk

numba = module("numba")
module("diodekern.adapters.numba")


@numba.njit(nogil=True)
def every_method(diodes, v, i):
    y = np.empty((11, len(v)))
    for k in range(len(v)):
        diode = diodes[k] if diodes.size > 1 else diodes
        y[0, k], y[1, k], y[2, k], y[3, k] = diode.evaluate(v[k])
        y[4, k], y[5, k], y[6, k] = diode.terminal(v[k])
        y[7, k], y[8, k] = diode.current(v[k]), diode.voltage(i[k])
        step = diode.limit(5 * v[k], 0)
        y[9, k], y[10, k] = step.v, step.limited
    return y


@numba.njit
def pick(bank, k):
    return bank[k].evaluate(0.5)


@numba.njit
def limited(diode, new, old):
    return diode.limit(new, old)


@numba.njit
def fill(diodes, k, v, out):
    return (diodes if k < 0 else diodes[k]).evaluate(v, out)


@pytest.mark.parametrize("diode", [*DIODES.values(), BANK], ids=[*DIODES, "bank"])
def test_points_are_the_diodes_own(diode):
    v, i = BIASES, diode.terminal(BIASES).i
    expected = [*diode.evaluate(v), *diode.terminal(v), diode.current(v), diode.voltage(i)]
    assert_same(every_method(diode, v, i), [*expected, *diode.limit(5 * v, 0)])


def test_a_bank_is_indexed_in_c_order_and_checked():
    bank = MODEL.instance(area=[[1], [2]], temp=[0, 50, 100])
    assert pick(bank, 4) == pick(bank, -2) == MODEL.instance(area=2, temp=50).evaluate(0.5)
    for k in 6, -7:
        with pytest.raises(IndexError):
            pick(bank, k)
    with pytest.raises(ValueError, match=r"choose one with bank\[k\]"):
        numba.njit(lambda bank: bank.current(0.5))(bank)


def test_no_solution_raises():
    with pytest.raises(dk.SolveError):
        every_method(dk.JunctionModel().instance(), np.zeros(1), -np.ones(1))


def test_arrays():
    out = tuple(np.empty((4, len(BIASES))))
    for diode in MODEL.instance(), BANK:
        assert fill(diode, -1, BIASES, out).q is out[2]
        assert_same(out, diode.evaluate(BIASES))
    assert_same(fill(BANK, 40, BIASES, out), MODEL.replace(N=2).instance(temp=125).evaluate(BIASES))
    out[0][:] = BIASES
    assert_same(fill(BANK, -1, out[0], out), BANK.evaluate(BIASES))
    strided = np.arange(-8, 2, dtype=np.int32)[::2]
    allocate = numba.njit(lambda diode, v: diode.evaluate(v))
    assert_same(allocate(MODEL.instance(), strided), MODEL.instance().evaluate(strided))


def test_wrong_arrays_are_refused_before_anything_is_written():
    diode, memory = MODEL.instance(), np.zeros(60)
    a, b, c, d, v = memory[:50].reshape(5, 10)
    for diodes, out, message in [
        (BANK, (a, b, c, d), "each diode"),
        (diode, (a, b, c, d[1:]), "as long"),
        (diode, (a, b, c, c), "overlap"),
        (diode, (a, b, c, memory[41:51]), "overlap"),
    ]:
        with pytest.raises(ValueError, match=message):
            fill(diodes, -1, v, out)
    assert not memory.any()


def test_a_diode_stored_by_compiled_code_stays_alive_and_no_longer():
    @numba.experimental.jitclass([("diode", numba.typeof(BANK))])
    class Holder:
        def __init__(self, diode):
            self.diode = diode

    diode = MODEL.instance(temp=80)
    references = sys.getrefcount(diode)
    holder = Holder(diode)
    assert holder.diode is diode
    pick(diode, 0)
    assert sys.getrefcount(diode) == references + 1
    del holder
    gc.collect()
    assert sys.getrefcount(diode) == references


def test_what_cannot_work_says_why():
    with pytest.raises(Exception, match="as an argument"):
        numba.njit(lambda: BANK.size)()
    with pytest.raises(TypeError, match="only in compiled code"):
        numba.njit(lambda bank: bank[0])(BANK)


def test_the_example_is_loaded_from_the_cache_by_a_second_process(tmp_path):
    script = shutil.copy(EXAMPLES / "numba_rectifier.py", tmp_path)
    options = {"NUMBA_DEBUG_CACHE": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (python("-W", "error", script, **options) for _ in range(2))
    assert "data saved" in first
    assert "data loaded" in second
    assert "data saved" not in second
    assert abs(float(first.split()[-2]) - 4.304587) < 1e-3  # ngspice's peak
    assert second.splitlines()[-1] == first.splitlines()[-1]


@pytest.mark.filterwarnings("error::numba.NumbaPerformanceWarning")
def test_a_bank_in_a_parallel_loop():
    @numba.njit(parallel=True)
    def currents(bank, v):
        i = np.empty(len(v))
        for k in numba.prange(len(v)):
            i[k] = bank[k].current(v[k]) + bank[k].terminal(v[k]).i
        return i

    assert_same(currents(BANK, BIASES), BANK.current(BIASES) + BANK.terminal(BIASES).i)


def test_compiled_code_can_catch_the_error():
    @numba.njit
    def attempt(diode, i):
        try:
            return diode.voltage(i)
        except Exception:
            return np.inf

    diode = dk.JunctionModel().instance()
    assert [attempt(diode, i) for i in (1.0, -1.0)] == [diode.voltage(1.0), np.inf]


def test_an_error_leaks_no_reference():
    diode, solve = dk.JunctionModel().instance(), numba.njit(lambda d, i: d.voltage(i))
    solve(diode, 1.0)
    gc.collect()
    references = sys.getrefcount(diode)
    for _ in range(5):
        with pytest.raises(dk.SolveError):
            solve(diode, -1.0)
    gc.collect()
    assert sys.getrefcount(diode) == references


@pytest.mark.parametrize("diode", DIODES.values(), ids=DIODES)
def test_the_short_cut_for_small_steps_is_the_limiters_own_answer(diode):
    for old in 0.9, -6.5:
        for step in np.outer([-1, 1], np.geomspace(0.03, 0.15, 200)).flat:
            assert limited(diode, old + step, old) == diode.limit(old + step, old)


def test_tiny_results_are_flushed_as_in_an_array():
    diode = dk.JunctionModel(CJO=1e-12, TT=1e-9).instance()
    v = np.array([*np.linspace(-19, -14, 200), *10.0 ** -np.arange(280, 324), -5e-324])
    assert_same(every_method(diode, v, np.abs(v))[:4], diode.evaluate(v))


def test_leaving_out_vp_is_said():
    with pytest.warns(dk.ModelWarning, match="VP is left out"):
        pick(dk.JunctionModel(TT=1e-8, VP=0.5, dialect="ngspice46").instance(), 0)
