"""Touchstone files, the pi network, and Cp and Rp."""

import pickle

import numpy as np
import pytest
from support import assert_close, corpus, module

from diodekern import ModelWarning
from diodekern.extract import parallel_rc, pi_network, read_touchstone, series_rc

F = np.array([1e8, 1e9, 2e10])
JW = 2j * np.pi * F


def test_pi_network_of_a_circuit_built_by_scikit_rf():
    skrf = module("skrf")
    line = skrf.media.DefinedGammaZ0(skrf.Frequency.from_f(F, unit="Hz"), z0=75)
    anode = line.shunt(line.resistor(33.0) ** line.capacitor(8e-15) ** line.short())
    cathode = line.shunt(line.resistor(17.0) ** line.capacitor(1e-14) ** line.short())
    circuit = anode ** line.resistor(4.0) ** line.inductor(1e-9) ** cathode
    pi = pi_network(circuit.s, 75)
    assert_close(pi.anode, 33 + 1 / (JW * 8e-15), 1e-7)
    assert_close(pi.cathode, 17 + 1 / (JW * 1e-14), 1e-7)
    assert_close(pi.series, 4 + JW * 1e-9, 1e-9)


def test_pairs():
    assert_close(series_rc(4 + 1 / (JW * 8e-14), F), [[4] * 3, [8e-14] * 3], 1e-14)
    assert_close(parallel_rc(1 / (1e-4 + JW * 8e-14), F), [[1e4] * 3, [8e-14] * 3], 1e-13)
    assert series_rc(4 + 1j, 1e9).c < 0
    assert parallel_rc(-1j, 1e9).r == np.inf
    with pytest.raises(ValueError, match="above 0 Hz"):
        parallel_rc(1j, 0)


def test_a_lone_series_element_has_open_pads():
    pi = pi_network([[0.5, 0.5], [0.5, 0.5]])
    assert_close(pi.series, 100, 1e-14)
    assert abs(pi.anode) > 1e15
    with pytest.raises(ValueError, match="two-port"):
        pi_network([[0.5]])
    with pytest.raises(ValueError, match="short"):
        pi_network([[0, 1], [1, 0]])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_touchstone(tmp_path, encoding):
    module("skrf")
    text = "! 25 °C\r\n# MHz S RI R 75\r\n100 .1 .2 .3 .4 .5 .6 .7 .8\r\n"
    (tmp_path / "D.S2P").write_bytes(text.encode(encoding))
    f, s, z0 = read_touchstone(tmp_path / "D.S2P")
    assert (list(f), z0) == ([1e8], 75)
    assert_close(s, [[[0.1 + 0.2j, 0.5 + 0.6j], [0.3 + 0.4j, 0.7 + 0.8j]]], 1e-15)


@pytest.fixture
def read(tmp_path):
    module("skrf")

    def read(text, name="d.s1p"):
        (tmp_path / name).write_text(text)
        return read_touchstone(tmp_path / name)

    return read


@pytest.mark.parametrize(
    ("text", "s"),
    [
        ("# MHz Y RI R 50\n100 3 0", -0.5),
        ("# MHz Z RI R 75\n100 3 0", 0.5),
        ("# MHz RI\n100 0.5 0", 0.5),
        ("#R 50 ri MHZ ! in any order\n100 0.5 0", 0.5),
        ("[Version] 2.0\n# MHz Y RI R 50\n[Number of Ports] 1\n[Number of Frequencies] 1\n"
         "[Network Data]\n100 0.06 0\n[End]", -0.5),
    ],
)  # fmt: skip
def test_option_lines(read, text, s):
    network = read(text)
    assert_close([network.f[0], network.s[0, 0, 0]], [1e8, s], 1e-9)


def test_rows_out_of_order_or_of_another_width(read):
    row = " .1 0 .2 0 .2 0 .1 0\n"
    with pytest.warns(ModelWarning, match="do not rise"):
        assert list(read(f"# Hz S RI\n3{row}2{row}1{row}", "d.s2p").f) == [1, 2, 3]
    assert list(read(f"# Hz S RI\n2{row}3{row}1 2 .5 10 .4\n", "d.s2p").f) == [2, 3]  # noise
    with pytest.warns(ModelWarning, match="those of a 1-port"):
        assert read("# Hz S RI\n1 .1 0\n2 .2 0\n3 .3 0\n", "d.s2p").s.shape == (3, 1, 1)
    with pytest.raises(ValueError, match="row 2 has 3 values"):
        read(f"# Hz S RI\n1{row}2 .1 0\n", "d.s2p")


def version_2(keywords, data, options="GHz S RI R 50"):
    head = f"[Version] 2.0\n# {options}\n[Number of Ports] 2\n{keywords}"
    return f"{head}\n[Network Data]\n{data}\n[End]"


@pytest.mark.parametrize("order", ["21_12", "12_21"])
@pytest.mark.parametrize("shape", ["Lower", "Upper", "Full"])
def test_version_2_matrices(read, order, shape):
    keywords = f"[Two-Port Data Order] {order}\n[Matrix Format] {shape}\n[Reference]\n75\n75\n"
    keywords += "[Begin Information]\n[Maker] 3 4\nany text\n[End Information]"
    row = "1 .1 0 .2 0\n.3 0 .4 0" if shape == "Full" else "1 0.1 0\n0.2 0 0.4 0"
    _, s, z0 = read(version_2(keywords, row + "\n[Noise Data]\n1 2 .5 10 .4"), "d.ts")
    s12, s21 = (0.2, 0.2) if shape != "Full" else (0.3, 0.2) if order == "21_12" else (0.2, 0.3)
    assert_close([*s.ravel(), z0], [0.1, s12, s21, 0.4, 75], 0)


def test_version_2_rows_are_counted_and_sorted(read):
    row, order = " .1 0 .2 0 .2 0 .1 0\n", "[Two-Port Data Order] 12_21\n"
    with pytest.warns(ModelWarning, match="do not rise"):
        assert list(read(version_2(order, f"2{row}1{row}"), "d.ts").f) == [1e9, 2e9]
    with pytest.warns(ModelWarning, match="has 1 rows, but .* is 2"):
        read(version_2(order + "[Number of Frequencies] 2", f"1{row}"), "d.ts")
    for keywords, data, cause in [
        (order, "1 .1 0 .2 0 .4 0\n" * 9, "row 1 does not have the 9"),
        (order, f"1{row}2 .1 0", "row 2 does not have"),
        (order + "[Reference] 50 75", f"1{row}", "one real reference"),
        (order + "[Mixed-Mode Order] D1,2 C1,2", f"1{row}", "mixed-mode"),
        (order + "[Matrix Format] Diagonal", f"1{row}", "matrix format"),
    ]:
        with pytest.raises(ValueError, match=cause):
            read(version_2(keywords, data), "d.ts")


@pytest.mark.parametrize("is_normalised", [True, False])
@pytest.mark.parametrize("kind", "HGY")
def test_a_series_element_in_each_kind_of_parameter(read, kind, is_normalised):
    z = (30 - 40j) / (50 if is_normalised else 1)
    row = {"H": [z, -1, 1, 0], "G": [0, 1, -1, z], "Y": [1 / z, -1 / z, -1 / z, 1 / z]}[kind]
    data, options = "1 " + " ".join(f"{x.real} {x.imag}" for x in row), f"GHz {kind} RI R 50 50"
    text = version_2("[Two-Port Data Order] 21_12", data, options)
    network = read(f"# {options}\n{data}" if is_normalised else text, f"d.{kind}2p")
    assert_close(network.s[0], np.array([[30 - 40j, 100], [100, 30 - 40j]]) / (130 - 40j), 1e-14)


def test_a_one_path_analyser(read):
    z = 2 + 1 / (JW[1] * 2e-12)
    s11, s21 = z / (z + 100), 100 / (z + 100)
    text = f"# GHz S RI\n1 {s11.real} {s11.imag} {s21.real} {s21.imag} 0 0 0 0\n"
    with pytest.warns(ModelWarning, match="one-path"):
        assert_close(pi_network(read(text, "d.s2p").s).series, z, 1e-9)
    with pytest.warns(ModelWarning, match="one-path"):
        assert_close(pi_network([[s11, 0], [s21, 0]]).series, z, 1e-9)


@pytest.mark.parametrize(
    "data", [b"", b"# Hz S RI\n1 .1\n", b"# Hz S RI\n1 nan 0\n", b"#\n1 x y\n", pickle.dumps([1])]
)
def test_bad_touchstone(tmp_path, data):
    module("skrf")
    (tmp_path / "d.s1p").write_bytes(data)
    with pytest.raises(ValueError, match=r"d\.s1p: "):
        read_touchstone(tmp_path / "d.s1p")


@pytest.mark.parametrize("name", ["SMS7630_ONEPORT.s1p", "SMS7630_SERIES.s2p"])
def test_real_files(name):
    skrf = module("skrf")
    path = corpus("measured") / name
    network = read_touchstone(path)
    assert_close(network.f[[0, -1]], [1e7, 6e9], 1e-15)
    if name.endswith("2p"):
        y = skrf.network.s2y(network.s, 50)
        assert_close(pi_network(network.s).series, -2 / (y[:, 0, 1] + y[:, 1, 0]), 1e-9)
    else:
        assert_close(20 * np.log10(abs(network.s[0, 0, 0])), -0.762986233616606, 1e-12)
