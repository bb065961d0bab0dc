import runpy

import numpy as np
import pytest
from samples import BANK, BIASES, EXAMPLES, MODEL, assert_same
from support import assert_close, module

import diodekern as dk

dask = module("dask")
da = module("dask.array")

DIODE = MODEL.instance()


def test_nothing_is_computed_until_asked_and_then_once():
    reads = []

    def read(chunk):
        reads.append(len(chunk))
        return chunk

    v = da.from_array(BIASES, chunks=20).map_blocks(read, meta=np.empty(0))
    results = DIODE.evaluate(v)
    assert not reads
    assert results.i.chunks == v.chunks
    assert_same(dask.compute(*results), DIODE.evaluate(BIASES))
    assert sorted(reads) == [1, 20, 20]


def test_different_diodes_and_methods_do_not_share_keys():
    v, hot = da.from_array(BIASES, chunks=20), MODEL.instance(temp=99)

    def results(v):
        slopes = (DIODE.sensitivity(v, name).i for name in ("IS", "N"))
        return DIODE.current(v), hot.current(v), DIODE.terminal(v).i, *slopes

    assert_same(dask.compute(*results(v)), results(BIASES))


@pytest.mark.parametrize(
    ("shape", "chunks"), [((41,), 10), ((6, 41), (2, 10)), ((6, 1), 2), ((1,), 1), ((), ())]
)
def test_a_bank_meets_any_chunks(shape, chunks):
    v = np.random.default_rng(0).uniform(0, 0.7, shape)
    i = BANK.current(da.from_array(v, chunks=chunks))
    assert i.shape == BANK.current(v).shape
    assert_same(i.compute(), BANK.current(v))


def test_chunks_stay_small_when_a_bank_widens_them():
    bank = MODEL.instance(area=np.arange(1, 100_001))
    i = bank.current(da.zeros((100_000, 1), chunks=50_000))
    assert i.nbytes == 8e10
    assert 8 * np.prod(i.chunksize) <= 2**28


def test_two_inputs_with_different_chunks():
    f = np.logspace(3, 9, 7)[:, None]
    expected = DIODE.admittance(BIASES, f)
    for lazy_f in da.from_array(f, chunks=3), f:
        y = DIODE.admittance(da.from_array(BIASES, chunks=9), lazy_f)
        assert y.dtype == complex
        assert_same(y.compute(), expected)


def test_chunks_of_unknown_size_and_masked_chunks():
    v = da.from_array(BIASES, chunks=9)
    assert_same(DIODE.current(v[v > 0]).compute(), DIODE.current(BIASES[BIASES > 0]))
    assert_same(DIODE.current(da.ma.masked_less(v, 0)).compute().mask, BIASES < 0)


def test_errors():
    with pytest.raises(TypeError, match="real numbers"):
        DIODE.current(da.zeros(3, dtype=complex))
    with pytest.raises(TypeError, match="only arrays"):
        DIODE.current(dask.delayed(0.5))
    with pytest.raises(dk.SolveError):
        dk.JunctionModel().instance().voltage(-da.ones(3)).compute()


def test_a_cluster_runs_a_monte_carlo_larger_than_its_memory():
    distributed = module("distributed")
    monte_carlo = runpy.run_path(str(EXAMPLES / "dask_monte_carlo.py"))
    i, limit = monte_carlo["currents"](samples=500_000), 400_000_000
    assert i.nbytes > 2 * limit
    options = {"threads_per_worker": 1, "memory_limit": limit, "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=2, host="127.0.0.1", **options) as cluster,
        distributed.Client(cluster),
    ):
        mean = i.mean(axis=0).compute()
        shipped = BANK.current(da.from_array(np.tile(BIASES, (4, 1)), chunks=(1, -1))).compute()
    assert_same(shipped[3], BANK.current(BIASES))

    # The same mean by Gaussian quadrature over the two distributions; sampling leaves about 0.2%.
    z, z_weights = np.polynomial.hermite_e.hermegauss(12)
    u, u_weights = np.polynomial.legendre.leggauss(12)
    model = monte_carlo["MODEL"]
    grid = model.replace(IS=model["IS"] * np.exp(0.2 * z)[:, None, None])
    curves = grid.instance(temp=35 + 35 * u[:, None]).current(monte_carlo["BIASES"])
    weights = np.outer(z_weights, u_weights)
    assert_close(mean, np.tensordot(weights / weights.sum(), curves), rtol=0.01)


def test_an_array_of_unknown_length():
    diode, x = MODEL.instance(), da.from_array(BIASES, chunks=10)
    chosen, expected = x[x > 0.55], diode.admittance(BIASES[BIASES > 0.55], 1e6)
    y = diode.admittance(chosen, 1e6)
    assert y.dtype == complex
    assert_same(y.compute(), expected)
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        diode.admittance(chosen, [[1e3], [1e6]])
