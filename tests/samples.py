"""Diodes that every route is compared on, and a way to run the examples."""

import os
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
from support import ROOT

import diodekern as dk

EXAMPLES = ROOT / "examples" / "hosts"
CARD = {"IS": 2.7e-9, "N": 1.8, "RS": 0.6, "IKF": 0.04, "CJO": 4e-12, "TT": 1e-8, "BV": 6.0}
MODEL = dk.JunctionModel(CARD, dialect="pspice")
DIODES = {
    "hspice": dk.JunctionModel(CARD, JSW=1e-12, CJP=1e-13).instance(area=2, pj=3, temp=60),
    "pspice": MODEL.instance(),
    "ngspice": dk.JunctionModel(CARD, dialect="ngspice").instance(m=3),
    "fowler-nordheim": dk.FowlerNordheimModel(TOX=20).instance(w=1e-6, l=1e-6),
    "mos": dk.MosDiodeModel().instance(area=1e-10, perimeter=4e-5),
    "ideal": dk.IdealDiodeModel(RON=0.5, VFWD=0.6).instance(),
    "ngspice46": dk.JunctionModel(CARD, ISR=1e-9, dialect="ngspice46").instance(),
    "tabulated": MODEL.instance().tabulate(-6.5, 0.7, 1e-5),
}
BIASES = np.linspace(-7, 1, 41)
BANK = MODEL.replace(N=np.linspace(1, 2, 41)).instance(temp=np.linspace(-40, 125, 41))


def assert_same(actual, expected):
    """Every route runs the same machine code, so the numbers are equal to the last bit."""
    assert not np.isnan(expected).any()
    np.testing.assert_array_equal(np.asarray(actual), np.asarray(expected), strict=True)


def python(*arguments, cwd=None, **environment):
    """Run another interpreter that finds this very diodekern, and return what it prints."""
    path = [str(Path(dk.get_include()).parents[2]), os.environ.get("PYTHONPATH", "")]
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=cwd,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, path))} | environment,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def example(name, capsys):
    """Run an example in this process, which has imported its host already."""
    runpy.run_path(str(EXAMPLES / name), run_name="__main__")
    return capsys.readouterr().out


def timed_assembly(folder):
    """Return an assembly with a bank, laws, a table, heat, VP and the time, and a distant x."""
    clock = ".subckt clock a k\nb1 a k i=time*table(v(a,k),0,0,9,1m)\n.ends\n"
    (folder / "parts.lib").write_text((ROOT / "examples" / "supply.lib").read_text() + clock)
    parts = dk.read_library(folder / "parts.lib", dialect="ngspice").subcircuits
    lagging = dk.JunctionModel(CARD, VP=0.3, RTH0=40, dialect="ngspice46").instance(area=[1, 2])
    placed = [(parts[name], 0, 1) for name in ("power", "zener", "clock")]
    placed += [
        (lagging, 1, -1, 2),
        (DIODES["tabulated"], 0, -1),
        (MODEL.instance(temp=[0, 50]), 1, 0),
    ]
    assembly = dk.Assembly(placed, nodes=3)
    return assembly, np.random.default_rng(5).uniform(0, 3, assembly.size)
