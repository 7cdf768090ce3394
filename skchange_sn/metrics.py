"""Scores that compare predicted segment labels with true ones."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_consistent_length, column_or_1d

from ._core.aliases import Integers
from ._core.constraints import Interval, validate_params

__all__ = ["alarm_score", "changepoint_f1_score", "covering_score"]


def _changes(y_true: ArrayLike, y_pred: ArrayLike) -> tuple[Integers, Integers, int]:
    """Return the rows at which each sequence of labels changes, and their length."""
    if y_true is None:
        raise ValueError(
            "A score needs true segment labels, but y is None. Pass one label a row, "
            "or compare procedures with model_selection.rejection_rate."
        )
    true, predicted = column_or_1d(y_true), column_or_1d(y_pred)
    check_consistent_length(true, predicted)
    if not len(true) or (true != true).any() or (predicted != predicted).any():
        raise ValueError("The labels are empty or hold NaN. Pass one label a row.")
    starts = [np.flatnonzero(y[1:] != y[:-1]) + 1 for y in (true, predicted)]
    return starts[0], starts[1], len(true)


def covering_score(y_true: ArrayLike, y_pred: ArrayLike) -> float:
    """Measure how well the predicted segments cover the true ones.

    Each true segment counts, by its length, with its best Jaccard overlap with a
    predicted segment. A segment is a run of equal labels.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (n_samples,)
        A segment label for each row.

    Returns
    -------
    float
        At most 1, which means that the segments are the same.

    Examples
    --------
    >>> from skchange_sn.metrics import covering_score
    >>> covering_score([0, 0, 1, 1], [0, 0, 0, 0])
    0.5
    """
    true, predicted, n = _changes(y_true, y_pred)
    pieces = np.r_[0, np.union1d(true, predicted), n]
    overlap = np.diff(pieces)
    in_true = np.searchsorted(true, pieces[:-1], side="right")
    in_predicted = np.searchsorted(predicted, pieces[:-1], side="right")
    true_sizes = np.diff(np.r_[0, true, n])
    union = (
        true_sizes[in_true] + np.diff(np.r_[0, predicted, n])[in_predicted] - overlap
    )
    best = np.zeros(len(true_sizes))
    np.maximum.at(best, in_true, overlap / union)
    return float(best @ true_sizes / n)


@validate_params(
    {"margin": [Interval(Real, 0, None, closed="left")]},
    prefer_skip_nested_validation=True,
)
def changepoint_f1_score(
    y_true: ArrayLike, y_pred: ArrayLike, margin: float = 5
) -> float:
    """Measure the precision and recall of the predicted changes.

    Each true change can be matched by one predicted change.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (n_samples,)
        A segment label for each row.
    margin : int, default=5
        By how many rows a match may be off.

    Returns
    -------
    float
        The F1 score, from 0 to 1; 1 if neither has a change.

    Examples
    --------
    >>> from skchange_sn.metrics import changepoint_f1_score
    >>> changepoint_f1_score([0, 0, 1, 1, 1], [0, 0, 0, 1, 1], margin=1)
    1.0
    """
    true, predicted, _ = _changes(y_true, y_pred)
    hits = unused = 0
    for change in true:  # taking the earliest candidate leaves the most for the rest
        unused = max(unused, int(np.searchsorted(predicted, change - margin)))
        if unused < len(predicted) and predicted[unused] <= change + margin:
            hits, unused = hits + 1, unused + 1
    total = len(true) + len(predicted)
    return 2 * hits / total if total else 1.0


def alarm_score(y_true: ArrayLike, y_pred: ArrayLike) -> float:
    """Reward a monitor's early alarms and penalise its false ones.

    The first alarm after a change earns the share of the new segment that is still
    to come. A change without an alarm earns 0, and every other alarm -1. The score
    is the mean of these; 1 if there is neither a change nor an alarm.

    Parameters
    ----------
    y_true : array-like of shape (n_samples,)
        The segment label of each monitored row. The first row counts as unchanged.
    y_pred : array-like of shape (n_samples,)
        The number of alarms up to each row, as `SequentialMonitor.predict` gives it.

    Returns
    -------
    float
        From -1 to 1.

    Examples
    --------
    >>> from skchange_sn.metrics import alarm_score
    >>> alarm_score([0, 0, 1, 1, 1, 1], [0, 0, 0, 1, 1, 1])
    0.75
    """
    changes, alarms, n = _changes(y_true, y_pred)
    if column_or_1d(y_pred)[0]:
        alarms = np.r_[0, alarms]
    ends = np.r_[changes, n][1:]
    first = np.r_[alarms, n][np.searchsorted(alarms, changes)]
    earned = np.maximum(ends - first, 0) / (ends - changes)
    n_false = len(alarms) - np.count_nonzero(earned)
    total = len(changes) + n_false
    return float((earned.sum() - n_false) / total) if total else 1.0
