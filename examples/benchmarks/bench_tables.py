"""The cost of a long table beside its single fits, and of a season in a monitor."""

import copy
import time

import numpy as np
import pandas as pd
from bench_streams import WEEK
from harness import ratio, report
from sklearn.base import clone

from skchange_sn import (
    ChangeDetector,
    ColumnwiseTest,
    SelfNormalizedCUSUM,
    SequentialMonitor,
)

DAYS = pd.date_range("2021-01-04", periods=2112, name="day")


def weekly(rng, n, step=0.0):
    days = DAYS[:n]
    x = rng.standard_normal(n) + WEEK[days.day_of_week] + step * (np.arange(n) > 200)
    return pd.Series(50 + x, days, name="sales")


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def long_table(estimator, series):
    """Alternate the three ways, so that a busy machine slows each alike."""
    table = pd.concat(dict(enumerate(series)), names=["shop"]).reset_index()
    ways = [
        lambda: [clone(estimator).fit(x) for x in series],
        lambda: ColumnwiseTest(estimator, by="shop").fit(table),
        lambda: ColumnwiseTest(estimator, by="shop", n_jobs=2).fit(table),
    ]
    clone(estimator).fit(series[0])
    single, one, two = np.min([[*map(seconds, ways)] for _ in range(2)], axis=0)
    name = type(estimator).__name__
    report(f"1,000 series of 365 days / single fits, {name}", one / single, at_most=1.2)
    report("  on two cores", two / single, at_most=0.8)


def streaming(X, season, rows):
    fitted = SequentialMonitor(detector="multiscale", season=season, horizon=1000)
    fitted.fit(X[:112])

    def work():
        monitor = copy.copy(fitted)
        for row in rows(X[112:]):
            monitor.partial_fit(row)
        assert not monitor.alarm_

    return work


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    shops = [weekly(rng, 365, 3.0 * (k % 10 == 0)) for k in range(1000)]
    long_table(ChangeDetector(), shops)
    long_table(SelfNormalizedCUSUM(), shops)
    seasonal = weekly(rng, len(DAYS))
    plain = seasonal - WEEK[DAYS.day_of_week]
    for label, rows in [
        ("one value", pd.Series.tolist),
        ("one dated row", lambda X: (X.iloc[k : k + 1] for k in range(300))),
    ]:
        cost = ratio(streaming(seasonal, "auto", rows), streaming(plain, None, rows), 9)
        report(f"{label}, with a season / without", cost, at_most=1.5)
