"""The summary of `InterventionTest`: the effect in a sentence, and what it rests on."""

import numpy as np

from .._core.aliases import Floats
from .._input.labels import column_names, describe_row
from .._results import InterventionDiagnosis, InterventionResult
from .._results.modelled import counted_rows
from .background import describe_background, describe_confounded
from .caveats import (
    ALLOWS_FOR,
    describe_basis,
    describe_dropped,
    describe_noise,
    describe_set_aside,
)
from .controls import describe_controls
from .offline import describe_verdict
from .text import (
    Entry,
    format_estimate,
    format_number,
    format_pvalue,
    format_values,
    layout,
    listed,
)

_MOST = 3  # columns that are spelled out
_MOVED = {  # by the side of the date, and by whether no change is nearer to it
    ("before", True): ("had begun to move", ", and none at the date"),
    ("before", False): ("also moved", ""),
    ("after", True): ("moved", ", and none at the date"),
    ("after", False): ("also moved", ""),
}
_REMEDIES = {
    "before": "pass only the rows from that change on, or give controls.",
    "after": "if the effect ended there, give until; else pass only the earlier rows.",
}
_TESTED = {"level": "the level", "slope": "the slope", "both": "the level or the slope"}


def summarize_intervention(
    result: InterventionResult, diagnosis: InterventionDiagnosis
) -> str:
    """Describe the result of `InterventionTest`."""
    width, when = len(result.pvalues), _periods(result)
    if "at" not in diagnosis.call.arguments:
        when += "; that is the middle row, as no date was given"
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
            *([("More", more)] if width > _MOST else []),
            *(
                [("Note", "each column is tested. Name control series in controls.")]
                if width > 1
                else []
            ),
            *signs,
            *describe_confounded(result, diagnosis),
            *describe_controls(result, int(result.table.ranks(result.start))),
            *_placebos(result),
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


def _periods(result: InterventionResult) -> str:
    labels, texts = result.table.labels, []
    for start, stop in result.periods[:_MOST].tolist():
        end = (
            f"to {describe_row(labels, stop - 1)}" if stop < len(result.path) else "on"
        )
        texts.append(f"from {describe_row(labels, start)} {end}")
    if len(result.periods) > _MOST:
        texts.append(f"in {len(result.periods) - _MOST} more")
    return listed(texts)


def _placebos(result: InterventionResult) -> list[Entry]:
    count, widening = result.placebos.shape[1], np.max(result.widening)
    if not count:
        return []
    text = f"{count} controls took the tested series' place in turn. Their effects "
    if round(widening, 1) > 1:
        text += f"widen the interval {widening:.1f} times, and raise the p-value."
    else:
        text += "are no larger than the interval and the p-value allow for."
    return [("Placebos", text)]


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
    relative = 100 * result.relative[j]
    if np.isfinite(relative).all():
        text += f", or {_along(relative, sign or 1, ' %', '')}"
    if len(result.pvalues) > 1:
        text += f"; {format_pvalue(result.pvalues[j])} by itself"
    count = int(counted_rows(table, result.periods).sum())
    total = (
        f"over {count} row{'s' if count > 1 else ''}, {_change(result.totals[j], sign)}"
    )
    entries = [("Effect", f"{text}."), ("Total", f"{total}."), *_course(result, j)]
    if result.n_spikes.size and result.n_spikes[j]:
        spikes = "of the affected rows, whose excess is in none of these."
        entries.append(("Spikes", f"{result.n_spikes[j]} {spikes}"))
    return entries


def _course(result: InterventionResult, j: int) -> list[Entry]:
    (onset, fade), first = result.courses[j], format_number(result.firsts[j])
    slope = _along(result.slopes[j], 1, f" per {result.unit}")
    if result.effect == "both":
        text = f"it starts at {first}, and the slope changes by {slope}"
    elif result.effect == "slope":
        text = f"the slope changes by {slope}"
    elif result.pvalues[j] > result.alpha:
        return []
    elif result.is_free[j]:
        excess = result.table.given[:, j] - result.counterfactual[:, j]
        row = int(np.where(result.amounts > 0, np.abs(excess), -1).argmax())
        text = "it has no simple one, and is largest at "
        text += (
            f"{describe_row(result.table.labels, row)}: {format_number(excess[row])}"
        )
    elif result.slopes[j, 0]:
        text = f"it grows steadily; the slope changes by {slope}"
    elif onset > 1:
        text = f"it sets in over about {onset} rows"
    elif fade:
        text = (
            f"it starts at {first}, and halves in about {round(fade * np.log(2))} rows"
        )
    else:
        return []
    return [("Course", f"{text}.")]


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
