"""The third step: weigh the proposals in each view, and bring the views together."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp

from .._core.aliases import Floats, Integers
from .._noise.family import ASSUMPTIONS
from .._statistics.gls import RAMP, STEADY, STEP
from . import priors
from .changes import Change, Changes, Weighed
from .evidence import RULED_OUT, Posterior, evidence_by_noise, inflation_by_echo
from .moved import Origin, name_columns
from .prepare import (
    Prepared,
    View,
    fits_of,
    prepare_again,
    prepare_columns,
    terms_by_column,
)
from .propose import Proposals, Proposed, propose
from .regressors import regressor_posterior, with_final_sizes
from .scan import UNSEEN, Grid
from .search import (
    Search,
    best_set,
    exactly,
    scan_columns,
    search_view,
    significant,
    statistic_of,
    statistics_of,
    windows_of,
)
from .settings import Request, Settings

_REFITS = 3  # of the seasons and covariates beside the changes; most need none
# Losses of the statistic: at a row that may be the right one, and in any interval.
_LIKELY, PLAUSIBLE = 8.0, 60.0


class Evidence(NamedTuple):
    """What the model has found."""

    prepared: Prepared  # with its seasons and covariates fitted beside the changes
    statistic: float  # twice the log of the Bayes factor for any change
    candidate: Weighed  # the strongest change, significant or not
    changes: list[Weighed]  # those that pass, or the best so many
    regressors: Sequence[Posterior] = ()  # of each column, if there are covariates


class _Searched(NamedTuple):
    """The searches of all views."""

    proposed: Proposed
    searches: list[Search]
    statistics: Floats  # of each by itself
    offsets: Floats  # twice the log of each one's prior

    @property
    def statistic(self) -> float:
        return 2 * float(np.logaddexp.reduce((self.statistics + self.offsets) / 2))


def weigh(
    prepared: Prepared, proposed: Proposed, critical: float, count: int | None = None
) -> Evidence:
    """Find the changes whose statistics reach a critical value, or the best `count`."""
    if not proposed.views:
        row = len(prepared.X) // 2
        nothing = Weighed(Change(row, row, STEP, ()), -math.inf, row, np.zeros(1))
        return Evidence(prepared, -math.inf, _in_parameters(prepared, nothing), [])
    searched = _search(proposed)
    takes_out = any(x.harmonics or len(x.sizes) for x in prepared.columns)
    for _ in range(_REFITS if takes_out else 0):
        if searched.statistic < priors.WORTH_A_REFIT:
            break
        likely = _changes(prepared, searched, 0.0)
        again = prepare_again(prepared, tuple(each.change for each in likely))
        if again is None:
            break
        prepared, searched = again, _search(propose(again))
    best = _changes(prepared, searched, critical, count)
    best = [_in_parameters(prepared, each) for each in best]
    changes = best if count or searched.statistic >= critical else []
    posteriors = []
    if len(prepared.columns[0].sizes):
        terms = terms_by_column(prepared.view, tuple(each.change for each in changes))
        posteriors = [regressor_posterior(prepared, *x) for x in enumerate(terms)]
        prepared = with_final_sizes(prepared, posteriors)
    candidate = max(best, key=lambda each: each.statistic)
    return Evidence(prepared, searched.statistic, candidate, changes, posteriors)


def find_changes(
    X: Floats, request: Request, settings: Settings, critical: float = 0.0
) -> Evidence:
    """Take the first three steps on some columns, none of which is constant."""
    prepared = prepare_columns(X, request, settings)
    return weigh(prepared, propose(prepared), critical)


def narrower(
    prepared: Prepared, best: Weighed, statistic: float
) -> dict[str, tuple[float, bool]]:
    """Weigh one column's candidate under each narrower assumption on the noise.

    Its Bayes factor grows by the ratio of the assumption's posteriors with and without.
    """
    if len(prepared.columns) != 1:
        return {}
    view, verdicts = prepared.view, {}
    posteriors = [
        np.exp(fits_of(view, x)[0].log_posterior) for x in ((best.change,), ())
    ]
    for name in ASSUMPTIONS[ASSUMPTIONS.index(view.settings.noise) + 1 :]:
        meets = view.models[0].family.meeting(name)
        chances = posteriors @ meets + math.exp(-RULED_OUT)
        gain = 2 * math.log(chances[0] / chances[1])
        verdicts[name] = statistic + gain, bool(chances[0] >= priors.CONTRADICTED)
    return verdicts


def rival(prepared: Prepared, changes: list[Weighed], lead: float) -> str:
    """Return "steps", "trend" or "drift" if assuming that would flip a close verdict.

    `lead` is the statistic of the changes, less its critical value.
    """
    view, places = prepared.view, tuple(each.change for each in changes)
    if len(prepared.columns) != 1 or prepared.scores or abs(lead) > priors.CLOSE_CALL:
        return ""
    if any(change.shape not in (STEP, RAMP) for change in places):
        return ""
    model, logs = view.models[0], []
    for terms in terms_by_column(view, places)[0], STEADY:
        fit, evidence = evidence_by_noise(model, terms)
        logs.append(evidence - fit.log_evidence)

    def lead_given(which: Any) -> float:
        with_changes, without = (logsumexp(x[which]) for x in logs)
        return lead + 2 * float(with_changes - without)

    if view.settings.trend is None:
        if lead < 0 and lead_given(0) > priors.CLEAR_FLIP:
            return "steps"
        if lead >= 0 and lead_given(1) < -priors.CLEAR_FLIP:
            return "trend"
    drifts = model.family.drifts_slowly
    if lead >= 0 and drifts.any() and lead_given(np.s_[:, drifts]) < -priors.CLEAR_FLIP:
        return "drift"
    return ""


def _search(proposed: Proposed) -> _Searched:
    views, runner = proposed.views, proposed.views[0].view.settings.runner
    if runner:
        searches = runner.run(
            lambda x: _search_beside_echo(*x),
            views,
            1,
            unit=" resolutions",
            task="Search",
        )
    else:
        searches = [*map(_search_beside_echo, views)]
    prior = np.full(len(views), (1 - priors.FINEST_VIEW) / max(len(views) - 1, 1))
    prior[0] = priors.FINEST_VIEW
    statistics = np.array([*map(statistic_of, searches)])
    return _Searched(proposed, searches, statistics, 2 * np.log(prior / prior.sum()))


def _search_beside_echo(proposals: Proposals) -> Search:
    """Let a series count for less if its noise has an echo, and then search again."""
    search, view = search_view(proposals), proposals.view
    if statistic_of(search) < priors.WORTH_A_REFIT:
        return search
    fits = fits_of(view, best_set(search))
    inflations = np.array([*map(inflation_by_echo, view.models, fits)])
    if np.all(inflations == 1):
        return search
    return search_view(proposals._replace(shares=proposals.shares / inflations))


def _changes(
    prepared: Prepared, searched: _Searched, critical: float, count: int | None = None
) -> list[Weighed]:
    """Return those that pass, or else the best. Of twins, the finer one stays."""
    proposed, searches, statistics, offsets = searched
    leader = int(np.argmax(statistics + offsets))
    weighed: list[Weighed] = []
    origins: dict[Change, Origin] = {}

    def add(level: int, changes: Changes, strengths: Floats) -> list[Weighed]:
        merged, added = _merge(weighed, searched, level, changes, strengths)
        origins.update({each.change: (level, changes, k) for k, each in added.items()})
        return sorted([*merged, *added.values()], key=lambda each: each.change)

    for level, search in enumerate(searches):
        offset = offsets[level]
        if level == leader:  # which has the support of the others
            offset = searched.statistic - statistics[level]
        elif statistics[level] + offset < critical:
            continue
        changes, strengths = significant(
            search, best_set(search), statistics[level], critical - offset
        )
        weighed = add(level, changes, np.add(strengths, offset))
    if count and len(weighed) != count:
        known, weighed = {each.change[:3]: each for each in weighed}, []
        given = tuple(each.change for each in known.values())
        changes = exactly(searches[0], given, count)
        offset = searched.statistic - statistics[0] if count == 1 else offsets[0]
        strengths = statistics_of(searches[0], changes, statistics[0])
        weighed = add(0, changes, np.add(strengths, offset))
        weighed = [known.get(each.change[:3], each) for each in weighed]
    for k, each in enumerate(weighed):
        weighed[k] = _sharpened(searches[0].view, each)
        origins[weighed[k].change] = origins[each.change]
    if len(prepared.columns) > 1:
        return name_columns(prepared, proposed, weighed, origins)
    return [each._replace(chances=np.ones(1)) for each in weighed]


def _merge(
    finer: list[Weighed],
    searched: _Searched,
    level: int,
    changes: Changes,
    statistics: Floats,
) -> tuple[list[Weighed], dict[int, Weighed]]:
    """Return the changes of finer views, and those of this one that have no twin."""
    proposals, search = searched.proposed.views[level], searched.searches[level]
    block, merged, added = proposals.block, list(finer), {}
    in_rows = tuple(_in_rows(change, proposals) for change in changes)
    reach = search.view.settings.fewest * block
    rows, ends = np.array([each.change[:2] for each in finer]).reshape(-1, 2).T
    for k, (start, logs) in enumerate(_profiles(search, changes, block=None)):
        change, statistic = in_rows[k], float(statistics[k])
        shortfall = np.maximum(2 * (logs[changes[k].row - start] - logs), 0.0)
        likely = start + np.flatnonzero(shortfall < _LIKELY)
        first, last = proposals.first + block * likely[[0, -1]]
        last += change.end - change.row
        twins = np.flatnonzero((rows < last + reach) & (first - reach < ends))
        if len(twins) == 1 and merged[twins[0]].statistic < statistic:
            merged[twins[0]] = merged[twins[0]]._replace(statistic=statistic)
        if not len(twins):
            first, last = np.flatnonzero(shortfall < PLAUSIBLE)[[0, -1]].tolist()
            shortfall = shortfall[first : last + 1].copy()
            added[k] = Weighed(change, statistic, start + first, shortfall, block)
    if level and added:
        finest = searched.searches[0]
        for k, (start, logs) in enumerate(_profiles(finest, in_rows, block)):
            if k in added:
                row = start + int(logs.argmax())
                added[k] = _moved_to(added[k], row, proposals.first, finest.view.n)
    return merged, added


def _profiles(
    search: Search, changes: Changes, block: int | None
) -> list[tuple[int, Floats]]:
    """Return each change's first possible row, and its log factors from there on.

    With a `block`, it moves no farther than that.
    """
    view, settings = search.view, search.view.settings
    windows, runs = windows_of(view, changes, 1), []
    for (row, end, shape, _), window in zip(changes, windows, strict=True):
        at_end = settings.fewest_at_end if shape == STEP else settings.fewest
        first = window.start + settings.fewest if window.start else at_end
        last = window.stop - (settings.fewest if window.stop < view.n else at_end)
        first, last = min(first, row), max(last - end + row, row)
        if block:
            first, last = max(first, row - block), min(last, row + block)
        rows = np.arange(first, last + 1)
        runs.append([rows, rows + end - row, np.full(len(rows), shape)])
    counts = [len(rows) for rows, _, _ in runs]
    offsets = np.cumsum([0, *counts])
    grid = Grid(offsets, np.hstack(runs), np.zeros(offsets[-1]))
    columns = sorted({j for change in changes for j in change.columns})
    scans = scan_columns(view, fits_of(view, changes), changes, windows, grid, columns)
    logs = np.zeros(offsets[-1])
    for j, each in zip(columns, scans, strict=True):
        moves = np.repeat([j in change.columns for change in changes], counts)
        counted = moves & (each.log_costs > UNSEEN)
        logs[counted] += search.shares[j] * each.log_factors[counted]
    parts = np.split(logs, offsets[1:-1])
    return [(int(run[0][0]), part) for run, part in zip(runs, parts, strict=True)]


def _in_rows(change: Change, proposals: Proposals) -> Change:
    """Place a change of block means. A step inside a block is a ramp of two."""
    block, shapes = proposals.block, proposals.view.settings.shapes
    if block == 1:
        return change
    columns = tuple(proposals.members[[*change.columns]].tolist())
    row = proposals.first + change.row * block
    end = proposals.first + change.end * block
    if change.shape != RAMP:
        return Change(row, end, change.shape, columns)
    if end - row == block and shapes[STEP]:
        return Change(row + block // 2, row + block // 2, STEP, columns)
    return Change(row - block // 2 + 1, end + block // 2, RAMP, columns)


def _sharpened(view: View, weighed: Weighed) -> Weighed:
    """Take a ramp of two rows for a step within one, and date it by its larger move."""
    row, end, shape, columns = weighed.change
    if shape != RAMP or end > row + 1 or not view.settings.shapes[STEP]:
        return weighed
    series = view.models[columns[0]].series
    values = series.observed.bridged(series.values)
    first, second = np.abs(np.diff(values[row - 1 : end + 1]))
    shift = int(second > first)
    change = Change(row + shift, row + shift, STEP, columns)
    padded = np.r_[np.inf, weighed.shortfall, np.inf]  # either row may be the first
    return weighed._replace(
        change=change, shortfall=np.minimum(padded[1:], padded[:-1])
    )


def _moved_to(weighed: Weighed, row: int, offset: int, n: int) -> Weighed:
    """Give a change of a coarse view its row, and its shortfall at each row."""
    change, statistic, start, shortfall, block, *_ = weighed
    shift = row - change.row
    centres = offset + (start + np.arange(len(shortfall))) * block + shift
    first, last = max(min(centres[0], row), 1), min(max(centres[-1], row), n - 1)
    rows: Integers = np.arange(first, last + 1)
    shortfall = np.where(rows == row, 0.0, np.interp(rows, centres, shortfall))
    change = Change(row, change.end + shift, change.shape, change.columns)
    return Weighed(change, statistic, int(first), shortfall, block)


def _in_parameters(prepared: Prepared, weighed: Weighed) -> Weighed:
    """Say which of the functional's parameters a change of the columns moves."""
    moved = np.zeros(prepared.n_parameters, bool)
    for j in weighed.change.columns:
        moved[prepared.parameters[j]] = True
    chances = np.full(len(moved), np.nan)
    if prepared.scores is None and weighed.chances is not None:
        chances[:] = 0.0
        chances[np.concatenate(prepared.parameters)] = weighed.chances
    return weighed._replace(moved=moved, chances=chances)
