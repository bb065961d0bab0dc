import copy
import pickle
import pickletools
from pathlib import Path

import numpy as np
import pytest
from samples import BANK, BIASES, DIODES, MODEL, assert_same, python
from support import assert_close

import diodekern as dk
from diodekern import extract

# The diodes of stored_diodes() and the model of FORMULA_CARD, pickled by release 0.1.0. Never write
# it again: a new format gets a new file, and this one must go on loading.
FORMAT_1 = Path(__file__).with_name("format1_diodes.pickle")
FORMULA_CARD = ".model d D(RS={1+temper/100})"


def stored_diodes():
    zener = dk.JunctionModel(IS=[1e-14, 2e-14], BV=5.1, MFG="Acme", dialect="ngspice", name="DZ")
    return [
        zener.instance(temp=[[0.0], [85.0]], m=2),
        dk.JunctionModel(LEVEL=3, CJO=1e-3).instance(w=1e-6, l=2e-6),
        dk.JunctionModel(ISR=1e-9, dialect="pspice").instance(area=3),
        dk.FowlerNordheimModel(TOX=20).instance(w=1e-6, l=1e-6),
        dk.MosDiodeModel(CJ=1e-3).instance(area=1e-10, perimeter=4e-5),
        dk.IdealDiodeModel(RON=0.5, VFWD=0.6).instance(),
    ]


def assert_equivalent(restored, diode):
    assert type(restored.model) is type(diode.model)
    assert (restored.model, restored.model.name) == (diode.model, diode.model.name)
    np.testing.assert_equal(dict(restored.element), dict(diode.element))
    assert_same(restored.evaluate(0.6), diode.evaluate(0.6))


@pytest.mark.parametrize("diode", [*DIODES.values(), BANK], ids=[*DIODES, "bank"])
def test_round_trips(diode):
    for protocol in range(pickle.HIGHEST_PROTOCOL + 1):
        assert_equivalent(pickle.loads(pickle.dumps(diode, protocol)), diode)
    assert_equivalent(copy.deepcopy(diode), diode)


def test_a_model_read_from_text_writes_the_same_card_afterwards():
    model = dk.parse_model(".model DZ D(IS=1.5n BV=6.2 NBV=3 mfg=Acme)")
    assert pickle.loads(pickle.dumps(model)).to_card() == model.to_card()


def test_format_1_is_still_read():
    diodes, with_formula = pickle.loads(FORMAT_1.read_bytes())
    for restored, diode in zip(diodes, stored_diodes(), strict=True):
        assert_equivalent(restored, diode)
    assert with_formula.instance(temp=100).series_resistance == 2.0


def test_a_pickle_holds_parameters_and_nothing_of_numpy_or_the_kernel():
    items = [item for _, item, _ in pickletools.genops(pickle.dumps(BANK, protocol=4))]
    blobs = {item for item in items if isinstance(item, bytes)}
    assert blobs == {x.astype("<f8").tobytes() for x in (BANK.model["N"], BANK.element["temp"])}
    modules = {
        item for item in items if isinstance(item, str) and item.startswith(("numpy", "dio"))
    }
    assert modules == {"diodekern"}


def public_objects():
    library = dk.read_library(Path(__file__).with_name("kit.lib"))
    outer = library.subcircuits["outer"]
    with pytest.warns(dk.ModelWarning, match="absent.lib"):
        return [MODEL, MODEL.instance(), library, library.models, outer, outer.instance()]


def test_new_pickles_name_nothing_private():
    things = [*public_objects(), MODEL.instance().evaluate(0.6), extract.series_rc(1 - 1j, 1e6)]
    names = {item for _, item, _ in pickletools.genops(pickle.dumps(things, protocol=4))}
    modules = {name for name in names if isinstance(name, str) and name.startswith("diodekern")}
    assert modules == {"diodekern", "diodekern.spice", "diodekern.macro", "diodekern.extract"}


def test_a_later_format_is_refused():
    for thing in public_objects():
        version, *state = thing.__getstate__()
        with pytest.raises(pickle.UnpicklingError, match=f"format {version + 1}"):
            object.__new__(type(thing)).__setstate__((version + 1, *state))


def test_a_pickle_moves_to_another_instruction_set(tmp_path):
    (tmp_path / "in").write_bytes(pickle.dumps((BANK, BIASES)))
    script = (
        "import pickle, numpy, diodekern\n"
        "bank, v = pickle.load(open('in', 'rb'))\n"
        "numpy.save('out', bank.evaluate(v))\n"
        "print(diodekern.backend())"
    )
    assert python("-c", script, cwd=tmp_path, DIODEKERN_BACKEND="scalar") == "scalar\n"
    assert_close(np.load(tmp_path / "out.npy"), BANK.evaluate(BIASES), rtol=1e-12)


def test_a_read_only_mapping_is_stored_as_a_dict(tmp_path):
    (tmp_path / "a.lib").write_text(".option gmin=1p\n.model x d is=1n mfg=Acme")
    library = dk.read_library(tmp_path / "a.lib")
    model, diode = library.models["x"], library.instance("x", area=2)
    for shown in model.params, model.annotations, diode.element, library.options:
        assert pickle.loads(pickle.dumps(shown)) == dict(shown) == shown | {} == {} | shown != {}
        with pytest.raises(TypeError):
            shown["IS"] = 1
    assert pickle.loads(pickle.dumps(diode.effective)) == diode.effective
