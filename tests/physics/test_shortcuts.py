"""Work that the kernel spares itself, which must not show in the results."""

import numpy as np
import pytest
from physics.compare import four_ulp
from support import assert_close

import diodekern as dk

pytestmark = pytest.mark.filterwarnings("ignore::diodekern.ModelWarning")


def drawn(rng, **ranges):
    return {key: low * (high / low) ** rng.random() for key, (low, high) in ranges.items()}


def bent_card(rng, dialect):
    card = drawn(rng, IS=(1e-24, 1e-5), N=(0.9, 4), RS=(1e-3, 1e3), BV=(3, 300), TT=(1e-9, 1e-6))
    more = drawn(rng, IKF=(1e-5, 100), CJO=(1e-13, 1e-9), M=(1e-3, 2), VJ=(0.1, 3))
    if dialect != "hspice":
        more |= drawn(rng, ISR=(1e-22, 1e-4), NR=(1, 10))
    if dialect == "hspice":
        more |= drawn(rng, EXPLI=(1e-3, 10))
    if dialect == "ngspice":
        more |= drawn(rng, JSW=(1e-20, 1e-8))
    if dialect == "ngspice46":
        more |= drawn(rng, JSW=(1e-20, 1e-9), NS=(0.9, 3), IKP=(1e-4, 1))
    return card | {key: x for key, x in more.items() if rng.random() < 0.8}


@pytest.mark.parametrize("dialect", ["pspice", "ltspice", "ngspice", "ngspice46"])
def test_a_sweep_has_the_bits_of_its_points_in_any_order(backend, dialect):
    """In a sweep, whole tiles lie where an exponential is below the last bit, and is skipped."""
    rng = np.random.default_rng(28)
    for _ in range(60):
        card = bent_card(rng, dialect) | {"FC": rng.choice([0.5, 0.9, 0, -30])}
        diode = dk.JunctionModel(card, dialect=dialect).instance(temp=rng.uniform(-200, 200))
        v = np.concatenate([-np.geomspace(1e3, 0.1, 4000), np.linspace(-0.1, 1, 4000)])
        order = np.arange(8000).reshape(2, -1).T.ravel()  # a forward bias beside each other one
        swept = np.array(diode.evaluate(v))
        assert swept[:, order].tobytes() == np.array(diode.evaluate(v[order])).tobytes(), card
        assert swept[:, ::200].T.tolist() == [list(diode.evaluate(x)) for x in v[::200]], card


def test_a_tile_of_no_numbers_is_not_taken_for_saturation(backend):
    for card in {"ISR": 1e-9, "CJO": 1e-12}, {}:
        diode = dk.JunctionModel(card, dialect="pspice").instance()
        assert np.isnan(diode.evaluate(np.full(512, np.nan))).all()


@pytest.mark.parametrize("dialect", ["hspice", "pspice", "ltspice", "ngspice", "ngspice46"])
def test_a_root_that_is_only_neared_is_as_good_as_one_evaluated(backend, dialect):
    """The last step of a solve follows a parabola. It must land on the curve, even by a seam."""
    rng = np.random.default_rng(5)
    for _ in range(40):
        card = bent_card(rng, dialect)
        size = {"pj": 2.0} if "JSW" in card else {}
        diode = dk.JunctionModel(card, dialect=dialect).instance(temp=rng.uniform(-50, 150), **size)
        v, rs = np.geomspace(1e-5, 50, 30_000), diode.series_resistance
        found = diode.terminal(v)
        there, slack = diode.evaluate(found.vj), four_ulp(found.vj)
        below, above = (diode.evaluate(found.vj + way * slack) for way in (-1, 1))
        assert np.all(abs(found.i - there.i) <= 1e-14 * there.i + abs(above.i - below.i) / 2), card
        share = 1 / (1 + rs * there.g)
        room = 1e-13 * abs(there.g * share) + abs(above.g - below.g) / 2 * share**2
        rises = there.g * found.vj > there.i / 2  # elsewhere the slope's own terms may cancel
        assert np.all((abs(found.g - there.g * share) <= room + 2e-15 * found.g)[rises]), card
        assert_close(found.vj + rs * found.i, v, 2e-15)
        if np.all(there.g > 0):  # or a current has several voltages
            assert_close(diode.voltage(found.i[rises]), v[rises], 1e-14)
        assert [diode.terminal(x).g for x in v[::1000]] == found.g[::1000].tolist(), card
