import numpy as np
import pytest
from samples import MODEL, assert_same
from support import module

pd = module("pandas")

DIODE = MODEL.instance()
V = pd.Series([0.1, 0.5, 5.0], index=pd.Index(["c", "a", "a"], name="point"), name="sweep")


def test_every_method_keeps_a_series_labels():
    def results(v):
        return [
            *DIODE.evaluate(v),
            *DIODE.terminal(v),
            *DIODE.noise(v, 1e3),
            *DIODE.derivatives(v),
            *DIODE.sensitivity(v, "area", terminal=True),
            *DIODE.limit(v, 0.0),
            DIODE.current(v),
            DIODE.voltage(v),
            DIODE.admittance(0.5, v),
        ]

    for y, plain in zip(results(V), results(V.to_numpy()), strict=True):
        pd.testing.assert_series_equal(y, pd.Series(plain, V.index, name="sweep"), check_exact=True)


def test_a_bank_runs_along_a_frames_columns():
    frame = pd.DataFrame({"cold": V, "hot": V.astype("float32")})
    bank = MODEL.instance(temp=[0, 100])
    expected = pd.DataFrame(bank.current(frame.to_numpy()), frame.index, frame.columns)
    pd.testing.assert_frame_equal(bank.current(frame), expected, check_exact=True)


@pytest.mark.parametrize("dtype", ["Float64", "Int64", object])
def test_missing_values_become_nan(dtype):
    i = DIODE.current(pd.Series([1, pd.NA], dtype=dtype))
    assert_same(i[0], DIODE.current(1.0))
    assert np.isnan(i[1])


def test_labels_are_never_guessed():
    with pytest.raises(ValueError, match="align"):
        DIODE.admittance(V, V[::-1])
    with pytest.raises(ValueError, match=r"shape \(2, 3\), but the labels cover only \(3,\)"):
        MODEL.instance(temp=[[0], [100]]).current(V)


@pytest.mark.parametrize("values", [["0.5"], [0.5j], [np.datetime64("2020-01-01")]])
def test_only_real_numbers_are_read(values):
    with pytest.raises(TypeError):
        DIODE.current(pd.Series(values))
