"""Behavioural sources, switches and JFETs."""

import pickle

import ngspice
import numpy as np
import pytest
from support import assert_close, module

import diodekern as dk
from diodekern.macro import steady_state

OPTIONS = ".options gmin=1e-12 reltol=1e-10 abstol=1e-16 vntol=1e-13"
CARD = ".model dm d is=1e-12 n=1.3 rs=2 cjo=3p tt=2n"


def wrap(body, pins="a k"):
    return f".subckt part {pins}\n{body}\n{CARD}\n.ends\n"


JFET = "(vto=-1.5 beta=2m lambda=.02 rd=20 rs=30 cgs=2p cgd=1p pb=.8 vtotc=-2m betatce=-.5)"
CIRCUITS = {
    "B current": "r1 a x 5\nb1 x k i=1p*(exp(v(x,k)/30m)-1) + v(x, k) / 1meg",
    "B voltage": "vs a x 0\nb1 x y v=20*i(vs)*(1+temper/300)+tanh(v(y))/9\nd1 y k dm",
    "B with tc": "b1 a k i=1m*atan(v(a,k)) tc1=2m",
    "function": ".func f(x,y) {x<0 ? x/1k : y*x^2}\nb1 a k i={f(v(a,k),3m)}",
    "VALUE": "vs a x 0\ne1 x y value={9*i(vs)+sin(v(a))/9}\nd1 y k dm\ng1 a k value={v(a)/1k}",
    "TABLE": "g1 a k table {v(a,k)} = (-3,-1m) (0,0) (0.75,1m) (2,30m)\nr1 a k 1k",
    "POLY": "r1 a x 1k\nd1 x k dm\ng1 a k poly(2) a x x k 1u 2m 1m 1u 2u 3u 4u 5u 6u 7u",
    "POLY of a current": "vs a x 0\nh1 x y poly(1) vs 0 10 0 1k\nd1 y k dm",
    "R": "r1 a x r='100*(2+tanh(v(a,x)))' tc1=1m\nd1 x k dm",
    "C": "r1 a x 50\nc1 x k c='1p*(2+v(x,k))'\nd1 x k dm",
    "L": "l1 a x l='1n*(2+v(a))'\nd1 x k dm",
    "thermal": "b1 a k i=v(a)/(50+v(t)/9)\nb2 0 t i=v(a)*v(a)/(50+v(t)/9)\nr1 t 0 500\nc1 t 0 1n",
    "NJF": f"j1 a k k jm 2\nr1 a k 1meg\n.model jm njf{JFET}",
    "PJF": f"j1 k a x jm\nr1 x a 100\n.model jm pjf{JFET}",
}  # fmt: skip


@pytest.mark.parametrize("name", CIRCUITS)
def test_each_kind_means_what_it_does_in_ngspice(read_part, name):
    text = wrap(CIRCUITS[name])
    # The gate's capacitance follows PSpice's law of temperature, and not ngspice's.
    is_jfet = name.endswith("JF")
    device = read_part(text).instance(temp=85, gmin=1e-12)
    deck = f"{OPTIONS}\n.temp 85\n{text}\nx1 a 0 part\nv1 a 0 dc 0.7 ac 1"
    v, i = ngspice.run(deck, f"dc v1 {-0.3 if is_jfet else -3.05} 3 0.25", ["i(v1)"])
    assert_close(device.terminal(v).i, -i, 1e-7, atol=1e-15)
    assert_close(device.voltage(device.terminal(v).i), v, 1e-9)
    f, real, imag = ngspice.run(deck, f"ac dec 1 1k {'100k' if is_jfet else '10g'}", ["i(v1)"])
    assert_close(device.admittance(0.7, f), -(real + 1j * imag), 1e-3 if is_jfet else 1e-7)


@pytest.mark.parametrize(
    ("short", "long"),
    [
        ("c1 a k q=2p*sinh(x)", "c1 a k {2p*cosh(v(a,k))}"),
        ("g1 a k q={2p*sinh(v(a,k))}", "b1 a k i=ddt(2p*sinh(v(a,k)))"),
        ("l1 a x flux=1u*x\nr1 x k 5", "l1 a x 1u\nr1 x k 5"),
        ("b1 a k i=ddt(ddt(v(a,k)))*1f", "c1 a k q=1f*ddt(x)"),
        ("b1 a k r=5+v(a)**2", "g1 a k value {v(a,k)/(5+v(a)**2)}"),
        ("b1 a k i=v(a,k)/7 rpar=3 cpar=1p m=2", "r1 a k 1.05\nc1 a k 2p"),
        ("d1 a k dm\nb1 a k i=2*i(d1)", "d1 a k dm m=3"),
        ("r1 k a 4\nf1 k a r1 3", "r1 a k 1"),
        ("g1 a k a k 0 1m 2m", "g1 (a,k) poly(1),(a,k),0,1m,2m"),
        ("g1 a k vccs a k 1m * 2", "r1 a k 500"),
        ("g1 a k a k table=(-9,-1, 0,0, 1,2)", "g1 a k pwl(1) a k -9,-1 0,0 1,2"),
        ("g1 a k table(v(a,k)) ((1,2) (-9,-1))", "b1 a k i=table(v(a,k),-9,-1,1,2)"),
        ("g1 a k cur='v(a,k)' scale=2 max=1 min=-20", "b1 a k i=min(2*v(a,k),1)"),
        ("b1 a k i=v(+5.v)\ne1 +5.v 0 a k 1", "r1 a k 1"),
        ("b1 a k i=if(time>1n,0,v(a,k))", "r1 a k 1"),
        ("a1 a k id\n.model id sidiode(ron=.1 roff=1meg vfwd=.6)",
         "d1 a k id\n.model id d(ron=.1 roff=1meg vfwd=.6)"),
        ("s1 a k a k sm\n.model sm sw(vt=1 vh=-1 roff=9)",
         "s1 a k a k sm\n.model sm vswitch(von=2 roff=9)"),
    ],
)  # fmt: skip
def test_two_spellings_of_one_circuit_agree(read_part, short, long):
    one, other = (read_part(wrap(body), "pspice").instance(m=3) for body in (short, long))
    v = np.array([-6, 0.3, 0.7])
    assert_close(one.terminal(v).i, other.terminal(v).i, 1e-12)
    assert_close(one.admittance(v, 1e7), other.admittance(v, 1e7), 1e-11)


def test_a_charge_is_not_limited_in_the_admittance(read_part):
    device = read_part(wrap("c1 a k q=2p*sinh(x)")).instance()
    assert_close(device.admittance(-6, 1 / (2 * np.pi)), 2e-12j * np.cosh(6), 1e-14)


def test_a_switch_follows_pspices_curve(read_part):
    """The resistances are those that ngspice 39 gave in its PSpice mode."""
    part = read_part(wrap("s1 a k c 0 sm\n.model sm vswitch(ron=1 roff=1k)", "a k c"))
    device = part.instance(pins=("a", "k"), ties={"c": [-1, 0.3, 0.9, 1.2]})
    assert_close(device.voltage(1.0), [1000, 224.9055, 1.213389, 1], 1e-6)
    by_current = wrap("i1 0 c .3m\nvs c 0 0\nw1 a k vs wm\n.model wm iswitch(roff=1k)")
    assert_close(read_part(by_current).instance().voltage(1.0), 224.9055, 1e-6)


@pytest.mark.parametrize(("state", "in_band"), [("", 1e3), ("on", 1)])
def test_a_switch_with_hysteresis_keeps_its_state_inside_the_band(read_part, state, in_band):
    part = read_part(
        wrap(f"s1 a k c 0 sm {state}\n.model sm sw(ron=1 roff=1k vt=.1 vh=.5)", "a k c")
    )
    found = part.instance(pins=("a", "k"), ties={"c": [-0.5, -0.3, 0.5, 0.7]}).voltage(1.0)
    assert_close(found, [1e3, in_band, in_band, 1], 1e-12)


def test_a_thermal_pin_is_an_ordinary_pin(read_part):
    body = "b1 a k i=v(a,k)/(1+v(tj)/100)\nb2 0 tj i=v(a,k)*i(b1)\nr1 tj tc 50"
    part = read_part(wrap(body, "a k tj tc"))
    device = part.instance(pins=("a", "k"), ties={"tj": None, "tc": 25})
    assert_close(device.voltage(1.0), 2.5, 1e-12)  # v = 1 + (25 + 50 v)/100
    with pytest.raises(dk.SolveError, match="no solution"):  # it runs away above sqrt(2) A
        assert device.voltage(np.sqrt(2))


def test_a_node_that_nothing_drives_is_named(read_part):
    with pytest.raises(dk.SolveError, match="node typo is not connected"):
        read_part(wrap("r1 a k 1\nb1 a k i=v(typo)")).instance().terminal(1.0)


def test_a_steep_source_is_solved_from_far_away(read_part):
    body = "r1 a x 50m\ng1 x k value={2u*(exp(v(x,k)/28m)-1)+1/(1+exp(1k*v(x,k)))*1n}"
    device = pickle.loads(pickle.dumps(read_part(wrap(body)).instance()))
    i = np.geomspace(1e-2, 1e4, 600)
    assert_close(device.terminal(0.028 * np.log1p(i / 2e-6) + 0.05 * i).i, i, 1e-12)


def test_a_huge_resistor_does_not_spoil_a_sensed_voltage(read_part):
    body = "d1 a x dm\nd2 x k dm\nd3 x k dm\nr1 x k 1e100\ne1 y 0 x k 1\nr2 y 0 1\ng1 a k y 0 1"
    plain = body.replace("r1 x k 1e100\n", "")
    assert_close(*(read_part(wrap(b)).instance().voltage([0.5, 2]) for b in (body, plain)), 1e-12)


def test_the_steady_state_is_that_of_the_diode_that_the_sources_spell_out(read_part):
    module("scipy")
    model = dk.JunctionModel(IS=1e-9, N=1.5, RS=2, TT=3e-9, dialect="ngspice")
    nvt = 1.5 * 1.38064852e-23 * 300.15 / 1.6021766208e-19
    body = f".func id(u) {{1n*(exp(u/{nvt!r})-1)}}\nr1 a x 2\n"
    body += "b1 x k i=id(v(x,k)) + if(time > 25n, 3n*ddt(id(v(x,k))), 0)"
    ours, theirs = (
        steady_state(device, 1e8, [0, 15], load=50, harmonics=3)
        for device in (read_part(wrap(body)).instance(), model.instance())
    )
    assert_close(ours.output_power, theirs.output_power, 0, atol=0.02)
    assert_close(ours.dc_current, theirs.dc_current, 1e-3)


def test_a_source_that_goes_its_own_way_in_time_has_no_steady_state(read_part):
    module("scipy")
    device = read_part(wrap("b1 a k i=v(a,k)*(2+sin(1.234meg*time))/1k")).instance()
    with pytest.raises(dk.SolveError, match="varies with the time"):
        steady_state(device, 1e6, 0)
