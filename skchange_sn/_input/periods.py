"""Read the dates of an intervention as periods of a table's complete rows."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .dates import rows_at
from .table import Table

Periods = tuple[tuple[int, int], ...]  # each one's first row, and the next after it


class Fewest(NamedTuple):
    """The rows that are needed."""

    before: int  # the first date
    after: int  # from that on
    within: int  # each period


def read_periods(table: Table, at: Any, until: Any, fewest: Fewest) -> Periods:
    """Return them in order; those that touch are one."""
    firsts, lasts = _listed(table, at), _listed(table, until)
    if len(firsts) != len(lasts) or not firsts:
        count = 0 if until is None else len(lasts)
        raise ValueError(
            f"at has {len(firsts)} date(s) and until has {count}, but each period "
            "needs one of each. Give two lists of one length; the last of until may "
            "be None, for a period that has not ended."
        )
    dated = [(_period(table, *x), x) for x in zip(firsts, lasts, strict=True)]
    dated.sort(key=lambda each: each[0])
    _check_ends(table, dated[0][0][0], dated[0][1][0], fewest)
    for (start, stop), dates in dated:
        _check_length(table, stop - start, *dates, fewest.within)
    periods = [dated[0][0]]
    for (earlier, one), (later, other) in pairwise(dated):
        if later[0] < earlier[1]:
            raise ValueError(
                f"The periods from at={one[0]} to until={one[1]} and from "
                f"at={other[0]} to until={other[1]} overlap. End each before the next "
                "begins, or give them as one."
            )
        if later[0] == earlier[1]:
            later = periods.pop()[0], later[1]
        periods.append(later)
    return tuple(periods)


def _listed(table: Table, dates: Any) -> list[Any]:
    """Take a tuple for one date if the labels are tuples."""
    has_tuples = table.labels is not None and isinstance(table.labels[0], tuple)
    if isinstance(dates, str) or (has_tuples and isinstance(dates, tuple)):
        return [dates]
    return list(dates) if np.iterable(dates) else [dates]


def _period(table: Table, at: Any, until: Any) -> tuple[int, int]:
    start, stop = len(table.values) // 2, len(table.values)
    if at is not None:
        start = int(table.ranks(rows_at(table, "at", at)[0]))
    if until is not None:
        stop = int(table.ranks(rows_at(table, "until", until)[1]))
    return start, stop


def _check_ends(table: Table, start: int, at: Any, fewest: Fewest) -> None:
    sides = [
        ("before", start, fewest.before),
        ("from", len(table.values) - start, fewest.after),
    ]
    for side, count, needed in sides:
        if count < needed:
            raise ValueError(
                f"at={at} is too near an end of the series: it has {count} usable "
                f"row(s) {side} that date, and at least {needed} are needed. Pass a "
                "longer series."
            )


def _check_length(table: Table, count: int, at: Any, until: Any, needed: int) -> None:
    if count >= needed:
        return
    remedy = "Give the last affected row as until, which cannot lie before at"
    if table.holidays is not None:
        remedy += ", or keep the holidays with holidays=None"
    raise ValueError(
        f"From at={at} to until={until} there are {max(count, 0)} row(s) beside gaps "
        f"and holidays, and this effect needs {needed}. {remedy}."
    )
