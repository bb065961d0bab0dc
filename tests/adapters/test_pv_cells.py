"""The single-diode calls against mpmath, and at their limits. None of this needs pvlib."""

import subprocess
import sys
from functools import cache

import mpmath as mp
import numpy as np
import pytest
from solar_reference import Cell, random_cells
from support import assert_close

import diodekern as dk
from diodekern.adapters import pvlib as pv

MODULE = 7.0, 1e-9, 0.3, 300.0, 1.6
FILM = *MODULE, 1.2, 60.0, 1e-3, -15.0, 3.3


def solved(cells, v, i):
    """Isc, Voc, the current at v, the voltage at i, and the maximum."""
    i_from_v, v_from_i = pv.bishop88_i_from_v, pv.bishop88_v_from_i
    ends = i_from_v(0, *cells), v_from_i(0, *cells)
    return np.array([*ends, i_from_v(v, *cells), v_from_i(i, *cells), *pv.bishop88_mpp(*cells)])


def random_biases(cells):
    """On both sides of each axis, but not where the answer is infinite."""
    rng, (isc, voc) = np.random.default_rng(1), solved(cells, 0, 0)[:2]
    v, i = voc * rng.uniform(-3, 1.3, len(voc)), isc * rng.uniform(-2, 2, len(isc))
    v = np.where(cells[2] == 0, np.clip(v, 0.99 * cells[8], 0.99 * cells[6]), v)
    return v, np.where(np.isinf(cells[3]), np.minimum(i, 0.9 * isc), i)


@cache
def exact(count, decades, digits):
    cells = random_cells(count, decades, decades)
    v, i = random_biases(cells)
    with mp.workdps(digits):
        rows = [
            (c.i_from_v(0), c.v_from_i(0), c.i_from_v(volts), c.v_from_i(amps), *c.maximum())
            for c, volts, amps in zip(map(Cell, *cells), v, i, strict=True)
        ]
    return cells, v, i, np.array(rows, float).T


@pytest.mark.parametrize("sample", [(40, 0, 40), (10, 8, 60), (4, 40, 160)], ids=str)
def test_solves_match_mpmath(backend, sample):
    cells, v, i, expected = exact(*sample)
    scale = np.maximum(abs(expected), expected[[0, 1, 0, 1, 0, 1, 6]])
    assert np.max(abs(solved(cells, v, i) - expected) / scale) < 1e-13


def test_key_points_match_mpmath():
    cells = random_cells(10, 3)[:5]
    with mp.workdps(40):
        for five in cells.T:
            cell = Cell(*five)
            voc, (i, v, p) = cell.v_from_i(0), cell.maximum()
            expected = cell.i_from_v(0), voc, i, v, p, *map(cell.i_from_v, (voc / 2, (voc + v) / 2))
            assert_close(list(pv.singlediode(*five).values()), np.array(expected, float), 1e-13)


@pytest.mark.parametrize("decades", [0, 8, 30])
def test_the_closed_form_agrees_with_the_search(backend, decades):
    """A pole that is too weak to matter sends every row through the search."""
    cells = random_cells(20_000, 4, decades)
    cells[5], cells[7], cells[6] = 0, 0, 1e200
    v, i = random_biases(cells)
    plain = solved(cells, v, i)
    cells[5] = 1e100
    scale = np.maximum(abs(plain), plain[[0, 1, 0, 1, 0, 1, 6]])
    assert np.max(abs(solved(cells, v, i) - plain) / scale) < 1e-13


def test_slopes_match_mpmath(backend):
    cells = random_cells(25, 5)
    share = np.random.default_rng(5).uniform(-0.98, 0.98, 25)
    u = np.where(share < 0, -share * cells[8], share * np.minimum(cells[6], 30 * cells[4]))
    found = np.array(pv.bishop88(u, *cells, gradients=True))
    with mp.workdps(40):
        for cell, x, ours in zip(map(Cell, *cells), map(mp.mpf, u), found.T, strict=True):
            (i, di, d2i), (v, dv, d2v) = (
                [mp.diff(f, x, n) for n in range(3)] for f in (cell.i, cell.v)
            )
            bend = 2 * di + v * (d2i * dv - di * d2v) / dv**2
            expected = i, v, i * v, di, dv, di / dv, i + v * di / dv, bend
            assert_close(ours, np.array(expected, float), 1e-12)


def test_night_is_exactly_zero(backend):
    for shunt in 300.0, np.inf:
        assert set(pv.singlediode(0.0, 1e-9, 0.3, shunt, 1.6).values()) == {0}
        assert pv.bishop88_mpp(0.0, 1e-9, 0.3, shunt, *FILM[4:]) == (0, 0, 0)


def test_an_ideal_cell(backend):
    ideal = 7.0, 1e-9, 0.0, np.inf, 1.6
    v, i = np.linspace(-50, 50, 11), np.linspace(-7, 7, 11)
    assert_close(pv.i_from_v(v, *ideal), 7 - 1e-9 * np.expm1(v / 1.6), 1e-14)
    assert_close(pv.v_from_i(i, *ideal), 1.6 * np.log1p((7 - i) / 1e-9), 1e-14)
    assert pv.v_from_i(7.1, *ideal) == pv.i_from_v(1e4, *ideal) == -np.inf
    assert_close(pv.i_from_v(1.6 * 720, *ideal), float(-1e-9 * mp.exp(720)), 1e-12)


@pytest.mark.parametrize(
    ("call", "given", "expected"),
    [
        (pv.i_from_v, (1e300, *MODULE), -1e300 / 0.3),
        (pv.i_from_v, (-1e300, *MODULE), 1e300 / 300.3),
        (pv.i_from_v, (np.inf, *MODULE), -np.inf),
        (pv.i_from_v, (-np.inf, *MODULE), np.inf),
        (pv.i_from_v, (-np.inf, 7, 1e-9, 0.3, np.inf, 1.6), 7 + 1e-9),
        (pv.i_from_v, (0, 7, 1e-9, 1e300, np.inf, 1.6), 1.6 * np.log1p(7e9) / 1e300),
        (pv.i_from_v, (0, 7, 1e-9, 1e-300, np.inf, 1.6), 7),
        (pv.i_from_v, (0, 1e300, 1e-9, 0.3, 300, 1.6), 1.6 * 309 * np.log(10) / 0.3),
        (pv.i_from_v, (3, 7, 1e-9, 0.3, 300, 1e-300), -10),
        (pv.v_from_i, (-np.inf, *MODULE), np.inf),
        (pv.v_from_i, (np.inf, *MODULE), -np.inf),
        (pv.v_from_i, (0, 7, 1e-9, 0.3, 1e15, 1.6), 1.6 * np.log1p(7e9)),
        (pv.v_from_i, (0, 1e300, 1e-300, 0.3, np.inf, 1.6), 1.6 * 600 * np.log(10)),
        (pv.v_from_i, (0, 1e-200, 1e-9, 0.3, np.inf, 1.6), 1.6e-191),
        (pv.v_from_i, (0, 7, 1e-9, 0.3, 300, 1e300), 2100),
        (pv.v_from_i, (0, 7, 1e-9, 0.3, 1e-300, 1.6), 7e-300),
        (pv.bishop88_i_from_v, (1e9, *FILM), (60 - 1e9) / 0.3),
        (pv.bishop88_i_from_v, (-20, 0, 1e-9, 0.5, np.inf, *FILM[4:]), 10),
        (pv.bishop88_i_from_v, (-20, 7, 1e-9, 0, *FILM[3:]), np.inf),
        (pv.bishop88_i_from_v, (61, 7, 1e-9, 0, *FILM[3:]), -np.inf),
        (pv.bishop88_v_from_i, (10, 0, 1e-9, 0.5, np.inf, *FILM[4:]), -20),
    ],
)
def test_limits(backend, call, given, expected):
    assert_close(call(*given), expected, 1e-8 if given[0] == 1e9 else 1e-13)


def test_no_solve_crosses_a_pole(backend):
    cells, rng = random_cells(20_000, 6), np.random.default_rng(6)
    cells = cells[:, (cells[2] > 0) & (cells[5] > 0) & (cells[7] > 0)]
    x = rng.choice([-1, 1], cells.shape[1]) * 10 ** rng.uniform(-3, 30, cells.shape[1])
    for call in pv.bishop88_i_from_v, pv.bishop88_v_from_i:
        y, search = call(x, *cells, method_kwargs={"full_output": True})
        assert np.all((cells[8] < search.root) & (search.root < cells[6]) & np.isfinite(y))
    assert np.isnan(pv.bishop88(-15.1, *FILM, gradients=True)).all()


def test_a_row_does_not_depend_on_its_neighbours(backend):
    cells = random_cells(150, 7, 3)
    v, i = random_biases(cells)
    given, whole = np.vstack([cells, v, i]), solved(cells, v, i)
    for rows in [*(slice(k, 2 * k + 1) for k in range(70)), slice(None, None, -3), 5]:
        np.testing.assert_array_equal(solved(cells[:, rows], v[rows], i[rows]), whole[:, rows])
    for k in range(10):
        spoiled = given.copy()
        spoiled[k, 40] = np.nan
        found = solved(spoiled[:10], *spoiled[10:])
        assert np.isnan(found[:, 40]).all()
        np.testing.assert_array_equal(np.delete(found, 40, 1), np.delete(whole, 40, 1))


@pytest.mark.parametrize("k", range(5))
def test_a_nan_in_the_first_row_of_plain_cells(backend, k):
    cells = np.tile(np.array([[7.0], [1e-9], [0.3], [np.inf], [1.6]]), 100)
    cells[k, 0] = np.nan
    for call, x in (pv.v_from_i, 8), (pv.v_from_i, 3), (pv.i_from_v, -1e3):
        np.testing.assert_array_equal(call(x, *cells), [np.nan] + 99 * [call(x, *cells[:, 1])])


def test_broadcasting_and_types():
    v, light = np.arange(300, dtype=np.float32)[:, None] / 8, np.arange(300)
    expected = [pv.i_from_v(float(x), light.astype(">f8"), *MODULE[1:]) for x in v[:, 0]]
    np.testing.assert_array_equal(pv.i_from_v(v, light, *MODULE[1:]), expected)
    assert pv.singlediode(np.ones((2, 3)), *MODULE[1:])["p_mp"].shape == (2, 3)
    assert pv.bishop88_mpp([], *MODULE[1:])[0].shape == (0,)


@pytest.mark.parametrize(
    ("k", "value", "name"),
    [
        (0, np.inf, "photocurrent"),
        (1, 0, "saturation_current"),
        (2, -0.1, "resistance_series"),
        (3, 0, "resistance_shunt"),
        (3, -5, "resistance_shunt"),
        (4, -1, "nNsVth"),
        (5, -1, "d2mutau"),
        (6, 1.2, "NsVbi"),
        (7, 8, "breakdown_factor"),
        (8, 15, "breakdown_voltage"),
        (9, 0, "breakdown_exp"),
    ],
)
def test_a_value_out_of_range_is_named(backend, k, value, name):
    cells = np.tile(np.array(FILM)[:, None], 70)
    cells[k, 3], cells[k, 41] = np.nan, value
    with pytest.raises(dk.ParameterError, match=rf"{name}\[41\] = "):
        pv.bishop88_mpp(*cells)
    with pytest.raises(dk.ParameterError, match=f"{name} = "):
        pv.bishop88_i_from_v(0, *cells[:, 41])


def test_other_bad_input():
    with pytest.raises(dk.ParameterError, match="lambertw, newton"):
        pv.singlediode(*MODULE, method="secant")
    with pytest.raises(dk.ParameterError, match=r"photocurrent \(2,\), voltage \(3,\)"):
        pv.i_from_v([1, 2, 3], [7, 6], *MODULE[1:])
    with pytest.raises(TypeError, match="nNsVth must be a real number"):
        pv.v_from_i(0, *MODULE[:4], "1.6")


def test_negative_light_is_night():
    with pytest.warns(dk.ModelWarning, match="negative in 1 of 3 places"):
        found = pv.max_power_point([-0.01, -0.0, 7], 1e-9, 0.3, [-2e5, -np.inf, 300], 1.6)
    assert list(found["p_mp"]) == [0, 0, pv.max_power_point(*MODULE)["p_mp"]]


def test_numpy_is_enough():
    code = """if True:
        import sys
        sys.modules.update(dict.fromkeys(["pandas", "scipy", "pvlib"]))
        import diodekern as dk
        from diodekern.adapters import pvlib
        cells = [8, 4], 1e-10, 0.005, 8, 0.026
        print(pvlib.singlediode(*cells)["p_mp"].shape)
        pvlib.string(*cells, bypass=dk.JunctionModel(), cells_per_diode=1).curve()
        pvlib.dc_model(None)
    """
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "(2,)\n"
    assert 'pip install ".[pvlib]"' in done.stderr
