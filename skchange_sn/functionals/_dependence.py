"""Correlation between columns and over time."""

from collections.abc import Callable
from functools import cached_property
from itertools import combinations
from typing import Any, ClassVar

import numpy as np

from .._core.aliases import Flags, Floats, Scorer
from .._core.constraints import COUNT
from .._input.shape import check_enough_rows
from ._base import BaseFunctional, Traits, qualified
from ._geometry import Geometry, geometry_of
from ._scaling import standardize, standardize_like
from ._windows import autocorrelations, covariances


def _influence(a: Floats, b: Floats, correlation: Floats) -> Floats:
    """Return the influence of standardised pairs on their correlation."""
    # A perfect correlation has none; what is left there is rounding error.
    varies = np.abs(correlation) < 1 - 1e-14
    return (a * b - correlation * (a**2 + b**2) / 2) * varies


def _agreement(a: Floats, b: Floats, varies: Flags | None = None) -> Floats:
    """Return how much nearer a is to b than to -b, from -1 to 1, at any volatility."""
    along, across = np.sqrt(np.abs(a + b)), np.sqrt(np.abs(a - b))
    varies = _imperfect(a, b) if varies is None else varies
    return (along - across) / (along + across + 1e-6) * varies


def _imperfect(a: Floats, b: Floats) -> Flags:
    return np.minimum(np.abs(a + b).max(axis=0), np.abs(a - b).max(axis=0)) > 1e-6


def _agreement_like(a: Floats, b: Floats) -> Callable[[Floats, Floats], Floats]:
    """Score later pairs; those of a perfect correlation, by whether they break it."""
    varies, sign = _imperfect(a, b), np.sign(np.sum(a * b, axis=0))
    return lambda c, d: np.where(
        varies, _agreement(c, d, varies), 1.0 * (np.abs(c - sign * d) > 1e-5)
    )


def _standardized_pairs(X: Floats) -> tuple[Floats, Floats]:
    standardized = standardize(X)
    i, j = np.triu_indices(X.shape[1], 1)
    return standardized[:, i], standardized[:, j]


class Correlation(BaseFunctional):
    """Pearson's correlation of each pair of columns.

    It detects a change in how the columns move together, and ignores a change of
    volatility that they share. A common shift in the means, a change in one
    column's variance alone, or outliers can fool it. A constant column counts as
    uncorrelated.

    Examples
    --------
    >>> import numpy as np
    >>> from skchange_sn.functionals import Correlation
    >>> Correlation().estimate(np.array([[1.0, 1.0], [2.0, 3.0], [3.0, 2.0]]))
    array([0.5])
    """

    min_samples = 3
    _traits = Traits(any_normal=True, of_anomalies=True)

    def estimate(self, X: Floats) -> Floats:
        """Return the correlations above the diagonal, row by row."""
        a, b = _standardized_pairs(X)
        return np.mean(a * b, axis=0)

    def scores(self, X: Floats) -> Floats:
        """Return each row's influence on the correlations."""
        a, b = _standardized_pairs(X)
        return _influence(a, b, np.mean(a * b, axis=0))

    def window_estimates(
        self, X: Floats, n_windows: int, backward: bool = False
    ) -> Floats:
        """Estimate on growing windows, in O(1) each."""
        columns, (i, j) = np.arange(X.shape[1]), np.triu_indices(X.shape[1], 1)
        pairs = np.concatenate([columns, i]), np.concatenate([columns, j])
        table, _ = covariances(X[::-1] if backward else X, *pairs, n_windows)
        with np.errstate(invalid="ignore"):
            return table[:, len(columns) :] / np.sqrt(table[:, i] * table[:, j])

    def _tame_scores(self, X: Floats) -> Floats:
        return _agreement(*_standardized_pairs(X))

    def _scorer(self, reference: Floats) -> Scorer:
        standard = standardize_like(reference)
        agreement = _agreement_like(*_standardized_pairs(reference))
        i, j = np.triu_indices(reference.shape[1], 1)

        def score(rows: Floats, first: int) -> Floats:
            z = standard(rows[first:])
            return agreement(z[:, i], z[:, j])

        return score

    def _count_parameters(self, X: Floats) -> int:
        if X.shape[1] < 2:
            raise ValueError(
                "A correlation needs at least 2 columns, but X has 1 feature(s). For "
                "the dependence of one series on its past, use 'autocorrelation'."
            )
        return X.shape[1] * (X.shape[1] - 1) // 2

    def _name_parameters(self, X: Floats, columns: list[str]) -> list[str]:
        return qualified(self.name, [f"{a}, {b}" for a, b in combinations(columns, 2)])


@geometry_of.register(Correlation)
class _CorrelationGeometry(Geometry):
    @cached_property
    def _pairs(self) -> tuple[Floats, Floats]:
        return _standardized_pairs(self.X)

    @cached_property
    def scores(self) -> Floats:
        return np.multiply(*self._pairs)

    def divisor_influence(self, direction: Floats) -> Floats:
        a, b = self._pairs
        return (2 - a**2 - b**2) @ direction**2


class Autocorrelation(BaseFunctional):
    """The autocorrelation of each column at one lag.

    It detects a change in persistence. A shift in the mean raises the
    autocorrelation of any stretch that holds it, so test the mean first.

    Parameters
    ----------
    lag : int, default=1
        The distance in rows.

    Examples
    --------
    >>> import numpy as np
    >>> from skchange_sn.functionals import Autocorrelation
    >>> Autocorrelation().estimate(np.array([[1.0], [-1.0], [1.0], [-1.0]]))
    array([-0.75])
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {"lag": COUNT}
    _traits = Traits(any_normal=True, of_anomalies=True)

    def __init__(self, lag: int = 1) -> None:
        self.lag = lag

    @property
    def min_samples(self) -> int:  # type: ignore[override]
        """Enough rows for two pairs."""
        return self.lag + 2

    @property
    def name(self) -> str:  # type: ignore[override]
        """What summaries call the parameter."""
        return f"lag-{self.lag} autocorrelation"

    def estimate(self, X: Floats) -> Floats:
        """Return the sample autocorrelations, with divisor n."""
        z = standardize(X)
        return np.sum(z[self.lag :] * z[: -self.lag], axis=0) / len(X)

    def scores(self, X: Floats) -> Floats:
        """Return the influence of each lagged pair; the first rows get the mean."""
        z, scores = standardize(X), np.zeros(X.shape)
        scores[self.lag :] = _influence(z[self.lag :], z[: -self.lag], self.estimate(X))
        scores[: self.lag] = scores[self.lag :].mean(axis=0) if len(X) > self.lag else 0
        return scores

    def window_estimates(
        self, X: Floats, n_windows: int, backward: bool = False
    ) -> Floats:
        """Estimate on growing windows, in O(1) each."""
        return autocorrelations(X[::-1] if backward else X, self.lag, n_windows)

    def _tame_scores(self, X: Floats) -> Floats:
        z = standardize(X)
        pairs = _agreement(z[self.lag :], z[: -self.lag])
        return np.pad(pairs, [(self.lag, 0), (0, 0)], mode="median")

    def _scorer(self, reference: Floats) -> Scorer:
        standard, z, lag = standardize_like(reference), standardize(reference), self.lag
        # What the past does not predict gives scores without a memory of their own.
        rho = self.estimate(reference)
        rho = np.clip(rho + (1 + 4 * rho) / len(z), -0.99, 0.99)  # less its bias
        rho *= _imperfect(z[lag:], z[:-lag])
        size = np.sqrt(1 - rho**2)
        agreement = _agreement_like((z[lag:] - rho * z[:-lag]) / size, z[:-lag])

        def score(rows: Floats, first: int) -> Floats:
            # The first rows, which have no past, repeat the first pair.
            later = np.maximum(np.arange(first, len(rows)), lag)
            past = standard(rows[later - lag])
            return agreement((standard(rows[later]) - rho * past) / size, past)

        return score

    def _count_parameters(self, X: Floats) -> int:
        check_enough_rows(X.shape, 2 * self.min_samples, f" for lag {self.lag}")
        return X.shape[1]
