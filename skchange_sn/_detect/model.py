"""Fit the whole model: each column's link, season and covariates, and all changes."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._core.aliases import Flags, Floats, Integers
from .._noise.columns import independent_columns
from .adjusted import Adjusted, series_for
from .changes import STEP, Changes, Term
from .factors import Factors, split_factors
from .link import Link
from .movers import UNSEEN, Effects, beside_factors, likely
from .observed import Observed
from .posterior import Posterior
from .regressors import regressors_for
from .season import Season
from .series import RESOLUTION, Series
from .settings import Request, Settings
from .view import View
from .zoom import Found, Zoom

_REFITS = 3  # of the seasons and covariates beside the changes; most need none


class _Searched(NamedTuple):
    """The search of the factors, and then of what they leave of some columns."""

    zoom: Zoom
    loadings: Floats  # (columns, factors)
    owners: Integers  # those columns


class Model:
    """The model of some columns, which may have NaN, but none of which is constant.

    `links` may be used. The first `apart` columns share no factor with the others.
    """

    def __init__(
        self,
        X: Floats,
        request: Request,
        settings: Settings,
        links: tuple[str, ...] = ("identity",),
        apart: int = 0,
    ) -> None:
        self._request, self._settings, self._apart = request, settings, apart
        self.kept = independent_columns(X)
        self._take(
            settings.by_column(
                lambda j: Adjusted(X[:, j], j, request, settings, links),
                X.shape[1],
                "Link and season",
            )
        )

    @property
    def statistic(self) -> float:
        """Twice the log of the Bayes factor for any change."""
        return self._searched.zoom.statistic

    @property
    def series(self) -> list[Series]:
        """That of each column."""
        return [each.series for each in self.columns]

    @property
    def links(self) -> list[Link]:
        """That of each column."""
        return [each.link for each in self.columns]

    @property
    def seasons(self) -> list[Season]:
        """That of each column."""
        return [each.season for each in self.columns]

    def changes(self, critical: float, count: int | None = None) -> list[Found]:
        """Return those that pass, or the best `count`; if none passes, the best."""
        return self._named(self._searched, critical, count)

    def significant(self, critical: float) -> list[Found]:
        """Return only those that pass."""
        return self.changes(critical) if self.statistic >= critical else []

    def posterior(
        self,
        column: int,
        terms: tuple[Term, ...],
        effects: Floats | None = None,
        rows: int = 1,
        values: Floats | None = None,
    ) -> Posterior:
        """Return that of a column's regressors; `values` may replace the series'."""
        series = self.view.columns[column].series
        series = series if values is None else replace(series, values=values)
        return self.columns[column].posterior(series, terms, effects, rows)

    def settle(self, posteriors: list[Posterior]) -> None:
        """Give the regressors of each column their final sizes."""
        for column, posterior in zip(self.columns, posteriors, strict=True):
            column.settle(posterior.means)
        self._take(self.columns)

    def _take(self, columns: list[Adjusted]) -> None:
        self.columns = columns
        self.view = View(self.series, self._settings)

    @cached_property
    def _searched(self) -> _Searched:
        searched = self._search()
        for _ in range(_REFITS * any(each.takes_out for each in self.columns)):
            changes = tuple(each.change for each in self._named(searched, 0.0))
            if not self._adjustments_move(changes):
                break
            searched = self._search()
        return searched

    def _search(self) -> _Searched:
        """Search the factors and what they leave."""
        kept, settings, view = self.kept, self._settings, self.view
        clipped = [view.profiles[j].clipped for j in kept]
        if factors := split_factors(clipped, int(kept.searchsorted(self._apart))):
            return self._search_with(factors)
        if (series := [self.columns[j].series.closed() for j in kept]) != self.series:
            view = View(series, settings)
        return _Searched(Zoom(view, settings), np.zeros((len(self.columns), 0)), kept)

    def _search_with(self, factors: Factors) -> _Searched:
        given = [self.columns[j].series for j in self.kept]
        waves = np.concatenate([series.frequencies for series in given])
        waves, counts = np.unique(waves, return_counts=True)
        waves = waves[2 * counts > len(given)]  # that most of the columns have lost
        common = [
            replace(self._series_of(x), frequencies=waves) for x in factors.common
        ]
        left = [*map(self._remainder, given, factors.explained)]
        searched = np.flatnonzero([series is not None for series in left])
        series = [x.closed() for x in (*common, *filter(None, left))]
        view = View(series, self._settings, len(common))
        loadings = np.zeros((len(self.columns), len(common)))
        loadings[self.kept[searched]] = factors.loadings[searched]
        return _Searched(Zoom(view, self._settings), loadings, self.kept[searched])

    def _remainder(self, series: Series, explained: Floats) -> Series | None:
        """Take the factors out of a column, if that leaves anything to search."""
        observed, explained = series.observed, series.observed.own(explained)
        # They wait in a standstill, as the trend does.
        moving = np.arange(len(explained)) * ~series.still
        rest = series.values - explained[np.maximum.accumulate(moving)]
        known = ~np.isnan(rest)
        if known.sum() < self._settings.fewest_values(observed.n) or np.ptp(
            rest[known]
        ) <= RESOLUTION * np.ptp(series.values):
            return None
        own = self._series_of(observed.placed(rest), series.still[known])
        own = replace(own, given=series.given[known], grain=series.grain)
        return replace(own, frequencies=series.frequencies)

    def _series_of(self, y: Floats, still: Flags | None = None) -> Series:
        observed = Observed.of(y)
        request, y = self._request.at(observed.rows), observed.own(y)
        still = np.zeros(len(y), bool) if still is None else still
        return series_for(y, observed, request, still, regressors_for(request, still))

    def _named(
        self, searched: _Searched, critical: float, count: int | None = None
    ) -> list[Found]:
        """Say which of the table's columns move at each change that was found."""
        zoom, observed = searched.zoom, [each.observed for each in self.columns]
        found = zoom.above(critical)
        found = zoom.exactly(found, count) if count else found
        changes, named = tuple(each.change for each in found), []
        rows = [*(change.row for change in changes), self.view.n]
        places = np.array([each.ranks[rows[:-1]] for each in observed]).T
        told = np.array(
            [
                self._chances(searched, x.effects, changes, k)
                for k, x in enumerate(found)
            ]
        )
        for k, each in enumerate(found):
            # A move in a gap may belong to any of the changes there.
            same = places == places[k]
            chances = told.max(axis=0, where=same, initial=0.0)
            change = each.change._replace(columns=likely(chances))
            # A step has the date of the first value that shows it.
            row = min(observed[j].next_from(change.row) for j in change.columns)
            if change.shape == STEP and row + self._settings.fewest <= rows[k + 1]:
                change = change._replace(row=row, end=row)
            chances /= same.sum(axis=0)
            named.append(each._replace(change=change, chances=chances))
        return named

    def _chances(
        self, searched: _Searched, effects: Effects | None, changes: Changes, k: int
    ) -> Floats:
        """Return the probability that each column moves at a change."""
        if len(self.columns) == 1:
            return np.ones(1)
        _, loadings, owners = searched
        parts = (
            np.split(x, [loadings.shape[1]], -1) for x in effects or Effects.unseen(1)
        )
        common, left = (Effects(*x) for x in zip(*parts, strict=True))
        own = left.among(owners, len(self.columns))
        # A column that was not searched there is judged by itself.
        alone = own.costs <= UNSEEN
        for j in np.flatnonzero(alone).tolist():
            own.put([j], self.view.effect_alone(j, changes, k))
        return beside_factors(own, common, loadings * ~alone[:, None])

    def _adjustments_move(self, changes: Changes) -> bool:
        """Fit those of the columns that change again. Keep them if any then differs."""
        columns, fits = list(self.columns), self.view.fits(changes)
        moving = sorted({j for change in changes for j in change.columns})
        differ = False
        for j in moving:
            columns[j], differs = columns[j].beside(self.view.columns[j], fits[j])
            differ = differ or differs
        if differ:
            self._take(columns)
        return differ
