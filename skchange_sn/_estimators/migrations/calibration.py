"""Name the calibration of a saved estimator, where "auto" now means another."""

from typing import Any


def keep_calibration(state: dict[str, Any], version: int, auto: str) -> None:
    """Replace ``"auto"``, which today stands for `auto`, by what it stood for."""
    settings = state.get("_settings", {})
    if version < 2:
        then = "gaussian"
    elif settings.get("critical_values") == "auto":
        then = state["critical_values_"].noise
    else:
        return
    for params in state, settings:
        if then != auto and params.get("critical_values") == "auto":
            params["critical_values"] = then
