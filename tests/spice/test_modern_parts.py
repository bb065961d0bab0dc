"""Vendors' modern parts, against the terminal voltages that ngspice 39 gave for them."""

import csv
from collections import defaultdict

import numpy as np
import pytest
from support import assert_close, corpus, module

import diodekern as dk
from diodekern.macro import steady_state

pytestmark = pytest.mark.filterwarnings("ignore::diodekern.ModelWarning")


def test_every_part_gives_ngspices_voltages():
    sweeps = defaultdict(list)
    with corpus("parts/ngspice39.tsv").open(encoding="utf-8") as file:
        for *setting, current, voltage in list(csv.reader(file, delimiter="\t"))[1:]:
            sweeps[tuple(setting)].append((float(current), float(voltage)))
    files = {file for file, *_ in sweeps}
    libraries = {f: dk.read_library(corpus(f"parts/{f}"), dialect="ngspice") for f in files}
    assert len({setting[:2] for setting in sweeps}) == 144

    for (file, name, anode, cathode, ties, temp), points in sweeps.items():
        pairs = (tie.split("=") for tie in ties.split())
        tied = {pin: None if to == "open" else float(to) for pin, to in pairs}
        part = libraries[file].subcircuits[name]
        device = part.instance(temp=float(temp), gmin=1e-12, pins=(anode, cathode), ties=tied)
        i, v = np.transpose(points)
        assert np.all(abs(device.voltage(i) / v - 1) <= 1e-4), f"{name} at {temp} C"


def test_a_snapback_is_followed_through_a_sweep():
    library = dk.read_library(corpus("parts/wurth/WE-TVS-Standard-Series.lib"), dialect="ngspice")
    v = library.instance("DFN1610_824031815", gmin=1e-12).voltage(np.geomspace(1e-3, 1, 13))
    assert_close(v[[0, -1]], [7.57556556, 5.08162597], 1e-6)
    assert 0 < v.argmax() < 12


def test_a_pin_diode_driven_hard_has_a_steady_state_that_absorbs_power():
    module("scipy")
    device = dk.read_library(corpus("parts/pin/umx5601.txt")).instance("UMX5601", gmin=1e-12)
    state = steady_state(device, 1e6, 20, load=50, harmonics=3)
    assert state.dc_current > 0
    assert 0 < np.mean(state.v * state.i) < 0.1 - 1e-3 * np.sum(10 ** (state.output_power / 10))
