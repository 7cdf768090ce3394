"""Other packages' methods in their best documented set-up, with our ``fit_predict``."""

import math
from functools import cache

import numpy as np
import pyhomogeneity
import ruptures
from scipy import stats
from skchange.detectors import SeededBinarySegmentation
from skchange.tuning import CalibratedDetectorFWER
from sklearn.base import BaseEstimator
from statsmodels.stats.diagnostic import breaks_cusumolsresid

RECORD = 2000  # rows without a change, on which skchange is calibrated


class Peer(BaseEstimator):
    """A function from a series to the positions of its changes."""

    def __init__(self, find):
        self.find = find

    def fit_predict(self, x):
        """Label each row with its segment."""
        return np.searchsorted(self.find(x), np.arange(len(x)), side="right")


def ols_cusum(x):
    return _cusum_of(x - x.mean(), 1)


def ols_cusum_with_lag(x):
    """Allow for autocorrelation, with the row before as a regressor."""
    line = stats.linregress(x[:-1], x[1:])
    return _cusum_of(x[1:] - line.intercept - line.slope * x[:-1], 2)


def _cusum_of(residuals, ddof):
    rejects = breaks_cusumolsresid(residuals, ddof)[1] <= 0.05
    return [1 + np.abs(residuals.cumsum()[:-1]).argmax()] * int(rejects)


def pettitt(x):
    return _homogeneity(pyhomogeneity.pettitt_test, x)


def snht(x):
    return _homogeneity(pyhomogeneity.snht_test, x)


def _homogeneity(test, x):
    """Simulate as the package does, but only once for each length."""
    _, position, _, statistic, _ = test(x, sim=None)
    return [position] * int(statistic > _critical_value(test, len(x)))


@cache
def _critical_value(test, n):
    noise = np.random.default_rng(0).standard_normal((20_000, n))
    return np.quantile([test(x, sim=None)[3] for x in noise], 0.95)


def pelt(x):
    """PELT in ruptures' compiled form, with Schwarz's penalty and a robust scale."""
    moves = np.diff(x) / math.sqrt(2)
    scale = stats.median_abs_deviation(moves, scale="normal") or moves.std() or 1.0
    search = ruptures.KernelCPD(kernel="linear").fit(x[:, None] / scale)
    return search.predict(pen=2 * math.log(len(x)))[:-1]


def pelt_on_ranks(x):
    return pelt(stats.norm.ppf(stats.rankdata(x) / (len(x) + 1)))


def pelt_on_roots(x):
    """Anscombe's root gives Poisson counts the variance 1."""
    search = ruptures.KernelCPD(kernel="linear").fit(2 * np.sqrt(x[:, None] + 3 / 8))
    return search.predict(pen=2 * math.log(len(x)))[:-1]


def pelt_of_lines(x):
    """Fit a line to each segment; a change has three parameters."""
    rows = np.column_stack([x, np.ones(len(x)), np.arange(len(x))])
    search = ruptures.Pelt("linear", min_size=5).fit(rows)
    return search.predict(pen=3 * np.diff(x).var() / 2 * math.log(len(x)))[:-1]


def pelt_of_autoregression(x):
    """Fit an AR(1) to each segment; the variance is that of one for all rows."""
    variance = x.var() * (1 - stats.pearsonr(x[:-1], x[1:])[0] ** 2)
    search = ruptures.Pelt("ar", min_size=5, params={"order": 1}).fit(x.copy())
    return search.predict(pen=3 * variance * math.log(len(x)))[:-1]


def calibrated(score, sampler, record, n, seed):
    """Calibrate skchange's search of n rows at 5 %, on a record without a change."""
    search = SeededBinarySegmentation(score, max_interval_length=n)
    if sampler:  # else it keeps its default penalty
        tuner = CalibratedDetectorFWER(
            search, target_n_samples=n, sampler=sampler, random_state=seed
        )
        search = tuner.fit(record[:, None]).detector_
    # Its penalty grows with the rows that it was fitted to, so fit it to n of them.
    search.fit(record[:n, None])
    return Peer(lambda x: search.predict(x[:, None]))
