"""What a measured file says beside its numbers is obeyed, or else the user is told."""

import shlex
import warnings
import zipfile

import numpy as np
import pytest
from measured.test_files import MDM, PLAIN, I, V, assert_sweep, database, read, rows
from support import assert_close, module

import diodekern as dk
from diodekern import ModelWarning
from diodekern._cli import main
from diodekern.extract import read_curve

pytestmark = pytest.mark.filterwarnings("error")
__all__ = ["read"]  # a fixture


def quietly(read, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        return read(*arguments, **options)


@pytest.mark.parametrize(
    ("preamble", "celsius"),
    [
        (":temperature[C]\n-20.0", -20), (":area[m2]\n1\n:temperature[K]\n300\n:data", 26.85),
        ("Temperature (C),Operator\n85,AB", 85), ("# Temperature\n# 85 C", 85),
        ("Wafer,Die,Temp (C)\n3,12,125", 125), ("Temperature: - 40 C", -40),
        ("Temperature: minus 40 °C", -40), ("Temperature = 77 ° F", 25), ("T_amb = 85 C", 85),
        ("Tj=125C", 125), ("ChuckTemperature,85,C", 85), ("TEMP_K,300", 26.85),
        ("Temp setpoint: 85 (C)", 85), ("Temperatur: 25,5 °C", 25.5), ("t = 5 ms", None),
        ("T: 300 K", 26.85), ("Template 3", None), ("Attempt: 2", None),
    ],
)  # fmt: skip
def test_a_temperature_in_the_preamble(read, preamble, celsius):
    assert_sweep(curve := read(f"{preamble}\n{PLAIN}"))
    assert curve.temp == celsius


B1500 = """\
SetupTitle, Diode
TestParameter, Name, Start, Stop
TestParameter, Value, -0.2, 0.7
DutParameter, Name, Polarity, L, Temp, Imax
DutParameter, Value, 1, 1E-05, 85, 0.1
Dimension1, 9, 9
DataName, V1, I1
"""


@pytest.mark.parametrize(
    ("text", "celsius", "said"),
    [
        (B1500 + rows("DataValue, {v}, {i}"), 85, "no unit"),
        ("Measured at 85 °C on Monday\n" + PLAIN, 85, "took the temperature"),
        ("Temperature - 85 C\n" + PLAIN, 85, "dash"),
        ("Temperature was about 85\n" + PLAIN, None, "found no temperature"),
        ("V,I,Cryostat\n" + rows("{v},{i},300K"), 26.85, "as temperatures"),
        (MDM.replace(" ICCAP_OUT", "  t T CON 2\n ICCAP_OUT") + database("t 2"), 50, "a time"),
    ],
    ids=range(6),
)
def test_a_temperature_in_doubt_is_said(read, text, celsius, said):
    with pytest.warns(ModelWarning, match=said):
        assert_sweep(curve := read(text))
    assert curve.temp == celsius
    assert read(text, temp="77F").temp == 25


def test_an_mdm_files_time_and_temperature(read):
    assert read(MDM.replace(" ICCAP_OUT", "  t T CON 0\n ICCAP_OUT") + database("t 0")).temp == 50
    assert read(MDM.replace("50.0", "300K") + database()).temp == 26.85


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("Temp", "298.15K"), ("Temp", "298.15k"), ("Temperature", "77F"), ("T", "77F"),
     ("T", "298.15 K"), ("Temp (C)", "77 °F"), ("Ta (C)", "25"), ("Oven [°F]", "77"),
     ("Temp 2 (K)", "298.15"), ("Note", "25C"), ("Temp,Unit", "298.15,K")],
)  # fmt: skip
def test_a_column_of_temperatures(read, heading, cell):
    assert_sweep(curve := read(f"V,I,{heading}\n" + rows("{v},{i}," + cell)))
    assert curve.temp == 25
    if " " not in heading:
        assert (
            read(
                f"V I {heading}\n".replace(",", " ") + rows("{v} {i} " + cell.replace(",", " "))
            ).temp
            == 25
        )


@pytest.mark.parametrize("pattern", ["T,{v},{i}", "{v},{i},T"])
def test_a_temperature_merged_down_its_column(read, pattern):
    text = pattern.replace("T", "Temp (C)").format(v="V", i="I") + "\n"
    for temp, i in ("-40", I), ("85", 9 * I):
        text += rows(pattern, i=i).replace("T", temp, 1).replace("T", "")
    assert_sweep(curve := read(text), np.tile(V, 2), [*I, *9 * I])
    assert list(curve.temp) == [-40] * 9 + [85] * 9
    assert read(text.replace("85,", ",").replace(",85\n", ",\n"), block=2).temp == -40


@pytest.mark.parametrize(
    "header",
    ["V,Temp. 25,V,Temp. 90", ",Temp. 25,,Temp. 90\nV,I,V,I",
     "V,I,V,I\nV,A,V,A\n,Temp. 25,,Temp. 90", "25 °C,,90 °C,\nV,I,V,I", "V,I 25C (A),V,I 90C (A)",
     "V,Current (25 °C),V,Current (90 °C)"],
)  # fmt: skip
def test_pairs_of_columns_at_several_temperatures(read, header):
    lines = [f"{v},{i},{v - 0.05:.2f},{2 * i}" for v, i in zip(V, I, strict=True)]
    text = "\n".join([header, *lines[:-1], f"{V[-1]},{I[-1]},,"])
    hot = V[:-1] - 0.05, 2 * I[:-1]
    assert_sweep(curve := quietly(read, text), [*V, *hot[0]], [*I, *hot[1]])
    assert list(curve.temp) == [25] * 9 + [90] * 8
    for options in {"block": 2}, {"current": 4}, {"voltage": 3, "current": 4}:
        assert_sweep(curve := quietly(read, text, **options), *hot)
        assert curve.temp == 90


@pytest.mark.parametrize(
    ("name", "celsius"),
    [("dut-3-n20C-dark", -20), ("dut-3-20C-dark", 20), ("dut-3--20C", -20), ("dut-85C", 85),
     ("d_25,5C", 25.5), ("d_25p5C", 25.5), ("d_77F", 25), ("d-minus40C", -40), ("d_p85C", 85),
     ("2024-01-05-125C", 125), ("run_20-24C", 22)],
)  # fmt: skip
def test_a_temperature_in_the_name(read, name, celsius):
    with pytest.warns(ModelWarning, match="from its name"):
        assert read(PLAIN, f"{name}.csv").temp == celsius


def test_a_name_that_may_have_a_sign(read):
    with pytest.warns(ModelWarning, match="40 or -40 C.*--temp"):
        assert read(PLAIN, "dut-40C.csv").temp is None


@pytest.mark.parametrize(
    ("heading", "is_said"),
    [("I (A) x 10^-3", True), ("I*1000 (A)", True), ("I \xd7 10³ (A)", True), ("1000*I", True),
     ("I (A) \xd710\u207b³", True), ("Ix1000 (A)", True), ("I (x10^3 A)", True),
     ("I (A) [1e-3]", True), ("I (A)\n,x10^-3", True), ("I (100 \xb5A) x 1", None),
     ("I (10^-3 A)", False), ("I [1E-3 A]", False), ("I/10\u207b³ A", False),
     ("I (\xd710^-3 A)", False), ("I (0.001 A)", False), ("I in 1e-3 A", False),
     ("I (1x10^3 uA)", False), ("I (1000 uA)", True), ("10^3 I (A)", True), ("I_x1000", True),
     ("1000 I (A)", True), ("I (A) 1e3", True)],
)  # fmt: skip
def test_a_factor_in_a_heading(read, heading, is_said):
    text = f"V,{heading}\n" + rows("{v},{ma}", i=I * (10 if is_said is None else 1))
    assert_sweep(quietly(read, text) if is_said is not False else read(text))
    if is_said:
        with pytest.warns(ModelWarning, match="multiplied column 2.*--current-unit"):
            read(text)


@pytest.mark.parametrize(
    "header",
    ["V,I x 10 (mA)", "V,I (mA) x 1000", "V,I*2", "V x 100,I", "V,I/50 (A)", "V,I 10x (A)"],
)
def test_a_factor_that_could_go_either_way_is_refused(read, header):
    text = header + "\n" + rows("{mv},{ma}")
    with pytest.raises(ValueError, match=r"multiplied its numbers.*-unit"):
        read(text)
    assert_sweep(read(text, voltage_unit="0.001 V", current_unit="10^-3 A"))


@pytest.mark.parametrize(
    "header",
    ["Vx1,Ix2", "V,I 10x10um (A)", "V max 10,I @ 1e5 Hz (A)", "V,I 1N4148 (A)", "V,I 10 (A)"],
)
def test_other_numbers_in_a_heading_are_no_factor(read, header):
    assert_sweep(read(header + "\n" + rows("{v},{i}")))


def test_a_voltage_in_hundredths(read):
    assert_sweep(read("U (0,01 V);I (A)\n" + rows("{v};{i}", v=100 * V)))


@pytest.mark.parametrize(
    ("heading", "values"),
    [("log10(I)", np.log10(abs(I))), ("log I", np.log10(abs(I))), ("ln(I/A)", np.log(abs(I))),
     ("Log|I| (mA)", np.log10(abs(I)) + 3), ("lg(abs(I/mA))", np.log10(abs(I)) + 3),
     ("lnI", np.log(abs(I))), ("I_ln", np.log(abs(I))),
     ("log(Current [uA])", np.log10(abs(I)) + 6)],
)  # fmt: skip
def test_logarithms_of_the_current(read, heading, values):
    text = "".join(f"{v},{x:.12g}\n" for v, x in zip(V, values, strict=True))
    assert_sweep(quietly(read, f"V,{heading}\n{text}"))
    assert_sweep(read(f"V,{heading},I\n" + rows("{v},{k},{i}")))


@pytest.mark.parametrize(
    ("heading", "unit"),
    [("1/C² (F\u207b²)", 1), ("1/C^2 (1/F^2)", 1), ("1/C2 (pF^-2)", 1e24), ("1/C^2", 1),
     ("C^-2 [1/pF2]", 1e24), ("1/Cp² (10^22 F^-2)", 1e22), ("1/C² x 10^-22 (F^-2)", 1e22),
     ("1/C² (cm\u2074/F²)", 1), ("(1/C)^2 (nF-2)", 1e18)],
)  # fmt: skip
def test_the_inverse_square_of_the_capacitance(read, heading, unit):
    v = np.linspace(-5, 0, 6)
    c = 4e-12 / np.sqrt(1 - v / 0.7)
    text = "".join(f"{a},{b**-2 / unit:.12e}\n" for a, b in zip(v, c, strict=True))
    assert_close(quietly(read, f"V,{heading}\n{text}").c, c, 1e-11)


def test_columns_with_no_names_on_seeded_diodes(read):
    """Whatever their order, and whether the voltage or the current was stepped."""
    random = np.random.default_rng(5)
    for k in range(60):
        card = dk.JunctionModel(IS=10 ** random.uniform(-18, -7), N=random.uniform(1, 2), RS=k % 5)
        i = (np.linspace, np.geomspace)[k % 2](1e-3 if k % 2 == 0 else 1e-6, 0.03, 25)
        v = card.instance().voltage(i)
        i = i * random.normal(1, 0.01, 25)
        others = [3.0 * np.arange(25) + 7, v * i, v / i, random.normal(25, 0.1, 25)]
        others = others[1 - k % 2 :]  # the time of a stepped current could be the current
        columns = [v, i, *(others[j] for j in random.permutation(len(others))[: k % 3])]
        table = np.transpose([columns[j] for j in random.permutation(len(columns))])
        text = "\n".join(" ".join(f"{x:.9e}" for x in row) for row in table)
        assert_close(quietly(read, text, polarity="anode").i, i, 1e-8)
        assert_close(quietly(read, text, polarity="anode").v, v, 1e-8)


def test_columns_that_cannot_be_told_come_with_a_command(read, capsys):
    module("scipy")
    with pytest.raises(ValueError, match=r"1 \(-0.2 to 0.7\), 2 \(-1.97e-09 to 0.00588\)") as error:
        read(rows("{v} {i} {ma}"), "my sweep.txt")
    assert main(shlex.split(str(error.value).partition("as in: diodekern ")[2])) == 0
    assert ".model" in capsys.readouterr().out


@pytest.mark.parametrize("saved", ["", "0"])
def test_formulas_with_no_saved_value(tmp_path, saved):
    book, file = module("openpyxl").Workbook(), tmp_path / "lab.xlsx"
    old = book.create_sheet("old")
    old.sheet_state = "hidden"
    book.active.append(["V", "I"])
    for k, (v, i) in enumerate(zip(V, I, strict=True), 2):
        book.active.append([v, f"=A{k}/100"])
        old.append([v, i])
    book.save(file)
    with zipfile.ZipFile(file) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(file, "w") as archive:
        for name, data in members.items():
            for empty in b"<v></v>", b"<v />", b"<v/>":
                data = data.replace(empty, f"<v>{saved}</v>".encode())
            archive.writestr(name, data)
    with pytest.raises(ValueError, match=r"9 of its rows.* no saved value; open .* and save it"):
        read_curve(file)
    assert_sweep(quietly(read_curve, file, sheet="old"))


def test_a_unit_in_a_cells_format(tmp_path):
    book = module("openpyxl").Workbook()
    book.active.append(["V", "I"])
    for k, (v, i) in enumerate(zip(V, I, strict=True), 2):
        book.active.append([v, 1e3 * i])
        book.active.cell(k, 2).number_format = '0.00" mA"'
    book.save(tmp_path / "lab.xlsx")
    assert_sweep(read_curve(tmp_path / "lab.xlsx"))


TABLE = [
    ["Temp (C)", "V", "I (mA)"],
    *([85 if k == 0 else None, V[k], 1e3 * I[k]] for k in range(9)),
]


def test_an_xls_workbook(tmp_path):
    module("python_calamine")
    book = module("xlwt").Workbook()
    sheet = book.add_sheet("Data")
    for r, row in enumerate(TABLE):
        for c, value in enumerate(row):
            sheet.write(r + 1, c + 1, value)
    book.save(file := tmp_path / "lab.xls")
    assert_sweep(curve := read_curve(file))
    assert curve.temp == 85
    file.write_bytes(file.read_bytes()[:700])
    with pytest.raises(ValueError, match="not a workbook that"):
        read_curve(file)


def write_ods(file, table, more=""):
    def cell(x):
        if isinstance(x, str):
            text = f"<text:p>{x}</text:p>"
            return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
        value = "" if x is None else f' office:value-type="float" office:value="{x}"'
        return f"<table:table-cell{value}/>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in table)
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            "<office:document-content><office:body><office:spreadsheet>"
            f'<table:table table:name="Data">{body}{more}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return file


def test_an_ods_workbook(tmp_path):
    module("python_calamine")
    assert_sweep(curve := read_curve(write_ods(tmp_path / "lab.ods", TABLE)))
    assert curve.temp == 85
    more = '<table:table-row><table:table-cell table:formula="of:=1+1"/></table:table-row>'
    with pytest.warns(ModelWarning, match="no saved value"):
        read_curve(write_ods(tmp_path / "lab.ods", TABLE, more))
