"""Several functionals tested together."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from .._core.aliases import Floats, Windows
from ._base import BaseFunctional
from ._names import resolve_functional


class Stack(BaseFunctional):
    """Several parameters at once.

    It detects a change in any of them, with one p-value, and whatever fools one of
    them fools it. Each added parameter costs some power. A relevant-change test
    measures the distance between the joined estimates, so a `Distribution` counts as
    its five quantiles. To search over parts, list whole stacks.

    Parameters
    ----------
    functionals : list of str or BaseFunctional
        The parts.

    Examples
    --------
    >>> import numpy as np
    >>> from skchange_sn.functionals import Quantile, Stack
    >>> stack = Stack(["mean", "variance", Quantile(0.9)])
    >>> stack.estimate(np.array([[1.0], [5.0]]))
    array([3., 4., 5.])
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {"functionals": [list, tuple]}

    def __init__(self, functionals: Sequence[str | BaseFunctional]) -> None:
        self.functionals = functionals

    @property
    def _parts(self) -> list[BaseFunctional]:
        return [
            part if isinstance(part, BaseFunctional) else resolve_functional(part)
            for part in self.functionals
        ]

    @property
    def linear(self) -> bool:  # type: ignore[override]
        """Whether every part is linear."""
        return all(part.linear for part in self._parts)

    @property
    def min_samples(self) -> int:  # type: ignore[override]
        """The rows that the most demanding part needs."""
        return max(part.min_samples for part in self._parts)

    @property
    def name(self) -> str:  # type: ignore[override]
        """What summaries call the parameter."""
        return " or ".join(part.name for part in self._parts)

    @property
    def _unitless_reason(self) -> str:
        return max(part._unitless_reason for part in self._parts)

    @property
    def _changes_spread(self) -> bool:
        return any(part._changes_spread for part in self._parts)

    def estimate(self, X: Floats) -> Floats:
        """Join the parts' estimates."""
        return np.concatenate([part._estimate(X) for part in self._parts])

    def scores(self, X: Floats) -> Floats:
        """Join the parts' scores."""
        return np.hstack([part._scores(X) for part in self._parts])

    def window_estimates(
        self, X: Floats, n_windows: int, backward: bool = False
    ) -> Floats:
        """Join the parts' window estimates."""
        tables = [part.window_estimates(X, n_windows, backward) for part in self._parts]
        return np.concatenate(tables, axis=1)

    @property
    def _max_window_rows(self) -> int:
        return min(part._max_window_rows for part in self._parts)

    def _test_scores(self, X: Floats) -> Floats:
        return np.hstack([part._test_scores(X) for part in self._parts])

    def _windows(self, reference: Floats) -> Windows:
        parts = [part._windows(reference) for part in self._parts]
        return lambda *args: np.concatenate([part(*args) for part in parts], axis=1)

    def _window_caveat(self, X: Floats) -> str:
        return max(part._window_caveat(X) for part in self._parts)

    def _check_params(self) -> None:
        super()._check_params()
        if not self.functionals:
            raise ValueError("Stack has no parts. Pass at least one functional.")
        for part in self._parts:
            part._check_params()

    def _norm_weights(self, X: Floats) -> Floats:
        return np.concatenate([part._norm_weights(X) for part in self._parts])

    def _n_parameters(self, X: Floats) -> int:
        return sum(part._n_parameters(X) for part in self._parts)

    def _describe_parameters(self, X: Floats, columns: list[str]) -> list[str]:
        return [
            text
            for part in self._parts
            for text in part._describe_parameters(X, columns)
        ]
