"""A change of import is all that it takes: the calls beside pvlib's own."""

import doctest
import inspect
import warnings

import mpmath as mp
import numpy as np
import pytest
from solar_reference import Cell, cec_modules
from support import assert_close, module

import diodekern as dk
from diodekern.adapters import _pv_string
from diodekern.adapters import pvlib as ours

pvlib, pd = module("pvlib"), module("pandas")

THEIRS = {
    name: getattr(pvlib.singlediode if "bishop" in name else pvlib.pvsystem, name)
    for name in ours.__all__
    if name not in ("string", "dc_model")
}
MODULE = 7.0, 1e-9, 0.3, 300.0, 1.6
KINDS = {
    "float": float,
    "no axes": np.array,
    "vector": lambda x: np.array([x, 0.9 * x]),
    "Series": lambda x: pd.Series([x, 0.9 * x], pd.date_range("2020-06-01", periods=2)),
}


@pytest.mark.parametrize("name", THEIRS)
def test_signatures(name):
    def arguments(function):
        return [
            (p.name, p.kind, p.default) for p in inspect.signature(function).parameters.values()
        ]

    assert arguments(getattr(ours, name)) == arguments(THEIRS[name])


def assert_alike(found, expected):
    assert isinstance(found, type(expected))
    if isinstance(expected, dict):
        assert list(found) == list(expected)
        assert_alike(tuple(found.values()), tuple(expected.values()))
    elif isinstance(expected, tuple):
        for pair in zip(found, expected, strict=True):
            assert_alike(*pair)
    else:
        for a, b in zip(getattr(found, "axes", ()), getattr(expected, "axes", ()), strict=True):
            assert a.equals(b)
        assert np.shape(found) == np.shape(expected)
        assert_close(found, expected, 1e-7)  # pvlib's "lambertw" searches for the maximum to 1e-8


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", THEIRS)
def test_results_are_of_the_same_kind(name, kind):
    takes = list(inspect.signature(THEIRS[name]).parameters)
    given = [KINDS[kind](x) for x in (MODULE if takes[0] == "photocurrent" else (3.0, *MODULE))]
    options = [{"method": "newton"}, {"method": "brentq"}] if "method" in takes else []
    for keywords in {}, *(options or [{"gradients": True}]):
        assert_alike(getattr(ours, name)(*given, **keywords), THEIRS[name](*given, **keywords))


def test_thin_films_and_breakdown():
    given = *MODULE, 1.2, 60.0, 1e-3, -15.0, 3.3
    u = np.linspace(-10, 38, 25)
    i, v, _ = expected = THEIRS["bishop88"](u, *given)
    assert_close(ours.bishop88(u, *given), expected, 1e-12, 1e-14)
    assert_close(ours.bishop88_i_from_v(v, *given), i, 1e-12)
    assert_close(ours.bishop88_v_from_i(i, *given), v, 1e-12, 1e-11)
    assert_alike(ours.max_power_point(*given[:7]), THEIRS["max_power_point"](*given[:7]))


def test_full_output():
    given, full = (np.array([7.0, 6.0]), *MODULE[1:]), {"full_output": True, "tol": 1e-12}
    found, search = ours.bishop88_mpp(*given, method_kwargs=full)
    expected, theirs = THEIRS["bishop88_mpp"](*given, method_kwargs=full)
    assert_close([*found, search.root], [*expected, theirs.root], 1e-12)
    assert search._fields == theirs._fields
    assert search.converged.all()


def test_every_cec_module(backend):
    given = cec_modules()
    found, expected = ours.singlediode(*given), THEIRS["singlediode"](*given, method="newton")
    assert len(found) > 21_000
    assert_close(found, expected, 1e-11)
    assert_close(ours.i_from_v(expected.v_mp, *given), expected.i_mp, 1e-11)
    assert_close(ours.v_from_i(expected.i_mp, *given), expected.v_mp, 1e-11)


@pytest.mark.skipif(pvlib.__version__ != "0.16.1", reason="the manual speaks of pvlib 0.16.1")
def test_where_pvlib_is_wrong():
    """The manual's table of differences."""
    breakdown = *MODULE, 0, np.inf, 1e-3
    with warnings.catch_warnings(), mp.workdps(40):
        warnings.simplefilter("ignore")
        slope = float(mp.diff(Cell(*breakdown).i, -5))
        assert_close(ours.bishop88(-5, *breakdown, gradients=True)[3], slope, 1e-13)
        assert_close(THEIRS["bishop88"](-5, *breakdown, gradients=True)[3] / slope, 5.3, 0.01)
        assert np.isnan(THEIRS["i_from_v"](2000, *MODULE))
        assert_close(ours.i_from_v(2000, *MODULE), float(Cell(*MODULE).i_from_v(2000)), 1e-13)
        sealed = 0, 7, 1e-9, 0.3, 1e15, 1.6
        assert abs(THEIRS["v_from_i"](*sealed) - 36.27) > 0.1
        assert_close(ours.v_from_i(*sealed), 36.27, 1e-4)
        assert np.isnan(THEIRS["v_from_i"](8, 7, 1e-9, 0.3, np.inf, 1.6))
        i = np.array([8.0, 9.0])
        assert np.isnan(THEIRS["bishop88_v_from_i"](i, *breakdown, -5.5, 3.28)).all()


def year_of_weather():
    """Clear skies under random cloud, with a gap."""
    place = pvlib.location.Location(40, -105, altitude=1600)
    times = pd.date_range("2021", periods=8760, freq="h", tz="Etc/GMT+7")
    rng = np.random.default_rng(8)
    weather = place.get_clearsky(times, "simplified_solis").mul(rng.uniform(0.1, 1, 8760), axis=0)
    weather["temp_air"], weather["wind_speed"] = rng.uniform([[-10], [0]], [[35], [8]], (2, 8760))
    weather.iloc[4000:4020] = np.nan
    return place, weather


@pytest.mark.parametrize(("kind", "arrays"), [("cec", 1), ("desoto", 2), ("pvsyst", 1)])
def test_a_model_chain_gives_the_same_year(kind, arrays):
    parameters = {"alpha_sc": 0.004, "I_L_ref": 9.0, "I_o_ref": 2e-10, "R_sh_ref": 400, "R_s": 0.3}
    parameters |= {
        "cec": {"a_ref": 1.55, "Adjust": 9.0},
        "desoto": {"a_ref": 1.55},
        "pvsyst": {"gamma_ref": 1.0, "mu_gamma": -3e-4, "R_sh_0": 1600, "R_sh_exp": 5.5}
        | {"cells_in_series": 60, "EgRef": 1.121},
    }[kind]
    system = pvlib.pvsystem.PVSystem(
        [
            pvlib.pvsystem.Array(
                pvlib.pvsystem.FixedMount(30, azimuth),
                module_parameters=parameters,
                temperature_model_parameters={"a": -3.47, "b": -0.0594, "deltaT": 3},
                modules_per_string=8,
                strings=2,
            )
            for azimuth in (180, 120)[:arrays]
        ],
        inverter_parameters={"Paco": 9000, "Pdco": 9300, "Vdco": 250, "Pso": 20, "Pnt": 1}
        | {"C0": -2e-6, "C1": 3e-5, "C2": 1e-3, "C3": 2e-4},
    )
    place, weather = year_of_weather()

    def run(dc_model):
        losses = {"aoi_model": "physical", "spectral_model": "no_loss"}
        chain = pvlib.modelchain.ModelChain(system, place, dc_model=dc_model, **losses)
        return chain.run_model(weather).results

    found = run(ours.dc_model)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pvlib's search divides by 0 at night
        expected = run(kind)
    assert expected.ac.sum() > 1e6
    assert_close(*(np.sum(np.array(x.dc)[..., 4]) for x in (found, expected)), 1e-12)  # p_mp
    # The inverter's efficiency depends on v_mp, which pvlib finds to 1e-8.
    assert_close(found.ac.sum(), expected.ac.sum(), 1e-10)
    for name in "dc", "diode_params":
        pair = getattr(found, name), getattr(expected, name)
        for a, b in zip(*pair, strict=True) if arrays > 1 else [pair]:
            pd.testing.assert_frame_equal(a, b, rtol=1e-6)


def test_dc_model_needs_a_single_diode_model():
    system = pvlib.pvsystem.PVSystem(
        module_parameters={"pdc0": 300, "gamma_pdc": -0.004},
        inverter_parameters={"pdc0": 300},
        temperature_model_parameters={"a": -3.47, "b": -0.0594, "deltaT": 3},
    )
    place = pvlib.location.Location(40, -105)
    chain = pvlib.modelchain.ModelChain(system, place, dc_model=ours.dc_model, aoi_model="no_loss")
    with pytest.raises(dk.ParameterError, match="CEC, De Soto or PVsyst"):
        chain.dc_model()


@pytest.mark.parametrize("source", [ours, _pv_string])
def test_docstrings(source):
    failures, tries = doctest.testmod(source)
    assert tries
    assert not failures
