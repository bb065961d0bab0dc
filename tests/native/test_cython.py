import importlib.util
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest
from circuits.common import Host
from samples import BANK, BIASES, DIODES, EXAMPLES, MODEL, assert_same, python, timed_assembly
from support import ROOT, assert_close, module, program

import diodekern as dk

SUFFIX = sysconfig.get_config_var("EXT_SUFFIX")


def load(path):
    spec = importlib.util.spec_from_file_location(path.name.partition(".")[0], path)
    loaded = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(loaded)
    return loaded


@pytest.fixture(scope="module")
def load_line(tmp_path_factory):
    module("Cython"), module("setuptools"), program("cc")
    folder = shutil.copytree(EXAMPLES / "cython", tmp_path_factory.mktemp("build") / "cython")
    python("setup.py", "build_ext", "--inplace", cwd=folder, CFLAGS="-O0 -g0")
    return load(folder / f"load_line{SUFFIX}")


@pytest.mark.parametrize("diode", [*DIODES.values(), BANK], ids=[*DIODES, "bank"])
def test_arrays_are_the_diodes_own(load_line, diode):
    assert_same(load_line.evaluate(diode, BIASES), diode.evaluate(BIASES))


def test_points_of_a_bank(load_line):
    v = load_line.operating_points(BANK, 5.0, 1e3)
    assert_close(BANK.current(v), (5 - v) / 1e3, rtol=1e-12)


def test_misuse_raises(load_line):
    with pytest.raises(TypeError, match=r"model\.instance\(\) gives, not JunctionModel"):
        load_line.evaluate(MODEL, BIASES)
    with pytest.raises(ValueError, match="more voltages"):
        load_line.evaluate(MODEL.instance(area=[1, 2]), BIASES)


def test_the_examples_script(load_line):
    assert "27 C  0.6928" in python("run.py", cwd=Path(load_line.__file__).parent)


def plain_c_extension(folder, old="", new=""):
    """Build table_user.c against a copy of the installed headers, with one edit."""
    include = shutil.copytree(dk.get_include(), folder / "include")
    header = include / "diodekern_python.h"
    assert old in header.read_text()
    header.write_text(header.read_text().replace(old, new))
    target = folder / f"table_user{SUFFIX}"
    link = sysconfig.get_config_var("LDSHARED").split()[1:]
    flags = [
        "-std=c11",
        "-Wall",
        "-Werror",
        "-fPIC",
        f"-I{include}",
        f"-I{sysconfig.get_path('include')}",
    ]
    source = ROOT / "tests" / "native" / "table_user.c"
    subprocess.run([program("cc"), *link, *flags, source, "-o", target], check=True)
    return load(target)


def test_plain_c_reaches_every_entry_of_the_table(tmp_path):
    diode = dk.JunctionModel(IS=1e-12, RS=2, TT=1e-9, dialect="pspice").instance()
    expected = (dk.backend(), 1, diode.evaluate(0.7).q, diode.evaluate(0.7).c, *diode.terminal(0.7))
    expected += (diode.voltage(0.7), diode.limit(5.0, 0.7).v)
    expected += (2.0, diode.critical_voltage, diode.noise(0.7, 1e3).total)
    assert plain_c_extension(tmp_path).everything(diode) == (expected, expected)


def test_c_and_cython_stamp_what_python_does(tmp_path, load_line):
    assembly, x = timed_assembly(tmp_path)
    expected, extension = Host(assembly, limit=True), plain_c_extension(tmp_path)
    arrays = expected(x, 2.0)
    for call in extension.stamp, load_line.stamp:
        host = Host(assembly, limit=True)
        assert call(host.stamp, x, 2.0) == expected.limited > 0
        for ours, theirs in zip((host.f, host.q, host.g, host.c), arrays, strict=True):
            assert_same(ours, theirs)
        with pytest.raises(TypeError, match=r"a stamper is needed.* not Assembly"):
            call(assembly, x, 0.0)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("#define DK_TABLE_VERSION 1", "#define DK_TABLE_VERSION 2"),
        ("} dk_table;", "void (*from_a_later_release)(void);\n} dk_table;"),
    ],
    ids=["version", "length"],
)
def test_a_mismatched_table_fails_at_import(tmp_path, old, new):
    with pytest.raises(ImportError, match=r"installed diodekern has version 1 .* compile it again"):
        plain_c_extension(tmp_path, old, new)
