"""Every call of `dk.Part`, on every kind of part.

Most kinds are one card in some disguise, so the kernel's own answers are what they must give.
"""

import pickle
import pickletools

import numpy as np
import pytest
from support import assert_close, module, released

import diodekern as dk
from diodekern import macro

VALUES = "is=2n n=1.6 rs=0.7 cjo=9p vj=0.6 m=0.4 tt=20n bv=6 ibv=1m kf=1e-15 af=1.2 trs=2m"
WALL = "jsw=1n ns=1.3 cjp=2p rsw=9"
LIBRARY = f"""
.model card d {VALUES}
.model walled d {VALUES} {WALL}
.subckt wrapped a k size=1
d1 a k card area={{size}}
.ends
.subckt nested p n
x1 p n wrapped size=0.25
x2 p n wrapped size=0.75
.ends
.subckt wrapped_pair a k
d1 a k walled pj=2
.ends
.subckt transistor a k
q1 a a k npn
.model npn npn
.ends
.subckt network a k r=50 gain=2m
r1 a b {{r}} tc1=3m
d1 b k card
c1 b k 3p
b1 b k i={{gain}}*tanh(v(b,k))
.ends
"""
TEMPS = np.array([-20.0, 27.0, 110.0])
V, I, F = np.array([[-6.3], [-2.0], [0.3], [0.75]]), np.array([[-2e-3], [1e-6], [0.05]]), 3e6


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    path = tmp_path_factory.mktemp("parts") / "parts.lib"
    path.write_text(LIBRARY, encoding="utf-8")
    return dk.read_library(path, dialect="ngspice46")


def design(library):
    card = library.models["card"]
    return macro.RfDiode(card, low=card.replace(N=2.5), resistance=2.0, inductance=1e-9)


ZENER = {"vz": 5.6, "izt": 0.02, "zzt": 6, "izk": 250e-6, "zzk": 300, "izm": 0.5}
KINDS = {
    "card": lambda x, t: x.instance("card", temp=t),
    "bank": lambda x, t: x.instance("card", temp=t + TEMPS),
    "stack": lambda x, t: dk.stack([x.instance("card", temp=t + each) for each in TEMPS]),
    "tabulated card": lambda x, t: x.instance("card", temp=t).tabulate(-7, 1),
    "pair": lambda x, t: x.instance("walled", pj=2, temp=t),
    "bank of pairs": lambda x, t: x.instance("walled", pj=2, temp=t + TEMPS),
    "subcircuit": lambda x, t: x.instance("network", temp=t),
    "batch": lambda x, t: x.instance("network", temp=t + TEMPS, r=[10, 20, 30]),
    "tabulated subcircuit": lambda x, t: x.instance("network", temp=t).tabulate(-7, 1),
    "zener": lambda x, t: macro.Zener(**ZENER, ir=3e-6, vr=4, forward={"RS": 1}).instance(temp=t),
    "rf": lambda x, t: design(x).instance(temp=t),
}
CALLS = {
    "terminal": lambda part, v: part.terminal(v),
    "voltage": lambda part, v: [part.voltage(v * 1e-3)],
    "operating_point": lambda part, v: [(p := part.operating_point(v)).i, p["v(a)"], p["temp"]],
    "admittance": lambda part, v: [part.admittance(v, F)],
    "y_parameters": lambda part, v: [part.y_parameters(v, F)[..., 1, 0]],
    "s_parameters": lambda part, v: [part.s_parameters(v, F, 75)[..., 1, 0]],
    "noise": lambda part, v: part.noise(v, F),
    "sensitivity": lambda part, v: part.sensitivity(v, "temp", terminal=True),
    "heated": lambda part, v: part.heated(i=v * 1e-3, rth=200),
}


@pytest.fixture(scope="module", params=KINDS)
def make(request, library):
    return lambda temp=27.0: KINDS[request.param](library, temp)


@pytest.fixture(scope="module")
def part(make):
    return make()


def test_the_calls_agree_with_each_other(part, make):
    assert isinstance(part, dk.Part)
    i, g, _ = part.terminal(V)
    assert_close(part.voltage(i), V + 0 * i, 1e-6)
    assert_close(part.operating_point(V).i, i, 2e-9)
    assert_close(part.operating_point(i=I).v, part.voltage(I), 1e-9)
    assert_close(part.admittance(V, 0.0), g, 1e-8)
    y = part.admittance(V, F)
    assert_close(part.y_parameters(V, F)[..., 0, 1], -y, 1e-9)
    assert_close(part.s_parameters(V, F, 75)[..., 1, 0], 150 / (150 + 1 / y), 1e-9)

    slope = (make(27.05).terminal(V).i - make(26.95).terminal(V).i) / 0.1
    assert_close(part.sensitivity(V, "temp", terminal=True).i, slope, 1e-4)

    hot = part.heated(i=0.05, rth=300)
    assert_close(hot.rise, 300 * 0.05 * hot.v, 1e-9)
    for k, rise in enumerate(np.ravel(hot.rise)):
        assert_close(np.ravel(make(27 + rise).voltage(0.05))[k], np.ravel(hot.v)[k], 1e-9)


def test_at_rest_the_noise_is_nyquists(library):
    for kind in "pair", "rf":
        part = KINDS[kind](library, 60.0)
        assert np.all(part.noise(0.5, F).shot > 0)
    resistive = macro.RfDiode(dk.JunctionModel(IS=1e-25, CJO="1n"), resistance=30, inductance=1e-6)
    part, f = resistive.instance(temp=60), np.geomspace(1e5, 1e8, 7)
    expected = 4 * 1.380649e-23 * 333.15 * part.admittance(0.0, f).real
    assert_close(part.noise(0.0, f).total, expected, 1e-9)


@pytest.mark.parametrize("call", CALLS)
def test_arguments_broadcast_and_a_nan_stays_where_it_is(part, call):
    v = np.array([[0.6], [np.nan], [-6.05]])
    whole, single = CALLS[call](part, v), CALLS[call](part, 0.6)
    assert type(whole) is type(single)
    for rows, one in zip(whole, single, strict=True):
        assert rows.shape == np.broadcast_shapes(v.shape, part.shape)
        assert np.isnan(rows[1]).all()
        assert np.isfinite(rows[2]).all()
        assert np.shape(one) == part.shape
        assert_close(rows[0], one, 1e-6 if call == "sensitivity" else 1e-9)
    for rows in CALLS[call](part, np.empty((0, 1))):
        assert rows.shape == np.broadcast_shapes((0, 1), part.shape)


@pytest.mark.parametrize("call", CALLS)
def test_masks_and_labels_are_kept(part, call):
    xarray, v = module("xarray"), np.array([0.6, 0.65, -6.05])
    plain = CALLS[call](part, v)
    masked = CALLS[call](part, np.ma.array(v, mask=[0, 1, 0]))
    labelled = CALLS[call](part, xarray.DataArray(v, dims="bias"))
    for expected, hidden, named in zip(plain, masked, labelled, strict=True):
        assert (hidden.mask.tolist(), named.dims) == ([False, True, False], ("bias",))
        assert_close(hidden.compressed(), expected[::2], 1e-6)
        assert_close(named, expected, 1e-6)


def test_out_is_filled_and_returned(part):
    calls = (
        (3, lambda **out: part.terminal(V, **out)),
        (4, lambda **out: part.heated(i=V * 1e-3, rth=9, **out)),
    )
    shape = np.broadcast_shapes(V.shape, part.shape)
    for count, call in calls:
        out = [np.empty(shape) for _ in range(count)]
        assert all(a is b for a, b in zip(call(out=out), out, strict=True))
        assert_close(out, call(), 1e-12)
        with pytest.raises(TypeError, match="one for each result"):
            call(out=out[1:])
    out = np.empty(shape)
    assert part.voltage(V * 1e-3, out=out) is out
    assert_close(out, part.voltage(V * 1e-3), 1e-12)


@pytest.mark.filterwarnings("ignore:a table can answer only")
def test_a_table_keeps_its_tolerance(part):
    v = np.random.default_rng(1).uniform(-7.5, 1.2, (500, 1))
    table, exact = part.tabulate(-7, 1, 1e-7).terminal(v), part.terminal(v)
    assert_close(table.i, exact.i, 1.02e-7)
    assert_close(table.vj, exact.vj, 1.02e-7)
    assert np.all(abs(table.g - exact.g) <= 1.02e-7 * abs(exact.g) + 1e-15 * abs(exact.i / v))


def reopened(thing):
    data = pickle.dumps(thing)
    words = [x for _, x, _ in pickletools.genops(data) if isinstance(x, str)]
    assert not [x for x in words if x.startswith("diodekern") and "._" in x]
    return pickle.loads(data)


def test_parts_and_their_results_are_pickled_under_public_names(part):
    again = reopened(part)
    for call in CALLS.values():
        assert_close(call(again, V[2:]), call(part, V[2:]), 0)
    results = (
        part.operating_point(i=I),
        macro.transient(part, [0, 1e-8, 1e-7], v=[0, 1, -1], source=50),
        macro.steady_state(part, 1e6, 0.0, load=50, harmonics=2),
    )
    for result in results:
        again = reopened(result)
        assert_close([again.v, again.i], [result.v, result.i], 0)
        assert_close(again["v(a,k)"], result.v, 1e-12, 1e-15)


def test_scikit_rf_takes_it(part):
    adapter = module("diodekern.adapters.skrf")
    if part.shape:
        with pytest.raises(ValueError, match="bank"):
            adapter.series(part, 0.6, F)
        return
    assert_close(adapter.series(part, 0.6, F).s[0], part.s_parameters(0.6, F), 1e-9)
    assert_close(adapter.one_port(part, 0.6, F).y[0, 0, 0], part.admittance(0.6, F), 1e-9)


def test_pads_to_ground_reach_scikit_rf(library):
    adapter = module("diodekern.adapters.skrf")
    part = design(library).replace(anode_pad=(1e-12, 3.0), cathode_pad=(2e-12, 1.0)).instance()
    assert_close(adapter.series(part, 0.2, 1e9).s[0], part.s_parameters(0.2, 1e9), 1e-9)


def test_numba_takes_every_single_part(library):
    module("diodekern.adapters.numba")
    terminal = module("numba").njit(lambda part, v: part.terminal(v))
    for part in (make(library, 27.0) for make in KINDS.values()):
        for v in () if part.shape else (-7.2, -2.0, 0.7):
            assert_close(terminal(part, v), part.terminal(v), 1e-9)
    with pytest.raises(ValueError, match="shape"):
        terminal(KINDS["batch"](library, 27.0), 0.5)


def assert_same_slopes(ours, card, v, key, value):
    """Within 1e-6, and 1e-9 of the result itself for a relative change of 1 in the parameter."""
    expected, (i, g, _) = np.array(card.sensitivity(v, key, terminal=True)), card.terminal(v)
    first = getattr(card, "parts", [card])[0]
    _, _, q, c = first.evaluate(first.terminal(v).vj)
    assert np.all(
        abs(ours - expected) <= 1e-6 * abs(expected) + 1e-9 * np.abs([i, g, q, c]) / value
    )


@pytest.mark.parametrize("temp", [27.0, TEMPS], ids=["single", "batch"])
@pytest.mark.parametrize(
    ("name", "card", "size"), [("wrapped", "card", {}), ("wrapped_pair", "walled", {"pj": 2})]
)
def test_a_card_in_a_subcircuit_gives_the_cards_numbers(library, name, card, size, temp):
    wrapped, plain = library.instance(name, temp=temp), library.instance(card, temp=temp, **size)
    for call, ask in CALLS.items():
        ours, expected = ask(wrapped, V), ask(plain, V)
        if call == "noise":  # a card gives its sources where they are, and not at the terminals
            ours, expected = ours.total, expected.total
        assert_close(ours, expected, 1e-5 if call in ("sensitivity", "heated") else 1e-10)
    for key, value in {"IS": 2e-9, "RS": 0.7, "CJO": 9e-12, "BV": 6, "area": 1}.items():
        ours = wrapped.sensitivity(V, f"d1.{key}")
        assert_same_slopes(ours, plain, V, key, value)


def test_a_parameter_of_a_subcircuit_has_the_sensitivity_of_what_it_sets(library):
    ours = library.instance("wrapped", size=2).sensitivity(V, ["size", "card.n"])
    for k, (key, value) in enumerate([("area", 2), ("N", 1.6)]):
        assert_same_slopes(np.array(ours)[:, k], library.instance("card", area=2), V, key, value)
    with pytest.raises(dk.ParameterError, match="nearest are size"):
        library.instance("wrapped").sensitivity(0.5, "sise")
    with pytest.raises(dk.ParameterError, match="no one parameter"):
        library.instance("transistor").sensitivity(0.5, "q1.IS")


def test_the_knee_of_a_high_voltage_has_its_sensitivity(library):
    card = library.models["card"].replace(BV=1200)
    v = np.linspace(-1200.3, -1199.8, 6)
    assert_same_slopes(
        macro.RfDiode(card).instance().sensitivity(v, "BV"), card.instance(), v, "BV", 1200
    )


def test_calls_in_parallel_add_their_noise(library):
    halves = [library.instance("card", area=x).noise(V, F).total for x in (0.25, 0.75)]
    assert_close(library.instance("nested").noise(V, F).total, sum(halves), 1e-10)


def test_a_call_with_no_meaning_says_which_to_use(library):
    with pytest.raises(AttributeError, match="Use terminal"):
        library.instance("wrapped").evaluate(0.5)
    with pytest.raises(AttributeError, match=r"each of its \.parts"):
        library.instance("walled", pj=2).evaluate(0.5)


def test_a_released_device_answers_what_it_kept_enough_for():
    device = pickle.loads(released("3d1c4a0/device.pickle").read_bytes())
    i = device.terminal(0.5).i
    assert_close(device.operating_point(0.5).i, i, 1e-12)
    assert_close(macro.transient(device, [0, 1], v=0.5).i, i, 1e-9)
    for call in "noise", "sensitivity", "heated":
        with pytest.raises(dk.ParameterError, match="make it again"):
            CALLS[call](device, 0.5)
