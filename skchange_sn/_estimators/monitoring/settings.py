"""Turn a monitor's parameters into a scheme, or refuse them with the reason."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, Protocol

import numpy as np
import pandas as pd

from ..._core.aliases import Floats
from ..._detect.settings import Filter
from ..._statistics.monitor.scheme import MULTISCALE, OPEN_END, Scheme
from ...critical_values import BaseCriticalValues
from ...functionals import BaseFunctional


class MonitorArguments(Protocol):
    """A monitor that is being fitted."""

    detector: str
    self_normalize: bool
    horizon: float
    threshold: str
    gamma: float
    season: Any
    holidays: Any
    min_change: Any
    direction: str
    locate: str
    functional_: BaseFunctional
    critical_values_: BaseCriticalValues


def scheme_for(monitor: MonitorArguments, X: Floats) -> Scheme:
    """Return the scheme for these training rows."""
    m, gamma = len(X), float(monitor.gamma)
    if monitor.detector == MULTISCALE:
        _check_multiscale(monitor)
        horizon = _horizon(monitor, m)
        if not horizon:
            raise ValueError(
                f"horizon={monitor.horizon:g} is less than one row. Use a longer one."
            )
        return Scheme(m, horizon, MULTISCALE, True, "constant", 0.0)
    _check_papers(monitor)
    options = monitor.detector, bool(monitor.self_normalize)
    feels_spikes = not monitor.self_normalize  # only a self-normalizer grows with one
    if monitor.horizon == math.inf:
        return Scheme(m, 0, *options, OPEN_END, gamma, feels_spikes=feels_spikes)
    horizon = _horizon(monitor, m)
    fewest = _fewest_rows(monitor, X, horizon)
    return Scheme(m, horizon, *options, monitor.threshold, gamma, fewest, feels_spikes)


def check_calendar(monitor: MonitorArguments) -> None:
    """Refuse a season or holidays for the papers' detectors."""
    if monitor.detector == MULTISCALE:
        return
    if monitor.holidays is not None:
        raise ValueError(
            f"detector={monitor.detector!r} takes no holidays. Use "
            "detector='multiscale', or drop those rows from each chunk."
        )
    if monitor.season is not None:
        raise ValueError(
            f"detector={monitor.detector!r} takes no season. Use "
            "detector='multiscale', or take the season out of each chunk with "
            "preprocessing.RemoveSeason."
        )


def erratic_below(functional: BaseFunctional, X: Floats) -> int:
    """Return the fewest rows on which any law holds for an estimate."""
    traits = functional._traits
    if functional.linear or (traits.any_normal and not traits.slow_windows):
        return 1
    return functional._window_rows(functional._count_parameters(X))


def _horizon(monitor: MonitorArguments, m: int) -> int:
    return math.floor(m * monitor.horizon + 1e-9)


def _fewest_rows(monitor: MonitorArguments, X: Floats, horizon: int) -> int:
    """Return the shortest stretch of new rows that is tested."""
    functional = monitor.functional_
    fewest = erratic_below(functional, X) if monitor.critical_values_._assumption else 1
    if fewest > 1 and min(len(X), horizon) < fewest:
        raise ValueError(
            f"Estimates of the {functional.name} are erratic on fewer than "
            f"{fewest} rows, but there are {len(X)} training rows and a horizon of "
            f"{horizon}. Lengthen them, or monitor the mean of the residuals."
        )
    return fewest


def _check_papers(monitor: MonitorArguments) -> None:
    why = monitor.functional_._traits.why_incomparable
    if why:
        raise ValueError(why)
    sized = not isinstance(monitor.min_change, Real) or monitor.min_change
    if sized or monitor.direction != "both":
        raise ValueError(
            f"detector={monitor.detector!r} tests for any change, so it takes neither "
            "min_change nor direction. Use detector='multiscale'."
        )
    if monitor.horizon == math.inf:
        return
    if monitor.detector == "cusum" and monitor.self_normalize:
        raise ValueError(
            "detector='cusum' has no self-normalized form up to a finite horizon. Pass "
            "self_normalize=False, or use 'page' or 'likelihood-ratio'."
        )
    if monitor.gamma and monitor.threshold == "constant":
        raise ValueError(
            "gamma shapes only threshold='quadratic'. Set that, or gamma=0."
        )


def _check_multiscale(monitor: MonitorArguments) -> None:
    if monitor.horizon == math.inf:
        raise ValueError(
            "detector='multiscale' never expires, and alpha is its chance of a false "
            "alarm in each horizon. Give it a finite one, such as horizon=100; or use "
            "detector='likelihood-ratio', for which alpha can hold for ever."
        )
    if monitor.gamma or monitor.threshold != "constant" or monitor.locate == "detector":
        raise ValueError(
            "detector='multiscale' has a constant threshold and dates changes by least "
            "squares. Leave threshold, gamma and locate at their defaults."
        )


def least_changes(min_change: Any, columns: list[Any], count: int) -> Floats:
    """Return two rows for so many parameters: in their units, and as shares of them."""
    if isinstance(min_change, Mapping | pd.Series):
        sizes = dict(min_change)
        unknown = [name for name in sizes if name not in columns]
        if unknown:
            raise ValueError(
                f"min_change has {unknown[0]!r}, which names no column of X. X has "
                f"{', '.join(map(repr, columns))}."
            )
        min_change = [sizes.get(name, 0.0) for name in columns]
    own: list[Any] = [min_change] * count if np.isscalar(min_change) else [*min_change]
    if len(own) != count:
        raise ValueError(
            f"min_change has {len(own)} entries, but {count} parameter(s) are watched. "
            "Give one for all of them, or a list with one for each."
        )
    if not all(
        isinstance(x, str) or (isinstance(x, Real) and 0 <= float(x) < np.inf)
        for x in own
    ):
        raise ValueError(
            "min_change must hold numbers that are not negative, or percentages such "
            f"as '5%'; got {min_change!r}."
        )
    filters = [Filter.of(x, "both") for x in own]
    return np.transpose(
        [(0.0, x.least / 100) if x.relative else (x.least, 0.0) for x in filters]
    ).astype(np.float64)
