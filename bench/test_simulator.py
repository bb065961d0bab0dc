"""What a simulator calls: the series resistance, single points, bound calls and stamping."""

from functools import partial
from timeit import Timer

import formulas
import numpy as np
import pytest
from peers import check_agreement, numpy_ops, outputs, with_numpy
from support import assert_close, module
from workloads import D1N4148, FOUNDRY, PLAIN, biases, d1n4148, evaluating, sizes_and_temperatures

import diodekern as dk


@pytest.mark.parametrize(("low", "high"), [(-1, 0.8), (0.5, 5)])
def test_terminal(race, low, high):
    race_omega(race, f"terminal, IS, N, RS, {low} to {high} V", biases(low=low, high=high), True)


@pytest.mark.usefixtures("avx2")
def test_terminal_into_new_arrays(race):
    title = "terminal, IS, N, RS, -1 to 2 V, new arrays, AVX2"
    race_omega(race, title, biases(low=-1, high=2), False)


def race_omega(race, title, v, has_arrays):
    """The peers give only the current; diodekern gives its slope and the junction voltage too."""
    wrightomega = module("scipy.special").wrightomega
    i_from_v = module("pvlib.pvsystem").i_from_v
    i_s, n, rs = 1e-14, 1.1, 10.0
    a = n * formulas.K_OVER_Q * 298.15
    diode = dk.JunctionModel(IS=i_s, N=n, RS=rs).instance()
    out, work = (outputs(v)[:3], np.zeros(v.shape)) if has_arrays else (None, None)

    def omega():
        """i = (a/rs)*omega(z) - is, with z = (v + rs*is)/a + ln(rs*is/a)."""
        z = np.multiply(v, 1 / a, out=work)
        z += rs * i_s / a + np.log(rs * i_s / a)
        i = wrightomega(z, out=z)
        i *= a / rs
        i -= i_s
        return i

    def pvlib():
        """A solar cell in the dark, whose current has the opposite sign."""
        return i_from_v(v, 0.0, i_s, rs, np.inf, a)

    for theirs in (omega(), -pvlib()):
        assert_close(theirs, diode.terminal(v).i, 1e-11, atol=1e-13 * i_s)
    race(
        title,
        lambda: diode.terminal(v, out=out),
        {"scipy, Wright omega": omega, "pvlib, i_from_v": pvlib},
        points=v.size,
    )


def test_bound_call(race):
    v = biases(16)
    diode, out = d1n4148().instance(**sizes_and_temperatures(16)), outputs(v)
    names = {"call": diode.bind(v, out), "np": np, "v": v}
    names["call"]()
    assert np.array_equal(out, diode.evaluate(v))
    peers = {"np.exp of 16 values": Timer("np.exp(v)", globals=names)}
    race("Bound call, 16 different 1N4148s", Timer("call()", globals=names), peers)


class Circuit:
    """Diodes, and the arrays that they add to. Ground is the node after the last.

    Resistors add nothing here, but their entries lie among the diodes' in the matrices.
    """

    def __init__(self, anode, cathode, nodes, resistors):
        self.anode, self.cathode = a, k = anode, cathode
        p, q = np.random.default_rng(7).integers(nodes, size=(2, resistors))
        self.x = np.random.default_rng(3).uniform(0, 0.9, nodes)

        rows, columns = np.concatenate([a, k, a, k, p, q]), np.concatenate([a, k, k, a, q, p])
        grounded = (rows == nodes) | (columns == nodes)
        # Sorted keys are in CSR's order, with one spare place at the end for all that is grounded.
        keys = np.where(grounded, nodes * nodes, rows * nodes + columns)
        keys, entries = np.unique(np.append(keys, nodes * nodes), return_inverse=True)
        self.entries = entries[: 4 * a.size]
        places, csr = np.divmod(keys[:-1], nodes), module("scipy.sparse").csr_array
        self.current, self.charge = np.zeros(nodes), np.zeros(nodes)
        self.conductance, self.capacitance = (
            csr((np.zeros(keys.size - 1), places), shape=(nodes, nodes)) for _ in range(2)
        )

    def sums(self):
        return self.current, self.conductance.data, self.charge, self.capacitance.data


def scattered(nodes):
    """Two diodes for each node, joined at random: the worst case for the caches."""
    rng = np.random.default_rng(5)
    anode = rng.integers(nodes + 1, size=2 * nodes)
    return anode, (anode + rng.integers(1, nodes + 1, size=2 * nodes)) % (nodes + 1)


def ladder(nodes):
    """From each node, one diode to ground and one to the next node."""
    own = np.arange(nodes)
    return own.repeat(2), np.stack([np.full(nodes, nodes), own + 1], axis=1).ravel()


def stamping_with_numpy(circuit, constants):
    function = formulas.pspice(numpy_ops())
    current, conductance, charge, capacitance = circuit.sums()
    a, k, entries = circuit.anode, circuit.cathode, circuit.entries
    ends, x, weights = np.concatenate([a, k]), np.zeros(current.size + 1), np.zeros((4, a.size))

    def add(target, places, values, copies):
        weights[:copies] = values
        np.negative(values, out=weights[copies : 2 * copies])
        target += np.bincount(places, weights[: 2 * copies].ravel(), target.size + 1)[:-1]

    def run():
        x[:-1] = circuit.x
        i, g, q, c = function(x.take(a) - x.take(k), constants)
        add(current, ends, i, 1)
        add(charge, ends, q, 1)
        add(conductance, entries, g, 2)
        add(capacitance, entries, c, 2)

    return run


@pytest.mark.parametrize("resistors", [0, 5_000])
@pytest.mark.parametrize("wiring", [ladder, scattered])
def test_stamping(race, wiring, resistors):
    count, nodes = 10_000, 5_000
    element = sizes_and_temperatures(count)
    mine, theirs = (Circuit(*wiring(nodes), nodes, resistors) for _ in range(2))
    diodes = d1n4148(rs=0.0).instance(**element)  # the peer cannot solve through RS
    stamp = diodes.stamper(
        mine.anode,
        mine.cathode,
        ground=nodes,
        current=mine.current,
        charge=mine.charge,
        conductance=mine.conductance,
        capacitance=mine.capacitance,
    )
    peer = stamping_with_numpy(theirs, formulas.pspice_constants(D1N4148, **element))
    stamp(mine.x)
    peer()
    check_agreement(mine.sums, {"numpy": theirs.sums})
    title = f"Stamping 10,000 different 1N4148s, CSR, {wiring.__name__}, {resistors} resistors"
    race(title, lambda: stamp(mine.x), {"numpy, bincount": peer}, points=count)


@pytest.mark.parametrize(
    ("keyword", "card"),
    [("temp", "1N4148"), ("area", "1N4148"), ("area", "LEVEL 1"), ("area", "LEVEL 3")],
)
def test_instance(race, keyword, card):
    """The peer checks nothing, and applies only the laws that the card needs."""
    v = biases()
    values = sizes_and_temperatures(v.size)[keyword]
    if card == "1N4148":
        model, formula, element = d1n4148(), formulas.pspice, {keyword: values}
        peer = partial(formulas.pspice_constants, D1N4148, **element)
    elif card == "LEVEL 1":
        model, formula, element = dk.JunctionModel(PLAIN), formulas.plain, {keyword: values}
        peer = partial(formulas.plain_constants, PLAIN, **element)
    else:
        model, formula = dk.JunctionModel(FOUNDRY), formulas.level3
        element = {keyword: 1e-11 * values, "pj": 4e-5}
        peer = partial(formulas.level3_constants, FOUNDRY, **element)
    ours = partial(model.instance, **element)
    check_agreement(lambda: ours().evaluate(v), {"numpy": with_numpy(formula, v, peer())})
    title = f"instance() for 1e6 {'areas' if keyword == 'area' else 'temperatures'}, {card}"
    race(title, ours, {"numpy": peer}, points=v.size)


@pytest.mark.parametrize("perimeters", ["one perimeter", "as many perimeters"])
def test_instance_beside_evaluate(race, perimeters):
    v = biases()
    area = 1e-11 * sizes_and_temperatures(v.size)["area"]
    pj = 4e-5 if perimeters == "one perimeter" else 4 * np.sqrt(area)
    ours = partial(dk.JunctionModel(FOUNDRY).instance, area=area, pj=pj)
    title = f"instance() for 1e6 areas and {perimeters}, LEVEL 3, against evaluate"
    race(title, ours, {"evaluate, the same diodes": evaluating(ours(), v)}, points=v.size)
