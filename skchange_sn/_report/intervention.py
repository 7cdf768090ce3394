"""The summary of `InterventionTest`: the effect in a sentence, and what it rests on."""

import numpy as np

from .._core.aliases import Floats
from .._input.labels import column_names, describe_row
from .._results import InterventionDiagnosis, InterventionResult
from .background import describe_background, describe_confounded
from .caveats import describe_basis, describe_dropped
from .noise import ALLOWS_FOR, describe_noise
from .offline import describe_verdict
from .text import (
    Entry,
    format_estimate,
    format_pvalue,
    format_values,
    layout,
)

_MOST = 3  # columns that are spelled out
_MOVED = {  # by the side of the date, and by whether no change is nearer to it
    ("before", True): ("had begun to move", ", and none at the date"),
    ("before", False): ("also moved", ", which the counterfactual does not allow for"),
    ("after", True): ("moved", ", and none at the date. The effect includes that"),
    ("after", False): ("also moved", ", which the effect includes"),
}
_TESTED = {"level": "the level", "slope": "the slope", "both": "the level or the slope"}


def summarize_intervention(
    result: InterventionResult, diagnosis: InterventionDiagnosis
) -> str:
    """Describe the result of `InterventionTest`."""
    labels, width = result.table.labels, len(result.pvalues)
    when = f"from {describe_row(labels, result.start)} "
    ends = result.stop < len(result.path)
    when += f"to {describe_row(labels, result.stop - 1)}" if ends else "on"
    shown = np.sort(result.pvalues.argsort(kind="stable")[:_MOST]).tolist()
    more = f"{width - _MOST} columns with less evidence are in effect_."
    signs = _other_changes(result, diagnosis)
    null = f"the intervention has no effect on {_TESTED[result.effect]}"
    if result.delta:
        null = f"the mean effect is at most {result.delta:g} either way"
    null += f". The p-value allows for {ALLOWS_FOR[result.assumption]}. The date must "
    null += "not have been picked by looking at the series."
    names = [result.parameter_names[j] for j in diagnosis.kept]
    return layout(
        f"Effect of an intervention, {len(result.path)} rows",
        [
            describe_verdict(result),
            ("Affected", f"{when}."),
            *(entry for j in shown for entry in _effect(result, j)),
            *[("More", more)] * (width > _MOST),
            *[("Note", "each column is tested. Name a control series in covariates.")]
            * (width > 1),
            *signs,
            *describe_confounded(result, diagnosis),
            ("Fitted with it", ""),
            *describe_background(result),
            ("Noise", describe_noise(result.noise, names)),
            ("", ""),
            *describe_basis(result),
            *describe_dropped(result, diagnosis),
            ("Null", null),
        ],
    )


def _effect(result: InterventionResult, j: int) -> list[Entry]:
    table, sizes, mean = result.table, result.sizes[j], result.means[j]
    name = table.titled(column_names(table.names, len(result.pvalues), "the series"))[j]
    observed, without = format_values(np.array([mean, mean - sizes[0]]))
    text = f"{name} averaged {observed}, against {without} without the intervention"
    if not sizes.any():
        return [("Effect", f"{text}.")]
    sign = np.copysign(1, sizes[0])
    way = "up" if sign > 0 else "down"
    text += f": {way} by {_along(sizes, sign)}"
    # A percentage means nothing for values around zero.
    positive = np.nanmin(table.given[:, j]) >= 0
    clear = abs(mean - sizes[0]) > 2 * np.ptp(sizes)
    if (positive or clear) and np.isfinite(relative := 100 * result.relative[j]).all():
        text += f", or {_along(relative, sign, ' %', '')}"
    if len(result.pvalues) > 1:
        text += f"; {format_pvalue(result.pvalues[j])} by itself"
    count = int(np.count_nonzero(result.amounts))
    total = f"over {count} row{'s' * (count > 1)}, {way} by "
    total += _along(result.totals[j], sign)
    entries = [("Effect", f"{text}."), ("Total", f"{total}.")]
    if result.onsets[j] > 1 and result.pvalues[j] <= result.alpha:
        entries.append(("Onset", f"it sets in over about {result.onsets[j]:.0f} rows."))
    if result.effect != "level":
        slopes = result.slopes[j]
        turn = f"turns {'up' if slopes[0] > 0 else 'down'} by "
        turn += _along(slopes, np.copysign(1, slopes[0]), f" per {result.unit}")
        entries.append(("Slope", f"{turn}."))
    return entries


def _along(
    values: Floats, sign: float, unit: str = "", lead: str = "95 % interval "
) -> str:
    """Print an estimate and its interval, as seen in the estimate's direction."""
    low, high = np.sort(sign * values[1:])
    return format_estimate(sign * values[0], low, high, unit, lead)


def _other_changes(
    result: InterventionResult, diagnosis: InterventionDiagnosis
) -> list[Entry]:
    entries = []
    for other, when in (diagnosis.earlier, "before"), (diagnosis.later, "after"):
        if other:
            moved, remark = _MOVED[when, other.nearest]
            row = describe_row(result.table.labels, other.position)
            found = f"a {other.kind} from {row} on ({format_pvalue(other.pvalue)})"
            text = (
                f"the series {moved} {when} the date: a search finds {found}{remark}."
            )
            entries.append(("Warning", text))
    text = "leave out the rows beyond that change, or name a control series that "
    return entries + [("Next step", f"{text}shares it in covariates.")] * bool(entries)
