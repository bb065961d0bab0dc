"""The circuits of circuits.py in circulax's terms. The benchmark uses them too."""

import numpy as np
from adapters.circuits import DURATION, FREQUENCY, R
from support import module

circulax = module("circulax")
diffrax, jax = module("diffrax"), module("jax")
electronic = module("circulax.components.electronic")
solvers = module("circulax.solvers")
jax.config.update("jax_enable_x64", True)


def build(circuit, diode, settings=None, source=electronic.VoltageSourceAC, **options):
    instances = {
        "GND": {"component": "ground"},
        "V1": {"component": "source", "settings": {"V": circuit.amplitude, "freq": FREQUENCY}},
        "D1": {"component": "diode", "settings": settings or {}},
        "R1": {"component": "r", "settings": {"R": R}},
    }
    if circuit.is_clamp:
        connections = {"GND,p1": ("V1,p2", "D1,p1"), "V1,p1": "R1,p1", "D1,p2": "R1,p2"}
    else:
        instances["C1"] = {"component": "c", "settings": {"C": circuit.c}}
        connections = {
            "GND,p1": ("V1,p2", "R1,p2", "C1,p2"),
            "V1,p1": "D1,p1",
            "D1,p2": ("R1,p1", "C1,p1"),
        }
    models = {"diode": diode, "source": source, "r": electronic.Resistor, "c": electronic.Capacitor}
    netlist = {"instances": instances, "connections": connections}
    return circulax.compile_circuit(netlist, models, **options)


def transient(built, steps, start=None, **options):
    """Return the times, and a compiled `run(groups)` that gives the output at them.

    `groups` may be those of any circuit with the same parts and other settings. The unknowns
    begin at `start`, or at zero.
    """
    t = np.linspace(0, DURATION, 2001)

    @jax.jit
    def solve(groups):
        solution = solvers.setup_transient(groups, built.solver)(
            t0=0.0,
            t1=DURATION,
            dt0=DURATION / steps,
            y0=jax.numpy.zeros(built.sys_size) if start is None else start,
            saveat=diffrax.SaveAt(ts=t),
            **options,
        )
        finished = solution.result == diffrax.RESULTS.successful
        return finished, solution.ys[:, built.port_map["D1,p2"]]

    def run(groups=built.groups):
        finished, out = solve(groups)
        assert finished
        return np.asarray(out)

    return t, run
