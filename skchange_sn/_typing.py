"""Type aliases."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
RandomStateLike = int | np.random.RandomState | np.random.Generator | None
Windows = Callable[[Floats, int, bool], Floats]  # see BaseFunctional.window_estimates
