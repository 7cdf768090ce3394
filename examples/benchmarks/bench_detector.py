"""Speed and memory of ChangeDetector."""

import numpy as np
import pandas as pd
from harness import fitting, peak_memory, ratio, report
from scipy.signal import lfilter
from skchange.detectors import SeededBinarySegmentation

from skchange_sn import ChangeDetector, WildBootstrapSN


def series(n, count, coef=0.0, seed=0):
    """Return AR(1) noise with evenly spaced changes of three innovations' size."""
    levels = 3.0 * (np.arange(n) * (count + 1) // n % 2) / (1 - coef)
    return levels + lfilter(
        [1], [1, -coef], np.random.default_rng(seed).standard_normal(n)
    )


def detecting(n, count, coef=0.0):
    fit = fitting(ChangeDetector(), series(n, count, coef))
    if (found := len(fit().changepoints_)) != count:
        print(f"  n = {n}: {found} changes were found, not {count}")
    return fit


X = series(10**5, 5)[:, None]
for name, coef in ("independent", 0.0), ("AR(0.7)", 0.7):
    print(name)
    base = detecting(10**5, 5, coef)
    peer = ratio(base, lambda: SeededBinarySegmentation().fit(X).predict(X), 5)
    report("  n = 1e5, five changes / skchange's on independent noise", peer, at_most=1)
    for count in 0, 1:
        shorts = [series(200, count, coef, seed) for seed in range(20)]
        ours, bootstrap = (
            lambda e=estimator, xs=shorts: [e.fit(x) for x in xs]
            for estimator in (ChangeDetector(), WildBootstrapSN(prewhiten=False))
        )
        label = f"  n = 200, {count} changes / WildBootstrapSN"
        report(label, ratio(ours, bootstrap, 3), at_most=5)
    for label, small, large in [
        ("n = 1e5 / 1e4", detecting(10**4, 5, coef), base),
        ("n = 1e6 / 1e5", base, detecting(10**6, 5, coef)),
        ("50 / 5 changes", base, many := detecting(10**5, 50, coef)),
        ("500 / 50 changes", many, detecting(10**5, 500, coef)),
        (
            "n = 1e6 / 1e5, a change every 100 rows",
            detecting(10**5, 999, coef),
            detecting(10**6, 9999, coef),
        ),
    ]:
        report(f"  time, {label}", ratio(large, small, 2), at_most=15)
        report(
            f"  memory, {label}", peak_memory(large) / peak_memory(small), at_most=15
        )
    longest = fitting(ChangeDetector(), series(10**7, 5, coef))
    report("  memory in GB, n = 1e7", peak_memory(longest) / 1e9, at_most=4)
    hours = pd.date_range("2020", periods=3 * 8760, freq="h")
    seasons = 3 * np.sin(2 * np.pi * hours.hour / 24) + 2 * (hours.day_of_week > 4)
    for count in 0, 2:
        plain = pd.Series(series(len(hours), count, coef), hours)
        seasonal = fitting(ChangeDetector(), plain + seasons)
        off = fitting(ChangeDetector(season=None, trend=False), plain)
        label = f"  three years of hours, {count} changes: two seasons / none, both off"
        report(label, ratio(seasonal, off, 3), at_most=5)
