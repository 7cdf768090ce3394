"""Find any number of changes, and tell them from the noise."""

from collections.abc import Sequence
from numbers import Real
from typing import Any, ClassVar

from .._core.aliases import Floats, RandomStateLike
from .._core.constraints import COUNT, Interval, StrOptions
from .._detect.controls import with_controls
from .._detect.estimate import estimate
from .._detect.propose import propose
from .._detect.season_changes import with_season_changes
from .._detect.settings import (
    DIRECTIONS,
    Filter,
    Request,
    Settings,
    Wanted,
    end_rows,
    fewest_rows,
    fits_lines,
    shapes_for,
)
from .._detect.shares import judged_by_shares
from .._detect.tell import tell
from .._detect.weigh import weigh
from .._diagnostics.detector import diagnose_detector
from .._input.shape import check_enough_rows, check_wide
from .._input.table import Table
from .._results import DetectorDiagnosis
from ..functionals import BaseFunctional, Mean
from ..functionals._names import resolve_functional
from .detector_results import FittedDetector
from .docstrings import fill_docstring
from .migrations.modelled import migrate_detector


@fill_docstring
class ChangeDetector(FittedDetector):
    """Find any number of changes, each with a p-value that allows for the noise.

    One model holds the steps, ramps and bends, the season, the trend and the noise,
    with its memory, its spread and its tails. There is no penalty or window to choose.

    The mean and the trend take up to 20,000 columns, however few the rows; beyond 100
    columns, at most ten million values. A change may move one column, or all.
    A column whose type is categorical becomes one column for each category's share.

    Parameters
    ----------
    $functional
    $noise_to_trend
    shapes : "auto" or list of {"step", "ramp", "bend"}, default="auto"
        How the level may change: at once, over some rows, or by turning. ``"auto"``
        is all three for the mean, steps and bends for the trend, and else steps.
    $link_to_holidays
    report : {"significant", "all", "visible"}, default="significant"
        What counts as a change, in `changepoints_`, `changes_` and `predict`. By
        default, the significant changes that hold up against the series itself.
        ``"all"`` is every change that the model found, with the minor and the
        unconfirmed ones and the ends of recurring episodes. ``"visible"`` is the cuts
        between `phases_`; only one that is a significant change has a p-value, and
        `pvalue_` and `reject_` stay those of the default.
    min_segment : int or "auto", default="auto"
        The fewest rows between two changes, or from an end. ``"auto"`` is 4 for a
        level (3 at an end, for the mean), 5 for a variance, and about 20 for the
        relation of two columns. A shorter episode is no change.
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
        ``"changed"`` if the test rejects. Otherwise ``"wanders"`` if the series has no
        one level: its noise does not fade, its phases differ widely, or `direction` has
        left a change out. A trend, a season or recurring episodes can be steady.
    changes_ : dict
        A table for `pandas.DataFrame` with a row for each change: its ``position`` and
        ``time``, the times ``first`` and ``last`` of its 95 % interval, the parameter
        ``before`` and ``after``, its ``pvalue``, its ``kind`` (step, ramp, bend,
        season or phase), the position at which a ramp has its ``end``, its ``size``
        with the 95 % interval ``size_low`` to ``size_high``, that size in ``percent``
        of ``before``, and ``slope_before`` and ``slope_after``. A change of slope also
        has a ``jump``.
    season_changes_ : dict
        A table of the changes of the kind ``"season"``: ``position``, ``time``, the
        ``period``, its swing from trough to peak ``before`` and ``after``, and the
        ``delay`` in rows with which it then comes, or NaN if its shape is another; for
        several columns, also the ``column``.
    phases_ : dict
        A table of the flat or sloped stretches that describe the series: the first
        row's ``position`` and ``time``, the last row's position ``end`` and time
        ``until``, and the ``level``, ``slope``, ``level_start`` and ``level_end``. They
        are not tested.
    episodes_ : dict
        A table of the brief stretches after which the level is back: ``position``,
        ``time``, ``end`` and ``until`` as for a phase, their ``level``, the
        ``baseline`` around them, and whether they are ``recurring``. Only one that is
        not has its two ends among the changes.
    spikes_ : dict
        A table of the values far from their neighbours: ``position``, ``time``,
        ``value`` and ``expected``; for several columns, also the ``column``.
    spread_changes_ : dict
        A table of the rows from which the noise is louder or calmer: ``position``,
        ``time``, its standard deviation from row to row ``before`` and ``after``, and
        their ``ratio``; for several columns, also the ``column``. They are not tested.
    components_ : dict of ndarray of shape (n_samples,) or (n_samples, n_features)
        The ``level``, ``season``, ``covariates`` and ``residual``, which add up to X,
        or to its rates. The season holds the holidays, and the covariates any controls.
        The segments' estimates are the level, at the middle of the series and at the
        means of those. The level of a series that wanders follows its phases.
    $model_attributes
    pvalues_ : ndarray of shape (n_changes,)
        A p-value for each change, which allows for the search over all rows; NaN for
        the boundary of a phase.
    moved_ : ndarray of bool of shape (n_changes, n_parameters)
        The parameters that more likely moved at each change than not, or else the
        likeliest. For the mean, they are the columns.
    moved_proba_ : ndarray of shape (n_changes, n_parameters)
        The probability that each did, given the change. It is NaN for the boundary of
        a phase, a new season, and other parameters than the mean and the trend.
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
        "report": [StrOptions({"significant", "all", "visible"})],
        "min_segment": [*COUNT, StrOptions({"auto"})],
        "min_change": [Interval(Real, 0, None, closed="left"), str],
        "direction": [StrOptions(set(DIRECTIONS))],
        "n_changes": [*COUNT, None],
        "verbose": ["verbose"],
    }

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
        controls: str | int | Sequence[str | int] | None = None,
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
        self.controls = controls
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
        self._check_size(table.values)
        table = self._without_holidays(self._without_artefacts(table))
        wanted, request = self._wanted(table.values), self._request(table)
        settings = self._model_settings(table, request)
        controls = self._controls(table, settings)

        prepared = self._prepare(controls.taken_from(table.values), request, settings)
        law = self._law(prepared)
        critical = law.critical_value(self.alpha)
        prepared = with_season_changes(prepared, critical)
        proposed = propose(prepared)
        evidence = weigh(prepared, proposed, critical, self.n_changes)
        evidence = judged_by_shares(
            evidence, table.shares, 1.0 if self.n_changes else self.alpha
        )
        story = tell(evidence, critical, wanted)
        result = estimate(self.functional_, evidence, story, law, wanted)

        self._keep(table, with_controls(result, table.values, controls))

    @property
    def _takes_categories(self) -> bool:
        return type(resolve_functional(self.functional)) is Mean

    @property
    def _allows_gaps(self) -> bool:
        return fits_lines(resolve_functional(self.functional))

    def _check_size(self, X: Floats) -> None:
        if self._gaps and X.shape[1] > 1:
            check_wide(X.shape, self._max_parameters)
        else:
            super()._check_size(X)

    def _wanted(self, X: Floats) -> Wanted:
        """Read what is to be reported, and check that the rows have room for it."""
        filters = Filter.of(self.min_change, self.direction)
        fewest = fewest_rows(self.functional_, X, self.min_segment)
        count = (self.n_changes or 1) + 1
        purpose = f" for {count} segments of {fewest} rows (min_segment)"
        step, _, bend, _ = shapes_for(self.functional_, self.shapes)
        between = 0 if step or bend else count - 1  # a ramp takes a row more
        check_enough_rows(X.shape, count * fewest + between, purpose)
        of_slope = self.functional_._traits.is_slope
        # Each of these asks for changes of the level alone.
        is_narrowed = self.n_changes or filters.least or self.direction != "both"
        is_narrowed = is_narrowed or of_slope or not isinstance(self.shapes, str)
        return Wanted(
            self.alpha,
            self.report,
            fewest,
            self.n_changes,
            filters,
            of_slope,
            seasons=not is_narrowed and self.report != "visible",
        )

    def _model_settings(self, table: Table, request: Request) -> Settings:
        functional, X = self.functional_, table.values
        fewest = fewest_rows(functional, X, self.min_segment)
        if not self.n_changes:  # a short outage must be seen, to be told as an episode
            fewest = min(fewest, fewest_rows(functional, X, "auto"))
        settings = super()._model_settings(table, request)
        runner = self._runner()
        return settings._replace(
            fewest=fewest,
            runner=runner if runner.verbose or runner.n_workers > 1 else None,
            end_rows=end_rows(functional, self.min_segment),
        )

    def _fitted_attributes(self, table: Table) -> dict[str, Any]:
        result = self._outcome
        return super()._fitted_attributes(table) | {
            "verdict_": result.verdict,
            "pvalues_": result.pvalues,
            "moved_": result.moved,
            "moved_proba_": result.chances,
            "min_segment_": result.min_segment,
        }

    @property
    def _has_warning_signs(self) -> bool:
        return not self.trend

    def _migrate(self, version: int) -> None:
        super()._migrate(version)
        migrate_detector(self, version)

    def _diagnosis(self) -> DetectorDiagnosis:
        result = self._result()
        request, call = self._request(result.table), self._call()
        return diagnose_detector(result, self.functional_, request, self._search, call)
