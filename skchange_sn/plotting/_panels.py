"""Panels over one time axis: one for each column, or a heat map of all."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from .._core.aliases import Flags, Floats, Integers, Mark
from .._input.labels import column_names
from .._input.table import Table
from ._base import DATA, EPISODE, ESTIMATE, PHASE, SPIKE, in_legend

MOST_PANELS = 8  # of columns, and again of parameters
_MANY_ROWS = 1000  # from which a line is drawn thin
_LABEL = 18  # characters that fit beside one of several panels
_BAND = 2  # standard deviations
_MOST_CYCLES = 40  # across a plot; more make a solid band
FEW_SPIKES = 20  # that are drawn boldly
_SQUASHED = 10  # the range with the spikes over that without, from which they go
_MOST_CELLS = 600  # across; a longer table is shown as the means of blocks
_MOST_NAMED = 24  # columns
_SHARE_WINDOWS = 20  # across a plot
_DARKEST = 2.5  # standard deviations


def size_for(count: int) -> tuple[float, float]:
    """Return the size of a figure that is tall enough for so many panels."""
    return 8, max(4, 1.8 + 1.5 * count)


def split(
    ax: Any,
    heights: Sequence[float],
    own: int,
    earlier: list[Any],
    n_shared: int | None = None,
) -> list[Any]:
    """Share the place of some axes among panels, top first. They become panel `own`.

    The `earlier` panels are used again if these axes were split before. All share the
    time axis, or else the first `n_shared`.
    """
    if ax in earlier:
        return earlier
    if len(heights) == 1:
        return [ax]
    place = ax.get_subplotspec()
    if place is None:
        left, bottom, width, height = ax.get_position().bounds
        edges = {"left": left, "right": left + width, "bottom": bottom}
        place = ax.figure.add_gridspec(1, 1, top=bottom + height, **edges)[0]
    grid = place.subgridspec(len(heights), 1, height_ratios=heights)
    ax.set_subplotspec(grid[own])
    shared = range(len(heights))[:n_shared]
    return [
        ax
        if i == own
        else ax.figure.add_subplot(grid[i], sharex=ax if i in shared else None)
        for i in range(len(heights))
    ]


def label_time_once(panels: list[Any], label: str) -> None:
    """Show the time axis under the last panel only."""
    for panel in panels:
        panel.set_xlabel(label, parse_math=False)
    for panel in panels[:-1]:
        panel.tick_params(labelbottom=False)
        panel.xaxis.label.set_visible(False)
        panel.xaxis.get_offset_text().set_visible(False)


def note_left_out(ax: Any, shown: int, count: int) -> None:
    """Say under the last panel that some columns have none."""
    text = f"{ax.get_xlabel()} ({shown} of {count} columns)"
    ax.set_xlabel(text, parse_math=False)


def most_moved(moves: Floats) -> list[int]:
    """Choose those that get a panel, in their own order."""
    order = np.argsort(-np.nan_to_num(moves), kind="stable")
    return sorted(order[:MOST_PANELS].tolist())


def columns_shown(X: Floats, estimates: Floats, marks: Sequence[Mark]) -> list[int]:
    """Choose the columns whose estimates move most, beside their own spread."""
    moves = np.zeros(X.shape[1])
    for (kind, column), values in zip(marks, estimates.T, strict=True):
        values = values[np.isfinite(values)]
        if kind and len(values):
            size = np.ptp(np.sqrt(values) if kind == "variance" else values)
            whole = np.nanmax(X[:, column]) - np.nanmin(X[:, column])
            moves[column] = max(moves[column], size / (whole or 1.0))
    return most_moved(moves)


def choose_column(table: Table, column: int | str) -> tuple[int, str]:
    """Return the position and the name of a column that is given by either."""
    names = column_names(table.names, table.given.shape[1], "series")
    if column not in (*names, *range(len(names))):
        raise ValueError(
            f"column must be a position below {len(names)}, or one of "
            f"{', '.join(names[:10])}; got {column!r}."
        )
    j = names.index(column) if isinstance(column, str) else column
    return j, table.titled(names)[j]


def draw_column(ax: Any, x: Any, name: str, values: Floats, alone: bool) -> None:
    """Draw a column. Only a lone one is named in the legend too."""
    label = in_legend(name) if alone else None
    width = 0.9 if len(values) < _MANY_ROWS else 0.5
    repeats = 2 * np.count_nonzero(x[1:] == x[:-1]) >= len(x)
    style = {"marker": ".", "markersize": 4 * width, "linestyle": ""} if repeats else {}
    gaps = np.pad(np.isnan(values), 1, constant_values=True)
    lone = gaps[:-2] & gaps[2:] & ~gaps[1:-1]
    if not repeats and lone.any():
        style = {"marker": ".", "markersize": 4 * width, "markevery": lone}
    ax.plot(x, values, color=DATA, linewidth=width, alpha=0.8, label=label, **style)
    ax.set_ylabel(name if alone else textwrap.fill(name, _LABEL), parse_math=False)


def with_moving_shares(X: Floats, indicators: list[int]) -> Floats:
    """Replace the 0 and 1 of each category by its share among the nearby rows."""
    X, size = X.copy(), max(len(X) // _SHARE_WINDOWS, 1)
    for j in indicators:
        is_known = ~np.isnan(X[:, j])
        X[is_known, j] = uniform_filter1d(X[is_known, j], size)
    return X


def draw_phases(ax: Any, x: Any, levels: Floats) -> None:
    """Draw the level of the phases, in a lighter style than anything that is tested."""
    from matplotlib.patheffects import withStroke

    halo = [withStroke(linewidth=3, foreground="white", alpha=0.8)]
    ax.plot(
        x, levels, "--", color=PHASE, zorder=2.15, path_effects=halo, label="phases"
    )


def draw_spikes(ax: Any, x: Any, values: Floats) -> None:
    """Ring some values; the more there are, the more faintly."""
    if len(values):
        boldness = np.clip(FEW_SPIKES / len(values), 0.25, 1.0) ** 0.5
        style = {"markersize": 4 * boldness, "markeredgewidth": 0.8 * boldness}
        ax.plot(x, values, "o", color=SPIKE, label="spike", mfc="none", **style)


def leave_out_far_spikes(ax: Any, x: Any, values: Floats, spikes: Integers) -> None:
    """Point to those at the panel's edge, if they would squash all else into a line."""
    others = np.delete(values, spikes)
    if not len(spikes) or np.isnan(others).all():
        return
    low, high = np.nanmin(others), np.nanmax(others)
    if not 0 < _SQUASHED * (high - low) < np.nanmax(values) - np.nanmin(values):
        return
    margin = (high - low) / 4
    low = max(low - margin, ax.get_ylim()[0])
    high = min(high + margin, ax.get_ylim()[1])
    ax.set_ylim(low, high)
    label = "spike beyond the axis"
    for is_beyond, edge, marker in (values > high, high, "^"), (values < low, low, "v"):
        if is_beyond.any():
            style = {"color": SPIKE, "markersize": 3, "clip_on": False, "label": label}
            ax.plot(x[is_beyond], np.full(is_beyond.sum(), edge), marker, **style)
            label = ""


def draw_episodes(ax: Any, x: Any, spans: Integers) -> None:
    """Shade the rows from the first position of each to the one after its last."""
    inside = np.zeros(len(x), bool)
    for first, last in spans.tolist():
        inside[first : last + 2] = True
    if inside.any():
        style = {"color": EPISODE, "alpha": 0.3, "linewidth": 0.5, "zorder": 0.6}
        whole = ax.get_xaxis_transform()
        ax.fill_between(
            x, 0, 1, where=inside, transform=whole, label="episode", **style
        )


def draw_band(ax: Any, x: Any, centres: Floats, variances: Floats) -> None:
    """Draw a variance in the units of its column."""
    half = _BAND * np.sqrt(variances)
    ax.fill_between(
        x,
        centres - half,
        centres + half,
        step="post",
        facecolor="0.88",
        edgecolor=ESTIMATE,
        linewidth=0.6,
        zorder=0.5,
        label=f"± {_BAND} standard deviations",
    )


def means_between(values: Floats, changes: Any) -> Floats:
    """Give each row the mean of its segment, which may have gaps."""
    parts = [part for part in np.split(values, changes) if len(part)]
    means = [np.nansum(part) / max(np.isfinite(part).sum(), 1) for part in parts]
    return np.repeat(means, [len(part) for part in parts])


def is_legible(period: float, n: int) -> bool:
    """Tell whether a period's cycles show in a plot of n rows."""
    return n <= _MOST_CYCLES * period


def split_season(season: Floats, periods: Sequence[float]) -> list[Floats]:
    """Return the part of a season that has each period, the shortest first."""
    parts = []
    for period in periods[:-1]:
        size = round(period)
        slower = uniform_filter1d(season, size)
        slower[:size], slower[-size:] = season[:size].mean(), season[-size:].mean()
        parts.append(season - slower)
        season = slower
    return [*parts, season]


def standardized(X: Floats) -> np.ma.MaskedArray:
    """Give each column the mean 0 and the variance 1, and mask its gaps."""
    Z = np.ma.masked_invalid(X)
    Z = (Z - Z.min(axis=0)) / (np.ma.ptp(Z, axis=0) + 1e-300)
    return (Z - Z.mean(axis=0)) / (Z.std(axis=0) + 1e-300)


def rises_at(X: Floats, row: int) -> Floats:
    """Return how far each column lies higher from a row on, or else 0."""
    Z = standardized(X)
    return np.ma.filled(Z[row:].mean(axis=0) - Z[:row].mean(axis=0), 0.0)


def draw_heat_map(
    ax: Any, x: Any, series: dict[str, Floats], changes: Integers, moved: Flags
) -> None:
    """Draw the columns from top to bottom, with a dot where a change moves one."""
    Z, count = standardized(np.column_stack([*series.values()])), len(series)
    starts = np.arange(0, len(Z), -(-len(Z) // _MOST_CELLS))
    sums, counts = (np.add.reduceat(y, starts) for y in (Z.filled(0), 1 - Z.mask * 1))
    edges = np.append(x[starts], x[-1] + (x[-1] - x[-2]))
    mesh = ax.pcolormesh(
        edges,
        np.arange(count + 1) - 0.5,
        (sums / np.ma.masked_equal(counts, 0)).T,
        cmap="PuOr_r",
        vmin=-_DARKEST,
        vmax=_DARKEST,
        rasterized=True,
    )
    which, columns = np.nonzero(moved)
    if len(which):
        size = float(np.clip(200 / len(changes), 2, 4))
        style = {"color": ESTIMATE, "markersize": size, "markeredgewidth": 0}
        ax.plot(x[changes[which]], columns, "o", label="moved", clip_on=False, **style)
    ax.set(ylim=(count - 0.5, -0.5), facecolor="0.75", yticks=[])
    if count <= _MOST_NAMED:
        ax.set_yticks(range(count), [*series], fontsize=7, parse_math=False)
    else:
        ax.set_ylabel(f"{count} columns")
    bar = ax.figure.colorbar(mesh, cax=ax.inset_axes([1.015, 0, 0.02, 1]))
    bar.set_label("standard deviations from the column's mean", fontsize="small")
