"""Find any number of changes, and tell them from the noise."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any, ClassVar

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._core.aliases import Floats, Integers, RandomStateLike
from .._core.constraints import (
    COUNT,
    PROBABILITY,
    Interval,
    StrOptions,
    validate_params,
)
from .._detect.analysis import Analysis
from .._detect.changes import BEND, BREAK
from .._detect.lines import LineAnalysis
from .._detect.link import LINKS, links_for
from .._detect.scores import ScoreAnalysis
from .._detect.selection import DIRECTIONS, large_enough, moved_of, passes
from .._detect.settings import (
    CONSTRAINTS,
    Request,
    Settings,
    end_rows,
    fewest_rows,
    fits_lines,
    is_auto,
    public_periods,
    request_for,
    shapes_for,
)
from .._detect.zoom import Found, path_of
from .._input.clock import with_uneven_times
from .._input.labels import labels_at
from .._input.shape import check_enough_rows
from .._input.table import Table
from .._noise.family import ASSUMPTIONS
from .._noise.sketch import Sketch
from .._results import DetectorDiagnosis, DetectorResult, SeasonFound, Sightings
from .._statistics.location import interval_of
from ..critical_values._detector import detector_law
from ..critical_values._distributions import TabulatedDistribution
from ..functionals import BaseFunctional
from .alternatives import close_alternative, narrower_verdicts
from .calls import call_of
from .detector_formats import upgrade
from .docstrings import fill_docstring
from .lookout import look_for_patterns
from .offline import BaseOfflineDetector

_PLAIN = (  # the entries of `_found` that the result takes as they are
    *("kinds", "ends", "sides", "slopes", "jumps", "rates", "bends", "levels"),
    *("curves", "calmed", "n_small", "candidate"),
)


@fill_docstring
class ChangeDetector(BaseOfflineDetector):
    """Find any number of changes, each with a p-value that allows for the noise.

    One model holds the steps, ramps and bends, the season, the trend and the noise,
    with its memory, its spread and its tails. There is no penalty or window to choose.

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
        Whether the rows have a steady slope that is no change. To make the slope the
        parameter, use ``functional="trend"``.
    shapes : "auto" or list of {"step", "ramp", "bend"}, default="auto"
        How the level may change: at once, over some rows, or by turning. ``"auto"``
        is all three for the mean, steps and bends for the trend, and else steps.
    link : {"auto", "identity", "sqrt", "log"}, default="auto"
        The scale on which a mean or a trend is modelled; results are in the units of
        X. For the mean, ``"auto"`` takes the root of small counts, and for other
        positive values the scale with the greatest evidence.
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
        Has no effect: every fit gives the same result.
    n_jobs : int or None, default=None
        The number of joblib threads, which share the resolutions of a long series.
        It never changes the result.
    verbose : int, default=0
        If positive, show a progress bar.

    Attributes
    ----------
    changes_ : dict
        A table for `pandas.DataFrame` with a row for each change: its ``position`` and
        ``time``, the times ``first`` and ``last`` of its 95 % interval, the parameter
        ``before`` and ``after``, its ``pvalue``, its ``kind`` (step, ramp or bend) and
        the position at which a ramp has its ``end``. A change of slope also has a
        ``jump``.
    link_ : str, or list of str for several columns
        The link that was used.
    season_ : list of float
        The periods that were fitted, in steps of the index; empty without a season.
    trend_ : ndarray of shape (n_features,)
        Each column's slope, or 0 without a trend; its average, if it bends or grows.
        The segments' estimates are those of the rows without season and trend, at the
        middle of the series.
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
        The evidence for a change: twice the log of a Bayes factor.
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
        "shapes": [StrOptions({"auto"}), "array-like"],
        "link": [StrOptions({"auto", *LINKS})],
        "min_segment": [*COUNT, StrOptions({"auto"})],
        "min_change": [Interval(Real, 0, None, closed="left")],
        "direction": [StrOptions(set(DIRECTIONS))],
        "n_changes": [*COUNT, None],
        "verbose": ["verbose"],
    }
    _max_parameters = 100
    _searches = True
    _result_type = DetectorResult
    null_distribution_: TabulatedDistribution
    _found: dict[str, Any]  # the rest of the result, as plain data

    def __init__(
        self,
        *,
        functional: str | BaseFunctional = "mean",
        noise: str = "any",
        season: str | float | Sequence[float] | None = "auto",
        trend: str | bool = "auto",
        shapes: str | Sequence[str] = "auto",
        link: str = "auto",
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
        self.shapes = shapes
        self.link = link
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
            for levels in (*self._found["sides"], self._found["jumps"])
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
            "kind": self._found["kinds"].copy(),
            "end": self._found["ends"].copy(),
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
        intervals = [
            interval_of(start, loss, confidence)
            for start, loss in self._found["places"]
        ]
        return self._observed()[0].spans(np.array(intervals, np.intp).reshape(-1, 2))

    def _fit(self, table: Table) -> None:
        X = self._checked(table.values)
        request = self._request(table)  # the clock, and the seasons that it suggests
        analysis = self._analysis(X, request)  # the link, the season and the search
        law = detector_law(self.noise, len(X), analysis.n_columns)
        self.null_distribution_ = law
        self.critical_value_ = law.critical_value(self.alpha)
        candidate, passed = analysis.changes(self.critical_value_, self.n_changes)
        changes = self._select(table, analysis, passed)
        candidate = self._test(analysis, candidate, passed, changes)
        self._describe(table, request, analysis, changes, candidate)

    def _checked(self, X: Floats) -> Floats:
        self._check_size(X)
        self.min_segment_ = fewest_rows(self.functional_, X, self.min_segment)
        count = (self.n_changes or 1) + 1
        purpose = f" for {count} segments of {self.min_segment_} rows (min_segment)"
        step, _, bend, _ = shapes_for(self.functional_, self.shapes)
        between = 0 if step or bend else count - 1  # a ramp takes a row more
        check_enough_rows(X.shape, count * self.min_segment_ + between, purpose)
        return X

    def _request(self, table: Table) -> Request:
        request = request_for(table, self.season, self.trend)
        return request._replace(clock=with_uneven_times(request.clock, table))

    def _analysis(self, X: Floats, request: Request, **instead: Any) -> Analysis:
        """Set the model up; `instead` has settings other than the arguments'."""
        functional, traits = self.functional_, self.functional_._traits
        settings = Settings(
            self.noise,
            shapes_for(functional, self.shapes),
            traits.is_slope or request.trend,
            self.min_segment_,
            traits.changes_spread,
            self._runner() if self.verbose or self.n_jobs else None,
            end_rows(functional, self.min_segment),
        )._replace(**instead)
        links = links_for(functional, self.link, X)
        if fits_lines(functional):
            return LineAnalysis(X, request, settings, links, traits.is_slope)
        return ScoreAnalysis(functional, X, request, settings)

    def _select(
        self, table: Table, analysis: Analysis, passed: list[Found]
    ) -> list[Found]:
        """Apply the filters, and record the estimates around what is left."""
        large, estimates = large_enough(analysis, passed, self.min_change)
        wanted = passes(estimates.sizes, self.min_change, self.direction)
        changes = [each for each, keep in zip(large, wanted, strict=True) if keep]
        self.trend_ = estimates.trend
        self.moved_ = moved_of(changes, estimates.levels.shape[1])
        self._found = {
            "kinds": np.array([each.change.kind for each in changes], str),
            "ends": table.positions([each.change.end for each in changes]),
            "places": [(each.start, each.shortfall) for each in changes],
            "sides": estimates.sides[:, wanted],
            "slopes": estimates.slopes[:, wanted],
            "jumps": estimates.jumps[wanted],
            "boundaries": np.array([each.change.row for each in large], np.intp),
            "levels": estimates.levels,
            "curves": (estimates.lines, estimates.means),
            "rates": estimates.rates,
            "bends": any(each.change.shape in (BEND, BREAK) for each in large),
            "calmed": estimates.calmed,
            "n_small": len(passed) - len(large),
        }
        return changes

    def _test(
        self,
        analysis: Analysis,
        candidate: Found,
        passed: list[Found],
        changes: list[Found],
    ) -> Found:
        """Read the p-values from the table; return the change behind the verdict."""
        law, statistic = self.null_distribution_, analysis.statistic
        least, rows = float(law.quantiles[0]), [each.change.row for each in changes]
        # A change that is left out must not decide the verdict.
        significant = passed or statistic >= self.critical_value_
        if significant and candidate.change.row not in rows:
            statistic = max((each.statistic for each in changes), default=least)
            candidate = max(changes or [candidate], key=lambda each: each.statistic)
        self.statistic_, self.location_ = max(statistic, least), candidate.change.row
        self.pvalues_ = law.pvalue([each.statistic for each in changes])
        self.path_ = path_of(passed or [candidate], analysis.n_samples, least)
        self._decide(law.pvalue(self.statistic_))
        return candidate

    def _describe(
        self,
        table: Table,
        request: Request,
        analysis: Analysis,
        changes: list[Found],
        candidate: Found,
    ) -> None:
        """Record the segments, and what was fitted beside them."""
        found, calendar = self._found, request.clock.calendar
        names = {period: name for name, period in calendar.cycles.items()}
        found["seasons"] = [
            (*s[:2], names.get(s[1], ""), *s[2:]) for s in analysis.seasons()
        ]
        self.season_ = public_periods(sorted({s[1] for s in found["seasons"]}))
        self.link_ = analysis.links if analysis.links[1:] else analysis.links[0]
        self.time_unit_, found["kept"] = calendar.unit, analysis.kept
        self.n_scores_, noise = len(analysis.kept), analysis.noise()
        self.noise_ = {
            name: np.array([getattr(sketch, name) for sketch in noise])
            for name in Sketch._fields
        }
        found["candidate"] = None
        if not len(found["boundaries"]):
            own = analysis.estimates([candidate])
            moved = np.array(candidate.change.columns, np.intp)
            around = own.sides[:, 0], own.slopes[:, 0]
            found["candidate"] = candidate.change.kind, *around, moved
        all_shown = len(changes) == len(found["boundaries"])
        levels = found["levels"] if all_shown else analysis.estimates(changes).levels
        self._segment(table, [each.change.row for each in changes], levels.copy())

    @property
    def _has_doubts(self) -> bool:
        return not self.trend

    def _migrate(self, version: int) -> None:
        super()._migrate(version)
        if version < 3:
            self._add_parameters(season=None, trend=False)
        if version < 6:
            self._add_parameters(shapes="auto", link="auto")
            if "_levels" in vars(self):
                upgrade(self.__dict__)

    def _calibration(self) -> str:
        if self._found.get("replicated"):
            return "replicates of the fitted noise"
        return "a table of simulations"

    def _result(self) -> DetectorResult:
        result, found = super()._result(), self._found
        return DetectorResult(
            **vars(result),
            **{name: found[name] for name in _PLAIN},
            pvalues=self.pvalues_,
            moved=self.moved_,
            boundaries=result.table.positions(found["boundaries"]),
            is_slope=self.functional_._traits.is_slope,
            seasons=[SeasonFound(*season) for season in found["seasons"]],
            trend=self.trend_,
            links=np.ravel(self.link_).tolist(),
            unit=self.time_unit_,
            min_change=self.min_change,
            direction=self.direction,
            assumption=self.noise,
            noise=[Sketch(*row) for row in zip(*self.noise_.values(), strict=True)],
        )

    def _diagnosis(self) -> DetectorDiagnosis:
        table, found = self._observed()[0], self._found
        request = self._request(table)
        search = partial(self._analysis, table.values, request, runner=None)
        diagnosis = DetectorDiagnosis(
            found["kept"],
            call_of(self),
            self._patterns_left(table),
            alternative=close_alternative(self, search),
        )
        passed = self.reject_ or len(found["boundaries"]) or found["n_small"]
        if passed or diagnosis.alternative:
            return diagnosis
        _, (before, after), _, moved = found["candidate"]
        sizes = (after - before)[None, moved]
        if not (len(moved) and passes(sizes, self.min_change, self.direction)[0]):
            return diagnosis
        return replace(diagnosis, verdicts=narrower_verdicts(self, search))

    def _patterns_left(self, table: Table) -> Sightings:
        """Look for a season or a trend that was not fitted."""
        if self.season_ and is_auto(self.season):
            return Sightings()
        given, (lines, means) = table.given.copy(), self._found["curves"]
        if (fitted := lines if means is None and self.trend else means) is not None:
            given[table.positions(range(len(fitted)))] -= fitted[:, : given.shape[1]]
        left = table._replace(given=given)
        seen = look_for_patterns(
            self.functional_, left, self._found["boundaries"], not self.trend
        )[0]
        if seen.period and any(not period % seen.period for period in self.season_):
            seen = replace(seen, period=0)
        dated = seen.dated and not is_auto(self.season)  # else that has been tried
        return replace(seen, fitted=tuple(self.season_), dated=dated)
