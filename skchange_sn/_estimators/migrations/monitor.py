"""Turn the state of a monitor in an earlier format into the present one."""

import math
from typing import Any

import numpy as np

from ..._core.component import Component
from ..._core.saving import unpack
from ..._input.clock import Calendar
from ..._input.stream import Skips, Stream
from ...functionals import BaseFunctional
from ..monitoring.changes import LABELS, packed
from ..monitoring.run import ENDED


def upgrade_monitor(monitor: Component, version: int) -> dict[str, Any] | None:
    """Upgrade one of the formats 1 to 10; return its checkpoint, if it was fitted."""
    old = monitor.__dict__
    if version < 4:
        monitor._add_parameters(
            min_change=0.0, direction="both", locate="least-squares"
        )
        if "_cycle" in old:
            old["_run"] = _run_of(old)
    if version < 9:
        monitor._add_parameters(season=None)
    monitor._add_parameters(holidays=None, check_history=True)
    if "_run" not in old:
        return None
    old.setdefault("_indexing", "")
    old["_settings"]["check_history"] = False  # its restarts give the same alarms
    run = old.pop("_run")
    if version < 9:
        _add_to_run(run, old["functional_"], old["_settings"]["alpha"])
    return _with_names(run)


def _with_names(run: dict[str, Any]) -> dict[str, Any]:
    """Name what format 10 held in tuples."""
    run["n_parameters"] = run.pop("p")
    run["training"] = _named(run["training"], "given labels")
    run["traces"] = tuple(_named(x, "start detector threshold") for x in run["traces"])
    run["unsettled"] = _named(
        run["unsettled"], "start first last stop guess moved fixed"
    )
    run["stream"] = _stream_with_names(run["stream"])
    watch = run["watch"]
    if "ruler" in watch:
        watch["errors"] = _named(watch.pop("ruler"), "span variograms scales")
        watch["sizes"] = _named(watch["sizes"], "units reaches floors")
        watch["critical_value"], watch["least"] = watch.pop("numbers")
    else:
        watch["departures"] = _named(watch["departures"], "alpha n_events latest")
    intake = run["intake"]
    if intake:
        intake["gathering"] = _named(
            intake["gathering"], "most tied rows labels n_waiting"
        )
    if intake and intake["season"]:
        (background, calendar, levels), tick, since = intake["season"]
        intake["season"] = {
            "background": background,
            "calendar": Calendar(*calendar)._asdict(),
            "levels": levels,
            "tick": tick,
            "since": since,
        }
    return run


def _stream_with_names(stream: dict[str, Any]) -> dict[str, Any]:
    return stream | {
        "labels": _named(stream["labels"], "labels start"),
        "skips": _named(stream["skips"], "before n_forgotten"),
        "marks": _named(stream["marks"], "rows positions labels"),
    }


def _named(values: tuple[Any, ...] | None, names: str) -> Any:
    if values is None:
        return None
    return dict(zip(names.split(), map(unpack, values), strict=False))


def _add_to_run(
    plain: dict[str, Any], functional: BaseFunctional, alpha: float
) -> None:
    """Give a plain run what came with format 9."""
    watch, plain["intake"] = plain["watch"], None
    plain["log"]["spread"] = np.full(len(plain["log"]["before"]), math.nan)
    if "numbers" not in watch:
        watch["departures"] = (alpha,)
        return
    critical_value, least = watch["numbers"]
    watch["numbers"] = critical_value, np.outer([least, 0.0], np.ones(plain["p"]))
    if "autocorrelation" in repr(functional).lower():
        watch["saved"]["until"] = watch["saved"]["end"]  # its scores are others now


def _run_of(old: dict[str, Any]) -> dict[str, Any]:
    """Take a single cycle's attributes out of a monitor's, and make a plain run.

    That is for the formats 1 to 3. Its alarms keep their dates. Only the last can get
    levels, if its rows are there.
    """
    cycle, status, waiting = old.pop("_cycle"), old.pop("status_"), old.pop("_waiting")
    functional: BaseFunctional = old["functional_"]
    m, start, rows = cycle["scheme"]["m"], cycle["start"], np.array(cycle["rows"])
    skips = Skips(old.pop("_skipped", np.zeros(0, np.intp)), old.pop("_n_forgotten", 0))
    n_given = old.pop("n_samples_seen_")
    end = n_given - skips.n_forgotten - len(skips.before)
    resume, stop = end - len(waiting), start + len(rows)
    # Rows between the cycle and a later change were not kept.
    lost = np.full((max(resume - stop, 0), rows.shape[1]), math.nan)
    later = waiting[len(waiting) - (end - stop - len(lost)) :]
    stream: dict[str, Any] = {
        "rows": np.vstack([rows, lost, later]),
        "first": start,
        "n_given": n_given,
        "labels": (old.pop("_labels"), old.pop("_labels_start")),
        "skips": tuple(skips),
        "last_time": old.pop("_last_time"),
        "marks": (np.zeros(0, np.intp),) * 3,
    }
    training = Stream.from_plain(_stream_with_names(stream)).table(start, start + m)
    p = functional._count_parameters(rows[:m])
    log, unsettled = _log(old, p), None
    if cycle["change"] >= 0 and not log["retrospective"][-1]:
        row = start + cycle["change"]
        latest = max(stop, row + m)
        unsettled = start, start + m, stop - 1, latest, row, None, True
        own = ("alarm", "alarm_time", "pvalue", "column", "retrospective")
        log = {name: x if name in own else x[:-1] for name, x in log.items()}
    return {
        "restart": bool(old["_settings"]["restart"]),
        "status": status,
        "p": p,
        "closed": (n_given, end) if status in ENDED else (0, 0),
        "training_start": int(skips.positions(start)),
        "resume": resume,
        "known": end - 1,
        "lookback": 0,
        "scheme": cycle["scheme"],
        "stream": stream,
        "training": (training.given, training.labels),
        "log": packed(log),
        "unsettled": unsettled,
        "traces": [],
        "returns": (),
        "watch": {
            name: cycle[name] for name in ("start", "critical_value", "path", "change")
        },
    }


def _log(old: dict[str, Any], p: int) -> dict[str, Any]:
    rows, times = np.array(old.pop("changepoints_")), old.pop("change_times_")
    log = dict.fromkeys(LABELS, rows) | dict.fromkeys(LABELS.values(), times)
    log |= {
        "alarm": np.array(old.pop("alarms_")),
        "alarm_time": old.pop("alarm_times_"),
    }
    log |= dict.fromkeys(("before", "after"), np.full((len(rows), p), math.nan))
    log["column"] = np.full(len(rows), -1, np.int8)
    log["pvalue"] = np.full(len(rows), math.nan)
    return log | {"retrospective": np.array(old.pop("retrospective_"))}
