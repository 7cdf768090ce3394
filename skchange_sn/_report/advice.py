"""The one next step of a summary, as code that can be pasted."""

import re
from typing import NamedTuple

from .. import critical_values, functionals
from .._results import Call, Sightings
from .text import CODE, Entry


class Step(NamedTuple):
    """What to do, and the call that does it."""

    why: str
    call: Call
    methods: str = ".fit(X)"
    before: tuple[str, ...] = ()  # statements that prepare the rows


def describe_step(steps: list[Step], own: Call) -> list[Entry]:
    """Spell out the first step, with the imports that the user may not have yet."""
    if not steps:
        return []
    why, call, methods, before = steps[0]
    arguments = ", ".join(f"{name}={code}" for name, code in call.arguments.items())
    lines = ["import numpy as np"] * ("np." in "".join([methods, *before]))
    lines += [f"from skchange_sn import {call.name}"] * (call.name != own.name)
    for module in functionals, critical_values:
        if used := sorted({*re.findall(r"(\w+)\(", arguments)} & {*module.__all__}):
            lines.append(f"from {module.__name__} import {', '.join(used)}")
    lines += [*before, f"{call.name}({arguments}){methods}"]
    code = "".join(f"\n{CODE}{line}" for line in lines)
    return [("Next step", f"{why}. With your series as X:{code}")]


def detector_like(call: Call) -> Call:
    """Return the ChangeDetector that asks about the same parameter."""
    return call.only("ChangeDetector", "functional", "alpha")


def without_patterns(seen: Sightings, call: Call) -> Step:
    """Subtract the season and the trend, in a way that keeps any index."""
    period, ends = seen.period, ", ".join(f"{rise:.6g}" for rise in seen.rises)
    ends = f"[{ends}]" if seen.rises[1:] else ends
    curve = f"np.linspace(0, {ends}, len(X))"
    if seen.bend:
        terms = f"[{seen.bend:.6g}, {seen.rises[0] - seen.bend:.6g}, 0]"
        curve = f"np.polyval({terms}, np.linspace(0, 1, len(X)))"
    straight = f"X - {curve}.reshape(np.shape(X))"
    if not period:
        return Step("take out the trend", call, f".fit({straight})")
    X = "Y" if seen.rises else "X"
    means = f"[np.mean({X}[k::{period}], axis=0) for k in range({period})]"
    methods = f".fit({X} - np.resize({means}, np.shape({X})))"
    if not seen.rises:
        return Step("take out the season", call, methods)
    return Step(
        "take out the trend and the season", call, methods, (f"Y = {straight}",)
    )
