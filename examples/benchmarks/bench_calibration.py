"""False alarms and power of the estimators whose default calibration learns the noise.

python examples/benchmarks/bench_calibration.py --tables test --rows "AR"
"""

import warnings
from functools import partial

import beds
import numpy as np
from bench_beds import alarm, parser_for, power, show

import skchange_sn as sn
from skchange_sn.exceptions import MonitoringEndedWarning
from skchange_sn.functionals import Quantile, Stack

UNSTEADY = ("AR(0.3), first quarter x 10", "AR(0.5), spread 1 to 4", "random walk")
NOISE = ("any", "short-memory", "independent", "gaussian")
FUNCTIONALS = {
    "variance": ("variance", 1),
    "covariance": ("covariance", 2),
    "correlation": ("correlation", 2),
    "autocorrelation": ("autocorrelation", 1),
    "median": ("median", 1),
    "0.95 quantile": (Quantile(0.95), 1),
    "rank": ("rank", 1),
    "tail index": ("tail-index", 1),
    "regression": ("regression", 2),
    "distribution": ("distribution", 1),
    "mean of 3 columns": ("mean", 3),
    "mean and variance": (Stack(["mean", "variance"]), 1),
}


def watched(monitor, rng, noise, n):
    """Train on n rows, and watch as many."""
    X = noise(rng, 2 * n)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MonitoringEndedWarning)
        return 100.0 * monitor.fit(X[:n]).partial_fit(X[n:]).alarm_


def at_boundary(test, rng, noise, n):
    """Add a step of exactly delta at the middle row."""
    x = noise(rng, n) + test.delta * (np.arange(n) >= n // 2)
    return 100.0 * test.fit(x).reject_


def with_step(noise, size, row, rng, n):
    return noise(rng, n) + size * (np.arange(n) >= row)


def unless_refused(trial, estimator, rng, **params):
    try:
        return trial(estimator, rng, **params)
    except ValueError:
        return np.nan


def columns(noise, width, rng, n):
    return np.column_stack([noise(rng, n) for _ in range(width)])


def sizes(trial, noises, lengths, label):
    return {
        name: {
            f"{label} = {n}": ({}, partial(trial, noise=noise, n=n)) for n in lengths
        }
        for name, noise in noises.items()
    }


def by_functional(trial, cases):
    """Each case is a column's name, with its parameters, its noise and its length."""
    return {
        name: {
            column: (
                {"functional": functional} | params,
                partial(
                    unless_refused, trial, noise=partial(columns, noise, width), n=n
                ),
            )
            for column, (params, noise, n) in cases.items()
        }
        for name, (functional, width) in FUNCTIONALS.items()
    }


def powers(signals):
    return {
        name: {
            noise: ({"critical_values": noise}, partial(power, signal=signal))
            for noise in NOISE
        }
        for name, signal in signals.items()
    }


TEST, SEGMENTATION = sn.SelfNormalizedCUSUM(), sn.SelfNormalizedSegmentation()
MONITOR = sn.SequentialMonitor()
STEADY = {name: noise for name, noise in beds.NOISES.items() if name not in UNSTEADY}
TABLES = {
    "test": (TEST, sizes(alarm, beds.NOISES, (50, 200, 1000), "test, n")),
    "segmentation": (
        SEGMENTATION,
        sizes(alarm, beds.NOISES, (52, 200), "segmentation, n"),
    ),
    "monitor": (MONITOR, sizes(watched, STEADY, (300,), "monitor, m")),
    "test_power": (TEST, powers(beds.SHIFTS)),
    "segmentation_power": (SEGMENTATION, powers(beds.SHIFTS)),
    "segmentation_functionals": (
        SEGMENTATION,
        by_functional(alarm, {f"n = {n}": ({}, beds.normal, n) for n in (100, 400)}),
    ),
    "monitor_functionals": (
        MONITOR,
        by_functional(
            watched,
            {
                "self-normalized": ({}, beds.normal, 100),
                "not": ({"self_normalize": False}, beds.normal, 100),
            },
        ),
    ),
}

WILD, RELEVANT = sn.WildBootstrapSN(random_state=0), sn.RelevantChangeTest
GAUSSIAN = {"critical_values": "gaussian"}
# The estimator, the paper's arguments, a trial and its rows, and a step for its power.
DEFAULTS = {
    "bootstrap": (WILD, {"prewhiten": False}, alarm, 200, (0.5, 100)),
    "relevant, delta = 0": (RELEVANT(), GAUSSIAN, at_boundary, 200, (0.5, 100)),
    "relevant, delta = 1": (RELEVANT(delta=1), GAUSSIAN, at_boundary, 200, (0.5, 100)),
    "the same, self-normalized": (
        RELEVANT(delta=1, method="self-normalized"),
        GAUSSIAN,
        at_boundary,
        200,
        (0.5, 100),
    ),
    "monitor": (
        sn.SequentialMonitor(self_normalize=False),
        GAUSSIAN,
        watched,
        300,
        (0.3, 400),
    ),
}


def show_defaults(args):
    for column, (estimator, papers, trial, n, step) in DEFAULTS.items():
        table = {
            name: {column: ({}, partial(trial, noise=noise, n=n))}
            for name, noise in STEADY.items()
        }
        stepped = partial(trial, noise=partial(with_step, beds.normal, *step), n=n)
        table["power"] = {column: ({}, stepped)}
        table["power of the paper's calibration"] = {column: (papers, stepped)}
        show(estimator, table, args, "papers_defaults")


if __name__ == "__main__":
    args = parser_for(__doc__, [*TABLES, "defaults"]).parse_args()
    for name in args.tables:
        print(name)
        if name == "defaults":
            show_defaults(args)
        else:
            show(*TABLES[name], args, name if "_" in name else "papers_size")
