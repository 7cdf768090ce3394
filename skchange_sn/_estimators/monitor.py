"""Watch a stream, with a known rate of false alarms."""

import copy
import math
import warnings
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._core.aliases import Floats, Integers, RandomStateLike
from .._core.constraints import Interval, StrOptions
from .._input.chunks import Skips, check_chunk
from .._input.labels import StreamLabels, join_labels
from .._input.table import Table, bare, table_of
from .._input.time_order import check_times_go_on, latest_time
from .._report import summarize
from .._results import MonitorDiagnosis, MonitorResult
from .._statistics.monitor.cycle import Cycle, check_horizon
from .._statistics.monitor.law import MonitorMaximum
from .._statistics.monitor.scheme import Scheme
from ..critical_values import BaseCriticalValues
from ..exceptions import MonitoringEndedWarning
from ..functionals import BaseFunctional
from ..functionals._base import estimate_of
from ..metrics import alarm_score
from .calibrated import CalibratedDetector
from .classical import ClassicalCUSUM
from .docstrings import fill_docstring
from .self_normalized import SelfNormalizedCUSUM

if TYPE_CHECKING:
    from ..plotting import MonitorDisplay


@fill_docstring
class SequentialMonitor(CalibratedDetector):
    """Raise an alarm when a stream's parameter leaves its training value.

    Train with `fit` on a stable stretch, then pass new rows to `partial_fit`. If
    nothing changes, the probability of an alarm before the horizon is `alpha`.
    Parameters take effect at `fit`.

    Parameters
    ----------
    $functional
    detector : {"likelihood-ratio", "page", "cusum"}, default="likelihood-ratio"
        The first compares all rows before each possible change with all after, and
        is the most powerful. ``"page"`` compares those after with the training rows.
        ``"cusum"`` compares all new rows with the training rows, so it cannot date
        the change, and has no self-normalized form.
    self_normalize : bool, default=True
        Whether to divide by the stream's own fluctuation rather than an estimated
        long-run variance. It holds the level better, at a cost in power and time.
    horizon : float, default=1.0
        How long to watch, as a multiple of the number of training rows.
    threshold : {"constant", "quadratic"}, default="constant"
        The shape of the threshold. A quadratic one starts low and so favours early
        changes.
    gamma : float, default=0.0
        Lowers the start of a quadratic threshold further; below 0.5.
    restart : bool, default=False
        Whether to train again after an alarm or the horizon and go on. `alpha` then
        holds for each cycle, and for each check of a new training sample.
    $critical_values
    $common

    Attributes
    ----------
    status_ : {"monitoring", "alarm", "expired", "training"}
        With `restart`, only the first and, while rows are collected, the last.
    alarm_ : bool
        Whether there has been an alarm.
    alarms_ : ndarray of shape (n_alarms,)
        The rows that raised them. Positions count from the first training row.
    changepoints_ : ndarray of shape (n_alarms,)
        For each alarm, the estimated first row after the change.
    alarm_times_, change_times_ : ndarray or pandas.Index of shape (n_alarms,)
        The labels of those rows; positions for rows that had none.
    retrospective_ : ndarray of shape (n_alarms,)
        Whether each alarm came from the check of a new training sample.
    detector_path_, threshold_path_ : ndarray of shape (n_monitored,)
        The detector and its threshold at each monitored row of the latest cycle.
    path_start_ : int
        The position of the first of those rows.
    n_samples_seen_ : int
        The number of rows taken in, with the training rows and any that were omitted.
    $attributes

    References
    ----------
    Dette and Gösmann, "A likelihood ratio approach to sequential change point
    detection for a general class of parameters".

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
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **CalibratedDetector._parameter_constraints,
        "detector": [StrOptions({"likelihood-ratio", "page", "cusum"})],
        "self_normalize": ["boolean"],
        "horizon": [Interval(Real, 0, None, closed="neither")],
        "threshold": [StrOptions({"constant", "quadratic"})],
        "gamma": [Interval(Real, 0, 0.5, closed="left")],
        "restart": ["boolean"],
    }
    _result_type = MonitorResult
    _warned = False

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
        if "status_" not in self.__dict__:
            return self.fit(X, y)
        table = check_chunk(self, X, self._settings["nan_policy"])
        had_ended = self.status_ in ("alarm", "expired")
        cycle = self._cycle
        before = self.__dict__.copy(), cycle.k, cycle.change
        try:
            ignored = self._watch(table)
            # An alarm speaks for itself; rows lost to the horizon would go unnoticed.
            if ignored and not self._warned and (had_ended or not self.alarm_):
                self._warn_of_end()
        except BaseException:
            self.__dict__ = before[0]
            cycle.rewind(*before[1:])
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
        table = check_chunk(self, X, self._settings["nan_policy"])
        trial = copy.copy(self)
        trial._watch(table)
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
        """Plot the latest cycle's detector against its threshold.

        Parameters
        ----------
        ax : matplotlib.axes.Axes or None, default=None
            Where to draw; by default in a new figure.

        Returns
        -------
        skchange_sn.plotting.MonitorDisplay
            The plot, with its ``ax_`` and ``figure_``.
        """
        from ..plotting import MonitorDisplay

        return MonitorDisplay._from_result(self._as_fitted()._result()).plot(ax)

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
    def alarm_(self) -> bool:
        """Whether there has been an alarm."""
        return len(self.alarms_) > 0

    @property
    def detector_path_(self) -> Floats:
        """The detector at each monitored row of the latest cycle."""
        return self._cycle.path

    @property
    def threshold_path_(self) -> Floats:
        """The threshold at each monitored row of the latest cycle."""
        return self._cycle.thresholds

    @property
    def path_start_(self) -> int:
        """The position of the first monitored row of the latest cycle."""
        return int(self._skips.positions(self._cycle.start + self._cycle.scheme.m))

    def _fit(self, table: Table) -> None:
        self._check_combination()
        m = len(table.values)
        horizon = math.floor(m * self.horizon + 1e-9)
        options = (
            self.detector,
            bool(self.self_normalize),
            self.threshold,
            float(self.gamma),
        )
        self._warned = False
        self._check_size(table.values)
        self._check_windows(table.values)
        scheme = Scheme(m, horizon, *options, self._fewest_rows(table.values, horizon))
        self._train(table.values, scheme, start=0)
        self.n_samples_seen_ = len(table.given)
        self._skipped, self._n_forgotten = Skips.none().extended(0, table)
        self.alarms_, self.changepoints_ = np.zeros((2, 0), dtype=np.intp)
        self.retrospective_ = np.zeros(0, dtype=bool)
        self._labels, self._labels_start = table.labels, 0
        self._last_time = latest_time(table.labels)
        self._column_names = table.names
        self.alarm_times_ = self.change_times_ = self._row_labels.at([])

    @property
    def _auto(self) -> str:  # type: ignore[override]
        if self.self_normalize:
            return "any"
        # The papers' law is that of a mean, and too narrow for estimates on windows.
        return "gaussian" if self.functional_.linear else "short-memory"

    def _erratic_below(self, X: Floats) -> int:
        """Return the fewest rows on which any law holds for an estimate."""
        functional, traits = self.functional_, self.functional_._traits
        if functional.linear or (traits.any_normal and not traits.slow_windows):
            return 1
        return functional._window_rows(functional._count_parameters(X))

    def _fewest_rows(self, X: Floats, horizon: int) -> int:
        """Return the shortest stretch of new rows that is tested."""
        functional = self.functional_
        fewest = self._erratic_below(X) if self.critical_values_._assumption else 1
        if fewest > 1 and min(len(X), horizon) < fewest:
            raise ValueError(
                f"Estimates of the {functional.name} are erratic on fewer than "
                f"{fewest} rows, but there are {len(X)} training rows and a horizon of "
                f"{horizon}. Lengthen them, or monitor the mean of the residuals."
            )
        return fewest

    def _check_combination(self) -> None:
        if self.functional_._traits.why_incomparable:
            raise ValueError(self.functional_._traits.why_incomparable)
        if self.detector == "cusum" and self.self_normalize:
            raise ValueError(
                "detector='cusum' has no self-normalized form. Pass "
                "self_normalize=False, or use 'page' or 'likelihood-ratio'."
            )
        if self.gamma and self.threshold == "constant":
            raise ValueError(
                "gamma shapes only threshold='quadratic'. Set that, or gamma=0."
            )

    def _train(self, rows: Floats, scheme: Scheme, start: int) -> None:
        scores = self._white_scores(rows)
        check_horizon(self.functional_, scheme, scores.shape[1])
        # A strategy records what it estimates; a rollback needs the old one intact.
        self.critical_values_ = copy.copy(self.critical_values_)
        statistic = MonitorMaximum.of(scheme, scores.shape[1])
        self._calibrate(statistic, scores, self._settings["alpha"], rows)
        self._cycle = Cycle(self.functional_, scheme, start, self.critical_value_, rows)
        self._waiting = rows[:0].copy()
        self.status_ = "monitoring"

    def _watch(self, table: Table) -> int:
        """Take a chunk in; return how many of its rows came too late."""
        rows, labels, cycle = table.values, table.labels, self._cycle
        used = self._n_used
        if labels is not None:
            times = labels if table.kept is None else labels[table.kept]
            last_time = check_times_go_on(self._last_time, times)
        if self.status_ in ("alarm", "expired"):
            return len(rows)
        if labels is not None:
            self._labels = self._row_labels.extended(self.n_samples_seen_, labels)
            self._last_time = last_time
        if table.kept is not None:
            self._skipped = self._skips.extended(used, table).before
        self.n_samples_seen_ += len(table.given)
        if self.status_ == "training":
            self._resume(np.vstack([self._waiting, rows]), check=True)
        elif not cycle.feed(rows):
            rest = rows[cycle.start + len(cycle.rows) - used :]
            keep = self._close(cycle)
            if not self._settings["restart"]:
                last = len(cycle.rows) - 1
                self.n_samples_seen_ = int(self._skips.positions(last)) + 1
                self._skipped = self._skipped[self._skipped <= last]
                self._forget_labels(0)
                return len(rest)
            self._resume(np.vstack([cycle.rows[keep:], rest]), check=cycle.change >= 0)
        return 0

    def _close(self, cycle: Cycle) -> int:
        """Record how a cycle ended; return its row from which to train again."""
        if cycle.change < 0:
            self.status_ = "expired"
            return cycle.k
        self.status_ = "alarm"
        self._record(
            cycle.start + len(cycle.rows) - 1, cycle.start + cycle.change, False
        )
        return cycle.change

    def _resume(self, rows: Floats, check: bool) -> None:
        """Run cycles over the latest rows, until too few are left or one stays open."""
        scheme = self._cycle.scheme
        while len(rows) >= scheme.m:
            start, training = self._n_used - len(rows), rows[: scheme.m]
            if check and (split := self._find_change(training)):
                self._record(start + scheme.m - 1, start + split, True)
                rows = rows[split:]
                continue
            self._train(training, scheme, start)
            if self._cycle.feed(rows[scheme.m :]):
                break
            rows, check = rows[self._close(self._cycle) :], self._cycle.change >= 0
        else:
            self._waiting, self.status_ = rows.copy(), "training"
        self._forget_labels(self._cycle.start)

    def _find_change(self, training: Floats) -> int:
        """Test a new training sample; return the change's position in it, or 0."""
        scheme = self._cycle.scheme
        kind = SelfNormalizedCUSUM if scheme.self_normalize else ClassicalCUSUM
        test = kind(
            functional=self.functional_,
            critical_values=self.critical_values_,
            alpha=self._settings["alpha"],
            random_state=self._seed,
            n_jobs=self.n_jobs,
        ).fit(bare(training))
        return test.location_ if test.reject_ else 0

    def _record(self, alarm: int, change: int, retrospective: bool) -> None:
        alarm, change = self._skips.positions([alarm, change]).tolist()
        # Rows that are watched again after a restart cannot raise an alarm in the past.
        alarm = int(self.alarms_.max(initial=alarm))
        self.alarms_ = np.append(self.alarms_, alarm)
        self.changepoints_ = np.append(self.changepoints_, change)
        self.retrospective_ = np.append(self.retrospective_, retrospective)
        self.alarm_times_ = join_labels(self.alarm_times_, self._row_labels.at([alarm]))
        self.change_times_ = join_labels(
            self.change_times_, self._row_labels.at([change])
        )

    @property
    def _row_labels(self) -> StreamLabels:
        return StreamLabels(self._labels, self._labels_start)

    @property
    def _skips(self) -> Skips:
        return Skips(self._skipped, self._n_forgotten)

    @property
    def _n_used(self) -> int:
        """The number of complete rows, in which the cycles count."""
        return self.n_samples_seen_ - self._n_forgotten - len(self._skipped)

    def _forget_labels(self, start: int) -> None:
        position = int(self._skips.positions(start))
        self._labels = self._row_labels.between(position, self.n_samples_seen_)
        self._labels_start = position
        self._skipped, self._n_forgotten = self._skips.since(start)

    def _result(self) -> MonitorResult:
        cycle, omitted = self._cycle, self.n_samples_seen_ - self._n_used
        watched = cycle.start + cycle.scheme.m + np.arange(cycle.k)
        return MonitorResult(
            **vars(self._common_result(cycle.rows, omitted)),
            scheme=cycle.scheme,
            restart=bool(self.restart),
            status=self.status_,
            n_seen=self.n_samples_seen_,
            n_waiting=len(self._waiting),
            alarms=self.alarms_,
            alarm_times=self.alarm_times_,
            changepoints=self.changepoints_,
            change_times=self.change_times_,
            retrospective=self.retrospective_,
            times=self._row_labels.at(self._skips.positions(watched)),
            detector=cycle.path,
            threshold=cycle.thresholds,
            change=cycle.change - cycle.scheme.m if cycle.change >= 0 else None,
        )

    def _covered(self) -> set[str]:
        return super()._covered() - {"changing variance"}  # that of rows to come

    def _diagnosis(self) -> MonitorDiagnosis:
        cycle, m = self._cycle, self._cycle.scheme.m
        parts = np.split(cycle.rows, [cycle.change] if cycle.change >= 0 else [])
        positions = self._skips.positions(cycle.start + np.arange(m))
        start, stop = int(positions[0]), int(positions[-1]) + 1
        given = np.full((stop - start, self.n_features_in_), np.nan)
        given[positions - start] = cycle.rows[:m]
        labels = (
            None if self._labels is None else self._row_labels.at(range(start, stop))
        )
        diagnosis = self._diagnose(table_of(given, labels, None), [], window=m)
        needed = self._erratic_below(cycle.rows[:m])
        if cycle.scheme.fewest < needed:
            diagnosis = replace(diagnosis, window_needed=needed)
        return MonitorDiagnosis(
            **vars(diagnosis),
            start=start,
            stop=stop,
            estimates=np.array([estimate_of(self.functional_, x) for x in parts]),
        )

    def _warn_of_end(self) -> None:
        self._warned = True
        cause = "an alarm" if self.alarm_ else "the end of the horizon"
        warnings.warn(
            f"Monitoring has ended with {cause}, and further rows are ignored. To go "
            "on, call fit on a recent stable stretch; to do so automatically, fit with "
            "restart=True.",
            MonitoringEndedWarning,
            stacklevel=3,
        )

    def _migrate(self, version: int) -> None:
        super()._migrate(version)
        if version < 3 and "status_" in vars(self):
            self._skipped, self._n_forgotten = Skips.none()

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        attributes = state["attributes"]
        attributes.pop("_warned", None)  # each run of a script should hear of the end
        if "_cycle" in attributes:
            attributes["_cycle"] = self._cycle.to_plain()
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_cycle" in state["attributes"]:
            self._cycle = Cycle.from_plain(
                self.functional_, state["attributes"]["_cycle"]
            )
