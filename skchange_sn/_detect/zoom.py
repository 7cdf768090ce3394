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

PLAUSIBLE = 60.0  # a row at which the statistic falls further lies in no interval


class Found(NamedTuple):
    """A change in the rows as given, with the evidence for it and for its row."""

    change: Change
    statistic: float
    block: int  # the rows in a block of the view that found it
    start: int
    shortfall: Floats  # of the statistic, if it began at each row from `start` on


class Zoom:
    """The searches of all views. `statistic` is twice the log of their mean factor."""

    def __init__(self, finest: View, settings: Settings) -> None:
        views = [*_views(finest, settings)]
        if runner := settings.runner:
            self.searches = runner.run(
                lambda one: Search(*one), views, 1, unit=" views"
            )
        else:
            self.searches = [*map(Search, views)]
        self.finest, coarser = finest, len(views) - 1
        prior = [priors.FINEST_VIEW] + [
            (1 - priors.FINEST_VIEW) / (coarser or 1)
        ] * coarser
        self._offsets = 2 * np.log(prior / np.sum(prior))
        self._statistics = self._offsets + [
            search.statistic for search in self.searches
        ]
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
                found = _merged(
                    found, self._located(level, changes, offset), self.finest.fewest
                )
        return found

    def exactly(self, found: list[Found], count: int) -> list[Found]:
        """Return so many changes: the strongest of some, or those and the next best."""
        if len(found) == count:
            return found
        changes = self.searches[0].exactly(tuple(each.change for each in found), count)
        offset = self.statistic - self.searches[0].statistic
        chosen = self._located(0, changes, offset if count == 1 else self._offsets[0])
        known = {each.change[:3]: each for each in found}
        return [known.get(each.change[:3], each) for each in chosen]

    def _located(self, level: int, changes: Changes, offset: float) -> list[Found]:
        search, block = self.searches[level], priors.ZOOM**level
        statistics = [x + offset for x in search.statistics(changes)]
        profiles = _profiles(search.view, changes)
        if not level:
            return [
                Found(change, statistic, 1, *profile)
                for change, statistic, profile in zip(
                    changes, statistics, profiles, strict=True
                )
            ]
        # The coarse view says about where, and the rows as given say at which one.
        fine = tuple(_in_rows(change, block) for change in changes)
        found = []
        for k, (start, coarse) in enumerate(profiles):
            own, centres = fine[k], (start + np.arange(len(coarse))) * block
            first, stop = self.finest.between(fine[k - 1 : k], fine[k + 1 : k + 2])
            first = max(first, centres[0] - REACH)
            stop = min(stop, centres[-1] + own.end - own.row + REACH)
            rows = np.arange(first, stop)
            logs = 2 * self.finest.profile(self.finest.fits(fine), first, stop, own)
            logs[np.abs(rows - own.row) > block] = -np.inf
            row = int(rows[logs.argmax()])
            shortfall = np.interp(rows, centres + row - own.row, coarse, np.inf, np.inf)
            own = own._replace(row=row, end=own.end + row - own.row)
            found.append(Found(own, statistics[k], block, *_trimmed(first, shortfall)))
        return found


def path_of(found: list[Found], n: int, least: float) -> Floats:
    """Return what is left of a change's statistic if it is moved to each row."""
    path = np.full(n, least)
    for each in found:
        near = path[each.start : each.start + len(each.shortfall)]
        np.maximum(near, each.statistic - each.shortfall, out=near)
    return path


def _views(view: View, settings: Settings) -> Iterator[View]:
    """Yield the rows as given, and then ever coarser blocks while enough remain."""
    block = 1
    while True:
        yield view
        block *= priors.ZOOM
        fewest = max(math.ceil(settings.fewest / block) + 2, priors.BLOCKS_APART)
        moving = min(np.count_nonzero(~series.still) for series in view.plain)
        if moving // priors.ZOOM < max(priors.FEWEST_BLOCKS, 2 * fewest):
            return
        columns = [series.blocks() for series in view.plain]
        view = View(columns, view.shares, settings._replace(fewest=fewest))


def _profiles(view: View, changes: Changes) -> Iterator[tuple[int, Floats]]:
    fits = view.fits(changes)
    for k, own in enumerate(changes):
        start, stop = view.between(changes[k - 1 : k], changes[k + 1 : k + 2])
        start, stop = max(start, own.row - REACH), min(stop, own.end + REACH)
        logs = view.profile(fits, start, stop, own)
        yield _trimmed(start, np.maximum(2 * (logs[own.row - start] - logs), 0.0))


def _trimmed(start: int, shortfall: Floats) -> tuple[int, Floats]:
    first, last = np.flatnonzero(shortfall < PLAUSIBLE)[[0, -1]].tolist()
    return start + first, shortfall[first : last + 1].copy()


def _in_rows(change: Change, block: int) -> Change:
    """Place a change of block means. A step inside a block is a ramp of two."""
    row, end = change.row * block, change.end * block
    if change.shape == RAMP and change.end - change.row == 1:
        row = end = row + block // 2
        return change._replace(row=row, end=end, shape=STEP)
    if change.shape == RAMP:
        return change._replace(row=row - block // 2 + 1, end=end + block // 2)
    return change._replace(row=row, end=end)


def _merged(finer: list[Found], coarser: list[Found], fewest: int) -> list[Found]:
    merged = list(finer)
    for each in coarser:
        reach = max(2 * each.block, fewest)
        near = each.start + np.flatnonzero(each.shortfall < 8)
        first, last = (
            near[0] - reach,
            near[-1] + each.change.end - each.change.row + reach,
        )
        twins = [
            i for i, other in enumerate(finer)
            if other.change.row < last and first < other.change.end
        ]  # fmt: skip
        if len(twins) == 1 and merged[twins[0]].statistic < each.statistic:
            merged[twins[0]] = merged[twins[0]]._replace(statistic=each.statistic)
        merged += [each] * (not twins)
    return sorted(merged, key=lambda each: each.change)
