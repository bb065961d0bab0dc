import os

import pytest

import diodekern as dk
from diodekern._native import core

os.environ.setdefault("JAX_PLATFORMS", "cpu")


@pytest.fixture(params=core.backends())
def backend(request):
    """Run the test on each backend that this CPU has."""
    before = dk.backend()
    core.use_backend(request.param)
    yield request.param
    core.use_backend(before)


@pytest.fixture
def model():
    """A card with every term of its dialect in use."""
    card = {"is": 2.7e-9, "n": 1.8, "rs": 0.6, "ikf": 0.04, "isr": 1.6e-9, "bv": 8, "ibv": 1e-4}
    return dk.JunctionModel(card, cjo="4p", m=0.33, tt="11n", kf=1e-16, dialect="pspice")


@pytest.fixture
def diode(model):
    return model.instance()


@pytest.fixture
def read_part(tmp_path):
    """Return a function that reads netlist text as a library, and gives its last subcircuit."""

    def read(text, dialect="ngspice"):
        path = tmp_path / "part.lib"
        path.write_text(text, encoding="utf-8")
        return list(dk.read_library(path, dialect=dialect).subcircuits.values())[-1]

    return read
