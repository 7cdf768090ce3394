"""Write an estimator down as the code that makes it."""

import inspect
import re
from typing import Any

from sklearn.base import BaseEstimator

from .._results import Call
from ..critical_values._names import STRATEGIES
from ..functionals._names import FUNCTIONALS

PARTS: dict[str, Any] = {"functional": FUNCTIONALS, "critical_values": STRATEGIES}
_INCIDENTAL = ("n_jobs", "verbose")
_NUMBER = re.compile(r"\bnp\.\w+\(([^()]*)\)")
_ARRAY = re.compile(r"\barray\((\[[^()]*\])(?:, dtype=[^()]*)?\)")


def call_of(estimator: BaseEstimator, **instead: Any) -> Call:
    """Return the arguments that differ from their defaults."""
    arguments = {}
    for name, parameter in inspect.signature(type(estimator)).parameters.items():
        value = instead.get(name, getattr(estimator, name, parameter.default))
        code = _code(name, value)
        if name not in _INCIDENTAL and code != _code(name, parameter.default):
            arguments[name] = code
    if not arguments.get("random_state", "0").isdigit():  # a generator has no code
        del arguments["random_state"]
    return Call(
        type(estimator).__name__, arguments, getattr(estimator, "_indexing", "")
    )


def code_of(value: Any) -> str:
    """Write a value on one line, with NumPy's numbers and arrays as Python's."""
    is_estimator = isinstance(value, BaseEstimator)
    code = value.__repr__(N_CHAR_MAX=10**4) if is_estimator else repr(value)
    code = _ARRAY.sub(r"\1", _NUMBER.sub(r"\1", " ".join(code.split())))
    return re.sub(r"\bnp\.(True|False)_", r"\1", code)


def _code(name: str, value: Any) -> str:
    """Prefer a part's name, and fall back on the argument's own if there is no code."""
    if not isinstance(value, BaseEstimator):
        code = code_of(value.tolist() if hasattr(value, "tolist") else value)
        return "float('inf')" if code == "inf" else code
    code = code_of(value)
    makers = PARTS.get(name, {})  # "auto" means another thing to each estimator
    named = [key for key in makers if key != "auto" and repr(makers[key]()) == code]
    return repr(named[0]) if named else name if "<" in code else code
