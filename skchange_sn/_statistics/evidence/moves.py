"""The edits of a set of changes that a known model of the noise suggests."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from ..._core.aliases import Floats, Integers
from ..._noise.filters import Filter
from .candidates import Candidates, Design, best_candidates
from .evidence import Changes, Evidence, Hypothesis
from .prices import PlacePrices


class View:
    """A scan of all columns around one set of changes."""

    def __init__(
        self,
        evidence: Evidence,
        changes: Changes,
        models: Sequence[Filter],
        variances: Sequence[float],
        min_segment: int,
    ) -> None:
        self.changes, self.min_segment = changes, min_segment
        self._edges, self._variances = changes.edges(evidence.n), variances
        columns = list(zip(evidence.columns, models, strict=True))
        self._scans = [c.scan(changes.of(j), m)[1] for j, (c, m) in enumerate(columns)]
        self._models = models
        places = PlacePrices.mean([column.prices(m) for column, m in columns])
        self.prices = places, evidence.column_prices

    @classmethod
    def of(cls, evidence: Evidence, hypothesis: Hypothesis, min_segment: int) -> "View":
        """Scan under the noise that a hypothesis leaves."""
        variances = [fit.posterior.variance for fit in hypothesis.fits]
        changes, models = hypothesis.changes, hypothesis.models
        return cls(evidence, changes, models, variances, min_segment)

    @cached_property
    def design(self) -> Design:
        """The part of the scans that does not depend on the data."""
        return Design.of(self._scans, self._models)

    @cached_property
    def _scores(self) -> Floats:
        scores = np.column_stack([scan.score for scan in self._scans])
        return scores / np.sqrt(self._variances)

    @cached_property
    def candidates(self) -> Candidates:
        """The best additions to each segment."""
        found = best_candidates(
            self._scores[:, :, None],
            self.design,
            self._edges,
            self.min_segment,
            self.prices,
        )
        return Candidates(*(part[:, 0] for part in found))

    def with_steps(self, segments: Integers) -> Changes:
        """Return the best step of each given segment."""
        rows = self.candidates.step[segments].astype(np.intp)
        return Changes(rows, self.prices[1].choose(self._gains_at(rows)))

    def with_pairs(self, segments: Integers) -> Changes:
        """Return the best pair of each given segment."""
        a, b = (rows[segments].astype(np.intp) for rows in self.candidates[3:])
        moves = self.prices[1].choose(self.design.pair_gains(self._scores, a, b), 2)
        return Changes(np.concatenate([a, b]), np.vstack([moves, moves]))

    def grown(self, threshold: float) -> Changes:
        """Add to each segment its best step or pair, where that pays."""
        step = self.candidates.step_worth - threshold
        pair = self.candidates.pair_worth - 2 * threshold
        steps = self.with_steps(np.flatnonzero((step > 0) & (step >= pair)))
        pairs = self.with_pairs(np.flatnonzero((pair > 0) & (pair > step)))
        return self.changes.joined(steps).joined(pairs)

    def relocated(self) -> Changes:
        """Move changes to their best rows, but no two neighbours at once."""
        rows, moves = self.changes.rows.copy(), self.changes.moves
        places, fewest, edges = self.prices[0], self.min_segment, self._edges.tolist()
        gains, targets = np.zeros(len(rows)), rows.copy()
        for k, (first, profile) in enumerate(self.profiles()):
            worth = profile - places.of_splits(edges[k], edges[k + 2], fewest)
            best = worth.argmax()
            gains[k], targets[k] = worth[best] - worth[rows[k] - first], first + best
        chosen = local_peaks(gains) & (gains > 1e-6)
        rows[chosen] = targets[chosen]
        if not chosen.any() and moves.shape[1] > 1:
            moves = self.prices[1].choose(self._gains_at(rows))
        return Changes(rows, moves)

    def profiles(self) -> Iterator[tuple[int, Floats]]:
        """Give each change's gain at all rows that it may take, after the first."""
        edges, fewest = self._edges.tolist(), self.min_segment
        for k, moves in enumerate(self.changes.moves):
            first, row, last = edges[k] + fewest, edges[k + 1], edges[k + 2] - fewest
            profile = np.zeros(last + 1 - first)
            for j in np.flatnonzero(moves).tolist():
                left, right = self._scans[j].moved
                sides = left[first:row], right[row : last + 1]
                profile += np.concatenate(sides) / self._variances[j]
            yield first, profile

    def _gains_at(self, rows: Integers) -> Floats:
        """Return the gain of each column's step at the rows, whether fitted or not."""
        gains = [
            np.where(
                s.score[rows],
                s.score[rows] ** 2 / s.information[rows],
                s.moved[1, rows],
            )
            for s in self._scans
        ]
        return np.column_stack(gains) / self._variances


def local_peaks(values: Floats, reach: int = 1) -> np.ndarray:
    """Flag the values that beat all others within reach; ties go by turns."""
    if len(values) < 2:
        return np.ones(len(values), bool)
    turns = np.arange(len(values)) % (reach + 1)
    ranks = np.empty(len(values), np.intp)
    ranks[np.lexsort((turns, values))] = np.arange(len(values))
    peaks = np.ones(len(values), bool)
    for shift in range(1, reach + 1):
        peaks[shift:] &= ranks[shift:] > ranks[:-shift]
        peaks[:-shift] &= ranks[:-shift] > ranks[shift:]
    return peaks


def pruned(hypothesis: Hypothesis, threshold: float) -> Changes:
    """Drop the changes and pairs that do not pay, but only the worst of neighbours."""
    singles, pairs = hypothesis.quick_losses
    savings = np.empty(2 * len(singles) - 1)  # of change 0, pair (0, 1), change 1, ...
    savings[::2], savings[1::2] = threshold - singles, 2 * threshold - pairs
    chosen = np.flatnonzero(local_peaks(savings, 4) & (savings > 0))
    return hypothesis.changes.without(np.concatenate([chosen, chosen + 1]) // 2)
