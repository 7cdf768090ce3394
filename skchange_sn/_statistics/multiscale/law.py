"""The largest ratio of the multiscale monitor on whole streams, for calibration."""

from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from ..._core.aliases import Floats
from ..base import Statistic
from .kernel import advance
from .standard_errors import Sizes, StandardErrors


def peaks_of(streams: Floats, errors: StandardErrors) -> Floats:
    """Train on each stream's first rows; return each window's largest squared ratio.

    `streams` has the shape (count, n), and `errors` one column.
    """
    count, n = streams.shape
    sizes = np.array(Sizes.of(streams[:, : errors.span].T))
    # The observed rows moved, so a replicate that has not yet is no constant one.
    still = sizes[2] == 0
    sizes[:, still] = Sizes.of(streams[still].T)
    columns = np.vstack([streams[:, 0], sizes]).T.copy()[..., None]
    state, path, starts = np.zeros((1, 3, n + 1)), np.empty(n + 1), np.ones(1, np.intp)
    peaks, least = np.zeros((count, 1, len(errors.lengths))), np.zeros((2, 1))
    streams = np.ascontiguousarray(streams)[..., None]
    for stream, own, found in zip(streams, columns, peaks, strict=True):
        advance(
            stream, 1, errors.span, state, path, found, starts, own, *errors.tables,
            np.inf, least,
        )  # fmt: skip
    return peaks[:, 0]


@dataclass(frozen=True)
class MultiscaleMaximum(Statistic):
    """The maximum over rows, windows and columns, with one column's errors for all."""

    errors: StandardErrors

    retrospective = False

    @property
    def cost(self) -> float:
        """Rough nanoseconds a series."""
        return self.n_samples * self.n_scores * (30 + 3 * len(self.errors.lengths))

    def __call__(self, series: Floats) -> Floats:
        """Return the maximum for each series."""
        columns = series.transpose(2, 0, 1)
        return np.max([peaks_of(x, self.errors) for x in columns], axis=(0, 2))

    def capped(self) -> "MultiscaleMaximum":
        """Return itself: its length is capped already."""
        return self

    limit = capped

    def resized(self, n_samples: int) -> NoReturn:
        """Refuse, since its windows are counted in rows."""
        raise ValueError(
            "This strategy changes the length of the series, on which the law of the "
            "multiscale detector depends. Use critical_values='auto', which allows for "
            "long memory too."
        )
