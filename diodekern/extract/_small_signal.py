"""The last stage of the composite's fit: pads, lead inductance and transit time."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._diodes.values import Array, real_array
from .._measured.given import Complex, complex_array, one_number
from .._measured.networks import both_ways, pi_network
from ._composite import COMPOSITE, build
from ._points import Points
from ._prior import Values
from ._problem import FitProblem
from ._search import ModelTerm, prune
from ._solver import Solution, by_differences

_OFF = 0.3  # V; biases below this show depletion alone, and three of them settle VJ and M


@dataclass(frozen=True)
class Measurement:
    """Two-port data at all biases, flattened: one row for each bias and frequency."""

    v: Array
    f: Array
    s: Complex
    z0: float


def flatten(networks: Mapping[float, Any]) -> Measurement:
    """Join `SParameters`, or scikit-rf networks, that are keyed by their bias."""
    rows = []
    z0 = np.unique([z for n in networks.values() for z in complex_array(n.z0, "z0", "ohm").flat])
    if len(z0) != 1 or np.imag(z0[0]) or not z0[0].real > 0:
        raise ValueError("all the S-parameters must have one real, positive reference impedance")
    for key, network in networks.items():
        bias = one_number(key, "bias", "V")
        f, s = real_array(network.f, "f", "Hz"), complex_array(network.s, "s", "")
        if f.ndim != 1 or s.shape != (len(f), 2, 2):
            raise ValueError(
                f"the S-parameters at {bias} V have shape {s.shape}, but the fit needs a two-port "
                f"with the diode in series, of shape ({f.size}, 2, 2)"
            )
        if not (np.isfinite(s).all() and np.any(f > 0)):
            raise ValueError(f"the S-parameters at {bias} V must be finite, and reach above 0 Hz")
        rows.append((np.full(np.count_nonzero(f > 0), bias), f[f > 0], both_ways(s[f > 0])))
    v, f, s = (np.concatenate(column) for column in zip(*rows, strict=True))
    return Measurement(v, f, s, float(np.real(z0[0])))


@dataclass(frozen=True)
class _Network(FitProblem):
    """Make the composite give S-parameters, in which an analyser's noise is even."""

    data: Measurement | None = None

    def residuals(self, values: Values) -> tuple[Array, Callable[[], Array]]:
        data, temp = self.data, self.points.nominal_temperature()
        assert data is not None

        def misses(values: Values) -> Array:
            device = build(self.card.held | values, temp).instance(temp=temp)
            miss = (device.s_parameters(data.v, data.f, data.z0) - data.s).ravel()
            return np.concatenate([miss.real, miss.imag])

        return by_differences(misses, self.card.variables)(values)


def fit_parasitics(data: Measurement, held: Values, temp: float) -> Solution:
    """Start from the pi network, refine in S, and prune."""
    problem = _Network(COMPOSITE.holding(**held), Points(data.v, data.f, {"temp": temp}), data=data)
    start = _starts(data, held, temp)
    terms = [
        ModelTerm([{name: p}], name.replace(".R", ".C") * name.endswith(".R"), 1.0)
        for name, p in start.items()
        if not name.startswith("depletion.")
    ]
    return prune(problem, problem.solve(start), terms)


def _starts(data: Measurement, held: Values, temp: float) -> Values:
    w = 2 * np.pi * data.f
    is_high = data.f >= np.median(data.f)  # where small parasitics stand out from the noise
    pi = pi_network(data.s, data.z0)
    start: Values = {}
    for pad, z in (("anode_pad", pi.anode), ("cathode_pad", pi.cathode)):
        seen = is_high & np.isfinite(z) & (z.imag < 0)
        if 2 * np.count_nonzero(seen) > np.count_nonzero(is_high):
            start[f"{pad}.C"] = float(np.median(-1 / (w * z.imag)[seen]))
            start[f"{pad}.R"] = max(float(np.median(z.real[seen])), 0.1)

    lowest = is_high & (data.v == data.v.min())
    if "depletion.CJO" not in held:  # no C-V curve, so the series branch must give it
        c = np.median((1 / pi.series).imag[lowest] / w[lowest])
        start["depletion.CJO"] = max(float(c), 1e-16)
        if len(np.unique(data.v[data.v < _OFF])) >= 3:
            start |= {"depletion.VJ": 0.7, "depletion.M": 0.4}
    # What the series branch has beyond the model so far: reactance from the lead, where the diode
    # is least of an obstacle, and resistance from the depletion branch, where it is off.
    device = build(held | start, temp).instance(temp=temp)
    excess = pi.series - pi_network(device.s_parameters(data.v, data.f, data.z0), data.z0).series
    highest = is_high & (data.v == data.v.max())
    start["inductance"] = max(float(np.median(excess.imag[highest] / w[highest])), 0.1 / w.max())
    start["depletion_resistance"] = float(np.clip(np.median(excess.real[lowest]), 0.1, 100))
    if data.v.max() > 0:
        start["main.TT"] = 0.3 / float(np.sqrt(w.min() * w.max()) * (w.max() / w.min()) ** 0.25)
    return start
