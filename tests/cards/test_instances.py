"""What `instance` checks, warns of and reports."""

import pickle

import numpy as np
import pytest
from support import assert_close

import diodekern as dk


@pytest.mark.parametrize(
    ("element", "message"),
    [
        ({"aera": 2}, "did you mean area"),
        ({"IS": 1e-14}, "belongs to the hspice dialect"),
        ({"weff": 1e-6}, "belongs to a MOS diode's instance"),
        ({"area": 0}, r"area = 0.0, but it must be > 0"),
        ({"area": [[1, 2], [3, -4]]}, r"area\[1, 1\] = -4.0"),
        ({"temp": -300}, r"temp = -300.0, but it must be > -273.15"),
        ({"temp": np.nan}, "temp = nan"),
        ({"temp": -200, "dtemp": [0, -100]}, r"temperature\[1\] = -300.0"),
        ({"temp": 1, "TEMP": 2}, "given twice"),
        ({"area": [1, 2], "temp": [1, 2, 3]}, r"area \(2,\), temp \(3,\)"),
        ({"dcap": [1, 2]}, "single number"),
        ({"n": 2}, "N belongs on the card"),
        ({"area": 1e300, "pj": 1}, "overflow"),
    ],
)
def test_bad_keywords(element, message):
    with pytest.raises(dk.ParameterError, match=message):
        dk.JunctionModel(CJO=1e10).instance(**element)


def test_impossible_geometry():
    with pytest.raises(dk.ParameterError, match="width after XW"):
        dk.JunctionModel(LEVEL=3, XW=-2e-6).instance(w=1e-6, l=5e-6)
    with pytest.raises(dk.ParameterError, match="XOM"):
        dk.JunctionModel(LEVEL=3, XOM=0).instance(wm=1e-6, lm=1e-6)
    with pytest.raises(dk.ParameterError, match="needs w and l"):
        dk.FowlerNordheimModel().instance(w=1e-6)


@pytest.mark.parametrize(
    ("card", "element", "message"),
    [
        ({}, {"w": 1e-6, "l": 1e-6}, "LEVEL 1 card ignores w and l"),
        ({"level": 3}, {"w": 1e-6}, "w has no effect without l"),
        ({"dialect": "pspice"}, {"pj": 2}, "pj has no effect in the pspice dialect"),
        ({"dialect": "ngspice"}, {"dcap": 1}, "dcap has no effect in the ngspice dialect"),
        ({"cjo": 1e-12, "vj": 0.3, "name": "D1"}, {"temp": [0, 50, 175]}, r"D1: .*first at \[2\]"),
    ],
)
def test_warnings_point_at_the_caller(card, element, message):
    with pytest.warns(dk.ModelWarning, match=message) as caught:
        dk.JunctionModel(**card).instance(**element)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("dialect", ["hspice", "pspice", "ngspice"])
def test_effective_parameters_are_those_of_the_whole_device(dialect):
    model = dk.JunctionModel(IS=2e-14, RS=12, CJO=1e-12, VJ=0.7, M=0.4, IKF=0.1, dialect=dialect)
    effective = model.instance(area=[2, 4], m=3).effective
    names = ["IS", "RS", "CJO", "VJ", "M", "IKF"]
    if dialect == "hspice":
        names = ["IS", "RS", "CJ", "PB", "MJ", "IK"]
    assert set(effective) == {"TEMP", "AREA", *names}
    expected = [[12e-14, 24e-14], [2, 1], [6e-12, 12e-12], [0.7, 0.7], [0.4, 0.4], [0.6, 1.2]]
    assert_close([effective[name] for name in names], expected, 1e-14)


def test_start_voltage(model):
    assert model.instance(off=[0, 1]).start_voltage.tolist() == [
        model.instance().critical_voltage,
        0,
    ]
    assert model.instance(off=True, ic=0.3).start_voltage == 0.3
    assert dk.IdealDiodeModel().instance().start_voltage == 0


@pytest.mark.parametrize(("name", "message"), [("ISS", "did you mean IS"), ("TLEV", "selects")])
def test_what_has_no_sensitivity(name, message):
    with pytest.raises(dk.ParameterError, match=message):
        dk.JunctionModel().instance().sensitivity(0.6, name)


def test_a_formula_in_the_temperature_is_not_left_out_of_its_sensitivity():
    diode = dk.parse_model(".model d D(RS={1+temper/100})", dialect="ngspice").instance(temp=100)
    for each in diode, pickle.loads(pickle.dumps(diode)):
        assert each.series_resistance == 2
        with pytest.raises(dk.ParameterError, match="gives RS by a formula"):
            each.sensitivity(1.0, "temp", terminal=True)
