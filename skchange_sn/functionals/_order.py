"""Functionals of the order of the values, which resist outliers."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
from scipy import special, stats

from .._core.aliases import Floats, Scorer
from .._core.constraints import PROBABILITY
from ._base import BaseFunctional, Traits, qualified
from ._windows import quantiles

_FAR_OUT = 1e3  # so large a score that a monitor takes a single one for a spike


class Quantile(BaseFunctional):
    """One or more quantiles of each column.

    It detects a shift in the median or in a tail, whatever the outliers. A change
    of spread moves every quantile but the centre. Extreme quantiles need many rows,
    and heavily tied values make the estimates jump.

    Parameters
    ----------
    q : float or sequence of float, default=0.5
        Probabilities, strictly between 0 and 1.

    Notes
    -----
    The scores are scaled to the quantile's units by the spacing of nearby order
    statistics, with Bofinger's bandwidth. That scale cancels in every
    self-normalized statistic, so those do not depend on a density estimate.

    Examples
    --------
    >>> import numpy as np
    >>> from skchange_sn.functionals import Quantile
    >>> Quantile([0.5, 0.9]).estimate(np.arange(1.0, 11.0)[:, None])
    array([5., 9.])
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        "q": [*PROBABILITY, "array-like"]
    }

    def __init__(self, q: float | Sequence[float] = 0.5) -> None:
        self.q = q

    @property
    def name(self) -> str:  # type: ignore[override]
        """What summaries call the parameter."""
        if len(self._levels) > 1:
            return "set of quantiles"
        return "median" if self._levels[0] == 0.5 else f"{self._levels[0]:g} quantile"

    @property
    def _traits(self) -> Traits:
        follows = tuple("level" if q == 0.5 else "both" for q in self._levels)
        return Traits(is_level=True, order_only=True, follows=follows, any_normal=True)

    @property
    def _levels(self) -> Floats:
        return np.asarray(self.q, dtype=np.float64).ravel()

    def estimate(self, X: Floats) -> Floats:
        """Invert the empirical distribution function; all columns for each q."""
        return _quantiles(np.sort(X, axis=0), self._levels).ravel()

    def scores(self, X: Floats) -> Floats:
        """Return on which side of each quantile each value lies, in its units."""
        ordered, levels = np.sort(X, axis=0), self._levels
        z = special.ndtri(levels)
        density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        width = (4.5 * density**4 / (2 * z**2 + 1) ** 2 / len(X)) ** 0.2
        low, high = np.maximum(levels - width, 0), np.minimum(levels + width, 1)
        spacing = _quantiles(ordered, high) - _quantiles(ordered, low)
        sparsity = spacing / (high - low)[:, None]
        sparsity = np.where(sparsity > 0, sparsity, ordered[-1] - ordered[0])
        # A tie with the quantile counts half, so a step between two values shows.
        sides = np.sign(X[:, None, :] - _quantiles(ordered, levels))
        return (sides * sparsity / 2).reshape(len(X), -1)

    def window_estimates(
        self, X: Floats, n_windows: int, backward: bool = False
    ) -> Floats:
        """Estimate on growing windows, in O(1) each after one sort."""
        return quantiles(X[::-1] if backward else X, self._levels, n_windows)

    def _scorer(self, reference: Floats) -> Scorer:
        held = _quantiles(np.sort(reference, axis=0), self._levels)
        beyond = _beyond(reference)

        def score(rows: Floats, first: int) -> Floats:
            sides = np.sign(rows[first:, None] - held) + beyond(rows[first:])[:, None]
            return sides.reshape(-1, held.size)

        return score

    def _window_rows(self, n_scores: int) -> int:
        """Expect three rows beyond the most extreme quantile."""
        share = min(self._levels.min(), 1 - self._levels.max())
        return max(round(3 / share), 5 + 5 * n_scores)

    def _why_windows_mislead(self, X: Floats) -> str:
        equal = X[:, None, :] == _quantiles(np.sort(X, axis=0), self._levels)
        # Rows that only ever move from one long run to the next have no noise.
        runs = np.sum(equal[1:] > equal[:-1], axis=0) + equal[0]
        spread = np.sqrt(len(X) * self._levels * (1 - self._levels))[:, None]
        many = equal.sum(axis=0) > np.maximum(1.5 * spread, 3)
        if not np.any(many & (runs > 2)):
            return ""
        return (
            "many values are tied, so a window's quantile jumps between them and the "
            "calibration does not hold. Test the mean instead, or the share of values "
            "below a limit, with Transformed."
        )

    def _check_params(self) -> None:
        super()._check_params()
        if not (self._levels.size and np.all((self._levels > 0) & (self._levels < 1))):
            raise ValueError(
                f"q must hold probabilities strictly between 0 and 1; got {self.q!r}."
            )

    def _count_parameters(self, X: Floats) -> int:
        return X.shape[1] * len(self._levels)

    def _name_parameters(self, X: Floats, columns: list[str]) -> list[str]:
        return qualified(self.name, self._details(columns))

    def _details(self, columns: list[str]) -> list[str]:
        if len(self._levels) == 1:
            return columns
        return [f"{column} at {q:g}" for q in self._levels for column in columns]


def _quantiles(ordered: Floats, levels: Floats) -> Floats:
    return ordered[np.maximum(np.ceil(len(ordered) * levels).astype(np.intp) - 1, 0)]


def _beyond(reference: Floats) -> Callable[[Floats], Floats]:
    """Score the rows that lie outside twice the reference's range, and others 0.

    Their order alone makes the largest jump no plainer than a small one.
    """
    low, high = reference.min(axis=0), reference.max(axis=0)
    width = np.where(high > low, high - low, np.inf)

    def measure(rows: Floats) -> Floats:
        with np.errstate(over="ignore"):
            shares = np.clip((rows - (low / 2 + high / 2)) / width, -1e99, 1e99)
        return np.where(np.abs(shares) > 1, _FAR_OUT * shares, 0.0)

    return measure


class Rank(BaseFunctional):
    """The ranks of each column, ties averaged: the Wilcoxon test.

    It detects a shift in location, and is nearly as powerful as `Mean` on normal
    noise and far more so with outliers. A change in the spread of a skewed
    distribution also moves the ranks. Segments are described by their medians,
    whereas `window_estimates` gives mean ranks.

    Examples
    --------
    >>> import numpy as np
    >>> from skchange_sn.functionals import Rank
    >>> Rank().scores(np.array([[1e9], [2.0], [2.0], [0.0]])).ravel()
    array([1.   , 0.625, 0.625, 0.25 ])
    """

    linear = True
    name = "location"
    _traits = Traits(
        is_level=True,
        order_only=True,
        follows=("level",),
        why_incomparable="Ranks have no units, and a row's rank changes with every "
        "other row. Use functional='median' for a shift in location that resists "
        "outliers.",
    )

    def estimate(self, X: Floats) -> Floats:
        """Return the column medians."""
        return np.median(X, axis=0)

    def scores(self, X: Floats) -> Floats:
        """Return the ranks, divided by n."""
        return stats.rankdata(X, axis=0) / len(X)

    def _count_parameters(self, X: Floats) -> int:
        return X.shape[1]

    def _scorer(self, reference: Floats) -> Scorer:
        ordered, beyond = np.sort(reference, axis=0).T, _beyond(reference)

        def score(rows: Floats, first: int) -> Floats:
            ranks = [
                np.searchsorted(known, x) + np.searchsorted(known, x, "right")
                for known, x in zip(ordered, rows[first:].T, strict=True)
            ]
            return np.column_stack(ranks) / len(reference) + beyond(rows[first:])

        return score
