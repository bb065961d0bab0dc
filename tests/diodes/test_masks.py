import sys
from types import SimpleNamespace

import numpy as np
import pytest
from samples import MODEL, assert_same, python

import diodekern as dk
from diodekern._errors import import_extra

DIODE = MODEL.instance()


def test_each_result_has_its_own_copy_of_the_mask():
    v = np.ma.array([0.1, 0.5, 0.7], mask=[0, 1, 0])
    results = DIODE.evaluate(v)
    for y, expected in zip(results, DIODE.evaluate([0.1, 0.7]), strict=True):
        assert list(y.mask) == [False, True, False]
        assert_same(y.compressed(), expected)
    results.i[0] = np.ma.masked
    assert not results.g.mask[0]
    assert not v.mask[0]


def test_masks_broadcast_and_combine():
    v, f = np.ma.array([[0.1], [0.5]], mask=[[1], [0]]), np.ma.array([1e3, 1e6], mask=[0, 1])
    y = MODEL.instance(area=[[[1]], [[2]]]).admittance(v, f)
    assert y.mask.tolist() == [[[True, True], [False, True]]] * 2
    assert y[0, 1, 0] == DIODE.admittance(0.5, 1e3)
    assert DIODE.limit(v, 0.0).limited.tolist() == [[None], [False]]
    assert DIODE.current(np.ma.masked).mask


@pytest.mark.parametrize("hidden", [-1.0, None])
def test_what_is_under_a_mask_is_never_an_error(hidden):
    v = dk.JunctionModel().instance().voltage(np.ma.array([hidden, 1e-3], mask=[1, 0]))
    assert v.count() == 1


def test_refusals():
    with pytest.raises(TypeError, match="out cannot keep masks"):
        DIODE.current(np.ma.array([0.5]), out=np.empty(1))
    with pytest.raises(TypeError, match="not text"):
        DIODE.current(np.ma.array(["0.5"]))


def test_no_host_is_imported_until_it_is_used():
    script = (
        "import sys, diodekern as dk, diodekern.adapters\n"
        "dk.JunctionModel().instance().evaluate([0.5])\n"
        "print({'xarray', 'pandas', 'dask', 'jax', 'numba', 'scipy'} & set(sys.modules))"
    )
    assert python("-c", script) == "set()\n"


def test_a_jax_that_is_too_old_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "jax", SimpleNamespace(__version__="0.4.35"))
    with pytest.raises(ImportError, match=r"newer jax than 0\.4\.35.*\[jax\]"):
        import_extra("jax", "jax")


def test_a_missing_host_is_named_with_its_extra():
    script = (
        "import importlib, sys\n"
        "for name in 'numba', 'jax', 'circulax', 'respice', 'skrf':\n"
        "    sys.modules[name] = None\n"
        "    try:\n"
        "        importlib.import_module('diodekern.adapters.' + name)\n"
        "    except ImportError as error:\n"
        "        print(error)"
    )
    lines = python("-c", script).splitlines()
    for line, extra in zip(lines, ["numba", "jax", "circulax", "respice", "rf"], strict=True):
        assert f"[{extra}]" in line
