"""Fit the background and the changes in turn, so that neither misleads the other."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import NamedTuple, TypeVar

import numpy as np

from ..._core.aliases import Flags, Floats
from ..._core.parallel import one_thread
from ..._input.clock import Clock
from ..._noise.profile import SPIKE_ROWS
from ..._noise.ties import piles_up
from ..evidence.column import Setting
from ..evidence.detection import Detection
from ..evidence.editor import NOMINAL
from ..evidence.trend import may_slope
from .model import Background
from .regression import Baseline, Harmonics
from .season import SeasonFit
from .waves import Season

Found = TypeVar("Found")

_SEARCHES = 3
_SURE = NOMINAL + 2.0  # the threshold of changes that are only a nuisance
_CLEAR = NOMINAL  # the lead of a slope that other parameters can take as known
_GAP = 2.5  # steps, in which the noise may wander far
_GRAIN = 1e-8  # of the range, to which a series without noise is rounded


class Wanted(NamedTuple):
    """What may be taken out."""

    clock: Clock
    periods: Sequence[float]
    forced: bool  # whether the periods are kept whatever the evidence
    trend: bool | None  # None leaves it to the evidence
    bends: bool = False  # whether slopes change with the changes

    def setting(self, fitted: Background | None = None) -> Setting:
        """Return what a search needs to know, of rows without the fitted seasons."""
        times, lapses = self.clock.times, self.clock.lapses
        n, doubts = len(times), np.where(lapses > _GAP, lapses, 1.0)
        seasons = fitted.seasons if fitted else []
        for season in (of_events := [season for season in seasons if season.rate]):
            # The variance of events follows their rate.
            doubts = np.maximum(doubts, 1 + season.at(self.clock.ticks) / season.rate)
        used = max((season.degrees for season in seasons), default=0)
        inflation = n / max(n - used, n / 4)
        return Setting(times, self.trend, doubts, inflation, bool(of_events))


class Outline(NamedTuple):
    """What a search says of the rows without their season."""

    knots: list[int]
    sloped: Flags  # for each column


Search = Callable[[Floats, Setting], tuple[Found, Outline]]


def fit_together(
    X: Floats, wanted: Wanted, search: Search[Found]
) -> tuple[Background, Found]:
    """Return the background, and what the last search found without its season."""
    with one_thread() if wanted.periods else nullcontext():
        return _alternate(X, wanted, search)


def _alternate(
    X: Floats, wanted: Wanted, search: Search[Found]
) -> tuple[Background, Found]:
    clock, width = wanted.clock, X.shape[1]
    waves = Harmonics(clock.ticks, wanted.periods) if wanted.periods else None
    outline = Outline([], np.full(width, wanted.trend is not False))
    fits = _fit_seasons(X, wanted, waves, outline, first=True)
    seasons = [fit.season(sure=False) if fit else Season() for fit in fits]
    for turn in range(1, _SEARCHES + 1):
        background = Background(seasons, np.zeros(width), float(clock.times.mean()))
        rows = _rounded(background.without_season(X, clock), X, fits)
        found, outline = search(rows, wanted.setting(background))
        if turn == _SEARCHES or not waves:
            break
        if not all(fit.has_knots(outline.knots) for fit in fits if fit):
            fits = _fit_seasons(X, wanted, waves, outline)
        better = [fit.season(sure=True) if fit else Season() for fit in fits]
        if not any(
            f and f.differs(*two) for f, *two in zip(fits, seasons, better, strict=True)
        ):
            break
        seasons = better
    for j in np.flatnonzero(outline.sloped & (np.ptp(rows, axis=0) > 0)):
        line = Harmonics(clock.ticks, []), Baseline(outline.knots)
        background.slopes[j] = SeasonFit(rows[:, j], clock, *line, False).slope
    return background, found


def fit_background(X: Floats, wanted: Wanted, thorough: bool) -> Background:
    """Fit each column's background beside its own changes of level.

    Unless it is to be `thorough`, a column without any sign of one is not searched.
    """
    parts, thorough = [], thorough and bool(wanted.periods or wanted.trend is None)
    for x in X.T[:, :, None]:
        if np.ptp(x) and (thorough or _shows_a_sign(x, wanted)):
            parts.append(fit_together(x, wanted, _outline)[0])
        else:
            parts.append(Background.none(1))
    return Background.joined(parts, float(wanted.clock.times.mean()))


def _shows_a_sign(x: Floats, wanted: Wanted) -> bool:
    if wanted.trend or wanted.forced:
        return True
    if piles_up(x):  # only their mean survives having its ties broken
        return False
    if wanted.periods:
        waves = Harmonics(wanted.clock.ticks, wanted.periods)
        with one_thread():
            fit = SeasonFit(x[:, 0], wanted.clock, waves, Baseline(open=True), False)
            if fit.season(sure=False).waves:
                return True
    return wanted.trend is None and may_slope(x[:, 0], wanted.setting())


def _outline(x: Floats, setting: Setting) -> tuple[None, Outline]:
    if not np.ptp(x):
        return None, Outline([], np.zeros(1, bool))
    fewest = min(SPIKE_ROWS + 1, len(x) // 2)
    detection = Detection(x, ["any"], False, fewest, setting)
    if 0 < detection.trend_lead < _CLEAR:  # a change of shape may have moved the mean
        detection = Detection(x, ["any"], False, fewest, setting._replace(trend=False))
    knots = detection.above(_SURE * setting.inflation).changes.rows.tolist()
    return None, Outline(knots, detection.sloped)


def _fit_seasons(
    X: Floats,
    wanted: Wanted,
    waves: Harmonics | None,
    outline: Outline,
    first: bool = False,
) -> list[SeasonFit | None]:
    baselines = [
        Baseline(outline.knots, sloped or wanted.bends, wanted.bends, first)
        for sloped in outline.sloped.tolist()
    ]
    return [
        SeasonFit.best(x, wanted.clock, waves, baseline, wanted.forced)
        if waves and np.ptp(x)
        else None
        for x, baseline in zip(X.T, baselines, strict=True)
    ]


def _rounded(rows: Floats, X: Floats, fits: list[SeasonFit | None]) -> Floats:
    """Where a season explains all, keep its rounding errors from passing for noise."""
    for j, fit in enumerate(fits):
        if fit and fit.exact and rows is not X:
            grain, steps = _GRAIN * np.ptp(X[:, j]), np.diff(rows[:, j])
            rows[1:, j] = rows[0, j] + np.cumsum(steps * (np.abs(steps) > grain))
    return rows
