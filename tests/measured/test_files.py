"""Measured files, as instruments and spreadsheets save them."""

import math
import warnings

import numpy as np
import pytest
from support import assert_close, corpus, module

from diodekern import ModelWarning
from diodekern.extract import read_curve

pytestmark = pytest.mark.filterwarnings("error")

V = np.array([-0.2, -0.1, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7])
I = np.array([float(f"{2e-9 * math.expm1(v / 0.047):.5g}") for v in V])


def rows(pattern, v=V, i=I):
    """Format each point: v, i in SI units; mv, ma, ua scaled; k its number."""
    return "".join(
        pattern.format(v=f"{a:.6g}", i=f"{b:.6g}", mv=f"{a * 1e3:.6g}", ma=f"{b * 1e3:.6g}",
                       ua=f"{b * 1e6:.6g}", k=k) + "\n"
        for k, (a, b) in enumerate(zip(v, i, strict=True), 1)
    )  # fmt: skip


def commas(text):
    return text.replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(text, name="sweep.csv", **options):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_curve(tmp_path / name, **options)

    return read


def assert_sweep(curve, v=V, i=I):
    assert_close(curve.v, v, 1e-12)
    assert_close(curve.i, i, 1e-5)


PLAIN = "V,I\n" + rows("{v},{i}")
LAYOUTS = {
    "plain": PLAIN,
    "round brackets": "Voltage (mV),Current (mA)\n" + rows("{mv},{ma}"),
    "square brackets": "U [V]\tI [uA]\n" + rows("{v}\t{ua}"),
    "slash": "time/s,voltage/V,current/mA\n" + rows("{k},{v},{ma}"),
    "underscore": "V_F,I_mA\n" + rows("{v},{ma}"),
    "in": commas("Spannung in V;Strom in mA\n" + rows("{v};{ma}")),
    "capitals": "VOLTAGE (MV),CURRENT (MA)\n" + rows("{mv},{ma}"),
    "current first": "If (mA),Vf (V)\n" + rows("{ma},{v}"),
    "row of units": "Bias,Reading\nmV,mA\n" + rows("{mv},{ma}"),
    "units alone": "mA mV\n" + rows("{ma} {mv}"),
    "rule": "V    I(mA)\n---  ---\n" + rows("{v}   {ma}"),
    "blanks in headings": "Anode voltage (V) Anode current (mA)\n" + rows("{v} {ma}"),
    "commented header": "# run 7, 2 probes\n# V [V]   I [mA]\n" + rows("{v}   {ma}"),
    "units in cells": rows("{mv} mV,{ma} mA"),
    "units between blanks": rows("{ma} mA {v} V"),
    "prefixes in cells": "V,I\n" + rows("{mv}m,{ua}u"),
    "unit columns": "Count,9\nReading,Unit,Flag,Value,Unit\n" + rows("{i},Amp DC,F,{v},Volt DC"),
    "tagged rows": "Setup, Sweep, 0, 1, 0.1\nDimension1, 9, 9\nDataName, V1, I1\n"
    + rows("DataValue, {v}, {i}"),
    "decimal commas and blanks": commas("V I\n" + rows("{v} {i}")),
    "quoted decimal commas": "V,I\n" + commas(rows('"{v}","{i}"')),
    "spreadsheet padding": "sep=;\nDiode 3;;\n;;\nV;I;\n" + rows("{v};{i};") + ";;\n;;\n",
    "line break in a heading": '"Voltage\n(V)","Current\n(mA)"\n' + rows("{v},{ma}"),
    "typographic minus": PLAIN.replace("-", "\N{MINUS SIGN}"),
    "bracketed negatives": PLAIN.replace("-0.2,", "(0.2),").replace("-0.1,", "0.1-,"),
    "Fortran exponents": PLAIN.replace("e-", "D-"),
    "programmed and measured": "V set,V meas,I meas,I range\n" + rows("{k},{v},{i},0.1"),
    "constant columns": "AnodeI,AnodeV,CathodeV\n" + rows("{i},{v},0"),
    "statistics": "Voltage,Current,Current SD\n" + rows("{v},{i},{ua}"),
    "simulator": "V(a)\tI(D1)\n" + rows("{v}\t{i}"),
    "comment among rows": PLAIN.replace("\n0.3", "\n# range 2, 10 mA\n\n0.3"),
    "channels": "Repeat,VAR2,CH1 Current,CH1 Voltage,CH1 Time\n" + rows("1,1,{i},{v},{k}"),
    "terminals": "DataName, Icathode, Ianode, Vanode\n" + rows("DataValue, {k}, {i}, {v}"),
    "terminal letters": "BI\tBV\tAI\tAV\n" + rows("{k}\t0\t{i}\t{v}"),
    "derived column": "V,Abs Current (A),Current (A)\n" + rows("{v},{k},{i}"),
    "two brackets": "Voltage (D1) (V);WE(1).Current (mA)\n" + rows("{v};{ma}"),
    "numbered": "Current_1 (1)\tVoltage_1 (1)\n" + rows("{i}\t{v}"),
    "angle brackets": "control/V\tEwe/V\t<I>/mA\n" + rows("{k}\t{v}\t{ma}"),
    "joined unit": "VmV,currentuA\n" + rows("{mv},{ua}"),
    "mangled by R": "Voltage..V.,Current..mA.\n" + rows("{v},{ma}"),
    "unit in the middle": "V_meas,I_mA_meas\n" + rows("{v},{ma}"),
    "LabVIEW": "Samples\t9\t9\nY_Unit_Label\tVolts\tAmps\nX0\t0\t0\nDelta_X\t1\t1\n"
    "X_Value\tVoltage\tCurrent\tComment\n" + rows("\t{v}\t{i}"),
    "Russian units": "U, \u0412;I, \u043c\u0410\n" + commas(rows("{v};{ma}")),
    "two rows": f"V,{','.join(map(str, V))}\nI,{','.join(map(str, I))}\n",
    "pin of a subcircuit": "V(a)\tIx(D1:+)\n" + rows("{v}\t{i}"),
    "branch": "v-sweep v1#branch\n" + rows("{v} {i}"),
    "device": "v(a) @d1[id]\n" + rows("{v} {i}"),
    "errors": "Voltages,Currents,V_errors,C_errors\n" + rows("{v},{i},{mv},{ma}"),
    "deltas": "U (V),dU (V),I (mA),\u0394I (mA)\n" + rows("{v},{k},{ma},{k}"),
    "density too": "V,J (mA/cm2),I (mA)\n" + rows("{v},{k},{ma}"),
    "commas for both": "V, I\n" + commas(rows("{v}, {i}")),
    "range column": "V,I,Range\n"
    + rows("{v},{i},low", V[:5], I[:5])
    + rows("{v},{i},high", V[5:], I[5:]),
    "footer": PLAIN + "End of sweep\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(read, layout):
    assert_sweep(read(LAYOUTS[layout]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_encodings(read, encoding, ending):
    text = "Temperature: 85 °C\nU (V);I (\N{MICRO SIGN}A)\n" + commas(rows("{v};{ua}"))
    curve = read(text.replace("\n", ending).encode(encoding))
    assert_sweep(curve)
    assert curve.temp == 85


@pytest.mark.parametrize("header", ["V,I (µA)", "V,I µA", "V,I\nV,µA", "V,J (uA/cm²)"])
def test_an_unknown_unit_is_never_taken_as_amperes(read, header):
    data = (header + "\n" + rows("{v},{ua}")).encode("cp437")
    with pytest.raises(ValueError, match="--current-unit"):
        read(data, current=2)
    assert_sweep(read(data, current=2, current_unit="uA"))


def test_no_header(read):
    with pytest.warns(ModelWarning, match="column 2 as the voltage and column 3 as the current"):
        assert_sweep(read(rows("{k} {v} {i}")))
    with pytest.warns(ModelWarning, match="taken as 5.8.* A.*--current-unit"):
        read(rows("{v} {ma}"), voltage=1, current=2)
    assert_sweep(
        read(rows("{ma} {mv}"), voltage=2, current=1, voltage_unit="mV", current_unit="mA")
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rows("{ua} {v}", v=0.01 * V), "does not look like the voltage.*--voltage"),
        (rows("{v} {i} {ma}"), "cannot tell which.*--voltage"),
        ("V,Ia,Ik\n" + rows("{v},{i},{i}"), "could each be the current.*--current"),
        ("V,I\n" + commas(rows("{v},{i}")), "decimal commas"),
        ("V;I\n1,200;1,500\n1,300;2,500\n", "line 2: '1,200'.*--decimal"),
        ("-2 3.1\n-1 3.5\n0 4.4\n", "capacitance or a leakage.*--capacitance"),
        ("V,C\n-2,3.1\n-1,3.5\n0,4.4\n", "--capacitance-unit"),
        ("V,I\n0.5,1 mA\n0.6,9\n", "line 3: '9' lacks the unit"),
        ("V,I\n" + rows("10,{i}"), "never changes.*--voltage"),
        ("0,6116,0,001000\n0,6651,0,003058\n0,7001,0,010020\n", "commas may be both"),
        ("CH1 (V),CH2 (V)\n" + rows("{v},{ma}"), "none is a current.*--sense"),
        ("V;I (nA)\n60;950\n70;1.080\n", "'1.080' could be a fraction or thousands"),
        ("V,I\n", "no rows"),
        ("", "no rows"),
        ("PK\x03\x04", "save the sheet as CSV"),
        ("# GHz S MA R 50\n1 0.5 10\n2 0.5 20\n", "read_touchstone"),
        ("Temperature: -400 C\n" + PLAIN, "not a temperature"),
    ],
)
def test_refusals_name_the_cause(read, text, message):
    with pytest.raises(ValueError, match="sweep.csv: .*" + message):
        read(text)


@pytest.mark.parametrize(
    "option",
    [{"current": "Ib"}, {"current": 9}, {"current_unit": "pF"}, {"decimal": ";"}, {"block": 2},
     {"polarity": "reverse"}],
)  # fmt: skip
def test_bad_options(read, option):
    with pytest.raises(ValueError, match=next(iter(option))):
        read(PLAIN, **option)


def test_thousands(read):
    assert list(read("V;I (uA)\n0.5;12.5\n0.6;1,200\n0.7;11,200.5\n").i) == [
        12.5e-6, 1200e-6, 11200.5e-6,
    ]  # fmt: skip
    assert list(read("V;I (uA)\n0,5;12,5\n0,6;1\u00a0200,5\n").i) == [12.5e-6, 1200.5e-6]
    text = "V;I (mA)\n1,200;1,500\n1,300;2,500\n"
    assert list(read(text, decimal=",").v) == [1.2, 1.3]


@pytest.mark.parametrize("bad", ["nan", "", "#DIV/0!", "OVERLOAD", "9.91e37", "1,2,3"])
@pytest.mark.parametrize("row", [0, 4, 8])
def test_a_bad_reading_costs_only_its_row(read, bad, row):
    lines = ("V,I (mA)\n" + rows("{v},{ma}")).split("\n")
    lines[row + 1] = f"{V[row]},{bad}"
    with pytest.warns(ModelWarning, match=f"no valid reading: {row + 2}$"):
        assert_sweep(read("\n".join(lines)), np.delete(V, row), np.delete(I, row))


def test_a_row_of_statistics_is_not_a_point(read):
    with pytest.warns(ModelWarning, match="no valid reading: 11$"):
        assert_sweep(read("n,V,I\n" + rows("{k},{v},{i}") + "Mean,0.28,7e-4\n"))


@pytest.mark.parametrize(
    ("line", "celsius"),
    [("Temperature: 85 C", 85), ("# T = 300 K", 26.85), ("Temp (K),233.15", -40),
     ("temperature = 77 degF", 25), ("Temp,-40,C", -40)],
)  # fmt: skip
def test_temperature_in_the_preamble(read, line, celsius):
    assert read(f"{line}\n{PLAIN}").temp == pytest.approx(celsius, rel=1e-12)


def test_other_sources_of_temperature(read):
    assert_close(read("V,I,T (K)\n" + rows("{v},{i},30{k}")).temp, np.arange(1, 10) + 26.85, 1e-12)
    with pytest.warns(ModelWarning, match="from its name"):
        assert read(PLAIN, "d1_-40C.csv").temp == -40
    assert read(PLAIN, "d1_-40C.csv", temp=5).temp == 5
    assert read(PLAIN, "BZX55C_10K.csv").temp is None


def test_several_sweeps(read):
    text = f"Temp = 25 C\n{PLAIN}Temp = 85 C\nV,I\n{rows('{v},{i}', i=9 * I)}"
    assert list(read(text).temp) == [25] * 9 + [85] * 9
    assert_sweep(read(text, block=2), i=9 * I)
    with pytest.warns(ModelWarning, match="joined its 2 sweeps.*--block"):
        assert len(read(PLAIN + PLAIN).v) == 18


@pytest.mark.parametrize(
    "header",
    [
        "V,I,V,I\nV,mA,V,mA\n,Temp. 25,,Temp. 90",
        "25 °C,,90 °C,\nV,I (mA),V,I (mA)",
        "V,I 25C (mA),V,I 90C (mA)",
        "V,I (mA) @ 298.15K,V,I (mA) @ 363.15K",
        "V,I_T25C (mA),V,I_T90C (mA)",
    ],
)
def test_a_temperature_for_each_column(read, header):
    text = header + "\n" + rows("{v},{k},{v},{ma}")
    assert read(text, voltage=1, current=2).temp == 25
    assert_sweep(hot := read(text, voltage=3, current=4))
    assert hot.temp == 90


def test_a_temperature_in_the_only_heading(read):
    assert read("V,I 85C (mA)\n" + rows("{v},{ma}")).temp == 85
    assert read("V,I (1N4148 C) (mA)\n" + rows("{v},{ma}")).temp is None


@pytest.mark.parametrize(
    ("name", "celsius"),
    [("d_T85C", 85), ("Temp85", 85), ("d_temp_-40", -40), ("d_Tm40C", -40), ("d 85 degC", 85),
     ("T=293_K", 19.85), ("led-T85C", 85), ("Temp300", 26.85), ("d_25.5c", 25.5)],
)  # fmt: skip
def test_a_temperature_in_the_name(read, name, celsius):
    with pytest.warns(ModelWarning, match="from its name"):
        assert read(PLAIN, f"{name}.csv").temp == celsius


@pytest.mark.parametrize("name", ["T1", "attempt2", "BAT54C", "1N4148_1k", "BZX84-C10", "test85"])
def test_no_temperature_in_the_name(read, name):
    assert read(PLAIN, f"{name}.csv").temp is None


LIT = I - 2e-3


@pytest.mark.parametrize(
    "text",
    [
        "V,I,State\n" + rows("{v},{i},dark") + rows("{v},{i},lit", i=LIT),
        "Lamp,V,I\n" + rows("0,{v},{i}") + rows("1,{v},{i}", i=LIT),
        "State,V,I\n"
        + "".join(f"dark,{v},{a}\nlit,{v},{b}\n" for v, a, b in zip(V, I, LIT, strict=True)),
        PLAIN + rows("{v},{i}", i=LIT),
        PLAIN + "V,I\n" + rows("{v},{i}", i=LIT),
    ],
    ids=["label", "number", "interleaved", "no label", "second header"],
)
def test_different_curves_are_not_merged(read, text):
    with pytest.raises(ValueError, match=r"are different curves.*--block"):
        read(text)
    assert_sweep(read(text, block=1))


def test_sweeps_that_agree_or_differ_in_temperature_are_kept_together(read):
    there_and_back = rows("{v},{i},up") + rows("{v},{i},down", V[::-1], 1.05 * I[::-1])
    assert len(read("V,I,Way\n" + there_and_back).v) == 18
    repeats = np.add.outer([0.6, 0.61, 0.7], np.linspace(0, 0.024, 7)).ravel()
    assert len(read("V,I\n" + rows("{v},{i}", repeats, np.repeat([1e-3, 2e-3, 0.01], 7))).v) == 21
    text = "V,I,Oven\n" + rows("{v},{i},25C") + rows("{v},{i},85C", i=9 * I)
    assert list(read(text).temp) == [25] * 9 + [85] * 9


@pytest.mark.parametrize(
    "header", ["VR (V),IR (uA)", "Reverse voltage (V),Current (uA)", "V_Z,I_Z [uA]"]
)
def test_reverse_values_without_their_sign(read, header):
    v = np.linspace(0.5, 4, 8)
    with pytest.warns(ModelWarning, match="as the cathode's .its headings"):
        assert_sweep(read(header + "\n" + rows("{v},{ua}", v, 1e-7 * v**3)), -v, -1e-7 * v**3)
    assert_sweep(read(header + "\n" + rows("{v},{ua}", -v, -1e-7 * v**3)), -v, -1e-7 * v**3)


@pytest.mark.parametrize(
    ("heading", "scale"),
    [("J (mA/cm2)", 1e3), ("mA/cm^2", 1e3), ("Current density [A/m²]", 1e4), ("J (mA cm⁻²)", 1e3),
     ("J/mA/cm2", 1e3), ("J in uA/mm2", 1e4), ("J_mA/cm2", 1e3)],
)  # fmt: skip
def test_a_density(read, heading, scale):
    text = f"V,{heading}\n" + rows("{v},{i}", i=I * scale)
    with pytest.warns(ModelWarning, match="for 1 cm.2.*--area"):
        assert_sweep(read(text))
    assert_sweep(read(text, area=0.25), i=I / 4)


DROP = 100 * I


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [("CH1 (V),CH2 (V)", V + DROP, V), ("CH1 (V),CH2 (V)", V, V + DROP), ("a,b", V + DROP, DROP),
     ("Vd,Vr", V, DROP), ("V_sense,V_in", DROP, V + DROP)],
)  # fmt: skip
def test_a_sense_resistor(read, header, first, second):
    text = (
        header + "\n" + "".join(f"{a:.17g},{b:.17g}\n" for a, b in zip(first, second, strict=True))
    )
    with pytest.warns(ModelWarning, match="took column 1.* across .*--source"):
        assert_sweep(read(text, sense=100))


def test_the_columns_of_a_sense_resistor_can_be_chosen(read):
    text = "t,a (mV),b (mV),c (mV)\n" + "".join(
        f"0,{1e3 * (a + b):.17g},{1e3 * a:.17g},{1e3 * b:.17g}\n"
        for a, b in zip(V, DROP, strict=True)
    )
    for roles in (
        {"source": 2, "voltage": 3},
        {"source": 2, "current": 4},
        {"voltage": 3, "current": 4},
    ):
        assert_sweep(read(text, sense="0.1k", **roles))
    with pytest.raises(ValueError, match="needs two voltages"):
        read(text, sense=100)
    with pytest.raises(ValueError, match="goes with sense"):
        read(text, source=2)


def test_a_buffer(read):
    readings = rows("{v},{i},+9.910000E+37,{k}.5,+2.150800E+04")
    assert_sweep(read(readings))
    assert_sweep(read(readings.strip().replace("\n", ",")))
    with pytest.warns(ModelWarning, match="took column 1 as the voltage"):
        assert_sweep(read(rows("{v},{i}").strip().replace("\n", ",")))


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(33 << 20)
    with pytest.raises(ValueError, match="it is larger than 32 MiB"):
        read_curve(tmp_path / "huge.csv")


def test_a_workbook(tmp_path):
    book, file = module("openpyxl").Workbook(), tmp_path / "lab.xlsx"
    book.active.append(["Notes", "two probes"])
    sheet = book.create_sheet("room")
    for row in (["Temperature (C)", 21.125], [], [None, "U (V)", "I\n(mA)"]):
        sheet.append(row)
    for v, i in zip(V, I, strict=True):
        sheet.append([None, v, 1e3 * i])
    book.save(file)
    assert_sweep(curve := read_curve(file))
    assert curve.temp == 21.125
    hot = book.create_sheet("85C")
    for row in (["V", "I"], [0.5, "1,5 mA"], [0.625, "=B2*2"], [1.125, "6,5 mA"]):
        hot.append(row)
    book.save(file)
    with pytest.raises(ValueError, match="among 'room', '85C' with sheet="):
        read_curve(file)
    assert_sweep(read_curve(file, sheet=2))
    with pytest.warns(ModelWarning, match="no valid reading: 3|from its name|no saved value"):
        curve = read_curve(file, sheet="85c")
    assert (list(curve.v), list(curve.i), curve.temp) == ([0.5, 1.125], [1.5e-3, 6.5e-3], 85)
    file.write_bytes(file.read_bytes()[:900])
    with pytest.raises(ValueError, match="not a workbook that"):
        read_curve(file)


def test_capacitance(read):
    curve = read("Bias (V)\tCp (pF)\tG (uS)\n-2\t2.2\t1\n-1\t2.7\t2\n0\t4\t3\n")
    assert (list(curve.c), curve.i) == ([2.2e-12, 2.7e-12, 4e-12], None)
    with pytest.warns(ModelWarning, match="as the cathode's"):
        assert list(read("VR,C (fF)\n0,400\n1,270\n2,220\n").v) == [0, -1, -2]


FORWARD = np.linspace(0.1, 0.7, 13)
REVERSE = np.linspace(-10, -0.5, 20)
SHAPES = {
    "both sides": (V, I),
    "forward": (FORWARD, 1e-13 * np.expm1(FORWARD / 0.03)),
    "leakage": (REVERSE, -1e-9 * np.sqrt(0.5 - REVERSE)),
    "breakdown": (REVERSE / 20 - 6, -1e-7 * np.exp(-REVERSE / 20 / 0.05)),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_polarity(read, shape):
    v, i = SHAPES[shape]
    assert_sweep(read("V,I\n" + rows("{v},{i}", v, i)), v, i)
    backwards = "V,I\n" + rows("{v},{i}", -v, -i)
    with pytest.warns(ModelWarning, match="as the cathode's.*--polarity"):
        assert_sweep(read(backwards), v, i)
    assert_sweep(read(backwards, polarity="cathode"), v, i)
    assert_sweep(read(backwards, polarity="anode"), -v, -i)
    with pytest.warns(ModelWarning, match="negated"):
        assert_sweep(read("V,I\n" + rows("{v},{i}", v, -i)), v, i)


def test_magnitudes(read):
    v, i = np.insert(V, 2, 0), np.insert(I, 2, 0)
    with pytest.warns(ModelWarning, match="no sign"):
        assert_sweep(read("V,|I|\n" + rows("{v},{i}", v, abs(i))), v, i)


MDM = """\
! VERSION = 6.00
BEGIN_HEADER
 ICCAP_INPUTS
  force V A GROUND SMU1 0.1 LIN 1 -0.2 0.7 9 0.1
  vk    V K GROUND SMU2 0.1 CON 0
 ICCAP_OUTPUTS
  sense I A GROUND SMU1 B
 ICCAP_VALUES
  TEMP " 50.0 "
  MAIN.AREA "2.5n"
  MAIN.PJ "200u"
END_HEADER
"""


def database(variable="vk 0"):
    return f"BEGIN_DB\n ICCAP_VAR {variable}\n\n #force sense\n{rows(' {v} {i}')}END_DB\n"


def test_mdm(read):
    curve = read(MDM + database())
    assert_sweep(curve)
    assert (curve.temp, curve.area, curve.pj) == (50, 2.5e-9, 200e-6)
    assert list(read(MDM + database("temp 0") + database("temp 85")).temp) == [0] * 9 + [85] * 9
    assert read(MDM + database("T 125")).temp == 125
    sizes = (MDM + database("AREA 4e-8") + database("main.area 1e-8")).replace(
        "ICCAP_VAR", "USER_VAR"
    )
    assert list(read(sizes).area) == [4e-8] * 9 + [1e-8] * 9
    assert (read(sizes, block=2).area, read(sizes).pj) == (1e-8, 200e-6)
    with pytest.warns(ModelWarning, match="vk is held at 0.3 V"):
        read(MDM + database("vk 0.3"))
    with pytest.raises(ValueError, match="stops before END_DB"):
        read(MDM + database()[:-30].rpartition("\n")[0])
    with pytest.raises(ValueError, match="line 21 has 3 values"):
        read(MDM + database().replace(" 0.3 ", " 0.3 1 "))


# Pattern, points, Celsius, and the file's last point with the anode positive.
MEASURED = [
    ("1N4148.dat", 19, None, 0.812, 39),
    ("2.7*125-*", 100, -148.2, -2.9994905, -0.064751215),
    ("2.7*240*", 100, -32.15, -2.9993701, -0.103426963),
    ("2.7*301*", 100, 28.3, -2.69943452, -0.080616795),
    ("*CJBDarea*300K*", 27, 27, 0.2, 4.2219163e-11),
    ("*CJBDarea*398K*", 27, 125, 0.2, 4.8222742e-11),
    ("*CJBDperim*", 27, 27, 0.2, 3.5183506e-11),
    ("*area_fwd*233K*", 101, -40, 1, 0.014952),
    ("*area_fwd*300K*", 101, 27, 1, 0.024416),
    ("*area_fwd*398K*", 101, 125, 1, 0.036552),
    ("*area_rev*", 51, 125, -5, -5.7366e-9),
    ("*perim_fwd*", 101, 27, 1, 0.02509),
    ("ak_*", 211, None, 9.9991102, 0.093460716),
]


@pytest.mark.parametrize(("pattern", "count", "temp", "v", "y"), MEASURED)
def test_real_files(pattern, count, temp, v, y):
    (path,) = corpus("measured").glob(pattern)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        curve = read_curve(path)
    assert (len(curve.v), curve.temp) == (count, temp)
    assert_close([curve.v[-1], (curve.c if curve.i is None else curve.i)[-1]], [v, y], 1e-7)
