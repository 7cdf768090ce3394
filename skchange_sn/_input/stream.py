"""The latest rows of a stream, with their labels and the gaps between them."""

import copy
from typing import Any, cast

import numpy as np

from .._core.aliases import Floats, Integers
from .._core.buffers import reserve
from .._core.saving import pack, unpack
from .chunks import Skips
from .labels import StreamLabels, format_label, in_zone_of, join_labels
from .repeats import follows_alike
from .table import Table, table_of
from .time_order import check_times_go_on, latest_time

_LOOKED_AT = 100  # labels, to tell whether rows share their times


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
        # Of some forgotten rows: their numbers, positions and labels.
        self._marks: tuple[Any, ...] = (np.zeros(0, np.intp),) * 3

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
        if (size := held + len(rows)) > len(self._rows):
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
        old = np.isin(self._marks[0], marked)
        new = marked[(marked >= self.first) & (marked < start)]
        added = new, self.positions(new), self.labels(new)
        self._marks = tuple(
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
        """Return what `forget` would leave, as built-in types and arrays."""
        kept = copy.copy(self)
        kept.forget(start, marked)
        return {
            "rows": kept.rows,
            "first": kept.first,
            "n_given": kept.n_given,
            "labels": (pack(kept._labels.labels), kept._labels.start),
            "skips": tuple(kept._skips),
            "last_time": pack(kept._last_time),
            "marks": tuple(map(pack, kept._marks)),
        }

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Stream":
        """Undo `to_plain`."""
        stream = cls(Table(np.array(plain["rows"]), None, None))
        stream.first, stream.end = plain["first"], plain["first"] + stream.end
        stream.n_given, stream._skips = plain["n_given"], Skips(*plain["skips"])
        stream._labels = StreamLabels(*map(unpack, plain["labels"]))
        stream._last_time = unpack(plain["last_time"])
        stream._marks = tuple(map(unpack, plain["marks"]))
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
