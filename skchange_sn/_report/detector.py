"""The summary of `ChangeDetector`: the answer first, and then what it rests on."""

import numpy as np

from .._results import DetectorDiagnosis, DetectorResult
from .advice import Review, Step, describe_step
from .background import describe_background, describe_confounded
from .caveats import describe_basis
from .changes import (
    describe_candidate,
    describe_changes,
    describe_left_out,
    describe_levels,
)
from .columns import describe_columns
from .description import describe_phases, describe_spikes, describe_spread
from .findings import STRICTER
from .noise import ALLOWS_FOR, KNOWN, describe_noise
from .offline import describe_verdict, review_patterns
from .rows import review_rows
from .text import Entry, format_number, format_pvalue, layout
from .verdict import apart_from


def summarize_detector(result: DetectorResult, diagnosis: DetectorDiagnosis) -> str:
    """Describe the result of `ChangeDetector`: the test, then what is not tested."""
    seen, call = diagnosis.seen, diagnosis.call
    hypothesis = (
        f"the {result.name} is the same throughout{apart_from(result)}. The p-values "
        f"come from {result.calibration}, and allow for "
        f"{ALLOWS_FOR[result.assumption]}."
    )
    signs, steps = review_rows(result, seen, call)
    steps *= not result.table.known  # those calls would test the other columns too
    patterns, further = review_patterns(result, diagnosis, call)
    notes, last = (
        ([], []) if steps or further else _other_explanations(result, diagnosis)
    )
    # A new amplitude is also a new spread, and a new spread has been named as seen.
    said = seen.shift and seen.shift.what != "correlation"
    return layout(
        f"Changes in the {result.name}, {len(result.path)} rows",
        [
            describe_verdict(result),
            *describe_changes(result),
            *describe_left_out(result),
            *describe_levels(result),
            *describe_candidate(result),
            *_detectable(result, diagnosis),
            *describe_confounded(result, diagnosis),
            *notes,
            ("Described, not tested", ""),
            *describe_phases(result),
            *describe_background(result),
            *signs,
            *patterns,
            *describe_spikes(result, sum(seen.far_ends)),
            *describe_spread(result) * (not said),
            _noise(result),
            ("", ""),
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


def _detectable(result: DetectorResult, diagnosis: DetectorDiagnosis) -> list[Entry]:
    if (sizes := diagnosis.detectable) is None:
        return []
    names, known = (
        result.parameter_names,
        np.flatnonzero(np.isfinite(sizes) & (sizes > 0)),
    )
    texts = [
        format_number(sizes[j], 2) + f" in the {names[j]}" * (len(names) > 1)
        for j in known
    ]
    change = "change of slope" if result.is_slope else "step"
    per = f" per {result.unit}" * result.is_slope
    text = f"a {change} of {' or of '.join(texts)}{per} at the middle row would "
    text += "most likely have been seen."
    return [("Detectable", text)] * bool(texts)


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
