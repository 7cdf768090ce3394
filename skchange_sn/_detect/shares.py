"""What is particular to categories: they may stick, and each row has exactly one."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc, expit, xlogy

from .._core.aliases import Flags, Floats
from .._input.categories import Shares, share_positions
from .._statistics.gls import STEP
from . import priors
from .changes import Change, Weighed
from .prepare import Prepared
from .weigh import PLAUSIBLE, Evidence


def rows_apart(indicators: Floats) -> int:
    """Return how far apart two rows must lie to be about independent draws.

    The model would take each switch of a sticky category for a step. Two rows agree
    more often if the shares have changed, too, so a lag is compared with a few times
    that lag, and not with the whole series.
    """
    codes = indicators[~np.isnan(indicators[:, 0])].argmax(axis=1)

    def disagreement(lag: int) -> float:
        return float(np.mean(codes[lag:] != codes[:-lag]))

    lag, most = 1, len(codes) // priors.FEWEST_DRAWS
    while lag < most:
        farther = np.mean([disagreement(k * lag) for k in (2, 3, 4, 5)])
        if disagreement(lag) >= (1 - priors.STICKY) * farther:
            return lag
        lag += 1 + lag // 4
    return max(most, 1)


def sticky_rows(indicators: Floats) -> Flags:
    """Flag all but one row in so many. That one begins its run, if it can.

    A change is then dated at a switch, and not up to a step later.
    """
    is_sticky = ~np.isnan(indicators[:, 0])
    codes, step = indicators[is_sticky].argmax(axis=1), rows_apart(indicators)
    rows, begins = np.arange(len(codes)), np.r_[True, np.diff(codes) != 0]
    if begins.sum() - len(np.unique(codes)) < priors.FEWEST_RETURNS:
        return np.zeros_like(is_sticky)
    run_starts = np.maximum.accumulate(rows * begins)
    drawn, starts = rows[::step], run_starts[::step]
    counted = np.where(starts > drawn - step, starts, drawn)
    is_sticky[np.flatnonzero(is_sticky)[counted]] = False
    return is_sticky


def judged_by_shares(
    evidence: Evidence, shares: Sequence[Shares], alpha: float
) -> Evidence:
    """Date and confirm the changes of categories alone by the multinomial likelihood.

    Least squares sees neither that one row of a new category rules out a date, nor that
    a category's noise begins and ends with it. With `alpha` = 1, all changes stay.
    """
    prepared, changes = evidence.prepared, list(evidence.changes)
    if not (shares and changes) or prepared.request.repeats is not None:
        return evidence
    pvalues = [0.0] * len(changes)
    pending = list(range(len(changes)))
    while changes:
        for i in pending:
            start = changes[i - 1].change.end if i else 0
            stop = changes[i + 1].change.row if changes[i + 1 :] else len(prepared.X)
            changes[i], pvalues[i] = _judged(prepared, shares, changes[i], start, stop)
        weakest = int(np.argmax(pvalues))
        if pvalues[weakest] <= alpha:
            break
        del changes[weakest], pvalues[weakest]
        pending = [i for i in (weakest - 1, weakest) if 0 <= i < len(changes)]
    candidate = max(changes or [evidence.candidate], key=lambda each: each.statistic)
    return evidence._replace(changes=changes, candidate=candidate)


def _judged(
    prepared: Prepared, shares: Sequence[Shares], each: Weighed, start: int, stop: int
) -> tuple[Weighed, float]:
    """Return a change between two rows, and its p-value for all rows; 0 for numbers."""
    X, fewest = prepared.X[start:stop], prepared.view.settings.fewest_at_end
    moving = [x for x in shares if each.moved[x.positions].any()]
    columns = share_positions(moving)
    if np.delete(each.moved, columns).any() or len(X) < 2 * fewest:
        return each, 0.0
    fits = np.sum([_split_likelihoods(X[:, x.positions]) for x in moving], axis=0)
    deviances = 2 * (fits - fits[0])[fewest : len(X) - fewest + 1]
    degrees = np.count_nonzero(np.nansum(X[:, columns], axis=0)) - len(moving)
    pvalue = min(len(prepared.X) * chdtrc(max(degrees, 1), max(deviances.max(), 0)), 1)
    if each.change.shape != STEP:
        return each, pvalue

    split, shortfall = fewest + int(deviances.argmax()), deviances.max() - deviances
    first, last = np.flatnonzero(shortfall < PLAUSIBLE)[[0, -1]].tolist()
    chances = np.zeros(len(each.moved))
    for j in columns:  # against all other categories, by Schwarz's criterion
        own = _split_likelihoods(np.column_stack([X[:, j], 1 - X[:, j]]))
        chances[j] = expit(own[split] - own[0] - np.log(len(X)) / 2)
    moved = chances >= min(chances.max(), 0.5)
    searched = tuple(i for i, j in enumerate(prepared.parameters) if moved[j].any())
    judged = each._replace(
        change=Change(start + split, start + split, STEP, searched),
        start=start + fewest + first,
        shortfall=shortfall[first : last + 1],
        moved=moved,
        chances=chances,
    )
    return judged, pvalue


def _split_likelihoods(indicators: Floats) -> Floats:
    """Return the log likelihood of two sets of shares that meet before each row."""
    before = np.cumsum(np.pad(np.nan_to_num(indicators), ((1, 0), (0, 0))), axis=0)
    total = np.zeros(len(before))
    for counts in before, np.maximum(before[-1] - before, 0):
        sizes = counts.sum(axis=1)
        total += xlogy(counts, counts).sum(axis=1) - xlogy(sizes, sizes)
    return total
