"""Signs in the rows themselves: far ends, angles, and dates that are absent."""

import math
from dataclasses import replace

import numpy as np

from .._core.aliases import Floats
from .._input.clock import read_clock
from .._input.table import Table
from .._results import Absent, DetectorResult, Findings
from .shifts import MOST_COLUMNS, find_shift

_TURNS = (360.0, 2 * math.pi, 24.0)  # degrees, radians and hours
_ORDINARY = 3.0  # times the usual move, for one across the cut
_SHORT = 0.1  # of a turn
_DAYS = 28  # in which a time of day without any row is no accident
_FEWEST = 4  # rows on each side of the cut; fewer are spikes


def with_signs_in_rows(seen: Findings, result: DetectorResult) -> Findings:
    """Add them to other findings."""
    if result.table.given.shape[1] <= MOST_COLUMNS:  # among more, some always are
        seen = replace(seen, far_ends=count_far_ends(result))
    if not (result.is_level or result.is_slope):
        return seen
    for j, column in enumerate(result.table.values.T[:MOST_COLUMNS]):
        column = column[~np.isnan(column)]
        turn = find_turn(column) if len(column) else 0.0
        if turn:
            return replace(seen, wraps=(j, turn))
    return replace(seen, shift=find_shift(result))


def count_far_ends(result: DetectorResult) -> tuple[int, int]:
    """Count the spikes with which the rows begin, and those with which they end."""
    far = np.zeros(len(result.table.values), bool)
    far[result.spikes.rows] = True
    return int(far.argmin()), int(far[::-1].argmin())


def find_turn(column: Floats) -> float:
    """Return the full turn at which values wrap round, as angles do; or 0.

    They fill one turn, and their leaps across it are short moves the other way. Much
    else lies within the smaller turns, so there those must be ordinary moves too.
    """
    low, high, moves = column.min(), column.max(), np.abs(np.diff(column))
    for turn in _TURNS:
        inside = (low >= 0 and high <= turn) or max(-low, high) <= turn / 2
        leaps = moves > turn / 2
        upper = np.count_nonzero(column > (low + high) / 2)
        if not (
            inside
            and 0 < leaps.sum() < len(moves)
            and _FEWEST <= upper <= len(column) - _FEWEST
        ):
            continue
        short = np.median(turn - moves[leaps])
        ordinary = leaps.sum() > 1 and short <= _ORDINARY * moves[~leaps].mean()
        if short <= _SHORT * turn and (ordinary or (turn == _TURNS[0] and low != 0)):
            return turn
    return 0.0


def find_absent(table: Table) -> Absent | None:
    """Count the times without a row, if a count of 0 is likely and is never seen."""
    X = np.nan_to_num(table.given[table.used])
    if table.labels is None or np.any(X % 1) or X.min() < 0 or not X.any(axis=1).all():
        return None
    totals = X.sum(axis=1)
    if totals.min() > max(np.abs(np.diff(totals)).mean(), 1):
        return None
    calendar, ticks, times = read_clock(table.by_time()._replace(kept=None))
    if calendar.kind == "rows" or calendar.is_numeric:
        return None
    day = calendar.cycles.get("daily", np.inf)
    if np.ptp(ticks) > _DAYS * day and len(np.unique(np.round(ticks) % day)) < day:
        return None  # it has opening hours
    # By either count the hour that the clocks skip in spring would be absent.
    count = min(np.sum(np.maximum(np.round(np.diff(x)) - 1, 0)) for x in (ticks, times))
    return Absent(int(count), int(count) + len(ticks), calendar) if count else None
