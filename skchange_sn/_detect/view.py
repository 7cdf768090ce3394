"""All columns at one resolution: the evidence for a set, and where a change may lie."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats
from . import priors
from .changes import RAMP, STEP, Change, Changes, Term, counts_of, terms_of
from .evidence import Column, Fit
from .factors import shares_of
from .movers import UNSEEN, Effects, Movers, likely
from .pooling import pool_noise
from .scan import PAIR, Scan, candidates, effects_of, log_factors
from .series import Profile, Series
from .settings import Settings

_NEAR = np.array([0, -1, 1, -2, 2, -4, 4, -9, 9, -20, 20])
REACH = 8192  # rows on each side; what takes more to show is for a coarser view


class Stretch(NamedTuple):
    """The rows between two changes. A column that they do not move reaches further."""

    start: int
    stop: int
    starts: tuple[int, ...]  # of each column's own stretch
    stops: tuple[int, ...]

    @classmethod
    def between(
        cls, before: Sequence[Change], after: Sequence[Change], n: int, width: int
    ) -> "Stretch":
        """Find it in a table of n rows, from the changes on its two sides."""
        start, stop = before[-1].end if before else 0, after[0].row if after else n
        # In whole reaches, so that neighbouring stretches share their scans.
        first = max(start // REACH - 1, 0) * REACH
        last = min((stop // REACH + 2) * REACH, n)
        ends = takewhile(lambda c: c.end > first, reversed(before))
        rows = takewhile(lambda c: c.row < last, after)
        starts = _nearest(((c.end, c.columns) for c in ends), first, width)
        stops = _nearest(((c.row, c.columns) for c in rows), last, width)
        return cls(start, stop, starts, stops)

    def within(self, start: int, stop: int) -> "Stretch":
        """Leave out the rows beyond some."""
        own, count = self, len(self.starts)
        if start > self.start:
            own = own._replace(start=start, starts=(start,) * count)
        if stop < self.stop:
            own = own._replace(stop=stop, stops=(stop,) * count)
        return own

    def near(self, change: Change) -> "Stretch":
        """Leave out those that are too far from a change to tell of it."""
        return self.within(change.row - REACH, change.end + REACH)


class Proposal(NamedTuple):
    """What may lie in a stretch."""

    changes: Changes  # the best change, or pair
    log_factor: float  # against nothing there, summed over all such with their prior


class Survey(NamedTuple):
    """The scan of a stretch. `own` is the log factor of a change that lies there."""

    single: Proposal
    pair: Proposal
    own: float


_NONE, _STEADY = Proposal((), -math.inf), terms_of(())


class View:
    """Columns of one table. The first `n_factors` are what the others had in common."""

    def __init__(
        self, columns: Sequence[Series], settings: Settings, n_factors: int = 0
    ) -> None:
        self.shapes, self.fewest = settings.shapes, settings.fewest
        self.n, self.n_factors = columns[0].observed.n, n_factors
        self._at_end = settings.fewest_at_end
        both = settings.by_column(
            lambda j: _column(columns[j], settings), len(columns), "Spread"
        )
        self.profiles, self.columns = [x for x, _ in both], [x for _, x in both]
        self.plain = [x.plain for x in self.profiles]
        self._stepped = dict(enumerate(pool_noise(self.columns[n_factors:]), n_factors))
        self._movers = Movers(len(columns), n_factors)
        self._surveys: dict[tuple, Survey] = {}
        self._latest: dict[int, Scan] = {}  # of each column

    @cached_property
    def shares(self) -> Floats:
        """The weights of the columns' evidence."""
        return shares_of([x.clipped for x in self.profiles])

    def fits(self, changes: Changes, like: Changes | None = None) -> list[Fit]:
        """Fit each column with the changes that move it, which may be `like` others."""
        known = [None] * len(self.columns) if like is None else self.fits(like)
        return [*map(Column.fit, self.columns, self.terms(changes), known)]

    def log_evidence(self, changes: Changes, fits: list[Fit] | None = None) -> float:
        """Return the log of a set's likelihood times its prior odds."""
        logs = [fit.log_evidence for fit in fits or self.fits(changes)]
        rows = sum(change.log_prior for change in changes)
        return float(self.shares @ logs) + self.log_odds(counts_of(changes)) + rows

    def log_odds(self, counts: Sequence[int]) -> float:
        """Return the prior odds of so many of each shape, over their own priors."""
        if not (total := sum(counts)):
            return 0.0
        return math.log(priors.ODDS / total**2) + sum(
            math.lgamma(mass + count) - math.lgamma(mass) - count * math.log(mass)
            for mass, count in zip(self.shapes, counts, strict=True)
            if count
        )

    def screen(self, changes: Changes) -> float:
        """Return a quick stand-in for that, under normal autoregressions alone."""
        fits = [*map(Column.quick_fit, self.columns, self.terms(changes))]
        return self.log_evidence(changes, fits)

    def shows(self, change: Change) -> bool:
        """Tell whether any column that a change moves has values on both sides."""
        return any(self.plain[j].observed.seen((change,), j) for j in change.columns)

    def between(self, before: Sequence[Change], after: Sequence[Change]) -> Stretch:
        """Return the rows from the last of some changes to the first of others."""
        return Stretch.between(before, after, self.n, len(self.columns))

    def around(self, changes: Changes, k: int) -> Stretch:
        """Return the rows between the neighbours of a change that are near it."""
        return self.between(changes[:k], changes[k + 1 :]).near(changes[k])

    def survey(
        self, fits: list[Fit], stretch: Stretch, own: Change | None = None
    ) -> Survey:
        """Try each shape at each row of a stretch: near `own`, or else also pairs."""
        stretch = stretch.near(own) if own else stretch
        starts = [
            x.observed.rank(t) for x, t in zip(self.plain, stretch.starts, strict=True)
        ]
        models = [
            (x.model, x.sloped_from <= t) for x, t in zip(fits, starts, strict=True)
        ]
        key = stretch, own and own[:4], *models
        if (found := self._surveys.get(key)) is None:
            found = self._surveys[key] = self._survey(fits, stretch, own)
        return found

    def profile(self, fits: list[Fit], stretch: Stretch, own: Change) -> Floats:
        """Return a change's log factor, were it to begin at each row of a stretch."""
        (start, stop, *_), width = stretch, own.end - own.row
        head, tail = self._margins(start, stop, own.shape)
        rows = np.arange(
            min(start + head, own.row), max(stop - tail, own.end) - width + 1
        )
        scans = self._scans(fits, stretch, own.columns)
        grid = rows, rows + width, np.full(len(rows), own.shape)
        factors = np.add(*log_factors(scans, self.shares[[*own.columns]], *grid))
        logs = np.full(stop - start, -np.inf)
        logs[rows - start] = factors.sum(axis=0, where=factors > UNSEEN)
        return logs

    def effects(self, changes: Changes, places: Iterable[int]) -> Iterator[Effects]:
        """Yield the size of some changes in every column, whether it moved or not."""
        fits, columns = self.fits(changes), tuple(range(len(self.columns)))
        # Sizes that are to be added to the factors' are taken between the same rows.
        bounds = tuple(
            c._replace(columns=columns) if c.columns[0] < self.n_factors else c
            for c in changes
        )
        for k in places:
            own = effects_of(self._scans(fits, self.around(bounds, k)), changes[k])
            yield own._replace(errors=own.errors / np.sqrt(self.shares))

    def effect_alone(self, j: int, changes: Changes, k: int) -> Effects:
        """Return that in one column, beside all the other changes."""
        column = self.columns[j]
        changes = tuple(change._replace(columns=(0,)) for change in changes)
        fit = column.fit(column.series.observed.terms(changes))
        return effects_of([Scan(column, fit, *self.around(changes, k)[:2])], changes[k])

    def terms(self, changes: Changes) -> list[tuple[Term, ...]]:
        """List each column's regressors, in its own rows."""
        moving: list[list[Change]] = [[] for _ in self.columns]
        for change in changes:
            for j in change.columns:
                moving[j].append(change)
        return [x.observed.terms(tuple(moving[j]), j) for j, x in enumerate(self.plain)]

    def _margins(self, start: int, stop: int, shape: int = STEP) -> tuple[int, int]:
        """Return the fewest rows of a stretch before a change, and from it on."""
        end = self._at_end if shape == STEP else self.fewest
        return self.fewest if start else end, self.fewest if stop < self.n else end

    def _scans(
        self, fits: list[Fit], stretch: Stretch, which: Sequence[int] = ()
    ) -> list[Scan]:
        which, latest = which or range(len(fits)), self._latest
        for j in which:
            rows = stretch.starts[j], stretch.stops[j]
            scan, fit, ratio = latest.get(j), fits[j], 0.0
            if j in self._stepped and fit.terms == _STEADY:
                fit, ratio = self._stepped[j]
            if not (scan and scan.fit is fit and scan.rows == rows):
                latest[j] = Scan(self.columns[j], fit, *rows, ratio)
        return [latest[j] for j in which]

    def _survey(self, fits: list[Fit], stretch: Stretch, own: Change | None) -> Survey:
        start, stop, *_ = stretch
        margins, joined = self._margins(start, stop), self._movers.log_factor
        rows, ends, shapes, log_prior = candidates(
            stop - start, self.n, self.fewest, self.shapes, not own, margins
        )
        if not len(log_prior):
            return Survey(_NONE, _NONE, 0.0)
        scans, grid = self._scans(fits, stretch), [start + rows, start + ends, shapes]
        if own:  # it may lie off the grid; it comes last, without a prior
            grid = [*map(np.append, grid, own[:3])]
        ratios, costs = log_factors(scans, self.shares, *grid)
        logs = ratios + costs
        joint, (rows, ends, shapes) = joined(logs), grid
        weighted, kinds = joint[: len(log_prior)] + log_prior, shapes[: len(log_prior)]
        pairs, pair = kinds.searchsorted(PAIR), _NONE
        if pairs < len(kinds) and _is_seen(joint[pairs:]):
            c, mass = pairs + joint[pairs:].argmax(), _log_sum(weighted[pairs:])
            columns, gain = self._moved(logs[:, c])
            each, edges = (mass - gain) / 2, (int(rows[c]), int(ends[c]))
            pair = Proposal(
                tuple(Change(r, r, STEP, columns, each) for r in edges), mass
            )
        if not _is_seen(weighted[:pairs]):
            return Survey(_NONE, _NONE, 0.0)
        peak = weighted[:pairs].max()
        masses = np.bincount(kinds[:pairs], np.exp(weighted[:pairs] - peak))
        shape = int(masses.argmax())
        c = np.where(shapes == shape, joint, -np.inf).argmax()
        # In the columns that move, its size counts where it fits best.
        same = slice(*kinds.searchsorted([shape, shape + 1]))
        moved = self._moved(logs[:, c])[0]
        at_best = costs[:, same].copy()
        for j in moved:
            at_best[j, at_best[j] > UNSEEN] = costs[j, c]
        mass = _log_sum(joined(ratios[:, same] + at_best) + log_prior[same])
        place, best, top = (int(rows[c]), int(ends[c]), shape), logs[:, c], joint[c]
        if shape != STEP:
            place, best, top = self._refine(scans, stretch, place)
            # A peak can lie between the grid's rows.
            mass = max(mass, top + log_prior[same.start])
        columns, gain = self._moved(best)
        change = Change(*place, columns, mass - gain)
        kept = logs[[*own.columns], -1] if own else np.zeros(0)
        total = kept.sum(where=kept > UNSEEN) + (own.log_prior if own else 0.0)
        return Survey(Proposal((change,), mass), pair, total)

    def _refine(
        self, scans: list[Scan], stretch: Stretch, place: tuple[int, int, int]
    ) -> tuple[tuple[int, int, int], Floats, float]:
        """Climb from a point of the grid to the best row, and the best end."""
        row, end, shape = place
        first, last = stretch.start + self.fewest, stretch.stop - self.fewest
        while True:
            rows, ends = row + _NEAR, end + _NEAR
            if shape == RAMP:
                rows, ends = rows.repeat(len(_NEAR)), np.tile(ends, len(_NEAR))
            valid = (rows >= first) & (ends <= last)
            if shape == RAMP:
                valid &= (rows < ends) & (ends - rows < priors.LONGEST_RAMP * self.n)
            valid[0] = True
            rows, ends = rows[valid], ends[valid]
            shapes = np.full(len(rows), shape)
            logs = np.add(*log_factors(scans, self.shares, rows, ends, shapes))
            joint = self._movers.log_factor(logs)
            if not joint[c := joint.argmax()] > joint[0]:
                return (row, end, shape), logs[:, 0], joint[0]
            row, end = int(rows[c]), int(ends[c])

    def _moved(self, logs: Floats) -> tuple[tuple[int, ...], float]:
        """Return the columns that moved, and their log factor."""
        if len(logs) == 1:
            return (0,), float(logs[0])
        moved = likely(self._movers.posterior(logs))
        return moved, float(logs[[*moved]].sum())


def _column(series: Series, settings: Settings) -> tuple[Profile, Column]:
    """Leave the spikes unclipped if they are shocks, whose decay the noise predicts."""
    profile = series.profiled(settings.fewest, settings.fewest_at_end)
    plain, column = profile.plain, settings.column(profile.clipped)
    if plain.grain or np.array_equal(plain.values, column.series.values):
        return profile, column
    if column.log_likelihood(plain.values) > column.log_likelihood(
        column.series.values
    ):
        return profile, settings.column(plain)
    return profile, column


def _is_seen(logs: Floats) -> bool:
    """Tell whether any column has values on both sides of any candidate."""
    return bool(logs.max() > UNSEEN / 2)


def _log_sum(logs: Floats) -> float:
    peak = logs.max()
    return float(peak + math.log(np.exp(logs - peak).sum()))


def _nearest(
    places: Iterable[tuple[int, tuple[int, ...]]], default: int, width: int
) -> tuple[int, ...]:
    """Return for each column the first of some rows at which it moves."""
    found, left = [default] * width, {*range(width)}
    for row, columns in places:
        for j in left.intersection(columns):
            found[j] = row
        left.difference_update(columns)
        if not left:
            break
    return tuple(found)
