"""Say what `ChangeDetector` describes without a test: phases, spikes and spread."""

import numpy as np

from .._input.labels import describe_row, format_label, labels_at
from .._results import DetectorResult, Shift
from .rows import describe_shift, of_columns
from .text import Entry, format_values

_MOST_PHASES = 6  # that are spelled out


def describe_phases(result: DetectorResult) -> list[Entry]:
    """List those on either side of a boundary that no test has found."""
    phases, table = result.phases, result.table
    if not result.shows_phases:
        return []
    starts, n = table.positions(phases.starts), len(table.given)
    untested = ~np.isin(starts, result.boundaries)
    untested[0] = len(starts) == 1
    shown = np.flatnonzero(untested | np.append(untested[1:], False))
    lead = f"{len(starts)}, which a drift this persistent could have made by chance"
    if result.reject:
        lead = f"{len(starts)} in all, as it also wanders between the changes"
    if len(starts) == 1:
        lead = "one; the drift has no clear turn"
    elif len(result.tested) == len(result.kinds):
        lead += '; report="visible" returns them as changes'
    # Of several parameters, that which moves most beside its own size.
    moves = np.ptp(phases.ends, axis=(0, 1)) / (
        np.abs(phases.ends).max(axis=(0, 1)) + 1e-300
    )
    j, names = int(moves.argmax()), result.parameter_names
    lines = [lead + f". The {names[j]}" * (len(names) > 1) + ":"]
    values = np.reshape(format_values(phases.ends[:, :, j].ravel(), 3), (2, -1))
    for k in shown[:_MOST_PHASES]:
        rows = [starts[k], np.append(starts, n)[k + 1] - 1]
        first, last = map(format_label, labels_at(table.labels, rows))
        course = f"about {values[0, k]}"
        if slope := phases.slopes[k, j]:
            way = "rising" if slope > 0 else "falling"
            course = f"{way} from {values[0, k]} to {values[1, k]}"
        lines.append(f"{'rows ' * (table.labels is None)}{first} to {last}: {course}")
    lines += [f"and {len(shown) - _MOST_PHASES} more, in phases_"] * (
        len(shown) > _MOST_PHASES
    )
    return [("Phases", "\n".join(lines))]


def describe_spikes(result: DetectorResult, n_named: int) -> list[Entry]:
    """Count them and name the farthest, unless all are named as the rows at an end."""
    (rows, columns, expected), table = result.spikes, result.table
    if len(np.unique(rows)) <= n_named:
        return []
    rows = table.positions(rows)
    values = table.given[rows, columns]
    k = (np.abs(values - expected) / np.ptp(table.values, axis=0)[columns]).argmax()
    value, usual = format_values(np.array([values[k], expected[k]]), 3)
    lead = f"{len(rows)}, in spikes_; the farthest is" if rows[1:].size else "one,"
    where = f"{describe_row(table.labels, rows[k])}{of_columns(table, columns[k])}"
    return [("Spikes", f"{lead} {value} at {where}, where {usual} was expected.")]


def describe_spread(result: DetectorResult) -> list[Entry]:
    """Name its largest shift, and count the others."""
    rows, columns, before, after = result.spread_changes
    if not len(rows) or not (result.is_level or result.is_slope):
        return []
    k = np.abs(np.log(after / before)).argmax()
    row = int(result.table.positions(rows[k]))
    shift = Shift("spread", row, (columns[k],), before[k], after[k])
    more = f"; {len(rows) - 1} more, in spread_changes_" * (len(rows) > 1)
    return [("Spread", f"{describe_shift(result.table, shift)}{more}.")]
