"""Find any number of changes, and tell them from the noise."""

from collections.abc import Callable, Sequence
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._core.aliases import Floats, Integers, RandomStateLike
from .._core.constraints import (
    COUNT,
    PROBABILITY,
    Interval,
    StrOptions,
    validate_params,
)
from .._detect.analysis import Analysis, Estimates
from .._detect.changes import BEND, BREAK, Change
from .._detect.description import (
    Phases,
    Spikes,
    SpreadChanges,
    find_phases,
    find_spikes,
    find_spread_changes,
)
from .._detect.lines import LineAnalysis
from .._detect.link import LINKS, links_for
from .._detect.scores import ScoreAnalysis
from .._detect.selection import DIRECTIONS, Filter, large_enough, moved_of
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
from .._diagnostics.detector import diagnose_detector
from .._input.clock import with_uneven_times
from .._input.shape import check_enough_rows
from .._input.table import Table
from .._noise.family import ASSUMPTIONS
from .._noise.sketch import Sketch
from .._report.page import page_of
from .._results import DetectorDiagnosis, DetectorResult, SeasonFound
from .._statistics.location import interval_of
from ..critical_values._detector import detector_law
from ..critical_values._distributions import TabulatedDistribution
from ..functionals import BaseFunctional
from .calls import call_of
from .detector_formats import saved_changes, upgrade
from .detector_tables import TabulatedDetector
from .docstrings import fill_docstring

if TYPE_CHECKING:
    from ..plotting import ComponentsDisplay

_PLAIN = (  # the entries of `_found` that the result takes as they are
    *("kinds", "ends", "sides", "slopes", "jumps", "rates", "bends", "levels"),
    *("curves", "calmed", "n_small", "candidate"),
    *("margins", "centres", "local", "kept", "step"),
)


@fill_docstring
class ChangeDetector(TabulatedDetector):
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
    report : {"significant", "visible"}, default="significant"
        Whether the boundaries of `phases_` also count as changes, in `changepoints_`,
        `changes_` and `predict`. They have no p-value; `pvalue_` and `reject_` stay
        those of the test.
    min_segment : int or "auto", default="auto"
        The fewest rows between two changes, or from an end. ``"auto"`` is 4 for a
        level (3 at an end, for the mean), 5 for a variance, and about 20 for the
        relation of two columns.
    min_change : float or str, default=0.0
        Report only changes at least this large: in the parameter's units, or, like
        ``"5%"``, beside its value before the change. Segments are merged across
        smaller ones.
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
    verdict_ : {"changed", "wanders", "steady"}
        ``"changed"`` if the test rejects. Otherwise ``"wanders"`` if the noise does not
        fade, so that the series has no one level. A trend or a season can be steady.
    changes_ : dict
        A table for `pandas.DataFrame` with a row for each change: its ``position`` and
        ``time``, the times ``first`` and ``last`` of its 95 % interval, the parameter
        ``before`` and ``after``, its ``pvalue``, its ``kind`` (step, ramp, bend or
        phase), the position at which a ramp has its ``end``, its ``size`` with the 95 %
        interval ``size_low`` to ``size_high``, that size in ``percent`` of ``before``,
        and ``slope_before`` and ``slope_after``. A change of slope also has a ``jump``.
    phases_ : dict
        A table of the flat or sloped stretches that describe the series: the first
        row's ``position`` and ``time``, the last row's position ``end`` and time
        ``until``, and the ``level``, ``slope``, ``level_start`` and ``level_end``. The
        significant changes begin phases. Only a series that wanders has more.
    spikes_ : dict
        A table of the values far from their neighbours: ``position``, ``time``,
        ``value`` and ``expected``; for several columns, also the ``column``.
    spread_changes_ : dict
        A table of the rows from which the noise is louder or calmer: ``position``,
        ``time``, its standard deviation from row to row ``before`` and ``after``, and
        their ``ratio``; for several columns, also the ``column``. They are not tested.
    components_ : dict of ndarray of shape (n_samples,) or (n_samples, n_features)
        The ``level``, ``season``, ``covariates`` and ``residual``, which add up to X.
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
        A p-value for each change, which allows for the search over all rows; NaN for
        the boundary of a phase.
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
    >>> detector.verdict_, detector.change_times_
    ('changed', array([1899]))
    >>> detector.changes_["before"].round(), detector.changes_["after"].round()
    (array([1098.]), array([850.]))
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **TabulatedDetector._parameter_constraints,
        "noise": [StrOptions(set(ASSUMPTIONS))],
        **CONSTRAINTS,
        "shapes": [StrOptions({"auto"}), "array-like"],
        "link": [StrOptions({"auto", *LINKS})],
        "report": [StrOptions({"significant", "visible"})],
        "min_segment": [*COUNT, StrOptions({"auto"})],
        "min_change": [Interval(Real, 0, None, closed="left"), str],
        "direction": [StrOptions(set(DIRECTIONS))],
        "n_changes": [*COUNT, None],
        "verbose": ["verbose"],
    }
    _max_parameters = 100
    _searches = True
    _result_type = DetectorResult
    null_distribution_: TabulatedDistribution

    def __init__(
        self,
        *,
        functional: str | BaseFunctional = "mean",
        noise: str = "any",
        season: str | float | Sequence[float] | None = "auto",
        trend: str | bool = "auto",
        shapes: str | Sequence[str] = "auto",
        link: str = "auto",
        report: str = "significant",
        min_segment: int | str = "auto",
        min_change: float | str = 0.0,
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
        self.report = report
        self.min_segment = min_segment
        self.min_change = min_change
        self.direction = direction
        self.n_changes = n_changes
        self.nan_policy = nan_policy
        self.alpha = alpha
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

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

    def plot_components(self, X: ArrayLike | None = None) -> "ComponentsDisplay":
        """Plot the series above its level, its seasons and its residuals.

        Parameters
        ----------
        X : array-like or None, default=None
            A series to analyse in place of the fitted one.

        Returns
        -------
        skchange_sn.plotting.ComponentsDisplay
            The plot, with its ``ax_`` and ``figure_``.
        """
        from ..plotting import ComponentsDisplay

        return ComponentsDisplay.from_estimator(self, X)

    @property
    def _repr_html_(self) -> Callable[[], str]:
        diagram = super()._repr_html_  # which is missing if the user wants plain text
        return partial(self._page, diagram) if "_found" in vars(self) else diagram

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, str]:
        page = getattr(self, "_repr_html_", None)
        return {"text/plain": repr(self)} | ({"text/html": page()} if page else {})

    def _page(self, diagram: Callable[[], str]) -> str:
        from ..plotting._picture import picture_of

        result = self._as_fitted()._result()
        return page_of(result, picture_of(result), diagram())

    def _fit(self, table: Table) -> None:
        X, wanted = (
            self._checked(table.values),
            Filter.of(self.min_change, self.direction),
        )
        request = self._request(table)  # the clock, and the seasons that it suggests
        analysis = self._analysis(X, request)  # the link, the season and the search
        law = detector_law(self.noise, len(X), analysis.n_columns)
        self.null_distribution_ = law
        self.critical_value_ = law.critical_value(self.alpha)
        candidate, passed = analysis.changes(self.critical_value_, self.n_changes)
        large, estimates = large_enough(analysis, passed, wanted)
        changes = self._select(table, large, estimates, wanted, len(passed))
        candidate = self._test(analysis, candidate, passed, changes)
        self._record_model(request, analysis, candidate)
        self._describe(request, analysis, large, estimates)
        if self.report == "visible":
            changes = self._with_phases(table, changes, wanted)
        if [x.change for x in changes] != [x.change for x in large]:
            estimates = analysis.estimates(changes)
        self._segment(table, [x.change.row for x in changes], estimates.levels.copy())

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
        self,
        table: Table,
        large: list[Found],
        estimates: Estimates,
        wanted: Filter,
        n_passed: int,
    ) -> list[Found]:
        """Keep the changes in the wanted direction, and record the estimates."""
        shown = wanted.passes(estimates.sizes, estimates.sides[0])
        changes = [each for each, keep in zip(large, shown, strict=True) if keep]
        self.trend_ = estimates.trend
        self.moved_ = moved_of(changes, estimates.levels.shape[1])
        self._found = {
            "kinds": np.array([each.change.kind for each in changes], str),
            "ends": table.positions([each.change.end for each in changes]),
            "places": [(each.start, each.shortfall) for each in changes],
            "sides": estimates.sides[:, shown],
            "slopes": estimates.slopes[:, shown],
            "jumps": estimates.jumps[shown],
            "margins": estimates.margins[shown],
            "boundaries": np.array([each.change.row for each in large], np.intp),
            "levels": estimates.levels,
            "curves": (estimates.lines, estimates.means),
            "centres": estimates.centres,
            "rates": estimates.rates,
            "bends": any(each.change.shape in (BEND, BREAK) for each in large),
            "calmed": estimates.calmed,
            "local": estimates.local,
            "n_small": n_passed - len(large),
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

    def _record_model(
        self, request: Request, analysis: Analysis, candidate: Found
    ) -> None:
        """Record what was fitted beside the changes, or else the best candidate."""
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

    def _describe(
        self,
        request: Request,
        analysis: Analysis,
        large: list[Found],
        estimates: Estimates,
    ) -> None:
        """Give the verdict, and record what is not tested."""
        wandering, columns = analysis.wandering(self.statistic_), analysis.rows()
        self.verdict_ = (
            "changed" if self.reject_ else "wanders" if wandering else "steady"
        )
        sure = [each for each in large if each.statistic >= self.critical_value_]
        if not (self.reject_ or wandering):
            sure = []
        if len(sure) < len(large):
            estimates = analysis.estimates(sure)
        phases = find_phases(analysis, sure, estimates, wandering, request.clock.times)
        self._found.update(
            step=request.clock.step,
            phases=phases._asdict(),
            spikes=find_spikes(columns)._asdict(),
            spread_changes=find_spread_changes(columns)._asdict(),
        )

    def _with_phases(
        self, table: Table, changes: list[Found], wanted: Filter
    ) -> list[Found]:
        """Add those boundaries of phases that pass the filters to the changes."""
        found, is_slope = self._found, self.functional_._traits.is_slope
        phases = Phases(**found["phases"])
        rows, sides, slopes, jumps, sizes = phases.boundaries(is_slope)
        gaps = np.abs(rows[:, None] - found["boundaries"]).min(axis=1, initial=2**62)
        new = wanted.passes(sizes, sides[0]) & (gaps >= self.min_segment_)
        rows, moved = rows[new], sizes[new] != 0
        at = np.searchsorted([each.change.row for each in changes], rows)
        found["kinds"] = np.insert(found["kinds"].astype("U5"), at, "phase")
        for name, values, axis in [
            ("ends", table.positions(rows), 0),
            ("sides", sides[:, new], 1),
            ("slopes", slopes[:, new], 1),
            ("jumps", jumps[new], 0),
            ("margins", jumps[new] * np.nan, 0),
        ]:
            found[name] = np.insert(found[name], at, values, axis)
        self.pvalues_ = np.insert(self.pvalues_, at, np.nan)
        self.moved_ = np.insert(self.moved_, at, moved, 0)
        untested = [Found.at(Change(row, row)) for row in rows.tolist()]
        changes = sorted(changes + untested, key=lambda each: each.change.row)
        found["places"] = [(each.start, each.shortfall) for each in changes]
        return changes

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
        if version < 7:
            self._add_parameters(report="significant")
            if "_found" in vars(self):
                self.verdict_ = self._as_fitted()._describe_saved()

    def _describe_saved(self) -> str:
        """Describe the rows beside the changes of an older fit; return the verdict."""
        table, found = self._observed()[0], self._found
        request = self._request(table)
        analysis = self._analysis(table.values, request, runner=None)
        large, shown = saved_changes(table, self.__dict__)
        analysis.assume([x for x in large if x.statistic >= self.critical_value_])
        estimates = analysis.estimates(large)
        found.update(margins=estimates.margins[shown], centres=estimates.centres)
        found["local"] = False
        self._describe(request, analysis, large, estimates)
        return self.verdict_

    def _calibration(self) -> str:
        if self._found.get("replicated"):
            return "replicates of the fitted noise"
        return "a table of simulations"

    def _result(self) -> DetectorResult:
        result, found = super()._result(), self._found
        return DetectorResult(
            **vars(result),
            **{name: found[name] for name in _PLAIN},
            verdict=self.verdict_,
            pvalues=self.pvalues_,
            moved=self.moved_,
            boundaries=result.table.positions(found["boundaries"]),
            is_slope=self.functional_._traits.is_slope,
            fits_rows=fits_lines(self.functional_),
            by_calendar=is_auto(self.season),
            seasons=[SeasonFound(*season) for season in found["seasons"]],
            trend=self.trend_,
            links=np.ravel(self.link_).tolist(),
            unit=self.time_unit_,
            min_change=self.min_change,
            direction=self.direction,
            assumption=self.noise,
            noise=[Sketch(*row) for row in zip(*self.noise_.values(), strict=True)],
            phases=Phases(**found["phases"]),
            spikes=Spikes(**found["spikes"]),
            spread_changes=SpreadChanges(**found["spread_changes"]),
        )

    def _diagnosis(self) -> DetectorDiagnosis:
        result = self._result()
        request = self._request(result.table)
        search = partial(self._analysis, result.table.values, request, runner=None)
        return diagnose_detector(
            result, self.functional_, request, search, call_of(self)
        )
