"""Scores that compare predicted segment labels with true ones."""

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_consistent_length, column_or_1d

from ._typing import Integers

__all__ = ["covering_score"]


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
