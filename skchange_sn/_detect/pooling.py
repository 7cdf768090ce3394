"""Let the columns of a table learn their noise from each other."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import log_softmax, softmax

from .._core.aliases import Floats
from . import priors
from .changes import STEP, Change, terms_of
from .evidence import Column, Fit
from .scan import Scan, log_factors

_ROUNDS = 30  # of expectation and maximisation


class Stepped(NamedTuple):
    """The fit under which a column is scanned while it has no change.

    It has the noise that suits the column beside its best step, since the best noise
    without one may have swallowed that. A log Bayes factor under one model becomes that
    under all by adding `log_ratio`: of the model's posterior without the step and with.
    """

    fit: Fit
    log_ratio: float


class _Alone(NamedTuple):
    """A column's log evidence under each model, without the trend and with it."""

    steady: Floats
    stepped: Floats
    log_odds: float  # of the step, summed over its rows


def pool_noise(columns: Sequence[Column]) -> list[Stepped]:
    """Give each, as its prior of the models and the trend, the others' posterior.

    Those allow for one step, or the few that move would vouch for each other's drift.
    """
    if len(columns) < 2:
        return []
    prior, alone = columns[0].prior, [*map(_alone, columns)]
    logs = [np.logaddexp(x.steady, x.stepped + x.log_odds).ravel() for x in alone]
    pooled = pooled_priors(softmax(logs, axis=1), prior.ravel() / prior.sum())
    found = []
    for column, own, each in zip(columns, pooled, alone, strict=True):
        column.assume(own := own.reshape(prior.shape))
        shift = np.log(np.divide(own, prior, out=np.ones(own.shape), where=prior > 0))
        steady, stepped = (log_softmax(x + shift) for x in each[:2])
        trend, model = best = np.unravel_index(stepped.argmax(), prior.shape)
        fit = column.normal_fit(terms_of(()), np.array([model]))
        fit = fit._replace(sloped_from=0 if trend else np.inf)
        found.append(Stepped(fit, steady[best] - stepped[best]))
    return found


def _alone(column: Column) -> _Alone:
    observed, (fit, steady) = column.series.observed, column.by_model(terms_of(()))
    rows, scan = np.arange(1, observed.n), Scan(column, fit, 0, observed.n)
    logs = np.add(*log_factors([scan], np.ones(1), rows, rows, 0 * rows + STEP))[0]
    shares = {int(rows[logs.argmax()]): np.exp(logs - logs.max()).mean()}
    # No scan shows a step in a gap, once a walk has been taken to leap there.
    leap = 1 + np.abs(np.diff(column.values)).argmax()
    if (gap := column.series.gaps[leap]) > 1:
        shares[int(observed.positions[leap])] = gap / observed.n

    def at(row: int) -> _Alone:
        stepped = column.by_model(observed.terms((Change(row, row),)))[1]
        return _Alone(steady, stepped, np.log(priors.ODDS * shares[row]))

    return max(map(at, shares), key=lambda x: x.stepped.max() + x.log_odds)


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
