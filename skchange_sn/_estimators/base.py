"""What all estimators share: checked input, and a fit that is all or nothing."""

import warnings
from collections.abc import Sequence
from typing import Any, ClassVar, TypeVar

from numpy.typing import ArrayLike

from .._core.aliases import Floats, RandomStateLike
from .._core.component import Component
from .._core.constraints import N_JOBS, NAN_POLICY, PROBABILITY, RANDOM_STATE
from .._core.parallel import Runner, draw_seed
from .._detect.settings import fits_lines
from .._input.categories import Shares, share_positions
from .._input.frames import indexing_code
from .._input.labels import column_names
from .._input.leftovers import looks_like_a_response, warn_of_ids, warn_of_time_columns
from .._input.shape import MIN_SAMPLES, check_columns, check_enough_rows, counting_times
from .._input.table import Table, check_table
from .._noise.columns import Whitened, or_zeros, whiten
from .._results import Diagnosis, Result
from ..functionals import BaseFunctional
from ..functionals._base import centred_scores, parameter_names
from ..functionals._names import resolve_functional
from .calls import PARTS

Self = TypeVar("Self", bound="BaseDetector")


class BaseDetector(Component):
    """An estimator that looks for changes in a functional."""

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        "nan_policy": NAN_POLICY,
        "alpha": PROBABILITY,
        "random_state": RANDOM_STATE,
        "n_jobs": N_JOBS,
    }
    _max_parameters = 40
    _indexing = ""  # the code that gives the fitted X an index of its times
    _searches = False  # by the evidence, and not by sums of scores
    # With metadata routing, a pipeline's score always passes this on, if only as None.
    __metadata_request__score = {"sample_weight": None}  # noqa: RUF012

    functional: str | BaseFunctional
    nan_policy: str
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
            Ignored. The response of a regression is a column of X.

        Returns
        -------
        self
            The fitted estimator.
        """
        self._check_params()
        table = self._read(X)
        draft = self._draft(self._draw_seed(), table.names)
        check_columns(draft, X, table.names, table.given.shape[1], reset=True)
        draft._indexing = indexing_code(X, table.names)
        table = draft._tested(table)
        with counting_times(table):
            draft._check_use(table)
            if not isinstance(X, Table):  # which only another estimator passes
                draft._warn_of_slips(table, y)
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
        for part, names in PARTS.items():
            value = params.get(part, getattr(self, part, None))
            if part in nested and isinstance(value, str) and value in names:
                params[part] = names[value]()
        return super().set_params(**params)

    def _read(self, X: ArrayLike) -> Table:
        return check_table(
            X, self.nan_policy, self._allows_gaps, self._takes_categories
        )

    @property
    def _takes_categories(self) -> bool:
        """Whether a column of categories is tested through its shares."""
        return False

    @property
    def _allows_gaps(self) -> bool:
        """Whether a row counts although some of its columns have no value."""
        return False

    def _tested(self, whole: Table) -> Table:
        """Pool the repeats of a mean. Other parameters would not survive that."""
        return whole.pooled() if fits_lines(self.functional_) else whole

    def _fit(self, table: Table) -> None:
        raise NotImplementedError

    def _result(self) -> Result:
        """Return the fit as plain data, for the words and the pictures."""
        raise NotImplementedError

    def _diagnosis(self) -> Diagnosis:
        """Look at the rows again, for what a summary should warn of."""
        raise NotImplementedError

    def _draw_seed(self) -> int:
        if self.random_state is None and self._is_deterministic():
            return 0
        return draw_seed(self.random_state)

    def _is_deterministic(self) -> bool:
        """Tell whether a fit without `random_state` leaves NumPy's generator alone."""
        return True

    def _draft(self: Self, seed: int, names: list[Any] | None = None) -> Self:
        """Return an unfitted copy with a fresh functional, for columns so named."""
        draft = self._unfitted()
        draft._seed = seed
        draft.functional_ = resolve_functional(self.functional)._for_columns(names)
        return draft

    def _check_use(self, table: Table) -> None:
        why = self.functional_._traits.why_only_searched
        if why and not self._searches:
            raise ValueError(why)
        if table.n_omitted:
            purpose = f" beside the {table.n_omitted} with missing values"
            check_enough_rows(table.values.shape, MIN_SAMPLES, purpose)

    def _warn_of_slips(self, table: Table, y: Any) -> None:
        """Warn of a call that runs, but hardly asks what the user meant."""
        if table.shares and table.known:  # its ids would be among the categories
            table = table.known.whole
        if not self.functional_._traits.has_response:  # else time may be a regressor
            warn_of_time_columns(table.values.T, table.names, depth=3)
            warn_of_ids(table.given.T, table.labels, table.names, depth=3)
        elif looks_like_a_response(y):
            warnings.warn(
                "y is not the response: it is ignored, as a grid search passes segment "
                "labels in it. Put the response among the columns and name it, as in "
                f"{type(self).__name__}(functional=Regression(response='y'))"
                ".fit(X.assign(y=y)), or make it the last column with "
                "numpy.column_stack([X, y]).",
                UserWarning,
                stacklevel=3,
            )

    def _migrate(self, version: int) -> None:
        if version < 3:
            self._add_parameters(nan_policy="raise")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.nan_policy == "omit"
        return tags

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
        return centred_scores(self.functional_, X)

    def _whiten(self, X: Floats, scores: Floats) -> Whitened:
        """Return the independent columns of the scores, and record their number."""
        white = whiten(scores, X)
        rank = self.n_scores_ = len(white.columns)
        check_enough_rows(X.shape, 2 * rank + 2, f" for {rank} parameters")
        return white

    def _white_scores(self, X: Floats) -> Floats:
        return or_zeros(self._whiten(X, self._scores(X)).scores)

    def _common_result(
        self,
        X: Floats,
        names: list[Any] | None,
        n_omitted: int,
        shares: Sequence[Shares],
    ) -> Result:
        columns, indicators = column_names(names, X.shape[1]), share_positions(shares)
        is_mix = len(indicators) == len(columns)
        return Result(
            name="mix of categories" if is_mix else self.functional_.name,
            parameter_names=parameter_names(self.functional_, X, columns, indicators),
            indicators=indicators,
            marks=self.functional_._marks(X),
            model=self.functional_._state_model(columns),
            n_omitted=n_omitted,
            alpha=self.alpha,
            critical_value=self.critical_value_,
            calibration=self._calibration(),
        )
