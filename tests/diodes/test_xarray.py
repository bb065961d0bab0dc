import pickle

import numpy as np
import pytest
from samples import MODEL, assert_same
from support import assert_close, module

import diodekern as dk

xr = module("xarray")

DIODE = MODEL.instance()
V = xr.DataArray(
    [0.1, 0.5, 0.7],
    coords={"time": ("time", [0, 1, 2], {"units": "s"}), "run": 7},
    dims="time",
    attrs={"units": "V"},
)
F = xr.DataArray([1e3, 1e9], coords={"f": [1e3, 1e9]})


def test_coordinates_stay_and_the_inputs_units_go():
    for y, plain in zip(DIODE.evaluate(V), DIODE.evaluate(V.values), strict=True):
        xr.testing.assert_identical(y, xr.DataArray(plain, V.coords))
        assert y.time.attrs == {"units": "s"}
    assert V.attrs == {"units": "V"}
    assert DIODE.current(V[1]).item() == DIODE.current(0.5)


def test_inputs_broadcast_by_name():
    y = DIODE.admittance(V, F)
    assert y.dims == ("time", "f")
    assert_same(y, DIODE.admittance(V.values[:, None], F.values))


def test_a_bank_runs_along_the_last_dimensions():
    bank = MODEL.instance(temp=[0, 100])
    i = bank.current(V.expand_dims(temp=[0, 100], axis=-1))
    assert_same(i.sel(temp=100), MODEL.instance(temp=100).current(V.values))


def test_a_dataset_is_done_variable_by_variable():
    dataset = xr.Dataset({"a": V, "b": -V})
    xr.testing.assert_identical(DIODE.terminal(dataset).i["b"], DIODE.terminal(-V).i.rename("b"))
    assert dataset["a"].attrs == {"units": "V"}


def test_chunked_data_stays_lazy():
    da = module("dask.array")
    y = DIODE.admittance(V.chunk(2), F)
    assert isinstance(y.data, da.Array)
    xr.testing.assert_identical(y.compute(), DIODE.admittance(V, F))


def test_labels_are_never_guessed():
    with pytest.raises(ValueError, match="align"):
        DIODE.limit(V, V[::-1])
    with pytest.raises(ValueError, match="labels cover only"):
        DIODE.admittance(V, np.ones((2, 1)))
    with pytest.raises(TypeError, match="cannot be combined"):
        DIODE.limit(V, V.to_series())


TEMP = xr.DataArray([0.0, 50.0, 100.0], coords={"temp": [0, 50, 100]})


def test_a_parameters_axis_is_never_paired_with_another():
    bank, rf = MODEL.instance(temp=TEMP), dk.macro.RfDiode(MODEL).instance(temp=TEMP)
    on_card = MODEL.replace(N=1 + TEMP / 100).instance()
    for part in bank, rf, on_card, pickle.loads(pickle.dumps(bank)), pickle.loads(pickle.dumps(rf)):
        with pytest.raises(dk.ParameterError, match="'temp' with the axis 'time'"):
            part.terminal(V)
        with pytest.raises(dk.ParameterError, match="different labels"):
            part.terminal(TEMP[::-1] / 200)
        assert part.terminal(V * xr.ones_like(TEMP)).i.dims == ("time", "temp")
        assert part.terminal(V.values).i.shape == (3,)
    with pytest.raises(dk.ParameterError, match="'temp' with the axis 'time'"):
        MODEL.instance(temp=TEMP, area=V.drop_attrs())
    with pytest.raises(dk.ParameterError, match="different labels"):
        MODEL.instance(temp=TEMP.to_series()).current(V.to_series())


def test_a_note_of_another_unit_is_refused():
    with pytest.raises(TypeError, match="marked as in mV"):
        DIODE.current(V.assign_attrs(units="mV"))
    with pytest.raises(dk.ParameterError, match="marked as in K"):
        MODEL.instance(temp=TEMP.assign_attrs(units="K"))


def test_a_device_keeps_labels_masks_and_laziness():
    device = dk.macro.RfDiode(MODEL, resistance=2.0).instance()
    plain = device.terminal(V.values).i
    xr.testing.assert_identical(device.terminal(V).i, xr.DataArray(plain, V.coords))
    assert device.voltage(V.to_series()).index.name == "time"
    s = device.s_parameters(V.chunk(2), F)
    assert s.chunks
    assert s.dims == ("time", "f", "port_out", "port_in")
    assert_close(s.values, device.s_parameters(V.values[:, None], F.values), rtol=1e-12)
    masked = np.ma.array(V.values, mask=[0, 1, 0])
    assert device.terminal(masked).i.tolist() == [plain[0], None, plain[2]]
    assert device.y_parameters(masked, 1e6).mask.sum(axis=(1, 2)).tolist() == [0, 4, 0]


def test_a_list_of_sensitivities_gains_a_labelled_axis():
    slopes = DIODE.sensitivity(V, ["IS", "N"]).i
    assert slopes.dims == ("parameter", "time")
    assert_same(slopes.sel(parameter="N"), DIODE.sensitivity(V.values, "N").i)


@pytest.mark.parametrize(
    ("key", "note"), [("temp", "kelvin"), ("temp", "degF"), ("temp", "°F"), ("dtemp", "F")]
)
def test_a_note_of_another_scale_is_refused(key, note):
    with pytest.raises(dk.ParameterError, match=f"marked as in {note}"):
        MODEL.instance(**{key: xr.DataArray([30.0], attrs={"units": note})})
    with pytest.raises(TypeError, match="marked as in millivolt"):
        DIODE.current(V.assign_attrs(units="millivolt"))
