"""Collect the repeats of a stream's latest time, until that time is complete."""

from typing import Any, NamedTuple

import numpy as np

from .._core.aliases import Floats, Integers
from .labels import in_zone_of, join_labels
from .repeats import Repeats, follows_alike
from .stream import are_tied, is_replayed, seen_before
from .table import Table
from .time_order import check_times_go_on, latest_time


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
        if len(firsts := starts[starts < end]):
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
        if chunk.labels[0] != (last := self.labels[0]):
            return
        new = chunk.given[np.asarray(chunk.labels == last)]
        has_room = len(self.rows) + len(new) <= self.most
        if is_replayed(self.rows, new) and not (self.tied and has_room):
            raise seen_before(last)
