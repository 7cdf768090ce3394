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
    """Date a cut by the votes of the windows around it.

    A vote is the share of a window's neighbours that lie before the cut. The width is
    the one that tells most for each row. The votes are taken again, more closely
    together, for as long as that narrows the choice.
    """
    Y, rng, cut = record.Y[start:stop], record.rng(start, stop), split.row - start
    width = max(split.contrasts, key=lambda w: split.contrasts[w] / math.sqrt(w))
    margin = max(record.fewest, width)
    if not margin <= cut <= len(Y) - margin:
        return Place(split.row, np.zeros(1), width)
    candidates = sample_windows(Y, width, priors.CANDIDATES, rng)
    room = min(cut, len(Y) - cut) // (priors.WINDOWS_IN_SEGMENT * width)
    count = min(max(room, priors.NEIGHBOURS), priors.MOST_VOTERS)

    def votes_of(first: int, last: int) -> tuple[Floats, Floats]:
        starts = spread_starts(first, last, width, priors.PLACES, rng)
        neighbours = nearest(describe(Y, starts, width, rng), candidates, count)
        return starts + width / 2, np.mean(neighbours < cut, axis=1)

    centres, votes = votes_of(0, len(Y) - width)
    before, after = votes[centres < cut], votes[centres >= cut]
    variance = max((before.var() + after.var()) / 2, priors.LEAST_VOTE_VARIANCE)
    slope = (before.mean() - after.mean()) / variance
    middle = (before.mean() + after.mean()) / 2
    if slope <= 0:
        return Place(split.row, np.zeros(1), width)

    reach = max(
        len(Y) * priors.REACH_BLOCKS // priors.BLOCKS, priors.WINDOWS_IN_SEGMENT * width
    )
    low, high = max(cut - reach, margin), min(cut + reach, len(Y) - margin) + 1
    while True:
        centres, votes = votes_of(low - width // 2, high - width // 2)
        # Windows that overlap share their rows, which count once.
        weight = min((high - low) / (len(votes) * width), 1.0)
        terms = weight * slope * (votes - middle)
        likelihood = np.interp(range(low, high), centres, np.cumsum(terms) - terms / 2)
        losses = 2 * (likelihood.max() - likelihood)
        plausible = low + np.flatnonzero(losses <= priors.RULED_OUT)
        if len(votes) < priors.PLACES or 2 * np.ptp(plausible) > high - low:
            return Place(start + low, losses, width)
        low, high = max(plausible[0] - width, low), min(plausible[-1] + width, high)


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
