"""The one next step of a summary, as code that can be pasted."""

import re
from typing import NamedTuple

from .. import critical_values, functionals
from .._results import Call, Findings
from .text import CODE, Entry

IMPORT_REMOVER = "from skchange_sn.preprocessing import RemoveSeason"


class Step(NamedTuple):
    """What to do, and the call that does it."""

    why: str
    call: Call
    methods: str = ".fit(X)"
    before: tuple[str, ...] = ()  # statements that prepare the rows


Review = tuple[list[Entry], list[Step]]  # what else was seen, and the steps in order


def describe_step(steps: list[Step], own: Call) -> list[Entry]:
    """Spell out the first step, with the imports that the user may not have yet."""
    if not steps:
        return []
    why, call, methods, before = steps[0]
    arguments = ", ".join(f"{name}={code}" for name, code in call.arguments.items())
    lines = [f"from skchange_sn import {call.name}"] * (call.name != own.name)
    for module in functionals, critical_values:
        if used := sorted({*re.findall(r"(\w+)\(", arguments)} & {*module.__all__}):
            lines.append(f"from {module.__name__} import {', '.join(used)}")
    lines += [own.indexing] * bool(own.indexing and before)
    lines += [*before, f"{call.name}({arguments}){methods}"]
    code = "".join(f"\n{CODE}{line}" for line in lines)
    return [("Next step", f"{why}. With your series as X:{code}")]


def detector_like(call: Call) -> Call:
    """Return the ChangeDetector that asks about the same parameter."""
    return call.only("ChangeDetector", "functional", "alpha")


def beside_patterns(seen: Findings, call: Call) -> Step:
    """Ask the same of an estimator that allows for the season and the trend."""
    what = " and ".join(
        ["the season"] * bool(seen.period) + ["the trend"] * bool(seen.rises)
    )
    periods = sorted([*seen.fitted, seen.period]) if seen.fitted else seen.period
    season = None if seen.dated else str(periods)
    if call.name == "ChangeDetector":
        call = call.but(season=season) if seen.period else call
        return Step(
            f"fit {what} with the changes",
            call.but(trend="True") if seen.rises else call,
        )
    methods = f".fit({remover_for(seen)}.fit_transform(X))"
    return Step(f"take out {what}", call, methods, (IMPORT_REMOVER,))


def remover_for(seen: Findings) -> str:
    """Write the transformer that takes the patterns out."""
    arguments = [f"season={seen.period}"] * bool(seen.period and not seen.dated)
    return f"RemoveSeason({', '.join(arguments + ['trend=True'] * bool(seen.rises))})"
