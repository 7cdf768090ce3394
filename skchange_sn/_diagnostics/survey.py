"""The second look at a series that the summary of a paper's procedure takes."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._core.aliases import Floats, Integers
from .._input.table import Table
from .._noise.summary import examine
from .._results import DetectorResult, Findings
from ..functionals import BaseFunctional
from .absent import find_absent
from .noise import noise_columns
from .patterns import look_for_patterns, with_outliers
from .rows import with_signs_in_rows

MOST_SEARCHED = 2 * 10**6  # values; ChangeDetector would keep a summary waiting

Detect = Callable[[Floats], DetectorResult]  # ChangeDetector, on some rows


def survey(
    functional: BaseFunctional,
    table: Table,
    kept: Integers,
    changes: Sequence[int],
    detect: Detect,
) -> tuple[Findings, Floats]:
    """Look for more changes, patterns and outliers; also return X less the patterns."""
    seen, X = Findings(), table.values
    if not (changes and _is_plain(noise_columns(functional, X, kept, changes))):
        seen = _search(detect, X, seen)
        changes = seen.changes.tolist() if seen.searched else changes
    patterns, plain = look_for_patterns(functional, table, changes)
    if patterns.period or patterns.rises:
        seen = _search(detect, plain, patterns)
        changes = seen.changes.tolist()
    seen = replace(seen, absent=find_absent(table))
    return with_outliers(seen, functional, plain, changes), plain


def _is_plain(noise: Floats) -> bool:
    """Tell whether nothing is left to find: a further change shows as dependence."""
    summaries = (examine(x) for x in noise.T if np.ptp(x))
    return all(s.kind == "independent" and not s.n_spikes for s in summaries)


def _search(detect: Detect, X: Floats, seen: Findings) -> Findings:
    if X.size > MOST_SEARCHED:
        return replace(seen, searched=False)
    try:
        found = detect(X)
    except ValueError:  # too few rows for two segments
        return replace(seen, searched=False)
    return replace(
        with_signs_in_rows(seen, found),
        changes=found.changepoints,
        pvalues=found.pvalues,
        levels=found.estimates,
    )
