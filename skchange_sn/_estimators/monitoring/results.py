"""A run as plain data, for the words and the pictures."""

from itertools import pairwise
from typing import Any

import numpy as np

from ..._core.aliases import Floats
from ..._results import RecentRows
from .changes import level
from .run import Run


def recent_rows(run: Run, names: list[Any] | None) -> RecentRows:
    """Return the rows that are shown, with all that happened on them."""
    stream, path, log = run.stream, run.path(), run.changes()
    start = min(run.recent, path.start)
    rows = np.arange(start, stream.end)
    positions, marks = stream.positions(rows), np.full((2, len(rows)), np.nan)
    for trace in *run.traces, path:
        trace = trace.since(start)
        shown = slice(max(trace.start - start, 0), max(trace.end - start, 0))
        marks[:, shown] = trace.detector, trace.thresholds
    alarms, changes = (
        np.searchsorted(positions, log[name][log[name] >= positions[0]])
        for name in ("alarm", "position")
    )
    X = stream.between(start, stream.end).copy()
    names = names or (
        ["value"] if X.shape[1] == 1 else [f"x{j}" for j in range(X.shape[1])]
    )
    return RecentRows(
        times=stream.labels(rows),
        series=dict(zip(map(str, names), X.T, strict=True)),
        detector=marks[0],
        threshold=marks[1],
        alarms=alarms,
        changepoints=changes,
        levels=_levels(run, X, changes.tolist()),
        latest=path.start - start,
    )


def latest_level(run: Run) -> tuple[Floats, int]:
    """Return the parameter on the recent rows since the last change; count them."""
    stream = run.stream
    rows = np.arange(min(run.recent, run.path().start), stream.end)
    rows = rows[stream.positions(rows) >= run.changes()["position"].max(initial=0)]
    return level(run.functional, stream.between(rows[0], stream.end), run.p), len(rows)


def _levels(run: Run, X: Floats, changes: list[int]) -> Floats | None:
    """Return the parameter between the changes, if it can be drawn on the rows."""
    if not (changes and run.functional._traits.is_level):
        return None
    edges = [0, *changes, len(X)]
    levels = [level(run.functional, X[a:b], run.p) for a, b in pairwise(edges)]
    return np.repeat(levels, np.diff(edges), axis=0)
