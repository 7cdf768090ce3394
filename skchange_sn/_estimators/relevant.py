"""The test for a change that is large enough to matter, and its power."""

import math
from numbers import Real
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from sklearn.utils.validation import check_is_fitted

from .._core.aliases import Floats, Integers, RandomStateLike
from .._core.constraints import PROBABILITY, Interval, StrOptions, validate_params
from .._input.table import Table, bare
from .._noise.centring import residuals
from .._noise.columns import or_zeros, whiten
from .._results import RelevantDiagnosis, RelevantResult
from .._statistics import relevant
from .._statistics.classical import Classical
from .._statistics.relevant import variance_weights
from ..critical_values import BaseCriticalValues
from ..critical_values._tables import kiefer
from ..functionals import BaseFunctional
from ..functionals._base import estimate_of
from ..functionals._geometry import Geometry, geometry_of
from .calibrated import CalibratedOfflineDetector
from .docstrings import fill_docstring
from .self_normalized import SelfNormalizedCUSUM

_POSITIVE = [Interval(Real, 0, None, closed="neither")]


@fill_docstring
class RelevantChangeTest(CalibratedOfflineDetector):
    """Test whether a parameter changed by more than `delta`.

    With enough data every test finds some change. This one asks whether the change
    matters, and bounds its size.

    Parameters
    ----------
    delta : float, default=0.0
        The size of a change that matters, in the parameter's own units: the
        Euclidean distance between its values before and after.
    $functional
    alternative : {"greater", "less"}, default="greater"
        What a rejection shows: that the change is greater than `delta`, or less.
        With ``"less"``, `changepoints_` is always empty.
    method : {"normal", "self-normalized"}, default="normal"
        ``"normal"`` estimates the long-run variance on each side.
        ``"self-normalized"`` needs no bandwidth, but a positive `delta`.
    $critical_values
    $common

    Attributes
    ----------
    statistic_ : float
        The estimated squared size of the change. `critical_value_` is on this scale,
        and can be infinite if the rows show no significant change at all.
    standard_error_ : float
        Its standard error, or the normalizer that stands in for one.
    distance_ : float
        The estimated size of the change.
    lower_bound_, upper_bound_ : float
        One-sided confidence bounds for the size, at level `alpha`. The lower one is
        the largest `delta` that is rejected under ``"greater"``.
    path_ : ndarray of shape (n_samples,)
        The norm of the cumulative sum at each split, divided by n.
    $test_attributes
    $attributes

    See Also
    --------
    relevant_change_power : How many rows the test needs.

    References
    ----------
    Dette and Wied, "Detecting relevant changes in time series models".

    Dette, Kokot and Volgushev (2020), "Testing relevant hypotheses in functional time
    series via self-normalization".

    Examples
    --------
    >>> from skchange_sn import RelevantChangeTest
    >>> from skchange_sn.datasets import load_nile
    >>> test = RelevantChangeTest(delta=100).fit(load_nile())
    >>> test.reject_, round(test.lower_bound_)
    (True, 150)
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **CalibratedOfflineDetector._parameter_constraints,
        "delta": [Interval(Real, 0, None, closed="left")],
        "alternative": [StrOptions({"greater", "less"})],
        "method": [StrOptions({"normal", "self-normalized"})],
    }
    _max_parameters = 100
    _result_type = RelevantResult

    def __init__(
        self,
        *,
        delta: float = 0.0,
        functional: str | BaseFunctional = "mean",
        alternative: str = "greater",
        method: str = "normal",
        critical_values: str | BaseCriticalValues = "auto",
        nan_policy: str = "raise",
        alpha: float = 0.05,
        random_state: RandomStateLike = None,
        n_jobs: int | None = None,
    ) -> None:
        self.delta = delta
        self.functional = functional
        self.alternative = alternative
        self.method = method
        self.critical_values = critical_values
        self.nan_policy = nan_policy
        self.alpha = alpha
        self.random_state = random_state
        self.n_jobs = n_jobs

    def pvalue_at(self, deltas: ArrayLike) -> Floats:
        """Return the p-value for other values of `delta`, without fitting again.

        Parameters
        ----------
        deltas : float or array-like
            Sizes of change, in the parameter's units.

        Returns
        -------
        ndarray
            The p-values, in the shape of `deltas`.
        """
        check_is_fitted(self)
        sizes = np.asarray(deltas, dtype=np.float64)
        if not np.all(sizes >= 0):
            raise ValueError(f"deltas are distances, so at least 0; got {deltas!r}.")
        pvalues = self.null_distribution_.pvalue(self._pivot(sizes))
        return np.maximum(pvalues, self._floor if self._sign > 0 else 0.0)

    @validate_params({"confidence": PROBABILITY}, prefer_skip_nested_validation=True)
    def distance_interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Return a two-sided confidence interval for the size of the change.

        Parameters
        ----------
        confidence : float, default=0.95
            The probability that it covers the true size.

        Returns
        -------
        low, high : float
            The ends, in the parameter's units.
        """
        check_is_fitted(self)
        return self._bounds((1 - confidence) / 2)

    def _fit(self, table: Table) -> None:
        X = table.values
        self._check_hypothesis()
        self._check_size(X)
        geometry = geometry_of(self.functional_, X)
        white = self._whiten(X, geometry.scores)
        if self.critical_values_._assumption and not self.functional_.linear:
            influence = whiten(self._scores(X), X).scores
            geometry = geometry.by_sides(or_zeros(influence))
        pivot, noise = self._measure(geometry, white.columns)
        self._calibrate(pivot, noise, self.alpha, None)
        self._floor = self._pvalue_of_any_change(X, white.scores)
        self._sign = 1 if self.alternative == "greater" else -1
        self._decide(float(self.pvalue_at(self.delta)))
        self.critical_value_ = self._critical_square()
        self.lower_bound_, self.upper_bound_ = self._bounds(self.alpha)
        self._segment(
            table, [self.location_] if self.reject_ and self._sign > 0 else []
        )

    def _check_hypothesis(self) -> None:
        if self.functional_._traits.why_incomparable:
            raise ValueError(self.functional_._traits.why_incomparable)
        if self.delta == 0 and self.alternative == "less":
            raise ValueError("No change is less than delta=0. Give a positive delta.")
        if self.delta == 0 and self.method == "self-normalized":
            raise ValueError(
                "method='self-normalized' does not hold its level at delta=0. Give a "
                "positive delta, or test for any change with ChangeDetector."
            )

    def _measure(
        self, geometry: Geometry, columns: Integers
    ) -> tuple[relevant.Pivot, Floats]:
        """Find the split, the size and its error; return the pivot and its noise."""
        X, walk = geometry.X, geometry.walk(columns)
        n, norms = len(X), walk.norms()
        split = self.location_ = geometry.split or 1 + int(norms[1:].argmax())
        size, projected, divisor_influence = walk.contrast(split)
        noise = residuals(projected, [split])
        pivot: relevant.Pivot
        if self.method == "normal":
            self._square = relevant.squared_distance(norms, split)
            if self.critical_values_._assumption:  # whose replicates have every row
                noise, split = relevant.shortened(noise, split)
            pivot = relevant.NormalPivot(len(noise), 1, split)
            tau = relevant.tau(noise, split, size, divisor_influence)
            self._error = tau / len(noise) ** 0.5
        else:
            pivot = relevant.SelfNormalizedPivot(n, 1, split)
            fewest = self.functional_.min_samples
            parts = (relevant.part_sizes(rows, fewest) for rows in (split, n - split))
            distances = [
                geometry.distance(X[:a], X[split : split + b], columns) / walk.unit
                for a, b in zip(*parts, strict=True)
            ]
            self._square = distances[-1] ** 2
            self._error = float(relevant.normalizer(np.square(distances)))
        self._unit, self.path_ = walk.unit, walk.unit * norms
        self.distance_ = self._unit * math.sqrt(self._square)
        self.statistic_ = self.distance_ * self.distance_
        self.standard_error_ = self._unit * (self._unit * self._error)
        return pivot, noise[:, None]

    def _pvalue_of_any_change(self, X: Floats, white: Floats) -> float:
        """Return a floor for the p-value, where noise alone could pass for a change.

        Each parameter's noise adds to the squared size. That bias would reject a small
        delta too often on a series without any change: from three parameters on, from
        two if the noise is persistent, and from one under self-normalization.
        """
        n, p = white.shape
        count = self.functional_._count_parameters(X)
        learned = self.critical_values_._assumption
        fewest = 1 if self.method == "self-normalized" else 2
        if learned and fewest <= count <= SelfNormalizedCUSUM._max_parameters:
            test = SelfNormalizedCUSUM(
                functional=self.functional_, critical_values=learned, n_jobs=self.n_jobs
            )
            if test.fit(bare(X)).n_scores_ >= fewest:
                return test.pvalue_
        if p < 3:
            return 0.0
        statistic = Classical(n, p, "bartlett", "andrews")(white[None])
        return float(kiefer(p).pvalue(statistic)[0])

    def _critical_square(self) -> float:
        """Return the value of `statistic_` beyond which the test rejects."""
        if self._sign > 0 and self._floor > self.alpha:
            return math.inf  # noise alone explains the rows, whatever the estimate
        quantile = self.null_distribution_.critical_value(self.alpha)
        margin = quantile * self.standard_error_ if self.standard_error_ else 0.0
        return float(self.delta) * self.delta + self._sign * margin

    def _pivot(self, deltas: Any) -> Floats:
        """Standardise the statistic, so that large values favour the alternative."""
        with np.errstate(over="ignore"):
            excess = self._sign * (self._square - np.square(deltas / self._unit))
        if self._error == 0:  # without noise the size is known
            return np.where(excess > 0, np.inf, -np.inf)
        return excess / self._error

    def _bounds(self, alpha: float) -> tuple[float, float]:
        quantile = self.null_distribution_.critical_value(alpha)
        margin = quantile * self._error if self._error else 0.0
        low = max(self._square - margin, 0.0) if self._floor <= alpha else 0.0
        high = max(self._square + margin, 0.0)
        return self._unit * math.sqrt(low), self._unit * math.sqrt(high)

    def _result(self) -> RelevantResult:
        return RelevantResult(
            **vars(super()._result()),
            method=self.method,
            delta=self.delta,
            greater=self._sign > 0,
            pivot=float(self._pivot(self.delta)),
            distance=self.distance_,
            distance_interval=self.distance_interval(),
            lower_bound=self.lower_bound_,
            upper_bound=self.upper_bound_,
        )

    def _covered(self) -> set[str]:
        return super()._covered() | {"changing variance"}  # each side has its own

    def _diagnosis(self) -> RelevantDiagnosis:
        table, functional = self._observed()[0], self.functional_
        X, split = table.values, int(table.ranks(self.location_))
        sides, estimates = (X[:split], X[split:]), self.segment_estimates_
        if not len(self.changepoints_):  # then the fit has estimated only the whole
            estimates = np.array([estimate_of(functional, x) for x in sides])
        return RelevantDiagnosis(
            **vars(self._diagnose(table, [split])),
            side_estimates=estimates,
            side_distance=geometry_of(functional, X).distance(*sides),
        )


@validate_params(
    {
        "delta": [Interval(Real, 0, None, closed="left")],
        "split": PROBABILITY,
        "variance": _POSITIVE,
        "variance_after": [*_POSITIVE, None],
        "alpha": PROBABILITY,
    },
    prefer_skip_nested_validation=True,
)
def relevant_change_power(
    n_samples: ArrayLike,
    change: ArrayLike,
    *,
    delta: float,
    split: float = 0.5,
    variance: float = 1.0,
    variance_after: float | None = None,
    alpha: float = 0.05,
) -> Floats:
    """Approximate the power of `RelevantChangeTest`, by Dette and Wied's (6.1).

    Parameters
    ----------
    n_samples : int or array-like
        The length of the series.
    change : float or array-like
        The true size of the change; it is broadcast against `n_samples`.
    delta : float
        The size that the test is to prove exceeded.
    split : float, default=0.5
        The share of the rows before the change.
    variance : float, default=1.0
        The long-run variance of the scores, along the change. For the mean of
        independent noise it is the noise's variance.
    variance_after : float or None, default=None
        The same after the change, if it differs.
    alpha : float, default=0.05
        The level.

    Returns
    -------
    float or ndarray
        The probability of a rejection with ``method="normal"``.

    Examples
    --------
    >>> from skchange_sn import relevant_change_power
    >>> relevant_change_power([200, 500, 1000], 1.0, delta=0.8).round(2)
    array([0.31, 0.58, 0.83])
    """
    n, size = np.asarray(n_samples, dtype=np.float64), np.abs(change)
    if not (np.all(n > 0) and np.isfinite(size).all()):
        raise ValueError("n_samples must be positive and change finite.")
    variances = variance, variance if variance_after is None else variance_after
    tau = size * np.sqrt(np.dot(variance_weights(split), variances))
    with np.errstate(divide="ignore", invalid="ignore"):
        shift = np.where(size > 0, np.sqrt(n) * (size**2 - delta**2) / tau, -np.inf)
    return special.ndtr(shift + special.ndtri(alpha))
