"""A library builds a part when it is asked for, and the part is as if all had been built."""

import pickle
import random
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

import diodekern as dk
from diodekern._cli import main
from diodekern.spice import _files, _outline, _poll, _scopes
from diodekern.spice._card_syntax import Card
from diodekern.spice._logical_lines import split_statements

MANY = ".param k=2\n" + "".join(
    f"* part {n}\n.model D{n} D(IS={n + 1}p\n+ N={{k}})\n"
    f".subckt S{n} a c\nd1 a c own\nd2 c a D{n}\n.model own ako:D{n} (RS=1)\n.ends\n.end\n"
    for n in range(200)
)
# Lines that bear on one another in every way that the reader knows.
LINES = """.ends|.subckt a 1 2|.subckt A.b 1 2 params: w=1|.subckt q=1 a 1 2|.model a d(is=1p)
|.model A d n=2|.model a#2 d|.model a.1 nmos level=54 lmax=1|.model b ako:a d(n=1.5)|.model|+ a d
|.model "c" d|.model a(x) d|.model e d iave=1|.model f d level=3 tlevc=2|.model h d is={w}|is=3p
|n=2 )|+ vp=1|.control|.endc|.if (w>1)|.else|.endif|.param w=2|.param 3 x y=1|.option zork|.end
|.global 2|.inc nope|.includes x|.lib s|.endl|* diodekern: dialect=ngspice|so .model z d(is=1p)
|see .subckt y 1 2|* .model y d|d1 1 2 a|D1 1 2 nope|x1 1 2 b|r1 1 2 1k \\
|$CDNENCSTART\n$CDNENCFINISH
|.subckt b 1 2\nd1 1 2 a\n.ends|.subckt c 1 2\nd1 1 2 a\n@\n.model a d oops=1\n.ends"""
LINES = [line.strip() for line in LINES.split("|")]


@pytest.fixture
def work(monkeypatch):
    """Record the names of the cards that are built, and the statements that are split."""
    built, split = [], []
    build = _scopes.build_model

    def building(chain, *more):
        built.append(chain[0].card.name)
        return build(chain, *more)

    def splitting(*arguments):
        split.extend(statements := split_statements(*arguments))
        return statements

    monkeypatch.setattr(_scopes, "build_model", building)
    monkeypatch.setattr(_outline, "split_statements", splitting)
    monkeypatch.setattr(_poll, "split_statements", splitting)
    return built, split


@pytest.mark.parametrize(("name", "cards"), [("d7", {"D7"}), ("s7", {"D7", "own"})])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_one_part_builds_only_what_it_needs(read, work, name, cards, line_end):
    built, split = work
    library = read(MANY.replace("\n", line_end))
    assert not built
    assert library.instance(name).terminal(0.5).i > 0
    assert "nope" not in library.models
    assert library.models.get("nope") is None
    assert set(built) == cards
    assert len(split) <= 8
    assert len(library.models) == 400


@pytest.mark.parametrize("command", ["show D7", "show S7", "sweep D7 --from 0 --to 1"])
def test_so_does_a_command(read, tmp_path, work, command, capsys):
    read(MANY)
    verb, *rest = command.split()
    assert main([verb, str(tmp_path / "main.lib"), *rest]) == 0
    assert capsys.readouterr().out
    assert set(work[0]) <= {"D7", "own"}


def test_a_name_gives_one_object_before_and_after_the_rest_is_built(read):
    library = read(MANY)
    model, subcircuit = library.models["d7"], library.subcircuits["s7"]
    assert dict(library.models)["D7"] is model is library.models["d7"]
    assert dict(library.subcircuits)["S7"] is subcircuit


def test_the_file_may_vanish(read, tmp_path):
    library = read(".inc b.lib", {"b.lib": MANY + ".model bad d n=-1"})
    (tmp_path / "b.lib").unlink()
    assert library.models["d7"]["IS"] == 8e-12
    assert [(problem.line, problem.name) for problem in library.problems] == [(1802, "bad")]


def test_a_pickle_holds_what_was_never_asked_for(read):
    library = read(MANY)
    copy, models = pickle.loads(pickle.dumps((library, library.models)))
    assert copy.models["s9.own"]["IS"] == models["s9.own"]["IS"] == 10e-12


def test_threads_are_handed_the_same_objects(read):
    library = read(MANY)

    def look(seed):
        numbers = random.Random(seed).sample(range(200), 200)
        found = {n: library.models[f"s{n}.own"] for n in numbers[: 50 * seed]}
        assert not library.problems
        return {n: library.models[f"s{n}.own"] for n in numbers} | found

    with ThreadPoolExecutor(4) as pool:
        first, *others = pool.map(look, range(4))
    assert all(found[n] is first[n] for found in others for n in first)


def test_comments_do_not_count_towards_the_size_limit(read, monkeypatch):
    monkeypatch.setattr(_files, "MOST_TEXT", 1000)
    assert list(read(".model a d\n" + "* comment\n" * 200).models) == ["a"]


def used(library, name):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = repr(library.instance(name)), library.models.get(name)
        except dk.ParameterError as error:
            result = str(error)
    return result, [str(warning.message) for warning in caught]


@pytest.mark.parametrize("seed", range(150))
def test_a_part_alone_is_as_when_every_line_is_split_and_surveyed(read, monkeypatch, seed):
    rng = random.Random(seed)
    text = "\n".join(rng.choices(LINES, k=rng.randint(3, 25)))
    with monkeypatch.context() as patch:
        patch.setattr(_outline, "_role", lambda keyword: "x")  # so that nothing is shelved
        whole = read(text)
    names = [*whole.models, *whole.subcircuits]
    for name in names:
        assert used(read(text), name) == used(whole, name)
    library = read(text)
    assert library.problems == whole.problems
    assert [*library.models, *library.subcircuits] == names


def test_a_cards_pattern_votes_as_the_card_does():
    rng = random.Random(0)
    fields = (
        "is=1p N=1.5 Iave=1 mfg=On-Semi level=3 level=2 tlevc=2 ikr={a*2} isr=1e-9 php=1 nbvl=2"
    )
    noise = [
        *" \n=(),;${}'\"*+\\/-[\xb5\xa0",
        "\n+ ",
        "\n* c\n+",
        " //",
        " vp 1",
        "\nr1 a\n",
        " ako:b ",
    ]
    for _ in range(4000):
        text = rng.choice([" d(", " D ", " npn(", " ako:b d ", " AKO: b ("])
        text += " ".join(rng.sample(fields.split(), rng.randint(0, 4))) + rng.choice(["", ")"])
        for _ in range(rng.randint(0, 3)):
            k = rng.randint(0, len(text))
            text = text[:k] + rng.choice(noise) + text[k:]
        text = ".model a" + text
        card = Card(split_statements(text, "", 1, [])[0])
        assert _poll._poll([text]) == Counter(_poll._ballots_of([card])), text
