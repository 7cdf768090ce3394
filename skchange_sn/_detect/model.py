"""Fit the whole model: each column's link and season, and the changes of all."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from .._core.aliases import Floats
from .._noise.columns import whiten
from .changes import Changes, terms_of
from .evidence import Column
from .factors import split_factors
from .link import Link, choose_link
from .season import SeasonFit, fit_season
from .series import Series, find_standstills
from .settings import Request, Settings
from .view import View
from .waves import Harmonics, Season
from .zoom import Found, Zoom

_REFITS = 3  # of the seasons beside the changes; most need none


class Model:
    """The model of some columns, none of which is constant. `links` may be used.

    The first `apart` columns share no common factor with the others.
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
        clock, periods = request.clock, request.periods
        self._harmonics = Harmonics(clock.ticks, periods) if periods else None
        self.kept = whiten(X, X).columns if X.shape[1] > 1 else np.arange(1)
        self.links, self._given = [], []
        for y in X.T:
            still = find_standstills(y)
            of = partial(Series.of, times=clock.lapses.cumsum(), still=still)
            link = choose_link(y, links, partial(self._log_evidence, y, of))
            self.links.append(link)
            self._given.append(of(np.ascontiguousarray(link.apply(y))))
        self._fit_seasons((), [np.zeros(len(X))] * X.shape[1])

    @property
    def statistic(self) -> float:
        """Twice the log of the Bayes factor for any change."""
        return self._zoom.statistic

    def changes(self, critical: float, count: int | None = None) -> list[Found]:
        """Return those that pass, or the best `count`; if none passes, the best."""
        return self._named(self._zoom, critical, count)

    def significant(self, critical: float) -> list[Found]:
        """Return only those that pass."""
        return self.changes(critical) if self.statistic >= critical else []

    @cached_property
    def _zoom(self) -> Zoom:
        zoom = self._search()
        for _ in range(_REFITS if self._harmonics else 0):
            changes = tuple(each.change for each in self._named(zoom, 0.0))
            if not self._seasons_move(changes):
                break
            zoom = self._search()
        return zoom

    def _search(self) -> Zoom:
        if len(self.series) == 1:
            return Zoom(self.view, self._settings)
        groups = np.split(self.kept, [self.kept.searchsorted(self._apart)])
        parts = [split_factors([self.series[j] for j in g]) for g in groups if len(g)]
        columns = [x for part in parts for x in part[0]]
        shares = np.concatenate([part[1] for part in parts])
        return Zoom(View(columns, shares, self._settings), self._settings)

    def _named(
        self, zoom: Zoom, critical: float, count: int | None = None
    ) -> list[Found]:
        found = zoom.above(critical)
        found = zoom.exactly(found, count) if count else found
        if zoom.finest is self.view:
            return found
        own = self.view.with_columns(tuple(each.change for each in found))
        return [each._replace(change=c) for each, c in zip(found, own, strict=True)]

    def _log_evidence(self, y: Floats, of: partial[Series], link: Link) -> float:
        """Weigh a link with an even spread and no change."""
        series = of(np.ascontiguousarray(link.apply(y)))
        if self._harmonics:
            season = SeasonFit(series, self._harmonics, self._settings, terms_of(()))
            series = season.without(season.in_differences(np.zeros(len(y))), season.all)
        column = self._settings.column(series)
        return column.fit().log_evidence + (column.count - 1) * link.log_slope(y)

    def _fit_seasons(self, changes: Changes, lines: list[Floats]) -> None:
        self.seasons = [Season((), link.name == "log") for link in self.links]
        self.series = list(self._given)
        for j, given in enumerate(self._given):
            if not self._harmonics or given.count < self._request.periods[0]:
                continue  # between standstills, too few rows may move to show a cycle
            waves, frequencies = fit_season(
                given,
                self._harmonics,
                self._request.forced,
                self._settings,
                terms_of(changes, j),
                lines[j],
            )
            self.seasons[j] = season = self.seasons[j]._replace(waves=waves)
            values = given.values - season.at(self._request.clock.ticks) * ~given.still
            self.series[j] = replace(given, values=values, frequencies=frequencies)
        self.view = View(self.series, np.ones(len(self.series)), self._settings)

    def _seasons_move(self, changes: Changes) -> bool:
        """Fit the seasons again beside the changes, of which they had taken a part.

        Keep the new ones if they differ by more than their standard errors.
        """
        seasons, series, view = self.seasons, self.series, self.view
        fits = view.fits(changes)
        self._fit_seasons(changes, [*map(Column.line, view.columns, fits)])
        for j, (column, fit) in enumerate(zip(view.columns, fits, strict=True)):
            old, new = series[j], self.series[j]
            family, gap = column.family, (new.values - old.values) / column.unit
            squares = family.innovations(fit.model, gap) ** 2
            total = np.sum(squares * family.precisions(fit.model, column.weights))
            if total > fit.variance * max(len(new.frequencies), 1):
                return True
        self.seasons, self.series, self.view = seasons, series, view
        return False
