"""Say where the data do not suit the calibration, and what would."""

import numpy as np

from .._results import Diagnosis, Result
from .text import Entry

REMEDIES = {
    "long memory": "Use SelfNormalizedCUSUM with critical_values=LongMemory(). "
    "A trend or further changes look the same.",
    "autocorrelation": "Use critical_values=WildBootstrap(prewhiten=True).",
    "changing variance": "Use critical_values=WildBootstrap().",
}
_SIGNS = {
    "long memory": "long memory (Hurst exponent about {:.2f})",
    "autocorrelation": "strong autocorrelation ({:.2f} at lag 1)",
    "changing variance": "a changing variance (spreads of 1 to {:.2g})",
}


def describe_caveats(
    result: Result, diagnosis: Diagnosis, remedies: dict[str, str]
) -> list[Entry]:
    """Name the parameters that were left out, and warn of each sign."""
    entries, names = [], result.parameter_names
    if 0 < len(diagnosis.kept) < len(names):
        dropped = "; ".join(np.delete(names, diagnosis.kept))
        entries.append(("Note", f"left out as constant or collinear: {dropped}."))
    for kind, strength in diagnosis.signs.items():
        text = (
            f"the noise shows {_SIGNS[kind].format(strength)}, which this calibration "
            "does not cover, so false alarms may be more frequent than alpha. "
            f"{remedies[kind]}"
        )
        entries.append(("Warning", text))
    if diagnosis.why_windows_mislead:
        entries.append(("Warning", diagnosis.why_windows_mislead))
    return entries
