"""Find any number of changes, and tell them from the noise."""

from collections.abc import Sequence
from functools import partial
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from .._core.aliases import Floats, RandomStateLike
from .._core.constraints import COUNT, Interval, StrOptions
from .._detect.analysis import Analysis, Estimates
from .._detect.description import Phases, find_phases, find_spikes, find_spread_changes
from .._detect.regressors import Coefficients
from .._detect.reported import DIRECTIONS, Filter, Reported, large_enough
from .._detect.settings import (
    Request,
    Settings,
    end_rows,
    fewest_rows,
    fits_lines,
    shapes_for,
)
from .._detect.zoom import Found, path_of
from .._diagnostics.detector import diagnose_detector
from .._input.roles import Roles
from .._input.shape import check_enough_rows, check_wide
from .._input.table import Table
from .._results import DetectorDiagnosis
from ..critical_values._detector import detector_law
from ..critical_values._distributions import TabulatedDistribution
from ..functionals import BaseFunctional
from ..functionals._names import resolve_functional
from .detector_results import FittedDetector, record_of
from .docstrings import fill_docstring
from .migrations.detector import saved_changes, upgrade


@fill_docstring
class ChangeDetector(FittedDetector):
    """Find any number of changes, each with a p-value that allows for the noise.

    One model holds the steps, ramps and bends, the season, the trend and the noise,
    with its memory, its spread and its tails. There is no penalty or window to choose.

    The mean and the trend take up to 20,000 columns, however few the rows; beyond 100
    columns, at most ten million values. A change may move one column, or all.

    Parameters
    ----------
    $functional
    $noise_to_trend
    shapes : "auto" or list of {"step", "ramp", "bend"}, default="auto"
        How the level may change: at once, over some rows, or by turning. ``"auto"``
        is all three for the mean, steps and bends for the trend, and else steps.
    $link_to_holidays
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
        Whether a missing value is skipped, or is an error. For the mean and the trend
        each column keeps its own gaps; other parameters lose the whole row. Positions
        always refer to the rows given.
    $deterministic
    n_jobs : int or None, default=None
        The number of joblib threads, which share blocks of columns and the resolutions
        of a long series. It never changes the result.
    verbose : int, default=0
        If positive, show a progress bar.

    Attributes
    ----------
    verdict_ : {"changed", "wanders", "steady"}
        ``"changed"`` if the test rejects. Otherwise ``"wanders"`` if the noise does not
        fade, so that the series has no one level, or if `direction` has left a change
        out. A trend or a season can be steady.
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
        The ``level``, ``season``, ``covariates`` and ``residual``, which add up to X,
        or to its rates. The season holds the holidays. The segments' estimates are
        the level, at the middle of the series and at the covariates' means.
    $model_attributes
    pvalues_ : ndarray of shape (n_changes,)
        A p-value for each change, which allows for the search over all rows; NaN for
        the boundary of a phase.
    moved_ : ndarray of bool of shape (n_changes, n_parameters)
        The parameters that more likely moved at each change than not, or else the
        likeliest. For the mean, they are the columns.
    moved_proba_ : ndarray of shape (n_changes, n_parameters)
        The probability that each did, given the change. It is NaN for the boundary of
        a phase, and for other parameters than the mean and the trend.
    left_out_ : dict
        A table of the parameters that were not searched: their ``position``, the name
        of the ``parameter``, and the ``reason``. Those of a column that is empty or
        too short have NaN for their estimates.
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
        **FittedDetector._parameter_constraints,
        "report": [StrOptions({"significant", "visible"})],
        "min_segment": [*COUNT, StrOptions({"auto"})],
        "min_change": [Interval(Real, 0, None, closed="left"), str],
        "direction": [StrOptions(set(DIRECTIONS))],
        "n_changes": [*COUNT, None],
        "verbose": ["verbose"],
    }
    _gaps = False  # whether each column kept its own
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
        covariates: str | int | Sequence[str | int] | None = None,
        exposure: str | int | None = None,
        weights: str | int | None = None,
        holidays: Any = "auto",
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
        self.covariates = covariates
        self.exposure = exposure
        self.weights = weights
        self.holidays = holidays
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

    def _fit(self, table: Table) -> None:
        wanted = Filter.of(self.min_change, self.direction)
        self._check_size(table.values)
        table = self._without_holidays(table)
        X = self._checked(table.values)
        request = self._request(table)  # the clock, and the seasons that it suggests
        analysis = self._analysis(X, request)  # the link, the season and the search
        law = self.null_distribution_ = detector_law(
            self.noise, len(X), analysis.n_columns
        )
        self.critical_value_ = law.critical_value(self.alpha)
        candidate, passed = analysis.changes(self.critical_value_, self.n_changes)
        large, estimates = large_enough(analysis, passed, wanted)
        changes = Reported.of(large, estimates, wanted)
        candidate = self._test(analysis, candidate, passed, changes.found)
        self._found = record_of(large, estimates) | {
            "n_small": len(passed) - len(large)
        }
        self._record_model(request, analysis, estimates, candidate)
        phases = self._describe(request, analysis, large, estimates)
        if self.report == "visible":
            changes = changes.with_phases(phases, large, wanted, analysis)
        if changes.rows != [each.change.row for each in large]:
            estimates = analysis.estimates(changes.found)
        self._record_changes(table, changes, estimates)

    @property
    def _allows_gaps(self) -> bool:
        return fits_lines(resolve_functional(self.functional))

    def _tested(self, whole: Table) -> Table:
        self._gaps = self._allows_gaps
        return super()._tested(whole)

    def _own_columns(self, whole: Table) -> Table:
        table = super()._own_columns(whole)
        return table.with_gaps() if self._gaps else table

    def _check_size(self, X: Floats) -> None:
        if self._gaps and X.shape[1] > 1:
            check_wide(X.shape, self._max_parameters)
        else:
            super()._check_size(X)

    def _checked(self, X: Floats) -> Floats:
        self.min_segment_ = fewest_rows(self.functional_, X, self.min_segment)
        count = (self.n_changes or 1) + 1
        purpose = f" for {count} segments of {self.min_segment_} rows (min_segment)"
        step, _, bend, _ = shapes_for(self.functional_, self.shapes)
        between = 0 if step or bend else count - 1  # a ramp takes a row more
        check_enough_rows(X.shape, count * self.min_segment_ + between, purpose)
        return X

    def _model_settings(self, request: Request) -> Settings:
        settings = super()._model_settings(request)
        return settings._replace(
            fewest=self.min_segment_,
            runner=self._runner() if self.verbose or self.n_jobs else None,
            end_rows=end_rows(self.functional_, self.min_segment),
        )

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
        self.path_ = path_of(passed or [candidate], analysis.n_samples, least)
        self._decide(law.pvalue(self.statistic_))
        return candidate

    def _record_model(
        self,
        request: Request,
        analysis: Analysis,
        estimates: Estimates,
        candidate: Found,
    ) -> None:
        """Record what was fitted beside the changes, or else the best candidate."""
        self._record_background(request, analysis)
        self.trend_, found = estimates.trend, self._found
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
    ) -> Phases:
        """Give the verdict, and record what is not tested."""
        wandering, columns = analysis.wandering(self.statistic_), analysis.rows()
        sure = [each for each in large if each.statistic >= self.critical_value_]
        # A change in the direction that is left out is not steady either.
        unsteady = "wanders" if wandering or sure else "steady"
        self.verdict_ = "changed" if self.reject_ else unsteady
        if len(sure) < len(large):
            estimates = analysis.estimates(sure)
        phases = find_phases(analysis, sure, estimates, wandering, request.clock.times)
        self._found.update(
            step=request.clock.step,
            phases=phases._asdict(),
            spikes=find_spikes(columns)._asdict(),
            spread_changes=find_spread_changes(columns)._asdict(),
        )
        return phases

    def _record_changes(
        self, table: Table, changes: Reported, estimates: Estimates
    ) -> None:
        """Record those that are reported, and the segments between them."""
        found, self.moved_ = changes.found, changes.moved
        self.moved_proba_ = changes.chances
        pvalues = self.null_distribution_.pvalue([each.statistic for each in found])
        self.pvalues_ = np.where(changes.kinds == "phase", np.nan, pvalues)
        self._found.update(
            {
                name: getattr(changes, name)
                for name in ("sides", "slopes", "jumps", "margins")
            },
            kinds=changes.kinds,
            ends=table.positions([each.change.end for each in found]),
            places=[(each.start, each.shortfall) for each in found],
        )
        self._segment(table, changes.rows, estimates.levels.copy())

    @property
    def _has_warning_signs(self) -> bool:
        return not self.trend

    def _migrate(self, version: int) -> None:
        super()._migrate(version)
        if version < 3:
            self._add_parameters(season=None, trend=False)
        if version < 6:
            self._add_parameters(shapes="auto", link="auto")
            if "_levels" in vars(self):
                upgrade(self.__dict__)
        if version < 8:
            self._add_parameters(**dict.fromkeys(Roles._fields), holidays="auto")
        if version < 8 and "_found" in vars(self):
            self._roles, self._holidays = ([], [], []), np.zeros(0, np.intp)
            self.holidays_ = np.zeros(0, "datetime64[D]")
            self._found["explained"] = None
            self._record_coefficients(Coefficients.none(self.n_features_in_, 0))
        if version < 10 and "_found" in vars(self):
            self.moved_proba_ = np.full(self.moved_.shape, np.nan)
        if version < 7:
            self._add_parameters(report="significant")
            if "_found" in vars(self):
                self.verdict_ = self._as_fitted()._describe_saved()

    def _describe_saved(self) -> str:
        """Describe the rows beside the changes of an older fit; return the verdict."""
        table = self._observed()[0]
        request = self._request(table)
        analysis = self._analysis(table.values, request, runner=None)
        large, shown = saved_changes(table, self.__dict__)
        analysis.assume([x for x in large if x.statistic >= self.critical_value_])
        estimates = analysis.estimates(large)
        margins = estimates.margins[shown]
        self._found.update(margins=margins, centres=estimates.centres, local=False)
        self._describe(request, analysis, large, estimates)
        return self.verdict_

    def _diagnosis(self) -> DetectorDiagnosis:
        result = self._result()
        request = self._request(result.table)
        search, plain = (
            partial(self._analysis, result.table.values, own, runner=None)
            for own in (request, request._replace(covariates=None))
        )
        return diagnose_detector(
            result, self.functional_, request, search, plain, self._call()
        )
