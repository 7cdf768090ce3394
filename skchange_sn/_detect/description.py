"""What the fitted model shows beside its changes: phases, spikes and shifts of spread.

None of it is tested.
"""

from typing import NamedTuple

import numpy as np

from .._core.aliases import Floats, Integers
from . import priors
from .analysis import Analysis, Estimates, Rows
from .phases import partition
from .zoom import Found


class Phases(NamedTuple):
    """The stretches between the changes, cut further if the series wanders."""

    starts: Integers  # a ramp belongs to the phase that it leads to
    ends: Floats  # (2, phases, parameters): the level after any ramp, and the last
    levels: Floats  # (phases, parameters): the mean between those two rows
    slopes: Floats  # the same shape
    course: Floats | None  # each parameter at each row, if the series wanders

    @property
    def around(self) -> tuple[Floats, Floats]:
        """The levels, and the slopes, before and after each boundary."""
        levels = np.array([self.ends[1, :-1], self.ends[0, 1:]])
        return levels, np.array([self.slopes[:-1], self.slopes[1:]])


class Spikes(NamedTuple):
    """The cells that are far from their neighbours, in the order of the rows."""

    rows: Integers
    columns: Integers
    expected: Floats


class SpreadChanges(NamedTuple):
    """Where the noise from row to row gets another scale."""

    rows: Integers
    columns: Integers
    before: Floats
    after: Floats


def find_phases(
    analysis: Analysis,
    changes: list[Found],
    estimates: Estimates,
    wandering: list[Floats],
    times: Floats,
) -> Phases:
    """Describe the phases. `estimates` are for the changes, which are fixed cuts."""
    n = analysis.n_samples
    rows, ends = np.array([x.change[:2] for x in changes], np.intp).reshape(-1, 2).T
    firsts, stops = np.r_[0, ends], np.r_[rows, n]
    if wandering:
        stretches, fewest = np.c_[firsts, stops], analysis.settings.fewest
        Y = np.transpose(wandering)
        pieces = partition(Y, times, stretches, fewest, analysis.sloped)
        firsts, stops = np.array([piece[:2] for piece in pieces]).T
        course = analysis.course(pieces)
        for row, end in zip(rows[rows < ends], ends[rows < ends], strict=True):
            ramp = np.linspace(course[row - 1], course[end], end - row + 2)
            course[row - 1 : end + 1] = ramp
    else:
        course = estimates.course(rows.tolist(), n)
    first, last = both = course[np.array([firsts, stops - 1])]
    levels = np.array(
        [course[a:b].mean(axis=0) for a, b in zip(firsts, stops, strict=True)]
    )
    spans = times[stops - 1] - times[firsts]
    return Phases(
        np.r_[0, stops[:-1]],
        both,
        np.where(first == last, first, levels),
        (last - first) / np.maximum(spans, 1e-300)[:, None],
        course if wandering else None,
    )


def find_spikes(columns: list[Rows]) -> Spikes:
    """Collect those of all columns, with what was expected in the user's units."""
    found = [
        (
            profile.plain.observed.positions[rows := profile.spikes],
            np.full(len(rows), j),
            link.invert(profile.expected + background[rows]),
        )
        for j, profile, link, background in columns
    ]
    return Spikes(*_by_row(found, 1))


def find_spread_changes(columns: list[Rows]) -> SpreadChanges:
    """Collect the large ones, each in the user's units at its own row's level."""
    found = []
    for j, profile, link, _ in columns:
        scales = np.array([profile.scales[:-1], profile.scales[1:]])
        counts = np.diff([0, *profile.breaks, len(profile.plain.values)])
        errors = np.sqrt(1 / counts[:-1] + 1 / counts[1:])  # about those of the logs
        least = np.maximum(np.log(priors.SPREAD_RATIO), priors.SPREAD_ERRORS * errors)
        large = np.abs(np.log(scales[1] / scales[0])) >= least
        rows = profile.breaks[large]
        stretch = link.stretch(link.invert(profile.clipped.values[rows - 1]))
        rows = profile.plain.observed.positions[rows]
        found.append((rows, np.full(len(rows), j), *scales[:, large] * stretch))
    return SpreadChanges(*_by_row(found, 2))


def _by_row(found: list[tuple], n_values: int) -> list[np.ndarray]:
    """Join tables of rows, columns and so many values."""
    none = [np.zeros(0, np.intp)] * 2 + [np.zeros(0)] * n_values
    joined = [np.concatenate(parts) for parts in zip(none, *found, strict=True)]
    order = joined[0].argsort(kind="stable")
    return [each[order] for each in joined]
