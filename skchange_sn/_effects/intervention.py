"""Estimate the effect of an intervention on each column."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._core.aliases import Flags, Floats, Integers
from .._detect.controls import Controls
from .._detect.describe import describe_fit
from .._detect.evidence import Posterior
from .._detect.prepare import (
    fits_of,
)
from .._detect.result import ModelFit, empty
from .._detect.settings import Request, Settings
from .courses import Window, find_closed
from .fit import fit_effects, likeliest_fit
from .placebos import placebo_error


@dataclass(frozen=True, kw_only=True)
class EffectFit(ModelFit):
    """Each column has a row; then come an estimate and the ends of its interval."""

    # Among the rows given: each period's first, and the next after it.
    periods: Integers = empty(0, 2, dtype=np.intp)
    pvalues: Floats = empty(0)
    sizes: Floats = empty(0, 3)  # the mean over the affected rows
    relative: Floats = empty(0, 3)
    slopes: Floats = empty(0, 3)  # by which the effect grows in a unit of time
    firsts: Floats = empty(0)  # the estimate at the first affected row
    courses: Integers = empty(0, 2, dtype=np.intp)  # the rows of its onset and fading
    is_free: Flags = empty(0, dtype=bool)  # whether its course is none of those
    means: Floats = empty(0)  # of the affected rows
    # Those that a fit from before format 13 had clipped; empty in any later one.
    n_spikes: Integers = empty(0, dtype=np.intp)
    counterfactual: Floats = empty(0, 1)  # a column for each, and all the rows given
    shares: Floats = empty(0, 1)  # the same shape: each error over the mean effect's
    placebos: Floats = empty(0, 0)  # the gap of some controls, in the complete rows
    widening: Floats | float = 1.0  # the factor by which those raised each error


def estimate_effects(
    X: Floats,
    request: Request,
    settings: Settings,
    window: Window,
    controls: Controls,
    delta: float = 0.0,
    placebos: Floats | None = None,
) -> dict[str, Any]:
    """Estimate each column's effect, and test that none is larger than `delta`.

    Return fields of an `EffectFit`; they have only the complete rows.
    """
    request = request._replace(closed=find_closed(X, request))
    prepared, effects = fit_effects(X, request, settings, window, controls)
    width, rows = X.shape[1], window.rows
    sizes, relative, slopes = np.zeros((3, width, 3))
    trend, rates, firsts = np.zeros((3, width))
    pvalues, widening = np.ones((2, width))
    counterfactual, shares = X.copy(), np.ones(X.shape)
    courses, is_free = np.tile([1, 0], (width, 1)), np.zeros(width, bool)
    fits = [likeliest_fit(prepared, i, window) for i in range(len(effects))]
    for i, (j,) in enumerate(prepared.parameters):
        effect = effects[i]
        if placebos is not None and placebos.size:
            model = prepared.view.models[i]
            error = placebo_error(placebos, model, fits[i], effect.regressors, rows[0])
            wider = _at_least(effect.posterior, error, placebos.shape[1])
            widening[j] = wider.errors[0] / effect.posterior.errors[0]
            effect = replace(effect, posterior=wider)
        course, link = effect.window, effect.link
        pvalues[j], sizes[j] = effect.pvalue(delta), effect.sizes()
        relative[j], shares[:, j] = effect.relative(), effect.shares()
        if course.effect != "level":
            slopes[j] = effect.slopes(len(effect.regressors) - 1)
        courses[j], is_free[j] = (course.onset, course.fade), bool(course.knots)
        counterfactual[:, j] = effect.without(effect.posterior.means[0])
        firsts[j] = (effect.fitted - counterfactual[:, j])[rows[0]]
        slope = fits[i].coefficients[0] * prepared.view.models[i].unit
        slope /= request.clock.step
        trend[j] = slope * link.stretch(X[:, j]).mean()
        rates[j] = np.expm1(slope) if link.name == "log" else 0.0
    relative[~np.delete(X, rows, axis=0).any(axis=0)] = np.nan
    view, posteriors = prepared.view, [effect.posterior for effect in effects]
    return describe_fit(prepared, view.models, fits_of(view, ()), posteriors) | {
        "pvalues": pvalues,
        "sizes": sizes,
        "relative": relative,
        "slopes": slopes,
        "firsts": firsts,
        "courses": courses,
        "is_free": is_free,
        "means": np.average(X[rows], axis=0, weights=request.weights[rows]),
        "trend": trend,
        "rates": rates,
        "counterfactual": counterfactual,
        "shares": shares,
        "widening": widening,
        "control_weights": controls.weights,
    }


def _at_least(posterior: Posterior, error: float, degrees: int) -> Posterior:
    """Give the mean effect at least some standard error, with so many degrees."""
    scales = posterior.scales.copy()
    scales[:, 0] = np.maximum(scales[:, 0], error)
    return posterior._replace(scales=scales, degrees=min(posterior.degrees, degrees))
