"""Tell which of a table's columns move at each change that the search has found."""

import numpy as np

from .._core.aliases import Floats
from .._statistics.gls import STEP
from .changes import Change, Changes, Weighed
from .evidence import Fit, fit_terms
from .movers import Effects, beside_factors, likely
from .prepare import Prepared, View, fits_of
from .propose import Proposed
from .scan import UNSEEN, ColumnScan, Grid, scan
from .search import scan_columns, windows_of

Origin = tuple[int, Changes, int]  # the view that found a change, its set, its place


def name_columns(
    prepared: Prepared,
    proposed: Proposed,
    weighed: list[Weighed],
    origins: dict[Change, Origin],
) -> list[Weighed]:
    """Turn changes of the factors and remainders into those of the columns."""
    changes = tuple(each.change for each in weighed)
    observed = [column.series.observed for column in prepared.columns]
    rows = [*(change.row for change in changes), prepared.view.n]
    places = np.array([each.ranks[rows[:-1]] for each in observed]).T
    told = _chances(prepared, proposed, changes, origins)
    named = []
    for k, each in enumerate(weighed):
        # A move in a gap may belong to any of the changes there.
        same = places == places[k]
        chances = told.max(axis=0, where=same, initial=0.0)
        (row, end, shape, _), columns = each.change, likely(chances)
        # A step has the date of the first value that shows it.
        shown = min(observed[j].next_from(row) for j in columns)
        if shape == STEP and shown + prepared.view.settings.fewest <= rows[k + 1]:
            row = end = shown
        change = Change(row, end, shape, columns)
        named.append(each._replace(change=change, chances=chances / same.sum(axis=0)))
    return named


def _chances(
    prepared: Prepared,
    proposed: Proposed,
    changes: Changes,
    origins: dict[Change, Origin],
) -> Floats:
    """Return the probability that each column moves at each change."""
    views, loadings, owners = proposed
    width, n_factors = loadings.shape
    by_view: dict[tuple[int, Changes], list[Effects]] = {}
    alone: dict[int, list[Effects]] = {}
    chances = np.zeros((len(changes), width))
    for k, change in enumerate(changes):
        level, in_view, place = origins[change]
        if (level, in_view) not in by_view:
            by_view[level, in_view] = _effects(
                views[level].view, views[level].shares, in_view
            )
        effects = by_view[level, in_view][place]
        effects = effects.among(views[level].members, n_factors + len(owners))
        common = Effects(*(x[..., :n_factors] for x in effects))
        left = Effects(*(x[..., n_factors:] for x in effects)).among(owners, width)
        # A column that was not searched there is judged by itself.
        unseen = left.costs <= UNSEEN
        for j in np.flatnonzero(unseen).tolist():
            if j not in alone:
                alone[j] = _effects_alone(prepared.view, j, changes)
            left.put([j], alone[j][k])
        chances[k] = beside_factors(left, common, loadings * ~unseen[:, None])
    return chances


def _effects(view: View, shares: Floats, changes: Changes) -> list[Effects]:
    """Return the size of each change in every series, whether it moved or not."""
    fits, everything = fits_of(view, changes), tuple(range(len(view.models)))
    # Sizes that are to be added to the factors' are taken between the same rows.
    bounds = tuple(
        x._replace(columns=everything) if x.columns[0] < view.n_factors else x
        for x in changes
    )
    windows = windows_of(view, changes, 1)
    scans = [*scan_columns(view, fits, bounds, windows, _grid_of(changes))]
    units = np.array([model.unit for model in view.models])
    return _by_change(scans, units, shares)


def _effects_alone(view: View, j: int, changes: Changes) -> list[Effects]:
    """Return that in one column, beside all the other changes."""
    model = view.models[j]
    in_it = tuple(change._replace(columns=(0,)) for change in changes)
    fit: Fit = fit_terms(model, model.series.observed.terms(in_it))
    _, _, starts, stops = np.array(windows_of(view, changes, 1)).T
    scanned = scan(model, fit, starts, stops, _grid_of(changes))
    return _by_change([scanned], np.array([model.unit]), np.ones(1))


def _grid_of(changes: Changes) -> Grid:
    places = np.array([change[:3] for change in changes]).T.copy()
    return Grid(np.arange(len(changes) + 1), places, np.zeros(len(changes)))


def _by_change(scans: list[ColumnScan], units: Floats, shares: Floats) -> list[Effects]:
    costs = np.transpose([each.log_costs for each in scans])
    sizes = np.transpose([each.sizes for each in scans]) * units
    errors = np.transpose([each.errors for each in scans]) * units
    errors = np.where(costs[:, None] > UNSEEN, errors, 1.0) / np.sqrt(shares)
    degrees = np.array([each.degrees for each in scans])
    return [
        Effects(*parts, degrees) for parts in zip(sizes, errors, costs, strict=True)
    ]
