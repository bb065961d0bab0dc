"""One diode, used by several threads at once and by forked children."""

import multiprocessing
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from samples import BANK, BIASES, MODEL, assert_same


def work(diode, v):
    return [*diode.evaluate(v), *diode.terminal(v), diode.sensitivity(v, "N").i]


def test_threads_share_a_fresh_bank():
    count = 4
    biases = [np.tile(BIASES * (1 - k / 10), (500, 1)) for k in range(count)]
    expected = [work(BANK, v) for v in biases]
    fresh = BANK.model.instance(**BANK.element)  # whatever it caches is filled in by the race
    start = threading.Barrier(count)

    def run(k):
        start.wait()
        for _ in range(5):
            assert_same(work(fresh, biases[k]), expected[k])

    with ThreadPoolExecutor(count) as pool:
        list(pool.map(run, range(count)))


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork here")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_child_forked_in_the_middle_of_a_threaded_call_can_use_threads():
    diode, v = MODEL.instance(), np.linspace(-1, 1, 1 << 19)
    expected = diode.current(v)
    busy, stop = threading.Event(), threading.Event()

    def keep_busy():
        while not stop.is_set():
            diode.current(v, workers=2)
            busy.set()

    thread = threading.Thread(target=keep_busy)
    child = multiprocessing.get_context("fork").Process(
        target=lambda: assert_same(diode.current(v, workers=2), expected), daemon=True
    )
    thread.start()
    try:
        busy.wait(60)
        child.start()
        child.join(60)
    finally:
        stop.set()
        thread.join()
    assert child.exitcode == 0
