"""One column as the model sees it: its times, its spread, its spikes and its ties."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import grey_opening, maximum_filter1d, median_filter

from .._core.aliases import Flags, Floats, Integers
from .._noise.spread import FEW_MOVES, spread_breaks
from . import priors
from .changes import Term
from .gls import solve
from .noise import family_for
from .observed import Observed

RESOLUTION = 1e-9  # the smallest noise, beside the range of a series
_MEAN_MOVE = 1.07  # of unit normal noise, with the largest tenth of the moves capped
_TRIED = 24  # sizes of the shared part


class Profile(NamedTuple):
    """A series with its spread, and what stands out of it."""

    plain: "Series"  # a coarser view starts from this, since many spikes move a mean
    clipped: "Series"  # without the excess of its spikes, for the evidence
    spikes: Integers  # the rows that are far out
    expected: Floats  # the running median there
    breaks: Integers  # the first row of each new spread
    scales: Floats  # of the noise from row to row, between those


@dataclass(frozen=True, eq=False)
class Series:
    """Values on the link's scale, without their season and their covariates."""

    values: Floats
    observed: Observed  # where those lie in the table
    given: Floats  # with their season, and so with their ties
    lapses: Floats  # the time since the row before, in steps; 0 in a standstill
    gaps: Floats  # factors on the variances, above 1 after a gap
    still: Flags  # the rows of standstills, which have no noise
    grain: float  # the median move, if many values are tied; else 0
    spread: Floats
    precisions: Floats  # as the user knows them, with the mean 1
    noisiness: Floats  # two factors on the variances: row by row, and in the long run
    regressors: Floats  # a row for each covariate; the values lack a first fit of them
    # Of each sine and cosine that was taken out, in radians a row.
    frequencies: Floats = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def of(
        cls,
        values: Floats,
        times: Floats,
        still: Flags,
        observed: Observed | None = None,
    ) -> "Series":
        """Describe values at times that count steps. The spread starts as even."""
        lapses = np.diff(times, prepend=times[0])
        gaps = lapses / _usual(lapses)
        gaps = np.where(gaps > priors.GAP, gaps, 1.0)
        grain = _grain(values, still)
        if still.any() and not grain:  # the trend waits, and catches up at the next row
            start = times[max(int(still.argmin()) - 1, 0)]
            waited = np.maximum.accumulate(np.where(still, start, times))
            lapses = np.diff(waited, prepend=start)
        n = len(times)
        known = np.broadcast_to(1.0, n), np.broadcast_to(1.0, (2, n)), np.zeros((0, n))
        own = observed or Observed(n), values, lapses, gaps, still, grain
        return cls(values, *own, np.ones(n), *known)

    def weighted(self, precisions: Floats | None) -> "Series":
        """Take the precisions that the user knows, if any."""
        if precisions is None:
            return self
        precisions = precisions / precisions.mean()
        noisiness = noisiness_of(self.values, precisions)
        return replace(self, precisions=precisions, noisiness=noisiness)

    @cached_property
    def count(self) -> float:
        """The number of rows that tell of the noise."""
        return float(np.sum((~self.still | bool(self.grain)) / self.gaps))

    @property
    def weights(self) -> Floats:
        """The precision of each row."""
        return 1 / (self.spread**2 * self.gaps * self.noisiness[1])

    def least_squares(self, terms: tuple[Term, ...], slope: float | None) -> Floats:
        """Fit terms with the user's weights; the trend too, unless it is given."""
        rows = self.values - self.values[0] - (slope or 0.0) * self.lapses.cumsum()
        unit, white = np.ptp(rows) or 1.0, family_for(1, "independent")
        found = solve(
            rows / unit, self.precisions.copy(), self.lapses, terms, white, np.arange(1)
        )
        coefficients = unit * found.coefficients[int(slope is None), 0]
        coefficients[:2] += slope or 0.0, self.values[0]
        return coefficients

    def closed(self) -> "Series":
        """Return the series for a search: with its gaps closed, if it is smooth."""
        if (factors := closing_of(self.values, self.lapses)) is None:
            return self
        # Its slope has had time to turn, which shows a row later too.
        turned = np.roll(np.where(factors < 1 / priors.GAP, self.gaps, 1.0), 1)
        return replace(
            self,
            values=with_moves_times(self.values, factors),
            lapses=self.lapses * factors,
            gaps=np.maximum(self.gaps, turned),
            regressors=with_moves_times(self.regressors, factors),
        )

    def blocks(self) -> "Series":
        """Return the next coarser view, which starts from the spread of this one."""
        size, rows = priors.ZOOM, self.observed.positions
        n = self.observed.n // size
        owners, starts, counts = np.unique(
            rows[rows < n * size] // size, return_index=True, return_counts=True
        )

        def means(x: Floats | Flags) -> Floats:
            inside = x[..., : counts.sum()]
            return np.add.reduceat(inside, starts, axis=-1, dtype=float) / counts

        times = means(self.lapses.cumsum()) / size
        lapses, still = np.diff(times, prepend=times[0]), means(~self.still) == 0
        gaps, given = means(self.gaps), means(self.given)
        return Series(
            means(self.values),
            Observed(n, owners if len(owners) < n else None),
            given,
            lapses,
            np.where(gaps > priors.GAP, gaps, 1.0),
            still,
            self.grain / size * (self.grain and _grain(given, still) > 0),
            np.sqrt(means(self.spread**2)),
            means(self.precisions),
            means(self.noisiness),
            means(self.regressors),
            size * self.frequencies[size * self.frequencies < np.pi],
        )

    def profiled(self, fewest: int, at_end: int) -> Profile:
        """Measure the spread, and find the spikes.

        A spike is an excursion of under `fewest` rows, or of under `at_end` at an end.
        """
        n, rows = len(self.values), np.flatnonzero(~self.still)
        moves = np.diff(self.values[rows])
        rises, falls = (grey_opening(x, priors.SLOPE_ROWS) for x in (moves, -moves))
        slopes = np.maximum(rises, 0.0) - np.maximum(falls, 0.0)
        known = np.sqrt(of_moves(self.noisiness[0, rows]))
        whole, sizes = np.abs([moves, moves - slopes]) / (self.spread[rows[1:]] * known)
        # A slope is no loud stretch, but a run of usual moves is no quiet one either.
        sizes = np.maximum(sizes, np.minimum(whole, quantile(sizes, 0.5)))
        spread, breaks, means = self.spread, rows[:0], np.ones(1)
        sizes[sizes < RESOLUTION * np.ptp(self.values)] = 0.0
        if not self.grain:
            edges, means = _piecewise(sizes)
            # The move out of a loud stretch is still loud.
            breaks = rows[edges[1:-1] + (means[1:] > means[:-1])]
            spread = spread * np.interp(np.arange(n), rows[1:], _widened(edges, means))
            spread = np.maximum(spread / spread.mean(), priors.SPREAD_FLOOR)
        slopes = np.interp(np.arange(n), rows[1:], np.abs(slopes))
        centres = _running_median(self.values, fewest, at_end)
        distances, reach = self.values - centres, spread
        if np.ptp(own := self.noisiness[0]):  # a precise row may have noisy neighbours
            reach = (
                spread * np.maximum(own, _running_median(own, fewest, at_end)) ** 0.5
            )
        # Either is the standard deviation of normal noise, and may be 0 under ties.
        scale = max(
            quantile((np.abs(distances) / reach)[rows], 0.8) / 1.2,
            quantile(np.abs(moves) / (spread[rows[1:]] * known), 0.7) / 1.45,
            self.grain,
        )
        # A single event moves a rate the more, the smaller its denominator is.
        noise = np.maximum(scale * reach, self.grain / self.precisions)
        radius = priors.SPIKE * (noise + slopes)
        excess = distances - np.clip(distances, -radius, radius)
        # Clipped rows at an end would still look like the start of a bend.
        k = min(at_end, priors.END_ROWS, n - 1)
        for end, inner in (slice(k - 1), k), (slice(n + 1 - k, n), -k - 1):
            back = np.clip(centres[end] - centres[inner], -radius[end], radius[end])
            np.copyto(excess[end], distances[end] + back, where=excess[end] != 0)
        plain = replace(self, spread=spread)
        clipped = replace(plain, values=self.values - excess)
        spikes = self._far_rows(distances, noise, slopes, k)
        scales = means / _MEAN_MOVE
        return Profile(plain, clipped, spikes, centres[spikes], breaks, scales)

    def _far_rows(
        self, distances: Floats, noise: Floats, slopes: Floats, at_end: int
    ) -> Integers:
        """Return those that are worth naming, by their distances from the medians."""
        # Where only the spikes move, their moves are no noise to compare them with.
        noise = noise * (np.count_nonzero(np.diff(self.values)) > FEW_MOVES)
        # At an end, a spike's own move and one more would pass for a slope.
        slopes = slopes.copy()
        slopes[:at_end], slopes[-at_end:] = slopes[at_end], slopes[-at_end - 1]
        far = np.maximum(priors.FAR_OUT * noise, priors.SPIKE * (noise + slopes))
        far += RESOLUTION * np.ptp(self.values)
        return np.flatnonzero((np.abs(distances) > far) & ~self.still)


def find_standstills(values: Floats) -> Flags:
    """Flag the runs of equal rows that the other runs make too unlikely for chance."""
    starts = np.flatnonzero(np.diff(values, prepend=np.inf))
    if len(starts) == len(values) or lies_on_lines(values):  # no noise has stopped
        return np.zeros(len(values), bool)
    lengths = np.diff(starts, append=len(values))
    value = np.unique(values[starts], return_inverse=True)[1]
    usual = max(np.median(lengths), priors.SHORTEST_RUN)
    # The mean wait for a move, from the rows of the other runs of its value and of one
    # usual run. By rows, the long runs of a dry season outweigh the many short ones.
    waits = lengths * (lengths + 1) / 2
    wait = np.bincount(value, waits)[value] - waits + usual**2
    wait /= np.bincount(value, lengths)[value] - lengths + usual
    chance = len(starts) * (1 - 1 / wait) ** (lengths - 1)
    return np.repeat(chance < priors.STANDSTILL, lengths)


def lies_on_lines(values: Floats) -> bool:
    """Tell whether most moves repeat the one before, as where there is no noise."""
    moves = np.diff(values)
    straight = np.abs(np.diff(moves)) < RESOLUTION * np.abs(moves[1:])
    return bool(np.count_nonzero(straight) > np.count_nonzero(moves) / 2)


def is_tied(values: Floats) -> bool:
    """Tell whether one value is so frequent that the rows have no density."""
    ordered, many = np.sort(values), max(int(priors.TIED * len(values)), 2)
    return bool(np.any(ordered[many:] == ordered[:-many]))


def closing_of(values: Floats, lapses: Floats) -> Floats | None:
    """Return the factor on each move that makes it one of the usual length, if any.

    A filter takes the rows beside a gap for neighbours. That suits rough noise, but
    smooth noise has gone on along its slope, and would seem to leap. So a move shrinks
    as far as the slopes persist, by their correlation from row to row.
    """
    steps = np.where(lapses > 0, lapses / _usual(lapses), 1.0)
    if np.ptp(steps[1:]) < RESOLUTION:
        return None
    shared = persistence(np.diff(values) / steps[1:])
    return steps**-shared if shared > 0 else None


def persistence(slopes: Floats) -> float:
    """Return their correlation from row to row, whatever a few leaps may be."""
    slopes = slopes / (np.abs(slopes).sum() or 1.0)
    slopes -= quantile(slopes, 0.5)
    if (cap := quantile(np.abs(slopes), priors.WINSOR)) < RESOLUTION:
        return 0.0
    slopes = slopes.clip(-cap, cap)
    return float(1 - np.sum(np.diff(slopes) ** 2) / (2 * slopes @ slopes))


def with_moves_times(rows: Floats, factors: Floats) -> Floats:
    """Multiply the move to each value, along the last axis."""
    moves = np.diff(rows, prepend=rows[..., :1]) * factors
    return rows[..., :1] + moves.cumsum(axis=-1)


def _usual(lapses: Floats) -> float:
    """Return the steps from row to row; a column may skip some as a rule."""
    return max(quantile(lapses, 0.5), 1.0)


def _grain(values: Floats, still: Flags) -> float:
    if not is_tied(values[~still]):
        return 0.0
    moves = np.abs(np.diff(values))
    starts = np.flatnonzero(moves) + 1
    # Runs that never come back to an earlier value are steps without any noise.
    shortest = np.diff(starts, prepend=0, append=len(values)).min()
    if shortest > 1 and len({*values[starts], values[0]}) > len(starts):
        return 0.0
    return quantile(moves[starts - 1], 0.5)


def _piecewise(sizes: Floats) -> tuple[Integers, Floats]:
    """Split the moves where their ranks shift; return the edges, and the mean sizes."""
    limit = max(priors.SPREAD_BREAK, 2 * np.log(len(sizes)))
    edges = spread_breaks(sizes / (sizes.max() or 1.0), limit, within=True)
    pieces = [sizes[start:stop] for start, stop in pairwise(edges)]
    caps = [
        quantile(x, min(priors.WINSOR, max(1 - FEW_MOVES / len(x), 0.5)))
        for x in pieces
    ]
    means = np.array(
        [np.minimum(x, cap).mean() for x, cap in zip(pieces, caps, strict=True)]
    )
    if len(means) == 1 or not means.any():
        return np.array([0, len(sizes)]), np.ones(1)
    means = np.maximum(means / means.max(), 1e-6) * means.max()
    # Ranks date a shift roughly, and the likelihood better.
    for k in range(1, len(means)):
        (a, b), start = means[k - 1 : k + 1], edges[k - 1]
        near = np.minimum(sizes[start : edges[k + 1] - 1], max(caps[k - 1 : k + 1]))
        gains = np.cumsum(np.log(b / a) + near / b - near / a)
        edges[k] = start + 1 + int(gains.argmax())
    return np.array(edges), means


def _widened(edges: Integers, means: Floats) -> Floats:
    """Return the spread of each move. Too small a one would do the greater harm."""
    lengths = np.diff(edges)
    if len(means) == 1:
        return np.ones(lengths[0])
    spread = np.repeat(means * (1 + priors.SPREAD_ROWS / lengths), lengths)
    return maximum_filter1d(spread, 2 * priors.SPREAD_REACH + 1)


def _running_median(values: Floats, fewest: int, at_end: int) -> Floats:
    """Keep steps, and runs of so many rows. At an end, the window stays inside."""
    half, inside = (min(rows, priors.BLOCKS_APART) - 1 for rows in (fewest, at_end))
    medians = median_filter(values, 2 * half + 1, mode="nearest")
    if half:
        medians[:half] = quantile(values[: 2 * inside + 1], 0.5)
        medians[-half:] = quantile(values[-2 * inside - 1 :], 0.5)
    return medians


def quantile(x: Floats, level: float) -> float:
    """Return the value at or below a quantile."""
    rank = int(level * (len(x) - 1))
    return float(np.partition(x, rank)[rank])


def noisiness_of(values: Floats, precisions: Floats) -> Floats:
    """Return the relative variances from row to row, and those in the long run.

    Each is 1 / precision, plus a part that all rows share and that no denominator
    averages out. The moves tell this part, as a change hardly touches them.
    """
    own, values = 1 / precisions, (values - values[0]) / (np.ptp(values) or 1.0)
    shared = np.r_[0, np.geomspace(own.min() / 2, 8 * own.max(), _TRIED)]
    rows = [_ratios(values, own + part) for part in shared]
    best = int(np.argmin([np.log(x.mean()) + np.log(v).mean() for x, v in rows]))
    # If the shared part lasts, the means of blocks show more of it than the rows do.
    edges = np.linspace(0, len(own), round(2 * len(own) ** 0.5), False, dtype=int)
    scale, losses = rows[best][0].mean(), []
    for part in shared[best:]:
        sums, totals = np.add.reduceat([values, own**0] / (own + part), edges, axis=1)
        ratios, variances = _ratios(sums / totals, 1 / totals)
        losses.append(ratios.mean() / scale + np.log(variances).mean())
    both = own + shared[[best, best + np.argmin(losses)], None]
    return both / np.sqrt(both).mean(axis=1, keepdims=True) ** 2  # a mean spread of 1


def of_moves(variances: Floats) -> Floats:
    """Return half the variance of each move between independent rows."""
    return (variances[1:] + variances[:-1]) / 2


def _ratios(values: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """Return the squared moves over their variances, and those variances.

    The largest few may be changes, and are capped.
    """
    moves, variances = np.diff(values), of_moves(variances)
    ratios = (moves - np.median(moves)) ** 2 / variances + 1e-100
    cap = np.quantile(ratios, 1 - priors.FAR_MOVES, method="lower")
    return np.minimum(ratios, cap), variances
