"""Weigh control series, so that together they move as a tested one does.

The weights are those of Arkhangelsky et al., "Synthetic difference-in-differences":
none is negative, they add up to 1, a ridge spreads them, and the level is free.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from .._core.aliases import Floats
from .prepare import Link
from .result import DetectorFit, Spikes


class Controls(NamedTuple):
    """Some control series, weighed for each tested column."""

    weights: Floats  # (columns, controls)
    offsets: Floats  # what they add to each row about its mean, on the link's scale
    link: Link

    def taken_from(self, X: Floats) -> Floats:
        """Return the columns as they would be with their controls at their mean."""
        if self.link == Link():
            return X - self.offsets
        return X * np.exp(-self.offsets)


def weights_of(y: Floats, controls: Floats, ridge: float) -> Floats:
    """Return those that minimise a series' squared errors, plus |ridge weights|^2."""
    count = controls.shape[1]
    gaps = (controls - y[:, None])[~np.isnan(y)]
    if count == 1 or len(gaps) < 2 or not np.ptp(gaps, axis=0).any():
        return np.full(count, 1 / count)
    gaps -= gaps.mean(axis=0)
    unit = np.abs(gaps).max()
    squares = np.vstack([gaps / unit, max(ridge / unit, 1e-6) * np.eye(count)])
    # With weights that add up to 1, the residual is gaps @ weights. Its least squares
    # are those of any multiple, so one more row that asks for a sum is enough.
    system = np.vstack([np.linalg.qr(squares, "r"), np.ones(count)])
    weights, _ = nnls(system, np.r_[np.zeros(count), 1.0], maxiter=30 * count)
    return weights / weights.sum()


def noise_of(controls: Floats) -> float:
    """Return the usual deviation of a control's moves from those of the others."""
    moves = np.diff(controls, axis=0)
    own = moves - np.median(moves, axis=1, keepdims=True)
    own -= own.mean(axis=0)
    unit = np.abs(own).max() or 1.0
    return float(unit * np.median((own / unit).std(axis=0)))


def weigh_controls(
    X: Floats, controls: Floats | None, link: Link, start: int = 0, horizon: int = 1
) -> Controls:
    """Fit each column's weights on the rows before a `start`, for a `horizon` of rows.

    Without one they are fitted on the moves, of which a change at any date alters few.
    The ridge grows with the horizon, and with the number of controls that could trace
    the rows' noise.
    """
    if controls is None:
        return Controls(np.zeros((X.shape[1], 0)), np.zeros(X.shape), Link())
    X, controls = np.where(np.isnan(X), np.nan, link.apply(X)), link.apply(controls)
    tested, others = X[:start], controls[:start]
    if not start:
        tested, others = np.diff(X, axis=0), np.diff(controls, axis=0)
    noise = noise_of(controls[:start] if start else controls)
    ridge = noise * min(others.shape) ** 0.5 * horizon**0.25
    weights = np.array([weights_of(y, others, ridge) for y in tested.T])
    offsets = controls @ weights.T
    return Controls(weights, offsets - offsets.mean(axis=0), link)


def link_beside(controls: Floats, names: list[str], name: str) -> str:
    """Return the link on whose scale a series is compared with its controls."""
    if name == "sqrt":
        raise ValueError(
            "link='sqrt' does not go with controls. Use link='identity' for a "
            "difference to them, or link='log' for a ratio."
        )
    if name == "log" and controls.min() <= 0:
        raise ValueError(
            "link='log' cannot take the zero or negative values of the controls, the "
            f"smallest of which is {controls.min():g}, in "
            f"{names[controls.min(axis=0).argmin()]!r}. Drop that control, or use "
            "link='identity'."
        )
    return "identity" if name == "auto" else name


def with_controls(result: DetectorFit, X: Floats, controls: Controls) -> DetectorFit:
    """Complete the result for columns that had their controls taken out."""
    if not controls.weights.size:
        return result
    fitted = np.where(np.isnan(X), np.nanmean(X, axis=0), X)
    added = fitted - controls.taken_from(fitted)
    rows, columns, expected = result.spikes
    spikes = Spikes(rows, columns, expected + added[rows, columns])
    if result.explained is not None:
        added += result.explained
    return replace(
        result, control_weights=controls.weights, explained=added, spikes=spikes
    )
