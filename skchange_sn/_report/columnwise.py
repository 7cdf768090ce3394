"""The summary of a test of each column."""

import numpy as np

from .._input.labels import describe_label
from .._results import ColumnwiseResult
from .caveats import describe_omitted
from .text import format_estimate, format_pvalue, format_values, layout

_COLUMNS_LISTED = 10
_NO_STEPS = {"bend": ": the slope turns", "season": ": the season changes"}
_CONTROL = {
    "fdr": "false discovery rate",
    "holm": "family-wise error rate",
    None: "level",
}


def verdict_on_columns(result: ColumnwiseResult) -> str:
    """Count the rejected columns."""
    n_tested = np.sum(result.columns["location"] >= 0)
    return (
        f"{result.columns['reject'].sum()} of {n_tested} {_noun(result)} rejected, at "
        f"a {_CONTROL[result.correction]} of {result.alpha:g}"
    )


def summarize_columns(result: ColumnwiseResult) -> str:
    """List the clearest of the rejected columns, and those not tested."""
    columns, names, noun = result.columns, result.columns["column"], _noun(result)
    n_rejected = columns["reject"].sum()
    failed = np.flatnonzero(columns["location"] < 0)
    entries = [("Verdict", f"{verdict_on_columns(result)}.")]
    for j in np.argsort(columns["pvalue"])[: min(n_rejected, _COLUMNS_LISTED)]:
        row = describe_label(columns["change_time"][j], columns["location"][j])
        pvalue = format_pvalue(columns["adjusted_pvalue"][j])
        when = ""
        if len(result.changepoints[j]):
            when = f"from {row} on{_moves(result, j)}; "
        if "effect" in columns:
            size, low, high = (columns[f"effect{x}"][j] for x in ("", "_low", "_high"))
            when += f"an effect of {format_estimate(size, low, high)}; "
        entries.append(("Rejected", f"{names[j]}: {when}{pvalue}."))
    others = ~columns["reject"] & (columns["location"] >= 0)
    count = np.sum(others & ~columns["steady"]) if "steady" in columns else 0
    if count:
        which = f"{count} of the other {others.sum()}"
        if count == others.sum():
            which = "the other one" if count == 1 else f"all the other {count}"
        does = "wanders or is" if count == 1 else "wander or are"
        text = (
            f"{which}, which {does} significant only without the correction. Fit "
            f"{'it' if count == 1 else 'one'} alone to see its phases."
        )
        entries.append(("Not steady", text))
    for j in failed[:_COLUMNS_LISTED]:
        entries.append(("Not tested", f"{names[j]}: {columns['error'][j]}"))
    if max(n_rejected, len(failed)) > _COLUMNS_LISTED:
        entries.append(("More", 'in to_frame(), and in to_frame("results").'))
    entries += describe_omitted(result.n_omitted)
    if result.warning_signs:
        counts = ", ".join(f"{kind} in {n}" for kind, n in result.warning_signs.items())
        text = (
            f"some may be false alarms. Of the {n_rejected} rejected {noun}, the test "
            f"does not allow for {counts}. The summary of one of them gives the "
            "next step."
        )
        entries.append(("Warning", text))
    entries.append(("Test", " ".join(result.test.split())))
    rows = " to ".join(map(str, sorted(set(result.lengths))))
    title = f"Columnwise test, {len(names)} {noun} of {rows} rows"
    return layout(title, entries)


def _noun(result: ColumnwiseResult) -> str:
    if result.is_long:
        return "series"
    return "columns" if len(result.changepoints) > 1 else "column"


def _moves(result: ColumnwiseResult, j: int) -> str:
    """Say from what to what a series went at its clearest change, and how often."""
    rows, changes, text = result.changepoints[j], result.changes, ""
    if "before" in changes and "effect" not in result.columns:
        first = sum(map(len, result.changepoints[:j]))
        for k in first + np.flatnonzero(rows == result.columns["location"][j]):
            sides = np.ravel([changes["before"][k], changes["after"][k]])
            kind = changes["kind"][k] if "kind" in changes else "step"
            if kind in _NO_STEPS:
                text = _NO_STEPS[kind]
            elif len(sides) == 2 and np.ptp(sides) > 0:
                text = ": {} before, {} after".format(*format_values(sides))
    return f"{text}, one of {len(rows)} changes" if len(rows) > 1 else text
