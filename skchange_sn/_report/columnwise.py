"""The summary of a test of each column."""

import numpy as np

from .._input.labels import describe_label
from .._results import ColumnwiseResult
from .caveats import describe_omitted
from .text import format_estimate, format_pvalue, format_values, layout

_COLUMNS_LISTED = 10
_CONTROL = {
    "fdr": "false discovery rate",
    "holm": "family-wise error rate",
    None: "level",
}


def summarize_columns(result: ColumnwiseResult) -> str:
    """Count the rejected columns; list the clearest, and those not tested."""
    columns, names = result.columns, result.columns["column"]
    n_rejected = columns["reject"].sum()
    failed = np.flatnonzero(columns["location"] < 0)
    noun = "series" if result.is_long else "column" + "s" * (len(names) > 1)
    verdict = (
        f"{n_rejected} of {len(names) - len(failed)} {noun} rejected, at a "
        f"{_CONTROL[result.correction]} of {result.alpha:g}."
    )
    entries = [("Verdict", verdict)]
    for j in np.argsort(columns["pvalue"])[: min(n_rejected, _COLUMNS_LISTED)]:
        row = describe_label(columns["change_time"][j], columns["location"][j])
        pvalue = format_pvalue(columns["adjusted_pvalue"][j])
        when = f"from {row} on{_moves(result, j)}; " * bool(len(result.changepoints[j]))
        if "effect" in columns:
            size, low, high = (columns[f"effect{x}"][j] for x in ("", "_low", "_high"))
            when += f"an effect of {format_estimate(size, low, high)}; "
        entries.append(("Rejected", f"{names[j]}: {when}{pvalue}."))
    others = ~columns["reject"] & (columns["location"] >= 0)
    if "steady" in columns and (count := np.sum(others & ~columns["steady"])):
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
        entries.append(("More", "pass results_ or changes_ to pandas.DataFrame."))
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


def _moves(result: ColumnwiseResult, j: int) -> str:
    """Say from what to what a series went at its clearest change, and how often."""
    rows, changes, text = result.changepoints[j], result.changes, ""
    if "before" in changes and "effect" not in result.columns:
        first = sum(map(len, result.changepoints[:j]))
        for k in first + np.flatnonzero(rows == result.columns["location"][j]):
            sides = np.ravel([changes["before"][k], changes["after"][k]])
            if len(sides) == 2 and np.ptp(sides) > 0:
                text = ": {} before, {} after".format(*format_values(sides))
    return text + f", one of {len(rows)} changes" * (len(rows) > 1)
