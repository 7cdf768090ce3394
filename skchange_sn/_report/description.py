"""Say what `ChangeDetector` describes without a test: phases, spikes and spread."""

import numpy as np

from .._input.labels import describe_row, format_label, labels_at
from .._results import DetectorResult
from .rows import describe_shift, of_columns
from .text import Entry, format_values

_MOST_PHASES = 6  # that are spelled out


def describe_phases(result: DetectorResult) -> list[Entry]:
    """List them; of many, those beside a boundary that no test has found."""
    if not result.shows_phases:
        return []
    phases, table, names = result.phases, result.table, result.parameter_names
    starts = np.append(table.positions(phases.starts), len(table.given))
    count, untested = (
        len(phases.starts),
        ~np.isin(starts, [starts[0], starts[-1], *result.boundaries]),
    )
    shown = np.flatnonzero(untested[:-1] | untested[1:] | (count <= _MOST_PHASES))
    shown = shown[:_MOST_PHASES]
    j = result.swings.argmax()
    values = np.reshape(format_values(phases.ends[:, :, j].ravel(), 3), (2, -1))
    lines = [_count_phases(result) + f". The {names[j]}" * (len(names) > 1) + ":"]
    for k in shown:
        rows = [starts[k], starts[k + 1] - 1]
        first, last = map(format_label, labels_at(table.labels, rows))
        course = f"about {values[0, k]}"
        if np.isnan(slope := phases.slopes[k, j]):
            course = "no values"
        elif slope:
            way = "rising" if slope > 0 else "falling"
            course = f"{way} from {values[0, k]} to {values[1, k]}"
        lines.append(f"{'rows ' * (last == str(rows[1]))}{first} to {last}: {course}")
    lines += [f"and {count - len(shown)} more, in phases_"] * (count > len(shown))
    return [("Phases", "\n".join(lines))]


def _count_phases(result: DetectorResult) -> str:
    if (count := len(result.phases.starts)) == 1:
        return "one; the drift has no clear turn"
    text = f"{count}, which a drift this persistent could have made by chance"
    if len(result.boundaries):
        text = f"{count}, as it also wanders between the changes"
    reported = len(result.tested) < len(result.kinds)
    return text + '; report="visible" returns them as changes' * (not reported)


def describe_spikes(result: DetectorResult, n_named: int) -> list[Entry]:
    """Count them and name the farthest, unless all are named as the rows at an end."""
    (rows, columns, expected), table = result.spikes, result.table
    if len(np.unique(rows)) <= n_named:
        return []
    values, rows = table.values[rows, columns], table.positions(rows)
    ranges = np.fmax.reduce(table.values) - np.fmin.reduce(table.values)
    k = (np.abs(values - expected) / ranges[columns]).argmax()
    value, usual = format_values(np.array([values[k], expected[k]]), 3)
    lead = f"{len(rows)}, in spikes_; the farthest is" if rows[1:].size else "one,"
    where = f"{describe_row(table.labels, rows[k])}{of_columns(table, columns[k])}"
    return [("Spikes", f"{lead} {value} at {where}, where {usual} was expected.")]


def describe_spread(result: DetectorResult) -> list[Entry]:
    """Name its largest shift, and count the others."""
    if not ((shift := result.spread_shift) and (result.is_level or result.is_slope)):
        return []
    shift = shift._replace(row=int(result.table.positions(shift.row)))
    others = len(result.spread_changes.rows) - 1
    more = f"; {others} more, in spread_changes_" * bool(others)
    return [("Spread", f"{describe_shift(result.table, shift)}{more}.")]
