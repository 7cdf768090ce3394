"""All columns at one resolution: the evidence for a set, and where a change may lie."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats, Integers
from . import priors
from .changes import RAMP, STEP, Change, Changes, counts_of, terms_of
from .evidence import Column, Fit
from .scan import PAIR, Scan, candidates
from .series import Series
from .settings import Settings

REACH = 8192  # rows on each side; what takes more to show is for a coarser view
_NEAR = np.array([0, -1, 1, -2, 2, -4, 4, -9, 9, -20, 20])
_LINEAR = 30.0  # from here on, log(1 + B) is log B


class Proposal(NamedTuple):
    """What may lie in a stretch."""

    changes: Changes  # the best change, or pair
    log_factor: float  # against nothing there, summed over all such with their prior


class Survey(NamedTuple):
    """The scan of a stretch. `own` is the log factor of a change that lies there."""

    single: Proposal
    pair: Proposal
    own: float


_NONE = Proposal((), -math.inf)


class View:
    """Columns of one length. `shares` weigh those that repeat each other's noise."""

    def __init__(
        self, columns: Sequence[Series], shares: Floats, settings: Settings
    ) -> None:
        self.shares, self.shapes, self.fewest = shares, settings.shapes, settings.fewest
        self._at_end = settings.fewest_at_end
        self.profiles = [x.profiled(self.fewest, self._at_end) for x in columns]
        self.plain, self.n = [x.plain for x in self.profiles], len(columns[0].values)
        self.columns = [_column(x.plain, x.clipped, settings) for x in self.profiles]
        self._moving = np.geomspace(1 / (len(columns) + 1), priors.MOST_MOVED, 4)
        self._surveys: dict[tuple, Survey] = {}

    def fits(self, changes: Changes, like: Changes | None = None) -> list[Fit]:
        """Fit each column with the changes that move it, which may be `like` others."""
        known = [None] * len(self.columns) if like is None else self.fits(like)
        return [
            c.fit(terms_of(changes, j), known[j]) for j, c in enumerate(self.columns)
        ]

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
        fits = [
            c.normal_fit(terms_of(changes, j), c.family.quick)
            for j, c in enumerate(self.columns)
        ]
        return self.log_evidence(changes, fits)

    def between(self, before: Changes, after: Changes) -> tuple[int, int]:
        """Return the rows from the last of some changes to the first of others."""
        return before[-1].end if before else 0, after[0].row if after else self.n

    def survey(
        self, fits: list[Fit], start: int, stop: int, own: Change | None = None
    ) -> Survey:
        """Try each shape at each row of a stretch: near `own`, or else also pairs."""
        if own:
            start, stop = max(start, own.row - REACH), min(stop, own.end + REACH)
        key = start, stop, *((fit.model, fit.sloped_from <= start) for fit in fits)
        if (found := self._surveys.get((*key, own and own[:4]))) is None:
            found = self._survey(fits, start, stop, own)
            self._surveys[(*key, own and own[:4])] = found
        return found

    def profile(self, fits: list[Fit], start: int, stop: int, own: Change) -> Floats:
        """Return a change's log factor, were it to begin at each row of a stretch."""
        scans, width = self._scans(fits, start, stop), own.end - own.row
        head, tail = self._margins(start, stop, own.shape)
        first = min(head, own.row - start)
        rows = np.arange(first, max(stop - tail, own.end) - start - width + 1)
        shapes, logs = np.full(len(rows), own.shape), np.full(stop - start, -np.inf)
        factors = self._factors(scans, rows, rows + width, shapes)
        logs[rows] = factors[[*own.columns]].sum(axis=0)
        return logs

    def with_columns(self, changes: Changes) -> Changes:
        """Say which of these columns move at changes that were found in others."""
        everywhere = tuple(range(len(self.columns)))
        fits = self.fits(tuple(c._replace(columns=everywhere) for c in changes))
        named = []
        for k, own in enumerate(changes):
            start, stop = self.between(changes[k - 1 : k], changes[k + 1 : k + 2])
            place = np.array([[own.row - start], [own.end - start], [own.shape]])
            logs = self._factors(self._scans(fits, start, stop), *place)
            named.append(own._replace(columns=self._moved(logs[:, 0])[0]))
        return tuple(named)

    def _margins(self, start: int, stop: int, shape: int = STEP) -> tuple[int, int]:
        """Return the fewest rows of a stretch before a change, and from it on."""
        end = self._at_end if shape == STEP else self.fewest
        return self.fewest if start else end, self.fewest if stop < self.n else end

    def _scans(self, fits: list[Fit], start: int, stop: int) -> list[Scan]:
        return [
            Scan(column, fit, start, stop, fit.sloped_from <= start)
            for column, fit in zip(self.columns, fits, strict=True)
        ]

    def _parts(self, scans: list[Scan], *changes: Integers) -> Floats:
        logs = [scan.log_factors(*changes) for scan in scans]
        if len(logs) == 1:
            return logs[0][:, None]
        return np.stack(logs, 1) * self.shares[:, None]

    def _factors(self, scans: list[Scan], *changes: Integers) -> Floats:
        return np.add(*self._parts(scans, *changes))

    def _survey(
        self, fits: list[Fit], start: int, stop: int, own: Change | None
    ) -> Survey:
        margins = self._margins(start, stop)
        *grid, log_prior = candidates(
            stop - start, self.n, self.fewest, self.shapes, not own, margins
        )
        if not len(log_prior):
            return Survey(_NONE, _NONE, 0.0)
        scans = self._scans(fits, start, stop)
        if own:  # it may lie off the grid; it comes last, without a prior
            place = own.row - start, own.end - start, own.shape
            grid = [*map(np.append, grid, place)]
        ratios, costs = self._parts(scans, *grid)
        logs = ratios + costs
        joint, (rows, ends, shapes) = self._joint(logs), grid
        weighted, kinds = joint[: len(log_prior)] + log_prior, shapes[: len(log_prior)]
        pairs, pair = kinds.searchsorted(PAIR), _NONE
        if pairs < len(kinds):
            c, mass = pairs + joint[pairs:].argmax(), _log_sum(weighted[pairs:])
            columns, gain = self._moved(logs[:, c])
            each = (mass - gain) / 2
            edges = start + int(rows[c]), start + int(ends[c])
            pair = Proposal(
                tuple(Change(r, r, STEP, columns, each) for r in edges), mass
            )
        peak = weighted[:pairs].max()
        masses = np.bincount(kinds[:pairs], np.exp(weighted[:pairs] - peak))
        shape = int(masses.argmax())
        c = np.where(shapes == shape, joint, -np.inf).argmax()
        # Its size counts where it fits best, and its likelihood at every row.
        same = slice(*kinds.searchsorted([shape, shape + 1]))
        mass = _log_sum(
            self._joint(ratios[:, same] + costs[:, c, None]) + log_prior[same]
        )
        place, best, top = (int(rows[c]), int(ends[c]), shape), logs[:, c], joint[c]
        if shape != STEP:
            place, best, top = self._refine(scans, stop - start, place)
            # A peak can lie between the grid's rows.
            mass = max(mass, top + log_prior[same.start])
        columns, gain = self._moved(best)
        change = Change(start + place[0], start + place[1], shape, columns, mass - gain)
        kept = logs[[*own.columns], -1].sum() + own.log_prior if own else 0.0
        return Survey(Proposal((change,), mass), pair, kept)

    def _refine(
        self, scans: list[Scan], length: int, place: tuple[int, int, int]
    ) -> tuple[tuple[int, int, int], Floats, float]:
        """Climb from a point of the grid to the best row, and the best end."""
        row, end, shape = place
        while True:
            rows, ends = row + _NEAR, end + _NEAR
            if shape == RAMP:
                rows, ends = rows.repeat(len(_NEAR)), np.tile(ends, len(_NEAR))
            valid = (rows >= self.fewest) & (ends <= length - self.fewest)
            if shape == RAMP:
                valid &= (rows < ends) & (ends - rows < priors.LONGEST_RAMP * self.n)
            valid[0] = True
            rows, ends = rows[valid], ends[valid]
            logs = self._factors(scans, rows, ends, np.full(len(rows), shape))
            joint = self._joint(logs)
            if not joint[c := joint.argmax()] > joint[0]:
                return (row, end, shape), logs[:, 0], joint[0]
            row, end = int(rows[c]), int(ends[c])

    def _joint(self, logs: Floats) -> Floats:
        """Sum over the columns that move, of which there is one, and their share."""
        if len(logs) == 1:
            return logs[0]
        capped = np.minimum(logs, _LINEAR)
        factors, excess = np.exp(capped), (logs - capped).sum(axis=0)
        terms = []
        for share in self._moving:
            none = len(logs) * math.log1p(-share)
            total = np.log1p(share / (1 - share) * factors).sum(axis=0)
            total += excess + 1e-300
            some = total + np.log(-np.expm1(-total))
            terms.append(some + none - math.log(-math.expm1(none)))
        peak = np.max(terms, axis=0)
        return peak + np.log(np.exp(terms - peak).mean(axis=0))

    def _moved(self, logs: Floats) -> tuple[tuple[int, ...], float]:
        """Return the columns that more likely moved than not, and their log factor."""
        if len(logs) == 1:
            return (0,), float(logs[0])
        odds = logs + np.log(self._moving / (1 - self._moving))[:, None]
        totals = np.logaddexp(0, odds).sum(axis=1) + len(logs) * np.log1p(-self._moving)
        moved = (odds[totals.argmax()] > 0) | (logs == logs.max())
        return tuple(np.flatnonzero(moved).tolist()), float(logs[moved].sum())


def _column(plain: Series, clipped: Series, settings: Settings) -> Column:
    """Leave the spikes unclipped if they are shocks, whose echo the noise predicts."""
    column = settings.column(clipped)
    if plain.grain or np.array_equal(plain.values, clipped.values):
        return column
    if column.log_likelihood(plain.values) > column.log_likelihood(clipped.values):
        return settings.column(plain)
    return column


def _log_sum(logs: Floats) -> float:
    peak = logs.max()
    return float(peak + math.log(np.exp(logs - peak).sum()))
