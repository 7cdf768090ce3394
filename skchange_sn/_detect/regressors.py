"""Covariates as the model takes them, and their coefficients as the user does."""

from typing import NamedTuple

import numpy as np

from .._core.aliases import Flags, Floats, Integers
from .._noise.columns import whiten
from .posterior import Posterior
from .settings import Request


class Coefficients(NamedTuple):
    """For each column and covariate, the mean gain for a unit of the covariate."""

    values: Floats  # 0 for one that is constant, or a sum of earlier ones
    intervals: Floats  # at 95 %, along a last axis; NaN for those

    @classmethod
    def none(cls, width: int, count: int) -> "Coefficients":
        """Return those of covariates that explain nothing."""
        return cls(np.zeros((width, count)), np.full((width, count, 2), np.nan))

    def record(
        self, column: int, posterior: Posterior, covariates: Floats, stretch: float
    ) -> None:
        """Read a posterior's last ones. A unit of the link's scale spans `stretch`."""
        kept, means = independent(covariates), posterior.means
        for k, j in enumerate(kept.tolist(), len(means) - len(kept)):
            factor = stretch / np.ptp(covariates[:, j])
            self.values[column, j] = factor * means[k]
            self.intervals[column, j] = factor * posterior.interval(k, 0.95)


def independent(covariates: Floats) -> Integers:
    """Return the columns that are neither constant nor collinear."""
    return whiten(covariates, covariates).columns


def regressors_for(request: Request, still: Flags, column: int = 0) -> Floats:
    """Return a row with the mean 0 for each effect, and then for each covariate."""
    rows = [*request.effects[column]] if request.effects else []
    if (covariates := request.covariates) is not None:
        for x in covariates.T[independent(covariates)]:
            x = (x - x[0]) / np.ptp(x)
            if np.diff(x)[still[1:] & still[:-1]].any():  # so it has no effect there
                x = np.where(still, x[~still].sum() / max((~still).sum(), 1), x)
            rows.append(x)
    return np.reshape([x - x.mean() for x in rows], (len(rows), len(still)))
