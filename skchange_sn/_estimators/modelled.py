"""What the estimators on the one model share: its arguments, and how they set it up."""

from numbers import Integral
from typing import Any, ClassVar

import numpy as np

from .._core.aliases import Floats, Integers
from .._core.constraints import StrOptions
from .._detect.analysis import Analysis
from .._detect.holidays import find_holidays
from .._detect.lines import LineAnalysis
from .._detect.link import LINKS, links_for
from .._detect.regressors import Coefficients
from .._detect.scores import ScoreAnalysis
from .._detect.settings import (
    CONSTRAINTS,
    Request,
    Settings,
    fits_lines,
    pooled_for,
    public_periods,
    request_for,
    rows_behind,
    shapes_for,
)
from .._detect.summary import NoiseSummary
from .._input.clock import read_clock, with_uneven_times
from .._input.dates import days_of, on_holidays
from .._input.roles import Roles, tested_part
from .._input.shape import MIN_SAMPLES, check_enough_rows
from .._input.table import Table
from .._noise.family import ASSUMPTIONS
from .._results import Call, SeasonFound
from .calls import call_of
from .offline import BaseOfflineDetector

_COLUMNS = [str, Integral, "array-like", None]


class BaseModelDetector(BaseOfflineDetector):
    """It fits a link, a season, a trend, covariates and the noise to the rows."""

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **BaseOfflineDetector._parameter_constraints,
        "noise": [StrOptions(set(ASSUMPTIONS))],
        **CONSTRAINTS,
        "shapes": [StrOptions({"auto"}), "array-like"],
        "link": [StrOptions({"auto", *LINKS})],
        **dict.fromkeys(Roles._fields, _COLUMNS),
    }
    _max_parameters = 100
    _searches = True

    noise: str
    season: Any
    trend: str | bool
    shapes: Any
    link: str
    holidays: Any
    _roles: tuple[list[int], ...]
    _holidays: Integers  # their positions
    _found: dict[str, Any]  # the rest of the result, as plain data

    def _tested(self, whole: Table) -> Table:
        roles = Roles.of(self, whole.names, whole.given.shape[1])
        if roles.taken and not fits_lines(self.functional_):
            raise ValueError(
                "covariates, exposure and weights are for the mean and the trend, not "
                f"for the {self.functional_.name}. Drop those columns from X, or test "
                "how the series depends on them with functional='regression'."
            )
        self._roles = tuple(roles)
        return pooled_for(self.season, self._own_columns(whole))

    def _own_columns(self, whole: Table) -> Table:
        return tested_part(whole, Roles(*self._roles))

    def _table(self) -> Table:
        return super()._table().without(self._holidays)

    def _without_holidays(self, table: Table) -> Table:
        """Set their rows aside, which is to give each a regressor of its own."""
        count, days = len(self._roles[0]), np.zeros(0, "datetime64[D]")
        needed, aside = MIN_SAMPLES + 2 * count, np.zeros(0, bool)
        purpose = f" for {count} covariates" * bool(count)
        check_enough_rows(table.values.shape, needed, purpose)
        calendar = read_clock(table).calendar
        if isinstance(self.holidays, str) and self.holidays == "auto":
            if calendar.shows_days:
                days = days_of(table.labels)
                found = find_holidays(
                    table.values, table.covariates, table.complete(days)
                )
                aside = np.isin(days, found)
        elif self.holidays is not None:
            aside = on_holidays(table, calendar, self.holidays)
            days = days_of(table.labels)
        self._holidays, self.holidays_ = np.flatnonzero(aside), np.unique(days[aside])
        table = table.without(self._holidays)
        purpose = f" beside the {aside.sum()} of holidays"
        check_enough_rows(table.values.shape, needed, purpose)
        return table

    def _request(self, table: Table) -> Request:
        request = request_for(table, self.season, self.trend)
        return request._replace(
            clock=with_uneven_times(request.clock, table),
            covariates=table.covariates,
            precisions=table.precisions,
            repeats=rows_behind(table),
        )

    def _model_settings(self, request: Request) -> Settings:
        traits = self.functional_._traits
        shapes = shapes_for(self.functional_, self.shapes)
        trend = traits.is_slope or request.trend
        return Settings(self.noise, shapes, trend, drifts=traits.changes_spread)

    def _links(self, X: Floats, request: Request) -> tuple[str, ...]:
        return links_for(self.functional_, self.link, X, request.precisions)

    def _analysis(self, X: Floats, request: Request, **instead: Any) -> Analysis:
        """Set the model up; `instead` has settings other than the arguments'."""
        functional, links = self.functional_, self._links(X, request)
        settings = self._model_settings(request)._replace(**instead)
        if fits_lines(functional):
            is_slope = functional._traits.is_slope
            return LineAnalysis(X, request, settings, links, is_slope)
        return ScoreAnalysis(functional, X, request, settings)

    def _record_background(self, request: Request, analysis: Analysis) -> None:
        """Record the link, the seasons, the covariates' sizes and the noise."""
        found, calendar = self._found, request.clock.calendar
        found["seasons"] = [
            (*s[:2], calendar.name_of(s[1]), *s[2:]) for s in analysis.seasons()
        ]
        self.season_ = public_periods(sorted({s[1] for s in found["seasons"]}))
        self.link_ = analysis.links if analysis.links[1:] else analysis.links[0]
        self._record_coefficients(analysis.coefficients)
        self.time_unit_, found["kept"] = calendar.unit, analysis.kept
        self.n_scores_, noise = len(analysis.kept), analysis.noise()
        self.noise_ = {
            name: np.array([getattr(summary, name) for summary in noise])
            for name in NoiseSummary._fields
        }

    def _record_coefficients(self, found: Coefficients) -> None:
        self.coef_, self.coef_interval_ = (x if len(x) > 1 else x[0] for x in found)

    def _call(self) -> Call:
        """Write any given holidays as text, which needs no import."""
        if self.holidays is None or isinstance(self.holidays, str):
            return call_of(self)
        return call_of(self, holidays=self.holidays_.astype(str))

    def _background(self) -> dict[str, Any]:
        """Return those for a result."""
        links = np.ravel(self.link_).tolist()
        shape = len(links), self.coef_.shape[-1]
        return {
            "kept": self._found["kept"],
            "seasons": [SeasonFound(*season) for season in self._found["seasons"]],
            "links": links,
            "unit": self.time_unit_,
            "coefficients": self.coef_.reshape(shape),
            "coefficient_intervals": self.coef_interval_.reshape(*shape, 2),
            "holidays": self.holidays_,
            "recurring": isinstance(self.holidays, str),
            "assumption": self.noise,
            "noise": [
                NoiseSummary(*row) for row in zip(*self.noise_.values(), strict=True)
            ],
        }
