"""Current, charge and both derivatives over large arrays."""

import compiled
import formulas
import numpy as np
import pytest
from peers import check_agreement, python_peers, with_numpy
from support import assert_close
from workloads import (
    D1N4148,
    FOUNDRY,
    MOS,
    OXIDE,
    PLAIN,
    biases,
    d1n4148,
    evaluating,
    sizes_and_temperatures,
)

import diodekern as dk


@pytest.fixture(scope="module")
def c_peers(tmp_path_factory):
    return compiled.build("peers.c", tmp_path_factory.mktemp("peers"))


@pytest.fixture
def race_python(race):
    def run(title, diode, v, formula, constants):
        ours, peers = evaluating(diode, v), python_peers(formula, v, constants)
        check_agreement(ours, peers)
        race(title, ours, peers, points=v.size)

    return run


def test_1n4148(race_python):
    k = formulas.pspice_constants(D1N4148)
    race_python("1N4148, 1e6 biases", d1n4148().instance(), biases(), formulas.pspice, k)


def test_1n4148_sweep(race_python):
    k, v = formulas.pspice_constants(D1N4148), np.linspace(-5, 0.9, 1_000_000)
    race_python("1N4148, a sweep of 1e6 biases", d1n4148().instance(), v, formulas.pspice, k)


@pytest.mark.usefixtures("avx2")
def test_1n4148_forced_to_avx2(race_python):
    title = "1N4148, diodekern alone held to AVX2"
    k = formulas.pspice_constants(D1N4148)
    race_python(title, d1n4148().instance(), biases(), formulas.pspice, k)


def test_1n4148_against_c(race, c_peers):
    v = biases()
    ours = evaluating(d1n4148().instance(), v)
    k = formulas.pspice_constants(D1N4148)
    peers = {"C, -ffast-math and libmvec": compiled.entrant(c_peers.pspice, k, v)}
    check_agreement(ours, peers)
    race("1N4148 against C", ours, peers, points=v.size)


def test_plain_card_against_memory(race, c_peers):
    v = biases(10_000_000)
    ours = evaluating(dk.JunctionModel(PLAIN).instance(), v)
    stream = compiled.entrant(c_peers.stream, (1.0, 2.0, 3.0, 4.0), v)
    for factor, written in enumerate(stream(), 1):
        assert np.array_equal(written, factor * v)
    assert_close(ours().i, 1e-14 * np.expm1(v / (1.1 * formulas.K_OVER_Q * 298.15)), 1e-12)
    peers = {"C, read one array and write four": stream}
    race("IS, N, CJO, TT, 1e7 biases, against memory", ours, peers, points=v.size)


def test_foundry_level_3(race_python):
    size = {"area": 1e-10, "pj": 4e-5}
    diode = dk.JunctionModel(FOUNDRY).instance(**size)
    k = formulas.level3_constants(FOUNDRY, **size)
    race_python("Foundry LEVEL 3 card", diode, biases(), formulas.level3, k)


def test_fowler_nordheim(race_python):
    diode = dk.FowlerNordheimModel(OXIDE).instance(w=5e-4, l=5e-4)
    k = formulas.fowler_nordheim_constants(OXIDE, 25e-8)
    race_python("Fowler-Nordheim", diode, biases(low=-12, high=12), formulas.fowler_nordheim, k)


def test_mos(race_python):
    size = {"area": 2e-11, "perimeter": 24e-6, "weff": 10e-6}
    diode = dk.MosDiodeModel(MOS).instance(**size)
    k = formulas.mos_constants(MOS, **size)
    race_python("MOS junction", diode, biases(), formulas.mos, k)


def test_different_diodes(race_python):
    element = sizes_and_temperatures(100_000)
    diode, k = d1n4148().instance(**element), formulas.pspice_constants(D1N4148, **element)
    title = "100,000 1N4148s of different area and temperature"
    race_python(title, diode, biases(100_000), formulas.pspice, k)


@pytest.mark.parametrize("count", [10_000_000, 300_000, 10_000, 100])
def test_two_workers(race, count):
    diode, v = d1n4148().instance(), biases(count)
    one, two = evaluating(diode, v, workers=1), evaluating(diode, v, workers=2)
    assert np.array_equal(one(), two())
    title = f"workers=2, 1N4148, {count:,} biases"
    race(title, two, {"diodekern, workers=1": one}, points=count)


@pytest.mark.parametrize(
    ("region", "low", "high", "temp"),
    [
        ("deep reverse bias", -95, -20, 27),  # where each exponential passes through subnormals
        ("breakdown", -100.5, -99, 27),
        ("77 K", -5, 0.9, 77 - 273.15),
    ],
)
def test_no_slow_regions(race, region, low, high, temp):
    v = biases(low=low, high=high)
    ours = evaluating(d1n4148().instance(temp=temp), v)
    k = formulas.pspice_constants(D1N4148, temp)
    check_agreement(ours, {"numpy": with_numpy(formulas.pspice, v, k)})
    usual = {"diodekern, -5 to 0.9 V at 27 C": evaluating(d1n4148().instance(), biases())}
    race(f"1N4148, {region}", ours, usual, points=v.size)
