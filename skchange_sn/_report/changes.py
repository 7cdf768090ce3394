"""Say of each change, or the best candidate, when it was, how large, and where."""

import numpy as np

from .._core.aliases import Floats, Integers
from .._detect.priors import MOST_MOVED
from .._input.labels import describe_row, format_label, labels_at
from .._results import DetectorResult
from .text import (
    MOST_PARAMETERS,
    Entry,
    describe_moves,
    format_estimate,
    format_number,
    format_percent,
    format_pvalue,
    format_values,
    listed,
)
from .verdict import least_size

_MOST, _LARGEST = 6, 3  # all are spelled out up to the one count, and else the other
_SHOWS = 0.05  # of a ramp: so much of a slope along it shows in its "before"
_MOST_NAMED = 12  # of those that are left out for one reason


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
    text = f"{when}: {moves}; {format_pvalue(result.pvalues[i])}."
    more = "; ".join(details)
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


def describe_extent(result: DetectorResult, sides: Floats, moved: Integers) -> str:
    """Begin a change's text with how many moved of the columns that could have."""
    count = np.count_nonzero((result.scales > 0) & ~np.isnan(sides[0]))
    if not result.fits_rows or count < 2:
        return ""
    most = ", most of all" * (len(moved) > MOST_PARAMETERS)
    if len(moved) >= count:
        return f"common to {'both' if count == 2 else f'all {count}'} columns{most}: "
    if len(moved) >= MOST_MOVED * count:
        return f"common to nearly all columns ({len(moved)} of {count}){most}: "
    return f"in {len(moved)} of {count} columns{most}: " * bool(count > MOST_PARAMETERS)


def describe_unseen(result: DetectorResult, i: int, moved: Integers) -> list[str]:
    """Name those of a change's columns that have no value within its interval."""
    table = result.table
    first, last = table.ranks(result.intervals[i])
    around = table.values[max(first - 1, 0) : last + 1]
    if not result.fits_rows or not len(
        moved := moved[np.isnan(around[:, moved]).all(axis=0)]
    ):
        return []
    names = [result.parameter_names[j] for j in moved[:MOST_PARAMETERS]]
    names += [f"{len(moved) - len(names)} more"] * (len(names) < len(moved))
    return [f"{listed(names)} may have moved at any time in a gap there"]


def describe_columns(result: DetectorResult) -> list[Entry]:
    """Count the gaps, and name the parameters that were left out."""
    missing, names = np.isnan(result.table.values), result.parameter_names
    gaps, entries = missing.sum(axis=0) * ~missing.all(axis=0), []
    if total := gaps.sum():
        values = "1 value is" if total == 1 else f"{total} values are"
        text = (
            f"{values} missing in {np.count_nonzero(gaps)} of {len(gaps)} columns. "
            "Each column is analysed on the rows that it has."
        )
        entries.append(("Gaps", text))
    for reason, own in result.left_out.items():
        texts = [names[j] for j in own[:_MOST_NAMED]]
        texts += [f"and {len(own) - _MOST_NAMED} more, in left_out_"] * (
            len(texts) < len(own)
        )
        if texts and len(result.kept):
            entries.append(
                ("Note", f"left out of the search as {reason}: {'; '.join(texts)}.")
            )
    return entries
