"""False alarms and power on a column of categories.

    python examples/benchmarks/bench_categories.py --runs 200

Each series has 600 rows, and a change comes at row 300. The monitor is multiscale, and
trains on the first 250. A sticky row repeats the one before, or else is drawn anew.
"""

from functools import partial

import numpy as np
import pandas as pd
from bench_beds import parser_for, show

from skchange_sn import ChangeDetector, SequentialMonitor

TRAINING, HALF = 250, 300
EVEN, SKEWED = [1 / 3] * 3, [0.7, 0.2, 0.07, 0.03]
LONG_TAIL = 1 / np.arange(1, 201) / np.sum(1 / np.arange(1, 201))


def draw(rng, before, after, stay):
    fresh = np.concatenate([rng.choice(len(p), HALF, p=p) for p in (before, after)])
    is_new = rng.random(len(fresh)) >= stay
    latest = np.maximum.accumulate(np.arange(len(fresh)) * is_new)
    return pd.Series(fresh[latest], dtype="category")


def offline(detector, rng, **series):
    return 100.0 * detector.fit(draw(rng, **series)).reject_


def dated(detector, rng, **series):
    errors = np.abs(detector.fit(draw(rng, **series)).changepoints_ - HALF)
    return 100.0 * np.any(errors <= 10)


def online(_, rng, **series):
    x = draw(rng, **series)
    monitor = SequentialMonitor(detector="multiscale", horizon=1.4)
    return 100.0 * monitor.fit(x[:TRAINING]).partial_fit(x[TRAINING:]).alarm_


def _cells(before, after, stay):
    trials = {"ChangeDetector": offline, "monitor": online}
    if before is not after:
        trials["dated within 10 rows"] = dated
    series = {"before": before, "after": after, "stay": stay}
    return {name: ({}, partial(trial, **series)) for name, trial in trials.items()}


TABLES = {
    "rates": {
        **{
            f"steady: {name}, {100 * stay:.0f} % sticky": _cells(shares, shares, stay)
            for name, shares in (("three even", EVEN), ("four skewed", SKEWED))
            for stay in (0, 0.5, 0.8, 0.95)
        },
        "steady: a long tail of 200": _cells(LONG_TAIL, LONG_TAIL, 0),
        "three categories, then four": _cells(EVEN, [1 / 4] * 4, 0),
        "a share from 33 to 60 %": _cells(EVEN, [0.6, 0.2, 0.2], 0),
        "a share from 33 to 90 %, 80 % sticky": _cells(EVEN, [0.9, 0.05, 0.05], 0.8),
    }
}


def main():
    args = parser_for(__doc__, TABLES).parse_args()
    show(ChangeDetector(), TABLES["rates"], args, "categories")


if __name__ == "__main__":
    main()
