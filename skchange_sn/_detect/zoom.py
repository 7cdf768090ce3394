"""Search the means of blocks of 1, 4, 16, ... rows, and bring the views together."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats, Integers
from . import priors
from .changes import RAMP, STEP, Change, Changes
from .evidence import Fit
from .movers import Effects
from .search import Search
from .settings import Settings
from .view import REACH, View

# Losses of the statistic: at a row that may be the right one, and in any interval.
_LIKELY, _PLAUSIBLE = 8.0, 60.0


class Found(NamedTuple):
    """A change in the rows as given, with the evidence for it and for its row."""

    change: Change
    statistic: float
    block: int  # the rows in a block of the view that found it
    start: int
    shortfall: Floats  # of the statistic, if it began at each row from `start` on
    effects: Effects | None = None  # in each of several columns that were searched
    chances: Floats | None = None  # that each column of the table moved

    @classmethod
    def at(cls, change: Change, statistic: float = -math.inf) -> "Found":
        """Take a change that no search has placed."""
        return cls(change, statistic, 1, change.row, np.zeros(1))


class Zoom:
    """The searches of all views. `statistic` is twice the log of their mean factor."""

    def __init__(self, finest: View, settings: Settings) -> None:
        views, self._members = zip(*views_of(finest, settings), strict=True)
        if runner := settings.runner:
            self.searches = runner.run(
                lambda x: Search(*x), views, 1, unit=" resolutions", task="Search"
            )
        else:
            self.searches = [*map(Search, views)]
        self.finest, coarser = finest, len(views) - 1
        prior = np.full(len(views), (1 - priors.FINEST_VIEW) / (coarser or 1))
        prior[0] = priors.FINEST_VIEW
        self._offsets = 2 * np.log(prior / np.sum(prior))
        self._statistics = self._offsets + [each.statistic for each in self.searches]
        self.statistic = 2 * float(np.logaddexp.reduce(self._statistics / 2))

    def above(self, critical: float) -> list[Found]:
        """Return the changes that pass, or else the best. Of twins, the finer stays."""
        lead, found = int(self._statistics.argmax()), list[Found]()
        for level, search in enumerate(self.searches):
            if level == lead or self._statistics[level] >= critical:
                # The leading view has the support of the others.
                offset = self._offsets[level]
                offset += (self.statistic - self._statistics[level]) * (level == lead)
                changes = search.significant(critical - offset)
                statistics = np.add(search.statistics(changes), offset).tolist()
                found = self._merged(found, level, changes, statistics)
        return found

    def exactly(self, found: list[Found], count: int) -> list[Found]:
        """Return so many changes: the strongest of some, or those and the next best."""
        if len(found) == count:
            return found
        search, known = self.searches[0], {each.change[:3]: each for each in found}
        changes = search.exactly(tuple(each.change for each in found), count)
        offset = self.statistic - search.statistic if count == 1 else self._offsets[0]
        statistics = np.add(search.statistics(changes), offset).tolist()
        chosen = self._merged([], 0, changes, statistics)
        return [known.get(each.change[:3], each) for each in chosen]

    def _merged(
        self, finer: list[Found], level: int, changes: Changes, statistics: list[float]
    ) -> list[Found]:
        """Add those changes of a view that have no twin among the finer ones."""
        view, block, merged = self.searches[level].view, priors.ZOOM**level, list(finer)
        members, fits = self._members[level], view.fits(changes)
        added: dict[int, Found] = {}
        fine = tuple(_in_rows(c, block, view, members) for c in changes)
        reach = view.fewest * block
        rows, ends = np.array([each.change[:2] for each in finer]).reshape(-1, 2).T
        for k, (own, statistic) in enumerate(zip(fine, statistics, strict=True)):
            start, shortfall = _profile(view, fits, changes, k)
            first, last = block * (start + np.flatnonzero(shortfall < _LIKELY)[[0, -1]])
            last += own.end - own.row
            twins = np.flatnonzero((rows < last + reach) & (first - reach < ends))
            if len(twins) == 1 and merged[twins[0]].statistic < statistic:
                merged[twins[0]] = merged[twins[0]]._replace(statistic=statistic)
            if not len(twins):
                if level:
                    own, start, shortfall = self._placed(
                        fine, k, block, start, shortfall
                    )
                added[k] = Found(own, statistic, block, start, shortfall)
        count = len(self.finest.columns)
        if added and count > 1:
            for k, effects in zip(added, view.effects(changes, [*added]), strict=True):
                added[k] = added[k]._replace(effects=effects.among(members, count))
        merged += added.values()
        return sorted(merged, key=lambda each: each.change)

    def _placed(
        self, changes: Changes, k: int, block: int, start: int, shortfall: Floats
    ) -> tuple[Change, int, Floats]:
        """Find the row of a change, within a block of where a coarse view has it."""
        view, own = self.finest, changes[k]
        stretch = view.between(changes[:k], changes[k + 1 :])
        stretch = stretch.within(own.row - block - REACH, own.end + block + REACH)
        first, stop, *_ = stretch
        logs = view.profile(view.fits(changes, self.searches[0].changes), stretch, own)
        logs[np.abs(np.arange(first, stop) - own.row) > block] = -np.inf
        row = first + int(logs.argmax())
        centres = (start + np.arange(len(shortfall))) * block + row - own.row
        low, high = max(min(centres[0], row), 1), min(max(centres[-1], row) + 1, view.n)
        rows = np.arange(low, high)
        shortfall = np.interp(rows, centres, shortfall) * (rows != row)
        return own._replace(row=row, end=own.end + row - own.row), int(low), shortfall


def path_of(found: list[Found], n: int, least: float) -> Floats:
    """Return what is left of a change's statistic if it is moved to each row."""
    path = np.full(n, least)
    for each in found:
        near = path[each.start : each.start + len(each.shortfall)]
        np.maximum(near, each.statistic - each.shortfall, out=near)
    return path


def views_of(view: View, settings: Settings) -> Iterator[tuple[View, Integers]]:
    """Yield the rows as given, and then ever coarser blocks while enough remain.

    Each view has only the columns that are long enough; also yield their places.
    """
    block, members = 1, np.arange(len(view.columns))
    while True:
        yield view, members
        block *= priors.ZOOM
        fewest = max(math.ceil(settings.fewest / block) + 2, priors.BLOCKS_APART)
        free = [np.sum(~x.still) // priors.ZOOM - len(x.regressors) for x in view.plain]
        long = np.greater_equal(free, max(priors.FEWEST_BLOCKS, 2 * fewest + 1))
        if not long.any():
            return
        columns = [view.plain[j].blocks().closed() for j in np.flatnonzero(long)]
        coarse = settings._replace(fewest=fewest, end_rows=None, runner=None)
        view = View(columns, coarse, long[: view.n_factors].sum())
        members = members[long]


def _profile(
    view: View, fits: list[Fit], changes: Changes, k: int
) -> tuple[int, Floats]:
    """Return a change's first plausible row, and the statistic's loss from there."""
    own, stretch = changes[k], view.around(changes, k)
    start, logs = stretch.start, view.profile(fits, stretch, own)
    shortfall = np.maximum(2 * (logs[own.row - start] - logs), 0.0)
    first, last = np.flatnonzero(shortfall < _PLAUSIBLE)[[0, -1]].tolist()
    return start + first, shortfall[first : last + 1].copy()


def _in_rows(change: Change, block: int, view: View, members: Integers) -> Change:
    """Place a change of block means. A step inside a block is a ramp of two."""
    if block == 1:
        return change
    change = change._replace(columns=tuple(members[[*change.columns]].tolist()))
    row, end = change.row * block, change.end * block
    if change.shape == RAMP and change.end - change.row == 1 and view.shapes[STEP]:
        row = end = row + block // 2
        return change._replace(row=row, end=end, shape=STEP)
    if change.shape == RAMP:
        return change._replace(row=row - block // 2 + 1, end=end + block // 2)
    return change._replace(row=row, end=end)
