"""A run as plain data, for the words and the pictures."""

from itertools import pairwise
from typing import Any

import numpy as np

from ..._core.aliases import Floats
from ..._input.labels import column_names
from ..._report.frames import Columns, flat_frame
from ..._results import HistoryChange, RecentRows, SeasonFound
from ..._statistics.multiscale.standard_errors import Sizes
from ...functionals import BaseFunctional, Mean
from ...functionals._base import parameter_names, parameters_by_column
from .changes import level
from .run import Run

_GAP = 3  # omitted rows that a line may still bridge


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
    unreported = np.array(run.unreported(), np.intp) - start
    alarms, changes = (
        np.searchsorted(positions, log[name][log[name] >= positions[0]])
        for name in ("alarm", "position")
    )
    past = run.history_log["position"]
    history = np.searchsorted(positions, past[past > positions[0]])
    X = stream.between(start, stream.end).copy()
    gathering = run.intake and run.intake.gathering
    columns = column_names(names, X.shape[1], "value")
    gap = max(_GAP, len(rows) // 200) * (gathering.most if gathering else 1)
    labels = stream.labels(rows)
    return RecentRows(
        times=positions if _are_mixed(labels) else labels,
        series=dict(zip(columns, X.T, strict=True)),
        detector=marks[0],
        threshold=marks[1],
        alarms=alarms,
        changepoints=changes,
        unreported=unreported,
        history=np.setdiff1d(history, changes),
        gaps=1 + np.flatnonzero(np.diff(positions) > gap),
        levels=_levels(run, X, sorted({*changes, *unreported, *history})),
        latest=path.start - start,
    )


def seasons_of(run: Run) -> list[SeasonFound]:
    """List those that are taken out of the rows."""
    season = run.intake and run.intake.season
    if not season:
        return []
    return [
        SeasonFound(j, period, season.learned.calendar.name_of(period), swing, acts)
        for j, period, swing, acts in season.learned.swings()
    ]


def past_changes(
    run: Run, names: list[Any] | None, indicators: list[int]
) -> list[HistoryChange]:
    """List those that were found in training rows."""
    X, log, changes = run.training.values, run.history_log, []
    columns = column_names(names, X.shape[1])
    for i, name in enumerate(log["parameter"]):
        functional = _functional_named(run, name)
        sides = np.array([log["before"][i], log["after"][i]])
        order = np.arange(sides.shape[1])
        if type(functional) is Mean:
            moves = np.abs(sides[1] - sides[0]) / Sizes.of(run.history.levelled).units
            order = np.argsort(-moves, kind="stable")
        changes.append(
            HistoryChange(
                position=int(log["position"][i]),
                time=log["time"][i],
                kind=log["kind"][i],
                name=name,
                parameter_names=parameter_names(functional, X, columns, indicators),
                sides=sides,
                order=order,
            )
        )
    return changes


def changes_frame(
    table: Columns, run: Run, names: list[Any] | None, indicators: list[int]
) -> Any:
    """Return the alarms' or the history's changes, with a row for each parameter."""
    X = run.training.values
    columns = column_names(names, X.shape[1])
    changed = table.get("parameter", [run.functional.name] * len(table["position"]))
    rows = [
        parameters_by_column(_functional_named(run, name), X, columns, indicators)
        for name in changed
    ]
    return flat_frame(table, rows)


def _functional_named(run: Run, name: str) -> BaseFunctional:
    """Return what changed in a history: the watched parameter, or the mean."""
    return run.functional if name == run.functional.name else Mean()


def latest_level(run: Run) -> tuple[Floats, int]:
    """Return the parameter on the latest rows without a change, and their number."""
    stream = run.stream
    start = max(stream.end - run.scheme.m, run.recent, *run.unreported())
    positions = stream.positions(np.arange(start, stream.end))
    changes = np.r_[run.changes()["position"], run.history_log["position"]]
    start += int(np.sum(positions < changes.max(initial=0)))
    rows = stream.between(start, stream.end)
    return level(run.functional, rows, run.p, run.ignores_spikes), len(rows)


def _are_mixed(labels: Any) -> bool:
    """Tell whether only some rows came with labels, so that no axis can show them."""
    numbered = (isinstance(label, int | np.integer) for label in labels)
    return labels.dtype == object and len(set(numbered)) > 1


def _levels(run: Run, X: Floats, changes: list[int]) -> Floats | None:
    """Return the parameter between the changes, if it can be drawn on the rows."""
    marks = run.functional._marks(run.training.values)
    if not (changes and any(kind for kind, _ in marks)):
        return None
    edges, calm = sorted({0, *changes, len(X)}), run.ignores_spikes
    levels = [level(run.functional, X[a:b], run.p, calm) for a, b in pairwise(edges)]
    return np.repeat(levels, np.diff(edges), axis=0)
