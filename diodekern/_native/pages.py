"""New arrays for long results."""

from __future__ import annotations

import math
import sys
from typing import Any

import numpy as np

_HUGE_PAGE = 2**21  # bytes
# Doubles from which numpy asks Linux for huge pages. No other system gives them.
LONG = 2 * _HUGE_PAGE // 8 if sys.platform == "linux" else sys.maxsize


def on_huge_pages(shape: tuple[int, ...]) -> Any:
    """Return an empty array of doubles that begins on a huge page, and has room to the end of one.

    The ragged ends of any other are faulted in by small pages, which for a million points takes
    about as long as evaluating them. The spare pages are never touched.
    """
    size = math.prod(shape)
    room = np.empty(size + 2 * _HUGE_PAGE // 8)
    start = -room.ctypes.data % _HUGE_PAGE // 8
    return room[start : start + size].reshape(shape)
