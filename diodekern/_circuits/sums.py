"""The terms that a load adds to each entry of f, q, G and C.

A flow is six integers: its target, the row that it leaves and the row that it enters, the two
unknowns whose difference a slope is by, and its place in the pool. -1 is ground.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._diodes.values import Array, Indices
from .wiring import Linear

CONDUCTANCE, CAPACITANCE, ROUNDING = 2, 3, 4  # the targets after CURRENT and CHARGE


class Terms(NamedTuple):
    """What is added to the targets. Each field has an item for each term."""

    target: Indices
    row: Indices
    column: Indices  # in a matrix
    source: Indices  # in the pool
    is_subtracted: np.ndarray[Any, Any]  # of bools


def terms_of(given: Any, heads: Indices | None) -> Terms:
    """Return the terms of some flows: up to two in a vector, and four in a matrix."""
    flows = np.array(given, np.int64).reshape(-1, 6)
    if heads is not None:  # a head's row gets all that enters or leaves its supernode
        rows, whole = flows[:, 1:3], flows.copy()
        whole[:, 1:3] = heads[rows]
        rows[heads[rows] == rows] = -1
        flows = np.concatenate([flows, whole[whole[:, 1] != whole[:, 2]]])
    target, source = flows[:, 0], flows[:, 5]
    is_vector = (target != CONDUCTANCE) & (target != CAPACITANCE)
    flows[is_vector, 3] = 0
    rows, columns = flows[:, [1, 1, 2, 2]], flows[:, [3, 4, 3, 4]]
    flow, corner = np.nonzero((rows >= 0) & (columns >= 0))
    places = rows[flow, corner], columns[flow, corner]
    return Terms(target[flow], *places, source[flow], corner % 3 != 0)


def summed(terms: Terms, numbers: Array, first: int) -> tuple[Terms, Array]:
    """Return one term for each entry, and their numbers, which are to follow those given.

    Each of `terms` is one of the `numbers`, which are in the pool from `first` on.
    """
    entries, which = np.unique(np.stack(terms[:3]), axis=1, return_inverse=True)
    values = np.where(terms.is_subtracted, -1, 1) * numbers[terms.source - first]
    sums = np.bincount(which.ravel(), values).astype(float)
    sources = first + len(numbers) + np.arange(len(sums))
    target, row, column = entries
    return Terms(target, row, column, sources, sums < 0), abs(sums)


def sum_words(terms: Terms, places: Indices, lengths: Sequence[int]) -> Iterator[Any]:
    """Yield each target's dk_sum_header and dk_terms. A length of 0 leaves its terms out."""
    side = 2 * terms.target + terms.is_subtracted
    keys = side << 32 | places
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    first, end = keys.searchsorted(keys), keys.searchsorted(keys, "right")
    rank = np.arange(len(keys)) - first
    bundle = np.minimum(end - first - rank // 3 * 3, 3)  # the size of the one that a term is in
    kind = 3 * side[order] + 3 - bundle
    pairs = np.stack([places, terms.source], axis=1)[order[np.argsort(kind, kind="stable")]]
    counts = np.bincount(kind, minlength=30).reshape(5, 6)
    start = 0
    for length, own in zip(lengths, counts.tolist(), strict=True):
        stop = start + sum(own)
        yield length, *(bool(length) * n // (3 - k % 3) for k, n in enumerate(own))
        yield pairs[start : stop if length else start].ravel()
        start = stop


def in_parallel(linears: Iterable[Linear]) -> list[Linear]:
    """Return one term for those that read the same and add to the same rows."""
    joined: dict[Any, Linear] = {}
    for term in linears:
        if term.rows == term.reads:  # which is the same either way round
            ends = max(term.rows), min(term.rows)
            term = term._replace(rows=ends, reads=ends)
        key = term.target, term.rows, term.reads
        joined[key] = term._replace(slope=term.slope + joined[key].slope) if key in joined else term
    return list(joined.values())
