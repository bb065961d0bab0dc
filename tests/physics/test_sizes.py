"""A bank of HSPICE diodes that differ only in size takes its temperature laws once."""

import numpy as np
import pytest

import diodekern as dk

pytestmark = [pytest.mark.usefixtures("backend"), pytest.mark.filterwarnings("ignore::UserWarning")]

# fmt: off
CARD = {
    "level": 3, "is": 2.3e-7, "jsw": 2.1e-13, "ik": 3e5, "ikr": 1e3, "bv": 11.0, "rs": 2e-10,
    "jtun": 1.1e-5, "jtunsw": 6.4e-12, "cj": 9.7e-4, "cjp": 1.6e-10, "expli": 1e9, "trs": 1e-3,
}
# fmt: on
COUNT = 43


def everything(diode, v):
    return np.array([*diode.evaluate(v), *diode.terminal(v)])


@pytest.mark.parametrize("temp", [25.0, 110.0, -270.0])
@pytest.mark.parametrize(
    "changes", [{}, {"dcap": 3, "tlev": 2, "tlevc": 3}, {"scalm": 1e-3, "bv": 0.0, "jtun": 0.0}]
)
@pytest.mark.parametrize("varying", [["area"], ["pj"], ["area", "pj", "wm", "m"]])
def test_each_diode_has_the_bits_that_it_has_alone(varying, changes, temp):
    model, rng = dk.JunctionModel(CARD | changes), np.random.default_rng(28)
    element = {"area": 1e-11, "pj": 4e-5, "wm": 1e-6, "lm": 1e-6, "m": 1.0, "temp": temp}
    arrays = {name: element[name] * 10 ** rng.uniform(-2, 2, COUNT) for name in varying}
    v = np.array([-30, -11.5, -1, 0.3, 0.8, 1.3, 30])
    together = everything(model.instance(**element | arrays), v[:, None])
    for j in range(COUNT):
        alone = model.instance(**element | {name: x[j] for name, x in arrays.items()})
        assert np.array_equal(together[..., j], everything(alone, v))


def test_a_note_on_the_sidewall_names_the_first_diode_that_has_one():
    model = dk.JunctionModel(CARD, tlevc=1, tphp=0.1)
    pj = np.where(np.arange(COUNT) >= 29, 4e-5, 0.0)
    with pytest.warns(UserWarning, match=r"\b29\b"):
        model.instance(area=1e-11, pj=pj, temp=100)
