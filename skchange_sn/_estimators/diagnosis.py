"""The second look at a series that a summary of a calibrated estimator takes."""

from collections.abc import Sequence, Set
from dataclasses import replace

import numpy as np

from .._core.aliases import Floats, Integers
from .._input.table import Table, bare
from .._noise.centring import residuals
from .._noise.signs import find_signs
from .._noise.sketch import Sketch, examine
from .._noise.ties import is_tied
from .._results import Sightings
from ..functionals import BaseFunctional
from ..functionals._base import sees_only_order
from .detector import ChangeDetector
from .lookout import look_for_patterns, with_outliers

MOST_SEARCHED = 2 * 10**6  # values; ChangeDetector would keep a summary waiting


def survey(
    functional: BaseFunctional,
    table: Table,
    kept: Integers,
    changes: Sequence[int],
    alpha: float,
) -> tuple[Sightings, Floats]:
    """Look for more changes, patterns and outliers; also return X less the patterns."""
    seen, X = Sightings(), table.values
    if not (changes and _is_plain(noise_columns(functional, X, kept, changes))):
        seen = _search(functional, X, alpha, seen)
        changes = seen.changes.tolist() if seen.searched else changes
    patterns, plain = look_for_patterns(functional, table, changes)
    if patterns.period or patterns.rises:
        seen = _search(functional, plain, alpha, patterns)
        changes = seen.changes.tolist()
    return with_outliers(seen, functional, plain, changes), plain


def _is_plain(noise: Floats) -> bool:
    """Tell whether nothing is left to find: a further change shows as dependence."""
    sketches = (examine(x) for x in noise.T if np.ptp(x))
    return all(s.kind == "independent" and not s.n_spikes for s in sketches)


def _search(
    functional: BaseFunctional, X: Floats, alpha: float, seen: Sightings
) -> Sightings:
    if X.size > MOST_SEARCHED:
        return replace(seen, searched=False)
    try:
        found = ChangeDetector(functional=functional, trend=False, alpha=alpha).fit(
            bare(X)
        )
    except ValueError:  # too few rows for two segments
        return replace(seen, searched=False)
    return replace(
        seen,
        changes=found.changepoints_,
        pvalues=found.pvalues_,
        levels=found.segment_estimates_,
    )


def noise_columns(
    functional: BaseFunctional, X: Floats, kept: Integers, changes: Sequence[int]
) -> Floats:
    """Return the noise behind each parameter that is kept, without the changes."""
    if sees_only_order(functional, X):  # scores hide it
        columns = X[:, kept % X.shape[1]]
    else:
        columns = functional._tame_scores(X)[:, kept]
    noise = residuals(columns, changes)
    # An outlier moves its segment's mean, which would leave a step in the other rows.
    smooth = [not is_tied(x) for x in columns.T]
    for part in np.split(noise, changes) if len(changes) else ():
        part -= np.median(part, axis=0) * smooth
    return noise


def examine_noise(
    noise: Floats, window: int, covered: Set[str], n_changes: int
) -> tuple[list[Sketch], dict[str, float]]:
    """Describe each column, and find the signs of noise that is not covered."""
    if not noise.any():
        return [], {}
    sketches = [examine(x) if np.ptp(x) else Sketch() for x in noise.T]
    if n_changes:  # the spread of flags and counts follows their level
        sketches = [
            sketch._replace(spread_ratio=1.0) if is_tied(x) else sketch
            for sketch, x in zip(sketches, noise.T, strict=True)
        ]
    return sketches, find_signs(sketches, len(noise), window, covered)
