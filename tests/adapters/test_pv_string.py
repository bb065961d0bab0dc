"""Strings of cells with bypass diodes, against ngspice and against plain bisection."""

import re

import ngspice
import numpy as np
import pytest
from support import assert_close, corpus, module

import diodekern as dk
from diodekern.adapters.pvlib import singlediode, string

CELL = 1e-10, 0.005, 8.0, 0.026  # all but the light
SHADED = np.array([2.0] + 29 * [8.0] + [5.0] + 29 * [8.0])
SCHOTTKY = dk.JunctionModel(IS="20u", RS="10m", dialect="ngspice")
K_OVER_Q = 1.38064852e-23 / 1.6021766208e-19  # ngspice 39's


def shaded(light=SHADED, bypass=SCHOTTKY, **keywords):
    return string(light, *CELL, **{"bypass": bypass, "cells_per_diode": 20} | keywords)


def assert_balanced(v, i, cell_power, diode_power):
    scale = abs(cell_power).sum(-1) + abs(diode_power).sum(-1)
    assert np.all(abs(cell_power.sum(-1) - diode_power.sum(-1) - v * i) <= 1e-8 * scale)


@pytest.mark.parametrize("breakdown", [0, 1e-3])
@pytest.mark.parametrize(
    ("file", "name", "line"),
    [
        ("cards/diodes_inc/Schottky-SBR-Rectifiers.txt", "SBR10U45SP5", "d"),
        ("parts/nexperia/PMEG60T10ELR.mod", "PMEG60T10ELR", "x"),
    ],
)
def test_a_shaded_module_matches_ngspice(file, name, line, breakdown):
    """Each cell has its own light and temperature, and the vendor's diodes are at 60 C."""
    rng, text = np.random.default_rng(25), corpus(file).read_text("latin-1")
    light, celsius = SHADED * rng.uniform(0.97, 1, 60), rng.uniform(40, 70, 60)
    i0, a = 1e-9 * 2 ** ((celsius - 40) / 5), 1.05 * K_OVER_Q * (celsius + 273.15)
    part = dk.read_library(corpus(file), dialect="ngspice").instance(name, temp=60)
    ours = string(
        light, i0, 0.005, 8.0, a, 0, np.inf, breakdown, -14.0, bypass=part, cells_per_diode=20
    )

    card = rf"^\.MODEL {name} .*?$" if line == "d" else r"^\.SUBCKT.*^\.ENDS"
    lines = [re.search(card, text, re.M | re.S)[0], "v1 n60 0 0", "v0 n0 0 0"]
    lines += [".options temp=60 gmin=1e-30 reltol=1e-10 abstol=1e-11 vntol=1e-11"]
    for k in range(60):
        u = f"v(j{k},n{k})"
        lines += [
            f"i{k} n{k} j{k} {light[k]}\nrp{k} j{k} n{k} 8\nrs{k} j{k} n{k + 1} 5m",
            f"d{k} j{k} n{k} c{k} temp={celsius[k]}",
            f".model c{k} d(is={i0[k]} n=1.05 tnom={celsius[k]})",
            f"b{k} j{k} n{k} i={breakdown}*{u}/8*pow(max(1+{u}/14,1e-3),-3.28)",
        ]
    lines += [f"{line}p{k} n{k} n{k + 20} {name}" for k in (0, 20, 40)]

    def sweep(*span, vectors=()):
        command = "dc v1 " + " ".join(map(str, span))
        return ngspice.run("\n".join(lines), command, ["i(v1)", *vectors])

    v, i = sweep(0, 36, 0.25)
    assert_close(ours.operating_point(v).i, i, 1e-8, 1e-8)
    assert len(v[1:-1][np.diff(np.sign(np.diff(v * i))) < 0]) > 1  # there are several peaks
    near = v[np.argmax(v * i)]
    v, i = sweep(near - 0.25, near + 0.25, 1e-3)
    assert_close(ours.p_mp, np.max(v * i), 1e-7)

    nodes = [f"v({kind}{k})" for kind, count in (("n", 61), ("j", 60)) for k in range(count)]
    at = sweep(ours.v_mp, ours.v_mp, 1, vectors=nodes)[:, 0]
    i, n, j = at[1], at[2:63], at[63:]
    through = (j - n[1:]) / 0.005
    assert_close(ours.cell_power, np.diff(n) * through, 1e-7)
    assert_close(ours.diode_power, -np.diff(n[::20]) * (i - through[::20]), 1e-6, 1e-9)


def bisect(falling, low, high):
    for _ in range(60):
        middle = 0.5 * (low + high)
        is_short = falling(middle) > 0
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return low


def by_bisection(i, light, shunt, b):
    """The voltage of 3 groups of 4 cells at the currents `i`, with diodes of Shockley's law."""

    def group_voltage(c):
        def excess(u):
            leak = u / shunt * (1 + b * (1 + u / 1.5) ** -3.28) if b else u / shunt
            return light - 1e-10 * np.expm1(u / 0.026) - leak - c[..., None]

        u = bisect(excess, -1.5 + 1e-9 if b else -5.0, 1.0)
        return u.sum(-1) - 4 * 0.005 * c

    def excess(c):
        return i[:, None] - c - 1e-5 * np.expm1(np.minimum(-group_voltage(c) / 0.03, 99))

    return group_voltage(bisect(excess, np.zeros((len(i), 3)), 9.0)).sum(-1)


@pytest.mark.parametrize("b", [0, 0.01])
def test_random_strings_match_bisection(b, tmp_path):
    (tmp_path / "d.lib").write_text(".subckt d a k\nb1 a k i=1e-5*(exp(v(a,k)/0.03)-1)\n.ends")
    part, rng = dk.read_library(tmp_path / "d.lib").instance("d"), np.random.default_rng(2)
    light, shunt = rng.uniform(0.5, 8, (4, 12)), 10 ** rng.uniform(0, 3, (4, 12))
    ours = string(
        light, 1e-10, 0.005, shunt, 0.026, 0, np.inf, b, -1.5, bypass=part, cells_per_diode=4
    )
    i = np.vstack([ours.i_mp, np.linspace(0, ours.i_sc, 12)])
    v = ours.operating_point(i=i).v
    for k in range(4):
        expected = by_bisection(i[:, k], light[k].reshape(3, 4), shunt[k].reshape(3, 4), b)
        assert_close(v[:, k], expected, 1e-9, 1e-9)


PARTS = {
    "schottky": SCHOTTKY,
    "no rs": dk.JunctionModel(IS=1e-14),
    "leaky, and breaks down": dk.JunctionModel(IS="5m", RS="5m", BV=3, IBV=0.1),
    "ideal": dk.IdealDiodeModel(RON="1m", ROFF="1g", VFWD=0.5),
    "very stiff": dk.IdealDiodeModel(RON="1u", ROFF=1e12, VFWD=0.5),
    "knee at 0 V": dk.IdealDiodeModel(RON="10m"),
    "none": None,
}


@pytest.mark.parametrize("b", [0, 1e-3])
@pytest.mark.parametrize("part", PARTS)
def test_no_current_gives_more_than_the_maximum(part, b):
    """Hard cases: dark cells, no shunt or series resistance, and a peak for nearly every cell."""
    rng = np.random.default_rng(3)
    light = 8 * np.where(rng.random((60, 24)) < rng.random((60, 1)), rng.random((60, 24)), 1)
    light[rng.random(light.shape) < 0.02] = 0
    light *= 10 ** rng.choice([0, 0, 0, -2, -9], (60, 1)).astype(float)
    shunt = np.where(rng.random((60, 1)) < 0.3, np.inf, 10 ** rng.uniform(0, 4, (60, 24)))
    cells = light, 1e-10, rng.choice([0, 0.005], (60, 1)), shunt, 0.026, 0, np.inf, b, -2.0
    ours = string(*cells, bypass=PARTS[part], cells_per_diode=[8, 2, 6, 4, 4])

    shares = np.r_[np.linspace(0, 1, 100), np.geomspace(1e-12, 1e-2, 20)][:, None]
    nearby = ours.i_mp * (1 + np.array([-1e-3, -1e-6, 1e-6, 1e-3])[:, None])
    scan = ours.operating_point(i=np.vstack([shares * ours.i_sc, nearby]))
    assert np.all(scan.v * scan.i <= ours.p_mp * (1 + 1e-9))
    assert_balanced(*scan)
    v, i = ours.curve(7)
    assert np.all(np.diff(i) <= 0)
    assert np.all(v * i <= ours.p_mp[:, None] * (1 + 1e-9))
    assert_balanced(*ours.operating_point(v.T))


@pytest.mark.parametrize(("part", "lowest"), [("ideal", -0.49), ("schottky", -0.01)])
def test_a_cell_that_blocks_takes_the_whole_reverse_voltage(part, lowest):
    """With no shunt the curve has a step at the shaded cell's current. These voltages are on it."""
    ours = string(SHADED[:20], 1e-10, 0.005, np.inf, 0.026, bypass=PARTS[part], cells_per_diode=20)
    point = ours.operating_point(np.linspace(lowest, 11, 500))
    assert_close(point.i, 2, 1e-4)
    lit = 0.026 * np.log1p(6e10) - 0.01
    assert_close(point.cell_power[:, 0], 2 * (point.v - 19 * lit), 1e-8)


def test_two_peaks_of_nearly_one_height():
    """As the shade deepens the maximum jumps to the other peak, and the power does not."""
    light = np.full((400, 60), 8.0)
    light[:, 0] = np.linspace(4.0, 4.6, 400)
    ours = string(light, 1e-10, 0.005, 1e4, 0.026, bypass=SCHOTTKY, cells_per_diode=20)
    assert np.max(abs(np.diff(ours.i_mp))) > 3
    assert np.all((np.diff(ours.p_mp) >= 0) & (np.diff(ours.p_mp) < 0.06))


@pytest.mark.parametrize("shunt", [8.0, np.inf])
def test_equal_cells_are_one_module(backend, shunt):
    light = 8.0 + 1e-14 * (np.arange(307) % 2)  # so that neighbours are solved apart
    ours = string(light, 1e-10, 0.005, shunt, 0.026, cells_per_diode=[300, 7])
    alike = string(8.0, 1e-10, 0.005, shunt, 0.026, cells_per_diode=[300, 7])
    assert_close(alike.p_mp, ours.p_mp, 1e-13)
    module = singlediode(8.0, 1e-10, 307 * 0.005, 307 * shunt, 307 * 0.026)
    for name, rtol in ("p_mp", 1e-10), ("i_sc", 1e-10), ("v_oc", 1e-10), ("v_mp", 1e-7):
        assert_close(getattr(ours, name), module[name], rtol)
    assert_close(ours.cell_power, np.full(307, ours.p_mp / 307), 1e-12)


def test_time_steps_and_banks_are_each_as_if_alone():
    rng = np.random.default_rng(4)
    light, celsius = SHADED * rng.uniform(0.5, 1, (2, 3, 60)), rng.uniform(20, 120, (3, 3))
    light[0, 1], light[1, 1, 7] = 0, np.nan
    ours = shaded(light, SCHOTTKY.instance(temp=celsius))
    listed = shaded(light, [SCHOTTKY.instance(temp=t) for t in celsius.T])
    assert (ours.p_mp[0, 1], ours.i_sc[0, 1], ours.v_oc[0, 1]) == (0, 0, 0)
    assert np.isnan([ours.p_mp[1, 1], *ours.cell_power[1, 1], *ours.curve(3).i[1, 1]]).all()
    for k in np.ndindex(2, 3):
        alone = shaded(light[k], SCHOTTKY.instance(temp=celsius[k[1]]))
        for name in "p_mp", "i_sc", "cell_power", "diode_power":
            np.testing.assert_allclose(getattr(ours, name)[k], getattr(alone, name), 1e-12)
            np.testing.assert_allclose(getattr(listed, name)[k], getattr(alone, name), 1e-12)
    assert shaded(bypass=SCHOTTKY.instance(temp=celsius)).shape == (3,)
    assert shaded(np.zeros((0, 60))).cell_power.shape == (0, 60)


def test_many_steps_go_in_batches():
    light = np.linspace(0.1, 8, 3000)[:, None] * [1, 0.5, 0.8]
    whole, some = (shaded(x, cells_per_diode=1).p_mp for x in (light, light[::-97]))
    np.testing.assert_array_equal(whole[::-97], some)


def test_a_missing_diode_leaves_a_hot_spot():
    guarded, open_ = (shaded(bypass=[x, SCHOTTKY, SCHOTTKY]) for x in (SCHOTTKY, None))
    assert open_.diode_power[0] == 0
    expected = 7 * ((2 + 1e-10 - 7) * 8 - 7 * 0.005)  # all of the excess is in the shunt
    assert_close(open_.operating_point(i=7).cell_power[0], expected, 1e-12)
    assert expected < 5 * guarded.operating_point(i=7).cell_power[0]


def test_a_diode_with_a_sidewall_resistance():
    card = dk.JunctionModel(IS="10u", JSW="10u", RS="20m", RSW="20m", dialect="ngspice46")
    assert_close(shaded(bypass=card.instance(pj=1)).p_mp, shaded().p_mp, 1e-6)


@pytest.mark.parametrize("light", [SHADED, 0 * SHADED], ids=["day", "night"])
def test_driven_from_outside(light):
    ours, i = shaded(light), np.array([-100, -1, -1e-3, 1e-3, 9, 100])
    point = ours.operating_point(i=i)
    assert_close(ours.operating_point(v=point.v).i, i, 1e-9)
    assert_balanced(*point)
    with pytest.raises(dk.SolveError, match="1000 V across"):
        string(light, 1e-10, 0, 8, 0.026).operating_point(1000)


def test_the_result_keeps_its_own_cells():
    light = SHADED.copy()
    ours = shaded(light)
    light[:] = 1
    assert ours.i_sc == shaded().i_sc


def test_a_data_frame_labels_the_results():
    pd = module("pandas")
    light = pd.DataFrame([SHADED, SHADED / 2], pd.date_range("2021", periods=2), range(1, 61))
    ours = shaded(light)
    assert ours.p_mp.index.equals(light.index)
    assert ours.cell_power[1].iloc[0] == shaded().cell_power[0]
    assert ours.operating_point(ours.v_mp).i.index.equals(light.index)
    with pytest.raises(dk.ParameterError, match="other labels"):
        ours.operating_point(ours.v_mp[::-1])
    with pytest.raises(dk.ParameterError, match="different labels"):
        string(light, 1e-10, 0.005, 100 / light[::-1], 0.026)


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"cells_per_diode": None}, dk.ParameterError, "cells that each bypass diode spans"),
        ({"cells_per_diode": 2.5}, dk.ParameterError, "cells_per_diode = 2.5"),
        ({"cells_per_diode": [60, 0]}, dk.ParameterError, "or a list"),
        ({"cells_per_diode": 24}, dk.ParameterError, "the 60 cells"),
        ({"cells_per_diode": [20, 20]}, dk.ParameterError, "the 60 cells"),
        ({"light": []}, dk.ParameterError, "needs a cell"),
        ({"bypass": 0.5}, TypeError, "not float"),
        ({"bypass": [SCHOTTKY] * 2}, dk.ParameterError, "2 parts, but there are 3 groups"),
        ({"bypass": SCHOTTKY.instance(temp=[20, 30])}, dk.ParameterError, r"shape \(2,\)"),
        ({"bypass": dk.IdealDiodeModel(RON=0.1, ILIMIT=1)}, dk.SolveError, "cannot carry"),
    ],
)
def test_bad_input(keywords, error, message):
    with pytest.raises(error, match=message):
        shaded(**keywords)
