"""The coefficients of a linear regression."""

from functools import cached_property
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
from scipy.linalg import solve_triangular
from sklearn.base import clone

from .._core.aliases import Floats, Scorer
from .._core.jit import contiguous, inlined, kernel
from ._base import BaseFunctional, Traits, qualified, scores_of
from ._geometry import Geometry, geometry_of
from ._scaling import combine, magnitude

DEPENDENT = 1e-13  # the share of a column's squares that counts as none


class Regression(BaseFunctional):
    """The least-squares coefficients of one column on the others.

    It detects a change in a relationship, such as a stock's beta. If the model is
    wrong, a change in the regressors' own distribution moves the coefficients too,
    and rows of high leverage can hide or fake a change. A regressor that is
    collinear with earlier ones gets the coefficient 0.

    Parameters
    ----------
    response : int or str, default=-1
        The position of the response among the columns of X, or its name.
    fit_intercept : bool, default=True
        Whether an intercept is the first coefficient.

    Examples
    --------
    >>> import numpy as np
    >>> from skchange_sn.functionals import Regression
    >>> Regression().estimate(np.array([[0.0, 1.0], [1.0, 3.0], [2.0, 5.0]]))
    array([1., 2.])
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        "response": [Integral, str],
        "fit_intercept": ["boolean"],
    }
    min_samples = 3
    _traits = Traits(slow_windows=True, any_normal=True, has_response=True)

    def __init__(self, response: int | str = -1, fit_intercept: bool = True) -> None:
        self.response = response
        self.fit_intercept = fit_intercept

    def estimate(self, X: Floats) -> Floats:
        """Return the coefficients."""
        design, y, to_units, offset = self._standard_form(X, self._origin(X))
        return to_units @ _invert(design.T @ design) @ (design.T @ y) + offset

    def scores(self, X: Floats) -> Floats:
        """Return each row's influence on the coefficients."""
        design, y, to_units, _ = self._standard_form(X, self._origin(X))
        weights, residuals = _least_squares(design, y)
        return (len(X) * weights * residuals[:, None]) @ to_units.T

    def window_estimates(
        self, X: Floats, n_windows: int, backward: bool = False
    ) -> Floats:
        """Estimate on growing windows; undefined without a residual to spare."""
        rows = X[::-1] if backward else X
        order = np.r_[np.delete(np.arange(X.shape[1]), self._position), self._position]
        return coefficients(rows[:, order], bool(self.fit_intercept), n_windows)

    @property
    def _position(self) -> int:
        if isinstance(self.response, str):
            raise ValueError(
                f"The response is called {self.response!r}, but the columns of X have "
                "no names. Pass a data frame (in a pipeline, with "
                "set_output(transform='pandas')), or give the response's position."
            )
        return self.response

    def _for_columns(self, names: list[Any] | None) -> BaseFunctional:
        if not isinstance(self.response, str) or names is None:
            return self
        if names.count(self.response) != 1:
            raise ValueError(
                f"The response must be the name of exactly one column; got "
                f"{self.response!r}, and X has {', '.join(map(repr, names))}."
            )
        return clone(self).set_params(response=names.index(self.response))

    def _state_model(self, columns: list[str]) -> str:
        regressors = np.delete(columns, self._position)
        terms = [f"b{j + 1} * {name}" for j, name in enumerate(regressors)]
        terms = (["intercept"] if self.fit_intercept else []) + terms
        return f"{columns[self._position]} = {' + '.join(terms)} + noise"

    def _seasonal_part(self, X: Floats) -> Floats:
        """Only what the regressors leave of the response's season is in the way."""
        origin = self._origin(X)
        design, y, _, _ = self._standard_form(X, origin)
        part = np.zeros(X.shape)
        part[:, self._position] = _least_squares(design, y)[1]
        return part * magnitude(X - origin)

    def _standard_form(
        self, X: Floats, origin: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Return a well-scaled design and response, and the map back to X's units."""
        scale = magnitude(X - origin)
        scaled = (X - origin) / scale
        others = np.delete(np.arange(X.shape[1]), self._position)
        design, slopes = scaled[:, others], scale[self._position] / scale[others]
        to_units, offset = np.diag(slopes), np.zeros(self._count_parameters(X))
        if self.fit_intercept:
            design = np.column_stack([np.ones(len(X)), design])
            to_units = np.diag(np.r_[scale[self._position], slopes])
            to_units[0, 1:] = -origin[others] * slopes
            offset[0] = origin[self._position]
        return design, scaled[:, self._position], to_units, offset

    def _tame_scores(self, X: Floats) -> Floats:
        """Keep only the sign of each row's weight, so that no row has leverage."""
        design, y, _, _ = self._standard_form(X, self._origin(X))
        weights, residuals = _least_squares(design, y)
        signs = np.sign(np.round(len(X) * weights, 9))
        if self.fit_intercept:
            signs[:, 1:] -= signs[:, 1:].mean(axis=0)
        return signs * residuals[:, None]

    def _scorer(self, reference: Floats) -> Scorer:
        origin = self._origin(reference)
        scale = magnitude(reference - origin)
        design, y, _, _ = self._standard_form(reference, origin)
        inverse = _invert(design.T @ design)
        held = inverse @ (y @ design)
        held += inverse @ ((y - design @ held) @ design)
        rounding = 1e-11 + 1e-13 * np.max(np.abs(origin) / scale)

        def score(rows: Floats, first: int) -> Floats:
            scaled = (rows[first:] - origin) / scale
            columns = [np.ones(len(scaled))] if self.fit_intercept else []
            columns += list(np.delete(scaled, self._position, axis=1).T)
            residuals = scaled[:, self._position] - combine(columns, held)
            residuals[np.abs(residuals) < rounding] = 0.0
            weights = len(reference) * combine(columns, inverse)
            return np.sign(np.round(weights, 9)) * residuals[:, None]

        return score

    def _centred_at(self, reference: Floats) -> BaseFunctional:
        """Take the intercept at the mean row, where it is not tied to the slopes."""
        return _Shifted(self, self._origin(reference))

    def _origin(self, X: Floats) -> Floats:
        return X[0] + (X - X[0]).mean(axis=0) if self.fit_intercept else 0 * X[0]

    def _count_parameters(self, X: Floats) -> int:
        width = X.shape[1]
        if width < 2 or not -width <= self._position < width:
            raise ValueError(
                f"A regression needs the response (column {self._position}) and "
                f"one regressor as columns of X, but X has {width} feature(s). Put "
                "them side by side, and give the response's name or position."
            )
        return width - 1 + self.fit_intercept

    def _name_parameters(self, X: Floats, columns: list[str]) -> list[str]:
        slopes = np.delete(columns, self._position).tolist()
        return qualified(
            self.name, ["intercept", *slopes] if self.fit_intercept else slopes
        )


class _Shifted(BaseFunctional):
    """A functional of the rows less an origin."""

    def __init__(self, functional: BaseFunctional, origin: Floats) -> None:
        self.functional, self.origin = functional, origin

    def estimate(self, X: Floats) -> Floats:
        return self.functional.estimate(X - self.origin)

    def scores(self, X: Floats) -> Floats:
        return scores_of(self.functional, X - self.origin)

    def window_estimates(
        self, X: Floats, n_windows: int, backward: bool = False
    ) -> Floats:
        return self.functional.window_estimates(X - self.origin, n_windows, backward)


@geometry_of.register(Regression)
class _RegressionGeometry(Geometry):
    """Dette and Wied's scores B^-1 x y, with y centred beside an intercept."""

    functional: Regression

    @cached_property
    def _form(self) -> tuple[Floats, Floats, Floats, Floats]:
        X, functional = self.X, self.functional
        design, y, to_units, _ = functional._standard_form(X, functional._origin(X))
        return design, y, to_units, len(X) * design @ _invert(design.T @ design)

    @cached_property
    def scores(self) -> Floats:
        _, y, to_units, solved = self._form
        return (solved * y[:, None]) @ to_units.T

    def divisor_influence(self, direction: Floats) -> Floats:
        design, _, to_units, solved = self._form
        fitted = design @ solve_triangular(to_units, direction)
        return 2 - 2 * fitted * (solved @ (direction @ to_units))


def _least_squares(design: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return each row's weight in the coefficients, and its residual."""
    weights = design @ _invert(design.T @ design)
    residuals = y - design @ (y @ weights)
    residuals -= design @ (residuals @ weights)  # refine: y may dwarf the noise
    if np.abs(residuals).max() < 1e-13:  # a perfect fit leaves only rounding
        residuals[:] = 0.0
    return weights, residuals


def _invert(gram: Floats) -> Floats:
    """Invert a Gram matrix by sweeping; a dependent column gets zeros."""
    swept = gram.copy()
    for j in range(len(gram)):
        pivot, column = swept[j, j], swept[:, j].copy()
        inverse = 1 / pivot if pivot > DEPENDENT * gram[j, j] else 0.0
        scaled = column * inverse
        swept -= np.outer(column, scaled)
        swept[:, j] = swept[j] = scaled
        swept[j, j] = -inverse
    return -swept


def coefficients(X: Floats, intercept: bool, n_starts: int) -> Floats:
    """Regress the last column on the others, where a residual is to spare."""
    scale = magnitude(X - X[0] * intercept)
    table = np.full((len(X), X.shape[1] - 1 + intercept, n_starts), np.nan)
    _fill_coefficients(contiguous(X / scale), int(intercept), table)
    table *= scale[-1] / np.r_[([1.0] if intercept else []), scale[:-1]][:, None]
    return table


@kernel
def _fill_coefficients(x: Floats, intercept: int, table: Floats) -> None:
    n, q, n_starts = table.shape
    row, solution = np.ones(q + 1), np.zeros(q)
    gram, work = np.zeros((q, q + 1)), np.zeros((q, q + 1))
    for start in range(n_starts):
        gram[:] = 0.0
        for j in range(n - start):
            for a in range(intercept, q + 1):
                column = a - intercept
                row[a] = x[start + j, column] - intercept * x[start, column]
            for a in range(q):
                for b in range(a, q + 1):
                    gram[a, b] += row[a] * row[b]
                    work[a, b] = gram[a, b]
            if j < q:
                continue
            _solve(gram, work, solution)
            if intercept:  # back from the window's first row to the origin
                solution[0] += x[start, q - 1]
                for a in range(1, q):
                    solution[0] -= solution[a] * x[start, a - 1]
            for a in range(q):
                table[j, a, start] = solution[a]


@inlined
def _solve(gram: Floats, work: Floats, solution: Floats) -> None:
    """Eliminate in the upper triangle; a dependent column gets the coefficient 0."""
    q = len(solution)
    for a in range(q):
        pivot = work[a, a]
        work[a, a] = 1.0 / pivot if pivot > DEPENDENT * gram[a, a] else 0.0
        for b in range(a + 1, q):
            factor = work[a, b] * work[a, a]
            for c in range(b, q + 1):
                work[b, c] -= factor * work[a, c]
    for a in range(q - 1, -1, -1):
        value = work[a, q]
        for b in range(a + 1, q):
            value -= work[a, b] * solution[b]
        solution[a] = value * work[a, a]
