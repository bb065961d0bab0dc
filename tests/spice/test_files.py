"""Encodings, includes, sections and limits."""

import os

import pytest

import diodekern as dk
from diodekern.spice import _files

TEXT = "* 25 \xb0C\n.subckt z a k\nd1 a k y\n.model y d n=2\n.ends\n.model x d(is=3\xb5\n+ oops=1)"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding",
    ["cp1252", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be"],
)
def test_any_encoding_and_line_end(read, encoding, line_end):
    library = read((TEXT + "\n\x1a").replace("\n", line_end).encode(encoding))
    assert library.models["x"]["IS"] == 3e-6
    assert library.models["z.y"]["N"] == 2
    assert [problem.line for problem in library.problems] == [7]


def test_any_letter_case(read):
    assert list(read(TEXT.upper()).models.values()) == list(read(TEXT).models.values())


def test_includes_are_found_as_on_windows(read, monkeypatch, tmp_path):
    monkeypatch.setenv("KIT", str(tmp_path / "Sub"))
    library = read(
        '.include "sub\\My Parts.LIB"\n.lib d.lib\n.inc $KIT/e.lib $ note\n.inc C:\\far\\f.lib',
        {
            "Sub/my parts.lib": ".model a d\n.inc b.lib\n.inc c.lib\n.end",
            "Sub/b.lib": ".model b d",
            "c.lib": ".model c d".encode("utf-16"),
            "d.lib": ".model d d",
            "Sub/e.lib": ".model e d",
            "f.lib": ".model f d",
        },
    )
    assert list(library.models) == list("abcdef")
    [problem] = library.problems
    assert problem.line == 4
    assert "f.lib is read" in problem.cause


def test_a_bad_include_costs_nothing_else(read, tmp_path):
    (tmp_path / "folder").mkdir()
    text = ".inc gone.lib\n.inc folder\n.inc\n.lib b.lib ff\n.inc b.lib\n.model a d"
    library = read(text, {"b.lib": ".model b d\n.inc main.lib"})
    assert list(library.models) == ["b", "a"]
    causes = [(os.path.basename(p.file), p.line, p.cause) for p in library.problems]
    assert causes[:4] == [
        ("b.lib", 2, ".include is ignored: includes are circular: main.lib -> b.lib -> main.lib"),
        ("main.lib", 1, ".include is ignored: there is no file gone.lib"),
        ("main.lib", 2, ".include is ignored: there is no file folder"),
        ("main.lib", 3, ".include is ignored: it names no file"),
    ]
    assert "no section named ff" in causes[4][2]


def test_a_file_included_twice_is_no_problem(read):
    library = read(".inc b.lib\n.inc b.lib", {"b.lib": ".model b d\n.subckt s a k\n.ends"})
    assert (list(library.models), list(library.subcircuits), library.problems) == (["b"], ["s"], ())


CORNERS = """
.model outside d
.lib tt_1.8v
.param k=1
.lib 'main.lib' cards
.endl
.LIB fast
.param k=2
.lib "main.lib" CARDS
.ENDL fast
.lib cards
.model x d n={k}
.endl cards
.lib more
.model y d
.endl
"""


def test_sections(read):
    assert read(CORNERS, section="TT_1.8V").models["x"]["N"] == 1
    library = read(CORNERS, section=["fast", "more"])
    assert (list(library.models), library.models["x"]["N"]) == (["x", "y"], 2)
    assert library.sections == ("tt_1.8v", "fast", "cards", "more")
    with pytest.raises(dk.ParameterError, match="no section named fats; did you mean fast"):
        read(CORNERS, section="fats")


def test_corners_are_never_chosen_for_the_user(read):
    library = read(CORNERS)
    assert list(library.models) == ["outside"]
    assert "no section was chosen" in library.problems[0].cause
    assert read(".lib main.lib fast" + CORNERS).models["x"]["N"] == 2


def test_sections_that_only_wrap_parts_are_read(read):
    library = read(".lib a\n.model a d\n.endl\n.model c d\n.lib b\n.model b d\n.endl")
    assert (sorted(library.models), library.problems) == (["a", "b", "c"], ())


def test_a_file_that_cannot_be_opened_raises(tmp_path):
    with pytest.raises(FileNotFoundError):
        dk.read_library(tmp_path / "gone.lib")


@pytest.mark.parametrize("data", [b"", b"just words\n", bytes(range(256)) * 4])
def test_a_file_with_nothing_in_it_says_so(read, data):
    assert [p.cause for p in read(data).problems] == ["no diode card or subcircuit was found"]


def test_the_size_limit(read, monkeypatch):
    monkeypatch.setattr(_files, "MOST_BYTES", 1000)
    monkeypatch.setattr(_files, "MOST_TEXT", 1000)
    with pytest.raises(dk.ParameterError, match="MiB"):
        read("*" * 1001)
    with pytest.raises(dk.ParameterError, match="with its includes"):
        read(".inc b.lib\n" * 20, {"b.lib": ".model b d" + " n=1" * 20})
    library = read(".inc b.lib\n.model a d", {"b.lib": "*" * 1001})
    assert list(library.models) == ["a"]
    assert "MiB" in library.problems[0].cause


def test_includes_cannot_go_on_for_ever(read):
    library = read(".inc 0\n.model a d", {str(k): f".inc {k + 1}" for k in range(120)})
    assert "nested more than 100" in library.problems[0].cause
    with pytest.raises(dk.ParameterError, match="includes"):
        read(".inc 0", {str(k): f".inc {k + 1}\n" * 2 for k in range(50)} | {"50": ""})
    with pytest.raises(dk.ParameterError, match="nested more than 100"):
        read(".subckt s a k\n" * 200 + ".ends\n" * 200)
