"""What is particular to categories: they may stick, and each row has exactly one."""

from collections.abc import Sequence

import numpy as np
from scipy.special import xlogy

from .._core.aliases import Flags, Floats
from .._input.categories import Shares
from .._statistics.gls import STEP
from . import priors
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


def dated_by_shares(evidence: Evidence, shares: Sequence[Shares]) -> Evidence:
    """Date each step of categories alone by the multinomial likelihood.

    Least squares would not see that a single row of a new category rules out a date.
    """
    if not shares:
        return evidence
    X, changes = evidence.prepared.X, list(evidence.changes)
    fewest, candidate = evidence.prepared.view.settings.fewest, evidence.candidate
    for i, each in enumerate(changes):
        moved = [x for x in shares if each.moved[x.positions].any()]
        columns = [j for x in moved for j in x.positions]
        if each.change.shape != STEP or np.delete(each.moved, columns).any():
            continue
        start = changes[i - 1].change.end if i else 0
        stop = changes[i + 1].change.row if i + 1 < len(changes) else len(X)
        if stop - start < 2 * fewest:
            continue
        fits = sum(_split_likelihoods(X[start:stop, x.positions]) for x in moved)
        fits = np.asarray(fits)[fewest : stop - start - fewest + 1]
        shortfall = 2 * (fits.max() - fits)
        first, last = np.flatnonzero(shortfall < PLAUSIBLE)[[0, -1]].tolist()
        row = start + fewest + int(shortfall.argmin())
        changes[i] = each._replace(
            change=each.change._replace(row=row, end=row),
            start=start + fewest + first,
            shortfall=shortfall[first : last + 1],
        )
        if each is evidence.candidate:
            candidate = changes[i]
    return evidence._replace(changes=changes, candidate=candidate)


def _split_likelihoods(indicators: Floats) -> Floats:
    """Return the log likelihood of two sets of shares that meet before each row."""
    before = np.cumsum(np.pad(np.nan_to_num(indicators), ((1, 0), (0, 0))), axis=0)
    total = np.zeros(len(before))
    for counts in before, np.maximum(before[-1] - before, 0):
        sizes = counts.sum(axis=1)
        total += xlogy(counts, counts).sum(axis=1) - xlogy(sizes, sizes)
    return total
