"""The posterior of the coefficients: a Student law for each model of the noise."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import betaln, softmax, stdtr, stdtrit

from .._core.aliases import Floats
from . import priors

_NEGLIGIBLE = 1e-6  # a model's probability, at which it cannot move an interval


class Posterior(NamedTuple):
    """A row for each model, and a column for each coefficient in the series' units."""

    log_evidence: Floats
    centres: Floats
    scales: Floats
    noise: Floats  # the scale of each model's innovations
    degrees: float  # of freedom

    @classmethod
    def mixed(cls, parts: Sequence["Posterior"], prior: Sequence[float]) -> "Posterior":
        """Join those of several hypotheses, which have the same coefficients."""
        logs = [x.log_evidence + np.log(p) for x, p in zip(parts, prior, strict=True)]
        _, centres, scales, noise, degrees = zip(*parts, strict=True)
        laws = np.vstack(centres), np.vstack(scales)
        return cls(np.hstack(logs), *laws, np.hstack(noise), min(degrees))

    @property
    def log_total(self) -> float:
        """The log of the evidence, summed over the models."""
        return np.logaddexp.reduce(self.log_evidence)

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

    def or_zero(self, k: int) -> "Posterior":
        """Weigh the models as if a coefficient were a step's size, or as likely zero.

        Else it would take the place of a faint trend or drift, which nothing then asks
        for. The evidence for zero is the posterior's density there.
        """
        centres, scales, nu = self.centres[:, k], self.scales[:, k], self.degrees
        zero = -(nu + 1) / 2 * np.log1p((centres / scales) ** 2 / nu) - betaln(
            0.5, nu / 2
        )
        width = np.hypot(priors.STEP_SCALE * self.noise, scales)
        step = -np.log(np.pi * width) - np.log1p((centres / width) ** 2)
        logs = np.logaddexp(zero - np.log(scales * nu**0.5), step)
        return self._replace(log_evidence=self.log_evidence + logs)

    def tails(self, k: int, value: float) -> Floats:
        """Return the probabilities that a coefficient is below a value, and above."""
        scores = (value - self.centres[:, k]) / self.scales[:, k]
        return stdtr(self.degrees, [scores, -scores]) @ softmax(self.log_evidence)

    def interval(self, k: int, confidence: float) -> Floats:
        """Return the central interval of a coefficient."""
        odds, centre, unit = softmax(self.log_evidence), self.means[k], self.errors[k]
        own, tail = odds > _NEGLIGIBLE, (1 - confidence) / 2
        odds, centres = odds[own], (self.centres[own, k] - centre) / unit
        scales = self.scales[own, k] / unit
        most = np.max(np.abs(centres) - 2 * stdtrit(self.degrees, tail) * scales)

        def excess(distance: float, side: int) -> float:
            return (
                odds @ stdtr(self.degrees, (side * centres - distance) / scales) - tail
            )

        ends = [side * brentq(excess, -most, most, side, 1e-7) for side in (-1, 1)]
        return centre + unit * np.array(ends)
