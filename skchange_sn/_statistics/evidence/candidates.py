"""The best new step, and the best new pair of steps, in each segment."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core.aliases import Floats, Integers
from ..._core.jit import inlined, kernel
from ..._noise.filters import Filter
from .prices import END, ColumnPrices, PlacePrices
from .steps import Scan


class Design(NamedTuple):
    """The columns' scans side by side, along the second axis, without the data."""

    information: Floats
    own: Floats
    later: Floats
    rates: Floats

    @classmethod
    def of(cls, scans: Sequence[Scan], models: Sequence[Filter]) -> "Design":
        """Join scans; a filter with fewer rates is padded with zeros."""
        if len(scans) == 1:
            _, information, own, later, _ = scans[0]
            rates = _rates(scans[0], models[0])[None]
            return cls(information[:, None], own[:, None], later[:, None], rates)
        width = max(scan.own.shape[1] for scan in scans)
        own, later = np.zeros((2, len(scans[0].own), len(scans), width))
        rates = np.zeros((len(scans), width))
        for j, (scan, model) in enumerate(zip(scans, models, strict=True)):
            r = scan.own.shape[1]
            own[:, j, :r], later[:, j, :r] = scan.own, scan.later
            rates[j, :r] = _rates(scan, model)
        return cls(np.column_stack([s.information for s in scans]), own, later, rates)

    def pair_gains(self, scores: Floats, a: Integers, b: Integers) -> Floats:
        """Return each column's gain from steps at rows a and b of one segment."""
        decay = self.rates ** (b - a)[:, None, None]
        cross = np.sum(self.own[a] * decay * self.later[b], axis=2)
        share = cross / self.information[a]
        rest = np.maximum(
            self.information[b] - share * cross, 1e-9 * self.information[b]
        )
        return (
            scores[a] ** 2 / self.information[a]
            + (scores[b] - share * scores[a]) ** 2 / rest
        )


def _rates(scan: Scan, model: Filter) -> Floats:
    rates = model.step[0]
    return rates if len(rates) == scan.own.shape[1] else np.r_[rates, 1.0]


class Candidates(NamedTuple):
    """For each segment and series, gains less prices; -inf where there is no room."""

    step_worth: Floats
    pair_worth: Floats
    step: Floats  # rows, as floats so that one vector loop selects both
    first: Floats
    second: Floats


def best_candidates(
    scores: Floats,
    design: Design,
    edges: Integers,
    min_segment: int,
    prices: tuple[PlacePrices, ColumnPrices],
    bend: float = 0.0,
) -> Candidates:
    """Search scores of shape (n, p, n_series), of innovations with variance 1.

    A gain g counts as g + bend g^2, for a variance that is estimated with it.
    """
    place, columns = prices
    out = np.zeros((5, len(edges) - 1, scores.shape[2]))
    out[:2] = -np.inf
    terms = np.array([place.of_change, columns.each, columns.together, bend])
    sums, decay = np.zeros((2, scores.shape[2])), np.empty(design.rates.shape)
    _search(scores, *design, edges, min_segment, place.table, terms, sums, decay, out)
    return Candidates(*out)


@inlined
def _add(sums: Floats, lane: int, gain: float, each: float, bend: float) -> None:
    gain += bend * gain**2
    sums[0, lane] += gain
    sums[1, lane] += max(gain - each, 0.0)


@inlined
def _take(sums: Floats, lane: int, together: float) -> float:
    worth = max(sums[0, lane] - together, sums[1, lane])
    sums[0, lane] = sums[1, lane] = 0.0
    return worth


@inlined
def _pair(
    information: Floats,
    own: Floats,
    later: Floats,
    decay: Floats,
    a: int,
    b: int,
    j: int,
) -> tuple[float, float, float]:
    """Return a step's weight at a, its share in one at b, and the rest's weight."""
    cross = 0.0
    for i in range(decay.shape[1]):
        cross += own[a, j, i] * decay[j, i] * later[b, j, i]
    inverse, whole = 1 / information[a, j], information[b, j]
    share = cross * inverse
    return inverse, share, 1 / max(whole - share * cross, 1e-9 * whole)


@kernel
def _search(
    scores: Floats,
    information: Floats,
    own: Floats,
    later: Floats,
    rates: Floats,
    edges: Integers,
    fewest: int,
    table: Floats,
    terms: Floats,
    sums: Floats,
    decay: Floats,
    out: Floats,
) -> None:
    n, p, lanes = scores.shape
    of_change, each, together, bend = terms[0], terms[1], terms[2], terms[3]
    for k in range(len(edges) - 1):
        start, stop = edges[k], edges[k + 1]
        left, right = END if start == 0 else 1.0, END if stop == n else 1.0
        saved = min(left, right) * table[stop - start]
        for a in range(start + fewest, stop - fewest + 1):
            for j in range(p):
                inverse = 1 / information[a, j]
                for lane in range(lanes):
                    _add(sums, lane, scores[a, j, lane] ** 2 * inverse, each, bend)
            price = (
                left * table[a - start] + right * table[stop - a] - saved + of_change
            )
            for lane in range(lanes):
                worth = _take(sums, lane, together) - price
                if worth > out[0, k, lane]:
                    out[0, k, lane], out[2, k, lane] = worth, a
        width = fewest
        while width + 2 * fewest <= stop - start:
            for j in range(p):
                for i in range(rates.shape[1]):
                    power = rates[j, i] ** float(width)
                    decay[j, i] = power if abs(power) > 1e-30 else 0.0
            fixed = table[width] - saved + 2 * of_change
            for a in range(start + fewest, stop - fewest - width + 1, 1 + width // 5):
                b = a + width
                price = fixed + left * table[a - start] + right * table[stop - b]
                if p == 1:  # the usual case needs no sums over columns
                    inverse, share, rest = _pair(
                        information, own, later, decay, a, b, 0
                    )
                    for lane in range(lanes):
                        one = scores[a, 0, lane]
                        other = scores[b, 0, lane] - share * one
                        gain = one**2 * inverse + other**2 * rest
                        worth = gain + bend * gain**2 - 2 * min(each, together) - price
                        if worth > out[1, k, lane]:
                            out[1, k, lane], out[3, k, lane] = worth, a
                            out[4, k, lane] = b
                    continue
                for j in range(p):
                    inverse, share, rest = _pair(
                        information, own, later, decay, a, b, j
                    )
                    for lane in range(lanes):
                        one = scores[a, j, lane]
                        other = scores[b, j, lane] - share * one
                        _add(
                            sums,
                            lane,
                            one**2 * inverse + other**2 * rest,
                            2 * each,
                            bend,
                        )
                for lane in range(lanes):
                    worth = _take(sums, lane, 2 * together) - price
                    if worth > out[1, k, lane]:
                        out[1, k, lane], out[3, k, lane], out[4, k, lane] = worth, a, b
            width += 1 + width // 3
