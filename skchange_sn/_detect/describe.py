"""What a result describes and does not test: seasons, noise, episodes and spikes."""

import math
from typing import Any

import numpy as np

from .._core.aliases import Floats, Integers
from .._statistics.gls import BEND, STEP, terms_of
from ..functionals import BaseFunctional
from . import priors
from .changes import Change
from .evidence import Fit, Model, fit_terms, fitted_line, posterior_of
from .levels import rows_of
from .prepare import Link, Prepared, constant_levels
from .regressors import coefficients_of
from .result import (
    Episodes,
    Estimates,
    NoiseSummary,
    SeasonFound,
    Spikes,
    SpreadChanges,
)
from .scores import screened_rows
from .screen import Screened
from .tell import Story


def describe_fit(
    prepared: Prepared, models: list[Model], fits: list[Fit], regressors: Any
) -> dict[str, Any]:
    """Return the fields of a result for links, seasons, covariates and noise."""
    calendar, width = prepared.request.clock.calendar, prepared.X.shape[1]
    links, swings = [prepared.view.settings.links[0]] * width, []
    if prepared.scores:
        swings = prepared.scores.anomalies.seasons()
    else:
        for column, (j,) in zip(prepared.columns, prepared.parameters, strict=True):
            links[j], level = column.link.name, column.series.values.mean()
            for period, shape in column.season.waves:
                if column.link.name == "log":
                    swing, acts = np.exp(np.ptp(shape)), "multiplies"
                else:
                    swing, acts = np.ptp(column.link.invert(level + shape)), "adds"
                swings.append((int(j), period, float(swing), acts))
        swings.sort()
    coefficients, intervals = np.zeros((width, 0)), np.zeros((width, 0, 2))
    if prepared.request.covariates is not None:
        coefficients, intervals = coefficients_of(prepared, regressors)
    screened = prepared.view.screened
    return {
        "kept": np.array([*prepared.behind], np.intp),
        "links": links,
        "seasons": [
            SeasonFound(j, period, calendar.name_of(period), swing, acts)
            for j, period, swing, acts in swings
        ],
        "unit": calendar.unit,
        "coefficients": coefficients,
        "coefficient_intervals": intervals,
        "noise": [
            measure_noise(models[i], fits[i], screened[i])
            for i in prepared.behind.values()
        ],
    }


def measure_noise(model: Model, fit: Fit, screened: Screened) -> NoiseSummary:
    """Name the most probable kind, and measure what a fit leaves."""
    family, posterior = model.family, np.exp(fit.log_posterior)
    names, groups = family.descriptions
    chances = np.bincount(groups, posterior)
    kind, chance, hurst = str(names[chances.argmax()]), float(chances.max()), math.nan
    if kind == "long memory":
        hurst = 0.5 + float(posterior @ [noise.d for noise in family.models]) / chance
    weights = model.weights
    rest = (model.series.values - fitted_line(model, fit)) / model.unit
    even = (rest - np.sum(rest * weights) / weights.sum()) * np.sqrt(weights)
    lag_1 = float(np.sum(even[1:] * even[:-1]) / (np.sum(even**2) + 1e-300))
    variances, fifth = np.sort(screened.plain.spread**2), max(len(rest) // 5, 1)
    ratio = math.sqrt(variances[-fifth:].sum() / variances[:fifth].sum())
    return NoiseSummary(kind, chance, lag_1, hurst, ratio, len(screened.spikes))


def measure_episodes(prepared: Prepared, story: Story) -> Episodes:
    """Estimate the parameters in each, and on the ordinary rows next to it."""
    count, n = len(story.episodes), len(prepared.X)
    levels, baselines = np.zeros((2, count, prepared.n_parameters))
    moved, ordinary = np.zeros(levels.shape, bool), np.ones(n, bool)
    for first, stop, *_ in story.episodes:
        ordinary[first:stop] = False
    if count and not prepared.scores:
        X, W = np.tile(constant_levels(prepared.X), (n, 1)), np.ones(prepared.X.shape)
        for column, (j,) in zip(prepared.columns, prepared.parameters, strict=True):
            X[:, j], W[:, j], _ = map(column.series.observed.placed, rows_of(column))

    def parameters_on(rows: Integers) -> Floats:
        if prepared.scores:
            return prepared.scores.sample.estimate(prepared.scores.functional, rows)
        weights = np.where(np.isnan(X[rows]), 0.0, W[rows])
        totals = np.where(weights.any(axis=0), weights.sum(axis=0), np.nan)
        return np.nansum(X[rows] * weights, axis=0) / totals

    others = np.flatnonzero(ordinary)
    for k, (first, stop, columns, *_) in enumerate(story.episodes):
        place = others.searchsorted(first)
        reach = max(stop - first, priors.BASELINE_ROWS)
        levels[k] = parameters_on(np.arange(first, stop))
        baselines[k] = parameters_on(others[max(place - reach, 0) : place + reach])
        for i in columns:
            moved[k, prepared.parameters[i]] = True
    rows, stops = np.array([x[:2] for x in story.episodes], np.intp).reshape(-1, 2).T
    recurring = np.array([each.recurring for each in story.episodes], bool)
    is_back = np.array([each.is_back for each in story.episodes], bool)
    return Episodes(rows, stops, levels, baselines, moved, recurring, is_back)


def detectable_step(
    functional: BaseFunctional, prepared: Prepared, fitted: Estimates
) -> Floats | None:
    """Return for each parameter a change at the middle row that would be seen."""
    if prepared.n_parameters > priors.FEW_PARAMETERS:
        return None
    sizes = np.full(prepared.n_parameters, np.nan)
    is_slope = functional._traits.is_slope
    marks = functional._marks(prepared.X)
    for j, i in prepared.behind.items():
        model, column = prepared.view.models[i], prepared.columns[i]
        middle, fit = len(model.values) // 2, fit_terms(model)
        terms = terms_of([Change(middle, middle, BEND if is_slope else STEP)])
        posterior = posterior_of(model, terms, model.family.leading(fit.log_posterior))
        size = priors.DETECTABLE * posterior.errors[2]
        level = column.y.mean(keepdims=True)
        if marks[j][0] == "variance":  # its scores are fourth roots of squares
            sizes[j] = fitted.levels[0, j] * ((1 + size / level[0]) ** 4 - 1)
        elif marks[j][0] or is_slope:
            rise = column.link.invert(column.link.apply(level) + size) - level
            sizes[j] = rise[0] / (prepared.request.clock.step if is_slope else 1.0)
    return sizes


def spikes_and_spreads(prepared: Prepared) -> dict[str, Any]:
    """Collect the spikes of all columns, and the large shifts of their spread."""
    if prepared.scores:
        columns = [(j, x, Link(), taken) for j, x, taken in screened_rows(prepared)]
    else:
        columns = [
            (j, screened, column.link, column.linked.values - column.series.values)
            for column, screened, (j,) in zip(
                prepared.columns,
                prepared.view.screened,
                prepared.parameters,
                strict=True,
            )
        ]
    spikes, shifts = [Spikes()], [SpreadChanges()]
    for j, screened, link, taken in sorted(columns, key=lambda each: each[0]):
        if j in prepared.request.indicators:  # a rare category is no spike
            continue
        rows, positions = screened.spikes, screened.plain.observed.positions
        expected = link.invert(screened.expected + taken[rows])
        spikes.append(Spikes(positions[rows], np.full(len(rows), j), expected))
        if not len(screened.breaks):
            continue
        scales = np.array([screened.scales[:-1], screened.scales[1:]])
        # A stretch of one loud move has no row of its own.
        counts = np.maximum(np.diff([0, *screened.breaks, len(positions)]), 1)
        errors = np.sqrt(1 / counts[:-1] + 1 / counts[1:])  # about those of the logs
        least = np.maximum(np.log(priors.SPREAD_RATIO), priors.SPREAD_ERRORS * errors)
        is_large = np.abs(np.log(scales[1] / scales[0])) >= least
        # Each is in the user's units at its own row's level.
        stretch = link.stretch(
            link.invert(screened.clipped.values[screened.breaks - 1])
        )
        is_large &= stretch > 0
        rows, sides = screened.breaks[is_large], (scales * stretch)[:, is_large]
        shifts.append(SpreadChanges(positions[rows], np.full(len(rows), j), *sides))
    return {"spikes": _by_row(spikes), "spread_changes": _by_row(shifts)}


def _by_row(tables: list[Any]) -> Any:
    """Join tables whose first field is a row."""
    joined = [np.concatenate(parts) for parts in zip(*tables, strict=True)]
    order = joined[0].argsort(kind="stable")
    return type(tables[0])(*(each[order] for each in joined))
