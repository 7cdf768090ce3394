"""Read a `ChangeDetector` that was saved in formats 2 to 6."""

from typing import Any

import numpy as np

from ..._core.aliases import Integers
from ..._detect.background import Background
from ..._detect.changes import KINDS, Change
from ..._detect.segments import Anomalies
from ..._detect.zoom import Found
from ..._input.clock import Calendar, read_clock
from ..._input.table import Table, table_of
from ...functionals._trend import line_through

_REPLACED = (
    *("_adjustment", "_boundaries", "_candidate_moved", "_gradual", "_jumps", "_kept"),
    *("_levels", "_n_found", "_offsets", "_places", "_trend_lead"),
)


def saved_changes(table: Table, state: dict[str, Any]) -> tuple[list[Found], Integers]:
    """Return the changes in either direction, and the places of those reported."""
    found, sure = state["_found"], state["critical_value_"]
    changes = [Found.at(Change(row, row), sure) for row in found["boundaries"].tolist()]
    shown = found["boundaries"].searchsorted(table.ranks(state["changepoints_"]))
    ends, alpha = table.ranks(found["ends"]).tolist(), state["alpha"]
    for k, end, kind, pvalue in zip(
        shown, ends, found["kinds"], state["pvalues_"], strict=True
    ):
        change = changes[k].change._replace(end=end, shape=KINDS.index(kind))
        changes[k] = Found.at(change, sure if pvalue <= alpha else -np.inf)
    return changes, shown


def upgrade(state: dict[str, Any]) -> None:
    """Turn the changes, levels and seasons of formats 2 to 5 into a plain result."""
    old = {name: state.pop(name, None) for name in _REPLACED}
    table = table_of(state["X_fit_"], state["index_"], state["_column_names"])
    X, functional, moved = table.values, state["functional_"], state["moved_"]
    width, is_slope = X.shape[1], functional._traits.is_slope
    defaults = {"season_": [], "trend_": np.zeros(width), "time_unit_": "row"}
    state.update(
        defaults | state, link_="identity" if width == 1 else ["identity"] * width
    )
    plain = old["_adjustment"] or {"calendar": (), "parts": ()}
    clock = read_clock(table, Calendar(*plain["calendar"]))
    still = np.zeros(X.shape, bool)
    for column, start, stop in plain.get("standstills", ()):
        still[start:stop, column] = True
    parts = [*map(Background.from_plain, plain["parts"])]
    level, spread = parts or [Background.none(width)] * 2
    anomalies = Anomalies(X, clock, level, spread, still)
    boundaries, levels = old["_boundaries"], old["_levels"]
    estimates = anomalies.estimates(functional, boundaries, levels)
    lines, means = estimates.lines, estimates.means
    if is_slope:
        rows, times = (np.split(x, boundaries) for x in (anomalies.rows(), clock.times))
        lines = np.vstack([*map(line_through, rows, times)])
        means = level.restore(lines, clock) if level.periods else None
    shown = boundaries.searchsorted(table.ranks(state["changepoints_"]))
    sides = estimates.sides[:, shown]
    own = anomalies.estimates(functional, boundaries).levels
    location = anomalies.estimates(functional, [int(table.ranks(state["location_"]))])
    jumps = np.zeros(moved.shape) if old["_jumps"] is None else old["_jumps"]
    names = {period: name for name, period in clock.calendar.cycles.items()}
    state["_found"] = {
        "replicated": True,
        "kinds": np.where(is_slope & ~jumps.any(axis=1), "bend", "step"),
        "ends": state["changepoints_"],
        "places": old["_places"],
        "sides": sides,
        "slopes": sides * is_slope,
        "jumps": jumps,
        "boundaries": boundaries,
        "rates": np.zeros(width),
        "bends": False,
        "levels": levels,
        "curves": (lines, means),
        "calmed": functional.name == "mean"
        and not level.periods
        and not np.allclose(levels, own, 1e-12, 0),
        "seasons": [(*s[:2], names.get(s[1], ""), *s[2:]) for s in anomalies.seasons()],
        "n_small": old["_n_found"] - len(boundaries),
        "kept": old["_kept"],
        "candidate": (
            "step",
            location.sides[:, 0],
            location.slopes[:, 0],
            old["_candidate_moved"],
        ),
    }
