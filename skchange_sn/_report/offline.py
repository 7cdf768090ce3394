"""The frame and the sentences that all summaries of a whole series share."""

from .._core.aliases import Floats
from .._input.labels import describe_row, format_label, labels_at
from .._results import OfflineResult
from .text import Entry, describe_estimates, format_pvalue, layout


def frame(
    title: str, result: OfflineResult, findings: list[Entry], caveats: list[Entry]
) -> str:
    """Put the statistic and its calibration between the findings and the caveats."""
    numbers = f"{result.statistic:.5g}; critical value {result.critical_value:.5g}."
    calibration = [("Statistic", numbers), ("Calibration", f"{result.calibration}.")]
    return layout(
        f"{title}, {len(result.path)} rows", [*findings, *calibration, *caveats]
    )


def describe_decision(
    result: OfflineResult, null: str, alternative: str, verdict: str
) -> list[Entry]:
    """Give the hypotheses, and the verdict with its p-value."""
    evidence = f"{format_pvalue(result.pvalue)}, alpha = {result.alpha:g}"
    return [
        ("Null", f"{null}."),
        ("Alternative", f"{alternative}."),
        ("Verdict", f"{verdict} ({evidence})."),
    ]


def describe_any_change(result: OfflineResult, how_often: str) -> list[Entry]:
    """Do that for a test of whether the parameter changes at all."""
    subject, count = f"the {result.name}", len(result.changepoints)
    verdict = f"{subject} changed" if result.reject else "no significant change"
    return describe_decision(
        result,
        f"{subject} is the same throughout",
        f"{subject} changes {how_often}",
        verdict + (f" {count} times" if count > 1 else ""),
    )


def describe_changes(
    result: OfflineResult, pvalues: Floats | None = None
) -> list[Entry]:
    """Say when the parameter changed, and from what to what."""
    entries, labels = [], result.table.labels
    for i, change in enumerate(result.changepoints):
        low, high = map(format_label, labels_at(labels, result.intervals[i]))
        text = f"from {describe_row(labels, change)} on; 95 % interval {low} to {high}"
        if pvalues is not None:
            text += f"; {format_pvalue(pvalues[i])}"
        entries.append(("Change", f"{text}."))
    estimates = describe_estimates(result.parameter_names, result.estimates)
    return [*entries, ("Estimate", estimates)]
