"""Let the columns of a table learn their noise from each other."""

from collections.abc import Sequence

import numpy as np
from scipy.special import softmax

from .._core.aliases import Floats
from . import priors
from .changes import STEP, Change, terms_of
from .evidence import Column
from .scan import Scan, log_factors

_ROUNDS = 30  # of expectation and maximisation


def pool_noise(columns: Sequence[Column]) -> None:
    """Give each, as its prior of the models and the trend, the others' posterior."""
    if len(columns) > 1:
        prior = columns[0].prior
        logs = np.array([_log_posteriors(column).ravel() for column in columns])
        pooled = pooled_priors(softmax(logs, axis=1), prior.ravel() / prior.sum())
        for column, own in zip(columns, pooled, strict=True):
            column.assume(own.reshape(prior.shape))


def _log_posteriors(column: Column) -> Floats:
    """Return a column's own, but for a constant. They allow for one step.

    Else the few columns that move would vouch for each other's drift.
    """
    observed, (fit, steady) = column.series.observed, column.by_model(terms_of(()))
    rows, scan = np.arange(1, observed.n), Scan(column, fit, 0, observed.n)
    logs = np.add(*log_factors([scan], np.ones(1), rows, rows, 0 * rows + STEP))[0]
    row, spread = int(rows[logs.argmax()]), np.exp(logs - logs.max()).mean()
    stepped = column.by_model(observed.terms((Change(row, row),)))[1]
    return np.logaddexp(steady, stepped + np.log(priors.ODDS * spread))


def pooled_priors(alone: Floats, prior: Floats) -> Floats:
    """Return one for each column, from the posterior that it has `alone`.

    The posteriors that are averaged have their own mean as their prior.
    """
    likelihoods, before = alone / np.where(prior, prior, 1.0), priors.POOLING * prior
    shared = prior
    for _ in range(_ROUNDS):
        posteriors = likelihoods * shared / (likelihoods @ shared)[:, None]
        shared = posteriors.sum(axis=0) + before
    others = np.maximum(posteriors.sum(axis=0) - posteriors, 0.0) + before
    return others / others.sum(axis=1, keepdims=True)
