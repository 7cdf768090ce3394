"""Let the columns of a table learn their noise from each other."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import log_softmax, softmax

from .._core.aliases import Floats
from .._statistics.gls import STEADY
from . import priors
from .changes import Change
from .evidence import Fit, Model, evidence_by_noise, fit_normal, model_of
from .scan import lay_grid, scan
from .settings import Settings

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


def pool_noise(
    models: Sequence[Model], settings: Settings
) -> tuple[list[Model], list[Stepped]]:
    """Give each, as its prior of the noise and the trend, the others' posterior.

    Those allow for one step, or the few that move would vouch for each other's drift.
    """
    prior, alone = models[0].prior, [*map(_alone, models)]
    logs = [np.logaddexp(x.steady, x.stepped + x.log_odds).ravel() for x in alone]
    pooled = pooled_priors(softmax(logs, axis=1), prior.ravel() / prior.sum())
    pooled_models, stepped_fits = [], []
    for model, new, each in zip(models, pooled, alone, strict=True):
        new = new.reshape(prior.shape)
        model = model_of(model.series, settings.noise, settings.trend, new)
        shift = np.log(np.divide(new, prior, out=np.ones(new.shape), where=prior > 0))
        steady = log_softmax(each.steady + shift)
        stepped = log_softmax(each.stepped + shift)
        trend, noise = best = np.unravel_index(stepped.argmax(), prior.shape)
        fit = fit_normal(model, STEADY, np.array([noise]))
        fit = fit._replace(has_trend=bool(trend))
        pooled_models.append(model)
        stepped_fits.append(Stepped(fit, steady[best] - stepped[best]))
    return pooled_models, stepped_fits


def _alone(model: Model) -> _Alone:
    observed, (fit, steady) = model.series.observed, evidence_by_noise(model, STEADY)
    whole = np.array([[0, observed.n, -1, -1, -1, -1, -1]])
    grid = lay_grid(whole, observed.n, 1, 1, (1.0, 0.0, 0.0, 0.0))
    logs = scan(model, fit, whole[:, 0], whole[:, 1], grid).log_factors
    shares = {int(grid.places[0, logs.argmax()]): np.exp(logs - logs.max()).mean()}
    # No scan shows a step in a gap, once a walk has been taken to leap there.
    leap = 1 + np.abs(np.diff(model.values)).argmax()
    if model.series.gaps[leap] > 1:
        shares[int(observed.positions[leap])] = model.series.gaps[leap] / observed.n

    def at(row: int) -> _Alone:
        stepped = evidence_by_noise(model, observed.terms((Change(row, row),)))[1]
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
