"""One column as the model sees it: its rows, its spread, its spikes and its ties."""

from bisect import bisect
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .._core.aliases import Flags, Floats, Integers
from .._noise.spread import FEW_MOVES, spread_breaks
from .._statistics.gls import RAMP, STEP, Terms, terms_of
from . import priors
from .changes import Change, Changes

RESOLUTION = 1e-9  # the smallest noise, beside the range of a series
_MEAN_MOVE = 1.07  # of unit normal noise, with the largest tenth of the moves capped
_TRIED = 24  # sizes of the variance that all rows share
_APART = 2  # values on each side of a change, without which no line can be told


@dataclass(frozen=True, eq=False)
class Observed:
    """The rows of a table in which a column has a value.

    A column is modelled on those alone, while changes count the table's rows.
    """

    n: int  # the table's
    rows: Integers | None = None  # None if it has them all

    @classmethod
    def of(cls, y: Floats) -> "Observed":
        """Find the values that are not NaN."""
        missing = np.isnan(y)
        return cls(len(y), np.flatnonzero(~missing) if missing.any() else None)

    @cached_property
    def positions(self) -> Integers:
        """The table's row for each value."""
        return np.arange(self.n) if self.rows is None else self.rows

    @cached_property
    def ranks(self) -> Integers:
        """The number of values before each row of the table, and before its end."""
        return self.positions.searchsorted(np.arange(self.n + 1))

    @property
    def apart(self) -> int:
        """The values that it needs on each side of a change."""
        return 0 if self.rows is None else _APART

    def rank(self, row: int) -> int:
        """Return the number of values before a row of the table."""
        return row if self.rows is None else int(self.ranks[row])

    def next_from(self, row: int) -> int:
        """Return the table's first row from one on that has a value, or else n."""
        later = self.positions[self.rank(row) :]
        return int(later[0]) if len(later) else self.n

    def select(self, values: Floats) -> Floats:
        """Of something for each row of the table, keep that of the observed rows."""
        return values if self.rows is None else values[self.rows]

    def placed(self, values: Floats, missing: float = np.nan) -> Floats:
        """Undo `select`."""
        if self.rows is None:
            return values
        placed = np.full(self.n, missing, float)
        placed[self.rows] = values
        return placed

    def bridged(self, values: Floats, cuts: Integers | None = None) -> Floats:
        """Do the same, but join the values between each two cuts, if there are any."""
        if self.rows is None:
            return values
        bridged = np.full(self.n, np.nan)
        for start, stop in pairwise([0, *([] if cuts is None else cuts), self.n]):
            part = slice(self.rank(start), self.rank(stop))
            if part.start < part.stop:
                rows = np.arange(start, stop)
                bridged[start:stop] = np.interp(rows, self.rows[part], values[part])
        return bridged

    def seen(self, changes: Changes, column: int) -> dict[int, Change]:
        """Return, by their places, the changes that it can show, in its own rows.

        Of several in one gap it shows one, and rather one that moves the `column`.
        """
        if self.rows is None:
            return dict(enumerate(changes))
        seen, taken = {}, [(0, 0), (len(self.rows), len(self.rows))]
        order = sorted(enumerate(changes), key=lambda x: column not in x[1].columns)
        for k, change in order:
            row, end = self.rank(change.row), self.rank(change.end)
            i = min(bisect(taken, (row, end)), len(taken) - 1)
            if taken[i - 1][1] + _APART <= row and end + _APART <= taken[i][0]:
                taken.insert(i, (row, end))
                shape = STEP if change.shape == RAMP and row == end else change.shape
                seen[k] = Change(row, end, shape, change.columns)
        return dict(sorted(seen.items()))

    def terms(self, changes: Changes, column: int = 0) -> Terms:
        """List the regressors of the changes that move it, as that `column`."""
        moving = tuple(change for change in changes if column in change.columns)
        return terms_of(self.seen(moving, column).values())


@dataclass(frozen=True, eq=False)
class Series:
    """Values on the link's scale, without their season and their covariates."""

    values: Floats
    observed: Observed  # where those lie in the table
    given: Floats  # with their season, and so with their ties
    elapsed: Floats  # the time since the row before, in steps; 0 in a standstill
    gaps: Floats  # factors on the variances, above 1 after a gap
    stopped: Flags  # the rows of standstills, which have no noise
    rounding: float  # the median move, if many values are tied; else 0
    spread: Floats
    precisions: Floats  # as the user knows them, with the mean 1
    noisiness: Floats  # two factors on the variances: row by row, and in the long run
    regressors: Floats  # a row for each covariate; the values lack a first fit of them
    # Of each sine and cosine that was taken out, in radians a row.
    frequencies: Floats = field(default_factory=lambda: np.zeros(0))

    @cached_property
    def count(self) -> float:
        """The number of rows that tell of the noise."""
        return float(np.sum((~self.stopped | bool(self.rounding)) / self.gaps))

    @property
    def weights(self) -> Floats:
        """The precision of each row."""
        return 1 / (self.spread**2 * self.gaps * self.noisiness[1])


class Screened(NamedTuple):
    """A series with its spread, and what stands out of it."""

    plain: Series  # a coarser view starts from this, since many spikes move a mean
    clipped: Series  # without the excess of its spikes, for the evidence
    spikes: Integers  # the rows that are far out
    expected: Floats  # the running median there
    breaks: Integers  # the first row of each new spread
    scales: Floats  # of the noise from row to row, between those


def series_of(
    values: Floats, times: Floats, stopped: Flags, observed: Observed | None = None
) -> Series:
    """Describe values at times that count steps. The spread starts as even."""
    n = len(values)
    elapsed = moves_to(times)
    gaps = elapsed / _usual(elapsed)
    rounding = _rounding(values, stopped)
    if stopped.any() and not rounding:  # the trend waits, and then catches up
        start = times[max(int(stopped.argmin()) - 1, 0)]
        waited = np.maximum.accumulate(np.where(stopped, start, times))
        elapsed = np.diff(waited, prepend=start)
    return Series(
        values=values,
        observed=observed or Observed(n),
        given=values,
        elapsed=elapsed,
        gaps=np.where(gaps > priors.GAP, gaps, 1.0),
        stopped=stopped,
        rounding=rounding,
        spread=np.ones(n),
        precisions=np.broadcast_to(1.0, n),
        noisiness=np.broadcast_to(1.0, (2, n)),
        regressors=np.zeros((0, n)),
    )


def weighted(series: Series, precisions: Floats | None) -> Series:
    """Give a series the precisions that the user knows, if any."""
    if precisions is None:
        return series
    precisions = precisions / precisions.mean()
    noisiness = noisiness_of(series.values, precisions)
    return replace(series, precisions=precisions, noisiness=noisiness)


def closed(series: Series) -> Series:
    """Return the series for a search: with its gaps closed, if it is smooth."""
    factors = closing_of(series.values, series.elapsed)
    if factors is None:
        return series
    # Its slope has had time to turn, which shows a row later too.
    turned = np.roll(np.where(factors < 1 / priors.GAP, series.gaps, 1.0), 1)
    return replace(
        series,
        values=with_moves_times(series.values, factors),
        elapsed=series.elapsed * factors,
        gaps=np.maximum(series.gaps, turned),
        regressors=with_moves_times(series.regressors, factors),
    )


def in_blocks(series: Series, first: int = 0) -> Series:
    """Return the means of whole blocks from a row on, with the series' spread."""
    size = priors.ZOOM
    n = (series.observed.n - first) // size
    part = slice(series.observed.rank(first), series.observed.rank(first + n * size))
    blocks = (series.observed.positions[part] - first) // size
    starts = np.flatnonzero(np.diff(blocks, prepend=-1))
    counts = np.diff(starts, append=len(blocks))

    def means(x: Floats | Flags) -> Floats:
        return np.add.reduceat(x[..., part], starts, axis=-1, dtype=float) / counts

    stopped = means(~series.stopped) == 0
    gaps, given = means(series.gaps), means(series.given)
    is_rounded = series.rounding and _rounding(given, stopped)
    frequencies = size * series.frequencies
    return Series(
        values=means(series.values),
        observed=Observed(n, blocks[starts] if len(starts) < n else None),
        given=given,
        elapsed=moves_to(means(series.elapsed.cumsum()) / size),
        gaps=np.where(gaps > priors.GAP, gaps, 1.0),
        stopped=stopped,
        rounding=series.rounding / size if is_rounded else 0.0,
        spread=np.sqrt(means(series.spread**2)),
        precisions=means(series.precisions),
        noisiness=means(series.noisiness),
        regressors=means(series.regressors),
        frequencies=frequencies[frequencies < np.pi],
    )


def screen(series: Series, fewest: int, at_end: int) -> Screened:
    """Measure the spread, and find the spikes.

    A spike is an excursion of under `fewest` rows, or of under `at_end` at an end.
    """
    values, rows = series.values, np.flatnonzero(~series.stopped)
    n, smallest = len(values), RESOLUTION * np.ptp(values)
    moves = np.diff(values[rows])
    slopes = _shared_by_runs(moves) - _shared_by_runs(-moves)
    known = np.sqrt(_of_moves(series.noisiness[0, rows]))
    whole, sizes = np.abs([moves, moves - slopes]) / (series.spread[rows[1:]] * known)
    # A slope is no loud stretch, but a run of usual moves is no quiet one either.
    sizes = np.maximum(sizes, np.minimum(whole, quantile(sizes, 0.5)))
    sizes[sizes < smallest] = 0.0
    spread, breaks, means = series.spread, rows[:0], np.ones(1)
    if not series.rounding:
        edges, means = _piecewise(sizes)
        # The move out of a loud stretch is still loud.
        breaks = rows[edges[1:-1] + (means[1:] > means[:-1])]
        if len(breaks):
            spread = spread * np.interp(np.arange(n), rows[1:], _widened(edges, means))
        spread = np.maximum(spread / spread.mean(), priors.SPREAD_FLOOR)

    centres = _running_median(values, fewest, at_end)
    distances, reach, variances = values - centres, spread, series.noisiness[0]
    if np.ptp(variances):  # a precise row may have noisy neighbours
        around = _running_median(variances, fewest, at_end)
        reach = spread * np.sqrt(np.maximum(variances, around))
    # Either is the standard deviation of normal noise, and may be 0 under ties.
    scale = max(
        quantile((np.abs(distances) / reach)[rows], 0.8) / 1.2,
        quantile(np.abs(moves) / (spread[rows[1:]] * known), 0.7) / 1.45,
        series.rounding,
    )
    # A single event moves a rate the more, the smaller its denominator is.
    noise = np.maximum(scale * reach, series.rounding / series.precisions)
    slopes = np.interp(np.arange(n), rows[1:], np.abs(slopes))
    at_end = min(at_end, priors.END_ROWS, n - 1)
    excess = _excess(distances, centres, priors.SPIKE * (noise + slopes), at_end)

    # Where only the spikes move, their moves are no noise to compare them with.
    if np.count_nonzero(np.diff(values)) <= FEW_MOVES:
        noise = np.zeros(n)
    # At an end, a spike's own move and one more would pass for a slope.
    slopes[:at_end], slopes[-at_end:] = slopes[at_end], slopes[-at_end - 1]
    far = np.maximum(priors.FAR_OUT * noise, priors.SPIKE * (noise + slopes))
    spikes = np.flatnonzero((np.abs(distances) > far + smallest) & ~series.stopped)
    plain = replace(series, spread=spread)
    clipped = replace(plain, values=values - excess) if excess.any() else plain
    return Screened(plain, clipped, spikes, centres[spikes], breaks, means / _MEAN_MOVE)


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


def is_tied(values: Floats, share: float = priors.TIED) -> bool:
    """Tell whether one value takes more than a share of the rows."""
    ordered, many = np.sort(values), max(int(share * len(values)), 2)
    return bool(np.any(ordered[many:] == ordered[:-many]))


def closing_of(values: Floats, elapsed: Floats) -> Floats | None:
    """Return the factor on each move that makes it one of the usual length, if any.

    A filter takes the rows beside a gap for neighbours. That suits rough noise, but
    smooth noise has gone on along its slope, and would seem to leap. So a move shrinks
    as far as the slopes persist, by their correlation from row to row.
    """
    steps = np.where(elapsed > 0, elapsed / _usual(elapsed), 1.0)
    if np.ptp(steps[1:]) < RESOLUTION:
        return None
    shared = persistence(np.diff(values) / steps[1:])
    return steps**-shared if shared > 0 else None


def persistence(slopes: Floats) -> float:
    """Return their correlation from row to row, whatever a few leaps may be."""
    slopes = slopes / (np.abs(slopes).sum() or 1.0)
    slopes -= quantile(slopes, 0.5)
    cap = quantile(np.abs(slopes), priors.WINSOR)
    if cap < RESOLUTION:
        return 0.0
    slopes = slopes.clip(-cap, cap)
    return float(1 - np.sum(np.diff(slopes) ** 2) / (2 * slopes @ slopes))


def moves_to(rows: Floats) -> Floats:
    """Return the move to each value along the last axis; the first is 0."""
    moves = np.zeros(rows.shape)
    np.subtract(rows[..., 1:], rows[..., :-1], out=moves[..., 1:])
    return moves


def with_moves_times(rows: Floats, factors: Floats) -> Floats:
    """Multiply the move to each value, along the last axis."""
    return rows[..., :1] + np.cumsum(moves_to(rows) * factors, axis=-1)


def quantile(x: Floats, level: float) -> float:
    """Return the value at or below a quantile."""
    rank = int(level * (len(x) - 1))
    return float(np.partition(x, rank)[rank])


def noisiness_of(values: Floats, precisions: Floats) -> Floats:
    """Return the relative variances from row to row, and those in the long run.

    Each is 1 / precision, plus a part that all rows share and that no denominator
    averages out. The moves tell this part, as a change hardly touches them.
    """
    known = 1 / precisions
    values = (values - values[0]) / (np.ptp(values) or 1.0)
    shared = np.r_[0, np.geomspace(known.min() / 2, 8 * known.max(), _TRIED)]
    rows = [_ratios(values, known + part) for part in shared]
    best = int(np.argmin([np.log(x.mean()) + np.log(v).mean() for x, v in rows]))
    # If the shared part lasts, the means of blocks show more of it than the rows do.
    n = len(values)
    edges = np.linspace(0, n, round(2 * n**0.5), endpoint=False, dtype=int)
    scale, losses = rows[best][0].mean(), []
    for part in shared[best:]:
        weights = 1 / (known + part)
        sums, totals = np.add.reduceat([values * weights, weights], edges, axis=1)
        ratios, variances = _ratios(sums / totals, 1 / totals)
        losses.append(ratios.mean() / scale + np.log(variances).mean())
    both = known + shared[[best, best + np.argmin(losses)], None]
    return both / np.sqrt(both).mean(axis=1, keepdims=True) ** 2  # a mean spread of 1


def _of_moves(variances: Floats) -> Floats:
    """Return half the variance of each move between independent rows."""
    return (variances[1:] + variances[:-1]) / 2


def _ratios(values: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """Return the squared moves over their variances, and those variances.

    The largest few may be changes, and are capped.
    """
    moves, variances = np.diff(values), _of_moves(variances)
    ratios = (moves - np.median(moves)) ** 2 / variances + 1e-100
    return np.minimum(ratios, quantile(ratios, 1 - priors.FAR_MOVES)), variances


def _usual(elapsed: Floats) -> float:
    """Return the steps from row to row; a column may skip some as a rule."""
    return max(quantile(elapsed, 0.5), 1.0)


def _rounding(values: Floats, stopped: Flags) -> float:
    if not is_tied(values[~stopped]):
        return 0.0
    moves = np.abs(np.diff(values))
    starts = np.flatnonzero(moves) + 1
    # Runs that never come back to an earlier value are steps without any noise.
    shortest = np.diff(starts, prepend=0, append=len(values)).min()
    if shortest > 1 and len({*values[starts], values[0]}) > len(starts):
        return 0.0
    return quantile(moves[starts - 1], 0.5)


def _shared_by_runs(moves: Floats) -> Floats:
    """Return the rise that each move shares with a run of rises."""
    least = ndimage.minimum_filter1d(moves, priors.SLOPE_ROWS)
    return np.maximum(ndimage.maximum_filter1d(least, priors.SLOPE_ROWS, origin=-1), 0)


def _piecewise(sizes: Floats) -> tuple[Integers, Floats]:
    """Split the moves where their ranks shift; return the edges, and the mean sizes."""
    even = np.array([0, len(sizes)]), np.ones(1)
    limit = max(priors.SPREAD_BREAK, 2 * np.log(len(sizes)))
    edges = spread_breaks(sizes / (sizes.max() or 1.0), limit, within=True)
    if len(edges) == 2:
        return even
    caps, means = np.zeros((2, len(edges) - 1))
    for k, piece in enumerate(np.split(sizes, edges[1:-1])):
        level = min(priors.WINSOR, max(1 - FEW_MOVES / len(piece), 0.5))
        caps[k] = quantile(piece, level)
        means[k] = np.minimum(piece, caps[k]).mean()
    if not means.any():
        return even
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
    spread = np.repeat(means * (1 + priors.SPREAD_ROWS / lengths), lengths)
    return ndimage.maximum_filter1d(spread, 2 * priors.SPREAD_REACH + 1)


def _running_median(values: Floats, fewest: int, at_end: int) -> Floats:
    """Keep steps, and runs of so many rows. At an end, the window stays inside."""
    half = min(fewest, priors.BLOCKS_APART) - 1
    width = 2 * min(at_end, priors.BLOCKS_APART) - 1
    medians = ndimage.median_filter(values, 2 * half + 1, mode="nearest")
    if half:
        medians[:half] = quantile(values[:width], 0.5)
        medians[-half:] = quantile(values[-width:], 0.5)
    return medians


def _excess(distances: Floats, centres: Floats, radii: Floats, at_end: int) -> Floats:
    """Return what clipping takes from rows at some distances from their centres."""
    excess = distances - np.clip(distances, -radii, radii)
    # Clipped rows at an end would still look like the start of a bend.
    first, last = slice(at_end - 1), slice(len(excess) + 1 - at_end, None)
    for rows, inner in (first, at_end), (last, -at_end - 1):
        if excess[rows].any():
            back = np.clip(centres[rows] - centres[inner], -radii[rows], radii[rows])
            excess[rows] = np.where(excess[rows], distances[rows] + back, 0.0)
    return excess
