"""Sischka's composite diode."""

import ngspice
import numpy as np
import pytest
from support import assert_close

import diodekern as dk
from diodekern.macro import RfDiode

OPTIONS = ".options gmin=0 reltol=1e-10 abstol=1e-16 vntol=1e-13"


def test_dc_currents_that_ngspice_39_gave(sischka):
    expected = [-5.735884462705363e-09, 1.1512616279358597e-06, 0.03591062569300618]
    assert_close(sischka.instance().terminal([-9, 0.5, 0.9]).i, expected, 1e-9)


def test_the_printed_ratio_of_k_to_q():
    # With N = 1, the junction's current is IS*(e - 1) at a bias of k*T/q.
    diode = dk.JunctionModel(IS=1e-14, dialect="pspice").instance(temp=27)
    assert_close(diode.voltage(1e-14 * np.expm1(1)) / 300.15, 8.6171e-5, 1e-5)


def test_the_printed_pads_come_back_from_the_s_parameters(sischka):
    s = sischka.instance().s_parameters(-2, 1e9)
    y = (np.eye(2) - s) @ np.linalg.inv(np.eye(2) + s) / 50
    z = 1 / (y.diagonal() + (y[0, 1] + y[1, 0]) / 2)
    assert_close(z.real, [33.76, 16.79], 1e-7)
    assert_close(-1 / (2e9 * np.pi * z.imag), [8.511e-15, 9.903e-15], 1e-7)


@pytest.mark.parametrize("bias", [-9, -2, 0, 0.5, 0.75, 0.9])
@pytest.mark.parametrize(("port", "z0"), [(0, 50), (1, 75)])
def test_s_parameters_match_ngspice(sischka, bias, port, z0):
    # Each port is z0 for signals and a short for the bias. 2 V behind z0 is a wave of 1 V.
    deck = f"""{OPTIONS}\n{sischka.to_subckt()}
x1 a k rf_diode
v1 p1 0 dc {bias} ac {2 * (port == 0)}
v2 p2 0 dc 0 ac {2 * (port == 1)}
r1 p1 a {z0}
r2 p2 k {z0}
l1 p1 a 1e6
l2 p2 k 1e6"""
    f, *columns = ngspice.run(deck, "ac dec 4 1meg 100g", ["v(a)", "v(k)"])
    waves = (np.array(columns[::2]) + 1j * np.array(columns[1::2])).T - np.eye(2)[port]
    assert_close(sischka.instance().s_parameters(bias, f, z0)[:, :, port], waves, 1e-6)


def test_the_subckt_reads_back(sischka, read_part):
    v = np.linspace(-11, 1, 13)
    device = read_part(sischka.to_subckt(), None).instance(temp=60)
    assert_close(device.y_parameters(v, 5e9), sischka.instance(temp=60).y_parameters(v, 5e9), 1e-12)


def test_missing_parts_leave_the_main_diode(sischka):
    v = np.linspace(-5, 0.9, 9)
    device = RfDiode(sischka.main, resistance="3", anode_pad=(0, 5)).instance()
    diode = sischka.main.replace(RS=3).instance()
    assert_close(device.terminal(v), diode.terminal(v), 1e-12)
    assert_close(device.y_parameters(v, 1e9)[:, 1, 0], -diode.admittance(v, 1e9), 1e-12)


def test_parts_may_be_arrays(sischka):
    many = sischka.replace(resistance=[0, 2.927], main=sischka.main.replace(N=[[1.1], [0.9797]]))
    assert many.instance().shape == (2, 2)
    assert many.instance().admittance(0.8, 1e9)[1, 1] == sischka.instance().admittance(0.8, 1e9)
    with pytest.raises(ValueError, match="array"):
        many.to_subckt()


@pytest.mark.parametrize(
    "change",
    [{"inductance": -1}, {"anode_pad": 1e-15}, {"cathode_pad": (1e-15, -1)}, {"name": "a b"},
     {"reverse": None}],
)  # fmt: skip
def test_bad_parts_are_named(sischka, change):
    with pytest.raises(dk.ParameterError, match=next(iter(change))):
        sischka.replace(**change)


def test_a_diode_must_be_a_model(sischka):
    with pytest.raises(TypeError, match="low must be a JunctionModel"):
        sischka.replace(low={"IS": 1e-12})
