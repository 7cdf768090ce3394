"""Treat an estimator and a pipeline that ends in one alike."""

from typing import Any

from sklearn.pipeline import Pipeline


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
