"""The summary of a `PatternSegmentation`."""

import numpy as np

from .._input.labels import describe_row, format_label, labels_at
from .._results import Diagnosis, PatternResult
from .advice import Step, describe_step
from .caveats import describe_omitted
from .offline import describe_verdict
from .text import Entry, format_pvalue, layout

_MOST_LISTED = 10


def summarize_patterns(result: PatternResult, diagnosis: Diagnosis) -> str:
    """Say when the pattern changed, and how clearly."""
    count = len(result.changepoints)
    clearest = np.argsort(-result.contrasts, kind="stable")[:_MOST_LISTED]
    entries = [describe_verdict(result)]
    entries += [_describe_change(result, i) for i in sorted(clearest)]
    if count > _MOST_LISTED:
        text = f"these are the {_MOST_LISTED} clearest; changes_ has all {count}."
        entries.append(("More", text))
    if result.n_minor:
        text = (
            f"{result.n_minor} more, significant but faint beside the clearest. "
            f"n_changes={count + result.n_minor} asks for as many."
        )
        entries.append(("Minor", text))
    if count:
        text = (
            f"{result.window} rows tell the segments apart best. A contrast is 100 % "
            "if no such window finds its like across the change, and 0 without one."
        )
        entries.append(("Window", text))
    entries += describe_omitted(result.n_omitted)
    if not count:
        detector = diagnosis.call.only("ChangeDetector", "alpha")
        step = Step("test the level, which is no part of a pattern", detector)
        entries += describe_step([step], diagnosis.call)
    entries += [
        ("Null", "windows, less their level and scale, look alike throughout."),
        ("Alternative", "they look different in some segments."),
        ("Calibration", f"{result.calibration}."),
    ]
    return layout(f"Segmentation by pattern, {len(result.path)} rows", entries)


def _describe_change(result: PatternResult, i: int) -> Entry:
    labels = result.table.labels
    low, high = map(format_label, labels_at(labels, result.intervals[i]))
    return "Change", (
        f"from {describe_row(labels, result.changepoints[i])} on; 95 % interval {low} "
        f"to {high}; contrast {100 * result.contrasts[i]:.0f} %; "
        f"{format_pvalue(result.pvalues[i])}."
    )
