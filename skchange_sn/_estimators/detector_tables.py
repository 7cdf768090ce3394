"""The tables of a fitted `ChangeDetector`, put together from its saved result."""

from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._core.aliases import Floats, Integers
from .._input.labels import column_names, labels_at
from .._input.table import Table
from .._results import DetectorResult
from .offline import BaseOfflineDetector


class TabulatedDetector(BaseOfflineDetector):
    """Each table is a dict of columns for `pandas.DataFrame`, made anew at each use."""

    pvalues_: Floats
    _found: dict[str, Any]  # the rest of the result, as plain data

    @property
    def changes_(self) -> dict[str, Any]:
        """The changes, with their dates and sizes."""
        first, last = self.changepoint_interval().T
        found = self._found
        before, after = found["sides"]
        size, margins = after - before, found["margins"]
        percent = 100 * size / np.where(before == 0, np.nan, np.abs(before))
        is_slope = self.functional_._traits.is_slope
        return {
            "position": self.changepoints_.copy(),
            "time": self.change_times_.copy(),
            "first": labels_at(self.index_, first),
            "last": labels_at(self.index_, last),
            **_cells(before=before, after=after),
            **(_cells(jump=found["jumps"]) if is_slope else {}),
            "pvalue": self.pvalues_.copy(),
            "kind": found["kinds"].copy(),
            "end": found["ends"].copy(),
            **_cells(size=size, size_low=size - margins, size_high=size + margins),
            **_cells(percent=percent),
            **_cells(slope_before=found["slopes"][0], slope_after=found["slopes"][1]),
        }

    @property
    def phases_(self) -> dict[str, Any]:
        """The flat or sloped stretches that describe the series."""
        table, phases = self._part("phases")
        starts = np.r_[0, table.positions(phases["starts"][1:])]
        lasts = np.r_[starts[1:], len(table.given)] - 1
        return {
            "position": starts,
            "time": labels_at(table.labels, starts),
            "end": lasts,
            "until": labels_at(table.labels, lasts),
            **_cells(level=phases["levels"], slope=phases["slopes"]),
            **_cells(level_start=phases["ends"][0], level_end=phases["ends"][1]),
        }

    @property
    def spikes_(self) -> dict[str, Any]:
        """The values that lie far from their neighbours."""
        table, spikes = self._part("spikes")
        rows, columns = spikes["rows"], spikes["columns"]
        return {
            **_places(table, rows, columns),
            "value": table.given[table.positions(rows), columns],
            "expected": spikes["expected"].copy(),
        }

    @property
    def spread_changes_(self) -> dict[str, Any]:
        """The rows from which the noise is louder or calmer."""
        table, changes = self._part("spread_changes")
        return {
            **_places(table, changes["rows"], changes["columns"]),
            "before": changes["before"].copy(),
            "after": changes["after"].copy(),
            "ratio": changes["after"] / changes["before"],
        }

    @property
    def components_(self) -> dict[str, Floats]:
        """The parts that add up to each row."""
        result = self._as_fitted()._result()
        assert isinstance(result, DetectorResult)
        table = result.table
        level, season = (np.array(table.bridged(x)) for x in result.components)
        parts = {
            "level": level,
            "season": season,
            "covariates": np.zeros(level.shape),
            "residual": table.given - level - season,
        }
        return {name: x[:, 0] if x.shape[1] == 1 else x for name, x in parts.items()}

    def _part(self, name: str) -> tuple[Table, dict[str, Any]]:
        check_is_fitted(self)
        return self._observed()[0], self._found[name]


def _cells(**columns: Floats) -> dict[str, Any]:
    """Give each row a number, or a vector if there are several parameters."""
    return {
        name: x[:, 0].copy() if x.shape[1] == 1 else list(x.copy())
        for name, x in columns.items()
    }


def _places(table: Table, rows: Integers, columns: Integers) -> dict[str, Any]:
    positions, width = table.positions(rows), table.given.shape[1]
    places = {"position": positions, "time": labels_at(table.labels, positions)}
    if width > 1:
        places["column"] = np.array(column_names(table.names, width))[columns]
    return places
