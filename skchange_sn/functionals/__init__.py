"""The parameters whose change can be tested."""

from .._component import publish
from ._base import BaseFunctional
from ._moments import Mean, Variance

__all__ = ["BaseFunctional", "Mean", "Variance"]
publish(globals())
