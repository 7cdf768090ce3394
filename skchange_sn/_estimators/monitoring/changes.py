"""The changes that a monitor has found: those that are settled, and the latest."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np
from scipy.special import bdtrc

from ..._core.aliases import Floats, Integers
from ..._input.labels import join_labels, same_labels
from ..._input.stream import Stream
from ..._statistics.dating import Dating, calm_rows
from ..._statistics.multiscale.kernel import FEWEST
from ...functionals import BaseFunctional
from ...functionals._base import estimate_of

Log = dict[str, Any]  # columns, with an entry for each alarm

LABELS = {  # the columns that have labels too, and what those are called
    "alarm": "alarm_time",
    "position": "time",
    "lowest": "first",
    "highest": "last",
}
_LARGE = 0.05  # the share of the training rows' moves that count as large
_BY_CHANCE = 0.01  # that so many of the later ones are
_CLEAR = 4.5  # standard errors: about where the detectors' own thresholds lie
_BATCHES = 8  # of the training rows, whose means tell how far a long mean strays


class Unsettled(NamedTuple):
    """A change whose date and levels further rows may still improve."""

    start: int  # the first row at hand
    first: int  # the earliest row that it may have
    last: int  # and the latest
    stop: int  # the row on whose arrival it is settled
    guess: int
    moved: Integers | None = None  # see `Dating.of`
    fixed: bool = False  # whether the guess is the date

    def date(self, functional: BaseFunctional, stream: Stream, stop: int) -> int:
        """Return the change's row, given the rows before `stop`."""
        if self.fixed:
            return self.guess
        return self._examine(functional, stream, stop, interval=False)[0]

    def describe(
        self,
        functional: BaseFunctional,
        stream: Stream,
        stop: int,
        p: int,
        training: Floats,
    ) -> tuple[int, int, Log]:
        """Return that row, the end of the new level, and the entry in a log."""
        row, end, low, high = self._examine(functional, stream, stop, interval=True)
        sides = stream.between(self.start, row), stream.between(row, end)
        calm = self.moved is not None
        found = entry(functional, stream, (row, low, high), sides, p, calm)
        if functional._traits.is_level:
            rows = stream.between(self.start, min(stop, self.stop))
            width = training.shape[1]
            moved = np.arange(width) if self.moved is None else self.moved % width
            with lenient():
                found["spread"][0] = louder_by(
                    training, rows, row - self.start, end - self.start, moved
                )
        return row, end, found

    def _examine(
        self, functional: BaseFunctional, stream: Stream, stop: int, interval: bool
    ) -> tuple[int, int, int, int]:
        start, first, last, _, guess, moved, fixed = self
        # The rows after an alarm that ends the watch are not checked on arrival.
        for end in min(stop, self.stop), last + 1:
            with lenient():
                rows = stream.between(start, end)
                dating = Dating.of(functional, rows, first - start, last - start, moved)
                split, over = dating.split(guess - start, fixed)
                low, high = dating.interval(split, over) if interval else (0, 0)
                return start + split, start + over, start + low, start + high
        return guess, last + 1, guess, guess


def entry(
    functional: BaseFunctional,
    stream: Stream,
    rows: tuple[int, int, int],
    sides: tuple[Floats, Floats],
    p: int,
    calm: bool = False,
) -> Log:
    """Write down a change's row and interval, and the parameter on either side."""
    found: Log = {"spread": np.full(1, math.nan)}  # see `louder_by`
    for name, row in zip(("position", "lowest", "highest"), rows, strict=True):
        found[name], found[LABELS[name]] = stream.place(row)
    for name, side in zip(("before", "after"), sides, strict=True):
        found[name] = level(functional, side, p, calm)[None]
    return found


def level(functional: BaseFunctional, rows: Floats, p: int, calm: bool) -> Floats:
    """Estimate the parameter, if `calm` without spikes; NaN if that cannot be done."""
    if len(rows) >= functional.min_samples:
        with lenient():
            return estimate_of(functional, calm_rows(rows) if calm else rows)
    return np.full(p, math.nan)


def empty_log(stream: Stream, p: int) -> Log:
    """Return the log of a monitor without an alarm."""
    log: Log = {name: np.zeros(0, np.intp) for name in LABELS}
    log |= {name: stream.labels([]) for name in LABELS.values()}
    log |= {"before": np.zeros((0, p)), "after": np.zeros((0, p))}
    log |= {"column": np.zeros(0, np.int8), "spread": np.zeros(0)}
    return log | {"pvalue": np.zeros(0), "retrospective": np.zeros(0, bool)}


def extended(log: Log, more: Log) -> Log:
    """Add entries to some of the columns."""
    return log | {name: join_labels(log[name], more[name]) for name in more}


def packed(log: Log) -> Log:
    """Leave out the labels that only repeat the positions."""
    plain = dict(log)
    for name, labels in LABELS.items():
        numbered = isinstance(log[labels], np.ndarray) and log[labels].dtype == np.intp
        if numbered and same_labels(log[labels], log[name]):
            plain[labels] = None
    return plain


def unpacked(plain: Log) -> Log:
    """Undo `packed`."""
    return plain | {
        labels: plain[name].copy()
        for name, labels in LABELS.items()
        if plain[labels] is None
    }


@contextmanager
def lenient() -> Iterator[None]:
    """Keep an absurd value from undoing the alarm that it raised."""
    with suppress(ValueError), np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        yield


def louder_by(
    training: Floats, rows: Floats, split: int, end: int, moved: Integers
) -> float:
    """Return the factor on the spread, if that explains a change of level; else NaN.

    The new level is that of the rows from `split` up to `end`.
    """
    unit = np.ptp(training[:, moved], axis=0)
    training, rows = (
        (x[:, moved] - training[0, moved]) / unit for x in (training, rows)
    )
    # Loud noise raises an alarm once a few rows happen to agree, and so is dated late.
    sides = rows[:split][-FEWEST - 1 :], rows[split:]
    old, new = _moves(training), np.vstack([*map(_moves, sides)])
    counts = np.sum(new > np.quantile(old, 1 - _LARGE, axis=0), axis=0)
    factors = new.mean(axis=0) / old.mean(axis=0)
    step = rows[split:end].mean(axis=0) - rows[:split].mean(axis=0)
    earlier = _moves(rows[:split]).mean(axis=0) / old.mean(axis=0)
    errors = np.hypot(
        factors * _error(training, end - split), earlier * _error(training, split)
    )
    louder = bdtrc(counts - 1, len(new), _LARGE) <= _BY_CHANCE
    explained = np.all(np.abs(step) <= _CLEAR * errors) and louder.any()
    return float(factors[louder].max()) if explained else math.nan


def _moves(rows: Floats) -> Floats:
    """Return their sizes. A steady climb is no noise."""
    moves = np.diff(rows, axis=0)
    return np.abs(moves - moves.mean(axis=0))


def _error(rows: Floats, count: int) -> Floats:
    """Return the standard deviation of a mean of so many rows like these."""
    length = min(count, max(len(rows) // _BATCHES, 1))
    sums = rows.cumsum(axis=0)
    return np.std(sums[length:] - sums[:-length], axis=0) / math.sqrt(length * count)
