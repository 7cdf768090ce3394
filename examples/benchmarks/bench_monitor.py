"""Speed of the monitor, for the mean of one column."""

import copy
import math
import pickle
import time

import numpy as np
from changepoint_online import Focus, Gaussian
from harness import drawing, fitting, normals, ratio, report

from skchange_sn import SequentialMonitor

QUIET = {"alpha": 1e-12}  # no alarm may cut a run short
X = normals(10**6 + 1000)
values = X[1000:21_000].tolist()


plain = SequentialMonitor(self_normalize=False, horizon=20, **QUIET).fit(X[:1000])


def one_by_one():
    monitor = copy.deepcopy(plain)
    for value in values:
        monitor.partial_fit(value)
    assert monitor.status_ == "expired"


def focus():
    detector = Focus(Gaussian())
    for value in values:
        detector.update(value)
        detector.statistic()


def whole_run(m, k, **params):
    def run():
        monitor = SequentialMonitor(
            horizon=k / m,
            critical_values="gaussian",
            check_history=False,
            **QUIET,
            **params,
        ).fit(X[:m])
        assert monitor.partial_fit(X[m : m + k]).status_ == "expired"

    return run


def literal(m=100):
    def normalizer(x):
        n = len(x)
        return sum(
            (j * (n - j) * (x[:j].mean() - x[j:].mean())) ** 2 for j in range(1, n)
        )

    return [
        max(
            m
            * (z * (u - z) * (X[:z].mean() - X[z:u].mean())) ** 2
            / (normalizer(X[:z]) + normalizer(X[z:u]))
            for z in range(m, u)
        )
        for u in range(m + 1, 2 * m + 1)
    ]


report("partial_fit of one value / FOCuS", ratio(one_by_one, focus, 5), at_most=1)
chunk = whole_run(1000, 10**6, self_normalize=False)
report("a chunk of 1e6 rows / drawing", ratio(chunk, drawing(10**6)), at_most=15)
gain = 1 / ratio(whole_run(100, 100), literal, 1)
report("self-normalized, m = 100: literal formula / ours", gain, at_least=1000)
growth = ratio(whole_run(1000, 10_000), whole_run(1000, 1000), 2)
report(
    "self-normalized: exponent of k in a row's cost", np.log10(growth) - 1, at_most=1.1
)


def best_time(monitor, feed):
    """Time a copy of the monitor on rows that come after its own."""
    times = []
    for _ in range(7):
        trial = copy.deepcopy(monitor)
        start = time.perf_counter()
        feed(trial)
        times.append(time.perf_counter() - start)
        assert trial.status_ == "monitoring"
    return min(times)


def by_value(monitor):
    for value in values:
        monitor.partial_fit(value)


def by_chunk(monitor):
    for chunk in np.split(X[:100_000], 100):
        monitor.partial_fit(chunk)


def on_copy(monitor, feed):
    return lambda: feed(copy.deepcopy(monitor))


ENDLESS = {
    "multiscale": {"detector": "multiscale"},
    "open-end likelihood ratio": {"horizon": math.inf},
    "open-end Page": {"horizon": math.inf, "detector": "page"},
}
for name, params in ENDLESS.items():
    rng = np.random.default_rng(1)
    young = SequentialMonitor(**params, **QUIET).fit(rng.standard_normal(1000))
    young.partial_fit(rng.standard_normal(10**4))
    old = copy.deepcopy(young)
    for _ in range(10):
        old.partial_fit(rng.standard_normal(10**6))
    for how, feed in ("a value", by_value), ("a chunk", by_chunk):
        growth = best_time(old, feed) / best_time(young, feed)
        report(f"{name}: {how} after 1e7 rows / after 1e4", growth, at_most=2)
    growth = len(pickle.dumps(old)) / len(pickle.dumps(young))
    report(f"{name}: pickle after 1e7 rows / after 1e4", growth, at_most=2)
    single = ratio(on_copy(old, by_value), focus, 5)
    report(f"{name}: one value / FOCuS", single, at_most=1)
    whole = ratio(on_copy(old, lambda monitor: monitor.partial_fit(X)), drawing(len(X)))
    report(f"{name}: a chunk of 1e6 rows / drawing", whole, at_most=20)

alarmed = SequentialMonitor(detector="multiscale", restart=True).fit(X[:1000])
whole = ratio(
    on_copy(alarmed, lambda monitor: monitor.partial_fit(X)), drawing(len(X)), 3
)
report("multiscale, with its false alarms at level 5: the same", whole, at_most=20)

for name, params in {"default": {}, "multiscale": {"detector": "multiscale"}}.items():
    checked, unchecked = (
        fitting(SequentialMonitor(check_history=check, **params), X[:1000])
        for check in (True, False)
    )
    report(
        f"{name}: fit on 1,000 rows / with check_history=False",
        ratio(checked, unchecked),
    )
