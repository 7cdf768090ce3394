"""The names by which functionals can be chosen."""

from collections.abc import Callable
from typing import Any

from .._component import resolve
from ._base import BaseFunctional
from ._moments import Mean, Variance

FUNCTIONALS: dict[str, Callable[[], BaseFunctional]] = {
    "mean": Mean,
    "variance": Variance,
}


def resolve_functional(value: Any) -> BaseFunctional:
    """Return a fresh functional for a name or an object."""
    return resolve(value, FUNCTIONALS, BaseFunctional, "functional")  # type: ignore[type-abstract]
