"""Read a `ChangeDetector` or an `InterventionTest` that was saved before format 12.

Those kept fitted attributes beside a private record. Both become a plain result, and no
model is run: what a format did not hold keeps its default.
"""

from typing import Any

import numpy as np

from ..._core.aliases import Floats
from ..._detect.background import Background
from ..._detect.result import (
    Candidate,
    DetectorFit,
    Episodes,
    NoiseSummary,
    Phases,
    SeasonFound,
    Spikes,
    SpreadChanges,
)
from ..._detect.segments import Anomalies, Sample, margins_of
from ..._detect.settings import fewest_rows
from ..._effects.intervention import EffectFit
from ..._input.clock import Calendar, read_clock
from ..._input.roles import Roles
from ..._input.table import Table
from ...functionals._trend import line_through

_FORMAT_5 = (
    *("_adjustment", "_boundaries", "_candidate_moved", "_gradual", "_jumps", "_kept"),
    *("_levels", "_n_found", "_offsets", "_places", "_trend_lead"),
)
_AS_SAVED = (
    *("kinds", "sides", "slopes", "jumps", "places", "levels", "calmed", "n_small"),
    *("rates", "bends", "local", "centres", "explained", "replicated"),
)


def migrate_detector(detector: Any, version: int) -> None:
    """Add the parameters that came later, and turn a fit into its result."""
    if version < 3:
        detector._add_parameters(season=None, trend=False)
    if version < 6:
        detector._add_parameters(shapes="auto", link="auto")
    if version < 7:
        detector._add_parameters(report="significant")
    if version < 8:
        detector._add_parameters(**dict.fromkeys(Roles._fields), holidays="auto")
    if version < 13:
        detector._add_parameters(controls=None)
    state = vars(detector)
    if version >= 12 or "changepoints_" not in state:
        return
    table = _table(detector)
    if version < 6:
        _record_of_format_5(state, table)
    record, moved = state.pop("_found"), state["moved_"]
    candidate = record["candidate"]
    passed = len(record["boundaries"]) + record["n_small"]
    none = np.zeros((0, moved.shape[1]))
    fields: dict[str, Any] = _shared_fields(state, record, table)
    fields |= {
        "min_segment": state["min_segment_"],
        "step": record.get("step", read_clock(table).step),
        "end_rows": table.ranks(record["ends"]),
        "pvalues": state["pvalues_"],
        "moved": moved,
        "chances": state.get("moved_proba_", np.full(moved.shape, np.nan)),
        "margins": record.get("margins"),
        "candidate": None if passed or not candidate else Candidate(*candidate),
        "n_other_direction": len(record["boundaries"])
        - int(np.sum(record["kinds"] != "phase")),
        "boundary_rows": record["boundaries"],
        "lines": record["curves"][0],
        "means": record["curves"][1],
        "episodes": Episodes(levels=none, baselines=none, moved=none.astype(bool)),
        "spikes": Spikes(**record.get("spikes", {})),
        "spread_changes": SpreadChanges(**record.get("spread_changes", {})),
    }
    fields |= {name: record[name] for name in _AS_SAVED if name in record}
    if version < 7:
        fields |= _description_of_format_6(fields, table)
        fields["margins"] = _margins(state["functional_"], fields, table)
    else:
        fields |= {"verdict": state["verdict_"], "phases": Phases(**record["phases"])}
    detector._outcome = DetectorFit(**fields)


def migrate_intervention(test: Any, version: int) -> None:
    """Add the parameters that came later, and turn a fit into its result."""
    if version < 13:
        test._add_parameters(controls=None, verbose=0)
    state = vars(test)
    if version < 12 and "changepoints_" in state:
        table, record = _table(test), state.pop("_found")
        fields = _shared_fields(state, record, table) | record["effects"]
        test._outcome = EffectFit(**with_periods(fields))


def with_periods(fields: dict[str, Any]) -> dict[str, Any]:
    """Convert an effect's fields from before format 13, which had one period."""
    old = "start", "stop"
    kept = {name: value for name, value in fields.items() if name not in old}
    periods = np.array([[fields["start"], fields["stop"]]], np.intp)
    return kept | {"periods": periods, "is_free": np.zeros(len(kept["pvalues"]), bool)}


def _table(estimator: Any) -> Table:
    """Return the fitted rows, which had no special columns before format 8."""
    for name, default in [
        ("_roles", ([], [], [])),
        ("_holidays", np.zeros(0, np.intp)),
        ("holidays_", np.zeros(0, "datetime64[D]")),
        ("_indexing", ""),
        ("_pooled", False),
        ("_gaps", False),
    ]:
        vars(estimator).setdefault(name, default)
    return estimator._table()


def _shared_fields(
    state: dict[str, Any], record: dict[str, Any], table: Table
) -> dict[str, Any]:
    """Return those of a `ModelFit`."""
    links = np.ravel(state["link_"]).tolist()
    coefficients = state.get("coef_", np.zeros(0))
    shape = len(links), coefficients.shape[-1]
    intervals = state.get("coef_interval_", np.zeros(0))
    noise = zip(*(column.tolist() for column in state["noise_"].values()), strict=True)
    return {
        "statistic": state["statistic_"],
        "pvalue": state["pvalue_"],
        "reject": state["reject_"],
        "critical_value": state["critical_value_"],
        "null_distribution": state["null_distribution_"],
        "best_row": int(table.ranks(state["location_"])),
        "row_statistics": table.complete(state["path_"]),
        "rows": table.ranks(state["changepoints_"]),
        "estimates": state["segment_estimates_"],
        "kept": record["kept"],
        "seasons": [SeasonFound(*season) for season in record["seasons"]],
        "trend": state["trend_"],
        "links": links,
        "unit": state["time_unit_"],
        "coefficients": coefficients.reshape(shape),
        "coefficient_intervals": intervals.reshape(*shape, 2),
        "noise": [NoiseSummary(*row) for row in noise],
    }


def _description_of_format_6(fields: dict[str, Any], table: Table) -> dict[str, Any]:
    """Take the segments for phases. Only a noise that was seen to last wanders."""
    edges = np.r_[0, fields["boundary_rows"], len(table.values)]
    course = fields["lines"]
    if course is None:
        course = fields["levels"].repeat(np.diff(edges), axis=0)
    rows = np.array([edges[:-1], edges[1:] - 1])
    ends, spans = course[rows], np.ptp(read_clock(table).times[rows], axis=0)
    slopes = (ends[1] - ends[0]) / np.maximum(spans, 1e-300)[:, None]
    lasts = any(
        noise.kind in ("drift", "long memory") or noise.autocorrelation > 0.9
        for noise in fields["noise"]
    )
    unsteady = "wanders" if lasts or len(edges) > 2 else "steady"
    return {
        "verdict": "changed" if fields["reject"] else unsteady,
        "phases": Phases(edges[:-1], ends, ends.mean(axis=0), slopes),
    }


def _margins(functional: Any, fields: dict[str, Any], table: Table) -> Floats:
    """Return those of formats that had none, from batches of the segments' rows."""
    X, boundaries = table.values, fields["boundary_rows"]
    if not len(fields["rows"]):
        return np.zeros(fields["moved"].shape)
    sample, edges = Sample(X, None), [0, *boundaries, len(X)]
    fewest = min(fields["min_segment"], fewest_rows(functional, X, "auto"))
    margins, _ = margins_of(functional, sample, edges, fewest)
    return margins[boundaries.searchsorted(fields["rows"])]


def _record_of_format_5(state: dict[str, Any], table: Table) -> None:
    """Turn the changes, levels and seasons of formats 2 to 5 into the record of 6."""
    old = {name: state.pop(name, None) for name in _FORMAT_5}
    X, functional, moved = table.values, state["functional_"], state["moved_"]
    width, is_slope = X.shape[1], functional._traits.is_slope
    defaults = {"trend_": np.zeros(width), "time_unit_": "row"}
    state.update(defaults | state, link_=["identity"] * width)
    plain = old["_adjustment"] or {"calendar": (), "parts": ()}
    clock = read_clock(table, Calendar(*plain["calendar"]))
    stopped = np.zeros(X.shape, bool)
    for column, start, stop in plain.get("standstills", ()):
        stopped[start:stop, column] = True
    parts = [*map(Background.from_plain, plain["parts"])]
    level, spread = parts or [Background.none(width)] * 2
    anomalies = Anomalies(X, clock, level, spread, stopped)
    boundaries, levels = old["_boundaries"], old["_levels"]
    estimates = anomalies.estimates(functional, boundaries, levels)
    lines, means = estimates.lines, estimates.means
    if is_slope:
        rows, times = (np.split(x, boundaries) for x in (anomalies.rows(), clock.times))
        lines = np.vstack([*map(line_through, rows, times)])
        means = level.restore(lines, clock) if level.periods else None
    shown = boundaries.searchsorted(table.ranks(state["changepoints_"]))
    sides = estimates.sides[:, shown]
    plain_levels = anomalies.estimates(functional, boundaries).levels
    is_plain = level.periods or np.allclose(levels, plain_levels, 1e-12, 0)
    best = anomalies.estimates(functional, [int(table.ranks(state["location_"]))])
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
        "levels": levels,
        "curves": (lines, means),
        "centres": estimates.centres,
        "calmed": functional.name == "mean" and not is_plain,
        "seasons": [(*s[:2], names.get(s[1], ""), *s[2:]) for s in anomalies.seasons()],
        "n_small": old["_n_found"] - len(boundaries),
        "kept": old["_kept"],
        "candidate": (
            "step",
            best.sides[:, 0],
            best.slopes[:, 0],
            old["_candidate_moved"],
        ),
    }
