"""The three self-normalized statistics for one change."""

from dataclasses import dataclass

import numpy as np

from .._core.aliases import Floats
from .._core.jit import contiguous
from .._noise.centring import cusum
from .base import Statistic, ratio
from .bridge import bridge_ratios
from .hull import bounded_suprema, excursions
from .location import least_squares_split, trimmed_splits

KINDS = ("supremum", "integral", "shao-zhang")


@dataclass(frozen=True)
class SelfNormalized(Statistic):
    """The supremum, integral or Shao-Zhang statistic."""

    kind: str
    trim: float = 0.0

    allows_subsampling = True

    @property
    def law(self) -> str:
        """The name of its table."""
        return f"{self.kind} trim={self.trim:g} p={self.n_scores}"

    @property
    def splits(self) -> slice:
        """The splits that count."""
        return trimmed_splits(self.n_samples, self.trim)

    def __call__(self, series: Floats) -> Floats:
        """Return the statistic of each series."""
        if self.kind == "supremum":
            return self._suprema(series)
        ratios = bridge_ratios(series)[:, self.splits]
        if self.kind == "integral":
            return np.einsum("bk->b", ratios)  # faster than sum() along this axis
        return self.n_samples * ratios.max(axis=1)

    def evaluate(self, scores: Floats) -> tuple[float, Floats]:
        """Return the statistic of one series and its term at each split."""
        if self.kind == "supremum":
            path = ratio(np.abs(cusum(scores)[:, 0]), excursions(scores[:, 0]))
        else:
            path = bridge_ratios(scores[None])[0]
        path[: self.splits.start] = path[self.splits.stop :] = 0.0
        if self.kind == "shao-zhang":
            path *= self.n_samples
        return float(path.sum() if self.kind == "integral" else path.max()), path

    def locate(self, scores: Floats, rule: str) -> int:
        """Return the best split under either rule."""
        if rule == "least-squares":
            return least_squares_split(scores, self.splits)
        sums = np.abs(cusum(scores)[:, 0])
        sums[1:] = sums[1:] + sums[:0:-1]
        criterion = ratio(sums, excursions(scores[:, 0]))
        return self.splits.start + int(criterion[self.splits].argmax())

    def _suprema(self, series: Floats) -> Floats:
        out = np.empty(len(series))
        columns = contiguous(series[:, :, 0].T)
        bounded_suprema(columns, self.splits.start, self.splits.stop - 1, out)
        for unsettled in np.flatnonzero(np.isnan(out)):
            out[unsettled], _ = self.evaluate(series[unsettled] - series[unsettled, 0])
        return out
