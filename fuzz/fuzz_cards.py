"""Fuzz the library reader. Any file must give sound models and problems, never a crash.

pip install atheris
mkdir /tmp/cards && cp fuzz/seeds/*.lib examples/*.lib /tmp/cards
python fuzz/fuzz_cards.py /tmp/cards -dict=fuzz/spice.dict -max_len=800 -max_total_time=600
"""

import cmath
import contextlib
import sys
import tempfile
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["diodekern"]):
    import diodekern as dk
    import diodekern.spice  # which the package would load only on use, too late to be instrumented
    from diodekern._text.decoding import decode

DIALECTS = (None, None, None, "hspice", "pspice", "ngspice", "ltspice")


def check(file: Path, data: bytes) -> None:
    text, dialect = decode(data), DIALECTS[len(data) % len(DIALECTS)]
    with contextlib.suppress(dk.ParameterError):
        dk.parse_model(text, dialect=dialect)
    if any(mark in text for mark in ("/", "\\", "~", "$")) and any(
        word in text.lower() for word in (".inc", ".lib")
    ):
        return  # an include could lead out of our folder
    file.write_bytes(data)
    try:
        library = dk.read_library(file, dialect=dialect)
    except dk.ParameterError as error:
        if "nested more than" in str(error):  # nothing else in so short a file may cost the rest
            return
        raise
    for name in list(library.models)[-3:]:  # a card that is built alone is the same
        alone, model = dk.read_library(file, dialect=dialect).models[name], library.models[name]
        assert alone == model
        assert alone._cautions == model._cautions
    for problem in library.problems:
        assert problem.cause
        assert 1 <= problem.line <= text.count("\n") + 1
    for name, model in library.models.items():
        if not getattr(model, "_bins", ()):
            assert dk.parse_model(model.to_card("d1")) == model
        with contextlib.suppress(dk.ParameterError):
            library.instance(name, temp=50)
    for subcircuit in library.subcircuits.values():
        dict(subcircuit.params)
        with contextlib.suppress(dk.ParameterError, dk.SolveError):
            device = subcircuit.instance(pins=subcircuit.pins, gmin=1e-12)
            if len(data) % 8 == 0:  # solving is slow beside reading
                assert cmath.isfinite(device.admittance(0.5, 1e6))
                assert not device.noise(0.5, 1e6).total < 0


def main() -> None:
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", dk.ModelWarning)
    with tempfile.TemporaryDirectory() as folder:
        atheris.Setup(sys.argv, lambda data: check(Path(folder, "self.lib"), data))
        atheris.Fuzz()


if __name__ == "__main__":
    main()
