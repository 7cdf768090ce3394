"""Take the season out of a series."""

import warnings
from collections.abc import Sequence
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from .._core.aliases import Floats
from .._detect.background import Background, fit_background
from .._detect.period import find_period
from .._detect.settings import CONSTRAINTS, request_for
from .._input.clock import (
    Calendar,
    Clock,
    is_auto,
    pooled_for,
    public_periods,
    read_clock,
)
from .._input.shape import MIN_SAMPLES, check_enough_rows
from .._input.table import Table, table_of
from ._base import BaseRemover, are_numbered


class RemoveSeason(BaseRemover):
    """Take the season out of each column, and keep its level and its changes.

    The season is fitted beside the changes of level, so a shift in the training rows
    does not distort it. Missing values pass through, and pandas keeps its index.
    `~skchange_sn.ChangeDetector` does not need it, since it fits the season itself.

    Parameters
    ----------
    season : "auto", None, float or list of float, default="auto"
        The periods, in rows. ``"auto"`` tries the day, the week and the year of a
        time index, and keeps those that the evidence supports.
    trend : bool or "auto", default=False
        Whether to take a steady slope out too. Its error grows beyond the training
        rows, which a monitor does not allow for.

    Attributes
    ----------
    season_ : list of float
        The periods that were fitted, in steps of the index; empty without a season.
    trend_ : ndarray of shape (n_features,)
        Each column's slope for a step of a time index or a unit of a numeric one, or 0.
    n_samples_seen_ : int
        The rows passed to `fit` and `partial_fit`.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they are all strings.

    Notes
    -----
    The phase follows the labels. Rows without any are taken to come right after those
    seen, unless they begin as the training series does.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.pipeline import make_pipeline
    >>> from skchange_sn import SelfNormalizedCUSUM
    >>> from skchange_sn.preprocessing import RemoveSeason
    >>> rows = np.arange(240)
    >>> x = 9 * np.sin(rows * np.pi / 6) + 4 * (rows >= 100)
    >>> x += np.random.default_rng(0).normal(size=240)
    >>> pipeline = make_pipeline(RemoveSeason(season=12), SelfNormalizedCUSUM())
    >>> pipeline.fit(x)[-1].changepoints_
    array([100])
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = CONSTRAINTS

    def __init__(
        self,
        season: str | float | Sequence[float] | None = "auto",
        trend: bool | str = False,
    ) -> None:
        self.season = season
        self.trend = trend

    def _fit(self, X: ArrayLike, table: Table) -> None:
        check_enough_rows(table.given.shape, MIN_SAMPLES)
        parts, times = [], pooled_for(self.season, table).by_time()
        if times is not table and not are_numbered(times):
            times = table if read_clock(times).calendar == Calendar() else times
        request = request_for(times._replace(kept=None), self.season, self.trend)
        for column in times.given.T:  # each has its own gaps
            own = table_of(column[:, None], None, None)
            check_enough_rows((len(own.values), table.given.shape[1]), MIN_SAMPLES)
            clock = request.clock.at(own.kept)
            parts.append(fit_background(own.values, request._replace(clock=clock)))
        background = Background.joined(parts, float(request.clock.times.mean()))
        self._background = background.to_plain()
        self.season_ = public_periods(background.periods)
        self.trend_ = background.slopes
        self._remember(times, request.clock)
        self._warn_of_missed_season(table)

    @property
    def _is_idle(self) -> bool:
        return not (self.season_ or self.trend_.any())

    def _remove(self, rows: Floats, clock: Clock) -> Floats:
        return Background.from_plain(self._background).remove(rows, clock)

    def _restore(self, rows: Floats, clock: Clock) -> Floats:
        return Background.from_plain(self._background).restore(rows, clock)

    def _warn_of_missed_season(self, table: Table) -> None:
        if not is_auto(self.season) or Calendar(*self._calendar).cycles:
            return
        period = find_period(table.bridged(table.values)) if len(table.values) else 0
        if period:
            warnings.warn(
                "X has no time index with a daily, weekly or yearly cycle, so no "
                f"season was removed. The rows seem to repeat: pass season={period}.",
                UserWarning,
                stacklevel=4,
            )
