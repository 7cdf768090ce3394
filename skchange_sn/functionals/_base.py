"""The interface of a functional: the parameter whose change is tested."""

import math
import re
import warnings
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from .._core.aliases import Floats, Mark, Scorer
from .._core.component import Component
from ._windows import from_running, running_means

# A parent's shortcuts would stand for another parameter than a subclass's own.
_SHORTCUTS = {
    "window_estimates": "estimate",
    "_marks": "estimate",
    "_tame_scores": "scores",
    "_scorer": "scores",
}


class Traits(NamedTuple):
    """What the estimators may need to know of a built-in functional."""

    is_level: bool = False  # its estimates can be drawn on the series' own axis
    order_only: bool = False  # its scores do not see how far a level moves
    # For each run of one parameter a column: "level", "spread" or "both", if nothing
    # else moves it in noise of a fixed shape.
    follows: tuple[str, ...] = ()
    changes_spread: bool = False  # a change in it is also one in its scores' variance
    slow_windows: bool = False  # its own `window_estimates` is little faster
    slow_scorer: bool = False  # the same for its own `_scorer`
    any_normal: bool = False  # all normal rows give its window estimates about one law
    why_incomparable: str = ""  # why estimates from two stretches cannot be compared
    why_only_searched: str = ""  # why no test on sums of its scores is valid
    has_response: bool = False  # one column is explained by the others
    of_anomalies: bool = False  # it means the same on rows less their season and trend
    is_slope: bool = False  # of lines through the rows


class BaseFunctional(Component, ABC):
    """Base class for the parameter whose change is tested.

    A subclass writes `estimate` and `scores`, and then works in every estimator.
    Arguments of its ``__init__`` can be searched as ``functional__<name>``.

    Attributes
    ----------
    name : str, default=the class's name in words
        What summaries and plots call the parameter.
    linear : bool, default=False
        Whether the estimate on any stretch of rows is the mean of their scores, with
        each score a function of its row alone. The monitor and the segmentation
        are much faster for such a functional.
    min_samples : int, default=1
        The fewest rows whose estimate says anything about the parameter.

    Examples
    --------
    >>> import numpy as np
    >>> from skchange_sn.functionals import BaseFunctional
    >>> class ShareOfLosses(BaseFunctional):
    ...     linear = True
    ...     def estimate(self, X):
    ...         return (X < 0).mean(axis=0)
    ...     def scores(self, X):
    ...         return X < 0
    >>> ShareOfLosses().estimate(np.array([[-1.0], [2.0], [3.0], [4.0]]))
    array([0.25])
    """

    name = ""
    linear = False
    min_samples = 1

    @abstractmethod
    def estimate(self, X: Floats) -> Floats:
        """Estimate the parameter.

        Parameters
        ----------
        X : ndarray of shape (n_samples, n_features)
            Finite values, rows in time order. It must not be modified.

        Returns
        -------
        ndarray of shape (n_parameters,)
            The plug-in estimate.
        """

    @abstractmethod
    def scores(self, X: Floats) -> Floats:
        """Compute each row's contribution to the estimate.

        Parameters
        ----------
        X : ndarray of shape (n_samples, n_features)
            Finite values, rows in time order. It must not be modified.

        Returns
        -------
        ndarray of shape (n_samples, n_parameters)
            The influence function at each row, in the parameter's units. Adding a
            constant to a column changes no result.
        """

    def window_estimates(
        self, X: Floats, n_windows: int, backward: bool = False
    ) -> Floats:
        """Estimate the parameter on growing windows, for monitors and segmentations.

        The default calls `estimate` on each; override it for speed.

        Parameters
        ----------
        X : ndarray of shape (n_samples, n_features)
            Finite values, rows in time order.
        n_windows : int
            From how many of the first rows a window grows.
        backward : bool, default=False
            Whether they grow back from the last rows instead.

        Returns
        -------
        ndarray of shape (n_samples, n_parameters, n_windows)
            Entry ``[j, :, s]`` is the estimate on the j + 1 rows from row s on, or,
            if `backward`, up to the row s from the end. It is NaN where the rows run
            out or the estimate is undefined.
        """
        step = -1 if backward else 1
        if self.linear:
            return from_running(running_means, scores_of(self, X)[::step], n_windows)

        def running(rows: Floats) -> Floats:
            table = np.full((len(rows), width), np.nan)
            for j in range(self.min_samples - 1, len(rows)):
                table[j] = estimate_of(self, rows[: j + 1][::step])
            return np.where(np.isfinite(table), table, np.nan)

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # of 0/0 on a few rows
            # A stream's first rows may be too few to show the number of parameters.
            enough = np.tile(X, (-(-self.min_samples // len(X)), 1))
            width = np.size(self.estimate(enough))
            return from_running(running, X[::step], n_windows)

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "name" not in vars(cls) and isinstance(cls.name, str):
            cls.name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cls.__name__).lower()
        for method, source in _SHORTCUTS.items():
            if source in vars(cls) and method not in vars(cls):
                setattr(cls, method, getattr(BaseFunctional, method))

    # The questions that a built-in functional may answer better than this.

    @property
    def _traits(self) -> Traits:
        """What kind of quantity the parameter is."""
        return Traits()

    def _count_parameters(self, X: Floats) -> int:
        """Say how many parameters X has, or refuse it, before any large array."""
        return np.size(self.estimate(X))

    def _name_parameters(self, X: Floats, columns: list[str]) -> list[str]:
        """Say what each parameter is called."""
        count = self._count_parameters(X)
        numbers = [f"#{j}" for j in range(count)]
        return qualified(self.name, columns if count == len(columns) else numbers)

    def _marks(self, X: Floats) -> list[Mark]:
        """Say how, and on which column, each parameter can be drawn."""
        kind = "level" if self._traits.is_level or self._traits.is_slope else ""
        return [(kind, j % X.shape[1]) for j in range(self._count_parameters(X))]

    def _for_columns(self, names: list[Any] | None) -> "BaseFunctional":
        """Say which functional has the positions of the columns that this one names."""
        return self

    def _state_model(self, columns: list[str]) -> str:
        """Say which equation the parameters belong to, if any."""
        return ""

    def _seasonal_part(self, X: Floats) -> Floats | None:
        """Say in what each column's season is sought, if taking it out is safe."""
        return X if of_anomalies(self) else None

    def _centred_at(self, reference: Floats) -> "BaseFunctional":
        """Say which functional gives the same tests with the least rounding error."""
        return self

    def _tame_scores(self, X: Floats) -> Floats:
        """Say which scores, with little skew, a model of the noise can follow best."""
        return centred_scores(self, X)

    def _scorer(self, reference: Floats) -> Scorer:
        """Say how to score later rows, with the parameter held at the reference's.

        A row's score must not depend on how many are scored with it.
        """
        if self.linear:
            return lambda rows, first: scores_of(self, rows[first:])
        own = scores_of(self, reference)

        def score(rows: Floats, first: int) -> Floats:
            if rows is reference:
                return own[first:]
            found = np.empty((len(rows) - first, own.shape[1]))
            for row in range(first, len(rows)):
                latest = rows[max(row + 1 - self.min_samples, 0) : row + 1]
                joint = scores_of(self, np.vstack([reference, latest]))
                offset = np.median(joint[: len(own)] - own, axis=0)
                found[row - first] = joint[-1] - offset
            return found

        return score

    def _window_rows(self, n_scores: int) -> int:
        """Say on how few independent rows its estimates can be calibrated."""
        if self._traits.any_normal:
            return max(10 * self.min_samples, 10 + 5 * n_scores)
        return max(10 * self.min_samples, 25 + 5 * n_scores)

    def _why_windows_mislead(self, X: Floats) -> str:
        """Say why estimates on windows of X would break the level, if they would."""
        return ""


def qualified(name: str, details: list[str]) -> list[str]:
    """Name parameters such as ``mean (flow)``; a single one needs no detail."""
    return [f"{name} ({detail})" for detail in details] if details[1:] else [name]


def parameter_names(
    functional: BaseFunctional, X: Floats, columns: list[str], indicators: list[int]
) -> list[str]:
    """Name them. The indicator of a category is already called after its share."""
    names = functional._name_parameters(X, columns)
    return [columns[j] if j in indicators else name for j, name in enumerate(names)]


def parameters_by_column(
    functional: BaseFunctional, X: Floats, columns: list[str], indicators: list[int]
) -> list[tuple[str, str]]:
    """Return the column, or the columns, and the name of each parameter."""
    names = parameter_names(functional, X, columns, indicators)
    if len(columns) == 1 or is_marginal(functional, X):
        return [(columns[j % len(columns)], name) for j, name in enumerate(names)]
    details = [name.partition(" (")[2].removesuffix(")") for name in names]
    return [
        (x or ", ".join(columns), name) for x, name in zip(details, names, strict=True)
    ]


def is_marginal(functional: BaseFunctional, X: Floats) -> bool:
    """Tell whether each parameter follows the level or the spread of one column."""
    runs = len(functional._traits.follows)
    return runs * X.shape[1] == functional._count_parameters(X)


def sees_only_order(functional: BaseFunctional, X: Floats) -> bool:
    """Tell whether each score keeps only the order of one column."""
    return functional._traits.order_only and is_marginal(functional, X)


def of_anomalies(functional: BaseFunctional) -> bool:
    """Tell whether the rows' own season and trend are no part of the parameter."""
    return functional._traits.of_anomalies or bool(functional._traits.follows)


def is_rowwise(functional: BaseFunctional) -> bool:
    """Tell whether a row's score is the same among any other rows."""
    return functional.linear and not functional._traits.why_incomparable


def has_slow_scorer(functional: BaseFunctional) -> bool:
    """Tell whether each later row's score costs a call of `scores`."""
    default = type(functional)._scorer is BaseFunctional._scorer
    return functional._traits.slow_scorer or (default and not functional.linear)


def has_slow_windows(functional: BaseFunctional) -> bool:
    """Tell whether each window's estimate costs about as much as `estimate`."""
    default = type(functional).window_estimates is BaseFunctional.window_estimates
    return functional._traits.slow_windows or (default and not functional.linear)


def max_window_rows(functional: BaseFunctional) -> int:
    """Return the longest series on all of whose windows estimates are affordable."""
    return 2000 if has_slow_windows(functional) else 20_000


def estimate_of(functional: BaseFunctional, X: Floats) -> Floats:
    """Call `estimate`, and make a vector of what a subclass returned."""
    return np.asarray(functional.estimate(X), dtype=np.float64).ravel()


def rolling_estimates(functional: BaseFunctional, X: Floats) -> Floats:
    """Estimate on a twentieth of the rows around each, for a picture."""
    n = len(X)
    half = max(n // 40, 5 * X.shape[1])
    centres = np.unique(np.linspace(0, n - 1, 200).astype(np.intp))
    windows = (X[max(row - half, 0) : row + half + 1] for row in centres)
    table = np.array([estimate_of(functional, rows) for rows in windows])
    return np.column_stack([np.interp(np.arange(n), centres, x) for x in table.T])


def centred_scores(functional: BaseFunctional, X: Floats) -> Floats:
    """Return the scores of X with the least rounding error."""
    return scores_of(functional._centred_at(X), X)


def scores_of(functional: BaseFunctional, X: Floats) -> Floats:
    """Call `scores` and check what a subclass returned."""
    scores = np.asarray(functional.scores(X), dtype=np.float64)
    if scores.ndim == 1:
        scores = scores[:, None]
    if scores.ndim != 2 or len(scores) != len(X):
        raise ValueError(
            f"The scores of {functional!r} have shape {scores.shape}. Return one row "
            f"of scores for each of the {len(X)} rows of X."
        )
    # One value is the monitor's hot path, where NumPy's overhead would dominate.
    if not (
        math.isfinite(scores.item()) if scores.size == 1 else np.isfinite(scores).all()
    ):
        (rows,) = np.nonzero(~np.isfinite(scores).all(axis=1))
        raise ValueError(
            f"The scores of {functional!r} are NaN or infinite in {len(rows)} row(s), "
            f"first at row {rows[0]}. Drop those rows or rescale X."
        )
    return scores
