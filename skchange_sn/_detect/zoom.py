"""Search the means of blocks of 1, 4, 16, ... rows, and bring the views together."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats
from . import priors
from .changes import RAMP, STEP, Change, Changes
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

    @classmethod
    def at(cls, change: Change, statistic: float = -math.inf) -> "Found":
        """Take a change that no search has placed."""
        return cls(change, statistic, 1, change.row, np.zeros(1))


class Zoom:
    """The searches of all views. `statistic` is twice the log of their mean factor."""

    def __init__(self, finest: View, settings: Settings) -> None:
        views = [*views_of(finest, settings)]
        if runner := settings.runner:
            self.searches = runner.run(lambda x: Search(*x), views, 1, unit=" views")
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
        fine = tuple(_in_rows(c, block, view) for c in changes)
        reach = view.fewest * block
        rows, ends = np.array([each.change[:2] for each in finer]).reshape(-1, 2).T
        for k, (own, statistic) in enumerate(zip(fine, statistics, strict=True)):
            start, shortfall = _profile(view, changes, k)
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
                merged.append(Found(own, statistic, block, start, shortfall))
        return sorted(merged, key=lambda each: each.change)

    def _placed(
        self, changes: Changes, k: int, block: int, start: int, shortfall: Floats
    ) -> tuple[Change, int, Floats]:
        """Find the row of a change, within a block of where a coarse view has it."""
        view, own = self.finest, changes[k]
        first, stop = view.between(changes[k - 1 : k], changes[k + 1 : k + 2])
        first = max(first, own.row - block - REACH)
        stop = min(stop, own.end + block + REACH)
        fits = view.fits(changes, self.searches[0].changes)
        logs = view.profile(fits, first, stop, own)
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


def views_of(view: View, settings: Settings) -> Iterator[View]:
    """Yield the rows as given, and then ever coarser blocks while enough remain."""
    block = 1
    while True:
        yield view
        block *= priors.ZOOM
        fewest = max(math.ceil(settings.fewest / block) + 2, priors.BLOCKS_APART)
        moving = min(np.count_nonzero(~series.still) for series in view.plain)
        free = moving // priors.ZOOM - max(len(x.regressors) for x in view.plain)
        if free < max(priors.FEWEST_BLOCKS, 2 * fewest + 1):
            return
        columns = [series.blocks() for series in view.plain]
        coarse = settings._replace(fewest=fewest, end_rows=None)
        view = View(columns, view.shares, coarse)


def _profile(view: View, changes: Changes, k: int) -> tuple[int, Floats]:
    """Return a change's first plausible row, and the statistic's loss from there."""
    own = changes[k]
    start, stop = view.between(changes[k - 1 : k], changes[k + 1 : k + 2])
    start, stop = max(start, own.row - REACH), min(stop, own.end + REACH)
    logs = view.profile(view.fits(changes), start, stop, own)
    shortfall = np.maximum(2 * (logs[own.row - start] - logs), 0.0)
    first, last = np.flatnonzero(shortfall < _PLAUSIBLE)[[0, -1]].tolist()
    return start + first, shortfall[first : last + 1].copy()


def _in_rows(change: Change, block: int, view: View) -> Change:
    """Place a change of block means. A step inside a block is a ramp of two."""
    if block == 1:
        return change
    row, end = change.row * block, change.end * block
    if change.shape == RAMP and change.end - change.row == 1 and view.shapes[STEP]:
        row = end = row + block // 2
        return change._replace(row=row, end=end, shape=STEP)
    if change.shape == RAMP:
        return change._replace(row=row - block // 2 + 1, end=end + block // 2)
    return change._replace(row=row, end=end)
