"""Hand rows back in the kind of container that they came in."""

import sys
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from .._core.aliases import Floats
from .._core.optional import is_arrow, is_pandas
from .table import as_frame


def like(X: Any, values: Floats) -> Any:
    """Return values with the shape, the labels and the names of X."""
    if isinstance(X, Bunch):
        return Bunch(**(X | {"data": like(X.data, values)}))
    X = as_frame(X)
    if is_pandas(X, "Series"):
        return sys.modules["pandas"].Series(values.ravel(), X.index, name=X.name)
    if is_pandas(X, "DataFrame"):
        return sys.modules["pandas"].DataFrame(values, X.index, X.columns)
    if is_arrow(X):
        return X.from_arrays(list(values.T), X.column_names)
    if hasattr(X, "get_columns"):  # polars
        return type(X)(values, X.columns, orient="row")
    return values.reshape(np.asarray(X).shape)[()]
