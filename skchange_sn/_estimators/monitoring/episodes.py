"""Sort steps into those that last, rare episodes, and what a series always does."""

import numpy as np
from scipy import ndimage, stats

from ..._core.aliases import Flags, Floats
from ..._detect import priors
from ..._statistics.multiscale.standard_errors import Sizes

Span = tuple[int, int]  # a first row, and the row after the last


def sort_steps(
    scores: Floats, steps: list[int], moved: Flags
) -> tuple[list[int], list[Span]]:
    """Return the steps that last, and the episodes that are rare.

    `scores` has a column for each parameter, and `moved` flags those of each step.
    """
    n = len(scores)
    lasting, episodes, inside = steps, [], np.zeros(n, bool)
    # Short episodes on its two sides can hide a longer one.
    while found := _episodes(scores, lasting, moved[np.isin(steps, lasting)]):
        episodes += found
        for first, stop in found:
            inside[first:stop] = True
        lasting = [row for row in steps if not (inside[row - 1] or inside[row])]

    def is_habit(span: Span, step: int, levels: list[int]) -> bool:
        columns = scores[:, moved[steps.index(step)]].T
        return all(_recurs(x, levels, inside, span) for x in columns)

    # An end of the series can cut a habitual episode off, which leaves one step.
    if lasting and is_habit((lasting[-1], n), lasting[-1], lasting[:-1]):
        lasting = lasting[:-1]
    if lasting and is_habit((0, lasting[0]), lasting[0], lasting[1:]):
        lasting = lasting[1:]
    return lasting, [x for x in episodes if not is_habit(x, x[0], lasting)]


def early_return(scores: Floats, steps: list[int], moved: Flags) -> int | None:
    """Return the row from which the last rows are back at the level before a step.

    A search takes so few for spikes, and so their outage for a lasting level. `moved`
    flags the columns of the last step.
    """
    n = len(scores)
    before, after = levels_of(scores[:, moved], steps)[-2:]
    reach = priors.BACK_AT_LEVEL * np.abs(after - before)
    is_back = np.all(np.abs(scores[:, moved] - before) < reach, axis=1)
    first = n - int(is_back[::-1].argmin())
    usual = is_back[steps[-1] : first]
    return first if first < n and len(usual) and not usual.any() else None


def levels_of(rows: Floats, steps: list[int]) -> Floats:
    """Return each segment's means, without the rows far from its medians.

    All rows together tell what is far, since a short segment may be wild throughout.
    """
    sizes = Sizes.of(rows)
    radii = priors.FAR_FROM_LEVEL * sizes.units * sizes.reaches
    levels = []
    for segment in np.split(rows, steps):
        medians = np.quantile(segment, 0.5, axis=0, method="lower")
        levels.append(segment.mean(axis=0, where=np.abs(segment - medians) <= radii))
    return np.array(levels)


def _episodes(scores: Floats, steps: list[int], moved: Flags) -> list[Span]:
    """Find the stretches from all of which the level comes at least half way back.

    None is longer than the segments on its two sides together. One may hold others.
    """
    edges = [0, *steps, len(scores)]
    lengths = np.diff(edges)
    levels = levels_of(scores, steps)
    candidates = []
    for first in range(1, len(steps)):
        for back in range(first + 1, len(levels)):
            away = np.abs(levels[first : back + 1] - levels[first - 1])
            away = away[:, moved[first - 1]]
            if np.all(away[-1] <= away[:-1].min(axis=0) / 2):
                length = edges[back] - edges[first]
                if length <= lengths[first - 1] + lengths[back]:
                    candidates.append((length, edges[first], edges[back]))
                break
    episodes: list[Span] = []
    for _, first, stop in sorted(candidates):
        touched = [(a, b) for a, b in episodes if a <= stop and first <= b]
        if all(first <= a and b <= stop for a, b in touched):
            episodes.append((first, stop))
    return episodes


def _recurs(x: Floats, lasting: list[int], inside: Flags, span: Span) -> bool:
    """Tell whether a column makes many excursions like that of a span.

    An excursion is a run on the same side of the level that goes far out, or is
    `inside` an episode. It counts only up to the span's depth, so a spike is small.
    """
    parts = zip(np.split(x, lasting), np.split(inside, lasting), strict=True)
    residuals = np.concatenate([y - np.median(y[~away]) for y, away in parts])
    depth = residuals[slice(*span)].mean()
    heights = np.sign(depth) * residuals
    scale = stats.median_abs_deviation(residuals, scale="normal")
    far = inside | (heights > priors.FAR_EXCURSION * scale)
    runs, _ = ndimage.label(heights > 0)
    areas = np.bincount(runs, np.minimum(heights, abs(depth)))
    areas = areas[np.unique(runs[far & (runs > 0)])]
    least = priors.LIKE_EXCURSION * abs(depth) * (span[1] - span[0])
    return bool(np.sum(areas >= least) >= priors.HABIT)
