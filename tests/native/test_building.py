"""A checkout refuses an extension that is stale, and a build refuses unsafe arithmetic."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, missing, module, program

import diodekern as dk


@pytest.fixture
def checkout(tmp_path):
    """The sources alone. They find the extension that this process uses."""
    built = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
    copy = shutil.copyfile  # the default calls CopyFile2, which wine lacks
    for folder in "diodekern", "csrc":
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=built, copy_function=copy)
    return tmp_path


def errors(folder, *arguments, **environment):
    path = {"PYTHONPATH": str(Path(dk.get_include()).parents[2])}
    options = {"cwd": folder, "env": os.environ | path | environment, "capture_output": True}
    return subprocess.run([sys.executable, *arguments], text=True, **options).stderr


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("diodekern/_cards/tables.py", '"XTI", 3.0', '"XTI", 2.0'),
        ("csrc/physics/powers.h", "0.005", "0.006"),
    ],
)
def test_a_stale_extension_is_refused(checkout, file, old, new):
    assert errors(checkout, "-B", "-c", "import diodekern") == ""
    source = checkout / file
    source.write_text(source.read_text("utf-8").replace(old, new), "utf-8")
    last = errors(checkout, "-B", "-c", "import diodekern").splitlines()[-1]
    assert last.startswith("ImportError")
    assert "build again" in last


UNSAFE = ["-ffast-math", "-ffinite-math-only", "-funsafe-math-optimizations", "-freciprocal-math"]


@pytest.mark.parametrize("flag", UNSAFE)
def test_the_header_refuses_unsafe_flags(flag):
    if sys.platform != "linux":
        pytest.skip("elsewhere gcc may be clang, whose flags only setup.py can see")
    command = [program("gcc"), flag, "-fsyntax-only", ROOT / "csrc" / "simd" / "compiler.h"]
    assert "IEEE arithmetic" in subprocess.run(command, capture_output=True, text=True).stderr


@pytest.mark.skipif(os.name != "posix", reason="MSVC ignores CFLAGS")
def test_the_build_refuses_them_for_any_compiler(tmp_path):
    module("Cython")
    if int(module("setuptools").__version__.split(".")[0]) < 77:
        missing("setuptools is older than the build needs")
    script = (
        "import runpy, setuptools, Cython.Build\n"
        "Cython.Build.cythonize = lambda extensions, **_: extensions\n"
        "runpy.run_path('setup.py')"
    )
    where = ["build_ext", "-b", tmp_path, "-t", tmp_path]
    message = errors(ROOT, "-c", script, *where, CFLAGS="-O2 -fassociative-math")
    assert "build it without -fassociative-math" in message


def test_workers_go_on_after_the_main_thread_ends(tmp_path):
    script = """
import sys, threading, numpy as np, diodekern as dk
diode, v = dk.JunctionModel().instance(), np.linspace(0, 0.7, 600_000)
def late():
    threading.main_thread().join()
    print(np.array_equal(diode.current(v, workers=2), diode.current(v)), file=sys.stderr)
threading.Thread(target=late).start()
"""
    assert errors(tmp_path, "-c", script).strip() == "True"
