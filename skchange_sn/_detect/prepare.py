"""The first step: give each column its link, season, covariates and spread."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._core.aliases import Flags, Floats, Integers
from .._input.clock import periods_shown
from .._noise.columns import independent_columns, whiten
from .._statistics.gls import STEADY, Terms
from . import priors
from .changes import Changes, Weighed
from .evidence import Fit, Model, fit_terms, fitted_line, model_of
from .pooling import Stepped, pool_noise
from .screen import Screened, screen
from .season import Harmonics, Season, SeasonFit, Wave, fit_season, phases_of
from .series import (
    RESOLUTION,
    Observed,
    Series,
    closed,
    find_frozen,
    find_standstills,
    is_tied,
    lies_on_lines,
    quantile,
    series_of,
    weighted,
)
from .settings import Request, Settings

_DIGITS = 6  # that single precision keeps of any decimal
_ANSCOMBE = 3 / 8  # under the root of a count, this makes its variance nearly constant


class Link(NamedTuple):
    """The function g, on whose scale noise is even and a season adds.

    The root adds its offset to all values; the logarithm puts it in the place of 0.
    """

    name: str = "identity"
    offset: float = 0.0

    def apply(self, y: Floats) -> Floats:
        """Map values to the link's scale."""
        if self.name == "identity":
            return y
        if self.name == "sqrt":
            return np.sqrt(y + self.offset)
        return np.log(np.where(y > 0, y, self.offset))

    def invert(self, values: Floats) -> Floats:
        """Map them back."""
        if self.name == "identity":
            return values
        if self.name == "sqrt":
            return np.maximum(values, self.offset**0.5) ** 2 - self.offset
        return np.exp(values)

    def stretch(self, y: Floats) -> Floats:
        """Return the units of y that one of the link's scale spans, at some values."""
        if self.name == "identity":
            return np.ones_like(y)
        return 2 * np.sqrt(np.maximum(y + self.offset, 0)) if self.name == "sqrt" else y

    def linearised(self, y: Floats, means: Floats) -> Floats:
        """Map values by the tangent at their means, as in a generalised linear fit."""
        stretch = self.stretch(means)
        return self.apply(means) + (y - means) / np.where(stretch, stretch, np.inf)


class Splits(NamedTuple):
    """Where one period of a season changes, in a column's own rows."""

    period: float
    changes: list[Weighed]
    shapes: Sequence[Floats] = ()  # one more than those


class Column(NamedTuple):
    """One column of the table, on the rows in which it has a value."""

    y: Floats
    request: Request  # for those rows
    link: Link
    harmonics: Harmonics | None
    linked: Series  # on the link's scale
    series: Series  # that, less the season and the covariates
    season: Season
    used: Flags  # of the harmonics
    sizes: Floats  # of the regressors
    splits: Splits | None = None  # the season then has the last shape

    @property
    def seasonal(self) -> Floats:
        """What the season adds, on the link's scale."""
        ticks = self.request.clock.ticks
        total = self.season.at(ticks)
        if self.splits and len(self.splits.shapes):
            period, changes, shapes = self.splits
            rows = [each.change.row for each in changes]
            pieces = np.searchsorted(rows, np.arange(len(ticks)), "right")
            phases = phases_of(ticks, period, len(shapes[0]))
            total += np.array(shapes)[pieces, phases] - shapes[-1][phases]
        return total * ~self.series.idle

    @property
    def explained(self) -> Floats:
        """What the regressors add, on the link's scale."""
        return self.sizes @ self.linked.regressors


class View(NamedTuple):
    """Some series at one resolution, ready to be weighed."""

    models: list[Model]
    screened: list[Screened]
    settings: Settings
    n_factors: int  # the first series, which are what the others had in common
    stepped: dict[int, Stepped]  # for those that have pooled their noise

    @property
    def n(self) -> int:
        """The number of rows, with any that a series lacks."""
        return self.models[0].series.observed.n


class Prepared(NamedTuple):
    """The columns that vary: of the table, or of a functional's scores."""

    columns: list[Column]
    view: View  # of those
    searched: Integers  # the columns that are no sum of others
    X: Floats  # the table
    request: Request
    n_parameters: int  # of the functional
    parameters: list[Integers]  # that each column stands for
    behind: dict[int, int]  # the column of each parameter that is searched, in order
    apart: int = 0  # the first columns, which share no factor with the others
    scores: Any = None  # a `Scores`, unless the columns are the table's


def prepare(X: Floats, request: Request, settings: Settings) -> Prepared:
    """Prepare a table, which may have NaN, for a search of its levels or slopes."""
    X = _as_decimals(X)
    count = 0 if request.covariates is None else request.covariates.shape[1]
    enough = np.sum(~np.isnan(X), axis=0) >= settings.fewest_values(len(X), count)
    varying = np.flatnonzero(enough & np.isnan(constant_levels(X))).tolist()
    # In an order of their own, so that not even rounding depends on the user's.
    varying.sort(key=lambda j: _roughness(X[:, j]))
    indicators = [i for i, j in enumerate(varying) if j in request.indicators]
    own = request._replace(indicators=indicators)
    prepared = prepare_columns(X[:, varying], own, settings)
    return prepared._replace(
        X=X,
        request=request,
        n_parameters=X.shape[1],
        parameters=[np.array([j]) for j in varying],
        behind=dict(sorted((varying[i], i) for i in prepared.searched.tolist())),
    )


def prepare_columns(X: Floats, request: Request, settings: Settings) -> Prepared:
    """Prepare some columns, none of which is constant, in their order."""
    width = X.shape[1]
    columns = settings.by_column(
        lambda j: _column(X[:, j], j, request, settings), width, "Link and season"
    )
    view = view_of([column.series for column in columns], settings)
    searched = independent_columns(X) if width > 1 else np.arange(width)
    parameters = list(np.arange(width)[:, None])
    behind = {j: j for j in searched.tolist()}
    return Prepared(columns, view, searched, X, request, width, parameters, behind)


def prepare_again(prepared: Prepared, changes: Changes) -> Prepared | None:
    """Fit the seasons and covariates beside changes, of which they had taken a part.

    Return None unless they then differ by more than their standard errors.
    """
    columns, view, differ = list(prepared.columns), prepared.view, False
    for j in sorted({j for change in changes for j in change.columns}):
        model, before = view.models[j], columns[j].series
        if not (columns[j].harmonics or len(before.regressors)):
            continue
        fit = fit_terms(model, before.observed.terms(changes, j))
        if columns[j].harmonics and _has_sawtooth(fit):
            sizes = np.abs(fit.coefficients[2 : len(fit.terms)])
            fit = fit_terms(model, (*STEADY, fit.terms[2 + int(sizes.argmax())]))
        line = fitted_line(model, fit)
        columns[j] = _with_background(columns[j], view.settings, fit.terms, line)
        after = columns[j].series
        gap = (after.values - before.values) / model.unit
        total = model.family.squares(fit.noise, gap, model.weights).sum()
        count = max(len(after.frequencies) + len(after.regressors), 1)
        differ = differ or total > fit.variance * count
    return with_columns(prepared, columns) if differ else None


def with_columns(prepared: Prepared, columns: list[Column]) -> Prepared:
    """Put other fits of the columns in their place."""
    view = view_of([column.series for column in columns], prepared.view.settings)
    return prepared._replace(columns=columns, view=view)


def with_sizes(column: Column, sizes: Floats) -> Column:
    """Take the season out of a column, and its regressors with some sizes."""
    series = column.linked
    values, frequencies = series.values, series.frequencies
    if len(sizes):
        values = values - sizes @ series.regressors
    if column.harmonics:
        values = values - column.seasonal
        frequencies = column.harmonics.frequencies[column.used]
    if len(sizes) and np.ptp(values) < RESOLUTION * np.ptp(series.given):
        values = np.full_like(values, values[0])  # all that is left is rounding
    series = replace(series, values=values, frequencies=frequencies)
    series = weighted(series, column.request.precisions)
    return column._replace(series=series, sizes=sizes)


def with_season_split(
    column: Column, splits: Splits, settings: Settings, line: Floats | float = 0.0
) -> Column:
    """Fit one period anew between its changes, beside a first fit of the level."""
    period, link, ticks = splits.period, column.link, column.request.clock.ticks
    others = tuple(x for x in column.season.waves if x.period != period)
    season = column.season._replace(waves=others)
    rest = with_sizes(column._replace(season=season, splits=None), column.sizes).series
    edges = [0, *(each.change.row for each in splits.changes), len(ticks)]
    shapes = []
    for start, stop in pairwise(edges):
        part = slice(start, stop)
        values, times = (rest.values - line)[part], rest.elapsed.cumsum()[part]
        side = series_of(values, times, rest.stopped[part])
        side = replace(side, idle=rest.idle[part])
        harmonics = Harmonics(ticks[part], [period])
        (wave,), _ = fit_season(side, harmonics, True, settings, STEADY, 0 * values)
        # A new shape is to leave the mean of a whole cycle alone.
        level, seen = rest.values[part].mean(), np.unique(harmonics.phases[0])
        mean = link.invert(level + wave.shape[seen]).mean(keepdims=True)
        shapes.append(wave.shape + level - link.apply(mean))
    centre = np.average(np.mean(shapes, axis=1), weights=np.diff(edges))
    shapes = [shape - centre for shape in shapes]
    waves = sorted([*others, Wave(period, shapes[-1])], key=lambda wave: wave.period)
    column = column._replace(
        season=season._replace(waves=tuple(waves)),
        splits=splits._replace(shapes=shapes),
    )
    return with_sizes(column, column.sizes)


def view_of(series: Sequence[Series], settings: Settings, n_factors: int = 0) -> View:
    """Measure the spread of some series, and let them pool their noise."""
    both = settings.by_column(
        lambda j: _screened_model(series[j], settings), len(series), "Spread"
    )
    screened, models = [x for x, _ in both], [x for _, x in both]
    stepped: list[Stepped] = []
    if len(models) - n_factors > 1:
        models[n_factors:], stepped = pool_noise(models[n_factors:], settings)
    return View(
        models, screened, settings, n_factors, dict(enumerate(stepped, n_factors))
    )


def constant_levels(X: Floats) -> Floats:
    """Return the value of each column that has only one; else NaN."""
    lows, highs = np.fmin.reduce(X), np.fmax.reduce(X)
    largest = np.maximum(np.abs(lows), np.abs(highs))
    firsts = X[np.isnan(X).argmin(axis=0), range(X.shape[1])]
    return np.where(highs - lows <= 32 * np.finfo(float).eps * largest, firsts, np.nan)


def terms_by_column(view: View, changes: Changes) -> list[Terms]:
    """List each series' regressors, in its own rows."""
    moving: list[list] = [[] for _ in view.models]
    for change in changes:
        for j in change.columns:
            moving[j].append(change)
    return [
        model.series.observed.terms(tuple(moving[j]), j)
        for j, model in enumerate(view.models)
    ]


def fits_of(view: View, changes: Changes) -> list[Fit]:
    """Fit each series with the changes that move it."""
    return [*map(fit_terms, view.models, terms_by_column(view, changes))]


def regressors_for(request: Request, stopped: Flags, column: int = 0) -> Floats:
    """Return a row with the mean 0 for each effect, and then for each covariate."""
    rows = [*request.effects[column]] if request.effects else []
    covariates = request.covariates
    if covariates is not None:
        for x in covariates.T[whiten(covariates, covariates).columns]:
            x = (x - x[0]) / np.ptp(x)
            if np.diff(x)[stopped[1:] & stopped[:-1]].any():  # it has no effect there
                x = np.where(stopped, x[~stopped].sum() / max((~stopped).sum(), 1), x)
            rows.append(x)
    return np.reshape([x - x.mean() for x in rows], (len(rows), len(stopped)))


def series_for(
    values: Floats,
    observed: Observed,
    request: Request,
    stopped: Flags,
    column: int = 0,
) -> Series:
    """Describe some values with their regressors. The `request` is for their rows."""
    series = series_of(values, request.clock.elapsed.cumsum(), stopped, observed)
    regressors = regressors_for(request, stopped, column)
    series = replace(
        series,
        regressors=regressors,
        is_synthetic=request.is_synthetic,
        is_indicator=column in request.indicators and request.repeats is None,
    )
    return weighted(series, request.precisions)


def _column(y: Floats, j: int, request: Request, settings: Settings) -> Column:
    observed = Observed.of(y)
    y, request = observed.select(y), request.at(observed.rows)
    ticks = request.clock.ticks
    periods = periods_shown(request.periods, ticks) if request.periods else []
    stopped = idle = find_standstills(y)
    if periods and stopped.any():  # a gauge that is stuck holds its season too
        frozen, firsts = find_frozen(y, stopped)
        ticks, idle = np.where(frozen, ticks[firsts], ticks), stopped & ~frozen
        request = request._replace(clock=request.clock._replace(ticks=ticks))
    harmonics, scaled = Harmonics(ticks, periods) if periods else None, {}
    for link in _possible_links(y, settings.links):
        values = np.ascontiguousarray(link.apply(y))
        series = series_for(values, observed, request, stopped, j)
        scaled[link] = replace(series, idle=idle)
    if len(scaled) > 1:
        link = max(scaled, key=lambda x: _weigh_link(x, scaled[x], harmonics, settings))
    series, unused = scaled[link], np.zeros(0, bool)
    column = Column(
        y, request, link, harmonics, series, series, Season(), unused, np.zeros(0)
    )
    return _with_background(column, settings, STEADY, np.zeros(len(y)))


def _possible_links(y: Floats, names: tuple[str, ...]) -> list[Link]:
    """List those of the named links among which the evidence is to choose."""
    low, high = y.min(), y.max()
    is_whole = not (y % 1).any()
    root = Link("sqrt", _ANSCOMBE if is_whole else 0.0)
    if len(names) == 1:
        return [root if names[0] == "sqrt" else Link(names[0])]
    if lies_on_lines(y):
        return [Link()]
    # The variance of counts, and of amounts that are often zero, follows their level.
    if is_whole:
        are_counts = high > 1 and np.median(y) < priors.SMALL_COUNT
    else:
        are_counts = np.mean(y == 0) > priors.TIED
    if low >= 0 and are_counts and "sqrt" in names:
        return [root]
    if low < 0 or np.mean(y == 0) > priors.FEW_ZEROS or is_tied(y):
        return [Link()]
    positive = y[y > 0]
    bottom = quantile(positive, priors.FAR_MOVES)
    if quantile(positive, 1 - priors.FAR_MOVES) < priors.LINK_RANGE * bottom:
        return [Link()]
    offset = positive.min() / 2 if low == 0 else 0.0
    return [Link(name, offset if name == "log" else 0.0) for name in names]


def _weigh_link(
    link: Link, series: Series, harmonics: Harmonics | None, settings: Settings
) -> float:
    """Return the log evidence of a link, with an even spread and no change."""
    stretches = link.stretch(link.invert(series.values))
    log_slope = -np.log(np.maximum(stretches, stretches[stretches > 0].min())).mean()
    if harmonics:
        series = SeasonFit(series, harmonics, settings, STEADY).roughly_without()
    # The gaps are closed, or a link would be chosen to shrink the leaps there.
    smooth = replace(closed(series), gaps=series.gaps)
    model = model_of(smooth, settings.noise, settings.trend)
    shrunk = np.log((smooth.elapsed + RESOLUTION) / (series.elapsed + RESOLUTION))
    jacobian = (model.count - 1) * log_slope + shrunk @ (1 / series.gaps)
    jacobian -= np.log(series.noisiness[1]).sum() / 2
    log_odds = priors.IDENTITY_LOG_ODDS if link == Link() else 0.0
    return fit_terms(model).log_evidence + jacobian + log_odds


def _with_background(
    column: Column, settings: Settings, terms: Terms, line: Floats
) -> Column:
    """Fit the regressors and the season, beside a first fit of some terms."""
    harmonics, multiplies = column.harmonics, column.link.name == "log"
    splits = column.splits
    column = column._replace(
        splits=None,
        season=Season((), multiplies),
        used=np.zeros(len(harmonics.orders) if harmonics else 0, bool),
        sizes=np.zeros(len(column.linked.regressors)),
    )
    column = _with_regressors(column, settings, terms)
    # Between standstills, too few rows may move to show a cycle.
    if harmonics and column.linked.count >= harmonics.periods[0]:
        waves, used = fit_season(
            column.series, harmonics, column.request.forced, settings, terms, line
        )
        column = column._replace(season=Season(waves, multiplies), used=used)
        if splits:
            column = with_season_split(column, splits, settings, line)
        column = _with_regressors(column, settings, terms)
    return column


def _with_regressors(column: Column, settings: Settings, terms: Terms) -> Column:
    column = with_sizes(column, column.sizes)
    if not len(column.sizes):
        return column
    model = model_of(column.series, settings.noise, settings.trend)
    more = model.unit * fit_terms(model, terms).coefficients[len(terms) :]
    return with_sizes(column, column.sizes + more)


def _has_sawtooth(fit: Fit) -> bool:
    """Tell whether one change is about as large as many others together.

    A season that has taken a share of a step leaves those, one in each cycle.
    """
    sizes = np.sort(np.abs(fit.coefficients[2 : len(fit.terms)]))
    return len(sizes) > priors.HABIT and sizes[-1] > sizes[:-1].sum() / 2


def _screened_model(series: Series, settings: Settings) -> tuple[Screened, Model]:
    screened = screen(series, settings.fewest, settings.fewest_at_end)
    return screened, model_of(screened.clipped, settings.noise, settings.trend)


def _as_decimals(X: Floats) -> Floats:
    """Round the columns that hold short decimals but for errors of single precision.

    Those errors would break their ties, and their sums.
    """
    largest = np.fmax.reduce(np.abs(X), initial=0.0)
    digits = _DIGITS - 1 - np.floor(np.log10(np.maximum(largest, 1e-15)))
    up, down = 10 ** np.maximum(digits, 0), 10 ** np.maximum(-digits, 0)  # both exact
    rounded = np.round(X * up / down) * down / up
    errors = np.fmax.reduce(np.abs(rounded - X), initial=0.0)
    moves = np.mean(rounded[1:] != rounded[:-1], axis=0)
    is_decimal = (errors < np.finfo(np.float32).eps * largest) & (moves > priors.TIED)
    return np.where(is_decimal, rounded, X) if is_decimal.any() else X


def _roughness(y: Floats) -> float:
    y = y[~np.isnan(y)]
    return round(float(np.abs(np.diff(y)).sum() / np.ptp(y)), 9)
