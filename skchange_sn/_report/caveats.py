"""Say what noise was found, and where the data do not suit the calibration."""

import numpy as np

from .._detect.priors import UNEVEN
from .._detect.result import NoiseSummary
from .._input.categories import share_positions
from .._input.labels import describe_row
from .._input.table import Table
from .._results import Diagnosis, Result
from .text import Entry

ALLOWS_FOR = {
    "any": "autocorrelation, long memory, heavy tails and a changing spread",
    "short-memory": "autocorrelation, heavy tails and a changing spread, but not for "
    "long memory or drift",
    "independent": "heavy tails and a changing spread, but not for autocorrelation",
}
KNOWN = {"short-memory": "free of long memory and drift", "independent": "independent"}
_KINDS = {
    "independent": "about independent",
    "short memory": "autocorrelated",
    "cycle": "autocorrelated, with swings",
    "drift": "drifting slowly",
    "long memory": "long memory",
}
_MOST = 3  # columns that are described one by one
_SIGNS = {
    "long memory": "long memory (Hurst exponent about {:.2f})",
    "autocorrelation": "strong autocorrelation ({:.2f} at lag 1)",
    "changing variance": "a changing variance (spreads of 1 to {:.2g})",
}


def describe_noise(summaries: list[NoiseSummary], names: list[str]) -> str:
    """Describe each of a few columns, or count the kinds among many."""
    if not summaries:
        return "none that can be measured."
    if len(summaries) == 1:
        return f"{_describe(summaries[0])}."
    if len(summaries) <= _MOST:
        return "\n".join(
            f"{name}: {_describe(summary)}."
            for name, summary in zip(names, summaries, strict=True)
        )
    kinds = [summary.kind for summary in summaries]
    counts = [f"{_KINDS[k]} in {kinds.count(k)}" for k in _KINDS if k in kinds]
    return f"{'; '.join(counts)} of {len(kinds)} parameters."


def _describe(summary: NoiseSummary) -> str:
    text = _KINDS[summary.kind]
    if summary.hurst >= 1:
        text += ", near a random walk"
    elif summary.kind == "long memory":
        text += f" (Hurst exponent about {summary.hurst:.2f})"
    elif summary.kind != "independent":
        text += f" ({summary.autocorrelation:.2f} at lag 1)"
    if summary.spread_ratio >= UNEVEN:
        text += f"; its spread varies by a factor of {round(summary.spread_ratio, 1):g}"
    count = summary.n_spikes
    if count:
        text += f"; {count} spike{'s' if count > 1 else ''}"
    return text


def describe_omitted(count: int) -> list[Entry]:
    """Count the rows that were skipped."""
    rows = (
        "1 row with a missing value was"
        if count == 1
        else f"{count} rows with missing values were"
    )
    return [("Missing", f"{rows} omitted.")] if count else []


def describe_basis(result: Result) -> list[Entry]:
    """State the model, and which rows it was fitted to."""
    model = [("Model", f"{result.model}.")] if result.model else []
    if result.pooling:
        text = "{} rows share {} times, and those of one time count as one."
        model.append(("Repeats", text.format(*result.pooling)))
    return model + describe_omitted(result.n_omitted)


def describe_sticky(step: int, name: str = "") -> list[Entry]:
    """Say that only one row in so many counts."""
    if step == 1:
        return []
    whose = f" of {name}" if name else ""
    text = f"the categories{whose} stay for some rows, so one row in {step} counts."
    return [("Sticky", text)]


def describe_set_aside(table: Table) -> list[Entry]:
    """Count the held values, and name the first wild cell of a covariate."""
    entries = []
    if table.held is not None:
        numbers = np.delete(table.held, share_positions(table.shares), axis=1)
        if numbers.any():
            text = (
                f"{numbers.sum()} of {numbers.size} values are held from the row "
                "before, or interpolated. Only the others count."
            )
            entries.append(("Held", text))
        for each in table.shares:
            count = np.count_nonzero(~np.isnan(table.given[:, each.first]))
            step = round(count / (count - table.held[:, each.first].sum()))
            entries += describe_sticky(step, each.name)
    if table.wild is not None and table.known:
        row, k = table.wild[0]
        name, value = table.known.names["covariates"][k], table.known.covariates[row, k]
        text = (
            f"{name} is {value:g} at {describe_row(table.labels, row)}, far from all "
            "its other values. "
        )
        others = len(table.wild_rows) - 1
        if others:
            text += f"That row and {others} more like it were omitted."
        else:
            text += "That row was omitted."
        entries.append(("Warning", text))
    return entries


def describe_dropped(
    result: Result, diagnosis: Diagnosis, fate: str = "left out as"
) -> list[Entry]:
    """Name the parameters that are constant or collinear."""
    names = result.parameter_names
    dropped = "; ".join(np.delete(names, [*diagnosis.kept, *result.indicators]))
    if not (len(diagnosis.kept) and dropped):
        return []
    return [("Note", f"{fate} constant or collinear: {dropped}.")]


def warn_of_false_alarm(result: Result, diagnosis: Diagnosis) -> list[Entry]:
    """Give each reason for which an alarm may be false."""
    texts = []
    signs = [_SIGNS[kind].format(size) for kind, size in diagnosis.signs.items()]
    if signs:
        texts.append(
            f"this may be a false alarm: the noise shows {' and '.join(signs)}, which "
            "this calibration does not cover."
        )
    if diagnosis.window_needed:
        texts.append(
            f"this may be a false alarm: this calibration needs windows of "
            f"{diagnosis.window_needed} rows, and shorter ones are too short for the "
            f"{result.name}."
        )
    if diagnosis.why_windows_mislead:
        texts.append(diagnosis.why_windows_mislead)
    return [("Warning", text) for text in texts]
