"""What all estimators share: checked input, and a fit that is all or nothing."""

from typing import Any, ClassVar, TypeVar

from numpy.typing import ArrayLike

from .._core.aliases import Floats, RandomStateLike
from .._core.component import Component
from .._core.constraints import N_JOBS, PROBABILITY, RANDOM_STATE
from .._core.parallel import Runner, draw_seed
from .._input.shape import MIN_SAMPLES, check_columns, check_enough_rows
from .._input.table import Table, check_table
from .._noise.columns import Whitened, or_zeros, whiten
from .._results import Diagnosis, Result
from ..critical_values._names import STRATEGIES
from ..functionals import BaseFunctional
from ..functionals._base import scores_of
from ..functionals._names import FUNCTIONALS, resolve_functional

MAX_PARAMETERS = 40

Self = TypeVar("Self", bound="BaseDetector")


class BaseDetector(Component):
    """An estimator that looks for changes in a functional."""

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        "alpha": PROBABILITY,
        "random_state": RANDOM_STATE,
        "n_jobs": N_JOBS,
    }
    _max_parameters = MAX_PARAMETERS

    functional: str | BaseFunctional
    alpha: float
    random_state: RandomStateLike
    n_jobs: int | None
    functional_: BaseFunctional
    critical_value_: float
    _seed: int
    _column_names: list[Any] | None

    def fit(self: Self, X: ArrayLike, y: Any = None) -> Self:
        """Analyse a series. If that fails, the estimator stays as it was.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_features)
            The series, rows in time order.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted estimator.
        """
        self._check_params()
        table = check_table(X)
        draft = self._draft(self._draw_seed())
        check_columns(draft, X, table.values.shape[1], reset=True)
        draft._fit(table)
        self.__dict__ = draft.__dict__
        return self

    def set_params(self: Self, **params: Any) -> Self:
        """Set parameters, also nested ones such as ``functional__q``.

        Parameters
        ----------
        **params : dict
            The new values. A part chosen by name becomes an object when one of its
            own parameters is set.

        Returns
        -------
        self
            The estimator.
        """
        nested = {key.partition("__")[0] for key in params if "__" in key}
        for part, names in ("functional", FUNCTIONALS), ("critical_values", STRATEGIES):
            value = params.get(part, getattr(self, part, None))
            if part in nested and isinstance(value, str) and value in names:
                params[part] = names[value]()
        return super().set_params(**params)

    def _fit(self, table: Table) -> None:
        raise NotImplementedError

    def _result(self) -> Result:
        """Return the fit as plain data, for the words and the pictures."""
        raise NotImplementedError

    def _diagnosis(self) -> Diagnosis:
        """Look at the rows again, for what a summary should warn of."""
        raise NotImplementedError

    def _draw_seed(self) -> int:
        return draw_seed(self.random_state)

    def _draft(self: Self, seed: int) -> Self:
        """Return an unfitted copy with a fresh functional."""
        draft = self._unfitted()
        draft._seed = seed
        draft.functional_ = resolve_functional(self.functional)
        return draft

    def _as_fitted(self: Self) -> Self:
        view = super()._as_fitted()
        view.functional = self.functional_
        return view

    def _runner(self) -> Runner:
        return Runner(self._seed, self.n_jobs, getattr(self, "verbose", 0))

    def _calibration(self) -> str:
        """Say in words where the p-values come from."""
        raise NotImplementedError

    def _check_size(self, X: Floats) -> None:
        """Refuse a series too short or too wide before any real work is done."""
        check_enough_rows(X.shape, MIN_SAMPLES)
        check_enough_rows(X.shape, X.shape[1] + 2, f" for {X.shape[1]} columns")
        count = self.functional_._count_parameters(X)
        if count > self._max_parameters:
            raise ValueError(
                f"The {self.functional_.name} of X has {count} parameters, and the "
                f"limit for {type(self).__name__} is {self._max_parameters}. Test the "
                "columns one by one with ColumnwiseTest, or reduce them with PCA."
            )

    def _scores(self, X: Floats) -> Floats:
        self._check_size(X)
        return scores_of(self.functional_._centred_at(X), X)

    def _whiten(self, X: Floats, scores: Floats) -> Whitened:
        """Return the independent columns of the scores, and record their number."""
        white = whiten(scores, X)
        rank = self.n_scores_ = len(white.columns)
        check_enough_rows(X.shape, 2 * rank + 2, f" for {rank} parameters")
        return white

    def _white_scores(self, X: Floats) -> Floats:
        return or_zeros(self._whiten(X, self._scores(X)).scores)

    def _common_result(self, X: Floats) -> Result:
        columns = self._column_names or [f"x{j}" for j in range(X.shape[1])]
        return Result(
            name=self.functional_.name,
            parameter_names=self.functional_._name_parameters(X, [*map(str, columns)]),
            alpha=self.alpha,
            critical_value=self.critical_value_,
            calibration=self._calibration(),
        )
