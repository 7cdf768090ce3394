"""Treat an estimator and a pipeline that ends in one alike."""

from typing import Any

from sklearn.base import clone
from sklearn.pipeline import Pipeline

from .parallel import draw_seed


def final_step(estimator: Any) -> Any:
    """Return the estimator at the end of a pipeline, or the estimator itself."""
    return final_step(estimator[-1]) if isinstance(estimator, Pipeline) else estimator


def final_input(estimator: Any, X: Any) -> Any:
    """Return X as it reaches the final step of a fitted estimator."""
    if not isinstance(estimator, Pipeline):
        return X
    passed = estimator[:-1].transform(X) if len(estimator) > 1 else X
    return final_input(estimator[-1], passed)


def seed_names(estimator: Any) -> list[str]:
    """Return the names of all nested `random_state` parameters."""
    return [name for name in estimator.get_params() if name.endswith("random_state")]


def fix_seeds(estimator: Any) -> Any:
    """Return a clone whose every `random_state` is an integer."""
    params, seeds = estimator.get_params(), {}
    for name in seed_names(estimator):
        owner = params.get(name.rpartition("__")[0], estimator)
        own = getattr(owner, "_draw_seed", None)  # None may stand for a fixed seed
        seeds[name] = own() if own else draw_seed(params[name])
    return clone(estimator).set_params(**seeds)
