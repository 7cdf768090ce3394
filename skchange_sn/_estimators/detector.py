"""Find any number of changes, and tell them from the noise."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, ClassVar

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._core.aliases import Flags, Floats, Integers, RandomStateLike
from .._core.constraints import (
    COUNT,
    PROBABILITY,
    Interval,
    StrOptions,
    validate_params,
)
from .._input.labels import labels_at
from .._input.shape import check_enough_rows
from .._input.table import Table
from .._noise.family import ASSUMPTIONS
from .._noise.sketch import Sketch
from .._results import DetectorDiagnosis, DetectorResult, Sightings
from .._statistics.background.request import (
    CONSTRAINTS,
    is_auto,
    public_periods,
    wanted_for,
)
from .._statistics.evidence.detection import Change
from .._statistics.evidence.selection import large_enough, moves_of
from .._statistics.location import interval_of
from ..functionals import BaseFunctional
from ..functionals._base import is_marginal
from .adjustment import Adjustment, as_searched, find_adjusted, standstills_of
from .calls import call_of
from .docstrings import fill_docstring
from .estimates import Estimates
from .finder import Finder, Findings
from .lookout import look_for_patterns
from .marginal_finder import MarginalFinder
from .offline import BaseOfflineDetector
from .rivals import bends_explain, close_rival
from .slope_finder import SlopeFinder

_SIZES = {"both": np.abs, "increase": np.positive, "decrease": np.negative}


@fill_docstring
class ChangeDetector(BaseOfflineDetector):
    """Find any number of changes, each with a p-value that allows for the noise.

    It learns the noise together with the changes: its memory, its spread over time,
    its spikes and its tails. There is no penalty or window to choose.

    Parameters
    ----------
    $functional
    noise : {"any", "short-memory", "independent"}, default="any"
        What the p-values allow for. ``"any"`` includes long memory and a random walk.
        The less they allow for, the smaller the changes that are found.
    season : "auto", None, float or list of float, default="auto"
        The periods of a pattern that repeats and is no change, in rows. ``"auto"``
        tries the day, the week and the year of a time index, and keeps those that the
        evidence supports. The phase follows the labels.
    trend : "auto" or bool, default="auto"
        Whether the rows have a steady slope that is no change. To find changes of
        slope, use ``functional="trend"``.
    min_segment : int or "auto", default="auto"
        The fewest rows between two changes, or from an end. ``"auto"`` is 4 for a
        level, 5 for a variance, and about 20 for the relation of two columns.
    min_change : float, default=0.0
        Report only changes at least this large, in the parameter's units. Segments
        are merged across smaller ones.
    direction : {"both", "increase", "decrease"}, default="both"
        Report only changes this way. With several parameters, one that moved must
        meet both this and `min_change`.
    n_changes : int or None, default=None
        Take the best so many changes, significant or not, before those two filters.
    nan_policy : {"omit", "raise"}, default="omit"
        Whether a row with a missing value is skipped, or is an error. Positions always
        refer to the rows given.
    alpha : float, default=0.05
        The level: the probability of a false alarm.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the replicates of the noise. None is a fixed seed, so that every fit
        gives the same result.
    n_jobs : int or None, default=None
        The number of joblib workers for the replicates. It never changes the result.
    verbose : int, default=0
        If positive, show a progress bar.

    Attributes
    ----------
    changes_ : dict
        A table for `pandas.DataFrame` with a row for each change: its ``position`` and
        ``time``, the times ``first`` and ``last`` of its 95 % interval, the parameter
        ``before`` and ``after``, and its ``pvalue``. A change of slope also has a
        ``jump``.
    season_ : list of float
        The periods that were fitted, in steps of the index; empty without a season.
    trend_ : ndarray of shape (n_features,)
        Each column's steady slope, or 0. The estimates are those of the rows without
        season and trend, at the middle of the series.
    time_unit_ : str
        What slopes are per: the step of a time index, such as ``"month"``, a unit of a
        numeric one, or ``"row"``.
    pvalues_ : ndarray of shape (n_changes,)
        A p-value for each change. They allow for the search over all rows.
    moved_ : ndarray of bool of shape (n_changes, n_parameters)
        The parameters that moved at each change.
    noise_ : dict
        A table with a row for each independent score: the most probable ``kind`` of
        noise and its ``probability``, the ``autocorrelation`` at lag 1, the ``hurst``
        exponent of long memory, the ``spread_ratio`` over time, and ``n_spikes``.
    statistic_ : float
        The evidence for a change: twice the log of a Bayes factor, less its price.
    path_ : ndarray of shape (n_samples,)
        What is left of a change's statistic if it is moved to each row.
    min_segment_ : int
        The fewest rows in a segment.
    $test_attributes
    $null_attributes

    See Also
    --------
    SelfNormalizedCUSUM : A test for one change.

    Examples
    --------
    >>> from skchange_sn import ChangeDetector
    >>> from skchange_sn.datasets import load_nile
    >>> detector = ChangeDetector().fit(load_nile())
    >>> detector.change_times_
    array([1899])
    >>> detector.changes_["before"].round(), detector.changes_["after"].round()
    (array([1098.]), array([850.]))
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **BaseOfflineDetector._parameter_constraints,
        "noise": [StrOptions(set(ASSUMPTIONS))],
        **CONSTRAINTS,
        "min_segment": [*COUNT, StrOptions({"auto"})],
        "min_change": [Interval(Real, 0, None, closed="left")],
        "direction": [StrOptions(set(_SIZES))],
        "n_changes": [*COUNT, None],
        "verbose": ["verbose"],
    }
    _max_parameters = 100
    _searches = True
    _result_type = DetectorResult
    _adjustment: dict[str, Any] | None

    def __init__(
        self,
        *,
        functional: str | BaseFunctional = "mean",
        noise: str = "any",
        season: str | float | Sequence[float] | None = "auto",
        trend: str | bool = "auto",
        min_segment: int | str = "auto",
        min_change: float = 0.0,
        direction: str = "both",
        n_changes: int | None = None,
        nan_policy: str = "omit",
        alpha: float = 0.05,
        random_state: RandomStateLike = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.functional = functional
        self.noise = noise
        self.season = season
        self.trend = trend
        self.min_segment = min_segment
        self.min_change = min_change
        self.direction = direction
        self.n_changes = n_changes
        self.nan_policy = nan_policy
        self.alpha = alpha
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    @property
    def changes_(self) -> dict[str, Any]:
        """The changes, as a table for `pandas.DataFrame`."""
        first, last = self.changepoint_interval().T
        before, after, jumps = (
            levels[:, 0].copy() if levels.shape[1] == 1 else list(levels.copy())
            for levels in (*self._sides(), self._jumps)
        )
        return {
            "position": self.changepoints_.copy(),
            "time": self.change_times_.copy(),
            "first": labels_at(self.index_, first),
            "last": labels_at(self.index_, last),
            "before": before,
            "after": after,
            **({"jump": jumps} if self.functional_._traits.is_slope else {}),
            "pvalue": self.pvalues_.copy(),
        }

    @validate_params({"confidence": PROBABILITY}, prefer_skip_nested_validation=True)
    def changepoint_interval(self, confidence: float = 0.95) -> Integers:
        """Return a confidence interval for the position of each change.

        It spans the rows to which the change can be moved, under the fitted noise,
        without a significant loss of evidence.

        Parameters
        ----------
        confidence : float, default=0.95
            The probability that an interval covers the true position.

        Returns
        -------
        ndarray of shape (n_changes, 2)
            The first and the last plausible position, for each of `changepoints_`.
        """
        check_is_fitted(self)
        intervals = [interval_of(*place, confidence) for place in self._places]
        return self._observed()[0].spans(np.array(intervals, np.intp).reshape(-1, 2))

    def _fit(self, table: Table) -> None:
        X = table.values
        self._check_size(X)
        self.min_segment_ = self._choose_min_segment(X)
        wanted = wanted_for(table, self.season, self.trend)
        adjustment, found = find_adjusted(
            self._finder(X), X, wanted, self.alpha, self.n_changes
        )
        self._record_search(found, adjustment)
        estimates = Estimates(self.functional_, X, adjustment)
        estimates.calm(found.changes)
        changes = self._select(estimates, found.changes)
        statistics = np.array([change.statistic for change in changes])
        self.pvalues_ = found.law.pvalue(statistics)
        # A change that the filters leave out must not decide the verdict.
        unreported = found.candidate.row not in [change.row for change in changes]
        if found.changes and unreported:
            self.statistic_ = float(statistics.max(initial=0.0))
            if changes:
                self.location_ = changes[statistics.argmax()].row
        self._decide(found.law.pvalue(self.statistic_))
        rows = [change.row for change in changes]
        self._segment(table, rows, estimates.between(rows))

    def _choose_min_segment(self, X: Floats) -> int:
        functional, n = self.functional_, len(X)
        if isinstance(self.min_segment, str):
            needed, width = functional.min_samples, X.shape[1]
            fewest = 3 + needed
            # Relations between columns are erratic on a few rows.
            several = needed > 2 or functional._count_parameters(X) > width
            if several and not functional._traits.follows:
                fewest = max(min(needed + 7 + 5 * width, n // 5), needed + width)
            fewest = max(min(fewest, n // 2), needed)
        elif (fewest := int(self.min_segment)) < functional.min_samples:
            raise ValueError(
                f"min_segment={fewest} is too short to estimate the {functional.name}. "
                f"Use at least {functional.min_samples}."
            )
        count = self.n_changes or 1
        purpose = f" for {count + 1} segments of {fewest} rows (min_segment)"
        check_enough_rows(X.shape, (count + 1) * fewest, purpose)
        return fewest

    def _finder(self, X: Floats) -> Finder:
        traits = self.functional_._traits
        hides = traits.order_only or len(traits.follows) > 1
        marginal = hides and is_marginal(self.functional_, X)
        kind = (
            SlopeFinder if traits.is_slope else MarginalFinder if marginal else Finder
        )
        return kind(
            self.functional_,
            self.noise,
            traits.changes_spread,
            self.min_segment_,
            self._runner(),
        )

    def _record_search(self, found: Findings, adjustment: Adjustment) -> None:
        self._adjustment, self._trend_lead = adjustment.to_plain(), found.trend_lead
        self.season_ = public_periods(adjustment.periods)
        self.trend_ = adjustment.level.slopes.copy()
        self.time_unit_ = adjustment.clock.calendar.unit
        self.null_distribution_ = found.law
        self.critical_value_ = found.law.critical_value(self.alpha)
        self.location_, self.statistic_ = found.candidate[:2]
        self._candidate_moved = np.flatnonzero(found.candidate.moved)
        self.path_, self._kept = found.path, found.kept
        self.n_scores_ = len(found.kept)
        self.noise_ = {
            name: np.array([getattr(sketch, name) for sketch in found.noise])
            for name in Sketch._fields
        }

    def _select(self, estimates: Estimates, changes: list[Change]) -> list[Change]:
        """Apply the filters, and record the levels on either side of what is left."""
        self._n_found = len(changes)
        changes, self._levels = large_enough(
            changes, len(estimates.rows), estimates.on, self.min_change
        )
        self._boundaries = np.array([change.row for change in changes], dtype=np.intp)
        if self.direction != "both":
            wanted = self._wanted(moves_of(changes, self._levels))
            changes = [changes[i] for i in np.flatnonzero(wanted)]
        self._gradual = np.array([change.gradual for change in changes], dtype=bool)
        self._offsets = estimates.offsets([change.row for change in changes])
        moved = np.array([change.moved for change in changes], dtype=bool)
        self.moved_ = moved.reshape(len(changes), self._levels.shape[1])
        self._jumps = np.zeros(self.moved_.shape)
        if changes and self.functional_._traits.is_slope:
            self._jumps[:] = [change.jumps for change in changes]
        self._places = [(change.start, change.shortfall) for change in changes]
        return changes

    def _wanted(self, steps: Floats) -> Flags:
        """Flag the rows of steps in which a parameter passes both filters."""
        sizes = _SIZES[self.direction](steps).max(axis=1, initial=0.0)
        return (sizes > 0) & (sizes >= self.min_change * (1 - 1e-12))

    def _sides(self) -> tuple[Floats, Floats]:
        """Return the levels around each change, up to changes in any direction."""
        table, rows = self._observed()
        at = np.searchsorted(self._boundaries, rows)
        before, after = (self._levels[at + side] + self._offsets for side in (0, 1))
        if self.trend_.any() and self.functional_._traits.is_level:
            X, edges = table.values, np.r_[0, self._boundaries, len(table.values)]
            for column, start, stop in standstills_of(self._adjustment):
                still = (start <= edges[:-1]) & (edges[1:] <= stop)
                own = slice(column, None, X.shape[1])
                before[still[at], own] = after[still[at + 1], own] = X[start, column]
        return before, after

    def _estimates(self) -> Estimates:
        table = self._observed()[0]
        adjustment = Adjustment.from_plain(self._adjustment, table)
        return Estimates(self.functional_, table.values, adjustment)

    @property
    def _has_doubts(self) -> bool:
        return not self.trend

    def _migrate(self, version: int) -> None:
        super()._migrate(version)
        if version < 5 and (adjustment := vars(self).get("_adjustment")):
            adjustment["standstills"] = []
        if version >= 3:
            return
        self._add_parameters(season=None, trend=False)
        if "_levels" in vars(self):
            self.season_, self.trend_ = [], np.zeros(self.n_features_in_)
            self.time_unit_, self._adjustment, self._trend_lead = "row", None, np.inf
            self._jumps, self._offsets = np.zeros((2, *self.moved_.shape))
            self._gradual = np.zeros(len(self.moved_), bool)

    def _calibration(self) -> str:
        return "replicates of the fitted noise"

    def _result(self) -> DetectorResult:
        (before, after), estimates = self._sides(), self._estimates()
        result, calendar = super()._result(), estimates.adjustment.clock.calendar
        names = {period: name for name, period in calendar.cycles.items()}
        return DetectorResult(
            **vars(result),
            pvalues=self.pvalues_,
            before=before,
            after=after,
            jumps=self._jumps,
            gradual=self._gradual,
            moved=self.moved_,
            boundaries=result.table.positions(self._boundaries),
            levels=self._levels,
            is_slope=self.functional_._traits.is_slope,
            seasons=estimates.seasons(names),
            slopes=self.trend_,
            unit=self.time_unit_,
            curves=estimates.curves(self._boundaries.tolist(), self._levels),
            n_small=self._n_found - len(self._boundaries),
            min_change=self.min_change,
            direction=self.direction,
            calmed=estimates.were_calmed(self._boundaries.tolist(), self._levels),
            assumption=self.noise,
            noise=[Sketch(*row) for row in zip(*self.noise_.values(), strict=True)],
        )

    def _diagnosis(self) -> DetectorDiagnosis:
        (table, _), estimates = self._observed(), self._estimates()
        at, adjustment = int(table.ranks(self.location_)), estimates.adjustment
        finder = self._finder(estimates.rows)
        finder = replace(finder, runner=replace(finder.runner, verbose=0))
        finder, X = as_searched(finder, table.values, adjustment, self.trend)
        sides = estimates.between([at])
        rival = close_rival(
            finder, X, self._trend_lead, self.reject_, self.critical_value_
        )
        wanders = np.any(self.noise_["autocorrelation"] > 0.5) or self._n_found > 2
        wanders = wanders or (self.reject_ and self.trend_.any())
        if wanders and bends_explain(finder, X, self.alpha, self.reject_):
            rival = "bends"
        diagnosis = DetectorDiagnosis(
            self._kept,
            call_of(self),
            self._patterns_left(table, estimates.rows),
            side_estimates=sides + estimates.offsets([at]),
            candidate_moved=self._candidate_moved,
            rival=rival,
        )
        step = np.diff(sides, axis=0)[0, self._candidate_moved]
        settled = self.reject_ or self._n_found or diagnosis.rival
        if settled or not self._wanted(step[None])[0]:
            return diagnosis
        narrower = ASSUMPTIONS[ASSUMPTIONS.index(self.noise) + 1 :]
        verdicts = {name: finder.assuming(name, X, self.alpha) for name in narrower}
        return replace(diagnosis, verdicts=verdicts)

    def _patterns_left(self, table: Table, rows: Floats) -> Sightings:
        """Look for a season or a trend that was not fitted."""
        if self.season_ and is_auto(self.season):
            return Sightings()
        given = table.given.copy()
        given[table.positions(np.arange(len(rows)))] = rows
        left = table._replace(given=given)
        seen = look_for_patterns(self.functional_, left, self._boundaries)[0]
        if seen.period and any(not period % seen.period for period in self.season_):
            seen = replace(seen, period=0)
        rises = () if self.trend_.any() else seen.rises
        dated = seen.dated and not is_auto(self.season)  # else that has been tried
        return replace(seen, rises=rises, fitted=tuple(self.season_), dated=dated)
