"""Means of a function of each row."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from .._core.aliases import Floats
from ._base import BaseFunctional, scores_of


class _RowMean(BaseFunctional):
    linear = True

    def estimate(self, X: Floats) -> Floats:
        """Return the mean of the scores."""
        return scores_of(self, X).mean(axis=0)


class TailIndex(_RowMean):
    """The mean of log|x|, which is 1 / index for a Pareto law that starts at 1.

    It detects a change in the weight of the tails, and needs no finite moments. A
    change of scale moves it too, and values near zero dominate it. It is not
    invariant to a shift of the data.

    References
    ----------
    Betken and Kulik, "Testing for change in stochastic volatility with long range
    dependence".

    Examples
    --------
    >>> import numpy as np
    >>> from skchange_sn.functionals import TailIndex
    >>> TailIndex().estimate(np.exp([[1.0], [3.0]]))
    array([2.])
    """

    name = "tail weight (mean of log|x|)"

    def scores(self, X: Floats) -> Floats:
        """Return log|x|."""
        zeros = np.count_nonzero(X == 0)
        if zeros:
            raise ValueError(
                f"X has {zeros} exact zero(s), and TailIndex takes the logarithm of "
                "|x|. Drop those rows, such as days without trading."
            )
        return np.log(np.abs(X))


class Transformed(_RowMean):
    """The mean of any function of a row.

    It detects a change in that mean: in the mean absolute return, say, or in the
    share of rows above a limit. Anything else that moves the mean fools it.

    Parameters
    ----------
    func : callable
        Maps X, of shape (n_samples, n_features), to one value or one row of values
        for each row. Each must depend on its own row alone.

    Examples
    --------
    >>> import numpy as np
    >>> from skchange_sn.functionals import Transformed
    >>> Transformed(np.abs).estimate(np.array([[-1.0], [3.0]]))
    array([2.])
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {"func": [callable]}

    def __init__(self, func: Callable[[Floats], Any]) -> None:
        self.func = func

    @property
    def name(self) -> str:  # type: ignore[override]
        """What summaries call the parameter."""
        called = getattr(self.func, "__name__", "")
        return f"mean of {called if called.isidentifier() else 'f'}(x)"

    def scores(self, X: Floats) -> Floats:
        """Apply the function to a copy, which it is free to change."""
        return self.func(X.copy())
