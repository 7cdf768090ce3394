"""Test what happened at a known time."""

from collections.abc import Callable, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._core.aliases import Floats, Integers, RandomStateLike
from .._core.constraints import PROBABILITY, Interval, StrOptions, validate_params
from .._detect import priors
from .._detect.controls import Controls, weigh_controls
from .._detect.prepare import Link
from .._detect.regressors import independent
from .._detect.settings import Request, Settings
from .._diagnostics.detector import diagnose_intervention
from .._effects.courses import EFFECTS, Window
from .._effects.intervention import (
    EffectFit,
    estimate_effects,
)
from .._effects.placebos import placebo_gaps
from .._effects.sizes import any_of
from .._input.labels import labels_at
from .._input.periods import Fewest, read_periods
from .._input.table import Table
from .._report.frames import Columns
from .._results import InterventionDiagnosis, InterventionResult
from .._results.modelled import amounts_of
from ..critical_values import AnalyticDistribution
from ..critical_values._distributions import SMALLEST_PVALUE
from .docstrings import fill_docstring
from .migrations.modelled import migrate_intervention, with_periods
from .modelled import BaseModelDetector

if TYPE_CHECKING:
    from ..plotting import InterventionDisplay


@fill_docstring
class InterventionTest(BaseModelDetector):
    """Test whether something that was done at a known time had an effect, and how much.

    The effect is one more regressor in the model of `ChangeDetector`. As nothing is
    searched, far smaller effects can be shown. The date must be known from outside:
    for one that was picked by looking at the series, use `ChangeDetector`.

    Parameters
    ----------
    at : label, int, list of those, or None, default=None
        The first affected row, such as ``"2005-01"``. A number is a label if it lies
        within a numeric index, and else a position. None is the middle row. A list
        has the first row of each period of one action, which has one mean effect.
    until : label, int, list of those, or None, default=None
        The last affected row, of each period; None is the last of all. After it the
        level may be as before, or not: the evidence decides.
    effect : {"level", "slope", "both"}, default="level"
        Whether the effect takes any course that `shapes` allows, grows steadily from
        nothing, or jumps and grows.
        With ``"both"`` and no `delta`, the mean effect and its slope are both tested.
    delta : float, default=0.0
        The null hypothesis is a mean effect no larger than this, in either direction.
    $noise_to_trend
    shapes : "auto" or list of {"step", "ramp", "bend"}, default="auto"
        The courses among which the evidence chooses. The effect is there at once, sets
        in over some rows, or grows; with step and bend it may jump and fade, and with
        all three take any course. The summary looks for these shapes at other dates.
    $link_to_holidays
    nan_policy : {"raise", "omit"}, default="raise"
        Whether a row with a missing value is an error, or is a gap.
    $deterministic
    n_jobs : int or None, default=None
        The number of joblib workers for the placebos. It never changes the result.
    verbose : int, default=0
        Above 0, show the progress of the placebos.

    Attributes
    ----------
    effect_ : float
        The mean over the affected rows of what they have gained, weighted by any
        `exposure` or `weights`. With several tested columns, this and the next five
        have an entry for each, and `pvalue_` allows for their number.
    effect_interval_ : ndarray of shape (2,)
        Its 95 % interval.
    relative_effect_ : float
        The effect as a fraction of the counterfactual's mean over those rows; NaN if
        that may be 0, or if the values lie around 0.
    relative_effect_interval_ : ndarray of shape (2,)
        Its 95 % interval.
    cumulative_effect_ : float
        The effect times the number of affected rows, without gaps and holidays. With
        an `exposure`, times the total of that, and so in events. It is the sum of those
        rows less the counterfactual, spikes and all.
    counterfactual_ : ndarray of shape (n_samples,)
        The fit without the effect. It follows noise that wanders, and is never
        negative unless some row is.
    $model_attributes
    statistic_ : float
        The absolute value of the normal score that has the same p-value.
    path_ : ndarray of shape (n_samples,)
        The statistic at the date, and 0 at all other rows, which are not tried.
    $test_attributes
    $null_attributes

    See Also
    --------
    ChangeDetector : A search for changes at unknown dates.

    Examples
    --------
    >>> from skchange_sn import InterventionTest
    >>> from skchange_sn.datasets import load_nile
    >>> test = InterventionTest(at=1899).fit(load_nile())
    >>> test.reject_, round(test.relative_effect_, 2)
    (True, -0.23)
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **BaseModelDetector._parameter_constraints,
        "effect": [StrOptions(set(EFFECTS))],
        "delta": [Interval(Real, 0, None, closed="left")],
        "verbose": ["verbose"],
    }
    _result_type, _fit_type = InterventionResult, EffectFit
    functional = "mean"

    def __init__(
        self,
        *,
        at: Any = None,
        until: Any = None,
        effect: str = "level",
        delta: float = 0.0,
        noise: str = "any",
        season: str | float | Sequence[float] | None = "auto",
        trend: str | bool = "auto",
        shapes: str | Sequence[str] = "auto",
        link: str = "auto",
        covariates: str | int | Sequence[str | int] | None = None,
        exposure: str | int | None = None,
        weights: str | int | None = None,
        controls: str | int | Sequence[str | int] | None = None,
        holidays: Any = "auto",
        nan_policy: str = "raise",
        alpha: float = 0.05,
        random_state: RandomStateLike = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.at = at
        self.until = until
        self.effect = effect
        self.delta = delta
        self.noise = noise
        self.season = season
        self.trend = trend
        self.shapes = shapes
        self.link = link
        self.covariates = covariates
        self.exposure = exposure
        self.weights = weights
        self.controls = controls
        self.holidays = holidays
        self.nan_policy = nan_policy
        self.alpha = alpha
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    @validate_params({"confidence": PROBABILITY}, prefer_skip_nested_validation=True)
    def changepoint_interval(self, confidence: float = 0.95) -> Integers:
        """Return each of `changepoints_` twice, since its position is known.

        Parameters
        ----------
        confidence : float, default=0.95
            Has no effect.

        Returns
        -------
        ndarray of shape (n_changes, 2)
            The first and the last plausible position, which are the same.
        """
        check_is_fitted(self)
        return self.changepoints_[:, None].repeat(2, axis=1)

    def plot(  # type: ignore[override]
        self, X: ArrayLike | None = None, *, column: int | str = 0, ax: Any = None
    ) -> "InterventionDisplay":
        """Plot the series against the counterfactual, and the cumulative effect.

        Parameters
        ----------
        X : array-like or None, default=None
            A series to analyse in place of the fitted one.
        column : int or str, default=0
            Which of the tested columns to show, by position or by name.
        ax : matplotlib.axes.Axes or None, default=None
            Where to draw; by default in a new figure.

        Returns
        -------
        skchange_sn.plotting.InterventionDisplay
            The plot, with its ``ax_`` and ``figure_``.
        """
        from ..plotting import InterventionDisplay

        return InterventionDisplay.from_estimator(self, X, column=column, ax=ax)

    def _fit(self, table: Table) -> None:
        self._check_size(table.values)
        table = self._without_holidays(self._without_artefacts(table))
        X, request, window = table.values, self._request(table), self._window(table)
        _check_covariates(table, window.regressors(request))
        settings = self._model_settings(table, request)
        controls = self._controls(table, settings)
        placebos = placebo_gaps(
            X, table.controls, controls.link, window, self._runner()
        )
        effects = estimate_effects(
            X, request, settings, window, controls, self.delta, placebos
        )
        effects["placebos"] = placebos
        self._keep(table, self._decided(table, window, request.weights, effects))

    def _window(self, table: Table) -> Window:
        before = priors.END_ROWS
        if table.controls is not None and table.controls.shape[1] > 1:
            before = priors.FEWEST_BEFORE
        within = 1 if self.effect == "level" else priors.END_ROWS
        fewest = Fewest(before, priors.END_ROWS, within)
        return Window(read_periods(table, self.at, self.until, fewest), self.effect)

    def _controls(self, table: Table, settings: Settings) -> Controls:
        window, link = self._window(table), Link(settings.links[0])
        start, horizon = window.periods[0][0], len(window.rows)
        return weigh_controls(table.values, table.controls, link, start, horizon)

    def _model_settings(self, table: Table, request: Request) -> Settings:
        fewest = min(priors.BLOCKS_APART, (len(request.clock.times) - 1) // 2)
        settings = super()._model_settings(table, request)
        return settings._replace(fewest=fewest, end_rows=priors.END_ROWS)

    def _decided(
        self, table: Table, window: Window, weights: Floats, effects: dict[str, Any]
    ) -> EffectFit:
        """Join the columns' tests, and place the effects among the rows given."""
        law, n = AnalyticDistribution("half-normal"), len(table.values)
        pvalue = any_of(effects["pvalues"].min(), max(len(effects["kept"]), 1))
        pvalue = max(pvalue, SMALLEST_PVALUE)
        statistic, reject = law.critical_value(pvalue), pvalue <= self.alpha
        edges = np.ravel(window.periods)
        rows = edges[edges < n] if reject else edges[:0]
        parts = np.split(np.arange(n), rows)
        counterfactual = np.array(table.bridged(effects["counterfactual"]))
        if table.holidays is not None:  # on which no effect is counted
            counterfactual[table.holidays] = table.given[table.holidays]
        starts, stops = np.transpose(window.periods)
        stops = np.where(stops < n, table.after(stops - 1), len(table.given))
        effects["counterfactual"] = counterfactual
        effects["shares"] = table.bridged(effects["shares"])
        return EffectFit(
            **effects,
            statistic=statistic,
            pvalue=pvalue,
            reject=bool(reject),
            critical_value=law.critical_value(self.alpha),
            null_distribution=law,
            best_row=int(starts[0]),
            row_statistics=np.where(np.isin(np.arange(n), starts), statistic, 0.0),
            rows=rows,
            estimates=np.array(
                [np.average(table.values[x], 0, weights[x]) for x in parts]
            ),
            periods=np.column_stack([table.positions(starts), stops]),
        )

    def _fitted_attributes(self, table: Table) -> dict[str, Any]:
        def each(values: Floats) -> Any:
            """Leave the axis of the columns out if there is only one."""
            if len(values) > 1:
                return values.copy()
            return values[0].copy() if values.ndim > 1 else float(values[0])

        result = self._outcome
        amount = amounts_of(table, result.periods).sum()
        return super()._fitted_attributes(table) | {
            "effect_": each(result.sizes[:, 0]),
            "effect_interval_": each(result.sizes[:, 1:]),
            "relative_effect_": each(result.relative[:, 0]),
            "relative_effect_interval_": each(result.relative[:, 1:]),
            "cumulative_effect_": each(amount * result.sizes[:, 0]),
            "counterfactual_": np.transpose(each(result.counterfactual.T)),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format_version"] < 13 and "result" in state:
            state = state | {"result": with_periods(state["result"])}
        super().__setstate__(state)

    def _migrate(self, version: int) -> None:
        migrate_intervention(self, version)

    def _frames(self) -> dict[str, Callable[[], Any]]:
        counterfactual = self._outcome.counterfactual
        return super()._frames() | {
            "effects": lambda: self._by_parameter(self._effects()),
            "components": lambda: self._by_row({"counterfactual": counterfactual}),
        }

    def _changes(self) -> Columns:
        """Give the effect as the size, since the rows' own move ignores the model."""
        table, sizes = super()._changes(), self._outcome.sizes
        signs = np.resize([1.0, -1.0], (len(self.changepoints_), 1))  # it sets in, ends
        bounds = np.sort(signs[..., None] * sizes[:, 1:], axis=2)
        return table | {
            "size": signs * sizes[:, 0],
            "size_low": bounds[..., 0],
            "size_high": bounds[..., 1],
        }

    def _effects(self) -> Columns:
        """Return a table with one row, from the first affected row to the last."""
        result = self._result()
        first, last = result.periods[:1, 0], result.periods[-1:, 1] - 1
        table = {"position": first, "time": labels_at(self.index_, first)}
        table["until"] = labels_at(self.index_, last)
        for name, sizes in [
            ("effect", result.sizes),
            ("relative_effect", result.relative),
            ("cumulative_effect", result.totals),
        ]:
            table[name], table[f"{name}_low"], table[f"{name}_high"] = sizes.T[:, None]
        return table | {"pvalue": result.pvalues[None]}

    def _calibration(self) -> str:
        return "the effect's posterior"

    def _result(self) -> InterventionResult:
        fields = self._result_fields()
        return InterventionResult(**fields, effect=self.effect, delta=self.delta)

    def _diagnosis(self) -> InterventionDiagnosis:
        result = self._result()
        request = self._request(result.table)
        return diagnose_intervention(result, request, self._search, self._call())

    def _warning_signs(self) -> list[str]:
        found = self._diagnosis()
        moved = found.earlier and found.earlier.nearest
        return ["a change before the date"] if moved else []


def _check_covariates(table: Table, shapes: Floats) -> None:
    covariates = table.covariates
    if table.known is None or covariates is None:
        return
    beside = independent(np.column_stack([shapes.T, covariates])) - len(shapes)
    lost = np.setdiff1d(independent(covariates), beside)
    if len(lost):
        raise ValueError(
            f"The covariate {table.known.names['covariates'][lost[0]]!r}, alone or "
            "with those before it, moves exactly as the effect would, so the two "
            "cannot be told apart. Leave it out of X and of covariates."
        )
