"""One column on its link's scale, less its season and what its covariates explain."""

from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from .._core.aliases import Flags, Floats
from .changes import Term, terms_of
from .evidence import Column, Fit
from .link import Link, choose_link
from .observed import Observed
from .posterior import Posterior
from .regressors import regressors_for
from .season import Harmonics, Season, SeasonFit, fit_season
from .series import RESOLUTION, Series, find_standstills
from .settings import Request, Settings, periods_shown

# Harmonics whose errors count in a posterior. Faster ones repeat too often to matter.
_SLOWEST = 24


class Adjusted:
    """The table's column `j`, which may have NaN. All here is on its own rows."""

    series: Series  # what is left for the search
    season: Season
    _used: Flags  # its harmonics
    _sizes: Floats  # of the regressors

    def __init__(
        self,
        y: Floats,
        j: int,
        request: Request,
        settings: Settings,
        links: tuple[str, ...],
    ) -> None:
        self.observed, self._settings = Observed.of(y), settings
        self.y = y = self.observed.own(y)
        self.request = request = request.at(self.observed.rows)
        ticks, periods = request.clock.ticks, request.periods
        if self.observed.rows is not None:
            periods = periods_shown(periods, ticks)
        self._harmonics = Harmonics(ticks, periods) if periods else None
        still = find_standstills(y)
        on_scale = partial(self._on_scale, still, regressors_for(request, still, j))
        self.link = choose_link(y, links, partial(self._log_evidence, on_scale))
        self._given = on_scale(self.link)
        self._fit(terms_of(()), np.zeros(len(y)))

    @property
    def takes_out(self) -> bool:
        """Whether there is a season or a regressor to fit."""
        return bool(self._harmonics or len(self._sizes))

    @property
    def explained(self) -> Floats:
        """What the regressors add, on the link's scale."""
        return self._sizes @ self._given.regressors

    def beside(self, column: Column, fit: Fit) -> tuple["Adjusted", bool]:
        """Fit again beside some changes, of which season and covariates took a part.

        Also tell whether those then differ by more than their standard errors.
        """
        new = copy(self)
        new._fit(fit.terms, column.line(fit))
        family, series = column.family, new.series
        gap = (series.values - self.series.values) / column.unit
        total = family.squares(fit.model, gap, column.weights).sum()
        count = max(len(series.frequencies) + len(series.regressors), 1)
        return new, bool(total > fit.variance * count)

    def settle(self, sizes: Floats) -> None:
        """Give the regressors their final sizes."""
        self._sizes = sizes
        self.series = self._less()

    def posterior(
        self,
        series: Series,
        terms: tuple[Term, ...],
        effects: Floats | None = None,
        rows: int = 1,
    ) -> Posterior:
        """Return that of the regressors, beside some terms and the season.

        `effects` take the place of the first ones. If they compare sums of so many
        `rows`, tied values round only the sums.
        """
        used, sizes = self._used, self._sizes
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

    def _on_scale(self, still: Flags, regressors: Floats, link: Link) -> Series:
        values = np.ascontiguousarray(link.apply(self.y))
        return series_for(values, self.observed, self.request, still, regressors)

    def _log_evidence(self, on_scale: partial[Series], link: Link) -> float:
        """Weigh a link with an even spread and no change."""
        series, y = on_scale(link), self.y
        if self._harmonics:
            season = SeasonFit(series, self._harmonics, self._settings, terms_of(()))
            series = season.without(season.in_differences(np.zeros(len(y))), season.all)
        # The gaps are closed, or a link would be chosen to shrink the leaps there.
        column = self._settings.column(replace(series.closed(), gaps=series.gaps))
        shrunk = np.log((column.lapses + RESOLUTION) / (series.lapses + RESOLUTION))
        jacobian = (column.count - 1) * link.log_slope(y) + shrunk @ (1 / series.gaps)
        return (
            column.fit().log_evidence + jacobian - np.log(series.noisiness[1]).sum() / 2
        )

    def _fit(self, terms: tuple[Term, ...], line: Floats) -> None:
        """Fit the regressors and the season, beside a first fit of some terms."""
        harmonics, request = self._harmonics, self.request
        self.season = Season((), self.link.name == "log")
        self._used = np.zeros(len(harmonics.orders) if harmonics else 0, bool)
        self._sizes = np.zeros(len(self._given.regressors))
        self._fit_sizes(terms)
        # Between standstills, too few rows may move to show a cycle.
        if harmonics and self._given.count >= harmonics.periods[0]:
            waves, self._used = fit_season(
                self.series, harmonics, request.forced, self._settings, terms, line
            )
            self.season = self.season._replace(waves=waves)
            self._fit_sizes(terms)

    def _fit_sizes(self, terms: tuple[Term, ...]) -> None:
        self.series = self._less()
        if len(self._sizes):
            column = self._settings.column(self.series)
            more = column.unit * column.fit(terms).coefficients[len(terms) :]
            self.settle(self._sizes + more)

    def _less(self) -> Series:
        series, sizes = self._given, self._sizes
        if len(sizes):
            series = replace(series, values=series.values - self.explained)
        if self._harmonics:
            season = self.season.at(self.request.clock.ticks) * ~series.still
            frequencies = self._harmonics.frequencies[self._used]
            series = replace(
                series, values=series.values - season, frequencies=frequencies
            )
        if len(sizes) and np.ptp(series.values) < RESOLUTION * np.ptp(series.given):
            # The regressors explain all, and have left only their rounding.
            series = replace(
                series, values=np.full_like(series.values, series.values[0])
            )
        return series.weighted(self.request.precisions)


def series_for(
    values: Floats,
    observed: Observed,
    request: Request,
    still: Flags,
    regressors: Floats,
) -> Series:
    """Describe some values. The `request` is for their own rows."""
    series = Series.of(values, request.clock.lapses.cumsum(), still, observed)
    return replace(series, regressors=regressors).weighted(request.precisions)
