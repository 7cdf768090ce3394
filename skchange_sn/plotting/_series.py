"""The plot of a whole series with its changes."""

import io
from dataclasses import dataclass, field, replace
from itertools import cycle
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.aliases import Flags, Floats, Integers, Mark
from .._input.labels import column_names
from .._report import verdict_on
from .._results import DetectorResult, OfflineResult
from .._results.base import no_rows
from ._base import (
    CHANGE,
    ESTIMATE,
    HOLIDAY,
    LIMIT,
    PHASE,
    SEASON,
    Display,
    in_legend,
    mark,
    result_of,
    time_axis,
)
from ._panels import (
    FEW_SPIKES,
    MOST_PANELS,
    columns_shown,
    draw_band,
    draw_column,
    draw_episodes,
    draw_heat_map,
    draw_phases,
    draw_spikes,
    is_legible,
    label_time_once,
    leave_out_far_spikes,
    means_between,
    most_moved,
    note_left_out,
    rises_at,
    size_for,
    split,
    split_season,
    with_moving_shares,
)

_MOST_NAMED = 4  # lines on one column that get their own entry in the legend
_LEADING, _HEAT_MAP = 4, 3  # panels under a heat map, and its height in such panels
_MOST_BOLD = 6  # changes; more get thin lines
_ADJUSTED = "less the season"
_WIDE = 100  # the largest value over the median, from which a logarithm shows more


@dataclass(eq=False, repr=False)
class ChangeDisplay(Display):
    """A series with its changes, their intervals and the segments' estimates.

    Each column has a panel, with its levels as lines and its variance as a band. Any
    other parameter has a panel below. Of more than eight columns or parameters, those
    that move most are shown, or the first if none moves. With an `order`, a heat map of
    all columns stands above the `leading` ones.

    Parameters
    ----------
    times : array-like of shape (n_samples,)
        The rows' labels.
    series : dict of ndarray of shape (n_samples,)
        Each column, by name.
    estimates : dict of ndarray of shape (n_samples,)
        Each parameter at each row, by name.
    changepoints : ndarray of shape (n_changes,)
        The positions of the changes.
    intervals : ndarray of shape (n_changes, 2)
        Their 95 % intervals.
    second_axis : str or None, default=None
        The estimates' name, if they are not all levels. Without `marks`, they then
        get panels of their own.
    background : dict of ndarray of shape (n_samples, n_features), default={}
        What was fitted to the columns beside the estimates, such as a season, by name.
    rolling : ndarray of shape (n_samples, n_parameters) or None, default=None
        The parameters in a moving window, for their panels.
    sloped : bool, default=False
        Whether the estimates are lines rather than steps.
    title : str, default=""
        The verdict, to stand above the plot.
    marks : list of tuple or None, default=None
        For each parameter, ``"level"``, ``"variance"`` or ``""`` for neither, and the
        position of its column.
    phases : ndarray of shape (n_samples, n_parameters) or None, default=None
        The parameters in the phases of a series that wanders. A variance's band follows
        them. Without a change, a level is drawn by them too.
    phase_starts : ndarray of shape (n_boundaries,), default=[]
        The positions at which a phase begins, other than the changes.
    spikes : ndarray of shape (n_spikes, 2), default=[]
        The position and the column of each spike.
    candidate : int or None, default=None
        The position of the best candidate, if no change is significant.
    logarithmic : list of int, default=[]
        The columns that get a logarithmic axis.
    holidays : ndarray of shape (n_holidays,), default=[]
        The positions of the rows that were set aside as holidays.
    order : list of int, default=[]
        The columns of the heat map from top to bottom, if there is to be one.
    leading : list of int, default=[]
        The columns that then get a panel.
    moved : ndarray of bool of shape (n_changes, n_features) or None, default=None
        The columns that each change moves. It is marked on no other.
    episodes : ndarray of shape (n_episodes, 3), default=[]
        The first and the last position of each episode, and its column, or -1 for all.

    Attributes
    ----------
    series_axes_, panels_ : list of matplotlib.axes.Axes
        The panels of the columns, and of the others. ``ax_`` is the heat map, or else
        the first of them.

    Examples
    --------
    >>> from skchange_sn import SelfNormalizedCUSUM
    >>> from skchange_sn.datasets import load_nile
    >>> from skchange_sn.plotting import ChangeDisplay
    >>> display = ChangeDisplay.from_estimator(SelfNormalizedCUSUM().fit(load_nile()))
    """

    times: Any
    series: dict[str, Floats]
    estimates: dict[str, Floats]
    changepoints: Integers
    intervals: Integers
    second_axis: str | None = None
    background: dict[str, Floats] = field(default_factory=dict)
    rolling: Floats | None = None
    sloped: bool = False
    title: str = ""
    marks: list[Mark] | None = None
    phases: Floats | None = None
    phase_starts: Integers = field(default_factory=no_rows)
    spikes: Integers = field(default_factory=lambda: no_rows().reshape(0, 2))
    candidate: int | None = None
    logarithmic: list[int] = field(default_factory=list)
    holidays: Integers = field(default_factory=no_rows)
    order: list[int] = field(default_factory=list)
    leading: list[int] = field(default_factory=list)
    moved: Flags | None = None
    episodes: Integers = field(default_factory=lambda: no_rows().reshape(0, 3))

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: ArrayLike | None = None, *, ax: Any = None
    ) -> "ChangeDisplay":
        """Plot a fitted test or segmentation, or a pipeline that ends in one.

        Parameters
        ----------
        estimator : estimator
            The fitted estimator.
        X : array-like or None, default=None
            A series to analyse in place of the fitted one.
        ax : matplotlib.axes.Axes or None, default=None
            Where to draw; by default in a new figure.

        Returns
        -------
        ChangeDisplay
            The plot.
        """
        return cls._from_result(result_of(estimator, OfflineResult, X)).plot(ax)

    @classmethod
    def _from_result(cls, result: OfflineResult) -> "ChangeDisplay":
        table = result.table
        values, names = with_moving_shares(table.given, result.indicators), table.names
        n, width = values.shape
        rows, levels = result.steps
        estimates = levels[np.searchsorted(rows, np.arange(n), side="right")]
        sloped = result.curves is not None
        if result.curves is not None:
            estimates = table.bridged(result.curves)
        background = {name: table.placed(x) for name, x in result.background.items()}
        marks = result.marks
        if background and not (result.is_level or sloped):  # levels would ignore it
            marks = [(kind.replace("level", ""), column) for kind, column in marks]
        titles = table.titled(column_names(names, width, "series"))
        display = cls(
            result.times,
            dict(zip(titles, values.T, strict=True)),
            dict(zip(result.parameter_names, estimates.T, strict=True)),
            result.changepoints,
            result.intervals,
            None if result.is_level or sloped else result.name,
            background,
            result.rolling,
            sloped,
            verdict_on(result),
            marks,
            candidate=_candidate(result),
        )
        if isinstance(result, DetectorResult):
            return display._with_model(result)
        return display

    def _with_model(self, result: DetectorResult) -> "ChangeDisplay":
        """Add what else `ChangeDetector` has found."""
        table, tested, X = result.table, result.tested, result.table.values
        starts, course = table.positions(result.phases.starts[1:]), result.phases.course
        rows, columns, _ = result.spikes
        background = self.background
        if "season" in background or result.explained is not None:
            background = _legible_season(result)
        which, parameters = np.nonzero(result.episodes.moved)
        owners = parameters if result.fits_rows else np.full(len(which), -1)
        # A level that follows the phases through the changes shows them already.
        if not result.shows_phases or (result.followed is not None and len(tested)):
            course = None
        order, leading = [], []
        if result.fits_rows and len(self.series) > MOST_PANELS:
            row = [*result.changepoints[result.ranked], result.location][0]
            order = np.argsort(-rises_at(table.given, row), kind="stable").tolist()
            leading = result.leading[:_LEADING].tolist()
        return replace(
            self,
            order=order,
            leading=leading,
            moved=result.moved[tested] if result.fits_rows else None,
            changepoints=result.changepoints[tested],
            intervals=result.intervals[tested],
            background=background,
            phases=None if course is None else table.bridged(course),
            phase_starts=np.setdiff1d(
                starts if result.shows_phases else no_rows(), result.boundaries
            ),
            episodes=np.column_stack([result.episode_spans[which], owners]),
            spikes=np.column_stack([table.positions(rows), columns]),
            holidays=no_rows() if table.holidays is None else table.holidays,
            logarithmic=[
                j
                for j, link in enumerate(result.links)
                if link == "log"
                and result.scales[j]
                and np.nanmax(X[:, j]) > _WIDE * np.nanmedian(X[:, j])
            ],
        )

    @property
    def _marks(self) -> list[Mark]:
        kind = "level" if self.second_axis is None else ""
        plain = [(kind, j % len(self.series)) for j in range(len(self.estimates))]
        return self.marks or plain

    def _shown(self) -> tuple[list[int], list[int]]:
        """Return the columns and the parameters that get a panel."""
        if self.order:
            return self.leading, []
        X = np.column_stack([*self.series.values()])
        estimates = np.column_stack([*self.estimates.values(), np.zeros((len(X), 0))])
        others = np.flatnonzero([not kind for kind, _ in self._marks])
        chosen = others[most_moved(np.ptp(estimates[:, others], axis=0))]
        return columns_shown(X, estimates, self._marks), chosen.tolist()

    def _size(self) -> tuple[float, float]:
        return size_for(sum(map(len, self._shown())) + bool(self.order))

    def _draw(self, ax: Any) -> list[Any]:
        x, (columns, others) = time_axis(ax, self.times), self._shown()
        heights = ([_HEAT_MAP] if self.order else []) + [1] * len(columns + others)
        self._panels = panels = split(ax, heights, 0, vars(self).get("_panels", []))
        below = panels[bool(self.order) :]
        self.series_axes_, self.panels_ = below[: len(columns)], below[len(columns) :]
        if self.order:
            self._draw_heat_map(ax, x)
        for panel, column in zip(self.series_axes_, columns, strict=True):
            self._draw_column(panel, x, column)
            self._mark_changes(panel, x, self._moved[:, column])
            is_shown = np.isin(self.episodes[:, 2], (column, -1))
            draw_episodes(panel, x, self.episodes[is_shown, :2])
        for panel, parameter in zip(self.panels_, others, strict=True):
            self._draw_parameter(panel, x, parameter)
            self._mark_changes(panel, x, slice(None))
        label_time_once(panels, ax.get_xlabel())
        if len(columns) < len(self.series) and not self.order:
            note_left_out(panels[-1], len(columns), len(self.series))
        return panels

    @property
    def _moved(self) -> Flags:
        shape = len(self.changepoints), len(self.series)
        return np.ones(shape, bool) if self.moved is None else self.moved

    def _draw_heat_map(self, ax: Any, x: Any) -> None:
        columns = [*self.series.items()]
        series = dict(columns[j] for j in self.order)
        draw_heat_map(ax, x, series, self.changepoints, self._moved[:, self.order])
        self._mark_changes(ax, x, slice(None))

    def _draw_column(self, ax: Any, x: Any, column: int) -> None:
        name, values = [*self.series.items()][column]
        alone, centres = len(self.series) == 1, means_between(values, self.changepoints)
        rows, drawn = self.spikes[self.spikes[:, 1] == column, 0], values.copy()
        if len(rows) > FEW_SPIKES:  # the strokes to them would hide the other rows
            drawn[rows] = np.nan
        draw_column(ax, x, name, drawn, alone)
        if column in self.logarithmic:
            ax.set_yscale("log")
        for name, curves in self.background.items():
            if np.isfinite(curves[:, column]).any():
                centres = curves[:, column]
                width = 0.3 if name == _ADJUSTED else 0.7
                ax.plot(x, centres, color=SEASON, lw=width, zorder=2.1, label=name)
        draw_spikes(ax, x[rows], values[rows])
        if len(self.holidays):
            days = x[self.holidays], values[self.holidays]
            ax.plot(*days, ".", color=HOLIDAY, ms=3, label="holiday")
        pairs = [*zip(self._marks, self.estimates.items(), strict=True)]
        levels = [line for place, line in pairs if place == ("level", column)]
        if self.phases is not None:
            for place, curve in zip(self._marks, self.phases.T, strict=True):
                if place == ("level", column):
                    draw_phases(ax, x, curve)
            if not len(self.changepoints):
                levels = []
        named = len(levels) <= _MOST_NAMED
        styles = cycle(("-", "--", ":", "-.") if named else "-")
        for (name, level), style in zip(levels, styles, strict=False):
            if not alone:  # only a category's share has the name of its column
                name = "share" if name in self.series else name.partition(" (")[0]
            ax.plot(
                x,
                level,
                style,
                drawstyle="default" if self.sloped else "steps-post",
                color=ESTIMATE,
                zorder=2.2,
                label=in_legend(name) if named else "estimates",
            )
        for k, (place, (_, variances)) in enumerate(pairs):
            if place == ("variance", column):
                by_phase = variances if self.phases is None else self.phases[:, k]
                draw_band(ax, x, centres, by_phase)
        if column not in self.logarithmic:
            leave_out_far_spikes(ax, x, values, rows)

    def _draw_parameter(self, ax: Any, x: Any, parameter: int) -> None:
        name, values = [*self.estimates.items()][parameter]
        if self.rolling is not None:
            rolling = self.rolling[:, parameter]
            ax.plot(x, rolling, color=LIMIT, linewidth=0.7, label="moving window")
            term = name.partition(" (")[2][:-1] or name
            name = term if term == "intercept" else f"slope on\n{term}"
        if self.phases is not None:
            draw_phases(ax, x, self.phases[:, parameter])
        ax.step(x, values, where="post", color=ESTIMATE, label="segments")
        ax.set_ylabel(name.replace(" (", "\n(", 1), parse_math=False)
        ax.margins(y=0.15)

    def _mark_changes(self, ax: Any, x: Any, which: Flags | slice) -> None:
        rows = self.changepoints[which]
        width = 1.5 if len(rows) <= _MOST_BOLD else 0.6
        mark(ax, x[rows], "change", color=CHANGE, zorder=1.8, lw=width)
        name = "" if self.second_axis is None else "new phase"  # else the line tells
        mark(ax, x[self.phase_starts], name, color=PHASE, zorder=1.7, lw=0.8, ls=":")
        if self.candidate is not None:
            style = {"color": LIMIT, "zorder": 1.7, "lw": 0.8, "ls": "-."}
            mark(ax, x[[self.candidate]], "best candidate", **style)
        for i, (low, high) in enumerate(np.asarray(self.intervals)[which]):
            label = None if i else "95 % interval"
            ax.axvspan(
                x[low], x[high], color=CHANGE, alpha=0.15, linewidth=0, label=label
            )


def _candidate(result: OfflineResult) -> int | None:
    """Return the best split, if it is no change and nothing better is known."""
    if isinstance(result, DetectorResult) and result.any_passed:
        return None
    X = result.table.values
    varies = np.any(np.fmax.reduce(X) > np.fmin.reduce(X))
    return result.location if varies and not len(result.changepoints) else None


def _legible_season(result: DetectorResult) -> dict[str, Floats]:
    """Return the level with the covariates, and the seasons that can be made out.

    A strong season that cannot would hide all else, so the rows are shown without it.
    """
    table = result.table
    level, season = result.components
    explained = result.explained
    curves, adjusted = np.full((2, *table.given.shape), np.nan)
    for j, whole in enumerate(season.T):
        periods = [
            x.period for x in result.seasons if x.column == j and x.acts != "spreads"
        ]
        parts = zip(periods, split_season(whole, periods), strict=False)
        legible = [
            x for period, x in parts if is_legible(period, len(table.by_time().given))
        ]
        if explained is not None:
            legible.append(explained[:, j])
        rest = table.values[:, j] - whole
        if result.links[j] == "log" and result.fits_rows:  # the season is a factor
            rest = table.values[:, j] / (1 + whole / level[:, j])
        is_strong = np.nanstd(whole) > 2 * np.nanstd(rest - level[:, j])
        if legible:
            curves[:, j] = table.placed(level[:, j] + sum(legible))
        elif result.fits_rows and periods and is_strong:
            adjusted[:, j] = table.placed(rest)
    name = "season" if explained is None else "fit with covariates"
    if result.control_weights.size:
        name = "fit with controls"
    if np.isnan(adjusted).all():
        return {name: curves}
    return {name: curves, _ADJUSTED: adjusted}


def picture_of(result: OfflineResult) -> bytes | None:
    """Return a PNG, or None without matplotlib. It opens no window and no figure."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        return None
    display, image = ChangeDisplay._from_result(result), io.BytesIO()
    figure = Figure(figsize=display._size(), layout="constrained")
    display.plot(figure.subplots())
    figure.savefig(image, format="png", dpi=130)
    return image.getvalue()
