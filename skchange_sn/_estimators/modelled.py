"""What the estimators on the one model share: its arguments, and how they set it up."""

from numbers import Integral
from typing import Any, ClassVar

import numpy as np

from .._core.aliases import Flags, Floats, Integers
from .._core.constraints import StrOptions
from .._core.saving import unpack
from .._detect.controls import Controls, link_beside, weigh_controls
from .._detect.held import find_held, find_wild
from .._detect.holidays import find_holidays
from .._detect.prepare import Link, Prepared, prepare
from .._detect.propose import propose
from .._detect.result import ModelFit, NoiseSummary
from .._detect.scores import prepare_scores
from .._detect.settings import (
    CONSTRAINTS,
    LINKS,
    Request,
    Settings,
    fits_lines,
    links_for,
    request_for,
    rows_behind,
    shapes_for,
)
from .._detect.shares import sticky_rows
from .._detect.weigh import Evidence, weigh
from .._input.categories import share_positions
from .._input.clock import pooled_for, public_periods, read_clock, with_uneven_times
from .._input.dates import Holidays, days_of
from .._input.labels import labels_at
from .._input.roles import Roles, tested_part
from .._input.shape import MIN_SAMPLES, check_enough_rows
from .._input.table import Table
from .._noise.family import ASSUMPTIONS
from .._results import Call
from .._results.saving import from_fields, to_fields
from ..critical_values._detector import detector_law
from ..critical_values._distributions import TabulatedDistribution
from .calls import call_of
from .offline import BaseOfflineDetector

_COLUMNS = [str, Integral, "array-like", None]
_SAVED = {  # beside the result: each field of a saved fit, and its attribute
    "parameters": "_settings",
    "functional": "functional_",
    "seed": "_seed",
    "rows": "X_fit_",
    "index": "index_",
    "column_names": "_column_names",
    "categories": "_categories",
    "indexing": "_indexing",
    "roles": "_roles",
    "pooled": "_pooled",
    "gaps": "_gaps",
    "holidays": "holidays_",
    "holiday_rows": "_holidays",
    "held": "_held",
    "wild": "_wild",
}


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
    _fit_type: ClassVar[type[ModelFit]]
    _gaps = False  # whether each column kept its own
    _held: Flags | None = None  # these two are those of a `Table`
    _wild: Integers | None = None

    noise: str
    season: Any
    trend: str | bool
    shapes: Any
    link: str
    holidays: Any
    _roles: tuple[Any, ...]
    _holidays: Integers  # their positions
    _outcome: Any  # a `_fit_type`, from which all fitted attributes follow

    def _tested(self, whole: Table) -> Table:
        roles = Roles.of(self, whole.names, whole.given.shape[1])
        if roles.taken and not fits_lines(self.functional_):
            raise ValueError(
                "covariates, exposure, weights and controls are for the mean and the "
                f"trend, not for the {self.functional_.name}. Drop those columns from "
                "X, or test how the series depends on them with "
                "functional='regression'."
            )
        self._roles, self._gaps = tuple(roles), self._allows_gaps
        return pooled_for(self.season, self._own_columns(whole))

    def _own_columns(self, whole: Table) -> Table:
        table = tested_part(whole, Roles(*self._roles))
        return table.with_gaps() if self._gaps else table

    def _table(self) -> Table:
        table = super()._table().without_cells(self._held, self._wild)
        return table.without(self._holidays)

    def _without_artefacts(self, table: Table) -> Table:
        """Count a held value once, and skip the rows of wild covariates."""
        self._held = self._wild = None
        if table.covariates is not None:
            assert table.known
            used = table.used
            wild = find_wild(table.known.covariates[used], table.given[used])
            if len(wild):
                self._wild = np.column_stack([used[wild[:, 0]], wild[:, 1]])
        if not table.repeats:
            times = read_clock(table).times
            held = np.zeros(table.given.shape, bool)
            held[table.used] = np.transpose(
                [find_held(y, times) for y in table.values.T]
            )
            for each in table.shares:
                own = each.positions
                held[:, own] = sticky_rows(table.given[:, own])[:, None]
            if not self._gaps:
                held &= held.all(axis=1, keepdims=True)
            if held.any():
                self._held = held
        return table.without_cells(self._held, self._wild)

    def _without_holidays(self, table: Table) -> Table:
        """Set their rows aside, which is to give each a regressor of its own."""
        count, days = len(self._roles[0]), np.zeros(0, "datetime64[D]")
        needed, aside = MIN_SAMPLES + 2 * count, np.zeros(0, bool)
        purpose = f" for {count} covariates" if count else ""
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
            aside = Holidays.of(table, calendar, self.holidays).flags(table.labels)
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
            indicators=share_positions(table.shares),
            is_synthetic=table.controls is not None and table.controls.shape[1] > 1,
        )

    def _model_settings(self, table: Table, request: Request) -> Settings:
        functional, link = self.functional_, self.link
        if table.known and table.controls is not None:
            link = link_beside(table.controls, table.known.names["controls"], link)
        return Settings(
            noise=self.noise,
            shapes=shapes_for(functional, self.shapes),
            trend=functional._traits.is_slope or request.trend,
            links=links_for(functional, link, table.values, request.precisions),
        )

    def _controls(self, table: Table, settings: Settings) -> Controls:
        """Weigh the control series, if there are any."""
        return weigh_controls(table.values, table.controls, Link(settings.links[0]))

    def _prepare(self, X: Floats, request: Request, settings: Settings) -> Prepared:
        if fits_lines(self.functional_):
            return prepare(X, request, settings)
        return prepare_scores(self.functional_, X, request, settings)

    def _law(self, prepared: Prepared) -> TabulatedDistribution:
        return detector_law(self.noise, len(prepared.X), len(prepared.searched) or 1)

    def _search(self, request: Request) -> tuple[Evidence, TabulatedDistribution]:
        """Search the fitted rows, for a summary that must know of other changes."""
        table = self._table()
        settings = self._model_settings(table, request)._replace(runner=None)
        X = self._controls(table, settings).taken_from(table.values)
        prepared = self._prepare(X, request, settings)
        law = self._law(prepared)
        return weigh(prepared, propose(prepared), law.critical_value(self.alpha)), law

    def _keep(self, table: Table, result: ModelFit) -> None:
        """Keep the rows and the result, and set the fitted attributes."""
        whole = table.known.whole if table.known else table
        self.X_fit_, self.index_, self._column_names = whole[:3]
        self._categories = whole.categories
        self._pooled, self._outcome = table.repeats is not None, result
        self.__dict__.update(self._fitted_attributes(table))

    def _fitted_attributes(self, table: Table) -> dict[str, Any]:
        """Read them from the result, and count all the rows given from here on."""
        result = self._outcome
        changepoints = table.positions(result.rows)
        sizes = np.diff([0, *changepoints, len(table.given)])
        weights = result.control_weights
        if not weights.size:
            weights = np.zeros((len(result.links), 0))
        first = slice(None) if len(result.links) > 1 else 0
        return {
            "statistic_": result.statistic,
            "pvalue_": result.pvalue,
            "reject_": result.reject,
            "critical_value_": result.critical_value,
            "null_distribution_": result.null_distribution,
            "location_": int(table.positions(result.best_row)),
            "path_": table.bridged(result.row_statistics),
            "changepoints_": changepoints,
            "change_times_": labels_at(table.labels, changepoints),
            "labels_": np.repeat(np.arange(len(sizes)), sizes),
            "segment_estimates_": result.estimates,
            "n_scores_": len(result.kept),
            "season_": public_periods(sorted({x.period for x in result.seasons})),
            "trend_": result.trend,
            "time_unit_": result.unit,
            "link_": result.links[first],
            "control_weights_": weights[first],
            "coef_": result.coefficients[first],
            "coef_interval_": result.coefficient_intervals[first],
            "noise_": {
                name: np.array([getattr(summary, name) for summary in result.noise])
                for name in NoiseSummary._fields
            },
        }

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        if "_outcome" not in vars(self):
            return state
        attributes = state["attributes"]
        for name in ("_outcome", *self._fitted_attributes(self._table())):
            del attributes[name]
        fit = {field: attributes.pop(name, None) for field, name in _SAVED.items()}
        return state | {"fit": fit, "result": to_fields(self._outcome)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "result" in state:
            for field, value in state["fit"].items():
                setattr(self, _SAVED.get(field, field), unpack(value))
        super().__setstate__(state)
        if "result" in state:
            self._outcome = from_fields(self._fit_type, state["result"])
        if "_outcome" in vars(self):
            self.__dict__.update(self._fitted_attributes(self._table()))

    def _call(self) -> Call:
        """Write any given holidays as text, which needs no import."""
        if self.holidays is None or isinstance(self.holidays, str):
            return call_of(self)
        return call_of(self, holidays=self.holidays_.astype(str))

    def _result_fields(self) -> dict[str, Any]:
        """Return the fields of the result that is summarised and drawn."""
        return {
            **vars(self._outcome),
            **vars(BaseOfflineDetector._result(self)),
            "holidays": self.holidays_,
            "recurring": isinstance(self.holidays, str),
            "assumption": self.noise,
        }
