"""Detectors for a linear functional, updated row by row."""

from collections.abc import Callable

import numpy as np

from ..._core.aliases import Floats
from ..._core.jit import contiguous, inlined, kernel, reserve
from ..bridge import add_row
from ..hull import farthest, new_hulls, push
from ..projection import bounded
from ..quadratic import LANES, quadratic_forms, squared_norms, workspace
from .scheme import DETECTORS, Scheme, page_weight

_PAIRS_A_CALL = 2**21  # of (change, row): few enough that Ctrl-C is heard
_page_weight = inlined(page_weight)


def affine_map(scores: Floats, matrix: Floats) -> Floats:
    """Pack what `white_score` needs to centre scores at these, and to map them."""
    # Subtracting a row and then the mean keeps a large offset from costing digits.
    centre = scores[0], (scores - scores[0]).mean(axis=0)
    return contiguous(np.column_stack([*centre, matrix]))


class _LinearDetector:
    def __init__(
        self,
        scheme: Scheme,
        score_rows: Callable[[Floats], Floats],
        training: Floats,
        matrix: Floats,
    ) -> None:
        self._scheme, self._score_rows = scheme, score_rows
        self._training = training
        self._map = affine_map(score_rows(training), matrix)
        self._seen = 0
        self._begin(scheme, matrix.shape[1])

    def _begin(self, scheme: Scheme, p: int) -> None:
        """Set up the state for p scores."""


@inlined
def white_score(scores: Floats, row: int, affine: Floats, column: int) -> float:
    """Return one column of a row's white scores."""
    value = 0.0
    for j in range(len(affine)):
        centred = scores[row, j] - affine[j, 0] - affine[j, 1]
        value += bounded(centred * affine[j, 2 + column])
    return value


class ScalarDetector(_LinearDetector):
    """One score and an estimated variance: a convex hull, or a running range."""

    def _begin(self, scheme: Scheme, p: int) -> None:
        self._kind = DETECTORS.index(scheme.detector)
        self._hulls = new_hulls(16)
        self._state = np.array([0.0, 1, 1, 0, 0])

    def advance(
        self, rows: Floats, done: int, thresholds: Floats, path: Floats
    ) -> tuple[int, int]:
        """Evaluate the new rows up to the first alarm."""
        m, seen = self._scheme.m, self._seen
        scores = np.ascontiguousarray(self._score_rows(rows[m + seen :]))
        if len(rows) - m >= len(self._hulls):
            used = int(self._state[1:3].max())
            self._hulls = reserve(self._hulls, len(rows) - m + 1, used)
        self._seen, change = _advance_scalar(
            scores,
            self._map,
            self._kind,
            m,
            seen,
            done,
            self._state,
            self._hulls,
            thresholds,
            path,
        )
        return self._seen, change


@kernel
def _advance_scalar(
    scores: Floats,
    affine: Floats,
    kind: int,
    m: int,
    seen: int,
    done: int,
    state: Floats,
    hulls: Floats,
    thresholds: Floats,
    path: Floats,
) -> tuple[int, int]:
    """Follow the walk S of the scores less their training mean, from S_m = 0.

    U is u times the distance of S_z from the chord, and P is S_z - S_u. So only the
    hulls of the walk matter to D, and only its highest and lowest points to P; those
    take the place of the first vertices.
    """
    total, n_upper, n_lower = state[0], int(state[1]), int(state[2])
    high, low, change = int(state[3]), int(state[4]), -1
    for row in range(len(scores)):
        total += white_score(scores, row, affine, 0)
        seen += 1
        u = float(m + seen)
        if kind == 0:
            slope = total / u
            high = farthest(hulls, 0, n_upper, high, slope)
            low = farthest(hulls, 1, n_lower, low, -slope)
            above = (hulls[high, 0, 1] - slope * (m + hulls[high, 0, 0])) * u / m
            below = (hulls[low, 1, 1] + slope * (m + hulls[low, 1, 0])) * u / m
        else:
            above, below = hulls[0, 0, 1] - total, hulls[0, 1, 1] + total
        if seen > done:
            path[seen - 1] = max(above, below) ** 2 / m
            if path[seen - 1] > thresholds[seen - 1]:
                change = m + int(
                    hulls[high, 0, 0] if above > below else hulls[low, 1, 0]
                )
                break
        if kind == 0:
            n_upper = push(hulls, 0, n_upper, float(seen), total)
            n_lower = push(hulls, 1, n_lower, float(seen), -total)
        elif kind == 1:
            for side, height in ((0, total), (1, -total)):
                if height > hulls[0, side, 1]:
                    hulls[0, side, 0], hulls[0, side, 1] = seen, height
    state[0] = total
    state[1] = n_upper
    state[2] = n_lower
    state[3] = high
    state[4] = low
    return seen, change


class SweepDetector(_LinearDetector):
    """Several scores or self-normalization: one sweep back from each new row."""

    def _begin(self, scheme: Scheme, p: int) -> None:
        self._white = np.empty((0, p))
        self._state = np.zeros((p + 3, p))
        # For each split: the mean before it, and under that W if it is needed.
        self._left = np.empty((0, 1 + p * scheme.self_normalize, p))
        self._work = workspace(p)

    def advance(
        self, rows: Floats, done: int, thresholds: Floats, path: Floats
    ) -> tuple[int, int]:
        """Evaluate the new rows up to the first alarm."""
        scheme, seen, p = self._scheme, self._seen, self._white.shape[1]
        m, stop = scheme.m, len(rows) - scheme.m
        self._white = reserve(self._white, len(rows), seen)
        self._left = reserve(self._left, stop + 1, max(seen - m + 1, 0))
        new = rows[seen:] if seen else np.vstack([self._training, rows[m:]])
        scores = contiguous(self._score_rows(new))
        _append(scores, self._map, m, seen, self._white, self._state, self._left)
        self._seen = len(rows)
        cusum, change = scheme.detector == "cusum", -1
        step = max(_PAIRS_A_CALL // (p**2 * (1 if cusum else stop)), 1)
        while done < stop and change < 0:
            done, change = _sweep(
                self._white,
                self._left,
                m,
                done,
                min(done + step, stop),
                scheme.scale,
                scheme.left_out,
                scheme.detector == "likelihood-ratio",
                cusum,
                self._work,
                thresholds,
                path,
            )
        return done, change


@kernel
def _append(
    scores: Floats,
    affine: Floats,
    m: int,
    seen: int,
    white: Floats,
    state: Floats,
    left: Floats,
) -> None:
    p = white.shape[1]
    for row in range(len(scores)):
        at = seen + row
        for a in range(p):
            white[at, a] = white_score(scores, row, affine, a)
        add_row(state, at, white, at, 0)
        if at + 1 >= m:
            for a in range(p):
                left[at + 1 - m, 0, a] = state[p, a] + white[0, a]
                for b in range(1, left.shape[1]):
                    left[at + 1 - m, b, a] = state[b - 1, a]


@kernel
def _sweep(
    white: Floats,
    left: Floats,
    m: int,
    done: int,
    stop: int,
    scale: float,
    left_out: float,
    likelihood_ratio: bool,
    cusum: bool,
    work: Floats,
    thresholds: Floats,
    path: Floats,
) -> tuple[int, int]:
    p, self_normalize = white.shape[1], left.shape[1] > 1
    right, values = np.zeros((p + 3, p)), np.zeros(LANES)
    for k in range(done + 1, stop + 1):
        u, best, change = m + k, 0.0, m
        right[:] = 0.0
        for top in range(1 if cusum else k, 0, -LANES):
            count = min(LANES, top)
            for lane in range(count):
                j = top - 1 - lane
                z = m + j
                weight = _page_weight(z, m, left_out) if left_out else 1.0
                if self_normalize:
                    add_row(right, u - z - 1, white, z, u - 1)
                for a in range(p):
                    if self_normalize:
                        later = (u - z) * (right[p, a] + white[u - 1, a])
                        for b in range(a + 1):
                            work[a, b, lane] = float(z) ** 2 * left[j, 1 + a, b]
                            work[a, b, lane] += float(u - z) ** 2 * right[a, b]
                    else:
                        later = u * left[k, 0, a] - z * left[j, 0, a]
                    contrast = z * ((u - z) * left[j, 0, a] - later)
                    work[p, a, lane] = contrast if likelihood_ratio else weight * later
            if self_normalize:
                quadratic_forms(work, count, values)
            else:
                squared_norms(work, count, values)
            for lane in range(count):
                if values[lane] >= best:
                    best, change = values[lane], m + top - 1 - lane
        path[k - 1] = scale * best
        if path[k - 1] > thresholds[k - 1]:
            return k, change
    return stop, -1
