"""Everything that is taken from scikit-learn's private modules."""

from numbers import Integral, Real

import numpy as np
from sklearn.utils._param_validation import (
    HasMethods,
    Interval,
    StrOptions,
    validate_parameter_constraints,
    validate_params,
)

__all__ = [
    "COUNT",
    "NAN_POLICY",
    "N_JOBS",
    "PROBABILITY",
    "RANDOM_STATE",
    "HasMethods",
    "Interval",
    "StrOptions",
    "validate_parameter_constraints",
    "validate_params",
]

COUNT = [Interval(Integral, 1, None, closed="left")]
NAN_POLICY = [StrOptions({"omit", "raise"})]
N_JOBS = [*COUNT, Interval(Integral, None, -1, closed="right"), None]
PROBABILITY = [Interval(Real, 0, 1, closed="neither")]
RANDOM_STATE = ["random_state", np.random.Generator]
