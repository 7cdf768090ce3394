"""Type aliases."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Flags = NDArray[np.bool_]
RandomStateLike = int | np.random.RandomState | np.random.Generator | None
Shape = tuple[int, int, int]  # of drawn noise: series, rows, scores
Windows = Callable[[Floats, int, bool], Floats]  # see BaseFunctional.window_estimates
# Scores for the rows from some position on; those before are only their past.
Scorer = Callable[[Floats, int], Floats]
# How a parameter can be drawn on a column: as its "level" or its "variance", or "".
Mark = tuple[str, int]
