"""One column as the model sees it: its rows, its gaps, its precisions and its ties."""

from bisect import bisect
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d

from .._core.aliases import Flags, Floats, Integers
from .._statistics.gls import RAMP, STEP, Terms, terms_of
from . import priors
from .changes import Change, Changes

RESOLUTION = 1e-9  # the smallest noise, beside the range of a series
_TRIED = 24  # sizes of the variance that all rows share
_RECENT = 5  # half of the moves before a standstill, beside which its first is judged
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
    idle: Flags  # those of them that have no season either, as in a closure
    rounding: float  # the median move, if many values are tied; else 0
    spread: Floats
    precisions: Floats  # as the user knows them, with the mean 1
    noisiness: Floats  # two factors on the variances: row by row, and in the long run
    regressors: Floats  # a row for each covariate; the values lack a first fit of them
    # Of each sine and cosine that was taken out, in radians a row.
    frequencies: Floats = field(default_factory=lambda: np.zeros(0))
    is_synthetic: bool = False  # whether it is the gap to a mean of several controls
    # Whether it flags a category, in rows so far apart that they are independent.
    is_indicator: bool = False

    @cached_property
    def count(self) -> float:
        """The number of rows that tell of the noise."""
        return float(np.sum((~self.stopped | bool(self.rounding)) / self.gaps))

    @property
    def weights(self) -> Floats:
        """The precision of each row."""
        return 1 / (self.spread**2 * self.gaps * self.noisiness[1])


def series_of(
    values: Floats, times: Floats, stopped: Flags, observed: Observed | None = None
) -> Series:
    """Describe values at times that count steps. The spread starts as even."""
    n = len(values)
    elapsed = moves_to(times)
    gaps = elapsed / _usual(elapsed)
    rounding = _rounding(values, stopped)
    if not rounding and lies_on_lines(values):  # an exact slope hides the ties
        level = values - quantile(np.diff(values), 0.5) * np.arange(n)
        unit = 1e3 * RESOLUTION * np.ptp(values)
        rounding = unit * _rounding(np.round((level - level[0]) / unit), stopped)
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
        idle=stopped,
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
        idle=stopped,
        rounding=series.rounding / size if is_rounded else 0.0,
        spread=np.sqrt(means(series.spread**2)),
        precisions=means(series.precisions),
        noisiness=means(series.noisiness),
        regressors=means(series.regressors),
        frequencies=frequencies[frequencies < np.pi],
        is_synthetic=series.is_synthetic,
        is_indicator=series.is_indicator,
    )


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


def find_frozen(values: Floats, stopped: Flags) -> tuple[Flags, Integers]:
    """Flag the standstills at which a gauge is stuck; also give each run's first row.

    They begin with an ordinary move, and lie at neither extreme.
    """
    moves = np.abs(moves_to(values))
    firsts = np.maximum.accumulate(np.arange(len(values)) * (moves > 0))
    recent = maximum_filter1d(moves, 2 * _RECENT + 1, origin=_RECENT)
    is_ordinary = moves[firsts] <= 2 * recent[firsts - 1]
    is_inner = (values > values.min()) & (values < values.max())
    return stopped & is_ordinary & is_inner & (firsts > 0), firsts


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
    shared = correlation_of_slopes(np.diff(values) / steps[1:])
    return steps**-shared if shared > 0 else None


def correlation_of_slopes(slopes: Floats) -> float:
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
    edges = np.linspace(0, n, round(n**0.5), endpoint=False, dtype=int)
    scale, losses = rows[best][0].mean(), []
    for part in shared[best:]:
        weights = 1 / (known + part)
        sums, totals = np.add.reduceat([values * weights, weights], edges, axis=1)
        ratios, variances = _ratios(sums / totals, 1 / totals)
        losses.append(ratios.mean() / scale + np.log(variances).mean())
    both = known + shared[[best, best + np.argmin(losses)], None]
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
