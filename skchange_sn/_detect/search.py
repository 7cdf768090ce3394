"""The best set of changes in one view: from each start, make moves until none gains."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats, Integers
from .._statistics.gls import BEND, RAMP, STEADY, STEP
from . import priors
from .changes import Change, Changes
from .evidence import RULED_OUT, Fit, fit_normal
from .movers import Movers, excess, likely
from .prepare import View, fits_of, terms_by_column
from .propose import Cuts, Proposals, changes_at
from .scan import UNSEEN, ColumnScan, Grid, lay_grid, scan, sum_by_shape

REACH = 8192  # rows on each side; what takes more to show is for a coarser view
_AT_ONCE = 2**18  # rows times series, which bounds the memory of a scan
_GAIN = 0.1  # in log evidence, for each further change: less is not worth a round
_RECOVERABLE = 6.0  # a loss that another noise model or another row may make up
FEW = 6  # changes; one more or less among many hardly alters the noise


class Opening(NamedTuple):
    """The rows in which a change could replace those from `first` to before `last`."""

    first: int
    last: int
    start: int
    stop: int


class Survey(NamedTuple):
    """What a scan finds in one window."""

    best: Changes  # one change, or none if there is no room
    log_factor: float  # against none there, summed over all places of its shape
    # Of the change `first`, if the window replaces it: the log factor where it lies,
    # and its log prior, summed over the places that fit as well as the best.
    known: float
    log_prior: float


class Scored(NamedTuple):
    """A set of changes, with the log of its likelihood times its prior odds."""

    value: float
    changes: Changes
    surveys: list[Survey]  # of each change, between its neighbours


class Move(NamedTuple):
    """Replace the changes from `first` to before `last` by others."""

    gain: float  # in log evidence, if the noise stayed as it is
    first: int
    last: int
    changes: Changes = ()


class Search(NamedTuple):
    """A view, and the sets that have been scored in it."""

    view: View
    shares: Floats
    scored: dict[Changes, Scored]
    removals: dict[Changes, list[Move]]  # from those sets, as far as they are known


def search_view(proposals: Proposals) -> Search:
    """Climb from the best partition of each kind, and from the best single change."""
    search = Search(proposals.view, proposals.shares, {}, {})
    null = top = score(search, ()).value
    least = -math.inf
    for path in proposals.paths:
        value, changes = _best_on_path(search, path, least)
        if value > least and len(search.shares) > 1:  # its columns are only a guess
            changes = _settle(search, changes).changes
        if value > least and score(search, changes).value > top - RULED_OUT:
            top = max(top, _climb(search, changes).value)
        least = value - 2 * RULED_OUT
    if top < null + RULED_OUT or search.view.n <= REACH:  # a long scan takes long
        single = max(score(search, changes) for changes in _singles(search))
        if single.value > top - RULED_OUT or len(search.scored) == 2:
            _climb(search, single.changes)
    return search


def best_set(search: Search) -> Changes:
    """Return the best that has been scored, but for the empty one."""
    return max(x for x in search.scored.values() if x.changes).changes


def statistic_of(search: Search) -> float:
    """Return twice the log Bayes factor for any change: the best set of each size."""
    best = {len(x.changes): x.value for x in sorted(search.scored.values())}
    null = best.pop(0)
    total = np.logaddexp.reduce([*best.values()])
    return 2 * float(total - null - math.log(priors.ODDS))


def score(search: Search, changes: Changes) -> Scored:
    """Return the objective, which is a function of the set alone."""
    if changes not in search.scored:
        fits = fits_of(search.view, changes)
        surveys = _survey(search, fits, changes, windows_of(search.view, changes, 1))
        value = search.shares @ [fit.log_evidence for fit in fits]
        value += _log_odds(search.view, _counts(changes))
        value += sum(survey.log_prior for survey in surveys)
        search.scored[changes] = Scored(float(value), changes, surveys)
    return search.scored[changes]


def statistics_of(search: Search, changes: Changes, overall: float) -> list[float]:
    """Return twice the log Bayes factor of a set with each change and without.

    A stretch that comes back may be weaker than its ends, which then go together.
    """
    statistics = np.full(len(changes), overall)
    if len(changes) == 1:
        return [overall]

    def log_likelihood(changes: Changes) -> float:
        return score(search, changes).value - _log_odds(search.view, _counts(changes))

    for move in _removals(search, score(search, changes)):
        count, loss = move.last - move.first, -move.gain
        if move.changes or count == len(changes):
            continue
        if len(changes) <= FEW and 0 < loss < 2 * RULED_OUT:
            rest = _applied(changes, [move])
            loss = min(loss, log_likelihood(changes) - log_likelihood(rest))
        # A change is sought between its neighbours, and not in all rows.
        loss += count * math.log((len(changes) + 1) / 2)
        part = slice(move.first, move.last)
        statistics[part] = np.minimum(statistics[part], 2 * loss)
    return statistics.tolist()


def significant(
    search: Search, changes: Changes, overall: float, critical: float
) -> tuple[Changes, list[float]]:
    """Drop the weakest until each that is left passes; return those and statistics."""
    while True:
        statistics = statistics_of(search, changes, overall)
        weak = [Move(-x, k, k + 1) for k, x in enumerate(statistics) if x < critical]
        if not weak or len(changes) == 1:
            return changes, statistics
        rest = _applied(changes, _apart(weak)[: len(changes) - 1])
        changes = _settle(search, rest).changes if len(rest) <= FEW else rest


def exactly(search: Search, changes: Changes, count: int) -> Changes:
    """Add the best changes to a set, or drop the weakest, until it has so many."""
    while len(changes) > count:
        weakest = max(_drops(score(search, changes)))
        changes = _settle(search, _applied(changes, [weakest])).changes
    while len(changes) < count:
        additions = _additions(search, fits_of(search.view, changes), changes)
        if not additions:
            return _settle(search, _evenly(search.view, changes[0], count)).changes
        changes = _applied(changes, [max(additions)])
    return changes


def windows_of(view: View, changes: Changes, count: int) -> list[Opening]:
    """List those that replace so many neighbouring changes, within their reach."""
    ends = [0, *(change.end for change in changes)]
    rows = [*(change.row for change in changes), view.n]
    windows = []
    for k in range(len(changes) + 1 - count):
        start, stop = ends[k], rows[k + count]
        if count:
            start, stop = max(start, rows[k] - REACH), min(stop, ends[k + 1] + REACH)
            if ends[k + count] - rows[k] < REACH or count == 1:
                windows.append(Opening(k, k + count, start, stop))
            continue
        overlap = 2 * view.settings.fewest + REACH // 32  # to leave no row out
        pieces = math.ceil((stop - start) / (2 * REACH))
        for i in range(pieces):
            first = start + (stop - start) * i // pieces
            last = start + (stop - start) * (i + 1) // pieces + overlap
            windows.append(Opening(k, k, first, min(last, stop)))
    return windows


def scan_columns(
    view: View,
    fits: list[Fit],
    changes: Changes,
    windows: Sequence[Opening],
    grid: Grid,
    columns: Sequence[int] | None = None,
) -> Iterator[ColumnScan]:
    """Scan each series. One that a neighbouring change does not move reaches on."""
    firsts, lasts, starts, stops = np.array(windows).T.copy()
    if len(fits) == 1:
        yield scan(view.models[0], fits[0], starts, stops, grid)
        return
    moved = np.zeros((len(changes) + 2, len(fits)), bool)
    for k, change in enumerate(changes, 1):
        moved[k, change.columns] = True
    ends = np.array([0, *(change.end for change in changes), view.n])
    rows = np.array([0, *(change.row for change in changes), view.n])
    # In whole reaches, so that neighbouring windows share their tables.
    lowest = np.where(starts > ends[firsts], starts, (starts // REACH - 1) * REACH)
    highest = np.where(stops < rows[lasts + 1], stops, (stops // REACH + 2) * REACH)
    for j in range(len(fits)) if columns is None else columns:
        before = np.maximum.accumulate(np.where(moved[:, j], ends, 0))
        after = np.minimum.accumulate(np.where(moved[:, j], rows, view.n)[::-1])[::-1]
        reach = (
            np.maximum(before[firsts], lowest),
            np.minimum(after[lasts + 1], highest),
        )
        fit, log_ratio = fits[j], 0.0
        if j in view.stepped and fit.terms == STEADY:
            fit, log_ratio = view.stepped[j]
        result = scan(view.models[j], fit, *reach, grid)
        seen = result.log_costs > UNSEEN
        result.log_factors[seen] += log_ratio
        result.log_costs[seen] += log_ratio
        yield result


def _survey(
    search: Search, fits: list[Fit], changes: Changes, windows: list[Opening]
) -> list[Survey]:
    """Try each shape at each row of some windows."""
    if not windows:
        return []
    view, settings = search.view, search.view.settings
    rows = sum(window.stop - window.start for window in windows)
    if len(windows) > 1 and rows * len(fits) > _AT_ONCE:
        halves = windows[: len(windows) // 2], windows[len(windows) // 2 :]
        return [x for half in halves for x in _survey(search, fits, changes, half)]
    table = np.full((len(windows), 7), -1)
    for row, (first, last, start, stop) in zip(table, windows, strict=True):
        row[:2] = start, stop
        if last > first:
            change = changes[first]
            row[2:5] = change[:3]
            # Two changes may be the ends of one ramp; a bend's row has not moved yet.
            if settings.shapes[RAMP] and (change.shape == RAMP or last > first + 1):
                row[5:] = change.row + (change.shape == BEND), changes[last - 1].end
    margins = settings.fewest, settings.fewest_at_end
    grid = lay_grid(table, view.n, *margins, settings.shapes)
    logs = np.empty((len(fits), len(grid.log_prior)))
    for j, each in enumerate(scan_columns(view, fits, changes, windows, grid)):
        seen = each.log_costs > UNSEEN
        logs[j] = np.where(seen, search.shares[j] * each.log_factors, UNSEEN)
    movers = Movers(len(fits), view.n_factors) if len(fits) > 1 else None
    joint = movers.log_factor(logs) if movers else logs[0]
    best, sums = sum_by_shape(grid, joint, view.n, settings.shapes)

    def moved_at(c: int) -> tuple[int, ...]:
        return likely(movers.posterior(logs[:, c])) if movers else (0,)

    def seen_sum(c: int, columns: tuple[int, ...]) -> float:
        return sum(logs[j, c] for j in columns if logs[j, c] > UNSEEN)

    surveys = []
    for w, (first, last, _, _) in enumerate(windows):
        c = best[w, sums[w].argmax()]
        found: Changes = ()
        if c >= 0:
            row, end, shape = grid.places[:, c].tolist()
            found = (Change(row, end, shape, moved_at(c)),)
        known, log_prior = 0.0, UNSEEN
        if last > first and best[w, changes[first].shape] >= 0:
            shape, columns = changes[first][2:]
            known = seen_sum(grid.offsets[w], columns)
            peak = best[w, shape]
            moved = found[0].columns if peak == c else moved_at(peak)
            log_prior = sums[w, shape] - seen_sum(peak, moved)
            if movers:  # it must pay for its own columns, if the peak has fewer
                places = sums[w, shape] - joint[peak]
                log_prior = min(log_prior, places + joint[grid.offsets[w]] - known)
                log_prior -= excess(movers.posterior(logs[:, grid.offsets[w]]), columns)
        surveys.append(Survey(found, sums[w].max(), known, log_prior))
    return surveys


def _best_on_path(
    search: Search, path: list[Cuts], least: float
) -> tuple[float, Changes]:
    """Screen ever larger sets under normal autoregressions, until they fall behind.

    Return the best one's value too, which must exceed `least` for a closer look.
    """
    view, best = search.view, (-math.inf, Changes())
    sets, screened = filter(None, (changes_at(view, cuts) for cuts in path)), []
    for changes in sets:
        screened.append(changes)
        logs = [
            fit_normal(model, terms, model.family.quick).log_evidence
            for model, terms in zip(
                view.models, terms_by_column(view, changes), strict=True
            )
        ]
        value = float(search.shares @ logs) + _log_odds(view, _counts(changes))
        for change in changes:
            share = len(change.columns) / len(logs)
            value += math.log(view.settings.shapes[change.shape] / view.n)
            value += len(change.columns) * math.log(share)
        best = max(best, (value, changes))
        if value < best[0] - RULED_OUT:
            break
    value, changes = best
    if len(changes) > FEW and value > least:  # among many changes, the screen errs
        k = screened.index(changes)
        for onward in reversed(screened[:k]), chain(screened[k + 1 :], sets):
            for other in onward:
                if score(search, other) <= score(search, changes):
                    break
                changes = other
            if changes != screened[k]:
                break
    return value, changes


def _singles(search: Search) -> set[Changes]:
    """Return the best change under the best noise without any, and under white."""
    view = search.view
    noises = [fits_of(view, ())]
    if len(view.models) == 1:
        white = fit_normal(view.models[0], STEADY, np.arange(1))
        noises.append([white])
    return {max(_additions(search, fits, ())).changes for fits in noises}


def _climb(search: Search, changes: Changes) -> Scored:
    best = _settle(search, changes)
    while True:
        least = best.value + _GAIN * (len(best.changes) - 1) + 1e-6
        for moves in _trials(search, best):
            trial = score(search, _applied(best.changes, moves))
            if trial.value > least - _RECOVERABLE:
                trial = _settle(search, trial.changes)
            if trial.value > least:
                best = trial
                break
        else:
            return best


def _settle(search: Search, changes: Changes) -> Scored:
    """Move and reshape the changes between their neighbours, while that gains."""
    best = score(search, changes)
    while True:
        moves = [
            Move(x.log_factor - x.known - x.log_prior, k, k + 1, x.best)
            for k, x in enumerate(best.surveys)
            if x.best and x.best[0] != best.changes[k]
        ]
        trial = score(search, _applied(best.changes, _apart(moves)))
        if trial.value < best.value + _GAIN * (len(changes) - 1) + 1e-6:
            return max(best, trial)
        best = trial


def _trials(search: Search, scored: Scored) -> Iterator[list[Move]]:
    """Yield all good moves at once, and then the best of each kind alone."""
    view, changes = search.view, scored.changes
    counts, moves = _counts(changes), []
    additions = _additions(search, fits_of(view, changes), changes)
    for gain, first, last, new in additions + _removals(search, scored):
        after = counts + _counts(new) - _counts(changes[first:last])
        if after.any():
            gain += _log_odds(view, after) - _log_odds(view, counts)
            moves.append(Move(gain, first, last, new))
    good = _apart([move for move in moves if move.gain > 0])
    if len(good) > 1 and _applied(changes, good):
        yield good
    least, kinds = -_RECOVERABLE if len(changes) <= FEW else 0.0, set()
    for move in sorted(moves, reverse=True):
        kind = move.last - move.first, len(move.changes)
        if move.gain > least and kind not in kinds:
            kinds.add(kind)
            yield [move]
    if changes[0].shape == BEND and len(changes) > 1:  # the trend may take its place
        yield [Move(0.0, 0, 1)]


def _additions(search: Search, fits: list[Fit], changes: Changes) -> list[Move]:
    windows = windows_of(search.view, changes, 0)
    surveys = _survey(search, fits, changes, windows)
    return [
        Move(survey.log_factor, window.first, window.last, survey.best)
        for window, survey in zip(windows, surveys, strict=True)
        if survey.best
    ]


def _drops(scored: Scored) -> list[Move]:
    return [
        Move(-x.known - x.log_prior, k, k + 1) for k, x in enumerate(scored.surveys)
    ]


def _removals(search: Search, scored: Scored) -> list[Move]:
    """List how to drop one, drop two neighbours, or make those into one."""
    view, changes = search.view, scored.changes
    if changes in search.removals:
        return search.removals[changes]
    moves = search.removals[changes] = _drops(scored)
    windows = windows_of(view, changes, 2)
    surveys = _survey(search, fits_of(view, changes), changes, windows)
    for (first, last, _, _), survey in zip(windows, surveys, strict=True):
        loss = survey.known + scored.surveys[first].log_prior - moves[first + 1].gain
        moves.append(Move(-loss, first, last))
        if survey.best:
            moves.append(Move(survey.log_factor - loss, first, last, survey.best))
    return moves


def _evenly(view: View, like: Change, count: int) -> Changes:
    """Spread changes over a series that has little more room than they need."""
    shape = next(shape for shape in (STEP, BEND, RAMP) if view.settings.shapes[shape])
    span = int(shape == RAMP)
    ends = [k * (view.n + span) // (count + 1) for k in range(1, count + 1)]
    return tuple(Change(end - span, end, shape, like.columns) for end in ends)


def _counts(changes: Changes) -> Integers:
    return np.bincount([change.shape for change in changes], minlength=4)


def _log_odds(view: View, counts: Integers) -> float:
    """Return the prior odds of so many changes of each shape, over their own priors."""
    total, log_odds = 0, 0.0
    for mass, count in zip(view.settings.shapes, counts.tolist(), strict=True):
        if count:
            total += count
            log_odds += math.lgamma(mass + count) - math.lgamma(mass)
            log_odds -= count * math.log(mass)
    return log_odds + math.log(priors.ODDS / total**2) if total else 0.0


def _apart(moves: list[Move]) -> list[Move]:
    """Choose the best moves of which no two touch one segment."""
    chosen, taken = [], set[int]()
    for move in sorted(moves, reverse=True):
        segments = range(move.first, move.last + 1)
        if taken.isdisjoint(segments):
            taken.update(segments)
            chosen.append(move)
    return chosen


def _applied(changes: Changes, moves: list[Move]) -> Changes:
    edited = list(changes)
    for move in sorted(moves, key=lambda move: -move.first):
        edited[move.first : move.last] = move.changes
    return tuple(edited)
