"""The constants that Python shares with the kernel have the kernel's values."""

import pytest
from support import assert_close

import diodekern as dk
from diodekern._constants import LEAST_IS, NGSPICE_K_OVER_Q, ZERO_CELSIUS


def test_ngspices_thermal_voltage():
    diode = dk.JunctionModel(IS=1.0, dialect="ngspice").instance(temp=27, gmin=0)
    assert_close(1 / diode.evaluate(0.0).g, NGSPICE_K_OVER_Q * (27 + ZERO_CELSIUS), 1e-15)


def test_the_least_saturation_current():
    with pytest.warns(dk.ModelWarning, match=f"{LEAST_IS:g} is used"):
        diode = dk.JunctionModel(IS=LEAST_IS / 10, dialect="ngspice").instance()
    assert_close(diode.effective["IS"], LEAST_IS, 1e-15)
