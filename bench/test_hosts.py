"""What one call costs from Cython and from numba, and what the diode costs circulax.

The per-call peer is Shockley's law written inline, which does the same work as the simple card and
far less than the 1N4148. circulax may need an environment of its own; there, use `-k circulax`.
"""

import importlib.machinery
import importlib.util
import math
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, assert_close, module

import diodekern as dk

V = np.random.default_rng(0).uniform(-5, 0.9, 10_000)
IS, TT = 1e-14, 1e-8
SIMPLE = dk.JunctionModel(IS=IS, TT=TT, dialect="pspice").instance()
A = IS / SIMPLE.evaluate(0.0).g  # N*k*T/q [V]


def diode_named(name):
    if name == "simple card":
        return SIMPLE
    model = dk.read_library(ROOT / "examples" / "1n4148.lib", dialect="pspice").models["D1N4148"]
    return model.instance(temp=np.linspace(0, 100, len(V)) if "bank" in name else 27)


CASES = pytest.mark.parametrize("name", ["simple card", "1N4148", "bank of 1N4148"])


def run_race(race, host, name, ours, inline):
    diode = diode_named(name)
    assert_close(ours(diode, V), np.sum(diode.evaluate(V)), rtol=1e-12)
    assert_close(inline(IS, A, TT, V), np.sum(SIMPLE.evaluate(V)), rtol=1e-12)
    race(
        f"one point a call from {host}: {name}",
        lambda: ours(diode, V),
        {"Shockley's law inline": lambda: inline(IS, A, TT, V)},
        points=len(V),
    )


@pytest.fixture(scope="module")
def per_call(tmp_path_factory):
    module("Cython"), module("setuptools")
    folder = tmp_path_factory.mktemp("per_call")
    shutil.copy(Path(__file__).with_name("per_call.pyx"), folder)
    script = (
        "import sys; from setuptools import setup; from Cython.Build import cythonize\n"
        "modules = cythonize('per_call.pyx', include_path=[sys.argv[1]])\n"
        "setup(ext_modules=modules, script_args=['-q', 'build_ext', '-i', '-I', sys.argv[2]])"
    )
    include = dk.get_include()
    command = [sys.executable, "-c", script, Path(include).parents[2], include]
    subprocess.run(command, cwd=folder, check=True)
    spec = importlib.machinery.PathFinder.find_spec("per_call", [str(folder)])
    built = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(built)
    return built


@CASES
def test_a_call_from_cython(race, per_call, name):
    run_race(race, "Cython", name, per_call.ours, per_call.inline)


@pytest.fixture(scope="module")
def jitted():
    numba = module("numba")
    module("diodekern.adapters.numba")

    @numba.njit
    def ours(diodes, v):
        total, step = 0.0, int(diodes.size > 1)
        for k in range(len(v)):
            i, g, q, c = diodes[k * step].evaluate(v[k])
            total += i + g + q + c
        return total

    @numba.njit
    def inline(saturation, a, tt, v):
        total = 0.0
        for k in range(len(v)):
            e = saturation * math.exp(v[k] / a)
            total += (1 + tt) * (e - saturation + e / a)
        return total

    return ours, inline


@CASES
def test_a_call_from_numba(race, jitted, name):
    run_race(race, "numba", name, *jitted)


@pytest.mark.parametrize(
    ("name", "solver"),
    [
        *(("the same law", solver) for solver in ("dense", "klu", "default")),
        ("the same law, with settings", "dense"),
        ("1N4148", "dense"),
    ],
)
def test_circulax_rectifier(race, name, solver):
    """2000 fixed steps, compiled beforehand. The 1N4148 has RS, so it adds an unknown.

    The default solver of circulax 0.1.7 leaks memory at each step. The page faults that follow
    double a run's time, and do not fall on both entrants alike.
    """
    host = module("adapters.in_circulax")
    component = module("diodekern.adapters.circulax").component
    circuit = module("adapters.circuits").circuit("smoothing")
    diode = diode_named(name) if name == "1N4148" else circuit.model
    settings = {"area": 1.0, "temp": 27.0} if "settings" in name else {}
    own = host.build(circuit, host.electronic.Diode, {"Is": IS, "Vt": A}, backend=solver)
    _, theirs = host.transient(own, 2000)
    _, ours = host.transient(
        host.build(circuit, component(diode, **settings), backend=solver), 2000
    )
    assert_close(ours(), theirs(), rtol=0, atol=0.3 if name == "1N4148" else 1e-3)
    title = f"circulax's rectifier, {solver} solver: {name}"
    race(title, ours, {"circulax's own Diode": theirs})
