"""The registry of estimators, and helpers for seeded tests."""

import inspect
import re
import textwrap

import numpy as np
import pandas as pd
import pytest
from hypothesis import strategies as st
from sklearn.base import clone

import skchange_sn as sn
from release.surface import public_objects

Z = 3.5  # standard errors: a correct rate fails about one check in 2,000

OFFLINE = [
    sn.ChangeDetector(),
    sn.SelfNormalizedCUSUM(),
    sn.WildBootstrapSN(n_bootstrap=199, random_state=0),
    sn.WildBootstrapSN(n_bootstrap=199, prewhiten=True, random_state=0),
    sn.ClassicalCUSUM(),
    sn.RelevantChangeTest(),
    sn.SelfNormalizedSegmentation(),
]
MONITORS = [
    sn.SequentialMonitor(horizon=1.5),
    sn.SequentialMonitor(horizon=1.5, self_normalize=False),
    sn.SequentialMonitor(detector="multiscale"),
]
DETECTORS = [*OFFLINE, *MONITORS]
# Second settings of a class, for which the rules on input run the same code.
VARIANTS = [OFFLINE[3], MONITORS[1]]
REGISTRY = [
    *DETECTORS,
    sn.InterventionTest(),
    sn.PatternSegmentation(window=2, min_segment=4),  # scikit-learn's checks are short
    sn.ColumnwiseTest(sn.SelfNormalizedCUSUM()),
]

DAYS = pd.date_range("2020-01-01", periods=200)
INDEXES = {
    "dates": DAYS,
    "zoned": pd.date_range("2020-10-24", periods=200, freq="h", tz="Europe/Berlin"),
    "date objects": pd.Index(DAYS.date),
    "periods": pd.period_range("1970Q1", periods=200, freq="Q"),
    "years": pd.Index(range(1801, 2001)),
    "from 1000": pd.RangeIndex(1000, 1200),
    "date strings": DAYS.strftime("%Y-%m-%d"),
    "offset strings": pd.date_range(
        "2020-10-24", periods=200, freq="30min", tz="Europe/Berlin"
    ).astype(str),
    "day first": DAYS.strftime("%d.%m.%Y"),
    "month first": DAYS.strftime("%m/%d/%Y"),
    "categories": pd.CategoricalIndex(DAYS.strftime("%Y-%m-%d")),
    "strings": pd.Index([f"batch {i}" for i in range(200)]),
    "row numbers after a sort": pd.Index(range(199, -1, -1)),
    "pairs": pd.MultiIndex.from_product([["a", "b"], range(100)]),
    "year and month": pd.MultiIndex.from_product([range(2000, 2020), range(1, 11)]),
    "arrow": pd.Index(DAYS, dtype="timestamp[s][pyarrow]"),
}

PUBLIC = {
    address.rpartition(".")[2]: value
    for address, value in public_objects().items()
    if not inspect.ismodule(value)
}

seeds = st.integers(0, 2**32 - 1)


def slow(*values):
    """A case that only the full suite runs."""
    return pytest.param(*values, marks=pytest.mark.slow)


def slow_but(cases, *quick):
    assert all(case in cases for case in quick)
    return [case if case in quick else slow(case) for case in cases]


def name(estimator):
    return " ".join(repr(estimator).split())


def noise(n, p=None, seed=0):
    return np.random.default_rng(seed).standard_normal(n if p is None else (n, p))


def shifted(n=200, at=103, size=6.0, p=None, seed=0):
    x = noise(n, p, seed)
    x[at:] += size
    return x


def rejections(estimator, make, runs):
    """The share of `runs` series from make(rng) on which the estimator rejects."""
    rng = np.random.default_rng(0)
    if "random_state" in estimator.get_params():
        estimator.set_params(random_state=np.random.RandomState(0))
    return np.mean([estimator.fit(make(rng)).reject_ for _ in range(runs)])


def assert_rate(rate, runs, low, high=None):
    """The true rate lies in [low, high], up to Z standard errors."""
    high = low if high is None else high
    assert rate >= low - Z * np.sqrt(low * (1 - low) / runs)
    assert rate <= high + Z * np.sqrt(high * (1 - high) / runs)


def assert_too_many(rate, runs, level):
    """`assert_rate` would refuse the rate: the check can tell this method apart."""
    assert rate > level + Z * np.sqrt(level * (1 - level) / runs)


def count_calls(monkeypatch, owner, attribute):
    """A list that gets an entry for each call of a function from now on."""
    calls, function = [], getattr(owner, attribute)

    def counted(*args):
        calls.append(args)
        return function(*args)

    monkeypatch.setattr(owner, attribute, counted)
    return calls


def analyse(estimator, X):
    """A fresh copy of the estimator that has seen all of X."""
    if not isinstance(estimator, sn.SequentialMonitor):
        return clone(estimator).fit(X)
    rows = getattr(X, "iloc", X)
    return clone(estimator).fit(rows[:80]).partial_fit(rows[80:])


def follow(fitted, X):
    """Paste the next step into a script that has imported only the estimator."""
    (code,) = re.findall(r"\sX:\n((?: {14}.*\n)+)", fitted.summary() + "\n")
    *before, call = textwrap.dedent(code).splitlines()
    names = {"X": X, type(fitted).__name__: type(fitted)}
    exec("\n".join(before), names)
    return eval(call, names)


def outcome(fitted):
    """The numbers that must not depend on the form or the units of the input."""
    if isinstance(fitted, sn.SequentialMonitor):
        return fitted.detector_path_
    if isinstance(fitted, sn.RelevantChangeTest):  # its statistic has units
        return [fitted.lower_bound_ / (fitted.distance_ or 1), fitted.pvalue_]
    return [fitted.statistic_, fitted.pvalue_]


SCHEMES = [
    ("likelihood-ratio", False),
    ("page", False),
    ("cusum", False),
    ("likelihood-ratio", True),
    ("page", True),
]


class OwnVariance(sn.functionals.BaseFunctional):
    def estimate(self, X):
        return X.var(axis=0)

    def scores(self, X):
        return (X - X.mean(axis=0)) ** 2


class Never(sn.critical_values.BaseCriticalValues):
    """A threshold that nothing finite reaches, and that takes no time to find."""

    def null_distribution(self, statistic, scores, runner):
        return sn.critical_values.EmpiricalDistribution(np.full(99, 1e300))


def watch(X, m, **params):
    """A monitor that has trained on m rows of X, and seen the others."""
    rows = getattr(X, "iloc", X)
    return sn.SequentialMonitor(**params).fit(rows[:m]).partial_fit(rows[m:])


def alarm_rate(monitor, make, m, runs):
    rng = np.random.default_rng(0)
    streams = (make(rng) for _ in range(runs))
    return np.mean([monitor.fit(x[:m]).partial_fit(x[m:]).alarm_ for x in streams])


def state(monitor):
    """All that a monitor shows, in a form that can be compared exactly."""
    changes = {key: [*map(str, column)] for key, column in monitor.changes_.items()}
    paths = monitor.detector_path_.tolist(), monitor.threshold_path_.tolist()
    return changes, paths, monitor.status_, monitor.n_samples_seen_, monitor.summary()
