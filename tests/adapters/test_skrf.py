import numpy as np
import pytest
from samples import MODEL, example
from support import assert_close, module

import diodekern as dk

skrf = module("skrf")
adapter = module("diodekern.adapters.skrf")

BAND = skrf.Frequency(0.5, 10, 5, unit="GHz")
DIODE = MODEL.instance()


def impedance(v):
    _, g, _, c = DIODE.evaluate(DIODE.terminal(v).vj)
    return MODEL["RS"] + 1 / (g + 2j * np.pi * BAND.f * c)


@pytest.mark.parametrize("v", [-3.0, 0.0, 0.7])
@pytest.mark.parametrize("z0", [50, 75 + 20j])
def test_a_one_port_has_the_diodes_impedance(v, z0):
    assert_close(adapter.one_port(DIODE, v, BAND, z0).z[:, 0, 0], impedance(v), rtol=1e-11)


@pytest.mark.parametrize("v", [-3.0, 0.0, 0.7])
@pytest.mark.parametrize("z0", [50, [25, 100], [30 - 10j, 75 + 20j]])
def test_two_ports_match_scikit_rfs_conversion_from_abcd(v, z0):
    for make, place, value in (adapter.series, (0, 1), 1), (adapter.shunt, (1, 0), -1):
        abcd = np.tile(np.eye(2, dtype=complex), (len(BAND), 1, 1))
        abcd[:, place[0], place[1]] = impedance(v) ** value
        network = make(DIODE, v, BAND, z0)
        assert_close(network.z0, np.broadcast_to(z0, (len(BAND), 2)), rtol=0)
        assert_close(network.s, skrf.network.a2s(abcd, network.z0), rtol=1e-11)


def test_leakage_through_an_off_diode_keeps_its_digits():
    diode = dk.JunctionModel(IS=1e-14).instance()
    g = diode.evaluate(-0.5).g
    assert g < 1e-18
    assert_close(adapter.series(diode, -0.5, [0.0, 1.0]).s[:, 1, 0], 100 * g, rtol=1e-14)


def test_numbers_are_hertz_and_the_network_takes_the_models_name():
    network = adapter.shunt(MODEL.replace(name="D1"), 0.0, 2.4e9)
    assert (list(network.f), network.name) == ([2.4e9], "D1")


def test_bad_arguments():
    with pytest.raises(ValueError, match="one bias"):
        adapter.series(DIODE, np.zeros(len(BAND)), BAND)
    with pytest.raises(ValueError, match="bank"):
        adapter.series(MODEL.instance(area=np.ones(len(BAND))), 0.0, BAND)
    with pytest.raises(ValueError, match="finite"):
        adapter.series(DIODE, np.nan, BAND)
    with pytest.raises(ValueError, match="z0"):
        adapter.series(DIODE, 0.0, BAND, z0=-50)


def test_the_example(capsys):
    on = 20 * np.log10(100 / 101.2)
    assert example("skrf_switch.py", capsys).startswith(f"on: S21 = {on:.2f} dB")
