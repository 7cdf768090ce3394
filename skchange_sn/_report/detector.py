"""The summary of `ChangeDetector`: the answer first, and then what it rests on."""

import numpy as np

from .._core.aliases import Floats, Integers
from .._input.labels import describe_row, format_label, labels_at
from .._results import DetectorDiagnosis, DetectorResult
from .advice import Step, describe_step
from .background import describe_background
from .caveats import describe_basis, describe_dropped
from .noise import ALLOWS_FOR, KNOWN, describe_noise
from .offline import Review, describe_verdict, review_patterns
from .sightings import STRICTER
from .text import Entry, describe_moves, format_pvalue, layout

_MOST_CHANGES = 12  # that are spelled out
_CALMED = "means of the rows with their spikes clipped, which would distort a change."


def summarize_detector(result: DetectorResult, diagnosis: DetectorDiagnosis) -> str:
    """Describe the result of `ChangeDetector`."""
    names = [result.parameter_names[j] for j in diagnosis.kept]
    hypothesis = (
        f"the {result.name} is the same throughout{_apart(result)}, against any "
        "number of changes. "
        f"The p-values come from {result.calibration}, and allow for "
        f"{ALLOWS_FOR[result.assumption]}."
    )
    entries, steps = review_patterns(result, diagnosis, diagnosis.call)
    if not steps:
        entries, steps = _other_explanations(result, diagnosis)
    return layout(
        f"Changes in the {result.name}, {len(result.path)} rows",
        [
            describe_verdict(result),
            *_changes(result),
            *_left_out(result),
            *[("Levels", _CALMED)] * result.calmed,
            *_candidate(result, diagnosis),
            *describe_background(result),
            *describe_basis(result),
            ("Noise", describe_noise(result.noise, names)),
            *describe_dropped(result, diagnosis),
            *entries,
            *describe_step(steps, diagnosis.call),
            ("Null", hypothesis),
        ],
    )


def _apart(result: DetectorResult) -> str:
    parts = ["the season"] * bool(result.seasons) + ["the trend"] * bool(
        result.trend.any()
    )
    return f" but for {' and '.join(parts)}" * bool(parts)


def _changes(result: DetectorResult) -> list[Entry]:
    entries, labels = [], result.table.labels
    # A bend counts by how far it has taken the level at the end of its segment.
    turns = (
        np.diff(result.slopes, axis=0)[0]
        * np.diff(result.changepoints, append=len(result.path))[:, None]
    )
    sizes = np.abs(
        result.jumps if result.is_slope else np.diff(result.sides, axis=0)[0]
    ) + np.abs(turns)
    sizes /= sizes.max(axis=0, initial=1e-300)
    shown = np.argsort(-np.max(sizes * result.moved, axis=1), kind="stable")
    for i in np.sort(shown[:_MOST_CHANGES]):
        low, high = map(format_label, labels_at(labels, result.intervals[i]))
        kind, moved = result.kinds[i], np.flatnonzero(result.moved[i])
        when = f"from {describe_row(labels, result.changepoints[i])} "
        when += f"to {describe_row(labels, result.ends[i])}" if kind == "ramp" else "on"
        moves = _moves(result, kind, result.sides[:, i], result.slopes[:, i], moved)
        if result.is_slope and (jump := max(result.jumps[i], key=abs)):
            moves += f", with a jump of {jump:.3g}"
        text = f"{when}: {moves}; 95 % interval {'of its start ' * (kind == 'ramp')}"
        text += f"{low} to {high}; {format_pvalue(result.pvalues[i])}."
        significant = result.pvalues[i] <= result.alpha
        entries.append(("Change" if significant else "Candidate", text))
    if more := len(shown[_MOST_CHANGES:]):
        text = f"{more} smaller, in changes_. To keep only large ones, set min_change."
        entries.append(("More", text))
    return entries


def _moves(
    result: DetectorResult, kind: str, sides: Floats, slopes: Floats, which: Integers
) -> str:
    """Say how the parameter moved, and how its slope did if that turned."""
    names, per = result.parameter_names, f", per {result.unit}"
    if result.is_slope:
        return describe_moves(names, sides, which) + per
    turn = f"the slope turns, {describe_moves(names, slopes, which)}{per}"
    if kind == "bend":
        return turn
    text = describe_moves(names, sides, which)
    turned = result.links[0] == "identity" and not np.allclose(
        slopes[0, which], slopes[1, which], 1e-6, 0
    )
    return f"{text}; {turn}" if turned else text


def _left_out(result: DetectorResult) -> list[Entry]:
    counts = {
        f"smaller than {result.min_change:g}": result.n_small,
        "in the other direction": len(result.boundaries) - len(result.changepoints),
    }
    texts = [f"{count} {why}" for why, count in counts.items() if count]
    return [("Left out", f"{', and '.join(texts)}.")] if texts else []


def _candidate(result: DetectorResult, diagnosis: DetectorDiagnosis) -> list[Entry]:
    if (
        not result.candidate
        or len(result.boundaries)
        or result.n_small
        or not len(diagnosis.kept)
    ):
        return []
    where = describe_row(result.table.labels, result.location)
    moves = _moves(result, *result.candidate)
    return [("Candidate", f"the best is from {where} on: {moves}.")]


def _other_explanations(result: DetectorResult, diagnosis: DetectorDiagnosis) -> Review:
    if diagnosis.alternative == "steps":
        why = (
            "a step fits about as well as the trend. If you know that there is no trend"
        )
        return [], [Step(f"{why}, say so", diagnosis.call.but(trend="False"))]
    if diagnosis.alternative == "trend":
        why = "a steady trend fits about as well as steps. If you expect one"
        return [], [Step(f"{why}, say so", diagnosis.call.but(trend="True"))]
    if diagnosis.alternative == "drift":
        text = f"a slow drift of the {result.name} fits about as well as steps."
        return [("Note", text)], []
    for name, (pvalue, allowed) in diagnosis.verdicts.items():
        if pvalue <= result.alpha:
            text = (
                f'with noise="{name}" a change would be significant '
                f"({format_pvalue(pvalue)})"
            )
            if not allowed:
                return [
                    ("Note", f"{text}. But the rows contradict that assumption.")
                ], []
            if pvalue > result.alpha / STRICTER:
                text += ". On a second look at the same rows, that is weak evidence."
                return [("Note", text)], []
            text += f". Use that only if you know that the noise is {KNOWN[name]}"
            return [], [Step(text, diagnosis.call.but(noise=repr(name)))]
    text = "no narrower assumption on the noise would accept a change."
    return [("Note", text)] * bool(diagnosis.verdicts), []
