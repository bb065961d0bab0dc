"""Vendors' and foundries' own files, against ngspice and against HSPICE's published output."""

import csv
import re
from functools import cache
from pathlib import Path

import ngspice
import numpy as np
import pytest
from support import assert_close, corpus

import diodekern as dk

pytestmark = pytest.mark.filterwarnings("ignore::diodekern.ModelWarning")

GF180 = "cards/gf180mcu/sm141064.ngspice"
IHP = "cards/ihp_sg13g2/ngspice/cornerDIO.lib"
# Between them, these sections reach every diode card of the kit.
GF180_SECTIONS = ["typical", "ff", "ss", "fs", "sf", "statistical", "diode_typical", "res_typical"]
GF180_DESIGN = {"sw_stat_global": 0, "mc_skew": 3}  # set in a file of their own
# What the kits' cards take from their corner or their subcircuit, to hand to ngspice with them.
PARAMS = ".param jsa=1 rsa=1 cja=1 cjswa=1 schottky_nbl1_is=1.28 schottky_nbl1_kf=1 tt=200n xds=0\n"
LEVEL_2, LEVEL_3 = (re.compile(rf"level *= *{k}", re.I) for k in (2, 3))
# Why ngspice 39 and we differ on a card that it takes without a message.
EXCEPTIONS = {
    "DI_SDM02U30CSP": "ngspice finds no solution: N is 6e-10",
    "DI_SDM02M30LP3": "ngspice finds no solution: RS is 4e-10 ohm at 100 V",
    "LED_GENERAL": "IS=1a is 1 A to ngspice",
    "nwp_3p3": "BV=0 is a breakdown at 0 V to ngspice",
}


@cache
def index():
    """Return a row for each diode card: its file, line and name, and ngspice's verdict on it."""
    with corpus("ngspice39.tsv").open(encoding="utf-8") as file:
        return [row | {"line": int(row["line"])} for row in csv.DictReader(file, delimiter="\t")]


@cache
def everything(dialect):
    """Return the models by file and line, and the problems.

    With a dialect, files are left out if ngspice takes none of their cards.
    """
    models, problems = {}, []
    for file in dict.fromkeys(r["file"] for r in index() if not dialect or r["default"] == "clean"):
        section = GF180_SECTIONS if file == GF180 else None
        if file.startswith(str(Path(IHP).parent)):
            if not file.endswith("diodes.lib"):
                continue
            file, section = IHP, "dio_tt"
        params = GF180_DESIGN if file == GF180 else {}
        library = dk.read_library(corpus(file), section=section, dialect=dialect, params=params)
        problems += library.problems
        for name, statement in library._inventory.survey().places.items():
            relative = Path(statement.file).relative_to(corpus()).as_posix()
            models.setdefault((relative, statement.lines[0]), library.models[name])
    return models, problems


def test_every_card_loads_or_has_a_cause():
    models, problems = everything(None)
    lost = [row["model"] for row in index() if (row["file"], row["line"]) not in models]
    assert len(index()) == 5997
    # IHP's card, in two versions, is meant only for a branch that its subcircuit's defaults skip.
    assert lost == ["dsubedgexds_mod"] * 2
    assert {(p.name, p.cause) for p in problems if p.cause.startswith("not read")} == {
        ("ddnwpsub.dsubedgexds_mod", "not read: BV: ln(0) has no finite value"),
        ("D", "not read: the card has no name"),  # and so it is not in the index
    }


def test_every_card_is_finite():
    v = np.array([[-1e6], [-100], [-3], [0], [0.3], [0.7], [3], [1e6]])
    for model in {m for m in everything(None)[0].values() if not m._bins}:
        # One card's RS is a formula that goes negative in the cold, and is refused there.
        size = {"w": model["WMIN"], "l": model["LMIN"]} if model.dialect == "bsim4" else {}
        diode = model.instance(temp=[27, 125] if model._formulas else [-40, 27, 125], **size)
        assert np.isfinite([*diode.evaluate(v), *diode.terminal(v)]).all(), model.name


def test_every_card_reads_back_from_its_own_text(tmp_path):
    assert all(model.to_card() for model in everything(None)[0].values())  # names can be written
    models = list(dict.fromkeys(m for m in everything(None)[0].values() if not m._bins))
    (tmp_path / "all.lib").write_text("".join(m.to_card(f"d{k}") for k, m in enumerate(models)))
    assert list(dk.read_library(tmp_path / "all.lib").models.values()) == models


def test_bsim3_cards_give_their_junctions():
    """MOSIS's reports hold them after pages of prose and tables."""
    files = sorted(corpus("cards/bsim3").iterdir())
    assert len(files) == 5
    for file in files:
        library, text = dk.read_library(file), file.read_text("ascii")
        assert not library.problems
        assert len(library.models) == len(re.findall(r"(?im)^\.model", text)) > 0
        given = [model["CJSW"] for model in library.models.values() if "CJSW" in model]
        assert given == [float(x) for x in re.findall(r"(?i)\bcjsw *= *(\S+)", text)]


@cache
def lines_of(file):
    data = corpus(file).read_bytes()
    return re.split("\r?\n", data.decode("utf-16-le" if data[1] == 0 else "latin-1"))


def vendors_text(row):
    """Return a card as it stands in its file, but named @, without using our reader."""
    first, *rest = lines_of(row["file"])[row["line"] - 1 :][:80]
    lines = [re.sub(r"(?i)\.model\s+\S+", ".model @", first.strip(), count=1)]
    for line in map(str.strip, rest):
        if line[:1] not in "+*":
            break
        lines += [line] if line[:1] == "+" else []
    return "\n".join(lines) + "\n"


def ngspice_points(cards, currents, temp, version):
    """Return the terminal v, the junction's v and i, by card: at its currents, and then at -1 V."""
    deck = f".options gmin=1e-12 reltol=1e-6 abstol=1e-9 itl1=300\n.temp {temp}\n{PARAMS}"
    vectors = []
    for k, card in enumerate(cards):
        size = "area=1e-9" if LEVEL_3.search(card) else ""  # the default is a square metre
        deck += card.replace("@", f"m{k}", 1)
        for n, source in enumerate(
            [*(f"i{{0}} 0 n{{0}} {i}" for i in currents[k]), "v{0} n{0} 0 -1"]
        ):
            at = f"{k}_{n}"
            deck += f"{source.format(at)}\nd{at} n{at} 0 m{k} {size}\n"
            vectors += [f"v(n{at})", f"@d{at}[vd]", f"@d{at}[id]"]
    # Without its fallbacks, ngspice fails at once where it would otherwise search for minutes.
    try:
        results = ngspice.run(deck, "set num_threads=1\noptran 1 0 0 0 0 0\nop", vectors, version)[
            1:
        ]
    except AssertionError:  # many diodes may never all settle in the same iteration
        if len(cards) == 1:
            pytest.fail(f"ngspice finds no solution for {cards[0]}")
        halves = slice(len(cards) // 2), slice(len(cards) // 2, None)
        return np.concatenate(
            [ngspice_points(cards[h], currents[h], temp, version) for h in halves]
        )
    return np.moveaxis(results.reshape(len(cards), -1, 3), 2, 1)


@pytest.mark.parametrize(("version", "temp"), [(39, 27), (39, 100), (46, 27), (46, 100)])
def test_cards_that_ngspice_takes_give_its_current(version, temp):
    models = everything(f"ngspice{version}")[0]
    rows = [row for row in index() if row["default"] == "clean"]
    distinct = {
        vendors_text(row): models[row["file"], row["line"]]
        for row in rows
        if row["model"] not in (*EXCEPTIONS, "dsubedgexds_mod")
        and not (version == 46 and LEVEL_2.search(vendors_text(row)))  # which 46 refuses
    }
    assert len(rows) == 2706
    pairs, floored = list(distinct.items()), []
    for start in range(0, len(pairs), 20):
        batch = pairs[start : start + 20]
        cards = [text for text, _ in batch]
        currents = [[1e-6, 1e-3, 0.1, -1e-2 if model["BV"] else 1e-2] for _, model in batch]
        results = ngspice_points(cards, currents, temp, version)
        for (_, model), (v, vj, i) in zip(batch, results, strict=True):
            area = 1e-9 if model["LEVEL"] == 3 else None
            diode = model.instance(area=area, temp=temp, gmin=1e-12, reltol=1e-6)
            if model["ISR"] and diode.effective["VJ"] == 0.01:  # ngspice lets it go below zero
                floored.append(model.name)
                continue
            # ngspice takes 1 from exp(x), which costs it a few roundings of IS.
            noise = 1e-15 * diode.effective["IS"]
            assert_close(diode.current(vj), i, 1e-10, noise)
            rs = diode.series_resistance
            assert_close(vj + i * rs, v, 1e-6, 1e3 * noise * rs)
    assert len(floored) == (2 if temp == 100 else 0)


def test_ltspices_library_read_as_ngspice_46_gives_its_current():
    """ngspice refuses the notes on these cards, so it gets them as we write them."""
    library = dk.read_library(corpus("cards/ltspice/standard.dio"), dialect="ngspice46")
    models = [m for m in dict.fromkeys(library.models.values()) if m.dialect == "ngspice46"]
    assert len(models) == 699  # of 891; the rest repeat these
    for start in range(0, len(models), 20):
        batch = models[start : start + 20]
        currents = [[1e-6, 0.1, -1e-2 if model["BV"] else 1e-2] for model in batch]
        results = ngspice_points([model.to_card("@") for model in batch], currents, 27, 46)
        for model, (_, vj, i) in zip(batch, results, strict=True):
            diode = model.instance(gmin=1e-12, reltol=1e-6)
            assert_close(diode.current(vj), i, 1e-10, 1e-15 * diode.effective["IS"])


@pytest.mark.parametrize("section", ["diode_typical", "diode_ss", "diode_ff"])
def test_gf180_corners_give_hspices_output(section):
    """The kit's file is read as it is, and the dialect is left to the rule."""
    library = dk.read_library(corpus(GF180), section=section)
    assert not library.problems
    for file, tolerances in ("iv.csv", (2e-5, 5e-15)), ("cv.csv", (1e-6,)):
        with corpus(f"hspice/{file}").open(encoding="ascii") as lines:
            rows = [row for row in csv.reader(lines) if row[1] == section]
        assert rows
        for card in {row[0] for row in rows}:
            area, pj, temp, v, expected = np.array([r[2:] for r in rows if r[0] == card], float).T
            diode = library.instance(card, area=area, pj=pj, temp=temp)
            actual = diode.terminal(v).i if file == "iv.csv" else diode.evaluate(v).c
            assert_close(actual, expected, *tolerances)


@pytest.mark.parametrize(
    ("section", "factor"),
    [("dio_tt", 1.28), ("dio_ss", 0.85), ("dio_ff", 1.92), ("dio_tt_stat", 1.28)],
)
def test_the_ihp_kit_loads_through_its_corner_file(section, factor):
    library = dk.read_library(corpus(IHP), section=section)
    assert (len(library.models), len(library.subcircuits)) == (23, 10)
    assert {model.dialect for model in library.models.values()} == {"ngspice46"}
    assert library.models["dmain_mod"]["IS"] == 3.829e-10 * factor


@pytest.mark.parametrize("xd", [0.0, 1e-6])
def test_ihps_isolation_box_takes_either_branch_as_in_ngspice(xd):
    library = dk.read_library(corpus(IHP), section="dio_tt", dialect="ngspice")
    device = library.instance("ddnwpsub", xd=xd, w=5e-6, temp=60, gmin=1e-15)
    deck = f".lib {corpus(IHP)} dio_tt\n.options gmin=1e-15 reltol=1e-3 abstol=1e-18\n.temp 60\n"
    deck += f"x1 a 0 ddnwpsub xd={xd} w=5u\nv1 a 0 0"
    v, i = ngspice.run(deck, "dc v1 -0.9 -0.5 0.1", ["i(v1)"])
    assert_close(device.terminal(v).i, -i, 1e-3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_vendors_file_saved_another_way_reads_the_same(tmp_path, encoding):
    original = dk.read_library(corpus("cards/pspice/diode.lib"))
    text = corpus("cards/pspice/diode.lib").read_text("cp1252", "replace")
    (tmp_path / "saved.lib").write_text(text.upper(), encoding, "replace", newline="\r\n")
    saved = dk.read_library(tmp_path / "saved.lib")
    assert [saved.models[name] for name in original.models] == list(original.models.values())
    assert [p.line for p in saved.problems] == [p.line for p in original.problems]
