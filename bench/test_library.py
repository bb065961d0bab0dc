"""Opening libraries, beside ngspice, and how the time grows with their size."""

import subprocess

import pytest
from support import corpus, program

import diodekern as dk


def vendor_library(path, count):
    """Write `count` different cards, every tenth in a subcircuit and using a parameter."""
    lines = [".param spread=1.1"]
    for k in range(count):
        card = f".model D{k} D(IS={k + 1}p N=1.8 RS=.56 CJO=4p M=.33 VJ=.5\n+ BV={k + 5} TT=11n"
        if k % 10:
            lines += [f"* part {k}", f"{card} IBV=100u)"]
        else:
            lines += [f".subckt S{k} a k", f"d1 a k D{k}", card + " IBV={100u*spread})", ".ends"]
    path.write_text("\n".join(lines) + "\n")
    return path


def commented_library(path, count):
    """Write `count` cards as Windows saves them, each under a block of comments."""
    card = (
        "*SRC=D{0};Diodes;Si; 50.0V 1.00A 3.00\xb5s\n*" + "-" * 60 + "\n* (c) the maker\n\n"
        ".MODEL D{0} D  ( IS={1}p RS=42.0m BV=50.0 IBV=5.00u\n"
        "+ CJO=39.8p  M=0.333 ; fitted\n+ N=1.45 TT=4.32u )\n\n"
    )
    text = "".join(card.format(k, k + 1) for k in range(count))
    path.write_text(text, encoding="cp1252", newline="\r\n")
    return path


def zener_library(path, count):
    """Write `count` cards, two to a subcircuit."""
    part = (
        "* part {0}\n.SUBCKT Z{0} 1 2\nD1 1 2 DF\nDZ 3 1 DR\nVZ 2 3 5.1\n"
        ".MODEL DF D ( IS={1}p RS=33.7 N=1.10\n+ CJO=794p VJ=0.750 M=0.330 TT=50.1n )\n"
        ".MODEL DR D ( IS=5.49f RS=0.1 N=3.00 )\n.ENDS\n"
    )
    path.write_text("".join(part.format(k, k + 1) for k in range(count // 2)))
    return path


def ngspice_loads(folder, lines):
    """Return a callable that starts ngspice, has it read a netlist, and stops it."""
    (folder / "deck.cir").write_text(f"* load\n{lines}\nv1 a 0 0\n.control\nquit\n.endc\n.end\n")
    command = [program("ngspice"), "-n", "-b", "deck.cir"]
    return lambda: subprocess.run(command, cwd=folder, capture_output=True, check=True)


@pytest.mark.parametrize(
    ("style", "write", "name"),
    [
        ("a card", vendor_library, "D5001"),
        ("a subcircuit", vendor_library, "S5000"),
        ("a card among comments", commented_library, "D5001"),
        ("a subcircuit among 5,000", zener_library, "Z2500"),
    ],
)
def test_one_part(race, tmp_path, style, write, name):
    path = write(tmp_path / "vendor.lib", 10_000)
    assert dk.read_library(path).instance(name).terminal(0.7).i > 0
    race(
        f"{style}, from a library of 10,000 cards",
        lambda: dk.read_library(path).instance(name),
        {"ngspice, start-up included": ngspice_loads(tmp_path, f".include {path}")},
    )


def test_one_of_ltspices_diodes(race, tmp_path):
    path = corpus("cards/ltspice/standard.dio")
    race(
        "a card from LTspice's standard.dio",
        lambda: dk.read_library(path).instance("1N4148"),
        {"ngspice, start-up included": ngspice_loads(tmp_path, f".include {path}")},
    )


def test_one_diode_of_a_kit(race, tmp_path):
    kit = corpus("cards/gf180mcu/sm141064.ngspice")
    lines = f".include {kit.with_name('design.ngspice')}\n.lib {kit} diode_typical"
    race(
        "a diode from the 1.3 MB GF180MCU kit",
        lambda: dk.read_library(kit, section="diode_typical").instance("np_3p3", area=1e-10),
        {"ngspice, start-up included": ngspice_loads(tmp_path, lines)},
    )


@pytest.mark.parametrize("section", ["diode_typical", "typical"])
def test_gf180_kit(race, tmp_path, section):
    kit = corpus("cards/gf180mcu/sm141064.ngspice")
    assert dk.read_library(kit, section=section).models
    lines = f".include {kit.with_name('design.ngspice')}\n.lib {kit} {section}"
    race(
        f"build all of the 1.3 MB GF180MCU kit at {section}",
        lambda: dk.read_library(kit, section=section).problems,
        {"ngspice, start-up included": ngspice_loads(tmp_path, lines)},
    )


def test_vendor_library(race, tmp_path):
    path = vendor_library(tmp_path / "vendor.lib", 2000)
    assert len(dk.read_library(path).models) == 2000
    race(
        "build all of a library of 2,000 cards",
        lambda: dk.read_library(path).problems,
        {"ngspice, which builds only used cards": ngspice_loads(tmp_path, f".include {path}")},
        points=2000,
    )


def test_time_is_linear_in_size(race, tmp_path):
    """A ratio of 1 is linear; quadratic growth would give 0.1."""
    small = vendor_library(tmp_path / "small.lib", 500)
    large = vendor_library(tmp_path / "large.lib", 5000)
    race(
        "build all of one library of 5,000 cards",
        lambda: dk.read_library(large).problems,
        {"ten libraries of 500": lambda: [dk.read_library(small).problems for _ in range(10)]},
        points=5000,
    )
