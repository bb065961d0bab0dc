"""National Semiconductor's scaled diode."""

import numpy as np
import pytest
from support import assert_close

import diodekern as dk
from diodekern.macro import national_model

# The values of the example in HSPICE's manual.
CARD = {"IS": 1.1e-18, "N": 1.03, "EG": 0.8, "RS": 20.7e3, "CJA": 0.19e-15, "PHI": 0.25}
CARD |= {"CJP": 0.318e-15, "EXA": 0.5, "EXP": 0.325, "CTC": 6e-4, "TRS": 2.15e-3, "M": 2}
FACTORS = {"SIS": 67.32, "SCJA": 67.32, "SRS": 1.2285e-2}
SDIODE = f"""\
.SUBCKT SDIODE P Q SF=1 SIS=1 SRS=1 SCJA=1 SCJP=0 SICS=1
D P Q SDIODE
.PARAM {" ".join(f"{key}={value}" for key, value in CARD.items())}
.MODEL SDIODE D TLEV=1 TLEVC=1 N=N XTI='M*N' IS='SF*SIS*IS' RS='SRS*RS/SF' TRS=TRS
+ CJA='SF*SCJA*CJA' EXA=EXA CTA=CTC CJP='SF*SCJP*CJP' EXP=EXP CTP=CTC
.ENDS SDIODE
"""


def test_the_manuals_example():
    model = national_model(CARD, **FACTORS)
    values = [model[key] for key in ("IS", "CJ", "RS", "XTI", "MJ", "MJSW", "CTP")]
    assert_close(values, [7.4052e-17, 1.27908e-14, 254.2995, 2.06, 0.5, 0.325, 6e-4], 1e-12)
    assert (model.dialect, model["TLEV"], model["TLEVC"]) == ("hspice", 1, 1)


def test_eg_phi_and_the_sidewall_count_unless_literal():
    full, literal = (national_model(CARD, SCJP=2, literal=flag) for flag in (False, True))
    assert (full["EG"], full["PB"], literal["EG"], literal["PB"]) == (0.8, 0.25, 1.11, 0.8)
    assert_close(full.instance().evaluate(0.0).c, 0.19e-15 + 2 * 0.318e-15, 1e-14)
    assert_close(literal.instance().evaluate(0.0).c, 0.19e-15, 1e-14)


def test_sf_scales_the_whole_device():
    y = national_model(CARD, scjp=1, sf=[1, 7]).instance(temp=70).admittance(0.8, 1e9)
    assert_close(y[1], 7 * y[0], 1e-12)


@pytest.mark.parametrize("temp", [None, 100])
@pytest.mark.parametrize("nested", [False, True])
def test_the_subcircuit_form_is_the_literal_conversion(read_part, temp, nested):
    call = " ".join(f"{key}={value}" for key, value in FACTORS.items())
    if nested:
        part = read_part(f"{SDIODE}.SUBCKT TOP 14 15\nXDS 14 15 SDIODE {call}\n.ENDS\n", None)
        device = part.instance(temp=temp)
    else:
        device = read_part(SDIODE, None).instance(temp=temp, **FACTORS)
    diode = national_model(CARD, **FACTORS, literal=True).instance(temp=temp or 25)
    v = np.linspace(-3, 1.2, 12)
    assert_close(device.terminal(v).i, diode.terminal(v).i, 1e-11)
    assert_close(device.admittance(v, 1e9), diode.admittance(v, 1e9), 1e-11)


@pytest.mark.parametrize(
    ("params", "message"),
    [({"SF": 0}, "SF = 0"), ({"SCJ": 1}, "did you mean SCJ"), ({"n": 1, "N": 2}, "twice")],
)
def test_bad_parameters_are_named(params, message):
    with pytest.raises(dk.ParameterError, match=message):
        national_model(params)
