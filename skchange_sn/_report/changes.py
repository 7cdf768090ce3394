"""Say of each change, or of the best candidate, when it was and how large."""

import numpy as np

from .._core.aliases import Floats, Integers
from .._input.labels import describe_row, format_label, labels_at
from .._results import DetectorResult
from .columns import describe_extent, describe_unseen
from .text import (
    Entry,
    describe_moves,
    format_estimate,
    format_number,
    format_percent,
    format_pvalue,
    format_values,
)
from .verdict import least_size

_MOST, _LARGEST = 6, 3  # all are spelled out up to the one count, and else the other
_SHOWS = 0.05  # of a ramp: so much of a slope along it shows in its "before"


def describe_changes(result: DetectorResult) -> list[Entry]:
    """List them in order of time or, of many, the largest few in order of size."""
    count = len(shown := result.tested)
    if many := count > _MOST:
        shown = result.ranked[:_LARGEST]
    entries = [
        (
            "Change" if result.pvalues[i] <= result.alpha else "Candidate",
            _change(result, i),
        )
        for i in shown.tolist()
    ]
    text = f"those are the largest; {count - _LARGEST} smaller ones are in changes_."
    return entries + [("More", text)] * many


def describe_left_out(result: DetectorResult) -> list[Entry]:
    """Count the changes that the filters have removed."""
    counts = {
        f"smaller than {least_size(result)}": result.n_small,
        "in the other direction": len(result.boundaries) - len(result.tested),
    }
    texts = [f"{count} {why}" for why, count in counts.items() if count]
    return [("Left out", f"{', and '.join(texts)}.")] if texts else []


def describe_levels(result: DetectorResult) -> list[Entry]:
    """Say if they are not the plain estimates of the segments."""
    if not result.local:
        text = (
            "means of the rows with their spikes clipped, which would distort a change."
        )
        return [("Levels", text)] * result.calmed
    text = "those next to each change, since the series wanders between them."
    if result.levels.shape[1] == 1 and len(result.boundaries) <= _LARGEST:
        whole = ", then ".join(format_values(result.levels[:, 0]))
        text += f" Over the whole segments, the {result.name} is {whole}."
    return [("Levels", text)]


def describe_candidate(result: DetectorResult) -> list[Entry]:
    """Name the best one, if none passed."""
    if not result.candidate or result.any_passed or not len(result.kept):
        return []
    where = describe_row(result.table.labels, result.location)
    moves = _moves(result, *result.candidate)
    return [("Candidate", f"the best is from {where} on: {moves}.")]


def has_percent(result: DetectorResult, i: int, j: int) -> bool:
    """Tell whether a percentage means anything: it does not for values around zero."""
    before, after = result.sides[:, i, j]
    kind, column = result.marks[j]
    if not (kind and before and np.sign(before) * after >= 0):
        return False
    positive = not result.is_slope and np.nanmin(result.table.given[:, column]) >= 0
    clear = min(abs(before), abs(after)) > 3 * result.margins[i, j]
    return bool(positive or kind == "variance" or clear)


def _change(result: DetectorResult, i: int) -> str:
    labels, kind = result.table.labels, result.kinds[i]
    moved, is_ramp = np.flatnonzero(result.moved[i]), kind == "ramp"
    when = f"from {describe_row(labels, result.changepoints[i])} "
    when += f"to {describe_row(labels, result.ends[i])}" if is_ramp else "on"
    moves = _moves(result, kind, result.sides[:, i], result.slopes[:, i], moved)
    # Of the parameter that is named first:
    j = result.by_size(kind, result.sides[:, i], result.slopes[:, i], moved)[:1]
    rise = (
        result.slopes[0, i, j] * (result.ends[i] - result.changepoints[i]) * result.step
    )
    if not result.is_slope and np.any(
        np.abs(rise) > _SHOWS * np.abs(result.jumps[i, j])
    ):
        moves = moves.replace(" before,", " by the earlier slope alone,", 1)
    if result.is_slope and (jump := max(result.jumps[i, moved], key=abs, default=0)):
        moves += f", with a jump of {format_number(jump)}"
    details = _size(result, i, moved[0]) if len(moved) == 1 else []
    first, last = map(format_label, labels_at(labels, result.intervals[i]))
    if first != last:
        level = "95 % " * (not any("95 %" in text for text in details))
        details.append(
            f"{level}{'start' if is_ramp else 'date'} interval {first} to {last}"
        )
    elif not is_ramp:  # whose interval holds its length fixed
        details.append("date exact")
    details += describe_unseen(result, i, moved)
    text, more = (
        f"{when}: {moves}; {format_pvalue(result.pvalues[i])}.",
        "; ".join(details),
    )
    return f"{text}\n{more[0].upper()}{more[1:]}." if more else text


def _size(result: DetectorResult, i: int, j: int) -> list[str]:
    before, after = result.sides[:, i, j]
    if not (size := abs(after - before)):
        return []
    margin, way = result.margins[i, j], "up" if after > before else "down"
    text = f"{way} by {format_estimate(size, size - margin, size + margin)}"
    return [
        f"{text}, or {format_percent(size, before)}"
        if has_percent(result, i, j)
        else text
    ]


def _moves(
    result: DetectorResult, kind: str, sides: Floats, slopes: Floats, which: Integers
) -> str:
    """Say how the parameter moved, and how its slope did if that turned."""
    names, per = result.parameter_names, f", per {result.unit}"
    extent = describe_extent(result, sides, which)
    which = result.by_size(kind, sides, slopes, which)
    if result.is_slope:
        return extent + describe_moves(names, sides, which) + per
    turn = describe_moves(names, slopes, which) + per
    if kind == "bend":
        return f"the slope turns, {extent}{turn}"
    text = extent + describe_moves(names, sides, which)
    # Under a link, a step alone alters the slope too.
    lone = len(which) == 1 and result.links[result.marks[which[0]][1]] == "identity"
    turned = lone and not np.allclose(slopes[0, which], slopes[1, which], 1e-6, 0)
    return f"{text} (the slope turns, {turn})" if turned else text
