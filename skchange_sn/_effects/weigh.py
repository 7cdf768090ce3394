"""The posterior of one column's mean effect, over its courses and the noise models."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betaln, logsumexp

from .._core.aliases import Floats, Integers
from .._detect import priors
from .._detect.evidence import RULED_OUT, Posterior
from .._detect.prepare import Prepared
from .._detect.regressors import regressor_posterior
from .._noise.family import Family
from .courses import Window


class Course(NamedTuple):
    """The likeliest course of an effect, with the posterior of all."""

    window: Window
    curve: Floats  # the effect in each row, on the link's scale
    # Of the mean effect, of the slope if that is "both", and of the covariates.
    posterior: Posterior
    priors: dict[Window, float]  # of all that were weighed


def weigh_courses(
    prepared: Prepared,
    i: int,
    courses: dict[Window, float],
    values: Floats | None = None,
) -> Course:
    """Mix the posteriors of courses with some priors, for a column or its `values`."""
    n, request = len(prepared.X), prepared.request
    plainest, *others = courses
    flat, noises = {plainest: _posterior_of(prepared, i, plainest, values, None)}, None
    if n > priors.LONG_SERIES:
        noises = _likely_noises(flat[plainest], prepared.view.models[i].family)
    for course in others:
        flat[course] = _posterior_of(prepared, i, course, values, noises)

    parts = {}
    for course, mass in courses.items():
        logs = flat[course].log_evidence + math.log(mass)
        logs += _log_priors(flat[course], course, course != plainest)
        parts[course] = flat[course]._replace(log_evidence=logs)
    best = max(parts, key=lambda course: logsumexp(parts[course].log_evidence))
    shared = [_without_moves(parts[each], len(each.moves)) for each in courses]
    posterior = Posterior.mixed(shared, [1.0] * len(shared))
    regressors = best.regressors(request)
    sizes = np.r_[posterior.means[0], parts[best].means[1 : len(regressors)]]
    return Course(best, sizes @ regressors, posterior, courses)


def _posterior_of(
    prepared: Prepared,
    i: int,
    course: Window,
    values: Floats | None,
    noises: Integers | None,
) -> Posterior:
    """Return that of one course, under a flat prior for its sizes."""
    regressors = course.regressors(prepared.request)
    endings = course.endings(len(prepared.X))
    rows = min(len(course.rows), course.periods[0][0])
    parts = [
        regressor_posterior(prepared, i, terms, regressors, rows, values, noises)
        for terms in endings
    ]
    return Posterior.mixed(parts, [*endings.values()])


def _likely_noises(posterior: Posterior, family: Family) -> Integers:
    """Return the models that one course does not rule out, and the autoregressions."""
    logs = posterior.log_evidence.reshape(-1, len(family.models)).max(axis=0)
    return np.union1d(np.flatnonzero(logs > logs.max() - RULED_OUT), family.quick)


def _log_density_at_zero(posterior: Posterior) -> Floats:
    """Return that of the mean effect, which turns the evidence into that for none."""
    centres, scales = posterior.centres[:, 0], posterior.scales[:, 0]
    nu = posterior.degrees
    logs = -(nu + 1) / 2 * np.log1p((centres / scales) ** 2 / nu)
    return logs - betaln(0.5, nu / 2) - np.log(scales * nu**0.5)


def _log_priors(posterior: Posterior, course: Window, is_rival: bool) -> Floats:
    """Return the log prior of the mean effect and of a free line's moves.

    A new level is as likely zero as not. Else it would take the place of a faint trend
    or drift, which nothing then asks for. Growth or a free line must show to count.
    """
    if not (is_rival and (course.knots or course.effect == "slope")):
        return np.logaddexp(
            _log_prior(posterior, 0, 1), _log_density_at_zero(posterior)
        )
    logs = _log_prior(posterior, 0, course.longest)
    for k, (first, last, _) in enumerate(course.moves, 1):
        logs += _log_prior(posterior, k, last - first)
    return logs


def _log_prior(posterior: Posterior, k: int, rows: int) -> Floats:
    """Return the density of a move over some rows, as of a ramp, at its estimate."""
    scale = priors.STEP_SCALE * math.sqrt(rows) * posterior.noise
    width = np.hypot(scale, posterior.scales[:, k])
    return -np.log(np.pi * width) - np.log1p((posterior.centres[:, k] / width) ** 2)


def _without_moves(posterior: Posterior, count: int) -> Posterior:
    moves = slice(1, 1 + count)
    return posterior._replace(
        centres=np.delete(posterior.centres, moves, axis=1),
        scales=np.delete(posterior.scales, moves, axis=1),
    )
