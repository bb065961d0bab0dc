"""An expression of v(a), v(b) and v(c), run through the kernel's program."""

import numpy as np

from diodekern._circuits.branches import GROUND, Branch
from diodekern._circuits.graph import Code, Graph
from diodekern._circuits.program import Program
from diodekern._circuits.wiring import WiredLaw, Wiring
from diodekern._diodes.stamping import GroupStamper
from diodekern._text.evaluation import Namespace
from diodekern._text.terms import translate


def stamped(reads, constants, form, points, limit=False):
    """Return the value at each point, its slope by each input, and how many were limited.

    Each point is a copy of the law, so they run side by side in the lanes.
    """
    count, width = len(points), len(reads) + 1
    inputs = tuple(("v", f"in {k}", GROUND) for k in range(len(reads)))
    branch = Branch("B", "b1", ("out", GROUND), inputs=inputs, form=form, constants=constants)
    wiring = Wiring(count * width)
    for copy in range(count):
        names = ["out", *(read[1] for read in inputs)]
        wiring.add_circuit([branch], {name: copy * width + k for k, name in enumerate(names)})
    f, g = np.zeros(wiring.size), np.zeros((wiring.size,) * 2)
    arrays = {"current": f, "charge": None}, {"conductance": g, "capacitance": None}
    stamp = GroupStamper([], Program(([], [], wiring.laws), wiring.size), *arrays, limit)
    limited = stamp(np.pad(np.reshape(points, (count, -1)), ((0, 0), (1, 0))).ravel())
    slopes = [g[k * width, k * width + 1 : (k + 1) * width] for k in range(count)]
    return f[::width], np.array(slopes), limited


def evaluated(text, points, limit=False):
    """The same for text in the plain language, at points (a, b, c)."""
    reads, constants, form = translate(Namespace().law(text, 27.0, None, {}), {})
    columns = ["abc".index(read.names[0]) for read in reads]
    value, own, limited = stamped(reads, constants, form, np.array(points)[:, columns], limit)
    slopes = np.zeros((len(points), 3))
    slopes[:, columns] = own
    return value, slopes, limited


def warmed(diode, v, rise):
    """Return i, g, di/dT, q, c, dq/dT, RS and dRS/dT, as a diode that heats itself gets them."""
    graph = Graph(2)
    step = graph.do("WARMED", *graph.inputs)
    code = Code(graph, [graph.result(step, k) for k in (0, 3, 6)], [])
    law = WiredLaw("d1", ((0, -1), (1, -1), (2, -1)), ((0, -1), (1, -1)), code, (), diode)
    f, g = np.zeros(3), np.zeros((3, 3))
    arrays = {"current": f, "charge": None}, {"conductance": g, "capacitance": None}
    GroupStamper([], Program(([], [], [law]), 3), *arrays, False)([v, rise, 0.0])
    return f[0], *g[0, :2], f[1], *g[1, :2], f[2], g[2, 1]
