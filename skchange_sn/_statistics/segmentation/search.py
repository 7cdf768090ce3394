"""The largest statistic of a series, and the recursion on its two sides."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..._core.aliases import Floats
from ..base import Statistic
from .sweep import Sweep, linear_sweep

_LIMIT_WINDOW = 250  # rows in a window when the limit law is simulated


@dataclass(frozen=True)
class LargestWindow(Statistic):
    """The largest T over all splits and windows of a series."""

    h: int
    window: float

    prefers_limit = True

    @property
    def law(self) -> str:
        """The name of its table."""
        return f"segmentation window={self.window:g} p={self.n_scores}"

    @property
    def cost(self) -> float:
        """Rough nanoseconds a series."""
        p, pairs = self.n_scores, (self.n_samples / self.h) ** 2 / 6
        return 20_000 + self.n_samples * (60 * p + pairs * (p**2 + p**3 / 12))

    def __call__(self, series: Floats) -> Floats:
        """Return the statistic of each series."""
        return np.array([linear_sweep(x, self.h, 0, len(x)).max() for x in series])

    def resized(self, n_samples: int) -> "LargestWindow":
        """Keep the window at the same share of the rows."""
        h = max(self.h * n_samples // self.n_samples, 2)
        return replace(self, n_samples=n_samples, h=h)

    def limit(self) -> "LargestWindow":
        """Return the statistic with many rows in a window."""
        n_samples = round(_LIMIT_WINDOW / self.window)
        return replace(self, n_samples=n_samples, h=_LIMIT_WINDOW)

    def capped(self) -> "LargestWindow":
        """Return it with fewer rows in a window, the more a series costs."""
        share = min(2e6 / self.cost, 1.0)
        h = max(int(self.h * share), min(self.h, 10 + self.n_scores))
        return replace(self, n_samples=self.n_samples * h // self.h, h=h)


def split_recursively(
    sweep: Sweep, path: Floats, h: int, is_significant: Callable[[float], bool]
) -> list[tuple[int, float]]:
    """Return each change with its T, in order; `path` is the whole series' sweep."""
    found, open_stretches = [], [(0, path)]
    while open_stretches:
        start, values = open_stretches.pop()
        split = start + int(values.argmax())
        if split > start and is_significant(values.max()):
            found.append((split, float(values.max())))
            sides = (start, split), (split, start + len(values))
            open_stretches += [(a, sweep(a, b)) for a, b in sides if b - a >= 2 * h]
    return sorted(found)
