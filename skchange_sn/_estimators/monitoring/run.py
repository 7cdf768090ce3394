"""What all monitors keep of a stream: its latest rows, and what happened on them."""

from abc import ABC, abstractmethod
from dataclasses import asdict
from typing import Any

import numpy as np

from ..._core.aliases import Floats, Integers
from ..._input.stream import Stream
from ..._input.table import Table, table_of
from ..._statistics.monitor.scheme import Scheme
from ..._statistics.watched import Trace
from ...functionals import BaseFunctional
from ...functionals._base import scores_of
from ..calibrated import CalibratedDetector
from .changes import Log, Unsettled, empty_log, extended, packed, unpacked
from .checkpoint import Checkpoint
from .history import History, PastChange, log_of, study_history
from .intake import Intake
from .settings import least_changes

ENDED = ("alarm", "expired")
_RECENT, _FEWEST, _MOST = 8, 1000, 10_000  # training samples that are shown, and rows
_NUMBERS = ("restart", "status", "closed", "training_start")


class Run(ABC):
    """A stream and the `watch` over it.

    Their methods replace attributes or append to them, so shallow copies of the
    attributes of all three are a snapshot.
    """

    watch: Any
    intake: Intake | None = None
    training: Table  # the rows of the latest training, as they were given
    training_start: int  # their position
    history: History  # what is taken from them
    n_waiting: Any = 0  # the rows collected for a new training sample
    _dated: tuple[int, Log, tuple[int, ...]] | None  # see `changes`
    ignores_spikes = False
    _numbers: tuple[str, ...] = ()  # the plain attributes that a subclass adds

    def __init__(
        self, functional: BaseFunctional, scheme: Scheme, table: Table, restart: bool
    ) -> None:
        self.functional, self.scheme, self.restart = functional, scheme, restart
        self.stream, self.status = Stream(table), "monitoring"
        self.p = functional._count_parameters(table.values)
        self.log = empty_log(self.stream, self.p)
        self.history_log = log_of(self.stream, 0, [])
        self.unsettled: Unsettled | None = None
        self.traces: tuple[Trace, ...] = ()  # of earlier watches
        self.returns: tuple[int, ...] = ()  # rows at which the level moved unreported
        self.closed = (0, 0)  # once it has ended: the rows given, and the complete ones
        self._tidy_at, self._dated = 0, None

    @abstractmethod
    def train(self, monitor: CalibratedDetector, start: int, stop: int) -> None:
        """Calibrate the monitor on some rows, and begin a watch after them."""

    @abstractmethod
    def _go_on(self, monitor: CalibratedDetector) -> None:
        """Watch, and act on what that shows, until the rows run out."""

    @abstractmethod
    def _save(self, start: int) -> dict[str, Any]:
        """Return the watch as plain data, with its trace from a row on."""

    @abstractmethod
    def _load(self, plain: dict[str, Any]) -> None:
        """Undo `_save`."""

    def take(self, monitor: CalibratedDetector, chunk: Table) -> int:
        """Take a chunk in; return how many of its rows came too late to be watched."""
        stream, had_ended = self.stream, self.status in ENDED
        if had_ended and self.unsettled is None:
            stream.check(chunk)
            return len(chunk.values)
        if self.intake:
            self.intake, chunk = self.intake.take(chunk)
        stream.append(chunk)
        if not had_ended:
            self._go_on(monitor)
        late = 0
        if self.status in ENDED:
            late = min(stream.end - self.closed[1], len(chunk.values))
            self._wind_up()
        elif self.status == "training":  # refuse now what the training would refuse
            latest = chunk.values[-self.n_waiting :]
            scores_of(self.functional, np.vstack([self.training.values, latest]))
        if stream.end >= self._tidy_at:
            self._tidy()
        return late

    @property
    def counts(self) -> tuple[int, int]:
        """The rows that were watched or trained on: as given, and the complete ones."""
        if self.status in ENDED:
            return self.closed
        waiting = self.intake.n_waiting if self.intake else 0
        return self.stream.n_given + waiting, self.stream.end

    @property
    def recent(self) -> int:
        """The first row of those that are shown."""
        return max(self.stream.end - self._n_recent, self.stream.first)

    def least(self, monitor: Any) -> Floats:
        """Return the smallest changes that count; see `least_changes`."""
        columns = monitor._watched_names or [*range(self.stream.rows.shape[1])]
        return least_changes(monitor._settings["min_change"], columns, self.p)

    def changes(self) -> Log:
        """Return the log, with the latest change as the rows so far show it."""
        return self._as_of_now()[0]

    def unreported(self) -> list[int]:
        """Return the recent rows at which the level moved without an alarm."""
        return [row for row in self._as_of_now()[1] if row > self.recent]

    def path(self) -> Trace:
        """Return the detector and its threshold, for the monitor's attributes."""
        return self.watch.trace(self.recent)

    def snapshot(self) -> tuple[dict[str, Any], ...]:
        """Return what `restore` needs."""
        return (
            self.__dict__.copy(),
            self.stream.__dict__.copy(),
            self.watch.__dict__.copy(),
        )

    def restore(self, snapshot: tuple[dict[str, Any], ...]) -> None:
        """Forget what has happened since."""
        self.__dict__, stream, watch = snapshot
        self.stream.__dict__ = stream
        self.watch.restore(watch)

    def checkpoint(self) -> Checkpoint:
        """Return all that `from_checkpoint` needs."""
        return Checkpoint(
            scheme=asdict(self.scheme),
            stream=self.stream.to_plain(*self._needs()),
            training={"given": self.training.given, "labels": self.training.labels},
            watch=self._save(self.recent),
            log=packed(self.log),
            n_parameters=self.p,
            intake=self.intake.to_plain() if self.intake else None,
            history=None if self.history.is_stable else self.history._asdict(),
            history_log=self.history_log,
            unsettled=self.unsettled._asdict() if self.unsettled else None,
            traces=tuple(trace._asdict() for trace in self._recent_traces()),
            returns=tuple(row for row in self.returns if row > self.recent),
            **{name: getattr(self, name) for name in (*_NUMBERS, *self._numbers)},
        )

    @classmethod
    def from_checkpoint(cls, functional: BaseFunctional, saved: Checkpoint) -> "Run":
        """Go on from where a run was saved."""
        run = object.__new__(cls)
        for name in *_NUMBERS, *cls._numbers:
            setattr(run, name, getattr(saved, name))
        run.functional, run.p = functional, saved.n_parameters
        run.scheme = Scheme(**saved.scheme)
        run.stream = Stream.from_plain(saved.stream)
        given = np.array(saved.training["given"])
        run.training = table_of(given, saved.training["labels"], None)
        run.history = History.stable(run.training.values)
        if saved.history:
            run.history = History(**saved.history)
        run.history_log = saved.history_log or log_of(run.stream, 0, [])
        run.log = unpacked(saved.log)
        run.unsettled = Unsettled(**saved.unsettled) if saved.unsettled else None
        run.traces = tuple(Trace(**trace) for trace in saved.traces)
        run.returns = saved.returns
        run.intake = Intake.from_plain(saved.intake) if saved.intake else None
        run._tidy_at, run._dated = 0, None
        run._load(saved.watch)
        return run

    @property
    def _n_recent(self) -> int:
        m = self.scheme.m
        return max(min(_RECENT * m, _MOST), _FEWEST)

    def _study(
        self, monitor: CalibratedDetector, start: int, stop: int
    ) -> tuple[History, list[PastChange]]:
        """Look for changes in the rows of a training sample."""
        rows = self.stream.between(start, stop).copy()
        if monitor._settings["check_history"]:
            return study_history(self.functional, rows)
        return History.stable(rows), []

    def _keep_training(
        self, start: int, stop: int, history: History, changes: list[PastChange]
    ) -> None:
        self.training, self.history = self.stream.table(start, stop), history
        self.training_start = int(self.stream.positions(start))
        # Training samples can overlap, and the later one sees more of a change.
        earlier = self.history_log["position"] <= self.training_start
        log = {name: column[earlier] for name, column in self.history_log.items()}
        self.history_log = extended(log, log_of(self.stream, start, changes))

    def _replace_watch(self, watch: Any) -> None:
        if "watch" in vars(self):
            start = self.watch.end - self._n_recent
            earlier = (trace for trace in self.traces if trace.end > start)
            self.traces = (*earlier, self.watch.trace(start))
        self.watch = watch

    def _raise_alarm(
        self, row: int, pvalue: float, retrospective: bool = False, column: int = -1
    ) -> None:
        position, label = self.stream.place(row)
        more = {
            "alarm": position,
            "alarm_time": label,
            "pvalue": np.array([pvalue]),
            "retrospective": np.array([retrospective]),
            "column": np.array([column], np.int8),  # the parameter that raised it
        }
        self.log, self._dated = extended(self.log, more), None

    def _end(self, status: str, end: int) -> None:
        self.status = status
        self.closed = int(self.stream.positions(end - 1)) + 1, end

    def _as_of_now(self) -> tuple[Log, tuple[int, ...]]:
        if self.unsettled is None:
            return self.log, self.returns
        if self._dated is None or self._dated[0] != self.stream.end:
            self._dated = self.stream.end, *self._describe(self.stream.end)[1:]
        return self._dated[1:]

    def _settle(self, stop: int) -> int:
        """Fix the latest change, given the rows before `stop`; return its row."""
        row, self.log, self.returns = self._describe(stop)
        self.unsettled = None
        return row

    def _describe(self, stop: int) -> tuple[int, Log, tuple[int, ...]]:
        assert self.unsettled is not None
        row, end, found = self.unsettled.describe(
            self.functional, self.stream, stop, self.p, self.history.levelled
        )
        # A monitor that goes on will report the return itself.
        returned = end < stop and not self.restart
        return (
            row,
            extended(self.log, found),
            (*self.returns, *([end] if returned else [])),
        )

    def _wind_up(self) -> None:
        """After the end, keep only the rows that date the change."""
        if self.unsettled is None:
            self.stream.cut(self.closed[1])
        elif self.stream.end >= self.unsettled.stop:
            stop = self.unsettled.stop
            self._settle(stop)
            self.stream.cut(stop)

    def _needs(self) -> tuple[int, Integers]:
        """Return the first row to keep, and earlier ones that may be named."""
        start, marked = self.watch.needs()
        earliest = self.unsettled.start if self.unsettled else start
        return min(start, earliest, self.recent), marked

    def _recent_traces(self) -> list[Trace]:
        return [t.since(self.recent) for t in self.traces if t.end > self.recent]

    def _tidy(self) -> None:
        self.watch.forget(self.recent)
        self.traces = tuple(self._recent_traces())
        self.returns = tuple(row for row in self.returns if row > self.recent)
        self.stream.forget(*self._needs())
        self._tidy_at = self.stream.end + max(len(self.stream.rows), _FEWEST)
