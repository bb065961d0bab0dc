"""The `race` fixture: time diodekern beside its peers, and report the ratios.

    pytest bench                        every race; use an otherwise idle machine
    pytest bench -k 1n4148              some of them
    pytest bench --benchmark-disable    one round each: checks that the entrants still agree

No timing can fail a race, because timings depend on the machine.
"""

import math
import os
import sys
import time
import timeit
from pathlib import Path
from typing import NamedTuple

import pytest

# Thread pools read these when they start, so they are set before anything imports numpy or JAX.
for pool in ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON"):
    os.environ[f"{pool}_NUM_THREADS"] = "1"
os.environ["PJRT_NPROC"] = "1"
os.environ.setdefault("JAX_PLATFORMS", "cpu")
os.environ.setdefault(
    "XLA_FLAGS", "--xla_cpu_multi_thread_eigen=false --xla_cpu_prefer_vector_width=512"
)
sys.path.insert(0, str(Path(__file__).parent))

TURN_SECONDS = 0.02  # a quick entrant repeats for this long, so that the clock's cost vanishes
RACE_SECONDS = 3.0
MIN_ROUNDS, MAX_ROUNDS = 3, 40
RESULTS = pytest.StashKey[list]()


class Entrant:
    """One timed callable, or a `timeit.Timer` where a wrapper's own call would be a burden."""

    def __init__(self, work):
        self.timer = work if isinstance(work, timeit.Timer) else timeit.Timer(work)
        self.best = math.inf
        self.wall = self.cpu = 0.0
        self.calls = 1
        self.turn_seconds = self.timer.timeit(1)
        if self.turn_seconds < 1.0:  # the first call compiles and touches pages; ask again
            while (seconds := self.timer.timeit(self.calls)) < TURN_SECONDS:
                self.calls *= 2
            self.turn_seconds = seconds

    def take_turn(self):
        cpu = time.process_time()
        seconds = self.timer.timeit(self.calls)
        self.cpu += time.process_time() - cpu
        self.wall += seconds
        self.best = min(self.best, seconds / self.calls)


class Result(NamedTuple):
    title: str
    backend: str
    points: int
    ours: Entrant
    peers: dict

    @property
    def ratio(self):
        return min(peer.best for peer in self.peers.values()) / self.ours.best

    def time(self, entrant):
        return duration(entrant.best / self.points) + ("/point" if self.points > 1 else "")


@pytest.fixture
def race(benchmark, request):
    """Return `race(title, ours, peers, *, points=1)`, which gives the ratio.

    Every round gives each entrant one turn, so a drift in the machine's speed hits all alike.
    An entrant's time is its best round, and the ratio is the fastest peer's time over ours.
    """
    import diodekern as dk

    def run(title, ours, peers, *, points=1):
        us = Entrant(ours)
        them = {name: Entrant(work) for name, work in peers.items()}
        result = Result(title, dk.backend(), points, us, them)
        round_seconds = sum(entrant.turn_seconds for entrant in (us, *them.values()))
        rounds = min(max(int(RACE_SECONDS / round_seconds), MIN_ROUNDS), MAX_ROUNDS)

        def peers_take_turns():
            for peer in them.values():
                peer.take_turn()

        if benchmark.stats is None:
            benchmark.pedantic(us.take_turn, setup=peers_take_turns, rounds=rounds)
        else:  # pytest-benchmark records one series a test
            for _ in range(rounds):
                peers_take_turns()
                us.take_turn()
        benchmark.extra_info[title] = {
            "backend": result.backend,
            "points": points,
            "seconds": {name: e.best for name, e in {"diodekern": us, **them}.items()},
            "ratio": result.ratio,
        }
        request.config.stash.setdefault(RESULTS, []).append(result)
        return result.ratio

    return run


def pytest_configure(config):
    # Its table shows whole turns of one entrant; ours shows calls of all. Its JSON has both.
    config.option.benchmark_quiet = True


def duration(seconds):
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("us", 1e-6)):
        if seconds >= size:
            return f"{seconds / size:.2f} {unit}"
    return f"{seconds * 1e9:.2f} ns"


def details(result):
    yield f"\n{result.title}"
    for name, entrant in {f"diodekern ({result.backend})": result.ours, **result.peers}.items():
        cores = entrant.cpu / entrant.wall
        note = f"  on {cores:.1f} cores" if cores > 1.2 else ""
        yield f"    {name:<44}{result.time(entrant):>18}{note}"


def row(result):
    name, peer = min(result.peers.items(), key=lambda item: item[1].best)
    times = result.time(result.ours), result.time(peer)
    return result.title, times[0], name, times[1], f"{result.ratio:.2f}"


def table(results):
    """Yield the lines of a Markdown table that also reads well in a terminal."""
    rows = [("Work", "diodekern", "Fastest peer", "Its time", "Ratio")]
    rows += map(row, results)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    for cells in rows:
        yield f"| {' | '.join(map(str.ljust, cells, widths))} |"


def pytest_terminal_summary(terminalreporter, config):
    results = config.stash.get(RESULTS, [])
    if not results:
        return
    from machine import describe

    import diodekern as dk

    terminalreporter.section("every entrant")
    for result in results:
        terminalreporter.write_line("\n".join(details(result)))
    terminalreporter.section("ratio = time of the fastest peer / time of diodekern")
    terminalreporter.write_line(f"{describe()}; default backend {dk.backend()}")
    if config.getoption("benchmark_disable"):
        terminalreporter.write_line("One round only: these are not measurements.")
    terminalreporter.write_line("\n".join(["", *table(results)]))


@pytest.fixture
def avx2():
    import diodekern as dk
    from diodekern._native import core

    if "avx2" not in core.backends():
        pytest.skip("this CPU has no AVX2")
    before = dk.backend()
    core.use_backend("avx2")
    yield
    core.use_backend(before)
