"""The multiscale detector: it goes on from a change with what it knows of the noise."""

import copy
import math
from dataclasses import asdict
from typing import Any, NamedTuple, cast

import numpy as np

from ..._core.aliases import Floats, Integers
from ..._input.stream import Stream
from ..._statistics.multiscale.kernel import FEWEST
from ..._statistics.multiscale.scan import Baseline, Scan
from ..._statistics.multiscale.standard_errors import (
    MOST_SPAN,
    Sizes,
    StandardErrors,
    is_alike,
)
from ..._statistics.watched import Trace, Watched
from ...critical_values._readings import without_changes
from ...critical_values._streams import stream_law
from ...functionals import BaseFunctional
from ...functionals._base import has_slow_scorer, is_rowwise, scores_of, sees_only_order
from ..calibrated import CalibratedDetector
from .changes import Unsettled, level
from .run import Run

SIGNS = {"both": 0, "increase": 1, "decrease": -1}
_RENEWAL = 2**16  # rows after which the running sums begin anew, to keep their digits
_STORM, _STORM_ROWS, _MOST_UNCHECKED = 3, 50, 16  # changes, rows and changes
_REACH = 4  # times the window that crossed, within which its change is sought
_ERRORS = 2.0  # by which an estimate on a window must exceed min_change


class ScanRun(Run):
    """Scans, of which each ends at a change or where its scores are renewed."""

    _numbers = ("boundary", "unchecked", "hasty", "counts_events")
    watch: Scan
    ignores_spikes = True
    boundary = 0  # the first row after the latest change
    unchecked: tuple[int, ...] = ()  # those since the noise was last compared
    hasty = False  # whether the noise was learned on rows with changes in them
    counts_events = True  # unless their size in the parameter's units is unknown

    def train(self, monitor: CalibratedDetector, start: int, stop: int) -> None:
        """Calibrate the monitor on some rows, and begin a scan after them."""
        functional, settings = self.functional, monitor._settings
        if not start:  # later rows have been accepted, and must not be refused now
            monitor._white_scores(self.stream.between(start, stop))
        history, changes = self._study(monitor, start, stop)
        rows = history.levelled
        watched = Watched(functional, rows)
        monitor.n_scores_ = len(watched.kept)
        scores = watched(rows, 0)
        by_order = sees_only_order(functional, rows)
        values = rows if by_order else None
        self.hasty = self.boundary > start
        if self.hasty and not self.watch.cluster:
            # Some of those alarms may be the new noise's own.
            values = None if values is None else without_changes(values)
            scores = without_changes(scores) if values is None else scores
        monitor.critical_values_ = copy.copy(monitor.critical_values_)
        errors, law = stream_law(
            monitor.critical_values_, scores, values, self._span, self.scheme.horizon,
            monitor._runner(),
        )  # fmt: skip
        monitor._adopt(law, settings["alpha"])
        wanted = self.least(monitor)
        least = wanted * is_rowwise(functional)
        self.counts_events = np.array_equal(least, wanted)
        baseline = Baseline(errors, Sizes.of(scores), monitor.critical_value_, least)
        self._keep_training(start, stop, history, changes)
        # In rows that have been watched, only an alarm ends a level.
        first = max(start, self.boundary) if start else history.since
        self._scan(baseline, watched, np.full(self.p, first), stop)

    def path(self) -> Trace:
        """Return the detector on all recent rows: it has no cycles."""
        traces = [*self._recent_traces(), self.watch.trace(self.recent)]
        detector = np.concatenate([trace.detector for trace in traces])
        thresholds = np.concatenate([trace.thresholds for trace in traces])
        return Trace(traces[0].start, detector, thresholds)

    @property
    def _span(self) -> int:
        return min(self.scheme.m, MOST_SPAN)

    def _go_on(self, monitor: CalibratedDetector) -> None:
        stream = self.stream
        while self.status == "monitoring":
            scan = self.watch
            stopped = not scan.advance(stream.rows, stream.first)
            if self.unsettled and scan.end >= self.unsettled.stop:
                self._settle(self.unsettled.stop)
            if not stopped:
                return
            acted = scan.crossed and self._examine(monitor)
            if not acted and scan.end == scan.until:
                self._renew(monitor)

    def _examine(self, monitor: CalibratedDetector) -> bool:
        """Raise an alarm at a crossing, or go on from it; False if it is too small."""
        scan, settings = self.watch, monitor._settings
        crossing = Crossing(self.functional, scan, self.stream)
        sign = SIGNS[settings["direction"]]
        if scan.cluster:
            wanted = sign * scan.sign(*scan.cluster) >= 0
            self._act(monitor, crossing.of_events(*scan.cluster), math.inf, wanted)
            return True
        ratios = scan.ratios(self.stream.rows, self.stream.first)
        if not self.counts_events:
            ratios = crossing.large_enough(ratios, self.least(monitor), self._fewest)
        largest = ratios.max(axis=1)
        crossed = [j for j in np.argsort(-largest).tolist() if largest[j] > 1]
        kept = [j for j in crossed if not sign or sign * crossing.gap(j, ratios[j]) > 0]
        moved = kept or crossed
        if moved:
            earliest = self.unsettled.last + 1 if self.unsettled else 0
            change = crossing.locate(ratios[moved[0]], np.array(moved), earliest)
            self._act(monitor, change, largest[moved[0]], bool(kept))
        return bool(moved)

    def _act(
        self, monitor: CalibratedDetector, change: Unsettled, ratio: float, wanted: bool
    ) -> None:
        """Report a change if it is wanted, and compare later rows with its level."""
        scan, moved = self.watch, cast(Integers, change.moved)
        if self.unsettled:
            self._settle(max(change.guess, self.unsettled.last + 1))
        starts, self.boundary = scan.starts.copy(), max(change.guess, scan.end - FEWEST)
        self.unchecked = (*self.unchecked[1 - _MOST_UNCHECKED :], self.boundary)
        starts[slice(None) if wanted else moved] = self.boundary
        if not wanted:
            self.returns = (*self.returns, change.guess)
        else:
            pvalue = monitor.null_distribution_.pvalue(
                ratio * scan.baseline.critical_value
            )
            self._raise_alarm(scan.end - 1, float(pvalue), column=moved[0])
            self.unsettled = change
        if wanted and not self.restart:
            self._end("alarm", scan.end)
        elif scan.cluster:  # the first noise that this column has shown
            self.train(monitor, scan.end - self._span, scan.end)
        elif not (self._is_storm() and self._learns_anew(monitor)):
            self._scan(scan.baseline, scan.watched, starts, scan.end)

    def _renew(self, monitor: CalibratedDetector) -> None:
        """Hold the parameter at the latest rows, or learn a noise that has changed."""
        scan, end = self.watch, self.watch.end
        watched, start = scan.watched, max(int(scan.starts.max()), scan.needs()[0])
        quiet = self.unchecked and end >= self.boundary + self._span
        if quiet and self._learns_anew(monitor):
            return
        if not has_slow_scorer(self.functional):  # else all rows' scores come at once
            start = max(start, end - self._span)
        if not is_rowwise(self.functional) and end - start >= self._fewest:
            watched = watched.held_at(self.stream.between(start, end).copy())
        self._scan(scan.baseline, watched, scan.starts, end)

    def _is_storm(self) -> bool:
        """Tell whether alarms keep coming, and there are rows enough to see why."""
        fewest = min(max(_STORM_ROWS, self._fewest), self._span)
        count, rows = len(self.unchecked), self.watch.end - self.unchecked[0]
        return count >= _STORM and rows >= fewest

    def _learns_anew(self, monitor: CalibratedDetector) -> bool:
        """Train on the rows since the unchecked changes, if their noise is another."""
        end = self.watch.end
        start = max(self.unchecked[0], end - self._span)
        self.unchecked = (self.boundary,) if self.boundary > start else ()
        both = self.history.levelled, self.stream.between(start, end).copy()
        alike = is_alike(*(Watched(self.functional, X)(X, 0) for X in both))
        new = not alike or (self.hasty and not self.unchecked)
        if new:
            self.train(monitor, start, end)
        return new

    def _scan(
        self, baseline: Baseline, watched: Watched, starts: Integers, end: int
    ) -> None:
        first = max(int(starts.min()), end - StandardErrors.lags(self._span))
        past = min(self.functional.min_samples, first - max(end - self._reads, 0))
        rows = self.stream.between(first - past, end)
        own = len(rows) == len(watched.reference) and (rows == watched.reference).all()
        scores = watched(watched.reference if own else rows, past)
        counted = (
            (baseline.sizes.floors == 0) & self.counts_events & (not self.unchecked)
        )
        still = np.flatnonzero(counted).tolist()
        until = self._until(end)
        self._replace_watch(
            Scan.after(baseline, watched, starts, scores, end, until, still)
        )

    def _until(self, end: int) -> int:
        """Return where the scores are next renewed: ever later after a change."""
        span, age = self._span, end - self.boundary
        wait = _RENEWAL if is_rowwise(self.functional) else min(age, span)
        until = max(end + wait, self.boundary + self._fewest)
        return min(until, self.boundary + span) if self.unchecked else until

    @property
    def _fewest(self) -> int:
        """The rows that tell the parameter."""
        return min(self.functional._window_rows(self.p), self._span)

    @property
    def _reads(self) -> int:
        """The latest rows that a new scan may read."""
        return StandardErrors.lags(self._span) + self.functional.min_samples

    def _needs(self) -> tuple[int, Integers]:
        start, marked = super()._needs()
        return min(start, self.stream.end - self._reads), marked

    def _save(self, start: int) -> dict[str, Any]:
        errors, sizes, critical_value, least = self.watch.baseline
        rows = self.watch.watched.reference
        return self.watch.to_plain(start) | {
            "errors": asdict(errors),
            "sizes": sizes._asdict(),
            "critical_value": critical_value,
            "least": least,
            "reference": None if is_rowwise(self.functional) else rows,
        }

    def _load(self, plain: dict[str, Any]) -> None:
        watched = Watched(self.functional, self.history.levelled)
        if plain["reference"] is not None:
            watched = watched.held_at(np.array(plain["reference"]))
        baseline = Baseline(
            StandardErrors(**plain["errors"]),
            Sizes(**plain["sizes"]),
            plain["critical_value"],
            plain["least"],
        )
        self.watch = Scan(baseline, watched, plain["starts"], plain["saved"])


class Crossing(NamedTuple):
    """A scan that has stopped. Its `ratios` have a column for each window."""

    functional: BaseFunctional
    scan: Scan
    stream: Stream

    def locate(self, ratios: Floats, moved: Integers, earliest: int) -> Unsettled:
        """Date the change of some parameters; the ratios are the first one's."""
        scan, end, span = self.scan, self.scan.end, self.scan.baseline.errors.span
        start, split = self._window(moved[0], int(ratios.argmax()))
        reach = max(split - (_REACH - 1) * (end - split), end - span - FEWEST)
        start = int(
            max(start - (split - reach), scan.starts[moved[0]], scan.needs()[0])
        )
        first = max(reach, start + 1, earliest)
        change = Unsettled(start, first, end - 1, end + span, split, moved)
        return change._replace(guess=change.date(self.functional, self.stream, end))

    def of_events(self, column: int, row: int) -> Unsettled:
        """Date a change at the first event of a column that had none."""
        end, span = self.scan.end, self.scan.baseline.errors.span
        start = max(row - span, int(self.scan.starts[column]))
        moved = np.array([column])
        return Unsettled(start, start + 1, end - 1, end + span, row, moved, fixed=True)

    def gap(self, column: int, ratios: Floats) -> float:
        """Return how far a column's scores have moved, in its best window."""
        return self.scan.gap(column, *self._window(column, int(ratios.argmax())))

    def large_enough(self, ratios: Floats, least: Floats, fewest: int) -> Floats:
        """Keep the crossings at which the functional's own estimates differ enough."""
        kept = np.where(least.sum(axis=0)[:, None], 0.0, ratios)
        crossing = (ratios > 1) & (self.scan.baseline.errors.lengths >= fewest)
        for column in np.flatnonzero(crossing.any(axis=1)).tolist():
            windows = np.flatnonzero(crossing[column])
            for window in {windows[0], windows[ratios[column, windows].argmax()]}:
                if self._exceeds(column, window, least[:, column]):
                    kept[column, window] = ratios[column, window]
        return kept

    def _exceeds(self, column: int, window: int, least: Floats) -> bool:
        (start, split), p = self._window(column, window), len(self.scan.starts)
        sides = np.split(self.stream.between(start, self.scan.end), [split - start])
        before, after = (level(self.functional, rows, p, calm=True) for rows in sides)
        scores = scores_of(self.functional, sides[1])[:, column]
        error = scores.std() / math.sqrt(len(scores))
        size = abs(after - before)[column] - _ERRORS * error
        return bool(size >= least @ [1, abs(before[column])] * (1 - 1e-9))

    def _window(self, column: int, window: int) -> tuple[int, int]:
        """Return the first row of a window's reference, and of the window."""
        scan, windows = self.scan, self.scan.baseline.errors.tables[0]
        split = scan.end - int(windows[0, window])
        return int(max(split - windows[1 + column, window], scan.starts[column])), split
