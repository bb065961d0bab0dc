"""A stack, against its members one at a time."""

import copy
import pickle
import warnings

import numpy as np
import pytest
from support import assert_close, module

import diodekern as dk
from diodekern._cards import tables

V = np.array([-150.0, -7.0, -0.3, 0.01, 0.45, 0.7, 1.1])
KINDS = {
    **{name: lambda p, name=name: dk.JunctionModel(p, dialect=name) for name in tables.DIALECTS},
    "oxide": lambda p: dk.FowlerNordheimModel(p, W=1e-5, L=1e-5),
    "mos": dk.MosDiodeModel,
    "ideal": dk.IdealDiodeModel,
}
# For parameters that are off by default. Any other gets a small number.
TYPICAL = {"RS": 2.0, "BV": 6.0, "VREV": 6.0, "ROFF": 1e6, "ILIMIT": 9.0, "REVILIMIT": 9.0}
TYPICAL |= dict.fromkeys(["JSW", "ISR", "JTUN", "JTUNSW", "CJO", "CJ", "CJP", "TT"], 1e-11)


def random_diodes(kind, count=23):
    """Each card gives its own random half of the parameters that reach the kernel."""
    rng, blank, diodes = np.random.default_rng(15), KINDS[kind]({}), []
    sizes = [name for name in ("area", "pj", "perimeter", "m") if blank._element_table.find(name)]
    while len(diodes) < count:
        card = {}
        for row in blank._table:
            if row.kernel_name and rng.random() < 0.5:
                usual = (blank[row.name] or TYPICAL.get(row.name, 1e-4)) * rng.uniform(1, 1.2)
                choices = [k for k in row.allowed.choices if (row.name, k) != ("DCAP", 3)]
                card[row.name] = float(rng.choice(choices)) if choices else usual
        element = {name: rng.uniform(1, 3) for name in sizes if rng.random() < 0.5}
        element |= {"part": rng.choice(["bottom", "sidewall"]).item()} if "RSW" in card else {}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", dk.ModelWarning)
            diodes.append(KINDS[kind](card).instance(temp=rng.uniform(0, 90), **element))
    return diodes


def assert_as_members(bank, diodes, call, rtol=1e-11):
    alone = np.concatenate([np.array(call(diode, V[:, None])) for diode in diodes], axis=-1)
    assert_close(np.array(call(bank, V[:, None])), alone, rtol, atol=1e-300)


@pytest.mark.filterwarnings("ignore:VP is left out")
@pytest.mark.parametrize("kind", KINDS)
def test_cards_that_give_different_parameters_and_switches(kind, backend):
    diodes = random_diodes(kind)
    bank = dk.stack(diodes)
    assert bank.shape == (len(diodes),)
    assert_as_members(bank, diodes, dk.Diode.evaluate)
    assert_as_members(bank, diodes, dk.Diode.terminal)
    assert_as_members(bank, diodes, dk.Diode.derivatives, 1e-9)
    assert_as_members(bank, diodes, lambda d, v: d.noise(v, 1e3))
    assert_as_members(bank, diodes, lambda d, v: d.admittance(v, 1e6))
    assert_as_members(bank, diodes, lambda d, v: d.limit(v, 0.1).v)
    for name in ("temp", "N", "BV", "area"):
        if name == "temp" or bank.model[0]._table.find(name):
            assert_as_members(bank, diodes, lambda d, v, name=name: d.sensitivity(v, name), 1e-8)


def test_a_default_that_copies_follows_only_where_it_was_left_out():
    follows = dk.JunctionModel(N=1.5, BV=5, dialect="ngspice")
    bank = dk.stack([follows, follows.replace(NBV=1.5)])
    assert_close(*bank.current(-5.1), 1e-14)
    by_n, by_nbv = bank.sensitivity(-5.1, ["N", "NBV"]).i
    assert_close(by_n[0], by_n[1] + by_nbv[1], 1e-12)
    assert abs(by_nbv[1]) > 1e-3


@pytest.fixture
def members(model):
    zener = dk.JunctionModel(BV=5.1, IBV=1e-3, T_ABS=60, dialect=model.dialect)
    return [model.instance(area=2, ic=0.3), zener.instance(area=3, off=True)]


def test_a_stack_is_a_diode(members):
    bank = dk.stack(members)
    assert isinstance(bank, dk.Diode)
    assert bank.model == tuple(member.model for member in members)
    assert {name: x.tolist() for name, x in bank.element.items()} == {"area": [2, 3]}
    assert bank.start_voltage.tolist() == [0.3, 0]
    assert bank.effective["TEMP"].tolist() == [27, 60]
    assert bank.voltage(1e-3).tolist() == [member.voltage(1e-3) for member in members]
    assert repr(bank) == f"stack({members!r})"
    stored = pickle.dumps(bank)
    assert b"diodekern._" not in stored
    for again in pickle.loads(stored), copy.deepcopy(bank):
        assert np.array_equal(again.evaluate(V[:, None]), bank.evaluate(V[:, None]))


def test_banks_broadcast_and_stacks_nest(model, members):
    bank = dk.stack([model.instance(temp=[0, 50]), dk.stack(members), model])
    assert bank.shape == (3, 2)
    rows = [model.instance(temp=[0, 50]), dk.stack(members), model.instance(temp=[27, 27])]
    assert_close(bank.current(-5.2), [row.current(-5.2) for row in rows], 1e-14)


def test_what_cannot_be_stacked(model):
    with pytest.raises(ValueError, match="no diodes"):
        dk.stack([])
    with pytest.raises(TypeError, match="diode 1 is a str"):
        dk.stack([model, "1N4148"])
    with pytest.raises(dk.ParameterError, match="diode 1 of the hspice dialect, but"):
        dk.stack([model, dk.JunctionModel()])
    with pytest.raises(dk.ParameterError, match="with DCAP = 3"):
        dk.stack([dk.JunctionModel(), dk.JunctionModel(DCAP=3)])
    with pytest.raises(dk.ParameterError, match=r"diode 0 \(2,\), diode 1 \(3,\)"):
        dk.stack([model.instance(area=[1, 2]), model.instance(area=[1, 2, 3])])


def test_a_stack_in_jax(members):
    jax = module("jax")
    jax.config.update("jax_enable_x64", True)
    current, bank = module("diodekern.adapters.jax").current, dk.stack(members)
    for change in {}, {"N": 1.3}, {"temp": 80.0}, {"area": 5.0}:
        alone = [current(member, V, **change) for member in members]
        assert_close(current(bank, V[:, None], **change).T, alone, 1e-13)
    slope = jax.jacfwd(lambda temp: current(bank, 0.6, temp=temp))(27.0)
    assert_close(slope, bank.sensitivity(0.6, "temp").i, 1e-12)


@pytest.mark.filterwarnings("ignore::diodekern.ModelWarning")
@pytest.mark.parametrize(
    ("dialect", "term"),
    [("pspice", {"BV": 100, "IBVL": 1e-8}), ("ltspice", {"ISR": 1e-9}), ("ngspice", {"ISR": 1e-9}),
     ("ngspice46", {"JTUN": 1e-12, "NTUN": 1}), ("hspice", {"JTUN": 1e-12, "NTUN": 1})],
)  # fmt: skip
def test_a_term_of_one_member_leaves_the_others_derivatives_alone(dialect, term):
    plain = dk.JunctionModel(IS=1e-12, N=1.4, BV=7, dialect=dialect)
    both = dk.stack([plain, dk.JunctionModel(term, dialect=dialect)])
    v = np.array([-60, -25, -8, 0.5, 25, 60])
    for name in "RS", "N", "temp":
        found = np.array(both.sensitivity(v[:, None], name, terminal=True))[..., 0]
        assert_close(found, plain.instance().sensitivity(v, name, terminal=True), 1e-12)
