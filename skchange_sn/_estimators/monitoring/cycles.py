"""The papers' detectors: train, watch up to an alarm or the horizon, train again."""

import copy
import math
from typing import Any

from ..._core.aliases import Integers
from ..._input.table import bare
from ..._statistics.base import Statistic
from ..._statistics.monitor.cycle import Cycle, check_horizon
from ..._statistics.monitor.law import MonitorMaximum
from ..._statistics.monitor.open_cycle import OpenCycle, check_bounded
from ..._statistics.monitor.open_law import OpenEndMaximum
from ..._statistics.monitor.scheme import Scheme
from ..calibrated import CalibratedDetector
from ..classical import ClassicalCUSUM
from ..self_normalized import SelfNormalizedCUSUM
from .changes import Unsettled, entry, extended
from .history import History, PastChange
from .run import Run

_STRICTER = 5  # the check of a new training sample, lest it repeat the alarm by chance


class CycleRun(Run):
    """Cycles of a training sample and the rows watched after it."""

    _numbers = ("resume", "known", "lookback")
    resume = 0  # the row from which to train again
    known = 0  # the latest row that a decision has used; no later alarm can precede it
    lookback = 0  # the last training rows, among which the next change may lie

    def train(self, monitor: CalibratedDetector, start: int, stop: int) -> None:
        """Calibrate the monitor on some rows, and begin a cycle with them."""
        self._begin(monitor, start, stop, *self._study(monitor, start, stop))

    def _begin(
        self,
        monitor: CalibratedDetector,
        start: int,
        stop: int,
        history: History,
        changes: list[PastChange],
    ) -> None:
        """Learn the noise from all levelled rows; compare with those at the level."""
        self._keep_training(start, stop, history, changes)
        functional, scheme = self.functional, self._cycle_scheme
        rows = history.levelled
        scores = monitor._white_scores(rows)
        statistic: Statistic
        if scheme.endless:
            # After a restart, a column that is idle now may count.
            check_bounded(
                functional, scheme, self.p if self.restart else scores.shape[1]
            )
            statistic = OpenEndMaximum.of(scheme, scores.shape[1])
        else:
            check_horizon(functional, scheme, scores.shape[1])
            statistic = MonitorMaximum.of(scheme, scores.shape[1])
        # A strategy records what it estimates; a rollback needs the old one intact.
        monitor.critical_values_ = copy.copy(monitor.critical_values_)
        monitor._calibrate(statistic, scores, monitor._settings["alpha"], rows)
        arguments = {
            "start": stop - scheme.m,
            "critical_value": monitor.critical_value_,
            "departures": {"alpha": float(monitor._settings["alpha"])},
        }
        self._replace_watch(self._cycle(arguments))
        self.status = "monitoring"

    @property
    def n_waiting(self) -> int:
        """The rows collected for a new training sample."""
        start = self.unsettled.guess if self.unsettled else self.resume
        return (self.stream.end - start) * (self.status == "training")

    def _go_on(self, monitor: CalibratedDetector) -> None:
        stream, m = self.stream, self.scheme.m
        while True:
            if self.status == "monitoring":
                if self.watch.advance(stream.rows, stream.first):
                    return
                self._close(monitor)
            if self.status != "training":
                return
            if self.unsettled and stream.end >= self.unsettled.stop:
                stop = self.unsettled.stop
                self.resume, self.known = self._settle(stop), max(self.known, stop - 1)
                if self.scheme.endless:
                    self.resume = max(self.resume, stop - m)
            if self.unsettled or stream.end < self.resume + m:
                return
            if self.lookback or not self._finds_change(monitor):
                self._train_again(monitor)

    def _train_again(self, monitor: CalibratedDetector) -> None:
        """Begin a new cycle, unless its rows hold a step that deserves an alarm."""
        start, stop = self.resume, self.resume + self.scheme.m
        history, changes = self._study(monitor, start, stop)
        for change in changes:
            lasts = change.kind == "step" and not history.at_level[: change.row].any()
            if lasts and change.pvalue <= monitor._settings["alpha"] / _STRICTER:
                self._alarm_in_training(change.row, change.pvalue, least_squares=False)
                return
        self._begin(monitor, start, stop, history, changes)

    def _close(self, monitor: CalibratedDetector) -> None:
        """Record how a cycle ended, and where the next would begin."""
        cycle, m, status = self.watch, self.scheme.m, "expired"
        self.resume, self.known = cycle.end - m, max(self.known, cycle.end - 1)
        if cycle.change >= 0:
            status, (_, detector, threshold) = "alarm", cycle.trace(cycle.end - 1)
            statistic = cycle.critical_value * (
                float(detector[-1]) / float(threshold[-1])
            )
            pvalue = float(monitor.null_distribution_.pvalue(statistic))
            self._raise_alarm(self.known, pvalue)
            exact = math.isinf(statistic)  # there is no noise to mistake the change for
            self._date_alarm(
                monitor._settings["locate"] == "least-squares" and not exact
            )
        # Rows that were watched to the horizon may end in a change too late to be seen.
        self.lookback = (status == "expired") * (m // 2)
        if self.restart:
            self.status = "training"
        else:
            self._end(status, cycle.end)

    def _date_alarm(self, least_squares: bool) -> None:
        cycle, m = self.watch, self.scheme.m
        watched = cycle.start + cycle.scheme.m  # the first row after training
        start, guess = watched - m + self.history.since, cycle.start + cycle.change
        first = max(watched - max(self.lookback, self.history.n_open), start + 1)
        if self.scheme.endless:
            start = max(start, cycle.end - self._n_kept)
            best, low, high = cycle.least_squares()
            guess = best if least_squares else guess
            first = max(first, cycle.end - self._n_kept + m)
            if guess < first:  # long ago: later rows would add nothing
                rows = guess, min(low, guess), max(high, guess)
                sides = self.history.reference, self.stream.between(first, cycle.end)
                found = entry(self.functional, self.stream, rows, sides, self.p)
                self.log = extended(self.log, found)
                return
        self._open(start, first, cycle.end - 1, guess, least_squares)

    def _open(
        self, start: int, first: int, last: int, guess: int, least_squares: bool
    ) -> None:
        """Date a change, which is settled once a training sample has come after it."""
        change = Unsettled(start, first, last, last + 1, guess, fixed=not least_squares)
        guess = change.date(self.functional, self.stream, last + 1)
        stop = max(last + 1, guess + self.scheme.m)
        self.unsettled = change._replace(guess=guess, stop=stop)

    def _finds_change(self, monitor: CalibratedDetector) -> bool:
        """Test a new training sample, and raise an alarm if it has a change."""
        start, stop = self.resume, self.resume + self.scheme.m
        alpha = monitor._settings["alpha"]
        kind = SelfNormalizedCUSUM if self.scheme.self_normalize else ClassicalCUSUM
        test = kind(
            functional=self.functional,
            critical_values=monitor.critical_values_,
            alpha=alpha,
            random_state=monitor._seed,
            n_jobs=monitor.n_jobs,
        ).fit(bare(self.stream.between(start, stop).copy()))
        smallest = test.null_distribution_.pvalue(math.inf)
        if not test.reject_ or test.pvalue_ > max(alpha / _STRICTER, smallest):
            return False
        least_squares = monitor._settings["locate"] == "least-squares"
        self._alarm_in_training(test.location_, test.pvalue_, least_squares)
        return True

    def _alarm_in_training(self, row: int, pvalue: float, least_squares: bool) -> None:
        """Report a change at a row of the new training sample, and move past it."""
        start, stop = self.resume, self.resume + self.scheme.m
        self.known = max(self.known, stop - 1)
        self._raise_alarm(self.known, pvalue, retrospective=True)
        self._open(start, start + 1, stop - 1, start + row, least_squares)
        self.lookback = 0

    @property
    def _cycle_scheme(self) -> Scheme:
        """The scheme for the training rows that are at the latest lasting level."""
        return self.scheme.on_fewer_rows(int(self.history.at_level.sum()))

    @property
    def _n_kept(self) -> int:
        """The rows on which an open-end monitor dates a change."""
        return max(self._n_recent, 2 * self.scheme.m)

    def _needs(self) -> tuple[int, Integers]:
        start, marked = super()._needs()
        if self.scheme.endless:
            return min(start, self.stream.end - self._n_kept), marked
        return min(start, self.watch.end - self.watch.k - self.scheme.m), marked

    def _cycle(self, arguments: dict[str, Any]) -> Cycle | OpenCycle:
        kind = OpenCycle if self.scheme.endless else Cycle
        rows = self.history.reference
        return kind(self.functional, self._cycle_scheme, training=rows, **arguments)

    def _save(self, start: int) -> dict[str, Any]:
        return self.watch.to_plain(start)

    def _load(self, plain: dict[str, Any]) -> None:
        self.watch = self._cycle(plain)
