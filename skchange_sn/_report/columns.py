"""Say which of several columns moved, which have gaps, and which were left out."""

import numpy as np

from .._core.aliases import Floats, Integers
from .._detect.priors import MOST_MOVED
from .._results import DetectorResult
from .text import MOST_PARAMETERS, Entry, listed

_MOST_NAMED = 12  # of those that are left out for one reason


def describe_extent(result: DetectorResult, sides: Floats, moved: Integers) -> str:
    """Begin a change's text with how many moved of the columns that could have."""
    count = np.count_nonzero((result.scales > 0) & ~np.isnan(sides[0]))
    if not result.fits_rows or count < 2:
        return ""
    most = ", most of all" * (len(moved) > MOST_PARAMETERS)
    if len(moved) >= count:
        return f"common to {'both' if count == 2 else f'all {count}'} columns{most}: "
    if len(moved) >= MOST_MOVED * count:
        return f"common to nearly all columns ({len(moved)} of {count}){most}: "
    return f"in {len(moved)} of {count} columns{most}: " * bool(count > MOST_PARAMETERS)


def describe_unseen(result: DetectorResult, i: int, moved: Integers) -> list[str]:
    """Name those of a change's columns that have no value within its interval."""
    table = result.table
    first, last = table.ranks(result.intervals[i])
    around = table.values[max(first - 1, 0) : last + 1]
    if not result.fits_rows or not len(
        moved := moved[np.isnan(around[:, moved]).all(axis=0)]
    ):
        return []
    names = [result.parameter_names[j] for j in moved[:MOST_PARAMETERS]]
    names += [f"{len(moved) - len(names)} more"] * (len(names) < len(moved))
    return [f"{listed(names)} may have moved at any time in a gap there"]


def describe_columns(result: DetectorResult) -> list[Entry]:
    """Count the gaps, and name the parameters that were left out."""
    missing, names = np.isnan(result.table.values), result.parameter_names
    gaps, entries = missing.sum(axis=0) * ~missing.all(axis=0), []
    if total := gaps.sum():
        values = "1 value is" if total == 1 else f"{total} values are"
        text = (
            f"{values} missing in {np.count_nonzero(gaps)} of {len(gaps)} columns. "
            "Each column is analysed on the rows that it has."
        )
        entries.append(("Gaps", text))
    for reason, own in result.left_out.items():
        texts = [names[j] for j in own[:_MOST_NAMED]]
        texts += [f"and {len(own) - _MOST_NAMED} more, in left_out_"] * (
            len(texts) < len(own)
        )
        if texts and len(result.kept):
            entries.append(
                ("Note", f"left out of the search as {reason}: {'; '.join(texts)}.")
            )
    return entries
