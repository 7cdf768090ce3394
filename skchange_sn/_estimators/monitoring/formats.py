"""Turn the state of a monitor in an earlier format into the present one."""

import math
from typing import Any

import numpy as np

from ..._core.saving import pack
from ..._input.stream import Skips, Stream
from ...functionals import BaseFunctional
from .changes import LABELS, Unsettled, packed
from .run import ENDED


def add_to_run(plain: dict[str, Any], functional: BaseFunctional, alpha: float) -> None:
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


def run_of(old: dict[str, Any]) -> dict[str, Any]:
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
    stream = {
        "rows": np.vstack([rows, lost, later]),
        "first": start,
        "n_given": n_given,
        "labels": (pack(old.pop("_labels")), old.pop("_labels_start")),
        "skips": tuple(skips),
        "last_time": pack(old.pop("_last_time")),
        "marks": (np.zeros(0, np.intp),) * 3,
    }
    training = Stream.from_plain(stream).table(start, start + m)
    p = functional._count_parameters(rows[:m])
    log, unsettled = _log(old, p), None
    if cycle["change"] >= 0 and not log["retrospective"][-1]:
        row = start + cycle["change"]
        latest = max(stop, row + m)
        unsettled = tuple(
            Unsettled(start, start + m, stop - 1, latest, row, None, True)
        )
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
        "training": (training.given, pack(training.labels)),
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
