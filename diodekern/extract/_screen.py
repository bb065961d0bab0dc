"""Find the points of an I-V sweep that show the instrument and not the diode."""

from __future__ import annotations

import numpy as np

from .._cards.parameters import NONNEGATIVE
from .._diodes.values import Array
from .._errors import warn
from .._measured.cells import option
from .._measured.given import one_number
from .._measured.polarity import opposes
from ._points import MAD_TO_SIGMA, Mask, Points, scatter

_MARGIN = 20.0  # a current is used once it is this many times the noise or offset
_FEW = 20  # points
_ZERO = (1.5e-3, 8e-3)  # V; a bias below _ZERO_SHARE, kept within these, is lost in the voltmeter
_FLAT = 2e-3  # currents this close are taken as the same, if the noise is no larger
_WIDEST_CLAMP = 0.1  # and those further apart than this never are
_PILE, _MOSTLY = 3.0, 0.7  # a limit holds this many times its share of readings, and most beyond it
_CREEPING, _RESISTOR, _STEEP = 0.7, 0.9, 3.0  # d ln I / d ln V
_SAME_VOLTAGE, _STILL_RISING = 1e-4, 1.3  # a voltage limit: its spread, and the current's ratio
_APART = 1.05  # a ratio of voltages over which no forward current stays the same
_SMALL = 0.01  # of the largest current: noise and offsets are looked for below this
_ROUGH = (3.0, 0.02)  # a start is noise if it is this many times rougher than the rest, and in ln I
_ZIGZAG = 0.4  # and if this share of its bends change direction
_MANY_GLITCHES = 0.1  # of the points
_SPIKE = 2.0  # a lone point that is out of order by this factor is a glitch
_ZERO_SHARE = 0.02  # of the sweep's largest bias; see _ZERO
_BIASED = 1e-3  # V; a current of exactly 0 at a larger bias has been rounded to that
_WHOLE = 1e-3  # of a step: a reading this near to a multiple of it is one
_OVER_MEDIAN = 1.2  # an offset is put this far above its median reading, to cover the others
_SIGMAS = 4.0  # of the noise: readings within this of a limit are at it
_LEAST_FOR_PLATEAU, _LEAST_FOR_LIMIT = 8, 4  # points; fewer show no stretch, and no pile
# A flat stretch is believed if it spans this ratio of voltages, or if it scatters by this share of
# its level, as noise does. Over less, scatter could hide a rise.
_TELLING_SPAN, _TELLING_SCATTER = 1.3, 0.5
_PINNED = 3  # readings at one voltage that make it a limit, where the voltage below has fewer
_WOULD_RISE = 3.0  # bands that the rise before a pile would have added over it, had it gone on
_IN_ORDER = 1.2  # a glitch's neighbours may fall by this ratio, through noise, and still be rising


def screen(
    points: Points, floor: float | None, compliance: float | None, least: Array | None = None
) -> tuple[dict[str, Mask], list[str]]:
    """Return the points to set aside, by reason, and notes on the levels that were found.

    `least` is, for each point, a current below which no floor is put.
    """
    floor, compliance = (
        None if level is None else level_of(level, name)
        for name, level in (("floor", floor), ("compliance", compliance))
    )
    finite = np.isfinite(points.v) & np.isfinite(points.y)
    noisy, limited, spiked = np.zeros((3, len(points)), dtype=bool)
    floors = []
    for sweep in points.sweeps():
        sweep = sweep[finite[sweep]]
        v, i = points.v[sweep], points.y[sweep]
        if not len(sweep):
            continue
        if opposes(v, i) and v @ i < 0:
            raise ValueError("the current flows against the voltage; negate one of the two")
        held = _in_compliance(v, i) if compliance is None else abs(i) >= (1 - _FLAT) * compliance
        level = _floor(v[~held], i[~held]) if floor is None else floor
        if floor is None and least is not None:
            level = max(level, least[sweep].max())
        below, zero = abs(i) <= level, np.clip(_ZERO_SHARE * abs(v).max(), *_ZERO)
        limited[sweep], noisy[sweep] = held, ~held & (below | (abs(v) < zero))
        usable = ~held & ~noisy[sweep]
        spiked[sweep[usable]] = _spikes(v[usable], i[usable])
        floors += [level] * bool(level and below.any())
    notes = []
    if floors and floor is None:
        levels = " to ".join(dict.fromkeys(f"{x:.2g}" for x in (min(floors), max(floors))))
        notes.append(
            f"the floor, set by the noise or offset, is {levels} A; {option('floor')} moves it"
        )
    if np.count_nonzero(spiked) > max(2, _MANY_GLITCHES * len(points)):
        warn(
            f"{np.count_nonzero(spiked)} of {len(points)} points are out of order or flow against "
            "the voltage; give "
            f"{option('offset')} if that is an offset, or {option('light')} if it is a photocurrent"
        )
    reasons = {"not a number": ~finite, "noise floor": noisy, "compliance": limited}
    return reasons | {"outlier": spiked}, notes


def level_of(given: object, name: str) -> float:
    if isinstance(given, float) and given == np.inf:
        return given
    return one_number(given, name, "A", NONNEGATIVE)


def _floor(v: Array, i: Array) -> float:
    """Stay well above the noise, unless that would cost a short sweep its knee."""
    noise = _noise(v, i)
    if np.count_nonzero(abs(i) > _MARGIN * noise) >= _FEW:
        return _MARGIN * noise
    return float(np.clip(_SMALL * np.max(abs(i), initial=0), 2 * noise, _MARGIN * noise))


def _noise(v: Array, i: Array) -> float:
    """Estimate the instrument's noise, offset or resolution, whichever is largest (A)."""
    if not np.any(i):
        return 0.0
    estimates = [_plateau(v[v > 0], i[v > 0]), _roughness(v[v * i > 0], i[v * i > 0])]
    # A diode passes nothing at zero bias, and never a current against its voltage.
    impossible = abs(i[(np.sign(v) != np.sign(i)) & (i != 0)])
    if len(impossible) and np.median(impossible) < _SMALL * abs(i).max():
        estimates.append(_OVER_MEDIAN * float(np.median(impossible)))
    # Rounded to zero, or to one reading at two voltages: the error is a step over root 12.
    is_repeated = (i[1:] == i[:-1]) & (v[:-1] > 0) & (v[1:] > _APART * v[:-1])
    if np.any((i == 0) & (abs(v) > _BIASED)) or is_repeated.any():
        estimates.append(_resolution(abs(i[i != 0])) / 12**0.5)
    # Until the last forward reading of nothing, all is noise, even if a meter rectifies it.
    if np.count_nonzero(blank := (v > 0) & (i <= 0)) > 2:
        early = i[(v > 0) & (v <= np.quantile(v[blank], 0.9))]
        estimates.append(min(float(np.sqrt(np.mean(early**2))), _SMALL * abs(i).max()))
    return max(estimates)


def _roughness(v: Array, i: Array) -> float:
    """Return the noise on the lowest forward currents, if they are much rougher than the rest."""
    v, i = v[v > 0], i[v > 0]
    count = max(len(v) // 8, 10)
    if len(v) < 2 * count:
        return 0.0
    rough, usual = (scatter(v[part], np.log(i[part])) for part in (np.s_[:count], np.s_[count:]))
    # A knee that is coarsely sampled is rough too, but it bends one way.
    bends = np.sign(np.diff(np.log(i[:count]), 2))
    is_noise = (
        rough > max(_ROUGH[0] * usual, _ROUGH[1]) and np.mean(bends[1:] != bends[:-1]) > _ZIGZAG
    )
    return rough * float(np.median(i[:count])) if is_noise else 0.0


def _resolution(magnitudes: Array) -> float:
    """Return the largest power of ten that divides the smallest readings, or 0."""
    smallest = np.unique(magnitudes)[:6]
    for step in 10.0 ** (np.floor(np.log10(smallest[0]) + 1e-9) - np.arange(3)):
        if np.all(abs(smallest / step - np.round(smallest / step)) < _WHOLE):
            return float(step)
    return 0.0


def _plateau(v: Array, i: Array) -> float:
    """Return the level of the first stretch of a forward sweep, if it fails to rise.

    A forward current grows at least in proportion to the voltage, so one that grows more slowly
    than its root is the instrument's.
    """
    if len(v) < _LEAST_FOR_PLATEAU:
        return 0.0
    size = abs(i)
    longest = int(np.argmax(size > _SMALL * size.max()))
    for count in np.unique(np.geomspace(4, max(longest, 4), 24).astype(int))[::-1]:
        low, high = slice(0, count // 2), slice(count - max(count // 4, 2), count)
        before, after = size[low].mean(), size[high].mean()
        span = v[high].mean() / v[low].mean()
        is_telling = span > _TELLING_SPAN or size[:count].std() > _TELLING_SCATTER * before
        if count <= longest and is_telling and after < before * span**0.5:
            return float(np.median(size[:count])) * _OVER_MEDIAN
    return 0.0


def _in_compliance(v: Array, i: Array) -> Mask:
    """Find the ends of a sweep where the source held its current, or its voltage, at a limit."""
    held = np.zeros(len(v), dtype=bool)
    for sign in (1, -1):
        side = np.flatnonzero((sign * v > 0) & (sign * i > 0))[::sign]
        if len(side) >= _LEAST_FOR_LIMIT:
            u, j = sign * v[side], sign * i[side]
            held[side] = _clamped(u, j)
            held[side[_creep_start(u, j) :]] = True
    if held.any():  # one limit serves both ways, though only one side may have piled up at it
        held |= abs(abs(i) / np.median(abs(i[held])) - 1) < _FLAT / 4
    top = v >= v.max() * (1 - _SAME_VOLTAGE)
    # With coarse digits every voltage has several currents, and not only the highest.
    is_alone = np.count_nonzero(v == np.max(v[~top], initial=-np.inf)) < _PINNED
    is_pinned = np.count_nonzero(top) >= _PINNED and i[top].max() > _STILL_RISING * i[top].min()
    return np.asarray(held | (top & is_pinned & is_alone & (v > 0)))


def _clamped(u: Array, j: Array) -> Mask:
    """Find the magnitudes (u, j) that pile up at one current, after a rise like a junction's.

    They are told by their current alone, since noise on the voltage mixes them with the others.
    """
    nothing, folds = np.zeros(len(u), dtype=bool), np.log(j)
    level, noise = _centre(folds[-int(np.clip(len(u) // 10, 2, 10)) :])
    band = float(np.clip(_SIGMAS * noise, _FLAT, _WIDEST_CLAMP))
    at, below = abs(folds - level) <= band, np.flatnonzero(folds < level - _WIDEST_CLAMP)
    count = np.count_nonzero(at)
    if count < 2 or len(below) < 2 or np.mean(at[u >= np.median(u[at])]) < _MOSTLY:
        return nothing
    last, start = below[np.argmax(folds[below])], float(np.quantile(u[at], 0.05))
    rise, run = level - folds[last], np.log(start / u[last])
    if rise <= _RESISTOR * run:  # a leakage that saturates
        return nothing
    by_chance = 2 * band * np.count_nonzero((folds > level - 1) & (folds < level - band))
    goes_on = rise * np.log(u[at].max() / u[at].min()) > _WOULD_RISE * band * abs(run)
    if count <= _PILE * (by_chance + 0.5) or not (goes_on or count > 3):
        return nothing
    level, noise = _centre(folds[at])
    return np.asarray(folds >= level - max(_SIGMAS * noise, _FLAT / 4))


def _centre(x: Array) -> tuple[float, float]:
    """Return the median, and the sigma of a Gaussian with the same median deviation."""
    return float(np.median(x)), MAD_TO_SIGMA * float(np.median(abs(x - np.median(x))))


def _creep_start(u: Array, j: Array) -> int:
    """Return where a steep rise turns into one slower than a resistor's: a limit that is soft."""
    with np.errstate(divide="ignore", invalid="ignore"):
        power = np.diff(np.log(j)) / np.diff(np.log(u))
    start = len(power) - int(np.argmin(((power > 0) & (power < _CREEPING))[::-1]))
    is_abrupt = 3 <= start <= len(u) - 4 and np.all(power[start - 3 : start - 1] > _STEEP)
    return start if is_abrupt else len(u)


def _spikes(v: Array, i: Array) -> Mask:
    """Find currents of the wrong sign, and lone forward points that break the rising order."""
    found: Mask = np.sign(v) != np.sign(i)
    forward = np.flatnonzero((v > 0) & ~found)
    if len(forward) >= 5:
        far_left, left, here, right, far_right = np.lib.stride_tricks.sliding_window_view(
            i[forward], 5
        ).T
        is_peak = (here > _SPIKE * right) & (here > far_right)
        is_dip = (here * _SPIKE < left) & (here < far_left)
        found[forward[2:-2]] = (is_peak | is_dip) & (left < _IN_ORDER * right)
    return found
