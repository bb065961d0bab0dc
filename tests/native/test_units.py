"""A quantity is converted or refused at every entry, and never read as its bare number."""

import numpy as np
import pytest
from samples import MODEL
from support import assert_close, module

import diodekern as dk

DIODE = MODEL.instance()


@pytest.fixture(scope="module", params=["astropy", "pint", "PySpice"])
def quantity(request):
    """Return `quantity(number or array, unit)` for one library."""
    if request.param == "astropy":
        units = module("astropy.units")
        return lambda x, unit: units.Quantity(x, {"degC": "deg_C"}.get(unit, unit))
    if request.param == "pint":
        return module("pint").UnitRegistry().Quantity
    units = module("PySpice.Unit")
    return lambda x, unit: getattr(units, "u_" + {"degC": "Degree"}.get(unit, unit))(x)


def test_biases_currents_and_frequencies(quantity):
    v, mv = np.array([0.6, 0.7]), quantity(np.array([600.0, 700.0]), "mV")
    device = dk.macro.RfDiode(MODEL).instance()
    for part in DIODE, device:
        assert_close(part.terminal(quantity(600, "mV")), part.terminal(0.6), 1e-13)
        for given in mv, [quantity(600, "mV"), 0.7]:
            assert_close(part.terminal(given), part.terminal(v), 1e-13)
        assert_close(part.terminal([mv]), part.terminal([v]), 1e-13)
        assert_close(part.voltage(quantity(10, "mA")), part.voltage(0.01), 1e-13)
        assert_close(part.admittance(mv, quantity(1, "MHz")), part.admittance(v, 1e6), 1e-13)
    assert_close(DIODE.sensitivity(mv, ["N"]), DIODE.sensitivity(v, ["N"]), 1e-13)
    assert DIODE.tabulate(quantity(-500, "mV"), 1)._tabulation[0] == -0.5
    current = np.zeros(2)
    DIODE.stamper([0, 1], -1, current=current)(mv)
    assert_close(current, DIODE.terminal(v).i, 1e-13)


def test_parameters(quantity):
    model = MODEL.replace(CJO=quantity(4, "pF"), TT=quantity(np.array([1.0, 2.0]), "ns"))
    assert_close([model["CJO"], *model["TT"]], [4e-12, 1e-9, 2e-9], 1e-15)
    assert_close(MODEL.instance(temp=quantity(300, "K")).element["temp"], 26.85, 1e-14)
    assert MODEL.instance(temp=quantity(85, "degC")).element["temp"] == 85
    assert MODEL.instance(dtemp=quantity(10, "K")).element["dtemp"] == 10
    zener = dk.macro.Zener(vz=7.5, izt=quantity(20, "mA"), zzt=6, izk=25e-5, zzk=300, izm=0.06)
    assert_close(zener.instance().voltage(-0.02), -7.5, 1e-6)


def test_measurements(quantity):
    v = np.linspace(0.3, 0.7, 20)
    found = dk.extract.local_parameters(v, quantity(1e3 * DIODE.current(v), "mA"))
    assert_close(found.i, dk.extract.local_parameters(v, DIODE.current(v)).i, 1e-14)


def test_jax(quantity):
    module("jax").config.update("jax_enable_x64", True)
    mv = quantity(np.array([600.0]), "mV")
    i = module("diodekern.adapters.jax").current(DIODE, mv, temp=quantity(300.15, "K"))
    assert_close(i, DIODE.current(0.6), 1e-12)


def test_what_cannot_be_converted_is_refused(quantity):
    with pytest.raises(TypeError, match="give plain numbers in V"):
        DIODE.terminal(quantity(600, "mA"))
    for name, given in ("dtemp", (10, "degC")), ("m", (2, "mV")), ("area", (1, "m")):
        with pytest.raises(dk.ParameterError, match="cannot be converted"):
            MODEL.instance(**{name: quantity(*given)})


def test_what_is_used_in_place_can_have_no_unit(quantity):
    given = quantity(np.zeros(3), "mV")
    for call in (
        lambda: DIODE.current(np.zeros(3), out=given),
        lambda: DIODE.bind(given, np.zeros((4, 3))),
        lambda: DIODE.stamper(0, 1, current=given),
    ):
        with pytest.raises(TypeError, match="used in place"):
            call()


def test_radians_a_second_are_not_hertz():
    with pytest.raises(TypeError, match="cannot be converted"):
        DIODE.admittance(0.6, module("pint").UnitRegistry().Quantity(1e6, "rad/s"))


def test_a_quantity_inside_a_container_or_from_another_library():
    units = module("astropy.units")
    column = module("astropy.table").MaskedColumn([600, 1], unit=units.mV, mask=[0, 1])
    assert_close(DIODE.current(column).compressed(), DIODE.current(0.6), 1e-13)
    labelled = module("xarray").DataArray(module("pint").UnitRegistry().Quantity([600.0], "mV"))
    assert_close(DIODE.current(labelled), DIODE.current(0.6), 1e-13)

    class Foreign(np.ndarray):
        units = object()

    with pytest.raises(TypeError, match="cannot be converted"):
        DIODE.current(np.zeros(2).view(Foreign))
