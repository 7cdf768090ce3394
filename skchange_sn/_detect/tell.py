"""The fourth step: tell the story that people see in what the model has found.

Real noise has bursts, caps and ties that no model of the family has. So a change that
is reported must also hold up against the series itself.
"""

import math
from bisect import bisect
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from .._core.aliases import Flags, Floats, Integers
from .._statistics.gls import BEND, BREAK, line_of
from .._statistics.partition import partition, running_sums
from . import priors
from .changes import Changes, Weighed
from .episodes import (
    Episode,
    Shown,
    cap_spikes,
    moments,
    sort_changes,
    weight,
    without_episodes,
    without_minor,
)
from .evidence import (
    Fit,
    Model,
    fitted_line,
    gain_beside_clusters,
    model_of,
    odds_of_lasting,
)
from .lines import estimate_lines
from .prepare import Prepared, View, fits_of
from .result import Estimates
from .scores import confirm_on_segments, estimate_parameters
from .search import FEW
from .series import RESOLUTION, is_tied, quantile
from .settings import Wanted
from .weigh import Evidence

_MOST_EDGES = 320  # that are tried at first; a longer series is cut between blocks
_PLAIN = 5.0  # margins, or ten standard errors, which no loud spell makes up
_FINER = 8  # each further round tries rows so much closer, around the cuts so far


class Event(NamedTuple):
    """An episode in the table's rows, with the columns that have it."""

    first: int
    stop: int
    columns: tuple[int, ...]
    recurring: bool
    is_back: bool  # at the level before it; else its end is also a change that lasts


class Story(NamedTuple):
    """What is to be reported, before any filter of the user's."""

    changes: list[Weighed]
    episodes: list[Event]
    n_minor: int
    n_unconfirmed: int
    calm: View  # the columns without the episodes that are no changes
    fits: list[Fit]  # of those, with the significant changes
    estimates: Estimates  # around the changes
    phase_edges: Integers  # with 0 and the number of rows
    sloped: Flags  # for each phase
    wanders: bool


class _Column(NamedTuple):
    """The story of one column, in its own rows. Changes count by their places."""

    cuts: dict[int, int]  # the middle row of each change that moves it
    places: dict[int, int]  # the same the other way round
    lasting: list[int]  # of those, the ones that last and hold up
    episodes: list[Episode]
    tamed: Floats  # see `sort_changes`


class _Told(NamedTuple):
    """What becomes of the changes that the model has found."""

    changes: list[Weighed]
    episodes: list[Event]
    hidden: dict[int, list[Episode]]  # those of each column that are no changes
    n_minor: int = 0
    n_unconfirmed: int = 0


def tell(evidence: Evidence, critical: float, wanted: Wanted) -> Story:
    """Find episodes, confirm what lasts, leave out what is minor, and cut phases."""
    prepared, found = evidence.prepared, evidence.changes
    view, n = prepared.view, len(prepared.X)
    if not prepared.columns:
        estimates = estimates_of(prepared, view, [], [], wanted.of_slope)
        phases = np.array([0, n]), np.zeros(1, bool)
        return Story([], [], 0, 0, view, [], estimates, *phases, False)
    if prepared.scores:
        found = confirm_on_segments(evidence, critical, wanted.n_changes)
    told = _sort_out(prepared, found, wanted) if found else _Told([], [], {})
    changes = told.changes
    if wanted.min_segment > view.settings.fewest:
        changes = _kept_apart(changes, n, wanted.min_segment)

    calm, is_significant = view, evidence.statistic >= critical
    proposed = changes
    while True:
        if len(changes) < len(found) and calm is view:
            calm = _calmed(view, found, told.hidden, changes)
        fits = fits_of(calm, tuple(each.change for each in changes if is_significant))
        estimates = estimates_of(prepared, calm, fits, changes, wanted.of_slope)
        if wanted.report == "all" or wanted.n_changes or wanted.of_slope:
            break
        clarity = estimates.clarity
        if is_significant and not prepared.scores:
            clarity = _beside_clusters(prepared, calm, fits, changes, clarity)
        clear = _clear_changes(changes, clarity)
        if clear is changes:
            break
        changes = clear
    edges, sloped, excess = _phases(prepared, calm, fits, wanted.min_segment)
    odds = np.mean(
        [odds_of_lasting(calm.models[j], fits[j]) for j in prepared.searched]
    )
    if not is_significant:  # a change that falls short still speaks against steadiness
        odds += (1 + odds) * priors.ODDS * math.exp(min(evidence.statistic / 2, 100))
    plain = (
        priors.PLAIN_PHASES_BESIDE_CHANGES if is_significant else priors.PLAIN_PHASES
    )
    return Story(
        changes=changes,
        episodes=_still_told(told.episodes, proposed, changes),
        n_minor=told.n_minor,
        n_unconfirmed=told.n_unconfirmed + len(proposed) - len(changes),
        calm=calm,
        fits=fits,
        estimates=estimates,
        phase_edges=_at_changes(edges, changes),
        sloped=sloped,
        wanders=bool(odds > math.exp(priors.WANDERS / 2) or excess > plain),
    )


def estimates_of(
    prepared: Prepared,
    calm: View,
    fits: list[Fit],
    changes: list[Weighed],
    of_slope: bool,
) -> Estimates:
    """Estimate the parameters around some changes; `fits` tell their noise."""
    if prepared.scores:
        return estimate_parameters(prepared, calm, fits, changes)
    return estimate_lines(prepared, calm, fits, changes, of_slope)


def _beside_clusters(
    prepared: Prepared,
    calm: View,
    fits: list[Fit],
    changes: list[Weighed],
    clarity: Floats,
) -> Floats:
    """Lower the clarity of those that a loud spell of lasting noise could have made."""
    clarity, places = clarity.copy(), tuple(each.change for each in changes)
    for i in sorted({i for change in places for i in change.columns}):
        model, (j,) = calm.models[i], prepared.parameters[i]
        if odds_of_lasting(model, fits[i]) <= 1:
            continue
        for k, change in model.series.observed.seen(places, i).items():
            if change[:3] in fits[i].terms[2:] and clarity[k, j] < _PLAIN:
                gain = gain_beside_clusters(model, fits[i], change[:3])
                clarity[k, j] = min(clarity[k, j], gain / priors.BEYOND_CLUSTERS)
    return clarity


def _clear_changes(changes: list[Weighed], clarities: Floats) -> list[Weighed]:
    """Drop the steps and ramps that the rows do not show; the same list if all do.

    Of neighbours, only the less clear one goes, since that alters the other. A break
    becomes a bend.
    """
    clarity = np.full(len(changes) + 2, np.inf)
    for k, each in enumerate(changes):
        clarity[k + 1] = np.fmax.reduce(clarities[k, each.moved], initial=0.0)
    if clarity.min() > 1:
        return changes
    kept = []
    for k, each in enumerate(changes):
        before, own, after = clarity[k : k + 3]
        if own > 1 or own >= before or own > after:
            kept.append(each)
        elif each.change.shape == BREAK:
            kept.append(each._replace(change=each.change._replace(shape=BEND)))
    return kept


def _still_told(
    episodes: list[Event], before: list[Weighed], after: list[Weighed]
) -> list[Event]:
    """Leave out the rare episodes whose ends the rows have not shown."""
    had, has = ({row for x in xs for row in x.change[:2]} for xs in (before, after))
    return [
        each
        for each in episodes
        if each.recurring or had.isdisjoint(each[:2]) or has.intersection(each[:2])
    ]


def _sort_out(prepared: Prepared, found: list[Weighed], wanted: Wanted) -> _Told:
    """Tell each column's story. A change is reported if any column reports it."""
    changes = tuple(each.change for each in found)
    fits = fits_of(prepared.view, changes)
    moving = sorted({j for change in changes for j in change.columns})
    columns = {j: _column(prepared, j, fits[j], changes) for j in moving}
    lasting = {k for column in columns.values() for k in column.lasting}
    turning = {k for k, change in enumerate(changes) if change.shape in (BEND, BREAK)}
    told = without_minor([*map(_shown, columns.values())], fixed=turning)

    events: list[tuple[Event, list[int]]] = []  # each with the changes that it makes
    slight, inside, brief = [], set[int](), set[int]()
    hidden: dict[int, list[Episode]] = {}
    for j, column in columns.items():
        minor = _minor_episodes(column, told)
        for episode, is_minor in zip(column.episodes, minor, strict=True):
            ends, held = _changes_of(column, episode)
            # Beside a bend, its ends alone would draw another line.
            if not turning.isdisjoint(held) and len(held) <= FEW:
                ends = held
            rows = changes[ends[0]].row, changes[ends[-1]].end
            first = rows[0] if episode.first else 0
            stop = rows[1] if episode.stop < column.tamed.shape[1] else len(prepared.X)
            event = Event(first, stop, (j,), episode.recurring, told.isdisjoint(ends))
            inside.update(held)
            if stop - first < wanted.min_segment:
                brief.update(held)
            if episode.recurring or stop - first < wanted.min_segment:
                hidden.setdefault(j, []).append(episode)
                events.append((event, []))
            elif is_minor:
                slight.append((event, ends))
            else:
                events.append((event, ends))
    # Scores that can hide a change say nothing against one that its segments confirm.
    may_hide = prepared.scores and prepared.scores.may_hide
    if wanted.report == "all" or wanted.n_changes or may_hide:
        every = [x for k, x in enumerate(found) if k in lasting or k not in brief]
        return _Told(every, _joined([event for event, _ in events]), {})

    told = told.union(*(ends for _, ends in events))
    if not told:  # the strongest change is never minor
        most = max(each.statistic for each in found)
        strongest = {k for k, each in enumerate(found) if each.statistic == most}
        told = set(sorted(strongest & lasting)[:1])
        for event, ends in slight:
            if not told and strongest.intersection(ends):
                told = set(ends)
                events.append((event, ends))
    return _Told(
        changes=[found[k] for k in sorted(told)],
        episodes=_joined([event for event, _ in events]),
        hidden=hidden,
        n_minor=len(lasting.union(*(ends for _, ends in slight)) - told),
        n_unconfirmed=len(found) - len(lasting | inside),
    )


def _column(prepared: Prepared, j: int, fit: Fit, changes: Changes) -> _Column:
    """Find a column's episodes, and confirm what lasts, on the user's scale."""
    link, (series, clipped, *_) = prepared.columns[j].link, prepared.view.screened[j]
    seen = series.observed.seen(changes, j)
    seen = {k: change for k, change in seen.items() if j in change.columns}
    cuts = {k: (change.row + change.end + 1) // 2 for k, change in seen.items()}
    model = prepared.view.models[j]
    steady, fitted = _slopes(model, fit)
    line = fitted_line(model, fit)
    loudness = np.maximum(series.spread / quantile(series.spread, 0.5), 1.0)
    even = line + (clipped.values - line) / loudness
    rows = link.invert(np.array([series.values - steady, even - fitted]))
    y, calm = (rows - quantile(rows[0], 0.5)) / (np.ptp(rows[0]) or 1.0)
    tamed = np.array([calm, cap_spikes(y, list(cuts.values()))])
    by_row = {cuts[k]: change for k, change in seen.items()}
    lasting, episodes = sort_changes(y, tamed, by_row, is_tied(series.given, 0.5))
    places = {row: k for k, row in cuts.items()}
    return _Column(cuts, places, [places[row] for row in lasting], episodes, tamed)


def _slopes(model: Model, fit: Fit) -> tuple[Floats | float, Floats | float]:
    """Return the steady slope that the rows show too, and all the slopes of a fit."""
    is_slope = [shape == BEND for _, _, shape in fit.terms]
    sizes = np.where(is_slope, fit.coefficients[: len(is_slope)], 0.0)
    if not sizes.any():
        return 0.0, 0.0
    line = line_of(fit.terms, sizes, model.series.elapsed)
    times, lag = model.times, max(len(model.times) // 10, 1)
    spans = np.maximum(times[lag:] - times[:-lag], 1e-9)
    slopes = [quantile((x[lag:] - x[:-lag]) / spans, 0.5) for x in (line, model.values)]
    steady = sorted([0.0, *slopes])[1] * (times - times.mean())
    return model.unit * steady, model.unit * (line - line.mean())


def _changes_of(column: _Column, episode: Episode) -> tuple[list[int], list[int]]:
    """Return the changes at an episode's ends, and all from the one to the other."""
    first, stop, places = episode.first, episode.stop, column.places
    ends = [places[row] for row in (first, stop) if row in places]
    return ends, [places[row] for row in range(first, stop + 1) if row in places]


def _shown(column: _Column) -> Shown:
    counted = np.ones(column.tamed.shape[1], bool)
    for first, stop, _, recurring in column.episodes:
        counted[first:stop] &= recurring
    return Shown(column.tamed, counted, {k: column.cuts[k] for k in column.lasting})


def _minor_episodes(column: _Column, lasting: set[int]) -> list[bool]:
    """Flag those that are minor beside all the rows between two lasting changes."""
    if not column.episodes:
        return []
    n = column.tamed.shape[1]
    edges = [0, *(column.cuts[k] for k in column.lasting if k in lasting), n]
    counts, _, squares = moments(column.tamed, np.ones(n, bool), edges)
    variances = squares.min(axis=0) / counts
    return [
        weight(depth**2 / variances[bisect(edges, first) - 1], (stop - first) / n) < 1
        for first, stop, depth, _ in column.episodes
    ]


def _joined(events: list[Event]) -> list[Event]:
    """Make one of those that several columns have in the same rows."""
    joined = []
    for (first, stop), group in groupby(sorted(events), key=lambda event: event[:2]):
        same = list(group)
        columns = tuple(j for event in same for j in event.columns)
        recurring = all(x.recurring for x in same)
        is_back = all(x.is_back for x in same)
        joined.append(Event(first, stop, columns, recurring, is_back))
    return joined


def _kept_apart(changes: list[Weighed], n: int, fewest: int) -> list[Weighed]:
    """Keep the strongest of those that are too near each other, or an end."""
    taken, kept = np.zeros(n + 1, bool), []
    taken[:fewest] = taken[n - fewest + 1 :] = True
    for each in sorted(changes, key=lambda each: -each.statistic):
        row, end, *_ = each.change
        if not taken[row : end + 1].any():
            taken[row - fewest + 1 : end + fewest] = True
            kept.append(each)
    return sorted(kept, key=lambda each: each.change)


def _calmed(
    view: View,
    found: list[Weighed],
    hidden: dict[int, list[Episode]],
    kept: list[Weighed],
) -> View:
    """Take out the episodes that are no changes, for a fit with fewer than all changes.

    No trend is to take the place of the others.
    """
    models, settings = list(view.models), view.settings
    for j, fit in enumerate(fits_of(view, tuple(each.change for each in found))):
        series, prior = models[j].series, models[j].prior
        if j in hidden:
            cuts = [series.observed.rank(each.change.row) for each in kept]
            values = without_episodes(series.values, hidden[j], cuts)
            series = replace(series, values=values)
        if not fit.has_trend and BEND not in [shape for *_, shape in fit.terms[1:]]:
            prior = prior * [[1], [0]]
        models[j] = model_of(series, settings.noise, settings.trend, prior)
    return view._replace(models=models)


def _phases(
    prepared: Prepared, calm: View, fits: list[Fit], fewest: int
) -> tuple[Integers, Flags, float]:
    """Cut the columns into flat and sloped pieces, on the scale that the user sees.

    Return the edges, flags for the slopes, and by how much the pieces beat the fits.
    """
    Y, lines = np.empty((2, calm.n, len(prepared.searched)))
    for i, j in enumerate(prepared.searched):
        model, link = calm.models[j], prepared.columns[j].link
        Y[:, i] = model.series.observed.bridged(link.invert(model.series.values))
        line = link.invert(fitted_line(model, fits[j]))
        lines[:, i] = model.series.observed.bridged(line)
    units = np.ptp(np.vstack([Y, lines]), axis=0) + 1e-300
    Y, errors = (Y - Y[0]) / units, (Y - lines) / units
    scales = Y.std(axis=0) + RESOLUTION
    Y, errors = (Y - Y.mean(axis=0)) / scales, errors / scales
    times, sloped = prepared.request.clock.times, prepared.scores is None
    edges, slopes, explained = cut_phases(Y, times, fewest, sloped)
    left = max(np.sum(Y**2) - explained, 1e-12 * Y.size)
    return edges, slopes, float(np.sum(errors**2) / left - 1)


def cut_phases(
    Y: Floats, times: Floats, fewest: int, sloped: bool
) -> tuple[Integers, Flags, float]:
    """Return the edges of standardised columns' phases, and flags for their slopes.

    Also return the squares that they explain.
    """
    n = len(Y)
    noise = np.diff(Y, axis=0).var(axis=0).sum() / 2
    penalty = max(
        priors.PHASE_SHARE * (np.sum(Y**2) - n * noise),
        priors.PHASE_NOISE * math.log(n) * noise,
        1e-9,
    )
    slope_penalty = priors.SLOPE_PENALTY * penalty if sloped else math.inf
    sums = running_sums(Y, np.ones(Y.shape), times if sloped else None)
    fewest = max(fewest, int(priors.SHORTEST_PHASE * n))
    stride = math.ceil(n / _MOST_EDGES)
    edges = np.append(np.arange(0, n, stride), n)
    edges = partition(sums, edges, fewest, penalty, slope_penalty)
    while stride > 1:
        stride = math.ceil(stride / _FINER)
        near = edges[:, None] + stride * np.arange(-_FINER, _FINER + 1)
        edges = np.unique(near.clip(0, n))
        edges = partition(sums, edges, fewest, penalty, slope_penalty)
    counts, totals, *moments = np.moveaxis(np.diff(sums[edges], axis=0), 2, 0)
    gains = np.zeros(len(counts))
    if sloped:
        t, squares, products = moments
        squares = np.maximum(squares - t * t / counts, 1e-12)
        gains = np.sum((products - t * totals / counts) ** 2 / squares, axis=1)
    slopes = gains > slope_penalty
    return edges, slopes, float(np.sum(totals**2 / counts) + gains[slopes].sum())


def _at_changes(edges: Integers, changes: list[Weighed]) -> Integers:
    """Move a cut to the row of a change in whose interval it lies."""
    edges = edges.copy()
    for each in changes if len(edges) > 2 else []:
        first, last = (
            each.start + np.flatnonzero(each.shortfall <= priors.INSIDE)[[0, -1]]
        )
        row = each.change.row
        k = 1 + int(np.abs(edges[1:-1] - row).argmin())
        if first <= edges[k] <= last and edges[k - 1] + 1 < row < edges[k + 1] - 1:
            edges[k] = row
    return edges
