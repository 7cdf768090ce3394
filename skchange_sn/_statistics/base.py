"""What all statistics share: their interface to the strategies, and 0/0."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from .._core.aliases import Floats
from .._noise.blocks import block_rows
from ..functionals import BaseFunctional

LIMIT_LENGTH = 1000  # the steps on which the literature simulates limit laws


@dataclass(frozen=True)
class Statistic(ABC):
    """A statistic on series of one shape. Equal statistics share cached laws."""

    n_samples: int
    n_scores: int

    allows_long_memory = True  # whether it has a limit when the memory is long
    allows_subsampling = False  # whether short windows give it the same law
    retrospective = True  # whether all rows are known when it is calibrated
    prefers_limit = False  # whether "gaussian" means the limit law
    scale_free = True  # whether a factor on all scores leaves it as it is
    feels_shape = False  # whether it sums so few rows that their distribution matters
    centred = False  # whether its scores are centred on each side of their best split
    feels_spikes = False  # whether one that is yet to come can pass for a change
    most_changes: ClassVar[float] = 1  # that it seeks in the scores that calibrate it

    @abstractmethod
    def __call__(self, series: Floats) -> Floats:
        """Map series of shape (n_series, n_samples, n_scores) to one value each."""

    @property
    def law(self) -> str:
        """The name of its law among the closed forms and tables, if it has one."""
        return ""

    @property
    def cost(self) -> float:
        """Rough nanoseconds to draw and evaluate one series; it sizes blocks."""
        p = self.n_scores
        return self.n_samples * (12 * p + (p > 1) * (3 * p**2 + p**3 / 12))

    def resized(self, n_samples: int) -> "Statistic":
        """Return the same statistic for series of another length."""
        return replace(self, n_samples=n_samples)

    def limit(self) -> "Statistic":
        """Return a statistic whose law on Gaussian noise stands for the limit law."""
        return self.resized(LIMIT_LENGTH)

    def capped(self) -> "Statistic":
        """Return a statistic with nearly the same law that is cheap to simulate."""
        return self.resized(min(self.n_samples, LIMIT_LENGTH))

    def on_equal_steps(self) -> "Statistic":
        """Return a cheap one on steps of one length, as self-similar noise needs."""
        return self.resized(min(self.n_samples, LIMIT_LENGTH))

    def exact(self) -> "Statistic":
        """Return a statistic with the Gaussian law at this length, or its limit."""
        return self

    def stand_in(self) -> tuple["Statistic", int]:
        """Return a cheap statistic that the noise moves alike, and its rows a value.

        A self-normalized one sees only slow noise, so means of blocks will do.
        """
        block = block_rows(self.n_samples) if self.allows_long_memory else 1
        return self.resized(self.n_samples // block), block


@dataclass(frozen=True)
class WindowStatistic(Statistic):
    """One that is computed from a functional's own estimates, unless that is linear."""

    @abstractmethod
    def miniature(self, fewest: int) -> tuple["WindowStatistic", int, float]:
        """Return it for few rows, their number, and the factor by which they shrank.

        No window gets shorter than `fewest` rows.
        """

    @abstractmethod
    def plug_in(self, functional: BaseFunctional, X: Floats) -> float:
        """Return its value on rows, from the functional's estimates."""


def ratio(top: Floats, bottom: Floats) -> Floats:
    """Divide, with 0/0 as 0 and a positive number over 0 as infinite."""
    with np.errstate(divide="ignore"):
        return np.divide(top, bottom, out=np.zeros(np.shape(top)), where=top != 0)
