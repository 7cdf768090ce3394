"""Say what a second look saw, that the estimator is blind to or misled by."""

import numpy as np

from .._input.labels import describe_row
from .._results import Findings, OfflineResult
from .text import format_pvalue, format_values, listed

_LISTED = 4  # changes
STRICTER = 5  # the factor on alpha for a second opinion on the same question


def describe_patterns(seen: Findings) -> str:
    """Name the season and the trend; empty if there is neither."""
    parts = [f"a season of {seen.period} rows"] * bool(seen.period)
    if seen.rises:
        rise = max(seen.rises, key=abs)
        parts.append(
            f"a trend, {'up' if rise > 0 else 'down'} by {abs(rise):.3g} in all"
        )
    return " and ".join(parts)


def describe_outliers(result: OfflineResult, seen: Findings) -> str:
    """Name the farthest outlier; empty if there is none."""
    if not len(seen.outliers):
        return ""
    row, count = seen.outliers[0], len(seen.outliers)
    value = result.table.values[result.table.ranks(row), seen.outlier_column]
    where = f"{value:.6g} at {describe_row(result.table.labels, row)}"
    if count == 1:
        return f"an outlier, {where}, can hide or misplace a change."
    return f"{count} outliers, the farthest {where}, can hide or misplace a change."


def describe_missed(result: OfflineResult, seen: Findings, window: int = 0) -> str:
    """Say which changes the estimator missed and why; empty if it missed none.

    `window` is given by one that finds several changes, but none so near an end.
    """
    changes, n = seen.changes, len(result.path)
    clear = np.sum(seen.pvalues <= result.alpha / STRICTER)
    ends = changes[np.minimum(changes, n - changes) < (window or n // 7)]
    subject = f"the {result.name}"
    if len(ends) and (window or (len(changes) == 1 and not result.reject)):
        end = "first" if 2 * ends[-1] < n else "last"
        place = f"in the {end} window of {window} rows" if window else "near an end"
        return (
            f"{subject} changed at {describe_row(result.table.labels, ends[-1])}, "
            f"{_source(seen)}. That lies {place}, where this test is blind."
        )
    rows = [describe_row(result.table.labels, row) for row in changes[:_LISTED]]
    rows += [f"{len(changes) - _LISTED} more"] * (len(changes) > _LISTED)
    found = f"at {listed(rows)}"
    if 0 < len(result.changepoints) < clear:
        return f"there are more changes: {found}, {_source(seen)}."
    if len(result.changepoints) and not len(seen.outliers):
        return ""
    if len(changes) > 1:
        how = "changed and came back" if _came_back(seen) else "changed several times"
        blind = "" if window else " A test for one change is blind to that."
        return f"{subject} {how}: {found}, {_source(seen)}.{blind}"
    if clear or (len(changes) and len(seen.outliers)):
        return f"{subject} changed {found}, {_source(seen)}."
    return ""


def _came_back(seen: Findings) -> bool:
    moves = np.abs(seen.levels - seen.levels[0])
    return bool(np.all(moves[-1] <= moves.max(axis=0) / 3))


def _source(seen: Findings) -> str:
    details = format_pvalue(seen.pvalues.min())
    if seen.levels.shape[1] == 1 and len(seen.changes) <= _LISTED:
        details = f"{', then '.join(format_values(seen.levels[:, 0]))}; {details}"
    return f"as ChangeDetector finds ({details})"
