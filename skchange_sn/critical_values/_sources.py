"""Choose the columns from which the noise of a functional's scores is learned."""

import math
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats, Integers
from .._detect.series import is_tied
from .._noise.columns import whiten
from ..functionals import BaseFunctional
from ..functionals._base import centred_scores, sees_only_order

_TIE_ROWS = 10_000  # that are examined


class Subject(NamedTuple):
    """What an estimator tests. `plug_in` says that it compares estimates on windows."""

    functional: BaseFunctional
    X: Floats
    plug_in: bool = False


class Sources(NamedTuple):
    """Columns to learn from, and how scores follow from their replicates."""

    columns: Floats
    owners: Integers  # the column behind each score
    # The scores, if each is a function of its column that keeps only the order.
    ordered: Floats | None = None
    shaped: bool = True  # whether the columns' ties and spikes are the scores' own
    tame: Floats | None = None  # less skewed scores, in which a step is plainer


def sources_of(scores: Floats, subject: Subject | None) -> Sources:
    """Decide for white scores."""
    p = scores.shape[1]
    if subject is None:
        return Sources(_slowest_first(scores), np.arange(p))
    functional, X, plug_in = subject
    if p == 1 and functional.linear:
        return Sources(scores, np.arange(p))
    raw = centred_scores(functional, X)
    kept = whiten(raw, X).columns
    if sees_only_order(functional, X) and not functional.linear:
        # On which side of a quantile a row lies hides how persistent the rows are.
        used, owners = np.unique(kept % X.shape[1], return_inverse=True)
        ordered = None if plug_in else standard(raw[:, kept])
        return Sources(standard(X[:, used]), owners, ordered, shaped=False)
    own, hint = raw[:, kept], None
    if not functional.linear:
        tame = standard(functional._tame_scores(X)[:, kept])
        own, hint = (tame, None) if plug_in else (own, tame)
    if any(is_tied(column[:_TIE_ROWS]) for column in own.T):
        return Sources(standard(own), np.arange(p), None, not plug_in, hint)
    white = whiten(own, X).scores if plug_in else scores
    owners = np.arange(p) % white.shape[1]
    return Sources(_slowest_first(white), owners, None, not plug_in, hint)


def standard(columns: Floats) -> Floats:
    """Remove offsets and units, and keep equal values equal."""
    shifted = columns - columns.min(axis=0)
    shifted /= np.where(shifted.any(axis=0), shifted.max(axis=0), 1.0)
    return shifted - shifted.mean(axis=0)


def _slowest_first(white: Floats) -> Floats:
    """Rotate white columns, so that no persistent mixture of them stays hidden."""
    n, p = white.shape
    if p == 1:
        return white
    lagged = white[1:].T @ white[:-1] / n
    autocorrelations, directions = np.linalg.eigh((lagged + lagged.T) / 2)
    if autocorrelations[-1] < (math.sqrt(2 * p) + 1.5) / math.sqrt(n):
        return white  # chance gives as much, and a rotation would gather it
    rotated = white @ directions[:, ::-1]
    return rotated * np.where(np.sum(rotated**3, axis=0) < 0, -1.0, 1.0)
