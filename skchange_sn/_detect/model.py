"""Fit the whole model: each column's link, season and covariates, and all changes."""

from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from .._core.aliases import Flags, Floats
from .._noise.columns import whiten
from .changes import Changes, Term, terms_of
from .evidence import Column
from .factors import split_factors
from .link import Link, choose_link
from .posterior import Posterior
from .regressors import regressors_for
from .season import SeasonFit, fit_season
from .series import RESOLUTION, Series, find_standstills
from .settings import Request, Settings
from .view import View
from .waves import Harmonics, Season
from .zoom import Found, Zoom

_REFITS = 3  # of the seasons and covariates beside the changes; most need none
# Harmonics whose errors count in a posterior. Faster ones repeat too often to matter.
_SLOWEST = 24


class _Adjustment(NamedTuple):
    """What is taken out of one column before the search."""

    season: Season
    used: Flags  # its harmonics
    sizes: Floats  # of the regressors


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
        for j, y in enumerate(X.T):
            still = find_standstills(y)
            of = partial(self._on_scale, y, still, regressors_for(request, still, j))
            self.links.append(choose_link(y, links, partial(self._log_evidence, y, of)))
            self._given.append(of(self.links[-1]))
        self._adjust_all((), [np.zeros(len(X))] * X.shape[1])

    @property
    def statistic(self) -> float:
        """Twice the log of the Bayes factor for any change."""
        return self._zoom.statistic

    @property
    def seasons(self) -> list[Season]:
        """That of each column."""
        return [each.season for each in self._adjustments]

    def explained(self, column: int) -> Floats:
        """Return what the regressors add to a column, on its link's scale."""
        return self._adjustments[column].sizes @ self._given[column].regressors

    def changes(self, critical: float, count: int | None = None) -> list[Found]:
        """Return those that pass, or the best `count`; if none passes, the best."""
        return self._named(self._zoom, critical, count)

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
        """Return that of a column's regressors, beside some terms and its season.

        `effects` take the place of the first ones, and `values` of the series'. If the
        effects compare sums of so many `rows`, tied values round only the sums.
        """
        series = self.view.columns[column].series
        series = series if values is None else replace(series, values=values)
        _, used, sizes = self._adjustments[column]
        if effects is not None:
            regressors = series.regressors.copy()
            regressors[: len(effects)] = effects - effects.mean(axis=1, keepdims=True)
            values = series.values + sizes @ (series.regressors - regressors)
            series = replace(series, values=values, regressors=regressors)
        if harmonics := self._harmonics:
            order = np.flatnonzero(used)[
                harmonics.frequencies[used].argsort(kind="stable")
            ]
            slow = harmonics.rows(order[:_SLOWEST]) * ~series.still
            series = replace(
                series,
                regressors=np.vstack([series.regressors, slow]),
                frequencies=harmonics.frequencies[order[_SLOWEST:]],
            )
        own = self._settings.column(replace(series, grain=series.grain / rows**0.5))
        posterior = own.posterior(terms, np.arange(len(own.family.models)))
        return posterior.of(slice(len(terms), len(terms) + len(sizes)), sizes)

    def settle(self, posteriors: list[Posterior]) -> None:
        """Give the regressors of each column their final sizes."""
        pairs = zip(self._adjustments, posteriors, strict=True)
        self._take_out([old._replace(sizes=new.means) for old, new in pairs])

    @cached_property
    def _zoom(self) -> Zoom:
        zoom = self._search()
        adjusted = self._harmonics or len(self._given[0].regressors)
        for _ in range(_REFITS if adjusted else 0):
            changes = tuple(each.change for each in self._named(zoom, 0.0))
            if not self._adjustments_move(changes):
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

    def _on_scale(
        self, y: Floats, still: Flags, regressors: Floats, link: Link
    ) -> Series:
        times = self._request.clock.lapses.cumsum()
        series = Series.of(np.ascontiguousarray(link.apply(y)), times, still)
        return replace(series, regressors=regressors).weighted(self._request.precisions)

    def _log_evidence(self, y: Floats, of: partial[Series], link: Link) -> float:
        """Weigh a link with an even spread and no change."""
        series = of(link)
        if self._harmonics:
            season = SeasonFit(series, self._harmonics, self._settings, terms_of(()))
            series = season.without(season.in_differences(np.zeros(len(y))), season.all)
        column = self._settings.column(series)
        jacobian = (column.count - 1) * link.log_slope(y)
        return (
            column.fit().log_evidence + jacobian - np.log(series.noisiness[1]).sum() / 2
        )

    def _adjust_all(self, changes: Changes, lines: list[Floats]) -> None:
        self._take_out(
            [self._adjust(j, terms_of(changes, j), x) for j, x in enumerate(lines)]
        )

    def _adjust(self, j: int, terms: tuple[Term, ...], line: Floats) -> _Adjustment:
        """Fit a column's regressors and season, beside a first fit of some terms."""
        given, request, harmonics = self._given[j], self._request, self._harmonics
        none = np.zeros(len(harmonics.orders) if harmonics else 0, bool)
        season = Season((), self.links[j].name == "log")
        found = _Adjustment(season, none, np.zeros(len(given.regressors)))
        found = self._with_sizes(j, found, terms)
        # Between standstills, too few rows may move to show a cycle.
        if not harmonics or given.count < request.periods[0]:
            return found
        waves, used = fit_season(
            self._less(j, found), harmonics, request.forced, self._settings, terms, line
        )
        found = _Adjustment(season._replace(waves=waves), used, found.sizes)
        return self._with_sizes(j, found, terms)

    def _with_sizes(
        self, j: int, adjustment: _Adjustment, terms: tuple[Term, ...]
    ) -> _Adjustment:
        if not len(adjustment.sizes):
            return adjustment
        column = self._settings.column(self._less(j, adjustment))
        more = column.unit * column.fit(terms).coefficients[len(terms) :]
        return adjustment._replace(sizes=adjustment.sizes + more)

    def _less(self, j: int, adjustment: _Adjustment) -> Series:
        series, (season, used, sizes) = self._given[j], adjustment
        if len(sizes):
            series = replace(series, values=series.values - sizes @ series.regressors)
        if self._harmonics:
            values = (
                series.values - season.at(self._request.clock.ticks) * ~series.still
            )
            frequencies = self._harmonics.frequencies[used]
            series = replace(series, values=values, frequencies=frequencies)
        if len(sizes) and np.ptp(series.values) < RESOLUTION * np.ptp(series.given):
            # The regressors explain all, and have left only their rounding.
            series = replace(
                series, values=np.full_like(series.values, series.values[0])
            )
        return series.weighted(self._request.precisions)

    def _take_out(self, adjustments: list[_Adjustment]) -> None:
        self._adjustments = adjustments
        self.series = [self._less(j, each) for j, each in enumerate(adjustments)]
        self.view = View(self.series, np.ones(len(self.series)), self._settings)

    def _adjustments_move(self, changes: Changes) -> bool:
        """Fit them again beside the changes, of which they had taken a part.

        Keep the new ones if they differ by more than their standard errors.
        """
        adjustments, series, view = self._adjustments, self.series, self.view
        fits = view.fits(changes)
        self._adjust_all(changes, [*map(Column.line, view.columns, fits)])
        for j, (column, fit) in enumerate(zip(view.columns, fits, strict=True)):
            old, new = series[j], self.series[j]
            family, gap = column.family, (new.values - old.values) / column.unit
            squares = family.innovations(fit.model, gap) ** 2
            total = np.sum(squares * family.precisions(fit.model, column.weights))
            if total > fit.variance * max(
                len(new.frequencies) + len(new.regressors), 1
            ):
                return True
        self._adjustments, self.series, self.view = adjustments, series, view
        return False
