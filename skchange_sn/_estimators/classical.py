"""The classical CUSUM test."""

from numbers import Real
from typing import Any, ClassVar

import numpy as np

from .._core.aliases import Floats, RandomStateLike
from .._core.constraints import Interval, StrOptions
from .._input.table import Table
from .._noise.centring import residuals
from .._noise.columns import or_zeros
from .._results import ClassicalResult
from .._statistics.base import Statistic
from .._statistics.classical import Classical, KnownScale
from ..critical_values import BaseCriticalValues
from ..functionals import BaseFunctional
from ..functionals._base import scores_of
from .calibrated import CalibratedOfflineDetector
from .docstrings import fill_docstring


@fill_docstring
class ClassicalCUSUM(CalibratedOfflineDetector):
    """Test for one change, with an estimated or a known long-run variance.

    This is the usual baseline: more powerful than `SelfNormalizedCUSUM` when the
    variance is estimated well, and less reliable when it is not. With
    ``functional="rank"`` it is the Wilcoxon test. For several changes, or noise of an
    unknown kind, use `ChangeDetector`.

    Parameters
    ----------
    $functional
    kernel : {"bartlett", "quadratic-spectral"}, default="bartlett"
        The weights of the autocovariances.
    bandwidth : float or "andrews", default="andrews"
        Lag j has the weight ``kernel(j / bandwidth)``. ``"andrews"`` is Andrews'
        AR(1) rule, applied after removing the best split so that a large change does
        not pass for persistence.
    scale : float or None, default=None
        If the sum of n scores is known to have the standard deviation
        ``scale * n**H``, nothing is estimated. H is 0.5, or is given by
        ``critical_values=LongMemory(hurst=H)``. For one parameter only.
    $critical_values
    $common

    Attributes
    ----------
    statistic_ : float
        The largest standardised cumulative sum; its square for several parameters.
    path_ : ndarray of shape (n_samples,)
        Its term at each split: entry k is for a new segment that begins at row k.
    long_run_variance_ : ndarray of shape (n_parameters, n_parameters)
        The estimate, in the parameter's units; absent with a known `scale`.
    bandwidth_ : float
        Its bandwidth; absent with a known `scale`.
    $test_attributes
    $attributes

    References
    ----------
    Andrews (1991), "Heteroskedasticity and autocorrelation consistent covariance
    matrix estimation".

    Examples
    --------
    >>> from skchange_sn import ClassicalCUSUM
    >>> from skchange_sn.datasets import load_nile
    >>> test = ClassicalCUSUM(bandwidth=5).fit(load_nile())
    >>> test.change_times_, test.long_run_variance_.round()
    (array([1899]), array([[74194.]]))
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **CalibratedOfflineDetector._parameter_constraints,
        "kernel": [StrOptions({"bartlett", "quadratic-spectral"})],
        "bandwidth": [StrOptions({"andrews"}), Interval(Real, 0, None, closed="left")],
        "scale": [Interval(Real, 0, None, closed="neither"), None],
    }
    _result_type = ClassicalResult
    _auto = "gaussian"

    def __init__(
        self,
        *,
        functional: str | BaseFunctional = "mean",
        kernel: str = "bartlett",
        bandwidth: float | str = "andrews",
        scale: float | None = None,
        critical_values: str | BaseCriticalValues = "auto",
        nan_policy: str = "raise",
        alpha: float = 0.05,
        random_state: RandomStateLike = None,
        n_jobs: int | None = None,
    ) -> None:
        self.functional = functional
        self.kernel = kernel
        self.bandwidth = bandwidth
        self.scale = scale
        self.critical_values = critical_values
        self.nan_policy = nan_policy
        self.alpha = alpha
        self.random_state = random_state
        self.n_jobs = n_jobs

    def _fit(self, table: Table) -> None:
        white, centred = self._white_and_centred_scores(table.values)
        if self.scale is None:
            statistic, scores = self._estimate_scale(white, centred), white
        else:
            scores = centred / self.scale
            statistic = self._take_scale(scores)
        self.statistic_ = float(self.path_.max())
        self.location_ = 1 + int(self.path_[1:].argmax())
        null = self._calibrate(statistic, scores, self.alpha, table.values)
        self._decide(null.pvalue(self.statistic_))
        self._segment(table, [self.location_] if self.reject_ else [])

    def _white_and_centred_scores(self, X: Floats) -> tuple[Floats, Floats]:
        """Return the scores that are tested, and those in the parameter's units."""
        self._check_size(X)
        tested = self.functional_._centred_at(X)
        scores = scores_of(tested, X)
        white = or_zeros(self._whiten(X, scores).scores)
        if tested is not self.functional_:  # centring has moved an intercept
            scores = scores_of(self.functional_, X)
        return white, residuals(scores, [])

    def _estimate_scale(self, white: Floats, centred: Floats) -> Statistic:
        n, p = white.shape
        if not isinstance(self.bandwidth, str) and self.bandwidth > n:
            raise ValueError(
                f"bandwidth={self.bandwidth} exceeds the {n} rows of X, which drives "
                "the long-run variance to 0. Use a smaller one, or 'andrews'."
            )
        statistic = Classical(n, p, self.kernel, self.bandwidth)
        variances, bandwidths = statistic.variances(white[None])
        self.path_ = statistic.paths(white[None], variances)[0]
        self.bandwidth_ = float(bandwidths[0])
        loadings = (white / n).T @ centred
        with np.errstate(over="ignore", invalid="ignore"):  # only this report overflows
            self.long_run_variance_ = loadings.T @ variances[0] @ loadings
        return statistic

    def _take_scale(self, scores: Floats) -> Statistic:
        if scores.shape[1] > 1:
            raise ValueError(
                f"A known scale is for one parameter, but the {self.functional_.name} "
                f"of X has {scores.shape[1]}. Use scale=None."
            )
        statistic = KnownScale(len(scores), 1, self.critical_values_._known_hurst())
        self.path_ = statistic.paths(scores)
        return statistic

    def _result(self) -> ClassicalResult:
        return ClassicalResult(**vars(super()._result()))
