"""The summary of `InterventionTest`: the effect in a sentence, and what it rests on."""

import numpy as np

from .._core.aliases import Floats
from .._input.labels import column_names, describe_row
from .._results import InterventionDiagnosis, InterventionResult
from .background import describe_background, describe_confounded
from .caveats import (
    ALLOWS_FOR,
    describe_basis,
    describe_dropped,
    describe_noise,
    describe_set_aside,
)
from .offline import describe_verdict
from .text import (
    Entry,
    format_estimate,
    format_number,
    format_pvalue,
    format_values,
    layout,
)

_MOST = 3  # columns that are spelled out
_MOVED = {  # by the side of the date, and by whether no change is nearer to it
    ("before", True): ("had begun to move", ", and none at the date"),
    ("before", False): ("also moved", ""),
    ("after", True): ("moved", ", and none at the date"),
    ("after", False): ("also moved", ""),
}
_REMEDIES = {
    "before": "pass only the rows from that change on, or give a control series.",
    "after": "if the effect ended there, give until; else pass only the earlier rows.",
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
    when += "; that is the middle row, as no date was given" * (
        "at" not in diagnosis.call.arguments
    )
    if result.table.holidays is not None:
        when += "; holidays do not count"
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
            *describe_set_aside(result.table),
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
    # An interval that holds 0 has no one direction, and keeps its signs.
    sign = np.sign(sizes[0]) * (np.ptp(np.sign(sizes)) == 0)
    text += f": {_change(sizes, sign)}"
    # A percentage means nothing for values around zero.
    positive = np.nanmin(table.given[:, j]) >= 0
    clear = abs(mean - sizes[0]) > 2 * np.ptp(sizes)
    if (positive or clear) and np.isfinite(relative := 100 * result.relative[j]).all():
        text += f", or {_along(relative, sign or 1, ' %', '')}"
    if len(result.pvalues) > 1:
        text += f"; {format_pvalue(result.pvalues[j])} by itself"
    count = int(np.count_nonzero(result.amounts))
    total = f"over {count} row{'s' * (count > 1)}, {_change(result.totals[j], sign)}"
    return [("Effect", f"{text}."), ("Total", f"{total}."), *_course(result, j)]


def _course(result: InterventionResult, j: int) -> list[Entry]:
    (onset, fade), texts = result.courses[j] * (result.pvalues[j] <= result.alpha), []
    first = f"it starts at {format_number(result.firsts[j])}, and "
    if onset > 1:
        texts.append(f"it sets in over about {onset} rows.")
    if fade:
        texts.append(f"{first}halves in about {round(fade * np.log(2))} rows.")
    if result.effect != "level":
        slope = _along(result.slopes[j], 1, f" per {result.unit}")
        texts.append(
            f"{first * (result.effect == 'both')}the slope changes by {slope}."
        )
    spikes = (
        f"{result.n_spikes[j]} of the affected rows, whose excess is in none of these."
    )
    return [("Course", text) for text in texts] + [("Spikes", spikes)] * bool(
        result.n_spikes[j]
    )


def _change(values: Floats, sign: float) -> str:
    way = {1.0: "up by", -1.0: "down by", 0.0: "a difference of"}[sign]
    return f"{way} {_along(values, sign or 1)}"


def _along(
    values: Floats, sign: float, unit: str = "", lead: str = "95 % interval "
) -> str:
    """Print an estimate and its interval, as seen in some direction."""
    low, high = np.sort(sign * values[1:])
    return format_estimate(sign * values[0], low, high, unit, lead)


def _other_changes(
    result: InterventionResult, diagnosis: InterventionDiagnosis
) -> list[Entry]:
    entries, steps = [], []
    for other, when in (diagnosis.earlier, "before"), (diagnosis.later, "after"):
        if other:
            moved, remark = _MOVED[when, other.nearest]
            row = describe_row(result.table.labels, other.position)
            found = f"a {other.kind} from {row} on ({format_pvalue(other.pvalue)})"
            text = f"the series {moved} {when} the date: a search finds {found}{remark}"
            text += ". The test takes that for noise, which can distort the effect."
            entries.append(("Warning", text))
            steps = [("Next step", _REMEDIES[when])]
    return entries + steps
