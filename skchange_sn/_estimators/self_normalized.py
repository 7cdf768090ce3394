"""Self-normalized tests for one change."""

from numbers import Real
from typing import Any, ClassVar

from .._core.aliases import RandomStateLike
from .._core.constraints import COUNT, Interval, StrOptions
from .._input.table import Table
from .._results import SelfNormalizedResult
from .._statistics.self_normalized import KINDS, SelfNormalized
from ..critical_values import BaseCriticalValues, WildBootstrap
from ..functionals import BaseFunctional
from .calibrated import CalibratedOfflineDetector
from .docstrings import fill_docstring


class _SelfNormalizedTest(CalibratedOfflineDetector):
    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **CalibratedOfflineDetector._parameter_constraints,
        "statistic": [StrOptions(set(KINDS))],
        "trim": [Interval(Real, 0, 0.5, closed="left")],
        "locate": [StrOptions({"least-squares", "self-normalized"})],
    }
    _result_type = SelfNormalizedResult

    statistic: str
    trim: float
    locate: str

    def _fit(self, table: Table) -> None:
        scores = self._white_scores(table.values)
        n, p = scores.shape
        if p > 1 and (self.statistic == "supremum" or self.locate == "self-normalized"):
            raise ValueError(
                "statistic='supremum' and locate='self-normalized' are defined for one "
                f"parameter, but the {self.functional_.name} of X has {p}. Use "
                "statistic='integral' or 'shao-zhang', and locate='least-squares'."
            )
        statistic = SelfNormalized(n, p, self.statistic, float(self.trim))
        self.statistic_, self.path_ = statistic.evaluate(scores)
        self.location_ = statistic.locate(scores, self.locate)
        null = self._calibrate(statistic, scores, self.alpha, table.values)
        self._decide(null.pvalue(self.statistic_))
        self._segment(table, [self.location_] if self.reject_ else [])

    def _result(self) -> SelfNormalizedResult:
        return SelfNormalizedResult(**vars(super()._result()), kind=self.statistic)


@fill_docstring
class SelfNormalizedCUSUM(_SelfNormalizedTest):
    """Test for one change, with no long-run variance to estimate.

    The cumulative sum at each split is divided by the fluctuation on its two sides,
    so the scale and the short-range dependence of the noise cancel.

    Parameters
    ----------
    $functional
    statistic : {"shao-zhang", "integral", "supremum"}, default="shao-zhang"
        How the splits are combined. ``"supremum"`` is for one parameter only.
    $trim
    $critical_values
    $locate
    $common

    Attributes
    ----------
    statistic_ : float
        The test statistic; infinite for a step without noise.
    path_ : ndarray of shape (n_samples,)
        Its term at each split: entry k is for a new segment that begins at row k.
    $test_attributes
    $attributes

    See Also
    --------
    ChangeDetector : Any number of changes, beside a season and a trend.
    WildBootstrapSN : The same test, calibrated by the wild bootstrap.

    References
    ----------
    Shao and Zhang (2010), "Testing for change points in time series".

    Pešta and Wendler, "Nuisance-parameter-free changepoint detection in
    non-stationary series".

    Examples
    --------
    >>> from skchange_sn import SelfNormalizedCUSUM
    >>> from skchange_sn.datasets import load_nile
    >>> test = SelfNormalizedCUSUM().fit(load_nile())
    >>> test.reject_, test.change_times_
    (True, array([1899]))
    """

    def __init__(
        self,
        *,
        functional: str | BaseFunctional = "mean",
        statistic: str = "shao-zhang",
        trim: float = 0.0,
        critical_values: str | BaseCriticalValues = "auto",
        locate: str = "least-squares",
        nan_policy: str = "raise",
        alpha: float = 0.05,
        random_state: RandomStateLike = None,
        n_jobs: int | None = None,
    ) -> None:
        self.functional = functional
        self.statistic = statistic
        self.trim = trim
        self.critical_values = critical_values
        self.locate = locate
        self.nan_policy = nan_policy
        self.alpha = alpha
        self.random_state = random_state
        self.n_jobs = n_jobs


@fill_docstring
class WildBootstrapSN(_SelfNormalizedTest):
    """Test for one change, calibrated by the wild bootstrap.

    It is `SelfNormalizedCUSUM` with the strategy `WildBootstrap`, Pešta and Wendler's
    calibration for noise whose variance changes over time. By default it allows for
    autocorrelation too.

    Parameters
    ----------
    $functional
    statistic : {"integral", "shao-zhang", "supremum"}, default="integral"
        How the splits are combined. ``"supremum"`` is for one parameter only.
    $trim
    n_bootstrap : int, default=2000
        The number of replicates. The smallest p-value is ``1 / (n_bootstrap + 1)``.
    prewhiten : "auto" or bool, default="auto"
        How the replicates keep the autocorrelation. ``"auto"`` learns the noise, from
        independent rows to long memory and random walks, and multiplies its
        innovations. True does that with a fitted autoregression. False is Pešta and
        Wendler's test, which raises false alarms on autocorrelated rows.
    $locate
    $common
    verbose : int, default=0
        Show a progress bar if positive.

    Attributes
    ----------
    statistic_ : float
        The test statistic; infinite for a step without noise.
    path_ : ndarray of shape (n_samples,)
        Its term at each split: entry k is for a new segment that begins at row k.
    $test_attributes
    $attributes

    References
    ----------
    Pešta and Wendler, "Nuisance-parameter-free changepoint detection in
    non-stationary series".

    Examples
    --------
    >>> from skchange_sn import WildBootstrapSN
    >>> from skchange_sn.datasets import load_nile
    >>> test = WildBootstrapSN(random_state=0).fit(load_nile())
    >>> test.reject_, test.segment_estimates_.round().ravel()
    (True, array([1098.,  850.]))
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **_SelfNormalizedTest._parameter_constraints,
        "n_bootstrap": COUNT,
        "prewhiten": WildBootstrap._parameter_constraints["prewhiten"],
        "verbose": ["verbose"],
    }

    def __init__(
        self,
        *,
        functional: str | BaseFunctional = "mean",
        statistic: str = "integral",
        trim: float = 0.0,
        n_bootstrap: int = 2000,
        prewhiten: bool | str = "auto",
        locate: str = "least-squares",
        nan_policy: str = "raise",
        alpha: float = 0.05,
        random_state: RandomStateLike = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.functional = functional
        self.statistic = statistic
        self.trim = trim
        self.n_bootstrap = n_bootstrap
        self.prewhiten = prewhiten
        self.locate = locate
        self.nan_policy = nan_policy
        self.alpha = alpha
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _strategy(self) -> BaseCriticalValues:
        return WildBootstrap(self.n_bootstrap, self.prewhiten)
