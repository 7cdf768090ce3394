"""Arrays that grow with a stream."""

import numpy as np

from .aliases import Floats


def reserve(array: Floats, size: int, used: int) -> Floats:
    """Return `array`, or a copy of its `used` rows with room for at least `size`."""
    if size <= len(array):
        return array
    grown = np.empty((max(size, 2 * len(array)), *array.shape[1:]))
    grown[:used] = array[:used]
    return grown
