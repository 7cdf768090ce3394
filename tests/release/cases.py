"""Fits whose results are pinned, and which are saved as fixtures.

Each names its calibration and its dating, so that a better default leaves it alone.
Those in `LEARNED` take the defaults: what they saved is pinned, and a new fit is not.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

import skchange_sn as sn
from skchange_sn import critical_values as cv
from skchange_sn import datasets, metrics, model_selection
from skchange_sn import functionals as f
from skchange_sn.preprocessing import RemoveSeason

GAUSSIAN = "gaussian"  # the name of the papers' law on Gaussian noise
QUICK = cv.Simulated(199)
N, TRAINING, CHANGE = 160, 60, 90

INDEXES = {
    None: None,
    "zoned": pd.date_range(
        "2020-10-22", periods=N, freq="h", tz="Europe/Berlin", unit="s"
    ),
    "days": pd.date_range("2020-01-01", periods=N, name="day", unit="s"),
    "months": pd.date_range("2000", periods=N, freq="MS", unit="s"),
    "periods": pd.period_range("1980Q1", periods=N, freq="Q"),
    "years": pd.Index(range(1851, 1851 + N), name="year"),
    "text": pd.Index([f"batch {i}" for i in range(N)], dtype=object),
}


class Case(NamedTuple):
    estimator: Any
    width: int = 1
    index: str | None = None
    pause: int = 80  # the rows that a monitor has seen when it is saved
    noise: float = 1.0
    pattern: Any = None  # a function of the rows' numbers and values

    def series(self, seed=0):
        """Correlated columns; at CHANGE they move, and the last one spreads."""
        X = np.random.RandomState(seed).standard_normal((N, self.width)).cumsum(axis=1)
        X[CHANGE:, -1] *= 2.5
        X = 10 + self.noise * X + 4 * (np.arange(N) >= CHANGE)[:, None]
        if self.pattern:
            X = self.pattern(np.arange(N)[:, None], X)
        if self.index is None:
            return X
        return pd.DataFrame(X, INDEXES[self.index], list("abcde")[: self.width])

    def start(self):
        """Return the estimator in the state in which it is saved."""
        fresh, X = clone(self.estimator), self.series()
        if not isinstance(fresh, sn.SequentialMonitor):
            return fresh.fit(X)
        return fresh.fit(X[:TRAINING]).partial_fit(X[TRAINING : self.pause])

    def observe(self, fitted):
        """Return the fitted attributes, and what the methods then give."""
        seen = attributes(fitted)
        if isinstance(fitted, RemoveSeason):
            seen["transform"] = np.asarray(fitted.transform(self.series(seed=1)))
        elif isinstance(fitted, sn.SequentialMonitor):
            rest = self.series()[self.pause :]
            seen["predict"] = fitted.predict(rest)
            if fitted.status_ in ("monitoring", "training"):
                fitted.partial_fit(rest)
            seen |= {f"then {k}": v for k, v in attributes(fitted).items()}
        else:
            seen["predict"] = fitted.predict(self.series(seed=1))
        if hasattr(fitted, "changepoint_interval"):
            seen["changepoint_interval"] = fitted.changepoint_interval(0.9)
        if hasattr(fitted, "distance_interval"):
            seen["distance_interval"] = fitted.distance_interval(0.9)
            seen["pvalue_at"] = fitted.pvalue_at(fitted.distance_ * np.r_[0.5, 1.2])
        return flatten(seen)


def attributes(fitted):
    names = [name for name in dir(fitted) if name[-1] == "_" and name[0] != "_"]
    return {name: getattr(fitted, name) for name in names if hasattr(fitted, name)}


def flatten(values, prefix=""):
    """Reduce results to lists of numbers or of texts, under dotted names."""
    flat = {}
    for key, value in values.items():
        name = f"{prefix}{key}"
        if isinstance(value, cv.NullDistribution):
            flat[name] = [value.critical_value(alpha) for alpha in (0.5, 0.1, 0.02)]
        elif hasattr(value, "get_params"):
            flat[name] = [type(value).__name__]
            flat |= flatten(attributes(value), f"{name}.")
        elif isinstance(value, dict | list):
            parts = value if isinstance(value, dict) else dict(enumerate(value))
            flat |= flatten(parts, f"{name}.")
        else:
            flat[name] = digest(value)
    return flat


def digest(value):
    """Return an array's shape and entries; of a long one, a few and a checksum."""
    array = np.asarray(value, dtype=object if isinstance(value, pd.Index) else None)
    cells = array.ravel()
    few = cells[:: len(cells) // 6] if len(cells) > 12 else cells
    if array.dtype.kind not in "biuf":
        return [*map(str, array.shape), *map(str, few)]
    finite = np.nan_to_num(cells.astype(float), posinf=1.0)
    checksum = [finite @ np.linspace(1, 2, len(cells))] * (len(cells) > 12)
    return [float(f"{float(x):.10g}") for x in (*array.shape, *few, *checksum)]


def one_change(**params):
    return sn.SelfNormalizedCUSUM(**{"critical_values": QUICK} | params)


def relevant(delta, **params):
    params = {"critical_values": "asymptotic"} | params
    return sn.RelevantChangeTest(delta=delta, **params)


def segmentation(**params):
    params = {"critical_values": QUICK, "window": 0.15} | params
    return sn.SelfNormalizedSegmentation(**params)


def monitor(detector="likelihood-ratio", self_normalize=True, **params):
    params = {"critical_values": QUICK, "horizon": 100 / TRAINING} | params
    params["locate"] = "detector"
    return sn.SequentialMonitor(
        detector=detector, self_normalize=self_normalize, **params
    )


FUNCTIONALS = {
    "variance": ("variance", 1),
    "covariance": ("covariance", 2),
    "correlation": ("correlation", 2),
    "autocorrelation": (f.Autocorrelation(2), 1),
    "quantiles": (f.Quantile([0.25, 0.75]), 1),
    "median": ("median", 1),
    "rank": ("rank", 1),
    "tail": ("tail-index", 1),
    "regression": ("regression", 2),
    "slope": (f.Regression(response=0, fit_intercept=False), 2),
    "distribution": ("distribution", 1),
    "transformed": (f.Transformed(np.square), 1),
    "stack": (f.Stack(["covariance", f.Regression()]), 2),
}
SCHEMES = {
    "lr": ("likelihood-ratio", False),
    "page": ("page", False),
    "cusum": ("cusum", False),
    "lr_sn": ("likelihood-ratio", True),
    "page_sn": ("page", True),
}
BOOTSTRAP = {"critical_values": cv.WildBootstrap(199, True), "random_state": 0}

CASES = {
    "sn_gaussian": Case(one_change(critical_values=GAUSSIAN), index="years"),
    "sn_asymptotic": Case(
        one_change(critical_values="asymptotic", statistic="integral"), 3, "days"
    ),
    "sn_supremum": Case(
        one_change(statistic="supremum", trim=0.1, locate="self-normalized"), 1, "text"
    ),
    "sn_long_memory": Case(one_change(critical_values="long-memory"), 1, "periods"),
    "sn_subsampling": Case(one_change(critical_values="subsampling", alpha=0.1)),
    "sn_prewhitened": Case(one_change(**BOOTSTRAP), 2),
    "wild": Case(
        sn.WildBootstrapSN(n_bootstrap=199, prewhiten=False, random_state=0), 1, "zoned"
    ),
    "classical": Case(sn.ClassicalCUSUM(critical_values="asymptotic"), 1, "days"),
    "classical_regression": Case(
        sn.ClassicalCUSUM(
            functional="regression",
            kernel="quadratic-spectral",
            bandwidth=3,
            critical_values=QUICK,
        ),
        2,
    ),
    "classical_scale": Case(
        sn.ClassicalCUSUM(scale=2.0, critical_values=cv.LongMemory(hurst=0.7))
    ),
    "relevant": Case(relevant(2.0), index="periods"),
    "relevant_less": Case(relevant(9.0, alternative="less"), 3),
    "relevant_sn": Case(relevant(2.0, method="self-normalized"), 2, "days"),
    "relevant_sn_distribution": Case(
        relevant(0.5, method="self-normalized", functional="distribution")
    ),
    "relevant_bootstrap": Case(relevant(3.0, **BOOTSTRAP)),
    "segmentation": Case(
        segmentation(critical_values=GAUSSIAN, window=0.05), index="zoned"
    ),
    "segmentation_bootstrap": Case(segmentation(**BOOTSTRAP), 2),
    "segmentation_variance": Case(segmentation(functional="variance")),
    "segmentation_regression": Case(segmentation(functional="regression"), 2),
    "columnwise": Case(sn.ColumnwiseTest(one_change()), 3, "days"),
    "columnwise_holm": Case(sn.ColumnwiseTest(segmentation(), correction="holm"), 2),
    "monitor_gaussian": Case(monitor(critical_values=GAUSSIAN), index="periods"),
    "monitor_asymptotic": Case(monitor("page", False, critical_values="asymptotic")),
    "monitor_long_memory": Case(monitor(critical_values=cv.LongMemory(hurst=0.7))),
    "monitor_quadratic": Case(monitor(threshold="quadratic", gamma=0.25), 1, "years"),
    "monitor_regression": Case(monitor(functional="regression"), 2),
    "monitor_variance": Case(monitor(functional="variance")),
    "monitor_constant": Case(monitor(), noise=0.0),
    "monitor_alarm": Case(monitor(), index="text", pause=140),
    "monitor_expired": Case(monitor(horizon=0.25), index="days", pause=75),
    "monitor_restart": Case(monitor(horizon=0.25, restart=True), index="zoned"),
    "monitor_training": Case(monitor(restart=True), index="days", pause=130),
}
for label, (functional, width) in FUNCTIONALS.items():
    CASES[f"sn_{label}"] = Case(one_change(functional=functional), width)
    if label != "rank":
        CASES[f"relevant_{label}"] = Case(relevant(0.1, functional=functional), width)
for label, scheme in SCHEMES.items():
    CASES[f"monitor_{label}"] = Case(monitor(*scheme), index="days")
    CASES[f"monitor_{label}_columns"] = Case(monitor(*scheme), 2)
    CASES[f"monitor_{label}_median"] = Case(monitor(*scheme, functional="median"))


def seasonal(rows, X):
    return X + 6 * np.sin(rows * np.pi / 6) + rows / 8


def growing(rows, X):
    return np.exp(X / 30 + rows / 60 + np.sin(rows * np.pi / 6) / 2)


def closed(rows, X):
    return np.where(abs(rows - 40) < 8, 0.0, seasonal(rows, X) + 20)


def holed(rows, X):
    return np.where((rows % 17 == 3) | (abs(rows - 60) < 4), np.nan, X)


def spiky(rows, X):
    return X + 300 * (rows % 30 == 11) * (rows < CHANGE)


def bent(rows, X):
    return X + abs(rows - 50) / 2


def steady(rows, X):
    return np.where(rows < CHANGE, X, 10 + (X - 14) / 2.5)


def stairs(rows, X):
    return X + 20 * (rows >= 30) - 15 * (rows >= 130)


def dips(rows, X):
    """One in the first training rows, and one in those of a restart."""
    return X - 12 * (abs(rows - 25) < 5) - 12 * (abs(rows - 120) < 5)


def weekly(rows, X):
    return X + 5 * (rows % 7 == 3)


def detector(*data, pattern=None, **params):
    return Case(sn.ChangeDetector(**params), *data, pattern=pattern)


def endless(**params):
    return sn.SequentialMonitor(**{"detector": "multiscale"} | params)


LEARNED = {
    "detector": detector(1, "years"),
    "detector_columns": detector(3, "zoned"),
    "detector_steady": detector(1, "text", pattern=steady),
    "detector_constant": detector(pattern=lambda rows, X: 0 * X),
    "detector_season": detector(1, "months", pattern=seasonal),
    "detector_factor": detector(1, "months", pattern=growing),
    "detector_closure": detector(1, "months", pattern=closed),
    "detector_gaps": detector(2, "days", pattern=holed),
    "detector_spikes": detector(pattern=spiky, noise="independent"),
    "detector_filters": detector(pattern=stairs, min_change=8, direction="decrease"),
    "detector_count": detector(n_changes=3, min_segment=10, noise="short-memory"),
    "detector_slope": detector(1, "months", pattern=bent, functional="trend"),
    "detector_season_variance": detector(
        1, "months", pattern=seasonal, functional="variance"
    ),
    **{
        f"detector_{label}": detector(width, functional=functional)
        for label, (functional, width) in FUNCTIONALS.items()
        if label != "slope"
    },
    "columnwise_detector": Case(sn.ColumnwiseTest(sn.ChangeDetector()), 3, "days"),
    "remover": Case(RemoveSeason(trend=True), 2, "months", pattern=seasonal),
    "remover_factor": Case(RemoveSeason(12), pattern=growing),
    "sn_learned": Case(sn.SelfNormalizedCUSUM(), 1, "days"),
    "segmentation_learned": Case(sn.SelfNormalizedSegmentation()),
    "monitor_learned": Case(sn.SequentialMonitor(horizon=2), 1, "days"),
    "monitor_open_end": Case(sn.SequentialMonitor(horizon=math.inf, restart=True)),
    "monitor_multiscale": Case(endless(restart=True, min_change=1), 1, "zoned"),
    "monitor_multiscale_alarm": Case(endless(functional="median"), 2, pause=140),
    "intervention": Case(sn.InterventionTest(at=CHANGE), 1, "months", pattern=seasonal),
    "detector_known": detector(2, "days", covariates="a", holidays=["2020-02-02"]),
    "relevant_learned": Case(sn.RelevantChangeTest(delta=2), 1, "days"),
    "relevant_learned_regression": Case(
        sn.RelevantChangeTest(delta=0.5, functional="regression"), 2
    ),
    "monitor_plain": Case(sn.SequentialMonitor(self_normalize=False, restart=True)),
    "monitor_dips": Case(
        sn.SequentialMonitor(horizon=0.5, restart=True), 1, "days", pattern=dips
    ),
    "monitor_multiscale_dips": Case(endless(restart=True), pattern=dips),
    "monitor_season": Case(endless(season="auto"), 1, "days", pattern=weekly),
}
CASES |= LEARNED


def function_results():
    """Return what the public functions give."""
    true, found = np.repeat([0, 1, 2], [30, 40, 30]), np.repeat([0, 1], [33, 67])
    rate = model_selection.rejection_rate(
        one_change(), datasets.make_ar, n_runs=10, random_state=0
    )
    results = {
        "rejection_rate": dict(vars(rate)),
        "relevant_change_power": sn.relevant_change_power([200, 500], 1.0, delta=0.8),
    }
    for name in ("alarm_score", "changepoint_f1_score", "covering_score"):
        results[name] = getattr(metrics, name)(true, found)
    for name in ("nile", "us_macro"):
        bunch = getattr(datasets, f"load_{name}")()
        results[name] = {key: bunch[key] for key in ("data", "time", "feature_names")}
    for name in (
        "ar",
        "changing_variance",
        "fractional_noise",
        "garch",
        "ma",
        "stochastic_volatility",
    ):
        make = getattr(datasets, f"make_{name}")
        results[name] = list(make(50, changepoints=[20], random_state=0))
    return flatten(results)
