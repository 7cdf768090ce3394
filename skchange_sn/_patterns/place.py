"""Move a change from its block to its row, and find each segment's typical window."""

import math
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats
from .._detect import priors
from .stretch import Record, Split
from .windows import describe, nearest, sample_windows, spread_starts

_TYPICAL_AMONG = 400  # windows of a segment


class Place(NamedTuple):
    """Where a change may lie."""

    start: int
    losses: Floats  # of twice the log likelihood, at each row from there on
    width: int  # of the windows that voted

    @property
    def row(self) -> int:
        """The likeliest."""
        return self.start + int(self.losses.argmin())


def place(record: Record, start: int, stop: int, split: Split) -> Place:
    """Let the windows around a cut vote for a side, with their neighbours.

    The width is the one that tells most for each row. The votes are taken again, more
    closely together, for as long as that narrows the choice.
    """
    Y, rng, cut = record.Y[start:stop], record.rng(start, stop), split.row - start
    width = max(split.contrasts, key=lambda w: split.contrasts[w] / math.sqrt(w))
    contrast = min(split.contrasts[width], priors.MOST_CONTRAST)
    margin = max(record.fewest, width)
    if contrast <= 0 or not margin <= cut <= len(Y) - margin:
        return Place(split.row, np.zeros(1), width)
    share = cut / len(Y)
    before, after = share + contrast * (1 - share), share * (1 - contrast)
    for_left, for_right = math.log(before / after), math.log((1 - before) / (1 - after))
    candidates = sample_windows(Y, width, priors.CANDIDATES, rng)
    reach = max(len(Y) // priors.RUNS, priors.WINDOWS_IN_SEGMENT * width)
    low, high = max(cut - reach, margin), min(cut + reach, len(Y) - margin) + 1
    while True:
        first, last = low - width // 2, high - width // 2
        starts = spread_starts(first, last, width, priors.PLACES, rng)
        queries = describe(Y, starts, width, rng)
        votes = np.where(nearest(queries, candidates) < cut, for_left, for_right)
        # Windows that overlap share their rows, which count once.
        weight = min((high - low) / (len(starts) * width), 1.0)
        evidence = weight * (np.cumsum(votes.sum(axis=1)) - votes.sum(axis=1) / 2)
        likelihood = np.interp(np.arange(low, high), starts + width / 2, evidence)
        found = Place(start + low, 2 * (likelihood.max() - likelihood), width)
        plausible = low + np.flatnonzero(found.losses <= priors.RULED_OUT)
        if len(starts) < priors.PLACES or 2 * np.ptp(plausible) > high - low:
            return found
        low, high = max(plausible[0] - width, low), min(plausible[-1] + width, high)
        cut = found.row - start


def typical_window(record: Record, start: int, stop: int, width: int) -> int:
    """Return the first row of the segment's window that has the closest matches."""
    Y, rng = record.Y[start:stop], record.rng(start, stop)
    if len(Y) <= width:
        return start
    windows = sample_windows(Y, width, _TYPICAL_AMONG, rng)
    similarities = windows.shapes @ windows.shapes.T
    similarities[
        np.abs(windows.starts[:, None] - windows.starts) < width // 2
    ] = -np.inf
    closeness = np.quantile(similarities, 0.9, axis=1, method="higher")
    return start + int(windows.starts[closeness.argmax()])
