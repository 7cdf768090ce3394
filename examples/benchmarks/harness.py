"""Timing helpers. Every figure is a ratio of two times taken in the same run."""

import time
import tracemalloc
from itertools import cycle

import numpy as np


def ratio(work, baseline, repeats=9):
    """Return the ratio of the best times, taking turns so that load hits both."""
    best = [np.inf, np.inf]
    for turn in range(repeats + 1):
        for i, function in enumerate((work, baseline)):
            start = time.perf_counter()
            function()
            if turn:  # the first turn compiles and fills caches
                best[i] = min(best[i], time.perf_counter() - start)
    return best[0] / best[1]


def normals(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def drawing(count):
    """Return the usual baseline: NumPy draws `count` standard normals.

    Several generators take turns, so that the best time is not that of one which
    happens to be slow.
    """
    generators = cycle([np.random.default_rng(seed) for seed in range(4)])
    return lambda: next(generators).standard_normal(count)


def fitting(estimator, X):
    return lambda: estimator.fit(X)


def peak_memory(work):
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def report(label, value, at_most=None, at_least=None):
    """Print a figure beside its target."""
    target = ""
    if at_most is not None:
        target = f"at most {at_most:g}" + "  MISSED" * bool(value > at_most)
    if at_least is not None:
        target = f"at least {at_least:g}" + "  MISSED" * bool(value < at_least)
    print(f"{label:<66}{value:>10.3g}  {target}", flush=True)
