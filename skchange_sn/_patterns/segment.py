"""From the rows to their changes of pattern."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats, Integers
from .._detect import priors
from .place import Place, place, typical_window
from .search import confirm, exactly, propose, significant
from .stretch import Record, Split


class Segmentation(NamedTuple):
    """What the search found, in the rows of its record."""

    statistic: float
    best_row: int
    path: Floats  # the gain of one cut of the whole record, at each row
    splits: list[Split]
    places: list[Place]
    n_minor: int
    window: int
    typical: Integers  # the start and the stop of a window, for each segment


def with_short_gaps(values: Floats, positions: Integers) -> tuple[Floats, Integers]:
    """Set the complete rows at their positions, and return them with their new ones.

    A short gap keeps its length, so that the pattern keeps its pace. A long one would
    only take the place of blocks.
    """
    steps = np.minimum(np.diff(positions), priors.SMALLEST_WINDOW)
    rows = np.r_[0, np.cumsum(steps)]
    Y = np.full((rows[-1] + 1, values.shape[1]), np.nan)
    Y[rows] = values
    return Y, rows


def segment(record: Record, critical: float, n_changes: int | None) -> Segmentation:
    """Propose cuts, keep those that hold between their neighbours, and place them."""
    n, proposal = len(record.Y), propose(record, critical)
    splits = confirm(record, proposal.rows or [n // 2])
    splits, n_minor = significant(record, splits, critical)
    statistic = min(proposal.statistic, max(split.statistic for split in splits))
    if n_changes:
        splits, n_minor = exactly(record, splits, n_changes), 0
    places = _places(record, splits)
    best_row = places[np.argmax([split.gain for split in splits])].row
    contrasts = _by_width(splits)
    window = max(contrasts, key=contrasts.__getitem__)
    if statistic <= critical and not n_changes:
        splits, places, n_minor = [], [], 0

    least = priors.SHOWN_CONTRAST * contrasts[window]
    telling = [width for width, contrast in contrasts.items() if contrast >= least]
    shown = max([*telling, window, priors.SHOWN_ROWS])
    typical = []
    for start, stop in pairwise([0, *(each.row for each in places), n]):
        first = typical_window(record, start, stop, shown)
        typical.append((first, min(first + shown, stop)))
    gains = np.nan_to_num(proposal.split_gains, neginf=0.0)
    path = np.interp(np.arange(n), proposal.edges, gains)
    return Segmentation(
        statistic, best_row, path, splits, places, n_minor, window, np.array(typical)
    )


def _places(record: Record, splits: list[Split]) -> list[Place]:
    stops = [*(split.row for split in splits[1:]), len(record.Y)]
    places: list[Place] = []
    for split, stop in zip(splits, stops, strict=True):
        places.append(place(record, places[-1].row if places else 0, stop, split))
    return places


def _by_width(splits: list[Split]) -> dict[int, float]:
    """Add up the contrasts of all changes."""
    totals: dict[int, float] = {}
    for split in splits:
        for width, contrast in split.contrasts.items():
            totals[width] = totals.get(width, 0.0) + contrast
    return totals
