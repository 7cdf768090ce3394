"""Several functionals tested together."""

import operator
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from .._core.aliases import Floats, Mark, Scorer
from ._base import (
    BaseFunctional,
    Traits,
    estimate_of,
    has_slow_scorer,
    has_slow_windows,
    of_anomalies,
    scores_of,
)
from ._geometry import Geometry, geometry_of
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
    def _traits(self) -> Traits:
        parts = self._parts
        traits = [part._traits for part in parts]
        follows = [t.follows for t in traits]
        return Traits(
            order_only=any(t.order_only for t in traits),
            follows=sum(follows, ()) if all(follows) else (),
            changes_spread=any(t.changes_spread for t in traits),
            slow_windows=any(map(has_slow_windows, parts)),
            slow_scorer=any(map(has_slow_scorer, parts)),
            any_normal=all(t.any_normal or t.follows for t in traits),
            why_incomparable=max(t.why_incomparable for t in traits),
            has_response=any(t.has_response for t in traits),
            of_anomalies=all(map(of_anomalies, parts)),
        )

    def estimate(self, X: Floats) -> Floats:
        """Join the parts' estimates."""
        return np.concatenate([estimate_of(part, X) for part in self._parts])

    def scores(self, X: Floats) -> Floats:
        """Join the parts' scores."""
        return np.hstack([scores_of(part, X) for part in self._parts])

    def window_estimates(
        self, X: Floats, n_windows: int, backward: bool = False
    ) -> Floats:
        """Join the parts' window estimates."""
        tables = [part.window_estimates(X, n_windows, backward) for part in self._parts]
        return np.concatenate(tables, axis=1)

    def _for_columns(self, names: list[Any] | None) -> BaseFunctional:
        return self._mapped(lambda part: part._for_columns(names))

    def _centred_at(self, reference: Floats) -> BaseFunctional:
        return self._mapped(lambda part: part._centred_at(reference))

    def _mapped(
        self, change: Callable[[BaseFunctional], BaseFunctional]
    ) -> BaseFunctional:
        parts = self._parts
        changed = [*map(change, parts)]
        return self if all(map(operator.is_, changed, parts)) else Stack(changed)

    def _state_model(self, columns: list[str]) -> str:
        return "; ".join(filter(None, (p._state_model(columns) for p in self._parts)))

    def _tame_scores(self, X: Floats) -> Floats:
        return np.hstack([part._tame_scores(X) for part in self._parts])

    def _scorer(self, reference: Floats) -> Scorer:
        scorers = [part._scorer(reference) for part in self._parts]
        return lambda rows, first: np.hstack([score(rows, first) for score in scorers])

    def _window_rows(self, n_scores: int) -> int:
        own = [part._window_rows(n_scores) for part in self._parts if not part.linear]
        return max([super()._window_rows(n_scores), *own])

    def _why_windows_mislead(self, X: Floats) -> str:
        return max(part._why_windows_mislead(X) for part in self._parts)

    def _check_params(self) -> None:
        super()._check_params()
        if not self.functionals:
            raise ValueError("Stack has no parts. Pass at least one functional.")
        for part in self._parts:
            part._check_params()
            if part._traits.is_slope:
                raise ValueError(
                    "A trend is searched for in another way than other parameters, so "
                    "it cannot be part of a Stack. Fit a ChangeDetector for each."
                )

    def _count_parameters(self, X: Floats) -> int:
        return sum(part._count_parameters(X) for part in self._parts)

    def _marks(self, X: Floats) -> list[Mark]:
        return [mark for part in self._parts for mark in part._marks(X)]

    def _name_parameters(self, X: Floats, columns: list[str]) -> list[str]:
        return [
            text for part in self._parts for text in part._name_parameters(X, columns)
        ]


@geometry_of.register(Stack)
class _StackGeometry(Geometry):
    functional: Stack

    @cached_property
    def weights(self) -> Floats:
        parts = self.functional._parts
        return np.concatenate([geometry_of(part, self.X).weights for part in parts])
