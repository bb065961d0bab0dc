"""An assembly in numba and in JAX."""

import re

import ngspice
import numpy as np
import pytest
from circuits.common import Host
from samples import DIODES, EXAMPLES, assert_same, python, timed_assembly
from support import assert_close, corpus, module

import diodekern as dk

numba, jax = module("numba"), module("jax")
module("diodekern.adapters.numba")
jax.config.update("jax_enable_x64", True)
stamp_in_jax = module("diodekern.adapters.jax").stamp


@numba.njit(nogil=True)
def call(stamp, x, time):
    return stamp(x, time)


def test_numba_stamps_what_python_does(tmp_path):
    assembly, x = timed_assembly(tmp_path)
    expected = Host(assembly, limit=True)
    arrays = expected(x, 2)
    for given in x, np.repeat(x, 2)[::2]:
        host = Host(assembly, limit=True)
        assert call(host.stamp, given, 2) == expected.limited > 0
        assert_same(host.g, arrays[2]), assert_same(host.q, arrays[1])
    with pytest.raises(ValueError, match="as long as the vectors"):
        call(host.stamp, x[:-1], 0.0)


def test_a_diodes_own_stamper_needs_no_time():
    f = np.zeros(1)
    stamp = DIODES["pspice"].stamper(0, -1, current=f)
    assert numba.njit(lambda stamp, x: stamp(x))(stamp, np.array([1])) == 0
    assert f[0] == DIODES["pspice"].terminal(1.0).i


def test_the_example_runs_a_vendors_part_as_ngspice_does(tmp_path):
    script, library = EXAMPLES / "numba_supply.py", corpus("hard/scs205kg.lib")
    assert len(script.read_text().splitlines()) < 60
    # ngspice needs its PSpice mode for TEMP, so it is given the part at a fixed one.
    part = re.sub(r"(?i)\bTEMP\b", "27", library.read_text())
    part = re.sub(r"\*\*-0.4987", "**(-0.4987)", part)
    deck = "v1 s 0 sin(0 10 1k)\nr1 s a 5\nx1 a b scs205kg\nc1 b 0 10u\nr2 b 0 220\n"
    _, theirs = ngspice.run(f"{deck}{part}\n.options reltol=1e-5", "tran 0.2u 3m 0 0.2u", ["v(b)"])
    printed = python(script, library, "scs205kg", NUMBA_CACHE_DIR=str(tmp_path))
    assert abs(float(printed.split()[1]) - theirs.max()) < 2e-3


def test_jax_has_the_stampers_values_and_slopes(tmp_path):
    assembly, x = timed_assembly(tmp_path)
    x, host = x / 5, Host(assembly)
    f, q, g, c = host(x, 2.0)
    for transform, expected in (lambda fn: fn, (f, q)), (jax.jacfwd, (g, c)), (jax.jacrev, (g, c)):
        found = jax.jit(transform(lambda x: stamp_in_jax(assembly, x, 2.0)))(x)
        for ours, theirs in zip(found, expected, strict=True):
            assert_close(ours, theirs, 1e-13, atol=1e-15 * abs(theirs).max())
    by_time = jax.jacfwd(lambda t: stamp_in_jax(assembly, x, t)[0])(2.0)
    assert_close(by_time, host(x, 3.0)[0] - f, 1e-7, atol=1e-12)

    points = np.array([x, x / 2])
    batch = jax.vmap(lambda x, t: stamp_in_jax(assembly, x, t)[0])(points, np.array([2.0, 1.0]))
    assert_close(batch, [f, host(x / 2, 1.0)[0]], 1e-12, atol=1e-15)
    with pytest.raises(ValueError, match=f"the assembly has {assembly.size} unknowns"):
        stamp_in_jax(assembly, x[1:])


def test_jax_differentiates_through_a_hosts_newton_steps():
    diode = dk.JunctionModel(RS=3).instance()
    assembly = dk.Assembly([(diode, 0, -1)], nodes=1)

    def voltage(current):
        def residual(x):
            return stamp_in_jax(assembly, x)[0].at[0].add(-current)

        x = jax.numpy.asarray(assembly.solve(current=[-1.1e-3]))
        for _ in range(6):
            x -= jax.numpy.linalg.solve(jax.jacfwd(residual)(x), residual(x))
        return x[0]

    assert_close(jax.grad(voltage)(1e-3), 1 / diode.terminal(diode.voltage(1e-3)).g, 1e-10)
