"""What a second look saw, and the one next step, as code that can be pasted."""

import re
from typing import NamedTuple

import numpy as np

from .. import critical_values, functionals
from .._input.labels import describe_row
from .._results import Call, Findings, OfflineResult
from .text import CODE, Entry, format_pvalue, format_values, listed

IMPORT_REMOVER = "from skchange_sn.preprocessing import RemoveSeason"
_LISTED = 4  # changes
STRICTER = 5  # the factor on alpha for a second opinion on the same question


class Step(NamedTuple):
    """What to do, and the call that does it."""

    why: str
    call: Call
    methods: str = ".fit(X)"
    before: tuple[str, ...] = ()  # statements that prepare the rows


Review = tuple[list[Entry], list[Step]]  # what else was seen, and the steps in order


def describe_step(steps: list[Step], own: Call) -> list[Entry]:
    """Spell out the first step, with the imports that the user may not have yet."""
    if not steps:
        return []
    why, call, methods, before = steps[0]
    arguments = ", ".join(f"{name}={code}" for name, code in call.arguments.items())
    lines = [f"from skchange_sn import {call.name}"] if call.name != own.name else []
    for module in functionals, critical_values:
        used = sorted({*re.findall(r"(\w+)\(", arguments)} & {*module.__all__})
        if used:
            lines.append(f"from {module.__name__} import {', '.join(used)}")
    if own.indexing and before:
        lines.append(own.indexing)
    lines += [*before, f"{call.name}({arguments}){methods}"]
    code = "".join(f"\n{CODE}{line}" for line in lines)
    return [("Next step", f"{why}. With your series as X:{code}")]


def detector_like(call: Call) -> Call:
    """Return the ChangeDetector that asks about the same parameter."""
    return call.only("ChangeDetector", "functional", "alpha")


def beside_background(seen: Findings, call: Call) -> Step:
    """Ask the same of an estimator that allows for the season and the trend."""
    parts = {"the season": seen.period, "the trend": seen.rises}
    what = listed([name for name, is_seen in parts.items() if is_seen])
    periods = sorted([*seen.fitted, seen.period]) if seen.fitted else seen.period
    season = None if seen.dated else str(periods)
    if call.name == "ChangeDetector":
        call = call.but(season=season) if seen.period else call
        return Step(
            f"fit {what} with the changes",
            call.but(trend="True") if seen.rises else call,
        )
    methods = f".fit({remover_for(seen)}.fit_transform(X))"
    return Step(f"take out {what}", call, methods, (IMPORT_REMOVER,))


def remover_for(seen: Findings) -> str:
    """Write the transformer that takes the season and the trend out."""
    arguments = [f"season={seen.period}"] if seen.period and not seen.dated else []
    if seen.rises:
        arguments.append("trend=True")
    return f"RemoveSeason({', '.join(arguments)})"


def name_background(seen: Findings) -> str:
    """Name the season and the trend; empty if there is neither."""
    parts = [f"a season of {seen.period} rows"] if seen.period else []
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
    if len(changes) > _LISTED:
        rows.append(f"{len(changes) - _LISTED} more")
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
