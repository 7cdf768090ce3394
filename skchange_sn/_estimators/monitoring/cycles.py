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
from ..calibrated import CalibratedDetector
from ..classical import ClassicalCUSUM
from ..self_normalized import SelfNormalizedCUSUM
from .changes import Unsettled, entry, extended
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
        functional, scheme = self.functional, self.scheme
        rows = self.stream.between(start, stop).copy()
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
        self._keep_training(start, stop)
        arguments = {"start": start, "critical_value": monitor.critical_value_}
        departures = (float(monitor._settings["alpha"]),)
        self._replace_watch(self._cycle(arguments | {"departures": departures}))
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
            if self.unsettled and stream.end >= (stop := self.unsettled.stop):
                self.resume, self.known = self._settle(stop), max(self.known, stop - 1)
                if self.scheme.endless:
                    self.resume = max(self.resume, stop - m)
            if self.unsettled or stream.end < self.resume + m:
                return
            if self.lookback or not self._finds_change(monitor):
                self.train(monitor, self.resume, self.resume + m)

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
        start, guess = cycle.start, cycle.start + cycle.change
        first = start + m - self.lookback
        if self.scheme.endless:
            start = max(start, cycle.end - self._n_kept)
            best, low, high = cycle.least_squares()
            guess = best if least_squares else guess
            if guess < start + m:  # long ago: later rows would add nothing
                rows = guess, min(low, guess), max(high, guess)
                sides = self.training.values, self.stream.between(start + m, cycle.end)
                found = entry(self.functional, self.stream, rows, sides, self.p)
                self.log = extended(self.log, found)
                return
            first = start + m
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
        self.known = max(self.known, stop - 1)
        self._raise_alarm(self.known, test.pvalue_, retrospective=True)
        least_squares = monitor._settings["locate"] == "least-squares"
        self._open(start, start + 1, stop - 1, start + test.location_, least_squares)
        return True

    @property
    def _n_kept(self) -> int:
        """The rows on which an open-end monitor dates a change."""
        return max(self._n_recent, 2 * self.scheme.m)

    def _needs(self) -> tuple[int, Integers]:
        start, marked = super()._needs()
        if self.scheme.endless:
            start = min(start, self.stream.end - self._n_kept)
        return start, marked

    def _cycle(self, arguments: dict[str, Any]) -> Cycle | OpenCycle:
        if not self.scheme.endless:
            return Cycle(self.functional, self.scheme, **arguments)
        rows = self.training.values
        return OpenCycle(self.functional, self.scheme, training=rows, **arguments)

    def _save(self, start: int) -> dict[str, Any]:
        return self.watch.to_plain(start)

    def _load(self, plain: dict[str, Any]) -> None:
        self.watch = self._cycle(plain)
