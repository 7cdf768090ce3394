"""Detectors for any functional, from its plug-in estimates on windows of rows."""

import numpy as np

from ..._core.aliases import Floats, Windows
from ..._core.jit import contiguous, inlined, kernel, reserve
from ..quadratic import quadratic_forms, squared_norms, workspace
from .scheme import Scheme, page_weight

_page_weight = inlined(page_weight)


class WindowDetector:
    """O(m + k) estimates a row; self-normalization adds O(k^2) time and memory."""

    def __init__(
        self, scheme: Scheme, windows: Windows, training: Floats, p: int
    ) -> None:
        self._scheme, self._windows, self._p = scheme, windows, p
        self._training = training
        # ending[j, :, i] is the estimate on the monitored rows i..j-1.
        size = scheme.horizon + 1 if scheme.self_normalize else 0
        self._ending = np.empty((0, p, size))
        self._left = np.zeros((p, p, size))
        self._filled = 0

    def advance(
        self, rows: Floats, done: int, thresholds: Floats, path: Floats
    ) -> tuple[int, int]:
        """Evaluate the new rows up to the first alarm."""
        scheme, p, change = self._scheme, self._p, -1
        m, stop = scheme.m, len(rows) - scheme.m
        rows = np.concatenate([self._training, rows[m:]])
        heads = contiguous(self._windows(rows, 1, False)[:, :, 0].T)
        work = workspace(p, stop)
        # A block shares work such as a sort, so it shrinks only to bound the memory.
        values = p * len(rows)
        block = int(np.clip(2**15 // values, np.clip(2**21 // values, 1, 24), 64))
        while done < stop and change < 0:
            last = min(done + block, stop)
            if scheme.self_normalize:
                self._extend_tables(rows, heads, last, block)
                tails = self._ending[done + 1 : last + 1]
            elif scheme.detector == "cusum":  # one window a row, all from row m on
                tails = self._windows(rows[m:], 1, False)[done:]
            else:
                tails = _by_start(self._windows(rows[m : m + last], last - done, True))
            done, change = _evaluate(
                heads,
                tails,
                self._ending,
                self._left,
                m,
                done,
                scheme.fewest,
                scheme.scale,
                scheme.left_out,
                scheme.detector == "likelihood-ratio",
                scheme.detector == "cusum",
                work,
                thresholds,
                path,
            )
        return done, change

    def _extend_tables(
        self, rows: Floats, heads: Floats, last: int, block: int
    ) -> None:
        m, filled = self._scheme.m, self._filled
        self._ending = reserve(self._ending, last + 1, filled)
        for first in range(filled, last + 1, block):
            count = min(block, last + 1 - first)
            tails = _by_start(self._windows(rows[: m + first + count - 1], count, True))
            self._ending[first : first + count, :, : first + count - 1] = tails[
                :, :, m:
            ]
            _add_left(heads, tails, m, first, self._left)
        self._filled = last + 1


def _by_start(backward: Floats) -> Floats:
    """Rearrange a backward table so that [e, :, i] runs from row i to the e-th end."""
    n, p, count = backward.shape
    tails = np.empty((count, p, n))
    _rearrange(contiguous(backward), tails)
    return tails


@kernel
def _rearrange(backward: Floats, tails: Floats) -> None:
    n, p, count = backward.shape
    for skipped in range(count):
        for a in range(p):
            for i in range(n - skipped):
                value = backward[np.uint64(n - skipped - 1 - i), a, skipped]
                tails[count - 1 - skipped, a, i] = value


@kernel
def _add_left(heads: Floats, tails: Floats, m: int, first: int, left: Floats) -> None:
    """Set ``left[:, :, z - m]`` to the part of V before each end z of `tails`."""
    p = len(heads)
    for end in range(len(tails)):
        z = m + first + end
        for a in range(p):
            for b in range(a + 1):
                total = 0.0
                for j in range(1, z):
                    term = (heads[a, j - 1] - tails[end, a, j]) * (
                        heads[b, j - 1] - tails[end, b, j]
                    )
                    total += (float(j) * (z - j)) ** 2 * term if term == term else 0.0
                left[a, b, first + end] = total


@kernel
def _normalizers(ending: Floats, left: Floats, k: int, work: Floats) -> None:
    """Put V(m + i, m + k) into lane i, for every i below k."""
    p = len(left)
    for a in range(p):
        for b in range(a + 1):
            for i in range(k):
                work[a, b, i] = left[a, b, i]
            for j in range(1, k):
                later_a, later_b = ending[k, a, j], ending[k, b, j]
                for i in range(j):
                    term = (ending[j, a, i] - later_a) * (ending[j, b, i] - later_b)
                    weight = (float(j - i) * (k - j)) ** 2
                    work[a, b, i] += weight * term if term == term else 0.0


@kernel
def _evaluate(
    heads: Floats,
    tails: Floats,
    ending: Floats,
    left: Floats,
    m: int,
    done: int,
    fewest: int,
    scale: float,
    left_out: float,
    likelihood_ratio: bool,
    cusum: bool,
    work: Floats,
    thresholds: Floats,
    path: Floats,
) -> tuple[int, int]:
    p, self_normalize = len(heads), left.size > 0
    values = np.zeros(done + len(tails))
    for end in range(len(tails)):
        k = done + end + 1
        count = 1 if cusum else k
        for a in range(p):
            for i in range(count):
                weight = float(k - i) * (m + i if likelihood_ratio else 1)
                if left_out:
                    weight *= _page_weight(m + i, m, left_out)
                head = heads[a, np.uint64(m - 1 + (i if likelihood_ratio else 0))]
                work[p, a, i] = weight * (head - tails[end, a, i])
        if self_normalize:
            _normalizers(ending, left, k, work)
            quadratic_forms(work, count, values)
        else:
            squared_norms(work, count, values)
        best, change = 0.0, m
        for i in range(min(count, k + 1 - fewest)):
            if values[i] > best:  # never true of an undefined estimate's NaN
                best, change = values[i], m + i
        path[k - 1] = scale * best
        if path[k - 1] > thresholds[k - 1]:
            return k, change
    return done + len(tails), -1
