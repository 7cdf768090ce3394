"""Say of each change, or the best candidate, when it was, how large, and where."""

import numpy as np

from .._core.aliases import Floats, Integers
from .._detect.priors import MOST_MOVED
from .._input.labels import describe_row, format_label, labels_at
from .._results import DetectorResult
from .rows import of_columns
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

_MOST = 6  # changes and episodes that are spelled out
_FEW = 3  # changes, up to which the whole segments' estimates are given
_SHOWS = 0.05  # of a ramp: so much of a slope along it shows in its "before"
_MOST_NAMED = 12  # of those that are left out for one reason


def describe_changes(result: DetectorResult) -> list[Entry]:
    """List them by date, and each episode as one; of many, only the largest."""
    ranks = np.zeros(len(result.kinds), np.intp)
    ranks[result.ranked] = np.arange(len(result.ranked))
    items = [(ranks[i], i, -1) for i in result.lasting.tolist()]  # -1: no episode
    items += [(ranks[x].min(), x[0], k) for k, x in result.events.items()]
    items.sort(key=lambda item: item[0])
    entries = []
    for _, i, k in sorted(items[:_MOST], key=lambda item: item[1]):
        label = "Change" if result.pvalues[i] <= result.alpha else "Candidate"
        if k < 0:
            entries.append((label, _change(result, i)))
        else:
            entries.append(("Episode", _episode(result, k)))
    if len(items) > _MOST:
        more = len(items) - _MOST
        smaller = "1 smaller one is" if more == 1 else f"{more} smaller ones are"
        entries.append(("More", f"those are the largest; {smaller} in changes_."))
    return entries


def describe_episodes(result: DetectorResult) -> list[Entry]:
    """Sum up those that are no changes, and name the largest."""
    episodes = result.episodes
    others = np.setdiff1d(range(len(episodes.rows)), list(result.events))
    if not len(others):
        return []
    lengths = (episodes.stops - episodes.rows)[others]
    depths = result.in_scales(episodes.levels - episodes.baselines) * episodes.moved
    largest = _span(result, others[np.argmax(depths[others].max(axis=1) * lengths)])
    if len(others) == 1:
        return [("Episode", f"{largest}. It is counted as no change.")]
    how = "recur" if episodes.recurring[others].all() else "are no changes"
    text = (
        f"{len(others)} that {how}, of about {round(float(np.median(lengths)))} rows "
        f"each, in episodes_. The largest is {largest}."
    )
    return [("Episodes", text)]


def describe_left_out(result: DetectorResult) -> list[Entry]:
    """Count the changes that the story and the filters have removed."""
    counts = {
        "minor": result.n_minor,
        "that the rows do not confirm": result.n_unconfirmed,
        f"smaller than {least_size(result)}": result.n_small,
        "in the other direction": result.n_other_direction,
    }
    texts = [f"{count} {why}" for why, count in counts.items() if count]
    if not texts:
        return []
    if result.n_minor or result.n_unconfirmed:
        return [("Left out", f'{listed(texts)}; see report="all".')]
    return [("Left out", f"{', and '.join(texts)}.")]


def describe_levels(result: DetectorResult) -> list[Entry]:
    """Say if they are not the plain estimates of the segments."""
    if not result.local:
        what = "their spikes clipped"
        if result.episodes.recurring.any():
            what += " and without the recurring episodes"
        text = f"means of the rows with {what}, which would distort them."
        return [("Levels", text)] if result.calmed or result.phases.calmed else []
    text = "those next to each change, since the series wanders between them."
    if result.levels.shape[1] == 1 and len(result.boundaries) <= _FEW:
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


def _span(result: DetectorResult, k: int) -> str:
    """Say when an episode was, and at what level."""
    labels, episodes = result.table.labels, result.episodes
    first, last = (describe_row(labels, row) for row in result.episode_spans[k])
    sides = np.array([episodes.baselines[k], episodes.levels[k]])
    moved = result.by_size("step", sides, sides, np.flatnonzero(episodes.moved[k]))
    texts = []
    for j in moved[:MOST_PARAMETERS]:
        baseline, level = format_values(sides[:, j])
        name = f"{result.parameter_names[j]} " if len(episodes.moved[k]) > 1 else ""
        texts.append(f"{name}at {level}, against {baseline} around it")
    if len(moved) > MOST_PARAMETERS:
        texts.append(f"and {len(moved) - MOST_PARAMETERS} more")
    return f"from {first} to {last}: {'; '.join(texts)}"


def _episode(result: DetectorResult, k: int) -> str:
    episodes, inside = result.episodes, result.events[k]
    details = f"It lasted {episodes.stops[k] - episodes.rows[k]} rows"
    (moved,) = episodes.moved[k].nonzero()
    if len(moved) == 1:
        j = moved[0]
        depth = episodes.levels[k, j] - episodes.baselines[k, j]
        details += f", {'up' if depth > 0 else 'down'} by {format_number(abs(depth))}"
        before, after = result.sides[0, inside[0], j], result.sides[1, inside[-1], j]
        if not episodes.is_back[k]:
            before, after = format_values(np.array([before, after]))
            details += f". The {result.name} is {before} before it, and {after} after"
    pvalue = format_pvalue(result.pvalues[inside].min())
    return f"{_span(result, k)}; {pvalue}.\n{details}."


def _change(result: DetectorResult, i: int) -> str:
    labels, kind = result.table.labels, result.kinds[i]
    moved, is_ramp = np.flatnonzero(result.moved[i]), kind == "ramp"
    when = f"from {describe_row(labels, result.changepoints[i])} "
    when += f"to {describe_row(labels, result.ends[i])}" if is_ramp else "on"
    moves = _moves(result, kind, result.sides[:, i], result.slopes[:, i], moved)
    if kind == "season":
        moves = _new_season(result, i)
    # Of the parameter that is named first:
    j = result.by_size(kind, result.sides[:, i], result.slopes[:, i], moved)[:1]
    rise = (
        result.slopes[0, i, j] * (result.ends[i] - result.changepoints[i]) * result.step
    )
    if not result.is_slope and np.any(
        np.abs(rise) > _SHOWS * np.abs(result.jumps[i, j])
    ):
        moves = moves.replace(" before,", " by the earlier slope alone,", 1)
    jump = max(result.jumps[i, moved], key=abs, default=0)
    if result.is_slope and jump:
        moves += f", with a jump of {format_number(jump)}"
    details = _size(result, i, moved[0]) if len(moved) == 1 else []
    first, last = map(format_label, labels_at(labels, result.intervals[i]))
    if first != last:
        level = "95 % " if not any("95 %" in text for text in details) else ""
        details.append(
            f"{level}{'start' if is_ramp else 'date'} interval {first} to {last}"
        )
    elif not is_ramp:  # whose interval holds its length fixed
        details.append("date exact")
    details += describe_unseen(result, i, moved)
    text = f"{when}: {moves}; {format_pvalue(result.pvalues[i])}."
    more = "; ".join(details)
    return f"{text}\n{more[0].upper()}{more[1:]}." if more else text


def _new_season(result: DetectorResult, i: int) -> str:
    """Say how the season of the first column that has a new one differs."""
    rows, columns, periods, *swings, delays = result.season_changes
    k, *others = np.flatnonzero(rows == result.rows[i])
    found = next(x for x in result.seasons if x[:2] == (columns[k], periods[k]))
    name = f"{found.name} season" if found.name else "season"
    before, after = format_values(np.array(swings)[:, k], 2)
    text = (
        f"the {name}{of_columns(result.table, columns[k])} changes, and not the level. "
        f"Its swing is {before} before, {after} after"
    )
    if np.isnan(delays[k]):
        text += ", and it has another shape"
    elif abs(delays[k]) > _SHOWS * periods[k]:
        count = format_number(abs(delays[k]), 2)
        way = "later" if delays[k] > 0 else "earlier"
        text += f", and it comes {count} {'row' if count == '1' else 'rows'} {way}"
    return f"{text}; {len(others)} more in season_changes_" if others else text


def _size(result: DetectorResult, i: int, j: int) -> list[str]:
    before, after = result.sides[:, i, j]
    size = abs(after - before)
    if not size:
        return []
    way = "up" if after > before else "down"
    low, high = np.sort(np.sign(after - before) * result.size_intervals[:, i, j])
    text = f"{way} by {format_estimate(size, low, high)}"
    if has_percent(result, i, j):
        text += f", or {format_percent(size, before)}"
    if result.marks[j][0] == "variance":
        before, after = format_values(np.sqrt(np.abs([before, after])), 3)
        return [text, f"the standard deviation goes from {before} to {after}"]
    return [text]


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
    if not result.fits_rows or count < 2 or result.indicators:
        return ""
    most = ", most of all" if len(moved) > MOST_PARAMETERS else ""
    if len(moved) >= count:
        return f"common to {'both' if count == 2 else f'all {count}'} columns{most}: "
    if len(moved) >= MOST_MOVED * count:
        return f"common to nearly all columns ({len(moved)} of {count}){most}: "
    return (
        f"in {len(moved)} of {count} columns{most}: " if count > MOST_PARAMETERS else ""
    )


def describe_unseen(result: DetectorResult, i: int, moved: Integers) -> list[str]:
    """Name those of a change's columns that have no value within its interval."""
    if not result.fits_rows:
        return []
    table = result.table
    first, last = table.ranks(result.intervals[i])
    around = table.values[max(first - 1, 0) : last + 1]
    moved = moved[np.isnan(around[:, moved]).all(axis=0)]
    if not len(moved):
        return []
    names = [result.parameter_names[j] for j in moved[:MOST_PARAMETERS]]
    if len(names) < len(moved):
        names.append(f"{len(moved) - len(names)} more")
    return [f"{listed(names)} may have moved at any time in a gap there"]


def describe_columns(result: DetectorResult) -> list[Entry]:
    """Count the gaps, and name the parameters that were left out."""
    missing, names = np.isnan(result.table.values), result.parameter_names
    gaps, entries = missing.sum(axis=0) * ~missing.all(axis=0), []
    gaps[result.indicators] = 0  # most are rows that stick
    total = gaps.sum()
    if total:
        values = "1 value is" if total == 1 else f"{total} values are"
        text = (
            f"{values} missing in {np.count_nonzero(gaps)} of {len(gaps)} columns. "
            "Each column is analysed on the rows that it has."
        )
        entries.append(("Gaps", text))
    for reason, own in result.left_out.items():
        texts = [names[j] for j in own[:_MOST_NAMED]]
        if len(texts) < len(own):
            texts.append(f"and {len(own) - _MOST_NAMED} more, in left_out_")
        if texts and len(result.kept):
            entries.append(
                ("Note", f"left out of the search as {reason}: {'; '.join(texts)}.")
            )
    return entries
