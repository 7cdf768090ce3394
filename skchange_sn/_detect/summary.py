"""The few numbers that say what noise the model has found in one column."""

import math
from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats
from . import priors
from .evidence import Column, Fit
from .series import Profile, Series, find_standstills
from .settings import Settings
from .view import View


class NoiseSummary(NamedTuple):
    """The noise in plain numbers."""

    kind: str = "independent"  # or short memory, cycle, drift or long memory
    probability: float = 1.0  # of that kind
    autocorrelation: float = 0.0  # at lag 1
    hurst: float = math.nan  # if the memory is long
    spread_ratio: float = 1.0  # between the loudest and the calmest fifth of the rows
    n_spikes: int = 0


def summary_of(column: Column, fit: Fit, profile: Profile) -> NoiseSummary:
    """Name the most probable kind, and measure what a fit leaves."""
    odds, models = np.exp(fit.log_posterior), column.family.models
    kinds = np.array([model.description for model in models])
    chances = {x: float(odds @ (kinds == x)) for x in sorted({*kinds.tolist()})}
    kind, hurst = max(chances, key=chances.__getitem__), math.nan
    if kind == "long memory":
        hurst = 0.5 + float(odds @ [model.d for model in models]) / chances[kind]
    rest = (column.series.values - column.line(fit)) / column.unit
    even = (rest - np.average(rest, weights=column.weights)) * np.sqrt(column.weights)
    lag_1 = float(np.sum(even[1:] * even[:-1]) / (np.sum(even**2) + 1e-300))
    variances, fifth = np.sort(profile.plain.spread**2), max(len(rest) // 5, 1)
    ratio = math.sqrt(variances[-fifth:].mean() / variances[:fifth].mean())
    return NoiseSummary(kind, chances[kind], lag_1, hurst, ratio, len(profile.spikes))


def examine(noise: Floats) -> NoiseSummary:
    """Describe a column that holds no changes."""
    return summary_of(*_fitted(noise)) if np.ptp(noise) else NoiseSummary()


def allows(noise: Floats, assumption: str) -> bool:
    """Tell whether such a column is consistent with a narrower assumption."""
    if not np.ptp(noise):
        return True
    column, fit, _ = _fitted(noise)
    allowed = [model.meets(assumption) for model in column.family.models]
    return bool(np.exp(fit.log_posterior) @ allowed >= priors.CONTRADICTED)


def _fitted(noise: Floats) -> tuple[Column, Fit, Profile]:
    noise, times = np.ascontiguousarray(noise), np.arange(float(len(noise)))
    settings = Settings(fewest=min(priors.BLOCKS_APART, len(noise) // 2))
    view = View([Series.of(noise, times, find_standstills(noise))], settings)
    return view.columns[0], view.columns[0].fit(), view.profiles[0]
