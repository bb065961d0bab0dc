"""``diodekern fit``, run as a user would."""

import numpy as np
import pytest
from support import ROOT, assert_close, corpus, module

import diodekern as dk
from diodekern._cli import main
from diodekern.macro import RfDiode

module("scipy")

DATA = ROOT / "examples" / "data"
IV, CV = DATA / "switching_iv.csv", DATA / "switching_cv.txt"


@pytest.fixture
def fit(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        assert main(["fit", *map(str, words)]) == status
        out, err = capsys.readouterr()
        return err if status else out

    return run


def save(name, header, *columns):
    np.savetxt(name, np.column_stack(columns), delimiter=",", header=header, comments="")
    return name


def test_the_output_is_a_card_with_the_report_in_comments(fit, tmp_path):
    """The example files come from ngspice, with noise added."""
    module("matplotlib")
    out = fit(IV, CV, "--name", "DSW", "--plot", "fit.png")
    model = dk.parse_model(out)
    assert (model.name, model.dialect, model["TNOM"]) == ("DSW", "ngspice", 25)
    card = {"IS": 20e-15, "N": 1.05, "RS": 0.8, "IKF": 0.02, "ISR": 0.4e-9, "NR": 2.1}
    card |= {"CJO": 2e-12, "VJ": 0.7, "M": 0.35}
    assert_close([model[name] for name in card], list(card.values()), 0.03)
    assert "set aside (compliance): points 93-110, between 0.93 and 1.1 V" in out
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_fixing_bounding_and_a_range(fit):
    out = fit(IV, "--dialect=pspice", "--fix=N=1.05", "--bound=RS=1:", "--from=0.3", "--to=850m")
    model = dk.parse_model(out)
    assert (model.dialect, model["N"]) == ("pspice", 1.05)
    assert model["RS"] >= 1
    assert "set aside (out of range): points 0-29, 86-110" in out


def test_one_column_for_each_temperature_and_an_offset(fit):
    v = np.linspace(0.3, 0.8, 26)
    diode = dk.JunctionModel(IS=1e-13, N=1.1, EG=1.2, dialect="ngspice").instance(temp=[[27], [85]])
    file = save("wide.csv", "V,I cold (A),I hot (A)", v, *(diode.terminal(v).i + 1e-9))
    out = fit(file, file, "--current=2", "--current=3", "--temp=27,85", "--offset=1n")
    model = dk.parse_model(out)
    assert_close([model[name] for name in ("IS", "N", "EG")], [1e-13, 1.1, 1.2], 1e-5)


def test_a_sense_resistor_a_kind_and_a_shunt(fit, tmp_path):
    v = np.linspace(-0.45, 0.8, 26)
    i = dk.JunctionModel(IS=1e-9, N=1.5, RS=1, dialect="ngspice").instance().terminal(v).i + v / 1e4
    words = save("scope.csv", "CH1 (V),CH2 (V)", v + 220 * i, v), "--sense=220", "--kind=germanium"
    (tmp_path / "d.lib").write_text(fit(*words, "--shunt=auto"))
    library = dk.read_library("d.lib")
    assert_close(library.instance("D_scope").terminal([-1, *v]).i, [-1e-4, *i], 1e-4, 1e-12)
    assert [model["EG"] for model in library.models.values()] == [0.67]
    assert "rshunt a k 20000" in fit(*words, "--shunt=20k")
    assert ".subckt" not in fit(*words, "--shunt=none")


def test_the_blocks_of_a_file_may_differ_in_area(fit, tmp_path):
    v = np.linspace(0.3, 0.7, 9)
    text = "BEGIN_HEADER\nICCAP_INPUTS\nv V A K\nICCAP_OUTPUTS\ni I A K\nEND_HEADER\n"
    for area in (1e-8, 4e-8):
        i = dk.JunctionModel(IS=1e-6, dialect="ngspice").instance(area=area).current(v)
        rows = "".join(f"{a} {b}\n" for a, b in zip(v, i, strict=True))
        text += f"BEGIN_DB\nUSER_VAR AREA {area}\n#v i\n{rows}END_DB\n"
    (tmp_path / "sizes.mdm").write_text(text)
    assert_close(dk.parse_model(fit("sizes.mdm"))["IS"], 1e-6, 1e-5)


def test_fowler_nordheim(fit):
    v = np.linspace(7, 12, 26)
    i = dk.FowlerNordheimModel(JF=2e-6, EF=3e8).instance(w=5e-4, l=5e-4).current(v)
    size = ("--w=500u", "--l=500u", "--tox=100", "--polarity=anode")
    model = dk.parse_model(fit(save("oxide.csv", "V,I", v, i), "--model=fowler-nordheim", *size))
    assert_close([model["JF"], model["EF"]], [2e-6, 3e8], 1e-6)


def test_the_composite_from_files(fit, tmp_path):
    module("skrf")
    main_diode = dk.JunctionModel(IS=1e-14, TT=5e-12, dialect="ngspice")
    depletion = dk.JunctionModel(IS=1e-25, N=2, CJO=2e-13, VJ=0.7, M=0.4, dialect="ngspice")
    device = RfDiode(main_diode, depletion=depletion, resistance=4.0, inductance=1e-10).instance()
    v, bias, f = np.linspace(0.3, 1, 30), np.linspace(-5, 0, 11), np.linspace(1e9, 2e10, 6)
    save("iv.csv", "V,I", v, device.terminal(v).i)
    save("cv.csv", "V,C", bias, depletion.instance().evaluate(bias).c)
    for name, volts in (("off.s2p", -2.0), ("on.s2p", 0.8)):
        s = device.s_parameters(volts, f).reshape(-1, 4).copy().view(float)
        np.savetxt(name, np.column_stack([f, s]), header="Hz S RI R 50")
    out = fit("iv.csv", "cv.csv", "off.s2p", "on.s2p", "--model=rf", "--bias=-2,0.8")
    (tmp_path / "rf.lib").write_text(out)
    found = dk.read_library("rf.lib").instance("D_iv")
    assert_close(found.s_parameters(0.7, f), device.s_parameters(0.7, f), 1e-3)


def test_a_touchstone_file_alone_is_tabulated(fit):
    module("skrf")
    rows = fit(corpus("measured") / "SMS7630_SERIES.s2p").splitlines()[3:]
    assert len(rows) == 12
    assert 1.5e-13 < float(rows[2].split()[2]) < 3e-13  # the diode and its package


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["absent.csv"], "absent.csv: No such file"),
        ([IV, "--temp=1,2"], "--temp has 2 values for 1 files"),
        ([IV, "--fix=RSS=1"], "did you mean RS"),
        ([IV, "--bound=N=2"], "NAME=LOW:HIGH"),
        ([IV, "--tox=100"], "goes with --model fowler-nordheim"),
        ([IV, "--model=fowler-nordheim"], "needs --w, --l and --tox"),
        ([CV, "--model=rf"], "needs a file with an I-V sweep"),
        ([IV, "--from=5"], "3 or more"),
        ([IV, "--plot", CV], "must end in"),  # a data file is never overwritten
    ],
)
def test_mistakes(fit, words, message):
    assert message in fit(*words, status=2)
