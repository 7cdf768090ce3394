"""The noise models of the papers, with changes added on request."""

import inspect
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._core.aliases import Floats, Integers, RandomStateLike
from .._core.constraints import (
    COUNT,
    PROBABILITY,
    RANDOM_STATE,
    Interval,
    validate_params,
)
from .._core.jit import kernel
from .._core.parallel import draw_seed
from .._noise.draws import fractional_noise

Generator = TypeVar("Generator", bound=Callable[..., tuple[Floats, Integers]])

_BURN_IN = 500
_DEGREES = [Interval(Real, 2, None, closed="neither"), None]
_WEIGHT = [Interval(Real, 0, 1, closed="left")]
_DOC_DF = """\
df : float or None, default=None
    Degrees of freedom of Student innovations, above 2; normal ones if None."""
_DOC_CHANGES = """\
changepoints : sequence of int, default=()
    The first row of each new segment.
shift : float or sequence of float, default=1.0
    What is added to the mean at each change.
scale : float or sequence of float, default=1.0
    By what the noise is multiplied at each change.
random_state : int, RandomState, Generator or None, default=None
    Seeds the noise.

Returns
-------
X : ndarray of shape (n_samples,)
    The series.
y : ndarray of shape (n_samples,)
    The true segment labels."""


def _generator(**constraints: Any) -> Callable[[Generator], Generator]:
    """Check a generator's arguments, and fill in the shared parts of its docstring."""

    def decorate(function: Generator) -> Generator:
        text = inspect.cleandoc(function.__doc__ or "")
        function.__doc__ = text.replace("$df", _DOC_DF).replace(
            "$changes", _DOC_CHANGES
        )
        shared = {"n_samples": COUNT, "random_state": RANDOM_STATE}
        check = validate_params(
            shared | constraints, prefer_skip_nested_validation=True
        )
        return check(function)

    return decorate


def _rng(random_state: RandomStateLike) -> np.random.Generator:
    if isinstance(random_state, np.random.Generator):
        return random_state
    return np.random.default_rng(draw_seed(random_state))


def _innovations(count: int, df: float | None, seed: RandomStateLike) -> Floats:
    if df is None:
        return _rng(seed).standard_normal(count)
    return _rng(seed).standard_t(df, count) * np.sqrt(1 - 2 / df)


def _arma(
    n: int, ar: ArrayLike, ma: ArrayLike, df: float | None, seed: RandomStateLike
) -> Floats:
    from scipy.signal import lfilter  # slow to import, and only needed here

    top, bottom = np.r_[1.0, ma], np.r_[1.0, np.negative(ar)]
    radius = np.abs(np.roots(bottom)).max(initial=0.0)
    if radius > 1 - 1e-5:
        raise ValueError(f"coef={ar!r} is not stationary. Use smaller coefficients.")
    burn_in = len(top) + len(bottom) + int(20 / (1 - radius))
    response = lfilter(top, bottom, np.eye(1, burn_in)[0])
    series = lfilter(top, bottom, _innovations(burn_in + n, df, seed))
    return series[burn_in:] / np.linalg.norm(response)


def _label(n: int, changepoints: Sequence[int]) -> Integers:
    starts = np.atleast_1d(changepoints)
    if starts.size and (
        starts.dtype.kind not in "iu" or np.diff(np.r_[0, starts, n]).min() < 1
    ):
        raise ValueError(
            f"changepoints must be increasing integers between 1 and {n - 1}; got "
            f"{changepoints!r}."
        )
    return np.searchsorted(starts, np.arange(n), side="right")


def _spread(name: str, values: ArrayLike, count: int) -> Floats:
    if np.size(values) not in (1, count):
        raise ValueError(f"{name} must hold 1 value or {count}; got {values!r}.")
    return np.broadcast_to(np.asarray(values, dtype=np.float64), count)


def _add_changes(
    noise: Floats, changepoints: Sequence[int], shift: ArrayLike, scale: ArrayLike
) -> tuple[Floats, Integers]:
    labels = _label(len(noise), changepoints)
    means = np.r_[0.0, _spread("shift", shift, labels[-1])].cumsum()
    scales = np.r_[1.0, _spread("scale", scale, labels[-1])].cumprod()
    return means[labels] + scales[labels] * noise, labels


@kernel
def _apply_garch(series: Floats, arch: float, garch: float) -> None:
    variance = 1.0
    for t in range(len(series)):
        series[t] *= np.sqrt(variance)
        variance = 1 - arch - garch + arch * series[t] ** 2 + garch * variance


@_generator(df=_DEGREES)
def make_ar(
    n_samples: int = 200,
    *,
    coef: ArrayLike = 0.3,
    df: float | None = None,
    changepoints: Sequence[int] = (),
    shift: ArrayLike = 1.0,
    scale: ArrayLike = 1.0,
    random_state: RandomStateLike = None,
) -> tuple[Floats, Integers]:
    """Generate autoregressive noise of variance 1.

    Parameters
    ----------
    n_samples : int, default=200
        The number of rows.
    coef : float or sequence of float, default=0.3
        The coefficients of lags 1, 2, ...; 0 gives independent noise.
    $df
    $changes

    Examples
    --------
    >>> from skchange_sn.datasets import make_ar
    >>> X, y = make_ar(6, coef=0.7, changepoints=[4])
    >>> X.shape, y
    ((6,), array([0, 0, 0, 0, 1, 1]))
    """
    noise = _arma(n_samples, coef, (), df, random_state)
    return _add_changes(noise, changepoints, shift, scale)


@_generator(df=_DEGREES)
def make_ma(
    n_samples: int = 200,
    *,
    coef: ArrayLike = 0.3,
    df: float | None = None,
    changepoints: Sequence[int] = (),
    shift: ArrayLike = 1.0,
    scale: ArrayLike = 1.0,
    random_state: RandomStateLike = None,
) -> tuple[Floats, Integers]:
    """Generate moving-average noise of variance 1.

    Parameters
    ----------
    n_samples : int, default=200
        The number of rows.
    coef : float or sequence of float, default=0.3
        The coefficients of the innovations at lags 1, 2, ...
    $df
    $changes

    Examples
    --------
    >>> from skchange_sn.datasets import make_ma
    >>> X, y = make_ma(6, coef=-0.5, changepoints=[4])
    >>> X.shape, y
    ((6,), array([0, 0, 0, 0, 1, 1]))
    """
    noise = _arma(n_samples, (), coef, df, random_state)
    return _add_changes(noise, changepoints, shift, scale)


@_generator(arch=_WEIGHT, garch=_WEIGHT, df=_DEGREES)
def make_garch(
    n_samples: int = 200,
    *,
    arch: float = 0.1,
    garch: float = 0.8,
    df: float | None = None,
    changepoints: Sequence[int] = (),
    shift: ArrayLike = 1.0,
    scale: ArrayLike = 1.0,
    random_state: RandomStateLike = None,
) -> tuple[Floats, Integers]:
    """Generate GARCH(1, 1) or ARCH(1) noise of variance 1.

    Parameters
    ----------
    n_samples : int, default=200
        The number of rows.
    arch : float, default=0.1
        The weight of the last squared value in the next variance.
    garch : float, default=0.8
        The weight of the last variance; 0 gives ARCH(1).
    $df
    $changes

    Examples
    --------
    >>> from skchange_sn.datasets import make_garch
    >>> X, y = make_garch(6, arch=0.9, garch=0, changepoints=[4])
    >>> X.shape, y
    ((6,), array([0, 0, 0, 0, 1, 1]))
    """
    if arch + garch >= 1:
        raise ValueError("The variance is infinite. Keep arch + garch below 1.")
    series = _innovations(_BURN_IN + n_samples, df, random_state)
    _apply_garch(series, float(arch), float(garch))
    noise = series[_BURN_IN:]
    return _add_changes(noise, changepoints, shift, scale)


@_generator(df=_DEGREES)
def make_changing_variance(
    n_samples: int = 200,
    *,
    volatility: ArrayLike = (10, 1, 1, 1),
    coef: ArrayLike = 0.3,
    df: float | None = None,
    changepoints: Sequence[int] = (),
    shift: ArrayLike = 1.0,
    scale: ArrayLike = 1.0,
    random_state: RandomStateLike = None,
) -> tuple[Floats, Integers]:
    """Generate autoregressive noise whose changing variance is only a nuisance.

    Parameters
    ----------
    n_samples : int, default=200
        The number of rows.
    volatility : sequence of float, default=(10, 1, 1, 1)
        The standard deviations on equal parts of the series. They do not count as
        changes in the labels.
    coef : float or sequence of float, default=0.3
        The autoregressive coefficients.
    $df
    $changes

    Examples
    --------
    >>> from skchange_sn.datasets import make_changing_variance
    >>> X, y = make_changing_variance(6, volatility=[1, 3], changepoints=[4])
    >>> X.shape, y
    ((6,), array([0, 0, 0, 0, 1, 1]))
    """
    levels = np.atleast_1d(volatility)
    parts = np.arange(n_samples) * len(levels) // n_samples
    noise = levels[parts] * _arma(n_samples, coef, (), df, random_state)
    return _add_changes(noise, changepoints, shift, scale)


@_generator(hurst=PROBABILITY)
def make_fractional_noise(
    n_samples: int = 200,
    *,
    hurst: float = 0.8,
    changepoints: Sequence[int] = (),
    shift: ArrayLike = 1.0,
    scale: ArrayLike = 1.0,
    random_state: RandomStateLike = None,
) -> tuple[Floats, Integers]:
    """Generate fractional Gaussian noise of variance 1.

    Parameters
    ----------
    n_samples : int, default=200
        The number of rows.
    hurst : float, default=0.8
        The Hurst exponent; above 0.5 the memory is long.
    $changes

    Examples
    --------
    >>> from skchange_sn.datasets import make_fractional_noise
    >>> X, y = make_fractional_noise(6, hurst=0.9, changepoints=[4])
    >>> X.shape, y
    ((6,), array([0, 0, 0, 0, 1, 1]))
    """
    noise = fractional_noise(hurst, 1, n_samples, _rng(random_state))[0]
    return _add_changes(noise, changepoints, shift, scale)


@_generator(hurst=PROBABILITY)
def make_stochastic_volatility(
    n_samples: int = 200,
    *,
    hurst: float = 0.8,
    tail_index: ArrayLike | None = None,
    changepoints: Sequence[int] = (),
    shift: ArrayLike = 1.0,
    scale: ArrayLike = 1.0,
    random_state: RandomStateLike = None,
) -> tuple[Floats, Integers]:
    """Generate exp(Y) e, with Y fractional Gaussian noise and e independent.

    Parameters
    ----------
    n_samples : int, default=200
        The number of rows.
    hurst : float, default=0.8
        The Hurst exponent; above 0.5 the memory is long.
    tail_index : float, sequence of float or None, default=None
        If None, e is normal. Otherwise P(e > x) = x^-tail_index for x > 1, with one
        index for all segments or one for each.
    $changes

    Examples
    --------
    >>> from skchange_sn.datasets import make_stochastic_volatility
    >>> X, y = make_stochastic_volatility(6, tail_index=[1, 2], changepoints=[4])
    >>> X.shape, y
    ((6,), array([0, 0, 0, 0, 1, 1]))
    """
    rng = _rng(random_state)
    noise = np.exp(fractional_noise(hurst, 1, n_samples, rng)[0])
    if tail_index is None:
        noise *= rng.standard_normal(n_samples)
    else:
        labels = _label(n_samples, changepoints)
        noise *= 1 + rng.pareto(
            _spread("tail_index", tail_index, labels[-1] + 1)[labels]
        )
    return _add_changes(noise, changepoints, shift, scale)
