"""A thyristor protector, of four bipolar transistors and two diodes, against ngspice's load."""

import numpy as np
import pytest
from oracle import Ngspice, one_load
from stamping_loop import stamp_often
from support import corpus

import diodekern as dk


@pytest.mark.parametrize(
    ("file", "name", "more"),
    [
        ("sidac.lib", "k1100e70", ""),
        ("BR100.sub", "br100", ""),
        ("sidac.lib", "k1100e70", "IKF=2 VAF=100"),  # which make the transport current a law
    ],
)
def test_one_stamp_of_a_protector(race, tmp_path, file, name, more):
    """Both sides are in time, on a slow ramp, so both work out the charges as well."""
    path = tmp_path / "part.lib"
    path.write_text(corpus(f"hard/{file}").read_text("latin-1").replace("BF=", f"{more} BF="))
    part = dk.read_library(path, dialect="ngspice").instance(name, gmin=1e-12)
    assembly = dk.Assembly([(part, 0, -1)], nodes=1)
    points = np.array([assembly.solve(current=[-i]) for i in np.linspace(0.5, 1, 500)])
    points = np.concatenate([points, points[::-1]])
    (f, q), (g, c) = np.zeros((2, assembly.size)), np.zeros((2, assembly.size, assembly.size))
    stamp = assembly.stamper(current=f, charge=q, conductance=g, capacitance=c, limit=True)
    for _ in range(2):
        limited = stamp_often(stamp, points)
    assert not limited
    deck = f"{path.read_text()}\nx1 a 0 {name}\ni1 0 a pwl(0 0.5 20m 1)"
    peer = Ngspice(tmp_path, deck, "tran 1u 20m 0 1u", lambda f: one_load(f) * len(points))
    race(
        f"one stamp of the protector {f'{name} {more}'.strip()}, from numba",
        lambda: stamp_often(stamp, points),
        {"ngspice's load": peer},
        points=len(points),
    )
