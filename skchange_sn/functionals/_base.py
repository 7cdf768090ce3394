"""The interface of a functional: the parameter whose change is tested."""

import math
import re
import warnings
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .._core.aliases import Floats, Windows
from .._core.component import Component
from ._geometry import Geometry
from ._windows import from_running, running_means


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
    _is_level = False  # whether the estimates can be drawn on the series' own axis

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
            return from_running(running_means, self._scores(X)[::step], n_windows)

        def running(rows: Floats) -> Floats:
            table = np.full((len(rows), width), np.nan)
            for j in range(self.min_samples - 1, len(rows)):
                table[j] = self._estimate(rows[: j + 1][::step])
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

    @property
    def _unitless_reason(self) -> str:
        """Why estimates from two stretches cannot be compared, if they cannot."""
        return ""

    @property
    def _changes_spread(self) -> bool:
        """Whether a change in the parameter is also one in its scores' variance."""
        return False

    @property
    def _max_window_rows(self) -> int:
        """The longest series on all of whose windows estimates are affordable."""
        slow = type(self).window_estimates is BaseFunctional.window_estimates
        return 2000 if slow and not self.linear else 20_000

    def _test_scores(self, X: Floats) -> Floats:
        """Return the scores of X, recentred."""
        return self._scores(self._recentre(X, X))

    def _windows(self, reference: Floats) -> Windows:
        """Return `window_estimates`, recentred at `reference`."""

        def windows(X: Floats, n_windows: int, backward: bool) -> Floats:
            return self.window_estimates(
                self._recentre(X, reference), n_windows, backward
            )

        return windows

    def _window_caveat(self, X: Floats) -> str:
        """Say why estimates on windows of X would break the level, if they would."""
        return ""

    def _recentre(self, X: Floats, reference: Floats) -> Floats:
        """Shift X, where that changes no test and spares it rounding errors."""
        return X

    def _norm_weights(self, X: Floats) -> Floats:
        """Return the factor of each parameter in the Euclidean distance."""
        return np.ones(self._n_parameters(X))

    def _geometry(self, X: Floats) -> Geometry:
        """Return scores whose means differ by the change in the parameter.

        An influence function holds only near one value of the parameter. So where
        the functional is not linear, each side of the best split gets its own.
        """
        scores = self._scores(X)
        if not self.linear:
            norms = Geometry(scores, self._estimate).cusum_norms()
            margin = min(2 * self.min_samples, len(X) // 2)
            split = margin + int(norms[margin : len(X) - margin + 1].argmax())
            sides = [(self._scores(x), self._estimate(x)) for x in np.split(X, [split])]
            scores = np.vstack([s - s.mean(axis=0) + value for s, value in sides])
        return Geometry(scores, self._estimate, self._norm_weights(X))

    def _n_parameters(self, X: Floats) -> int:
        """Count the parameters; overridden where an estimate could exhaust memory."""
        return np.size(self.estimate(X))

    def _parameter_names(self, X: Floats, columns: list[str]) -> list[str]:
        count = self._n_parameters(X)
        return columns if count == len(columns) else [f"#{j}" for j in range(count)]

    def _describe_parameters(self, X: Floats, columns: list[str]) -> list[str]:
        names = self._parameter_names(X, columns)
        return [f"{self.name} ({n})" for n in names] if names[1:] else [self.name]

    def _estimate(self, X: Floats) -> Floats:
        return np.asarray(self.estimate(X), dtype=np.float64).ravel()

    def _scores(self, X: Floats) -> Floats:
        """Call `scores` and check what a subclass returned."""
        scores = np.asarray(self.scores(X), dtype=np.float64)
        if scores.ndim == 1:
            scores = scores[:, None]
        if scores.ndim != 2 or len(scores) != len(X):
            raise ValueError(
                f"The scores of {self!r} have shape {scores.shape}. Return one row of "
                f"scores for each of the {len(X)} rows of X."
            )
        # One value is the monitor's hot path, where NumPy's overhead would dominate.
        if not (
            math.isfinite(scores.item())
            if scores.size == 1
            else np.isfinite(scores).all()
        ):
            (rows,) = np.nonzero(~np.isfinite(scores).all(axis=1))
            raise ValueError(
                f"The scores of {self!r} are NaN or infinite in {len(rows)} row(s), "
                f"first at row {rows[0]}. Drop those rows or rescale X."
            )
        return scores
