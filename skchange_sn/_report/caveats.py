"""Say where the data do not suit the calibration."""

import numpy as np

from .._results import Diagnosis, Result
from .text import Entry

_SIGNS = {
    "long memory": "long memory (Hurst exponent about {:.2f})",
    "autocorrelation": "strong autocorrelation ({:.2f} at lag 1)",
    "changing variance": "a changing variance (spreads of 1 to {:.2g})",
}


def describe_omitted(count: int) -> list[Entry]:
    """Count the rows that were skipped."""
    rows = (
        "1 row with a missing value was"
        if count == 1
        else f"{count} rows with missing values were"
    )
    return [("Missing", f"{rows} omitted.")] * bool(count)


def describe_basis(result: Result) -> list[Entry]:
    """State the model, and which rows it was fitted to."""
    model = [("Model", f"{result.model}.")] * bool(result.model)
    if result.pooling:
        text = "{} rows share {} times, and those of one time count as one."
        model.append(("Repeats", text.format(*result.pooling)))
    return model + describe_omitted(result.n_omitted)


def describe_dropped(result: Result, diagnosis: Diagnosis) -> list[Entry]:
    """Name the parameters that were left out."""
    names = result.parameter_names
    if not 0 < len(diagnosis.kept) < len(names):
        return []
    dropped = "; ".join(np.delete(names, diagnosis.kept))
    return [("Note", f"left out as constant or collinear: {dropped}.")]


def warn_of_false_alarm(result: Result, diagnosis: Diagnosis) -> list[Entry]:
    """Give each reason for which an alarm may be false."""
    texts = []
    if signs := [_SIGNS[kind].format(size) for kind, size in diagnosis.signs.items()]:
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
