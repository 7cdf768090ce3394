"""The posterior of the coefficients: a Student law for each model of the noise."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax, stdtr, stdtrit

from .._core.aliases import Floats


class Posterior(NamedTuple):
    """A row for each model, and a column for each coefficient in the series' units."""

    log_evidence: Floats
    centres: Floats
    scales: Floats
    degrees: float  # of freedom

    @classmethod
    def mixed(cls, parts: Sequence["Posterior"], prior: Sequence[float]) -> "Posterior":
        """Join those of several hypotheses, which have the same coefficients."""
        logs = [x.log_evidence + np.log(p) for x, p in zip(parts, prior, strict=True)]
        _, centres, scales, degrees = zip(*parts, strict=True)
        return cls(np.hstack(logs), np.vstack(centres), np.vstack(scales), min(degrees))

    @property
    def means(self) -> Floats:
        """The estimates."""
        return softmax(self.log_evidence) @ self.centres

    @property
    def errors(self) -> Floats:
        """Their standard errors."""
        unit = np.abs(self.centres).max(axis=0) + self.scales.max(axis=0) + 1e-300
        squares = np.hypot(self.scales, self.centres - self.means) / unit
        return unit * np.sqrt(softmax(self.log_evidence) @ squares**2)

    def of(self, columns: slice, shift: Floats | float = 0.0) -> "Posterior":
        """Keep some coefficients, and add what had been taken out of the series."""
        centres, scales = self.centres[:, columns] + shift, self.scales[:, columns]
        return self._replace(centres=centres, scales=scales)

    def tails(self, k: int, value: float) -> Floats:
        """Return the probabilities that a coefficient is below a value, and above."""
        scores = (value - self.centres[:, k]) / self.scales[:, k]
        return stdtr(self.degrees, [scores, -scores]) @ softmax(self.log_evidence)

    def interval(self, k: int, confidence: float) -> Floats:
        """Return the central interval of a coefficient."""
        tail, centre, unit = (1 - confidence) / 2, self.means[k], self.errors[k]
        reach = -2 * stdtrit(self.degrees, tail) * self.scales[:, k]
        most = np.max(np.abs(self.centres[:, k] - centre) + reach) / unit

        def excess(score: float, side: int) -> float:
            return self.tails(k, centre + score * unit)[side] - tail

        scores = [brentq(excess, -most, most, (side,), xtol=1e-8) for side in (0, 1)]
        return centre + unit * np.array(scores)
