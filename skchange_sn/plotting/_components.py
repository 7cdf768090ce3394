"""The plot of a series above the parts that add up to it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.aliases import Floats, Integers
from .._report import verdict_on
from .._results import DetectorResult
from .._results.base import no_rows
from ._base import DATA, ESTIMATE, LIMIT, SEASON, Display, result_of, time_axis
from ._panels import (
    choose_column,
    draw_column,
    draw_phases,
    draw_spikes,
    is_legible,
    label_time_once,
    split,
    split_season,
)

_CYCLES = 4  # that are shown of a season with too many


@dataclass(eq=False, repr=False)
class ComponentsDisplay(Display):
    """One column of a series, with its level, its seasons and its residuals.

    A season with more cycles than a plot can show gets a time axis of its own, at the
    bottom, with its last few cycles.

    Parameters
    ----------
    times : array-like of shape (n_samples,)
        The rows' labels.
    name : str
        The column's name.
    level, residual : ndarray of shape (n_samples,)
        Two of its parts.
    seasons : dict of tuple, default={}
        The others, by name: each one's period in rows, and its value in each row.
    phases : ndarray of shape (n_samples,) or None, default=None
        The level of the phases, if the series wanders.
    spikes : ndarray of shape (n_spikes,), default=[]
        The positions of the spikes.
    title : str, default=""
        The verdict, to stand above the plot.
    others : dict of ndarray of shape (n_samples,), default={}
        Any further parts, such as the covariates' and the holidays', by name.

    Attributes
    ----------
    panels_ : list of matplotlib.axes.Axes
        From top to bottom; ``ax_`` is the first.

    Examples
    --------
    >>> from skchange_sn import ChangeDetector
    >>> from skchange_sn.datasets import load_nile
    >>> from skchange_sn.plotting import ComponentsDisplay
    >>> display = ComponentsDisplay.from_estimator(ChangeDetector().fit(load_nile()))
    """

    times: Any
    name: str
    level: Floats
    residual: Floats
    seasons: dict[str, tuple[float, Floats]] = field(default_factory=dict)
    phases: Floats | None = None
    spikes: Integers = field(default_factory=no_rows)
    title: str = ""
    others: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike | None = None,
        *,
        column: int | str = 0,
        ax: Any = None,
    ) -> "ComponentsDisplay":
        """Plot the `components_` of a `ChangeDetector`, or of a pipeline's last step.

        Parameters
        ----------
        estimator : estimator
            The fitted estimator.
        X : array-like or None, default=None
            A series to analyse in place of the fitted one.
        column : int or str, default=0
            Which of the tested columns to show, by position or by name.
        ax : matplotlib.axes.Axes or None, default=None
            Where to draw; by default in a new figure.

        Returns
        -------
        ComponentsDisplay
            The plot.
        """
        result = result_of(estimator, DetectorResult, X)
        table, (j, name) = result.table, choose_column(result.table, column)
        if np.isnan(result.levels[:, j]).all() and result.fits_rows:
            raise ValueError(
                f"Column {name!r} has too few values, and was left out. Choose another."
            )
        whole = {part: x[:, j] for part, x in result.parts.items()}
        season = result.components[1][:, j]
        own = [s for s in result.seasons if s.column == j and s.acts != "spreads"]
        parts = split_season(season, [s.period for s in own])
        phases = None
        if result.shows_phases and result.fits_rows and result.followed is None:
            phases = result.phases.course
        holidays = whole["season"] - table.bridged(season)
        known = "controls" if result.control_weights.size else "covariates"
        others = {"holidays": holidays, known: whole["covariates"]}
        return cls(
            result.times,
            name,
            whole["level"],
            whole["residual"],
            {
                s.name or f"period {s.period:.5g}": (s.period, table.bridged(part))
                for s, part in zip(own, parts, strict=False)
            },
            None if phases is None else table.bridged(phases[:, j]),
            table.positions(result.spikes.rows[result.spikes.columns == j]),
            verdict_on(result),
            {name: x for name, x in others.items() if np.nan_to_num(x).any()},
        ).plot(ax)

    def _size(self) -> tuple[float, float]:
        return 8, 1.5 + 1.5 * (3 + len(self.seasons) + len(self.others))

    def _draw(self, ax: Any) -> list[Any]:
        x, n = time_axis(ax, self.times), len(self.level)
        dense = [name for name, (p, _) in self.seasons.items() if not is_legible(p, n)]
        count = 3 + len(self.seasons) + len(self.others) - len(dense)
        earlier = vars(self).get("panels_", [])
        self.panels_ = split(ax, [1] * (count + len(dense)), 0, earlier, count)
        _, level, *shared, residual = self.panels_[:count]
        seasons = sum(values for _, values in self.seasons.values())
        parts = self.level + seasons + sum(self.others.values())
        draw_column(ax, x, self.name, parts + self.residual, alone=True)
        for name, values in reversed(self.others.items()):
            panel = shared.pop()
            panel.plot(x, values, color=LIMIT, linewidth=0.9)
            panel.set_ylabel(name)
        level.plot(x, self.level, color=ESTIMATE, label="level")
        level.set_ylabel("level")
        if self.phases is not None:
            draw_phases(level, x, self.phases)
        # A faint difference of levels must not fill the panel.
        least = np.nanmean(np.abs(self.residual))
        low, high = np.nanmin(self.level), np.nanmax(self.level)
        if least > max(high - low, 1e-9 * max(-low, high)) and self.phases is None:
            level.set_ylim(low - least, high + least)
        residual.plot(x, self.residual, color=DATA, linewidth=0.6)
        residual.set_ylabel("residual")
        draw_spikes(residual, x[self.spikes], self.residual[self.spikes])
        label_time_once(self.panels_[:count], ax.get_xlabel())
        apart = self.panels_[count:]
        for name, (period, values) in self.seasons.items():
            panel, rows, times = None, slice(None), x
            if name in dense:
                panel, rows = apart.pop(0), slice(-round(_CYCLES * period), None)
                times = time_axis(panel, self.times[rows])
                panel.set_xlabel(f"the last {_CYCLES} cycles")
            panel = panel or shared.pop(0)
            panel.plot(times, values[rows], color=SEASON, label="season")
            panel.set_ylabel(name)
        return self.panels_
