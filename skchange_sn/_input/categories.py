"""Columns of categories: their codes, and the indicators whose means are shares."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core.aliases import Floats, Integers
from .labels import column_names

Labels = dict[int, list[str]]  # of each code, for each column of categories

MOST_CATEGORIES = 20  # of one column that get a share of their own
FEWEST_ROWS = 5  # of such a category
_MOST_NAMED = 3  # of those that are pooled


def to_codes(column: Any) -> tuple[Floats, list[str]]:
    """Code the cells in the order in which they appear; a missing one is NaN."""
    codes, cells = pd.factorize(column)
    # Whole numbers are floats where they stand beside a NaN.
    whole = (int(x) if isinstance(x, float) and x.is_integer() else x for x in cells)
    return np.where(codes < 0, np.nan, codes), [str(cell) for cell in whole]


class Shares(NamedTuple):
    """The indicators that stand for one column of categories."""

    column: int  # among those given
    name: str
    first: int  # the position of its first indicator
    kept: list[str]  # the categories with one of their own, the most frequent first
    pooled: list[str] | None  # some that share the last one, if there is such a one

    @property
    def positions(self) -> list[int]:
        """Those of its indicators."""
        count = len(self.kept) + (self.pooled is not None)
        return list(range(self.first, self.first + count))

    @property
    def titles(self) -> list[str]:
        """What the mean of each indicator is called."""
        texts = [repr(label) for label in self.kept]
        if self.pooled is not None:
            named = ", ".join(map(repr, self.pooled[:_MOST_NAMED]))
            if len(self.pooled) > _MOST_NAMED:
                named += ", ..."
            texts.append(f"others ({named})" if named else "others")
        where = f" in {self.name}" if self.name else ""
        return [f"share of {text}{where}" for text in texts]

    def indicators(self, codes: Floats, labels: list[str]) -> Floats:
        """Return a column for each; a missing code is NaN in all."""
        own = {label: k for k, label in enumerate(self.kept)}
        places = np.array([own.get(label, len(own)) for label in labels], np.intp)
        is_known = ~np.isnan(codes)
        rows = np.full((len(codes), len(self.positions)), np.nan)
        rows[is_known] = np.eye(rows.shape[1])[places[codes[is_known].astype(np.intp)]]
        return rows

    def having_seen(self, labels: list[str]) -> "Shares":
        """Name the latest new categories first among the pooled ones."""
        pooled = self.pooled or []
        new = [x for x in labels if x not in self.kept and x not in pooled]
        return self._replace(pooled=[*new, *pooled][: _MOST_NAMED + 1])


def learn_shares(
    X: Floats, names: list[Any] | None, labels: Labels, least: float, is_open: bool
) -> list[Shares]:
    """Keep the frequent categories: those that also have the `least` share.

    With `is_open`, there is an indicator for the others even if none has been seen.
    """
    shares, extra = [], 0
    for j, own in sorted(labels.items()):
        codes = X[~np.isnan(X[:, j]), j].astype(np.intp)
        counts = np.bincount(codes, minlength=len(own))
        order: Integers = np.argsort(-counts, kind="stable")
        is_frequent = counts >= max(FEWEST_ROWS, least * len(codes))
        count = min(int(is_frequent.sum()), MOST_CATEGORIES)
        name = str(names[j]) if names else f"x{j}" if X.shape[1] > 1 else ""
        if not count:
            raise ValueError(
                f"Each of the {len(own)} categories of column {name or j!r} is too "
                "rare to have a share. If they are ids, drop it; else merge some."
            )
        rare = order[count : np.count_nonzero(counts)]
        pooled = [own[k] for k in rare[: _MOST_NAMED + 1]]
        kept = [own[k] for k in order[:count]]
        has_others = is_open or bool(pooled)
        shares.append(Shares(j, name, j + extra, kept, pooled if has_others else None))
        extra += len(shares[-1].positions) - 1
    return shares


def with_indicators(X: Floats, labels: Labels, shares: Sequence[Shares]) -> Floats:
    """Put indicators in the place of each column of codes."""
    columns = [x[:, None] for x in X.T]
    for each in shares:
        columns[each.column] = each.indicators(X[:, each.column], labels[each.column])
    return np.hstack(columns)


def names_with_shares(
    names: list[Any] | None, width: int, shares: Sequence[Shares]
) -> list[str]:
    """Name the columns that `with_indicators` makes of so many."""
    titles = [[name] for name in column_names(names, width)]
    for each in shares:
        titles[each.column] = each.titles
    return [title for own in titles for title in own]


def share_positions(shares: Sequence[Shares]) -> list[int]:
    """List the columns that are indicators."""
    return [j for each in shares for j in each.positions]
