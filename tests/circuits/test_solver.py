"""Accuracy where nodal analysis loses it, hard starting points, and honest failure."""

import tracemalloc

import numpy as np
import pytest
from support import assert_close, module

import diodekern as dk


def subckt(body):
    return f".subckt part a k\n{body}\n.ends\n"


@pytest.mark.parametrize("dialect", ["hspice", "pspice", "ngspice"])
def test_a_milliohm_does_not_swamp_an_attoampere(read_part, dialect):
    card = ".model dm d is=1e-18 rs=1m cjo=1p bv=400 ibv=1u"
    device = read_part(
        subckt(f"r1 a x 2m\nl1 x y 0\nd1 y z dm\nr2 z k 3m\n{card}"), dialect
    ).instance()
    diode = dk.JunctionModel(IS=1e-18, RS=6e-3, CJO=1e-12, BV=400, IBV=1e-6, dialect=dialect)
    v = np.concatenate([np.linspace(-410, 2, 1500), [-1e-9, 1e-15, 1e4]])
    assert_close(device.terminal(v), diode.instance().terminal(v), 1e-9, atol=1e-100)
    assert_close(device.admittance(v, 1e3), diode.instance().admittance(v, 1e3), 1e-9)


@pytest.mark.parametrize("v", [-300.0, -1.0, 1e-12, 0.3, 5.0])
def test_a_ladder_against_high_precision(read_part, v):
    mp = module("mpmath").mp.clone()
    mp.dps = 60
    body = "r1 a x 1m\nd1 x y d1\nr2 x y 1e9\nd2 y z d2\nr3 y z 1e18\nr4 z k 2m\nr5 x k 1e20\n"
    device = read_part(
        subckt(body + ".model d1 d is=4m\n.model d2 d is=1e-17"), "hspice"
    ).instance()
    vt = mp.mpf("1.3806226e-23") / mp.mpf("1.6021918e-19") * mp.mpf("298.15")

    def sweep(v2):
        """Go outwards from the bias of D2, where every step is explicit but D1's."""
        i = mp.mpf("1e-17") * mp.expm1(v2 / vt) + v2 / mp.mpf("1e18")
        v1 = mp.findroot(
            lambda x: mp.mpf("4e-3") * mp.expm1(x / vt) + x / 10**9 - i, vt * mp.log1p(i * 250)
        )
        vx = v1 + v2 + i / 500
        total = i + vx / mp.mpf("1e20")
        return vx + total / 1000, total

    i, g, v1 = device.terminal(v)
    v2 = mp.findroot(lambda x: sweep(x)[0] - v, (v - v1 - 3e-3 * i) * mp.mpf(1), solver="newton")
    slope = mp.diff(lambda x: sweep(x)[1], v2) / mp.diff(lambda x: sweep(x)[0], v2)
    assert_close([i, g], [float(sweep(v2)[1]), float(slope)], 1e-11)


def test_an_internal_source_does_not_swamp_leakage(read_part):
    body = "d2 k x dm\nd3 y x dm\ni1 x y 80m\nr1 y a 0.5\n.model dm d is=1e-18"
    device = read_part(subckt(body), "hspice").instance()
    assert_close(device.terminal(5.0).i, 1e-18, 1e-12)


@pytest.mark.parametrize("dialect", ["hspice", "pspice", "ngspice"])
def test_blocking_diodes_in_series_pass_the_smaller_leakage(read_part, dialect):
    body = "d1 a x d1\nd2 x k d2\n.model d1 d is=3p\n.model d2 d is=1p"
    device = read_part(subckt(body), dialect).instance()
    assert_close(device.terminal([-100.0, -1000.0]).i, -1e-12, 1e-9)


def test_a_bare_junction_far_into_conduction(read_part):
    device = read_part(subckt("d1 a k dm\n.model dm d")).instance()
    v = np.array([1.0, 100.0, 1e6])
    assert_close(
        device.terminal(v).i, dk.JunctionModel(dialect="ngspice").instance().current(v), 1e-12
    )


def test_ideal_diodes(read_part):
    card = ".model dm d(ron=1 roff=1g vfwd=0.5 vrev=5 ilimit=2)"
    device = read_part(subckt(f"d1 a x dm\nd2 k x dm\n{card}"), None).instance()
    v = np.linspace(-40, 40, 81)
    i = device.terminal(v).i
    assert_close(i, -i[::-1], 1e-12, atol=2e-16)  # one rounding of VFWD, over RON
    assert_close(device.voltage(1e-3), 5.502, 1e-6)


def test_a_long_unordered_sweep_equals_its_points(read_part):
    body = "d1 a k df\ndz x a dr\nvz k x 5\n.model df d is=1p rs=1\n.model dr d is=1f rs=2 n=3"
    device = read_part(subckt(body)).instance()
    v = np.random.default_rng(1).uniform(-10, 2, 20_000)
    assert_close(np.array(device.terminal(v))[:, ::100], device.terminal(v[::100]), 1e-11)


def test_random_networks_are_solved(read_part):
    rng = np.random.default_rng(7)
    nodes = ["a", "k", "x", "y", "z"]
    v = np.array([-200, -30, -3, -0.1, 0.2, 1, 8, 60])
    for _ in range(20):
        lines = []
        ends = [("a", "x"), ("x", "y"), ("y", "z"), ("z", "k")]
        for n, pair in enumerate(ends + [rng.choice(nodes, 2, replace=False) for _ in range(3)]):
            p, q = rng.permutation(pair)
            if rng.random() < 0.3:
                lines.append(f"r{n} {p} {q} {10 ** rng.uniform(-3, 10)}")
                continue
            card = f"is={10 ** rng.uniform(-18, -5)} n={rng.uniform(0.5, 4)}"
            card += f" rs={10 ** rng.uniform(-3, 2)} bv={rng.uniform(3, 100)} ibv=1m"
            lines += [f"d{n} {p} {q} m{n}", f".model m{n} d {card}"]
        device = read_part(subckt("\n".join(lines)), "pspice").instance(gmin=1e-15)
        i, g, _ = device.terminal(v)
        # A current is solved to about 1e-12. Where it has saturated, that is a large voltage.
        assert np.all(abs(device.voltage(i) - v) <= 1e-9 * abs(v) + 1e-11 * abs(i / g))


def test_floating_and_redundant_parts_do_no_harm(read_part):
    body = "l1 a x 1n\nl2 a x 1n\nr1 x k 10\nc1 a y 2p\nc2 y k 2p\nr2 p q 1\nr3 k k 5"
    device = read_part(subckt(body)).instance()
    jw = 2j * np.pi * np.array([0, 1e9])
    assert device.terminal(1.0) == (0.1, 0.1, 1.0)
    assert_close(device.admittance(0, [0, 1e9]), 1 / (10 + jw * 0.5e-9) + jw * 1e-12, 1e-13)


def test_a_current_that_cannot_flow_is_reported(read_part):
    device = read_part(subckt("d1 a k dm\n.model dm d is=1p")).instance(temp=[27, 28])
    with pytest.raises(dk.SolveError, match=r"part\[0\]: no solution .* at -0.001 A and 1 more"):
        device.voltage([[1e-3], [-1e-3], [-2e-3]])
    with pytest.raises(dk.SolveError, match="inf V"):
        device.terminal(np.inf)


@pytest.mark.parametrize(
    ("body", "method", "message"),
    [
        ("l1 a k 1n", "terminal", "loop of voltage sources and shorts"),
        ("v1 x k 1\nv2 x k 2\nr1 a x 1", "terminal", "at v1 and v2"),
        ("c1 a k 1p", "voltage", "no path for the current"),
        ("r1 a k 1\ng1 a k nowhere 0 1", "terminal", "not connected"),
        ("r1 a k 1\nr2 a k -1", "voltage", "no solution"),
    ],
)
def test_an_ill_posed_circuit_is_reported(read_part, body, method, message):
    with pytest.raises(dk.SolveError, match=message):
        getattr(read_part(subckt(body)).instance(), method)(1.0)


def test_networks_of_ideal_diodes_with_limits_are_solved_both_ways(read_part):
    rng = np.random.default_rng(3)
    v = np.array([-200, -30, -3, -0.1, 0.2, 1, 8, 60])
    for _ in range(25):
        lines = []
        ends = ["ax", "xy", "yz", "zk", *(rng.choice(list("akxyz"), 2, False) for _ in range(3))]
        for n, pair in enumerate(ends):
            p, q = rng.permutation(list(pair))
            card = f"ron={10 ** rng.uniform(-3, 2)} roff={10 ** rng.uniform(5, 12)}"
            card += f" vfwd={rng.uniform(0, 2)} vrev={rng.uniform(3, 100)}"
            card += f" ilimit={10 ** rng.uniform(-2, 1)} revilimit={10 ** rng.uniform(-2, 1)}"
            card += rng.choice(["", " epsilon=1u revepsilon=1u"])
            lines += [f"d{n} {p} {q} m{n}", f".model m{n} d {card}"]
        device = read_part(subckt("\n".join(lines))).instance()
        i, g, _ = device.terminal(v)
        # At its limit a current tells nothing of the voltage, so the current must come back.
        is_flat = abs(g * v) < 1e-4 * abs(i)
        assert_close(device.voltage(i[~is_flat]), v[~is_flat], 1e-9)
        assert_close(device.terminal(device.voltage(i[is_flat])).i, i[is_flat], 1e-11)


def test_a_leak_through_an_ideal_diode_that_is_on_keeps_its_digits(read_part):
    """Rounding the diode's bias alone would move this current by a part in a thousand."""
    device = read_part(
        subckt("d1 a x dm\nr1 x k 1e10\n.model dm d ron=1m roff=1e15 vfwd=1")
    ).instance()
    assert_close(device.terminal(2.0).i, 1 / (1e10 + 1e-3), 1e-12)


def test_memory_does_not_grow_as_points_times_the_square_of_the_circuit(read_part):
    lines = "\n".join(f"d{k} n{k} n{k + 1} dm" for k in range(100))
    device = read_part(f".subckt part n0 n100\n{lines}\n.model dm d\n.ends").instance()
    tracemalloc.start()
    v = device.voltage(np.geomspace(1e-3, 2e-3, 3000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    one = dk.JunctionModel(dialect="ngspice").instance()
    assert_close(v[0], 100 * one.voltage(1e-3), 1e-12)
    assert peak < 150e6  # one array of all the Jacobians would take 240 MB
