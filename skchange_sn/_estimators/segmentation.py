"""Find several changes."""

import math
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from .._core.aliases import Floats, RandomStateLike
from .._core.constraints import Interval
from .._input.shape import check_enough_rows
from .._input.table import Table
from .._noise.columns import Whitened, or_zeros
from .._results import Diagnosis, SegmentationResult
from .._statistics.segmentation.length import safe_window
from .._statistics.segmentation.search import (
    LargestWindow,
    plug_in_sweep,
    split_recursively,
)
from .._statistics.segmentation.sweep import Sweep, linear_sweep
from ..critical_values import BaseCriticalValues
from ..functionals import BaseFunctional
from ..functionals._base import max_window_rows
from .calibrated import CalibratedOfflineDetector
from .docstrings import fill_docstring

MAX_WORK = 4 * 10**9  # rows times (parameters / window) squared


@fill_docstring
class SelfNormalizedSegmentation(CalibratedOfflineDetector):
    """Find several changes by self-normalization, each with a p-value.

    At each split, nested windows on the two sides are compared and self-normalized.
    The best split is a change if it is significant, and both sides are then searched
    in the same way. On autocorrelated noise `ChangeDetector` finds far more.

    Parameters
    ----------
    $functional
    window : float, default=0.05
        The smallest window as a share of the rows, from 0.01 to 0.5. Changes closer
        than this to each other or to an end are not found. A learned calibration
        lengthens a window on which no p-value would hold.
    $critical_values
    $common

    Attributes
    ----------
    statistic_ : float
        The largest statistic over all splits and windows of the whole series.
    path_ : ndarray of shape (n_samples,)
        The largest at each split: entry k is for a new segment that begins at row k.
    pvalues_ : ndarray of shape (n_changes,)
        A p-value for each change, from the law of that maximum.
    window_size_ : int
        The rows in the smallest window: at least 2, and enough for the functional.
    $test_attributes
    $attributes

    References
    ----------
    Zhao, Jiang and Shao (2022), "Segmenting time series via self-normalisation".

    Examples
    --------
    >>> from skchange_sn import SelfNormalizedSegmentation
    >>> from skchange_sn.datasets import make_ar
    >>> X, _ = make_ar(600, changepoints=[200, 450], shift=[9, -9], random_state=0)
    >>> SelfNormalizedSegmentation().fit(X).changepoints_
    array([200, 450])
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **CalibratedOfflineDetector._parameter_constraints,
        "window": [Interval(Real, 0.01, 0.5, closed="both")],
    }
    _max_parameters = 15
    _result_type = SegmentationResult

    def __init__(
        self,
        *,
        functional: str | BaseFunctional = "mean",
        window: float = 0.05,
        critical_values: str | BaseCriticalValues = "auto",
        nan_policy: str = "raise",
        alpha: float = 0.05,
        random_state: RandomStateLike = None,
        n_jobs: int | None = None,
    ) -> None:
        self.functional = functional
        self.window = window
        self.critical_values = critical_values
        self.nan_policy = nan_policy
        self.alpha = alpha
        self.random_state = random_state
        self.n_jobs = n_jobs

    def _fit(self, table: Table) -> None:
        X = table.values
        self._check_length(X, 1)  # before the scores of a huge series fill the memory
        white = self._whiten(X, self._scores(X))
        scores = or_zeros(white.scores)
        n, p = scores.shape
        self._check_length(X, p)
        h = self.window_size_ = self._choose_window(X, scores, _rows_a_time(table))
        statistic = LargestWindow(n, p, h, float(self.window))
        null = self._calibrate(statistic, scores, self.alpha, X)
        sweep = self._sweep(X, white)
        self.path_ = sweep(0, n)
        self.statistic_ = float(self.path_.max())
        self.location_ = h + int(self.path_[h:].argmax())
        self._decide(null.pvalue(self.statistic_))
        found = split_recursively(
            sweep, self.path_, h, lambda T: null.pvalue(T) <= self.alpha
        )
        self.pvalues_ = null.pvalue(np.array([value for _, value in found]))
        self._segment(table, [change for change, _ in found])

    def _choose_window(self, X: Floats, scores: Floats, count: int) -> int:
        """Return h, and refuse a series that is too short for it."""
        functional, (n, p) = self.functional_, scores.shape
        # The two smallest windows must have p terms between them, or W is singular.
        fewest = 2 * functional.min_samples - 1 + math.ceil(p / 2)
        h = max(math.floor(n * self.window + 1e-9), fewest)
        check_enough_rows(X.shape, 2 * h, f" for two windows of the {functional.name}")
        if not (self.critical_values_._assumption and self.n_scores_):
            return h
        self._check_windows(X)
        return max(h, safe_window(functional, X, scores, count))

    def _check_length(self, X: Floats, p: int) -> None:
        functional, n = self.functional_, len(X)
        limit = int(MAX_WORK * (min(self.window, 0.05) / p) ** 2)
        if not functional.linear:
            if functional._traits.why_incomparable:
                raise ValueError(functional._traits.why_incomparable)
            limit = min(limit // 20, int(max_window_rows(functional) / math.sqrt(p)))
        if n > limit:
            raise ValueError(
                f"X has {n} rows, and the limit for segmenting the {functional.name} "
                f"with window={self.window:g} is {limit}. Use ChangeDetector, which "
                "takes any length. Aggregate the rows, or use a mean such as "
                "Transformed(np.square), to keep this method."
            )

    def _sweep(self, X: Floats, white: Whitened) -> Sweep:
        functional, h = self.functional_, self.window_size_
        if functional.linear or not self.n_scores_:
            return partial(linear_sweep, or_zeros(white.scores), h)
        return plug_in_sweep(functional, X, white, h)

    def _window_needed(self) -> int:
        """Return the fewest rows in a window for which the calibration holds."""
        functional, p = self.functional_, self.n_scores_
        if functional.linear:
            return 5 * p if self.critical_values_._at_limit else 0
        # No strategy reproduces the errors of plug-in estimates on a few rows.
        if not p or self.critical_values_._assumption:
            return 0
        return max(
            functional._window_rows(p), 10 * functional.min_samples + 5 * (p - 1)
        )

    def _result(self) -> SegmentationResult:
        return SegmentationResult(
            **vars(super()._result()),
            pvalues=self.pvalues_,
            window_size=self.window_size_,
        )

    def _window(self) -> int:
        return self.window_size_

    def _diagnosis(self) -> Diagnosis:
        needed = self._window_needed()
        short = needed > self.window_size_
        return replace(super()._diagnosis(), window_needed=needed * short)

    def _warning_signs(self) -> list[str]:
        short = self._window_needed() > self.window_size_
        return super()._warning_signs() + (["too short a window"] if short else [])


def _rows_a_time(table: Table) -> int:
    """Count the usual repeats among the rows that are searched."""
    repeats = None if table.repeats else table.pooled().repeats
    return repeats.usual if repeats else 1
