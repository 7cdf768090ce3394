"""The summary of `ChangeDetector`: the answer first, and then what it rests on."""

import numpy as np

from .._input.labels import describe_row, format_label, labels_at
from .._results import DetectorDiagnosis, DetectorResult
from .advice import STRICTER, Review, Step, describe_step
from .background import describe_background, describe_confounded
from .caveats import (
    ALLOWS_FOR,
    KNOWN,
    describe_basis,
    describe_noise,
    describe_set_aside,
)
from .changes import (
    describe_candidate,
    describe_changes,
    describe_columns,
    describe_episodes,
    describe_left_out,
    describe_levels,
)
from .controls import describe_controls
from .offline import describe_verdict, review_background
from .rows import describe_shift, of_columns, review_rows
from .text import Entry, format_number, format_values, layout
from .verdict import apart_from

_MOST_PHASES = 6  # that are spelled out


def summarize_detector(result: DetectorResult, diagnosis: DetectorDiagnosis) -> str:
    """Describe the result of `ChangeDetector`: the test, then what is not tested."""
    seen, call = diagnosis.seen, diagnosis.call
    hypothesis = (
        f"the {result.name} is the same throughout{apart_from(result)}. The p-values "
        f"come from {result.calibration}, and allow for "
        f"{ALLOWS_FOR[result.assumption]}."
    )
    if result.indicators and not result.pooling:
        hypothesis += " Categories may stick, but a drift of their shares is a change."
    signs, steps = review_rows(result, seen, call)
    if result.table.known:  # those calls would test the other columns too
        steps = []
    background, further = review_background(result, diagnosis, call)
    notes, last = (
        ([], []) if steps or further else _other_explanations(result, diagnosis)
    )
    said = seen.shift and seen.shift.what == "spread"
    return layout(
        f"Changes in the {result.name}, {len(result.path)} rows",
        [
            describe_verdict(result),
            *describe_changes(result),
            *describe_left_out(result),
            *describe_levels(result),
            *describe_candidate(result),
            *_detectable(result),
            *describe_confounded(result, diagnosis),
            *notes,
            ("Described, not tested", ""),
            *describe_episodes(result),
            *describe_phases(result),
            *describe_controls(result),
            *describe_background(result),
            *signs,
            *background,
            *describe_spikes(result, sum(seen.far_ends)),
            *([] if said else describe_spread(result)),
            _noise(result),
            ("", ""),
            *describe_set_aside(result.table),
            *describe_basis(result),
            *describe_columns(result),
            *describe_step(steps + further + last, call),
            ("Null", hypothesis),
        ],
    )


def _noise(result: DetectorResult) -> Entry:
    summaries = [summary._replace(n_spikes=0) for summary in result.noise]
    if len(result.spread_changes.rows):
        summaries = [summary._replace(spread_ratio=1.0) for summary in summaries]
    names = [result.parameter_names[j] for j in result.kept]
    return "Noise", describe_noise(summaries, names)


def _detectable(result: DetectorResult) -> list[Entry]:
    sizes = result.detectable
    if sizes is None:
        return []
    names = result.parameter_names
    known = np.flatnonzero(np.isfinite(sizes) & (sizes > 0))
    texts = [
        format_number(sizes[j], 2) + (f" in the {names[j]}" if len(names) > 1 else "")
        for j in known
    ]
    change = "change of slope" if result.is_slope else "step"
    per = f" per {result.unit}" if result.is_slope else ""
    text = f"a {change} of {' or of '.join(texts)}{per} at the middle row would "
    text += "most likely have been seen."
    return [("Detectable", text)] if texts else []


def _other_explanations(result: DetectorResult, diagnosis: DetectorDiagnosis) -> Review:
    """Name an assumption that the rows allow, and under which the verdict flips."""
    if result.rival == "steps":
        why = "a step fits about as well as the trend. If you know that there is none"
        return [], [Step(f"{why}, say so", diagnosis.call.but(trend="False"))]
    if result.rival == "trend":
        why = "a steady trend fits about as well as a step. If you expect one"
        return [], [Step(f"{why}, say so", diagnosis.call.but(trend="True"))]
    for name, (pvalue, allowed) in diagnosis.verdicts.items():
        if allowed and pvalue <= result.alpha:
            text = f'with noise="{name}" the candidate would be significant'
            if pvalue > result.alpha / STRICTER:
                text += ". On a second look at the same rows, that is weak evidence."
                return [("Note", text)], []
            text += f". Use that only if you know that the noise is {KNOWN[name]}"
            return [], [Step(text, diagnosis.call.but(noise=repr(name)))]
    if not diagnosis.verdicts:
        return [], []
    text = "no narrower assumption that the rows allow would accept the candidate."
    return [("Note", text)], []


def describe_phases(result: DetectorResult) -> list[Entry]:
    """List them; of many, those beside a boundary that no test has found."""
    if not result.shows_phases:
        return []
    phases, table, names = result.phases, result.table, result.parameter_names
    starts = np.append(table.positions(phases.starts), len(table.given))
    count = len(phases.starts)
    untested = ~np.isin(starts, [starts[0], starts[-1], *result.boundaries])
    shown = np.flatnonzero(untested[:-1] | untested[1:] | (count <= _MOST_PHASES))
    shown = shown[:_MOST_PHASES]
    j = result.swings.argmax()
    values = np.reshape(format_values(phases.ends[:, :, j].ravel(), 3), (2, -1))
    lines = [
        _count_phases(result) + (f". The {names[j]}" if len(names) > 1 else "") + ":"
    ]
    for k in shown:
        rows = [starts[k], starts[k + 1] - 1]
        first, last = map(format_label, labels_at(table.labels, rows))
        course = f"about {values[0, k]}"
        slope = phases.slopes[k, j]
        if np.isnan(slope):
            course = "no values"
        elif slope:
            way = "rising" if slope > 0 else "falling"
            course = f"{way} from {values[0, k]} to {values[1, k]}"
        span = (
            f"rows {first} to {last}" if last == str(rows[1]) else f"{first} to {last}"
        )
        lines.append(f"{span}: {course}")
    if count > len(shown):
        lines.append(f"and {count - len(shown)} more, in phases_")
    return [("Phases", "\n".join(lines))]


def _count_phases(result: DetectorResult) -> str:
    count = len(result.phases.starts)
    if count == 1:
        return "one; the drift has no clear turn"
    text = f"{count}, which a drift this persistent could have made by chance"
    if len(result.boundaries):
        text = f"{count}, as it also wanders between the changes"
    reported = len(result.tested) < len(result.kinds)
    return text + ('; report="visible" returns them as changes' if not reported else "")


def describe_spikes(result: DetectorResult, n_named: int) -> list[Entry]:
    """Count them and name the farthest, unless all are named as the rows at an end."""
    (rows, columns, expected), table = result.spikes, result.table
    if len(np.unique(rows)) <= n_named:
        return []
    values, rows = table.values[rows, columns], table.positions(rows)
    ranges = np.fmax.reduce(result.adjusted) - np.fmin.reduce(result.adjusted) + 1e-300
    k = (np.abs(values - expected) / ranges[columns]).argmax()
    value, usual = format_values(np.array([values[k], expected[k]]), 3)
    lead = f"{len(rows)}, in spikes_; the farthest is" if rows[1:].size else "one,"
    where = f"{describe_row(table.labels, rows[k])}{of_columns(table, columns[k])}"
    return [("Spikes", f"{lead} {value} at {where}, where {usual} was expected.")]


def describe_spread(result: DetectorResult) -> list[Entry]:
    """Name its largest shift, and count the others."""
    shift = result.spread_shift
    if not ((shift) and (result.is_level or result.is_slope)):
        return []
    shift = shift._replace(row=int(result.table.positions(shift.row)))
    others = len(result.spread_changes.rows) - 1
    more = f"; {others} more, in spread_changes_" if others else ""
    return [("Spread", f"{describe_shift(result.table, shift)}{more}.")]
