"""Type aliases."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
RandomStateLike = int | np.random.RandomState | np.random.Generator | None
