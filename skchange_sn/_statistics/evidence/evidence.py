"""The evidence for a set of changes in several columns, less its price."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._core.aliases import Flags, Floats, Integers
from ..._noise.filters import Filter, persistence_of
from .column import Column, ColumnFit
from .prices import (
    ColumnPrices,
    PlacePrices,
    burst_prices,
    discount,
    reliefs,
    return_relief,
    size_prices,
)
from .steps import edges_of


class Changes(NamedTuple):
    """Sorted rows at which segments begin, and the columns that move at each."""

    rows: Integers
    moves: Flags

    @property
    def key(self) -> tuple[bytes, bytes]:
        """The same, in a form that can be hashed."""
        return self.rows.tobytes(), self.moves.tobytes()

    def of(self, column: int) -> Integers:
        """Return the rows at which one column moves."""
        return self.rows[self.moves[:, column]]

    def without(self, which: list[int] | Integers) -> "Changes":
        """Leave some changes out."""
        kept = np.ones(len(self.rows), bool)
        kept[which] = False
        return Changes(self.rows[kept], self.moves[kept])

    def joined(self, other: "Changes") -> "Changes":
        """Add changes at other rows."""
        rows = np.concatenate([self.rows, other.rows])
        order = rows.argsort()
        return Changes(rows[order], np.vstack([self.moves, other.moves])[order])

    def edges(self, n: int) -> Integers:
        """Return the rows between 0 and n."""
        return edges_of(self.rows, n)

    def same_as(self, other: "Changes") -> bool:
        """Tell whether rows and columns agree."""
        return self.key == other.key


class Terms(NamedTuple):
    """What every set of changes in one series is priced by."""

    n: int
    column_prices: ColumnPrices
    wildness: float  # how much spikes and bursts add to a short segment's price
    drifts: bool  # whether a slow drift is an ordinary case


@dataclass(frozen=True)
class Hypothesis:
    """A set of changes, with the noise that it leaves."""

    changes: Changes
    fits: list[ColumnFit]
    gain: float  # twice the log of its evidence over that of no change
    terms: Terms

    @property
    def count(self) -> int:
        """The number of changes."""
        return len(self.changes.rows)

    @cached_property
    def models(self) -> list[Filter]:
        """Each column's most probable model."""
        return [fit.posterior.model for fit in self.fits]

    @cached_property
    def place_prices(self) -> PlacePrices:
        """Those under the models."""
        return PlacePrices.mean([fit.prices for fit in self.fits])

    @cached_property
    def gains(self) -> Floats:
        """Each change's gain in each column, if the noise were known and normal."""
        return self._by_column([fit.gains for fit in self.fits])

    @cached_property
    def worth(self) -> float:
        """The gain less the prices."""
        if not self.count:
            return 0.0
        places = self.place_prices.of_runs(self.changes.edges(self.terms.n), self.count)
        saved = self._reliefs.sum()
        if self.count > 1 and self.persistence > 0.25 and not self.terms.drifts:
            saved = max(
                saved, return_relief(np.diff(self.changes.rows).min(), self.terms.n)
            )
        return float(self.gain - places[0] - self._own_prices.sum() + saved)

    @cached_property
    def plain(self) -> bool:
        """Whether the noise is about independent."""
        return all(sum(map(abs, model.gains)) <= 0.5 for model in self.models)

    @property
    def persistence(self) -> float:
        """The share of a step that the noise's model comes to expect, from 0 to 1."""
        return persistence_of(self.models)

    @cached_property
    def merit(self) -> float:
        """The worth by which sets of different sizes are compared."""
        if not self._reliefs.any():
            return self.worth
        return self.worth + max(discount(self.count) - float(self._reliefs.sum()), 0.0)

    def net(self, threshold: float) -> float:
        """Return the merit after a threshold for each change."""
        return self.merit - threshold * self.count

    @property
    def relief(self) -> float:
        """What the last change saves in a crowded series."""
        return float(self._reliefs[-1]) if self.count else 0.0

    @cached_property
    def quick_losses(self) -> tuple[Floats, Floats]:
        """The worth of each change and of each two in a row, at known noise."""
        edges, moves = self.changes.edges(self.terms.n), self.changes.moves
        charges = self._excess.sum(axis=1) + self._own_prices - self.relief
        singles = self.gains.sum(axis=1) - charges - self.place_prices.of_runs(edges, 1)
        if self.count < 2:
            return singles, np.empty(0)
        steps = [fit.steps for fit in self.fits]
        z = np.sqrt(self.gains) * self._by_column([np.sign(s.sizes[1:]) for s in steps])
        links = self._by_column(
            [
                s.covariances[1:] / np.sqrt(s.variances[1:] * s.variances[:-1])
                for s in steps
            ]
        )
        link = links[1:] * moves[:-1]
        both = z[:-1] ** 2 + (z[1:] - link * z[:-1]) ** 2 / np.maximum(
            1 - link**2, 1e-12
        )
        pairs = both.sum(axis=1) - charges[:-1] - charges[1:]
        return singles, pairs - self.place_prices.of_runs(edges, 2)

    @cached_property
    def _reliefs(self) -> Floats:
        # A crowd of steps can mimic, or be mimicked by, any strong dependence.
        return reliefs(self.count, self.terms.n) * self.plain

    @cached_property
    def _own_prices(self) -> Floats:
        sizes = size_prices(self.gains.max(axis=1), self._excess.max(axis=1))
        buried = self._by_column([fit.buried for fit in self.fits]).sum(axis=1)
        bursts = burst_prices(self.changes.edges(self.terms.n), self.terms.wildness)
        return sizes + buried + bursts + self.terms.column_prices.of(self.changes.moves)

    @cached_property
    def _excess(self) -> Floats:
        return self._by_column([fit.excess for fit in self.fits])

    def _by_column(self, parts: list[Floats]) -> Floats:
        if len(parts) == 1:
            return parts[0][:, None]
        table = np.zeros(self.changes.moves.shape)
        table.T[self.changes.moves.T] = np.concatenate(parts)
        return table


class Evidence:
    """Weigh sets of changes in the columns of one series."""

    def __init__(self, columns: list[Column]) -> None:
        self.columns, p = columns, len(columns)
        self.n = len(columns[0].profile.values)
        self.dependent = len(columns[0].family.poles) > 0  # the noise may be
        self.events = any(column.profile.events for column in columns)
        wildness = max(
            min(150 * c.profile.n_spikes / self.n, 2.0) + 1.5 * c.profile.burstiness
            for c in columns
        )
        self.drifts = columns[0].family.drifts
        self.sloped = np.array([column.line is not None for column in columns])
        self.white = [Filter()] * p
        self.column_prices, self.redundancy = ColumnPrices(), 1.0
        none = Changes(np.empty(0, np.intp), np.empty((0, p), bool))
        fits = [column.null for column in columns]
        if p > 1:
            self._price_columns(self.innovations(none, fits))
        self._terms = Terms(self.n, self.column_prices, wildness, self.drifts)
        self.null = Hypothesis(none, fits, 0.0, self._terms)

    def weigh(self, changes: Changes, start: Sequence[Filter]) -> Hypothesis:
        """Fit the changes and the noise, beginning with the given models."""
        fits = [c.fit(changes.of(j), start[j]) for j, c in enumerate(self.columns)]
        gain = sum(c.gain(changes.of(j), start[j]) for j, c in enumerate(self.columns))
        return Hypothesis(changes, fits, gain, self._terms)

    def innovations(self, changes: Changes, fits: list[ColumnFit]) -> Floats:
        """Return what fitted changes leave unexplained, with shape (n, p)."""
        return np.column_stack(
            [
                column.innovations(changes.of(j), fit.steps, fit.posterior)
                for j, (column, fit) in enumerate(zip(self.columns, fits, strict=True))
            ]
        )

    def _price_columns(self, innovations: Floats) -> None:
        # Clipped, or one large change that they share would pass for correlation.
        shocks = np.clip(innovations, -3, 3)
        shocks /= np.sqrt(np.mean(shocks**2, axis=0)) + 1e-300
        correlations = shocks.T @ shocks / self.n
        np.fill_diagonal(correlations, 1.0)
        self.column_prices = ColumnPrices.under(correlations)
        largest = float(np.linalg.eigvalsh(correlations)[-1])
        if_independent = (1 + (len(self.columns) / self.n) ** 0.5) ** 2
        self.redundancy = max(largest / if_independent, 1.0)
