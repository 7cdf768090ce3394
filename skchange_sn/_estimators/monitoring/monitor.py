"""Watch a stream, with a known rate of false alarms."""

import copy
import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from ..._core.aliases import Flags, Floats, Integers, RandomStateLike
from ..._core.constraints import Interval, StrOptions
from ..._core.saving import pack, unpack
from ..._detect.priors import WATCHED_SHARE
from ..._detect.settings import CONSTRAINTS, fits_lines
from ..._input.categories import (
    Shares,
    learn_shares,
    names_with_shares,
    share_positions,
)
from ..._input.clock import pooled_for, public_periods
from ..._input.stream import check_chunk
from ..._input.table import Table, table_of
from ..._report import summarize
from ..._report.frames import frame_named
from ..._results import MonitorDiagnosis, MonitorResult
from ..._statistics.monitor.scheme import DETECTORS, MULTISCALE
from ..._statistics.multiscale.kernel import FEWEST
from ...critical_values import BaseCriticalValues
from ...exceptions import MonitoringEndedWarning
from ...functionals import BaseFunctional, Mean
from ...functionals._names import resolve_functional
from ...metrics import alarm_score
from ..calibrated import CalibratedDetector
from ..docstrings import fill_docstring
from ..migrations.monitor import upgrade_monitor
from .checkpoint import Checkpoint
from .cycles import CycleRun
from .intake import Intake, as_pooled
from .results import changes_frame, latest_level, past_changes, recent_rows, seasons_of
from .run import ENDED, Run
from .scans import SIGNS, ScanRun
from .settings import check_calendar, erratic_below, scheme_for

if TYPE_CHECKING:
    from ...plotting import MonitorDisplay

_COLUMNS = ("position", "time", "first", "last", "before", "after", "pvalue")
_SAVED = ("settings", "seed", "column_names", "indexing")  # of the private attributes


@fill_docstring
class SequentialMonitor(CalibratedDetector):
    """Raise an alarm when a stream's parameter changes.

    Train with `fit` on the stream's history, which may hold outages and steps, then
    pass new rows to `partial_fit`. If nothing changes, the probability of an alarm
    before the horizon is `alpha`. For a live metric use ``detector="multiscale",
    restart=True``, which can be left running. That detector also watches the shares of
    a column whose type is categorical. Parameters take effect at `fit`.

    Parameters
    ----------
    $functional
    detector : {"likelihood-ratio", "page", "cusum", "multiscale"}, \
            default="likelihood-ratio"
        The first compares all rows before each possible change with all after.
        ``"page"`` compares those after with the training rows, and ``"cusum"`` all
        new rows. These three slow down as the stream ages. ``"multiscale"`` compares
        the latest rows with those just before, at many lengths. It is quick at any
        age, ignores spikes, and never expires.
    self_normalize : bool, default=True
        Whether to divide by the stream's own fluctuation rather than an estimated
        long-run variance. It holds the level better, at a cost in power and time.
        ``"cusum"`` can only with an infinite horizon; ``"multiscale"`` always does.
    horizon : float, default=1.0
        How long to watch, as a multiple of the number of training rows. With
        ``math.inf``, `alpha` holds for the endless stream. For ``"multiscale"`` it
        is the length of each stretch in which a false alarm has probability `alpha`.
    threshold : {"constant", "quadratic"}, default="constant"
        The shape of the threshold up to a finite horizon. A quadratic one starts low
        and so favours early changes.
    gamma : float, default=0.0
        Lowers the start of a quadratic or open-end threshold further; below 0.5.
    restart : bool, default=False
        Whether to go on after an alarm or the horizon. ``"multiscale"`` watches again
        within 4 rows. The others first collect new training rows, and `alpha` holds
        for each such cycle.
    season : "auto", None, float or list of float, default=None
        For ``"multiscale"``: the periods of a season, which is learned from the
        training rows and taken out of all rows. ``"auto"`` tries the hour, the day, the
        week and the year of their times, and keeps those that the evidence supports.
    holidays : list of dates, calendar or None, default=None
        For ``"multiscale"``: the days that are neither trained on nor watched, past
        and future. A calendar is one of the ``holidays`` package. All rows then need
        their dates.
    check_history : bool, default=True
        Whether to find the steps and episodes in the training rows, and to watch from
        the latest lasting level. If False, those rows are taken to be stable, as in
        the papers, which spares a simulation the time of a `ChangeDetector`.
    min_change : float, str, list or dict, default=0.0
        For ``"multiscale"``: raise an alarm only for a change at least this large: in
        the parameter's units, or, like ``"5%"``, beside its value before the change.
        A list has one for each parameter, and a dict one for each column that it names.
    direction : {"both", "increase", "decrease"}, default="both"
        For ``"multiscale"``: raise an alarm only for a change this way.
    locate : {"least-squares", "detector"}, default="least-squares"
        The rule that dates a change. The first improves as further rows arrive. The
        second is the split at which the detector peaked, as in Dette and Gösmann.
    $critical_values
    $common

    Attributes
    ----------
    status_ : {"monitoring", "alarm", "expired", "training"}
        With `restart`, only the first and, while rows are collected, the last.
    season_ : list of float
        The periods that are taken out, in steps of the index; empty without a season.
    alarm_ : bool
        Whether there has been an alarm.
    changes_ : dict
        A table for `pandas.DataFrame` with a row for each alarm: the change's
        ``position`` and ``time``, the times ``first`` and ``last`` of its 95 %
        interval, the parameter ``before`` and ``after``, the ``pvalue`` when the alarm
        was raised, and that row's position ``alarm`` and ``alarm_time``. Its ``kind``
        is ``"spread"`` if louder noise explains it, and else ``"step"``.
    history_changes_ : dict
        A table of the changes that were found in training rows, and allowed for:
        ``position``, ``time``, the ``parameter`` that changed, its values ``before``
        and ``after``, the ``pvalue`` and the ``kind``. A ``"step"`` begins a lasting
        level. An ``"episode"`` or a ``"ramp"`` begins rows that are left out, up to an
        ``"end"`` or a step. Training again on watched rows adds to the table.
    alarms_ : ndarray of shape (n_alarms,)
        The rows that raised them. Positions count from the first training row.
    changepoints_ : ndarray of shape (n_alarms,)
        For each alarm, the estimated first row after the change. The last may still
        move, for as many rows as there were in training.
    alarm_times_, change_times_ : ndarray or pandas.Index of shape (n_alarms,)
        The labels of those rows; positions for rows that had none.
    retrospective_ : ndarray of shape (n_alarms,)
        Whether each alarm came from the check of a new training sample.
    detector_path_, threshold_path_ : ndarray of shape (n_monitored,)
        The detector and its threshold at each monitored row of the latest cycle. A
        monitor that never expires keeps only the recent rows.
    path_start_ : int
        The position of the first of those rows.
    n_samples_seen_ : int
        The number of rows taken in, with the training rows and any that were omitted.
    $attributes

    References
    ----------
    Dette and Gösmann, "A likelihood ratio approach to sequential change point
    detection for a general class of parameters".

    Gösmann, Kley and Dette, "A new approach for open-end sequential change point
    monitoring".

    Holmes and Kojadinovic, "Open-end nonparametric sequential change-point detection
    based on the retrospective CUSUM statistic".

    Examples
    --------
    >>> from skchange_sn import SequentialMonitor
    >>> from skchange_sn.datasets import make_ar
    >>> X, _ = make_ar(200, changepoints=[130], shift=5, random_state=0)
    >>> monitor = SequentialMonitor().fit(X[:100])
    >>> monitor.partial_fit(X[100:125]).status_
    'monitoring'
    >>> monitor.partial_fit(X[125:]).status_
    'alarm'

    An outage and its end:

    >>> X, _ = make_ar(900, random_state=0)
    >>> X[700:740] -= 20
    >>> monitor = SequentialMonitor(detector="multiscale", horizon=10, restart=True)
    >>> monitor.fit(X[:200]).partial_fit(X[200:]).alarms_
    array([703, 743])
    >>> monitor.changepoints_
    array([700, 740])

    The same outage in the history does not hide a later step:

    >>> X[850:] += 10
    >>> monitor.fit(X[:800]).partial_fit(X[800:]).changepoints_
    array([850])
    >>> monitor.history_changes_["position"]
    array([700, 740])
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **CalibratedDetector._parameter_constraints,
        "detector": [StrOptions({*DETECTORS, MULTISCALE})],
        "self_normalize": ["boolean"],
        "horizon": [Interval(Real, 0, math.inf, closed="right")],
        "threshold": [StrOptions({"constant", "quadratic"})],
        "gamma": [Interval(Real, 0, 0.5, closed="left")],
        "restart": ["boolean"],
        "season": CONSTRAINTS["season"],
        "holidays": [Iterable, None],
        "check_history": ["boolean"],
        "min_change": [Interval(Real, 0, None, closed="left"), str, dict, "array-like"],
        "direction": [StrOptions(set(SIGNS))],
        "locate": [StrOptions({"least-squares", "detector"})],
    }
    _result_type = MonitorResult
    _warned = False
    _shares: Sequence[Shares] = ()
    _run: Run

    def __init__(
        self,
        *,
        functional: str | BaseFunctional = "mean",
        detector: str = "likelihood-ratio",
        self_normalize: bool = True,
        horizon: float = 1.0,
        threshold: str = "constant",
        gamma: float = 0.0,
        restart: bool = False,
        season: str | float | Sequence[float] | None = None,
        holidays: Any = None,
        check_history: bool = True,
        min_change: float | str | Sequence[float | str] | dict[Any, float | str] = 0.0,
        direction: str = "both",
        locate: str = "least-squares",
        critical_values: str | BaseCriticalValues = "auto",
        nan_policy: str = "raise",
        alpha: float = 0.05,
        random_state: RandomStateLike = None,
        n_jobs: int | None = None,
    ) -> None:
        self.functional = functional
        self.detector = detector
        self.self_normalize = self_normalize
        self.horizon = horizon
        self.threshold = threshold
        self.gamma = gamma
        self.restart = restart
        self.season = season
        self.holidays = holidays
        self.check_history = check_history
        self.min_change = min_change
        self.direction = direction
        self.locate = locate
        self.critical_values = critical_values
        self.nan_policy = nan_policy
        self.alpha = alpha
        self.random_state = random_state
        self.n_jobs = n_jobs

    def partial_fit(self, X: ArrayLike, y: Any = None) -> "SequentialMonitor":
        """Watch new rows. If that fails, the monitor stays as it was.

        Parameters
        ----------
        X : float or array-like
            One value, one row or a chunk of rows. A time index must go on from the
            last row's. On an unfitted monitor this is `fit`.
        y : None
            Ignored.

        Returns
        -------
        self
            The monitor.
        """
        if "_run" not in self.__dict__:
            return self.fit(X, y)
        table = check_chunk(self, X, self._settings["nan_policy"], self._shares)
        run = self._run
        had_ended, before = run.status in ENDED, (self.__dict__.copy(), run.snapshot())
        try:
            late = run.take(self, table)
            if table.shares:
                self._shares = table.shares
            # An alarm speaks for itself; rows lost to the horizon would go unnoticed.
            if late and not self._warned and (had_ended or not self.alarm_):
                self._warn_of_end()
        except BaseException:
            self.__dict__ = before[0]
            run.restore(before[1])
            raise
        return self

    def predict(self, X: ArrayLike) -> Integers:
        """Say what streaming these rows would give, without changing any state.

        Parameters
        ----------
        X : float or array-like
            One value, one row or a chunk of rows, as for `partial_fit`.

        Returns
        -------
        ndarray of shape (n_samples,)
            For each row, the number of alarms so far. Without `restart` it stays
            the same after an alarm or the horizon.
        """
        check_is_fitted(self)
        table = check_chunk(self, X, self._settings["nan_policy"], self._shares)
        trial = copy.copy(self)
        trial._run.take(trial, table)
        positions = self.n_samples_seen_ + np.arange(len(table.given))
        return np.searchsorted(trial.alarms_, positions, side="right")

    def score(self, X: ArrayLike, y: ArrayLike) -> float:
        """Score the alarms that streaming these rows would raise.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_features)
            The rows after those already seen.
        y : array-like of shape (n_samples,)
            Their true segment labels.

        Returns
        -------
        float
            See `skchange_sn.metrics.alarm_score`.
        """
        return alarm_score(y, self.predict(X) - len(self.alarms_))

    def plot(self, *, ax: Any = None) -> "MonitorDisplay":
        """Plot the recent stream with its alarms, above the detector.

        Parameters
        ----------
        ax : matplotlib.axes.Axes or None, default=None
            Where to draw; by default in a new figure.

        Returns
        -------
        skchange_sn.plotting.MonitorDisplay
            The plot, with its ``stream_ax_``, ``ax_`` and ``figure_``.
        """
        from ...plotting import MonitorDisplay

        return MonitorDisplay._from_result(self._as_fitted()._result()).plot(ax)

    def to_frame(self, table: str = "changes") -> Any:
        """Return a result as a flat table with dates and names, fit for a CSV file.

        Parameters
        ----------
        table : str, default="changes"
            ``"changes"`` has a row for each alarm and parameter, which for the mean is
            for each column. ``"history"`` has the changes in the training rows.

        Returns
        -------
        pandas.DataFrame
            A new frame, with one plain value in each cell.
        """
        run, names = self._fitted_run, self._watched_names
        indicators = share_positions(self._shares)
        makers = {
            "changes": lambda: changes_frame(self.changes_, run, names, indicators),
            "history": lambda: changes_frame(
                self.history_changes_, run, names, indicators
            ),
        }
        return frame_named(table, makers)

    def summary(self) -> str:
        """Describe the state of the monitor in plain words.

        Returns
        -------
        str
            The status, the alarms, the noise of the training rows, anything else that
            they show, and at most one next step, as code.
        """
        fitted = self._as_fitted()
        return summarize(fitted._result(), fitted._diagnosis())

    @property
    def status_(self) -> str:
        """What the monitor is doing."""
        return self._fitted_run.status

    @property
    def n_samples_seen_(self) -> int:
        """The number of rows taken in."""
        return self._fitted_run.counts[0]

    @property
    def season_(self) -> list[float]:
        """The periods that are taken out."""
        return public_periods(sorted({x.period for x in seasons_of(self._fitted_run)}))

    @property
    def alarm_(self) -> bool:
        """Whether there has been an alarm."""
        return len(self._fitted_run.log["alarm"]) > 0

    @property
    def alarms_(self) -> Integers:
        """The rows that raised the alarms."""
        return self._fitted_run.log["alarm"].copy()

    @property
    def alarm_times_(self) -> Any:
        """Their labels."""
        return self._fitted_run.log["alarm_time"].copy()

    @property
    def retrospective_(self) -> Flags:
        """Whether each alarm came from the check of a new training sample."""
        return self._fitted_run.log["retrospective"].copy()

    @property
    def changepoints_(self) -> Integers:
        """The first row after each alarm's change."""
        return self._fitted_run.changes()["position"].copy()

    @property
    def change_times_(self) -> Any:
        """The labels of those rows."""
        return self._fitted_run.changes()["time"].copy()

    @property
    def changes_(self) -> dict[str, Any]:
        """The changes and their alarms, as a table for `pandas.DataFrame`."""
        log = self._fitted_run.changes()
        table = {name: log[name].copy() for name in (*_COLUMNS, "alarm", "alarm_time")}
        for side in "before", "after":
            table[side] = table[side][:, 0] if self._run.p == 1 else list(table[side])
        return table | {"kind": np.where(np.isnan(log["spread"]), "step", "spread")}

    @property
    def history_changes_(self) -> dict[str, Any]:
        """The changes in the training rows, as a table for `pandas.DataFrame`."""
        table = copy.deepcopy(self._fitted_run.history_log)
        for side in "before", "after":
            if all(len(values) == 1 for values in table[side]):
                table[side] = np.array([values[0] for values in table[side]], float)
            else:
                table[side] = list(table[side])
        return table

    @property
    def detector_path_(self) -> Floats:
        """The detector at each of the latest monitored rows."""
        return self._fitted_run.path().detector

    @property
    def threshold_path_(self) -> Floats:
        """The threshold at those rows."""
        return self._fitted_run.path().thresholds

    @property
    def path_start_(self) -> int:
        """The position of the first of those rows."""
        run = self._fitted_run
        return int(run.stream.positions(run.path().start))

    @property
    def _watched_names(self) -> list[Any] | None:
        """Those of the columns, with a name for each share of a category."""
        if not self._shares:
            return self._column_names
        return names_with_shares(self._column_names, self.n_features_in_, self._shares)

    @property
    def _fitted_run(self) -> Run:
        if "_run" not in self.__dict__:
            check_is_fitted(self)
        return self._run

    @property
    def _takes_categories(self) -> bool:
        is_mean = type(resolve_functional(self.functional)) is Mean
        return is_mean and self.detector == MULTISCALE

    def _tested(self, whole: Table) -> Table:
        """Pool the repeats of a mean, unless they are too rare to wait for."""
        self._column_names, self._shares = whole.names, ()
        if whole.categories:
            self._shares = learn_shares(
                whole.given, whole.names, whole.categories, WATCHED_SHARE, is_open=True
            )
            whole = whole.with_shares(self._shares)
        table = (
            pooled_for(self.season, whole) if fits_lines(self.functional_) else whole
        )
        return table if table.repeats and table.repeats.usual > 1 else whole

    def _fit(self, table: Table) -> None:
        self._check_size(table.values)
        check_calendar(self)
        intake, table = Intake.learn(table, self.season, self.holidays)
        if intake:
            self._check_size(table.values)
        scheme = scheme_for(self, table.values)
        kind = ScanRun if scheme.detector == MULTISCALE else CycleRun
        if kind is CycleRun:
            self._check_windows(table.values)
        self._warned = False
        self._run = kind(self.functional_, scheme, table, bool(self.restart))
        self._run.intake = intake
        self._run.train(self, 0, scheme.m)

    @property
    def _auto(self) -> str:  # type: ignore[override]
        # No power of the age bounds the likelihood ratio under long memory. Without a
        # self-normalizer, even the first few samples need the allowance.
        endless = self.horizon == math.inf and self.detector == "likelihood-ratio"
        if endless and self.self_normalize:
            return "short-memory"
        return "any"

    def _result(self) -> MonitorResult:
        run, (n_seen, n_used) = self._run, self._run.counts
        path, log = run.path(), run.changes()
        pools = bool(run.intake and run.intake.gathering)
        n_omitted = (n_seen - n_used) * (not pools)
        names = self._watched_names
        common = self._common_result(
            run.training.values, names, n_omitted, self._shares
        )
        n_reference = len(run.history.reference)
        return MonitorResult(
            **vars(common),
            scheme=run.scheme,
            restart=run.restart,
            min_change=run.least(self),
            seasons=seasons_of(run),
            n_times=n_used * pools,
            direction=self.direction,
            status=run.status,
            n_seen=n_seen,
            n_waiting=run.n_waiting,
            n_reference=n_reference,
            n_watched=run.watch.end - run.watch.start - n_reference,
            history=past_changes(run, names, common.indicators),
            rows_apart=run.intake.rows_apart if run.intake else 1,
            skips_holidays=bool(run.intake and run.intake.holidays),
            alarms=log["alarm"],
            alarm_times=log["alarm_time"],
            changepoints=log["position"],
            change_times=log["time"],
            before=log["before"],
            after=log["after"],
            spreads=log["spread"],
            pvalues=log["pvalue"],
            retrospective=log["retrospective"],
            columns=log["column"],
            n_latest=len(path.detector),
            recent=recent_rows(run, names),
        )

    def _covered(self) -> set[str]:
        if self.detector == MULTISCALE:
            return super()._covered() | {"changing variance"}
        return super()._covered() - {"changing variance"}  # that of rows to come

    def _diagnosis(self) -> MonitorDiagnosis:
        run = self._run
        rows, windows = run.history.levelled, run.scheme.detector != MULTISCALE
        levelled = run.training.placed(run.history.rows)
        training = table_of(levelled, run.training.labels, None)
        if run.intake and run.intake.gathering:
            training = as_pooled(training)
        diagnosis = self._diagnose(training, [], window=len(rows))
        if not windows:
            seen, least = diagnosis.seen, run.least(self)
            small = (
                self.functional_._traits.is_level
                and np.ptp(rows, axis=0).max() < least[0].min()
            )
            # No window would feel that season, or it has been fitted.
            if small or seen.period <= FEWEST or seen.period in self.season_:
                seen = replace(seen, period=0)
            diagnosis = replace(diagnosis, seen=seen, why_windows_mislead="")
        else:
            needed = erratic_below(self.functional_, rows)
            if run.scheme.fewest < needed:
                diagnosis = replace(diagnosis, window_needed=needed)
        estimate, n_estimated = latest_level(run)
        return MonitorDiagnosis(
            **vars(diagnosis),
            start=run.training_start,
            stop=run.training_start + len(run.training.given),
            labels=run.training.labels,
            estimate=estimate,
            n_estimated=n_estimated,
        )

    def _warn_of_end(self) -> None:
        self._warned = True
        cause = "an alarm, and further rows only refine its date"
        if not self.alarm_:
            cause = "the end of the horizon, and further rows are ignored"
        warnings.warn(
            f"Monitoring has ended with {cause}. To go on, call fit on the recent "
            "rows; to do so automatically, fit with restart=True. "
            "detector='multiscale' never expires.",
            MonitoringEndedWarning,
            stacklevel=3,
        )

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        attributes = state["attributes"]
        attributes.pop("_warned", None)  # each run of a script should hear of the end
        if attributes.pop("_run", None):
            state["fit"] = {name: attributes.pop(f"_{name}") for name in _SAVED}
            state["fit"]["shares"] = [x._asdict() for x in self._shares]
            attributes.pop("_shares", None)
            state["checkpoint"] = pack(self._run.checkpoint()._asdict())
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        for name, value in unpack(state.get("fit", {})).items():
            if name == "shares":
                value = [Shares(**fields) for fields in value]
            setattr(self, f"_{name}", value)
        if state["format_version"] < 11:
            fields = upgrade_monitor(self, state["format_version"])
        else:
            fields = unpack(state.get("checkpoint"))
        if fields:
            if not fields.keys() <= {*Checkpoint._fields}:
                raise ValueError(
                    f"This monitor was saved by skchange_sn {state['library_version']}"
                    ", with state that this release would lose. Upgrade skchange_sn "
                    "to open it."
                )
            saved = Checkpoint(**fields)
            kind = ScanRun if saved.scheme["detector"] == MULTISCALE else CycleRun
            self._run = kind.from_checkpoint(self.functional_, saved)
