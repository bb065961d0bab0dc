"""The Wong-Hu zener: the paper's figures, our designs in ngspice, and the command."""

import pickle

import ngspice
import numpy as np
import pytest
from support import assert_close

import diodekern as dk
from diodekern._cli import main
from diodekern.macro import Zener
from diodekern.macro._wong_hu import Breakdown

# The values that Wong and Hu give for the 1N5236.
PAPER = """\
.subckt paper a k
df a k forward
rleak k a 1.9meg tc1=-7.5m
iref 0 ref 1m
rref ref 0 7.415k tc1=580u
eref k top ref 0 1
dknee top mid knee
dlimit low mid limit
ilimit mid low 80m
rz low a 0.578
.model forward d is=0.1229u n=4.423 xti=1 rs=20
.model knee d is=2.5f n=1.444 xti=1
.model limit d is=2.5f n=1.3 xti=1
.ends
"""
BASIC = {"vz": 7.5, "izt": 0.02, "zzt": 6, "izk": 250e-6, "zzk": 300, "izm": 0.06}
FULL = BASIC | {"ir": 3e-6, "vr": 5.7, "tvz": 0.058, "ir_at": {125: 12e-6}, "vf": 1.1, "ift": 0.2}
FULL |= {"forward": {"N": 1.5, "RS": 0.8, "CJO": "100p"}}
SHEETS = {
    "basic": BASIC,
    "full": FULL,
    "leaky": BASIC | {"vz": 5.1, "zzt": 17, "zzk": 400, "izk": 1e-3, "izm": 0.09, "vr": 1}
    | {"ir": 1e-4, "tvz": -0.02},
    "high": {"vz": 100, "izt": 1.3e-3, "zzt": 500, "izk": 250e-6, "zzk": 2000, "izm": 4.5e-3}
    | {"ir": 1e-7, "vr": 76, "tvz": 0.11, "tnom": 60},
    "sharp": BASIC | {"zzt": 2, "zzk": 15, "tvz": 0.05},
}  # fmt: skip


def test_the_papers_table_for_its_macro_model(read_part):
    device = read_part(PAPER).instance(temp=[25, 27, 125], gmin=1e-12)
    ir, vz = -device.terminal(-5.7).i, -device.voltage(-0.02)
    assert_close(ir[0], 3.07e-6, 0.002)
    assert_close(vz[0], 7.5, 0.002)
    assert_close(1 / device.terminal(-vz).g[0], 2.995, 0.002)
    assert_close(100 * (vz[1] - vz[0]) / 2 / vz[0], 0.058, 0.05)
    assert_close(100 * (ir[2] / ir[0] - 1), 312, 0.015)


def test_the_papers_listing_has_half_its_printed_zzk(read_part):
    device = read_part(PAPER).instance(temp=25, gmin=1e-12)
    assert_close(1 / device.terminal(device.voltage(-250e-6)).g, 151.7393, 1e-5)  # by ngspice 39


def test_the_papers_table_for_a_plain_diode():
    card = {"IS": 1.229e-7, "N": 4.423, "RS": 1.71, "BV": 7.29, "IBV": 6e-5, "XTI": 3, "NBV": 1}
    diode = dk.JunctionModel(card, dialect="ngspice").instance(temp=[25, 125], gmin=1e-12)
    ir, vz = -diode.terminal(-5.7).i, -diode.voltage(-0.02)
    assert_close(ir[0], 1.1464e-7, 5e-5)
    assert_close(vz[0], 7.5, 0.002)
    assert_close(1 / diode.terminal(-vz).g[0], 3, 0.002)
    assert_close(100 * (ir[1] / ir[0] - 1), 1314.69, 2e-4)


def test_the_papers_vbv_follows_from_its_other_values():
    branch = Breakdown(vbv=0, n2=1.444, n3=1.3, rz=0.578, izg=0.08, vt=0.0258649)
    assert_close(7.5 - branch.drop(0.02), 7.415, 1e-4)


def test_the_papers_design():
    # The paper says Zzk = 300 ohm, but the values it lists are those for 150 ohm.
    zener = Zener(**BASIC | {"zzt": 3, "zzk": 150, "izm": 0.08 / 1.1}, rho=0.9, tnom=27)
    values = [zener.values[key] for key in ("N2", "N3", "RZ", "VBV")]
    assert_close(values, [1.444, 1.3, 0.578, 7.415], 0.005)


def in_ngspice(zener, temp, current):
    """Return the reverse voltage and impedance at a reverse current, with default options."""
    deck = f".temp {temp}\n{zener.to_subckt()}\nx1 0 k zener\ni1 0 k dc {current} ac 1"
    return ngspice.run(deck, "op", ["v(k)"])[1, 0], ngspice.run(deck, "ac lin 1 1 1", ["v(k)"])[
        1, 0
    ]


@pytest.mark.parametrize("sheet", SHEETS.values(), ids=SHEETS)
def test_ngspice_gives_the_data_sheet_back(sheet):
    zener, tnom = Zener(**sheet), sheet.get("tnom", 25)
    vz, zzt = in_ngspice(zener, tnom, sheet["izt"])
    zzk = in_ngspice(zener, tnom, sheet["izk"])[1]
    assert_close([vz, zzt, zzk], [sheet["vz"], sheet["zzt"], sheet["zzk"]], 2e-4)
    hot = in_ngspice(zener, tnom + 100, sheet["izt"])[0]
    assert_close(hot, sheet["vz"] * (1 + sheet.get("tvz", 0)), 1e-3)


@pytest.mark.parametrize("sheet", SHEETS.values(), ids=SHEETS)
def test_the_figures_are_the_data_sheets(sheet):
    figures = Zener(**sheet).figures()
    for key in figures.keys() & sheet.keys():
        assert_close(figures[key], sheet[key], 1e-7)


@pytest.mark.parametrize("temp", [-55, 25, 150])
def test_all_four_regions_match_ngspice(temp):
    zener = Zener(**FULL)
    options = ".options gmin=1e-12 reltol=1e-9 abstol=1e-14 vntol=1e-12"
    deck = f"{options}\n.temp {temp}\n{zener.to_subckt()}\nx1 a 0 zener\nv1 a 0 0"
    v, i = ngspice.run(deck, "dc v1 1.21 -9 -0.05", ["i(v1)"])
    assert i.min() < -0.1
    assert i.max() > 0.05
    assert_close(zener.instance(temp=temp, gmin=1e-12).terminal(v).i, -i, 1e-6, atol=1e-14)


def test_a_design_pickles():
    zener = Zener(**FULL, name="z1")
    assert pickle.loads(pickle.dumps(zener)).to_subckt() == zener.to_subckt()


def test_the_subckt_reads_back(read_part):
    zener, v = Zener(**FULL, name="1N5236-b.1"), np.linspace(-8, 1, 50)
    part = read_part(zener.to_subckt(), None)
    assert part.name == "1N5236-b.1"
    assert_close(part.instance(temp=80).terminal(v), zener.instance(temp=80).terminal(v), 1e-12)


@pytest.mark.parametrize("ir_at", [{150: 1e-4}, {-40: 1e-6}, {-40: 1e-6, 125: 6e-6}])
def test_leakage_follows_temperature(ir_at):
    zener = Zener(**FULL | {"ir_at": ir_at})
    assert_close(zener.figures(list(ir_at))["ir"], list(ir_at.values()), 1e-6)
    assert np.all(zener.figures(np.linspace(-55, 200, 6))["ir"] > 0)


def test_a_leakage_resistance_that_reaches_zero_when_hot_is_announced():
    with pytest.warns(dk.ModelWarning, match="reaches zero at 159 C"):
        zener = Zener(**FULL | {"ir_at": {-40: 2e-6, 125: 12e-6}})
    with pytest.warns(dk.ModelWarning, match="rl: at 160 C"):
        leakage = -zener.instance(temp=[158, 160]).terminal(-5.7).i
    assert np.sign(leakage).tolist() == [1, -1]


def test_a_knee_too_soft_to_reach_keeps_zzt_and_warns():
    with pytest.warns(dk.ModelWarning, match="zzk = 300"):
        zener = Zener(**BASIC | {"zzt": 3})
    assert zener.values["RZ"] == 0
    assert_close(in_ngspice(zener, 25, 0.02), [7.5, 3], 2e-3)
    assert zener.figures()["zzk"] < 300


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"vz": -7.5}, "vz = -7.5"),
        ({"zzt": float("nan")}, "zzt = nan"),
        ({"vz": [5, 6]}, "vz must be a single number"),
        ({"izk": 0.03}, "izk = 0.03 must be less than izt"),
        ({"zzk": 5}, "zzt = 6 must be less than zzk"),
        ({"izm": 0.01}, "izm = 0.01"),
        ({"zzt": 400, "zzk": 900}, "zzt = 400 ohm .* more than vz"),
        ({"ir": 1e-6}, "ir and vr go together"),
        ({"ir": 1e-6, "vr": 8}, "vr = 8 must be less than vz"),
        ({"ir": 1e-3, "vr": 5}, "ir = 0.001 must be less than izk"),
        ({"ir": 1e-4, "vr": 1}, "leakage of ir = 0.0001"),
        ({"ir": 1e-9, "vr": 6.8}, "ir = 1e-09 A cannot be met.* zzk"),
        ({"ir": 1e-9, "vr": 3, "forward": {"IS": 1e-8}}, "cannot be met.* forward diode"),
        ({"ir": 1e-6, "vr": 7.4}, "zzk = 300 ohm makes so soft a knee"),
        ({"ir_at": {125: 1e-5}}, "ir_at needs ir"),
        ({"ir": 1e-8, "vr": 3, "ir_at": {85: 1e-6, 150: 1e-4}}, "ir_at changes too steeply"),
        ({"vf": 1, "ift": 0.2, "forward": {"RS": 6}}, "no IS gives vf"),
        ({"vf": 3, "ift": 0.2}, "no IS gives vf"),
        ({"vf": 0.5, "ift": 1e-7, "ir": 3e-6, "vr": 5}, "ift = 1e-07 A is less than"),
        ({"tvz": 5}, "tvz"),
        ({"name": "z\n.control"}, "name"),
    ],
)
def test_impossible_values_are_named(change, message):
    with pytest.raises(dk.ParameterError, match=message):
        Zener(**BASIC | change)


COMMAND = "zener --vz 7.5 --izt 20m --zzt 6 --izk 250u --zzk 300 --izm 60m"


def test_the_command_prints_a_library(capsys):
    assert main(COMMAND.split()) == 0
    assert capsys.readouterr().out == Zener(**BASIC).to_subckt()


def test_the_command_writes_a_file_and_reports(tmp_path, capsys):
    more = " --ir 3u --vr 5.7 --tvz 0.058 --ir-at 125=12u --vf 1.1 --ift 200m --temp -40 85"
    more += " --forward N=1.5 RS=0.8 CJO=100p -o"
    assert main([*(COMMAND + more).split(), str(tmp_path / "z.lib")]) == 0
    assert (tmp_path / "z.lib").read_text() == Zener(**FULL).to_subckt()
    lines = capsys.readouterr().out.splitlines()
    assert "model -40 C" in lines[0]
    assert lines[1].split()[:6] == ["Vz", "(V)", "0.02", "A", "7.5", "7.5"]


def test_the_command_keeps_an_old_file_when_it_fails(tmp_path, capsys):
    old = tmp_path / "z.lib"
    old.write_text("old")
    assert main([*COMMAND.split(), "--zzk", "2", "-o", str(old)]) == 2
    assert "zzk = 2" in capsys.readouterr().err
    assert old.read_text() == "old"
