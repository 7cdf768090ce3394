"""A stream's rows: read each chunk, gather its repeats, and keep the latest."""

import copy
import math
from collections.abc import Sequence
from numbers import Number
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from .._core.aliases import Floats, Integers
from .._core.jit import reserve
from .categories import Shares, share_positions
from .cells import is_missing
from .frames import Frame, as_frame, split_table
from .labels import StreamLabels, fill_blanks, format_label, in_zone_of, join_labels
from .repeats import Repeats, follows_alike
from .shape import check_columns
from .stacks import check_one_series
from .table import Table, table_of, to_matrix
from .time_order import check_times_go_on, latest_time
from .times import are_times

_PLAIN = float, int
_LOOKED_AT = 100  # labels, to tell whether rows share their times


def check_chunk(
    monitor: Any, X: Any, nan_policy: str, shares: Sequence[Shares] = ()
) -> Table:
    """Check one value, one row or several rows for a fitted monitor."""
    width = monitor.n_features_in_
    if width == 1 and isinstance(X, _PLAIN) and math.isfinite(X) and not shares:
        return Table(np.array(X, np.float64, ndmin=2), None, None)
    X = as_frame(X, width)
    if hasattr(X, "columns") and not len(X):  # whose dates could not be told from text
        extra = len(share_positions(shares)) - len(shares)
        return Table(np.zeros((0, width + extra)), None, None)
    if isinstance(X, pd.Series):
        is_row = list(X.index[: width + 1]) == monitor._column_names
        is_row = is_row or (len(X) == width > 1 and latest_time(X.index) is None)
        X = X.to_frame().T if is_row or _is_dated_row(X, width) else X
    elif isinstance(X, tuple | list) and _is_dated_row(X, width):
        X = [X]
    elif is_missing(X):
        X = [math.nan]
    elif isinstance(X, Number | np.generic | str) or getattr(X, "ndim", None) == 0:
        X = np.reshape(X, 1)
    cells, labels, names = split_table(X)
    check_one_series(labels)
    if shares and isinstance(cells, np.ndarray) and cells.shape == (1, width):
        cells = cells.T  # one row, of text and numbers
    values, categories = to_matrix(cells, names, [each.column for each in shares])
    labels = fill_blanks(labels, values.T)
    if labels is None and values.shape == (width, 1) and np.ndim(X) == 1:
        values = values.T
    # Bare numbers have no column names to compare, which is no reason for a warning.
    if hasattr(X, "columns") or values.shape[1] != width:
        check_columns(monitor, X, names, values.shape[1], reset=False)
    # Each new Series counts its rows from 0, unless those numbers are said to be times.
    if isinstance(labels, pd.Index) and labels.dtype.kind == "i":
        counted = np.array_equal(labels, range(len(labels)))
        labels = None if counted and not are_times(labels) else labels
    table = table_of(values, labels, names, nan_policy)
    if not shares:
        return table
    seen = [each.having_seen(categories[each.column]) for each in shares if categories]
    return table._replace(categories=categories).with_shares(seen)


def _is_dated_row(X: Any, width: int) -> bool:
    """Recognise one row that has its date among its cells."""
    if len(X) != width + 1 or all(isinstance(cell, Number) for cell in X):
        return False
    return bool(Frame(np.fromiter(X, object)[:, None], None, None).dates())


class Skips(NamedTuple):
    """The rows of a stream that were omitted: the latest, and a count of the others."""

    before: Integers  # for each of the latest, the number of complete rows before it
    n_forgotten: int

    @classmethod
    def none(cls) -> "Skips":
        """Return those of a stream without any."""
        return cls(np.zeros(0, np.intp), 0)

    def positions(self, rows: Any) -> Integers:
        """Return the positions in the stream of some complete rows."""
        rows = np.asarray(rows, dtype=np.intp)
        return rows + self.n_forgotten + np.searchsorted(self.before, rows, "right")

    def extended(self, n_used: int, chunk: Table) -> "Skips":
        """Add those of a chunk that follows so many complete rows."""
        if chunk.kept is None:
            return self
        omitted = np.delete(np.arange(len(chunk.given)), chunk.kept)
        return self._replace(before=np.r_[self.before, n_used + chunk.ranks(omitted)])

    def since(self, row: int) -> "Skips":
        """Keep only the count of those before a complete row."""
        count = int(np.searchsorted(self.before, row, "right"))
        return Skips(self.before[count:].copy(), self.n_forgotten + count)


class Marks(NamedTuple):
    """The places of some rows that have been forgotten."""

    rows: Integers = np.zeros(0, np.intp)
    positions: Integers = np.zeros(0, np.intp)
    labels: Any = np.zeros(0, np.intp)


class Stream:
    """Rows are numbered from the first complete one; positions count omitted ones too.

    No method writes over a row, so a shallow copy of the attributes is a snapshot.
    """

    def __init__(self, table: Table) -> None:
        self._rows = table.values.copy()
        self.first, self.end = 0, len(self._rows)  # the rows that are held
        self.n_given = len(table.given)
        self._labels = StreamLabels(table.labels, 0)
        self._skips = Skips.none().extended(0, table)
        self._last_time = latest_time(table.labels)
        self._marks = Marks()

    @property
    def rows(self) -> Floats:
        """The complete rows from `first` on."""
        return self._rows[: self.end - self.first]

    def between(self, start: int, stop: int) -> Floats:
        """Return some of them."""
        return self._rows[start - self.first : stop - self.first]

    def check(self, chunk: Table) -> Any:
        """Refuse a chunk whose times have been seen; return its latest time."""
        if chunk.labels is None:
            return self._last_time
        times = chunk.labels if chunk.kept is None else chunk.labels[chunk.kept]
        last_time = check_times_go_on(self._last_time, times)
        if len(times) and self._last_time is not None:
            self._check_new(times, chunk.values)
        if chunk.kept is not None and self._last_time is not None:
            self._check_gap(chunk)
        return last_time

    def append(self, chunk: Table) -> None:
        """Check a chunk, and add it."""
        if chunk.labels is not None:
            self._last_time = self.check(chunk)
            labels = in_zone_of(self._labels.labels, chunk.labels)
            labels = self._labels.extended(self.n_given, labels)
            self._labels = StreamLabels(labels, self._labels.start)
        if chunk.kept is not None:
            self._skips = self._skips.extended(self.end, chunk)
        rows, held = chunk.values, self.end - self.first
        size = held + len(rows)
        if size > len(self._rows):
            self._rows = reserve(self._rows, size, held)
        self._rows[held:size] = rows
        self.end = self.first + size
        self.n_given += len(chunk.given)

    def positions(self, rows: Any) -> Integers:
        """Return the positions of rows that are held."""
        return self._skips.positions(rows)

    def labels(self, rows: Any) -> Any:
        """Return their labels, or their positions if they have none."""
        return self._labels.at(self.positions(rows))

    def place(self, row: int) -> tuple[Integers, Any]:
        """Return both for one row, which may be marked, as sequences of length 1."""
        if row >= self.first:
            return self.positions([row]), self.labels([row])
        rows, positions, labels = self._marks
        return positions[rows == row], labels[rows == row]

    def table(self, start: int, stop: int) -> Table:
        """Return some rows as they were given, with their gaps."""
        positions = self.positions(np.arange(start, stop))
        given = np.full((positions[-1] + 1 - positions[0], self._rows.shape[1]), np.nan)
        given[positions - positions[0]] = self.between(start, stop)
        labels = self._labels.at(range(positions[0], positions[-1] + 1))
        return table_of(given, None if self._labels.labels is None else labels, None)

    def forget(self, start: int, marked: Integers) -> None:
        """Drop the rows before `start`, but for the places of the marked ones."""
        if start <= self.first:
            return
        old = np.isin(self._marks.rows, marked)
        new = marked[(marked >= self.first) & (marked < start)]
        added = new, self.positions(new), self.labels(new)
        self._marks = Marks._make(
            join_labels(kept[old], more)
            for kept, more in zip(self._marks, added, strict=True)
        )
        position = int(self.positions(start))
        self._labels = StreamLabels(
            self._labels.between(position, self.n_given), position
        )
        self._rows, self.first = self.between(start, self.end).copy(), start
        self._skips = self._skips.since(start)

    def cut(self, end: int) -> None:
        """Drop the rows from `end` on."""
        self.n_given = int(self.positions(end - 1)) + 1
        self._rows, self.end = self.between(self.first, end).copy(), end
        before, start = self._skips.before, self._labels.start
        self._skips = self._skips._replace(before=before[before < end])
        self._labels = StreamLabels(self._labels.between(start, self.n_given), start)

    def to_plain(self, start: int, marked: Integers) -> dict[str, Any]:
        """Return what `forget` would leave, as named fields."""
        kept = copy.copy(self)
        kept.forget(start, marked)
        return {
            "rows": kept.rows,
            "first": kept.first,
            "n_given": kept.n_given,
            "labels": kept._labels._asdict(),
            "skips": kept._skips._asdict(),
            "last_time": kept._last_time,
            "marks": kept._marks._asdict(),
        }

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Stream":
        """Undo `to_plain`."""
        stream = cls(Table(np.array(plain["rows"]), None, None))
        stream.first, stream.end = plain["first"], plain["first"] + stream.end
        stream.n_given, stream._skips = plain["n_given"], Skips(**plain["skips"])
        stream._labels = StreamLabels(**plain["labels"])
        stream._last_time = plain["last_time"]
        stream._marks = Marks(**plain["marks"])
        return stream

    def _check_gap(self, chunk: Table) -> None:
        """Refuse omitted rows that have been given before, and would count twice."""
        start = int(self.positions(self.end - 1))
        if start + 1 == self.n_given or 0 in cast(Integers, chunk.kept):
            return
        first = max(start - _LOOKED_AT, self._labels.start)
        known = list(self._labels.at(range(first, self.n_given)))
        if (
            len(set(known)) == len(known)
            and chunk.labels[0] in known[start - first + 1 :]
        ):
            raise seen_before(chunk.labels[0])

    def _check_new(self, times: Any, rows: Floats) -> None:
        """Tell further readings under the latest time from those already seen."""
        last = self._last_time[0]
        if times[0] != last:
            return
        labels = self.labels(np.arange(self.first, self.end))
        seen, new = self.rows[labels == last], rows[times == last]
        if not is_replayed(seen, new):
            return
        # Counts repeat by chance, so they pass while the time has room for them.
        (edges,) = np.nonzero(np.r_[~follows_alike(labels), True])
        if not (are_tied(self.rows) and len(seen) + len(new) <= np.diff(edges).max()):
            raise seen_before(last)


def is_replayed(seen: Floats, new: Floats) -> bool:
    """Tell whether further rows of one time begin as those seen begin, or end."""
    overlap = min(len(seen), len(new))
    ends = seen[len(seen) - overlap :], seen[:overlap]
    return bool(overlap) and any(np.array_equal(x, new[:overlap]) for x in ends)


def are_tied(rows: Floats) -> bool:
    """Tell whether any two are equal."""
    return len(np.unique(rows, axis=0)) < len(rows)


def seen_before(time: Any) -> ValueError:
    """Return the error for rows that are given again."""
    return ValueError(
        f"The time index repeats or goes back: the rows at {format_label(time)} have "
        "been seen, with the same values. Nothing was added. Pass only new rows; if "
        "these are new, pass all rows of a time in one chunk."
    )


class Gathering(NamedTuple):
    """A time is complete when a later one comes, or when it has `most` rows.

    Any further rows of that time are omitted: it has been watched.
    """

    most: int
    tied: bool  # whether values repeat by chance, as counts do
    rows: Floats  # of the latest time
    labels: Any
    n_waiting: int = 0  # all of those, or none

    @classmethod
    def after(cls, training: Table, repeats: Repeats) -> "Gathering":
        """Begin after the training rows, whose fullest time sets the count."""
        latest, tied = np.arange(*repeats.edges[-2:]), are_tied(training.given)
        most = int(np.diff(repeats.edges).max())
        return cls(most, tied, training.given[latest], training.labels[latest])

    def take(self, chunk: Table) -> tuple["Gathering", Table]:
        """Return what is left to wait, and the complete times with their repeats."""
        if not len(chunk.given):
            return self, chunk
        given = np.vstack([self.rows[: self.n_waiting], chunk.given])
        labels, n = self._joined(chunk), len(given)
        ages = self._ages(labels, n)
        starts = np.flatnonzero(ages == 0)
        end = n if ages[-1] + 1 >= self.most else starts[-1]
        table = Table(
            given[:end], None if labels is None else labels[:end], chunk.names
        )
        firsts = starts[starts < end]
        if len(firsts):
            used = np.isfinite(table.given).all(axis=1) & (ages[:end] < self.most)
            repeats = Repeats(np.r_[firsts, end], np.where(used, 1.0, 0.0))
            table = table._replace(kept=repeats.firsts, repeats=repeats)
        else:
            table = table._replace(kept=firsts)
        latest = np.arange(n)[-min(ages[-1] + 1, self.most) :]
        left = given[latest], None if labels is None else labels[latest]
        return Gathering(self.most, self.tied, *left, int(n - end)), table

    def _ages(self, labels: Any, n: int) -> Integers:
        """Count the rows of its time that have come before each."""
        rows = np.arange(n)
        if labels is None:
            return rows % self.most
        firsts = np.maximum.accumulate(rows * ~follows_alike(labels))
        late = (
            not self.n_waiting
            and self.labels is not None
            and labels[0] == self.labels[0]
        )
        return rows - firsts + self.most * late * (firsts == 0)

    def _joined(self, chunk: Table) -> Any:
        """Check a chunk's labels, and put those of the waiting rows before them."""
        if self.labels is not None and chunk.labels is not None:
            self._check_new(chunk)
        if not self.n_waiting or (self.labels is None and chunk.labels is None):
            return chunk.labels
        if self.labels is None or chunk.labels is None:
            raise ValueError(
                f"The latest time has {self.n_waiting} of its {self.most} rows, and "
                "only some would have a label. Give every chunk its times, or none."
            )
        return join_labels(self.labels, in_zone_of(self.labels, chunk.labels))

    def _check_new(self, chunk: Table) -> None:
        check_times_go_on(latest_time(self.labels), chunk.labels)
        last = self.labels[0]
        if chunk.labels[0] != last:
            return
        new = chunk.given[np.asarray(chunk.labels == last)]
        has_room = len(self.rows) + len(new) <= self.most
        if is_replayed(self.rows, new) and not (self.tied and has_room):
            raise seen_before(last)
