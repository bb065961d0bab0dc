"""Pictures of a periodic steady state."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._diodes.values import Array
from .._errors import import_extra

_LEGEND_ENTRIES = 8  # more curves than this get a colour bar
_DEPTH = 160.0  # dB shown below the strongest output; further down is rounding


def _axes(ax: Any) -> Any:
    if ax is None:
        _, ax = import_extra("matplotlib.pyplot", "plot").subplots(layout="constrained")
    ax.grid(True, alpha=0.3)
    return ax


def harmonics(input_power: Array, output_power: Array, ax: Any) -> Any:
    ax = _axes(ax)
    order = np.argsort(input_power, axis=None)
    output = output_power.reshape(-1, output_power.shape[-1])[order]
    for k, curve in enumerate(output.T, start=1):
        label = "fundamental" if k == 1 else f"harmonic {k}"
        ax.plot(input_power.ravel()[order], curve, marker=".", label=label)
    if output.size and output.min() < output.max() - _DEPTH:
        ax.set_ylim(output.max() - _DEPTH, output.max() + 10)
    ax.set(xlabel="Available input power (dBm)", ylabel="Output power (dBm)")
    ax.legend()
    return ax


def trajectory(input_power: Array, v: Array, i: Array, ax: Any) -> Any:
    ax = _axes(ax)
    powers = input_power.ravel()
    shades = import_extra("matplotlib.cm", "plot").ScalarMappable(cmap="viridis")
    shades.set_array(powers)
    shades.autoscale()
    samples = v.shape[-1]
    closed = np.arange(samples + 1) % samples
    v, i = (wave.reshape(-1, samples)[:, closed] for wave in (v, i))
    few = powers.size <= _LEGEND_ENTRIES
    for k in np.argsort(-powers):  # the small loops are drawn last, on top
        colour = None if few else shades.to_rgba(powers[k])
        ax.plot(v[k], i[k], color=colour, label=f"{powers[k]:g} dBm")
    ax.set(xlabel="Voltage (V)", ylabel="Current (A)")
    if few:
        ax.legend(title="Input power")
    else:
        ax.figure.colorbar(shades, ax=ax, label="Available input power (dBm)")
    return ax
