"""Tell a smooth curve from a row of bends.

Lines follow a curve with several knots that all bend the same way. If a spline fits
such a run about as well, it is one gradual change.
"""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from ..._core.aliases import Floats
from ..evidence.steps import edges_of
from .lines import Lines, design_of, owners_of
from .search import Search, Shape
from .view import rows_of

# What a term of a spline, a knot and a jump gain by chance, with some to spare.
_TERM, _KNOT, _JUMP = 2.0, 8.0, 6.0
_CLEAR_JUMP = 36.0


def gradual_runs(search: Search, shape: Shape) -> list[range]:
    """Return the runs of knots that stand for one curve each."""
    if shape.count < 2:
        return []
    view, everything = search.view(shape.knots, shape.models), range(shape.count)
    leaders = view.gains().argmax(axis=1).tolist()
    if shape.count > 2 and (curves := _spline_fit(search, shape, everything)):
        # Jumps and small bends either way may only mend the lines' misfit.
        times, edges = (
            search.tracks[0].times,
            edges_of(rows_of(shape.knots), search.n - 1),
        )
        bends = [
            np.diff(np.diff(x[edges]) / (np.diff(times[edges]) + 1e-12)) for x in curves
        ]
        return _runs([(j, bends[j][k] > 0) for k, j in enumerate(leaders)])
    kinds: list[object] = []
    for k, (own, j) in enumerate(zip(owners_of(shape.knots), leaders, strict=True)):
        lines = view.lines[j]
        jumps = own[1:] and lines.loss(own[1:]) > _CLEAR_JUMP * view.variances[j]
        kinds.append(k if jumps else (j, lines.sizes[own[0]] > 0))
    return [run for run in _runs(kinds) if _spline_fit(search, shape, run)]


def _runs(kinds: Sequence[object]) -> list[range]:
    groups = ([*group] for _, group in groupby(range(len(kinds)), kinds.__getitem__))
    return [range(group[0], group[-1] + 1) for group in groups if group[1:]]


def _spline_fit(search: Search, shape: Shape, run: range) -> list[Floats]:
    """Put a spline in place of a run; return the columns' curves if it does as well."""
    times, knots = search.tracks[0].times, shape.knots
    edges = np.r_[0.0, times[rows_of(knots)], 1.0][run.start : run.stop + 2]
    others = design_of(times, knots[: run.start] + knots[run.stop :])

    def fit(columns: list[Floats], price: float) -> tuple[float, list[Lines]]:
        pairs = list(zip(search.tracks, shape.fits, strict=True))
        lines = [
            Lines(t.values, t.metric(f.posterior.model), columns) for t, f in pairs
        ]
        variances = [fit.posterior.variance for fit in shape.fits]
        squares = np.array([np.sum(part.shocks**2) for part in lines]) / variances
        return float(squares.sum()) + price * len(lines), lines

    jumps = sum(knots[k].jumps for k in run)
    sharp = fit(design_of(times, knots), _KNOT * len(run) + _JUMP * jumps)[0]
    counts = {round(share * len(run)) + 2 for share in (1, 1.4, 2, 3)}
    grids = [
        np.unique(edges),
        *(np.linspace(edges[0], edges[-1], count) for count in counts),
    ]
    room = (len(times) - len(others)) // 2
    fits = (
        fit(others + _splines(times, g), _TERM * len(g))
        for g in grids
        if len(g) <= room
    )
    smooth, lines = min(fits, key=lambda pair: pair[0], default=(np.inf, []))
    return [part.signal() for part in lines] if smooth < sharp else []


def _splines(times: Floats, nodes: Floats) -> list[Floats]:
    """Return curves whose second derivative is 1 at one node, and 0 at the others."""
    lapses, inside = (
        np.diff(times, prepend=0.0),
        (times >= nodes[0]) & (times <= nodes[-1]),
    )
    hats = (np.interp(times, nodes, peak) * inside for peak in np.eye(len(nodes)))
    return [np.cumsum(lapses * np.cumsum(lapses * hat)) for hat in hats]
