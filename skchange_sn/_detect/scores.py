"""Changes of any other parameter: steps in the level of its scores."""

import math
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter

from .._core.aliases import Flags, Floats, Integers
from .._noise.columns import is_constant, whiten
from ..functionals import BaseFunctional
from ..functionals._base import is_marginal, of_anomalies
from . import priors
from .analysis import Analysis, Estimates, Rows, Swing, moving
from .background import Background, fit_background
from .changes import STEP, terms_of
from .line import Line
from .link import Link
from .model import Model
from .phases import Piece
from .power import smallest_seen
from .regressors import Coefficients
from .season import Season, Wave
from .segments import Anomalies, Sample, margins_of
from .series import Series, find_standstills
from .settings import Request, Settings
from .zoom import Found


class ScoreAnalysis(Analysis):
    """The scores are those of the rows without their season and their trend."""

    def __init__(
        self,
        functional: BaseFunctional,
        X: Floats,
        request: Request,
        settings: Settings,
    ) -> None:
        traits, width = functional._traits, X.shape[1]
        self._functional = functional
        self._anomalies = _anomalies(functional, X, request)
        self._request = request._replace(periods=[], trend=False)
        self.settings = settings._replace(trend=False)
        self._rows = rows = self._anomalies.rows()
        self._sample = (
            self._anomalies.sample() if request.repeats else Sample(rows, None)
        )
        self.n_samples, self.links = len(X), ["identity"] * width
        self.coefficients = Coefficients.none(width, 0)
        scores = self._scores(0, len(X))
        self.kept, count = whiten(scores, rows).columns, scores.shape[1]
        self._sources = np.eye(count, dtype=bool)  # the columns behind each parameter
        # Scores are relative to one estimate for all rows. Far from it they can move
        # without a change, as a slope's do, or hide one, as a median's do.
        self._local = np.full(count, not (functional.linear or traits.changes_spread))
        self._hidden, apart = bool(self._local.any()), 0
        if is_marginal(functional, X) and (traits.order_only or traits.follows[1:]):
            follows = np.repeat(traits.follows, width)
            scores, self._sources = _level_and_spread(follows, rows, self._sample)
            self._local, self._hidden, apart = follows != "spread", False, width
        used = self._sources[self.kept].any(axis=0) & (np.ptp(scores, axis=0) > 0)
        self._sources = (
            self._sources[:, used] & np.isin(range(count), self.kept)[:, None]
        )
        self._levels = np.flatnonzero(used[:apart])  # the rows that it fits themselves
        self.model = None
        if used.any():
            self.model = Model(
                scores[:, used], self._request, self.settings, apart=used[:apart].sum()
            )

    def estimates(self, found: list[Found]) -> Estimates:
        """Call the functional on each segment."""
        rows = [each.change.row for each in found]
        plain = self._anomalies.estimates(self._functional, rows)
        if not rows:
            return plain
        margins = margins_of(
            self._functional,
            self._sample,
            [0, *rows, self.n_samples],
            self.settings.fewest,
        )
        plain = plain._replace(margins=margins)
        for i, j in enumerate(self._levels.tolist()):
            plain = self._beside_wandering(plain, found, i, j)
        return plain

    def course(self, pieces: list[Piece]) -> Floats:
        """Call the functional on each piece."""
        starts = [piece.start for piece in pieces[1:]]
        return self._anomalies.estimates(self._functional, starts).course(
            starts, self.n_samples
        )

    def detectable(self, critical: float) -> Floats:
        """Find that of a level or a variance, whose scores tell how far it moves."""
        marks, whole = self._functional._marks(self._rows), self.estimates([]).levels[0]
        sizes = np.full(len(marks), np.nan)
        if not self.model:
            return sizes
        for k, j in zip(self.kept, self._noise_columns(), strict=True):
            if kind := marks[k][0]:
                series = self.model.view.plain[j]
                sizes[k] = smallest_seen(series, self.settings, STEP, critical)
                if kind == "variance":  # its scores are fourth roots of squares
                    ratio = (1 + sizes[k] / series.values.mean()) ** 4
                    sizes[k] = whole[k] * (ratio - 1)
        return sizes

    def rows(self) -> list[Rows]:
        """Profile them; the model itself has only their scores."""
        X, times = self._anomalies.X, self._request.clock.lapses.cumsum()
        found = []
        for j, (y, still) in enumerate(
            zip(self._rows.T, self._anomalies.still.T, strict=True)
        ):
            if not is_constant(y.min(), y.max()):
                series = Series.of(np.ascontiguousarray(y), times, still)
                profile = series.profiled(priors.BLOCKS_APART, priors.END_ROWS)
                found.append(Rows(j, profile, Link(), X[:, j] - y))
        return found

    def seasons(self) -> list[Swing]:
        """List those of the rows' level and spread."""
        return self._anomalies.seasons()

    def _in_parameters(
        self, candidate: Found, passed: list[Found], critical: float, count: int | None
    ) -> tuple[Found, list[Found]]:
        candidate, *passed = (
            moving(f, np.flatnonzero(self._sources[:, [*f.change.columns]].any(axis=1)))
            for f in (candidate, *passed)
        )
        if self._hidden and passed:
            passed = self._completed(passed, critical, count)
        if self._local.any():
            passed = self._confirmed(passed, count)
        return candidate, passed

    def _noise_columns(self) -> Integers:
        return self._sources[self.kept].argmax(axis=1)

    def _scores(self, start: int, stop: int) -> Floats:
        scores = self._functional._tame_scores(self._sample.between(start, stop))
        return self._sample.by_time(scores, start, stop)

    def _beside_wandering(
        self, plain: Estimates, found: list[Found], i: int, j: int
    ) -> Estimates:
        """Let the levels of column j, the model's i, move as its mean does locally."""
        assert self.model
        y, own = self._rows[:, j], self.model.view.columns[i]
        if own.odds_of_lasting(own.fit(terms_of(self._fitted, i))) <= 1:
            return plain
        changes = tuple(each.change for each in found)
        sharp, rows = [False] * len(found), [change.row for change in changes]
        line = Line(self.model, i, changes, self._fitted, sharp)
        marks = self._functional._marks(self._rows)
        levels = np.array([mark == ("level", j) for mark in marks])
        margins = np.where(levels, line.margins()[:, None], plain.margins)
        if not line.local:
            return plain._replace(margins=np.maximum(margins, plain.margins))
        rest = self._sample._replace(rows=self._sample.rows.copy())
        rest.rows[:, j] -= rest.at_rows(line.values)
        offsets = rest.estimates(self._functional, [0, *rows, len(y)])
        moves = (offsets - plain.levels) * levels
        sides = plain.sides + [moves[:-1], moves[1:]] + line.sides[..., None] * levels
        lines = plain.course(rows, len(y)) + line.values[:, None] * levels
        lines += moves.repeat(np.diff([0, *rows, len(y)]), axis=0)
        sizes = np.where(levels, sides[1] - sides[0], plain.sizes)
        return plain._replace(
            sides=sides, sizes=sizes, margins=margins, lines=lines, local=True
        )

    def _completed(
        self, found: list[Found], critical: float, count: int | None
    ) -> list[Found]:
        """Search the segments between sure changes, each on its own scores."""
        sure, n = [each for each in found if each.statistic >= critical], self.n_samples
        pieces = [*pairwise([0, *(each.change.row for each in sure), n])] * bool(sure)
        while pieces:
            start, stop = pieces.pop()
            if stop - start < 4 * self.settings.fewest:
                continue
            scores = self._scores(start, stop)
            if not len(kept := whiten(scores, self._rows[start:stop]).columns):
                continue
            request = self._request.at(np.arange(start, stop))
            offset = 2 * math.log((stop - start) / n)  # its share of the prior
            model = Model(scores[:, kept], request, self.settings)
            inside = model.significant(critical - offset)
            for each in inside:
                row = start + each.change.row
                each = each._replace(
                    change=each.change._replace(row=row, end=row),
                    start=start + each.start,
                    statistic=min(each.statistic + offset, self.statistic),
                )
                sure.append(moving(each, kept[[*each.change.columns]]))
            if rows := [start + each.change.row for each in inside]:
                pieces += pairwise([start, *rows, stop])
        chosen: list[Found] = []
        for each in sorted(sure + found, key=lambda each: -each.statistic):
            distances = [abs(each.change.row - other.change.row) for other in chosen]
            if min(distances, default=n) >= self.settings.fewest:
                chosen.append(each)
        chosen = found if len(chosen) < (count or 0) else chosen[:count]
        return sorted(chosen, key=lambda each: each.change)

    def _confirmed(self, found: list[Found], count: int | None) -> list[Found]:
        """Keep what shows in the scores of its two segments; the weakest go first."""

        @cache
        def squares(start: int, row: int, stop: int) -> Floats:
            scores = self._scores(start, stop)
            scores = (scores - scores[0]) / (np.ptp(scores, axis=0) + 1e-300)
            sides = np.split(scores, [row - start])
            step = sides[1].mean(axis=0) - sides[0].mean(axis=0)
            variance = sum(side.var(axis=0) / len(side) for side in sides)
            return np.where(self._local, step**2 / (variance + 1e-18), np.inf)

        while found:
            edges = [0, *(each.change.row for each in found), self.n_samples]
            shown = [
                squares(*edges[k : k + 3])[[*f.change.columns]]
                for k, f in enumerate(found)
            ]
            weakest = int(np.argmin([x.max() for x in shown]))
            if count or shown[weakest].max() >= priors.SHOWS:
                return [
                    moving(
                        f, np.array(f.change.columns)[x >= min(priors.SHOWS, x.max())]
                    )
                    for f, x in zip(found, shown, strict=True)
                ]
            found = found[:weakest] + found[weakest + 1 :]
        return []


def _level_and_spread(
    follows: np.ndarray, X: Floats, sample: Sample
) -> tuple[Floats, Flags]:
    """Return columns to search for quantiles, ranks and stacks, and who follows them.

    Their scores hide persistence: a wandering series stays on one side of its median
    for long, which looks just like a step. So a level is sought in the rows, and a
    spread in the roots of their distances from a running median.
    """
    centres = [median_filter(x, priors.CENTRE_ROWS, mode="reflect") for x in X.T]
    own = np.arange(len(follows))[:, None] % X.shape[1] == np.arange(X.shape[1])
    sources = [own & (follows != other)[:, None] for other in ("spread", "level")]
    spreads = np.sqrt(np.abs(sample.rows - sample.at_rows(np.transpose(centres))))
    return np.hstack([X, sample.by_time(spreads, 0, len(X))]), np.hstack(sources)


def _anomalies(functional: BaseFunctional, X: Floats, request: Request) -> Anomalies:
    traits, none = functional._traits, Background.none(X.shape[1])
    part, wanted = functional._seasonal_part(X), request
    if request.trend or (part is None and request.forced):
        part = X
    if part is not X:
        wanted = request._replace(trend=False)
    elif not of_anomalies(functional):  # only what was asked for by name
        periods = request.periods * request.forced
        wanted = request._replace(periods=periods, trend=bool(request.trend))
    level = none if part is None else fit_background(part, wanted)
    still = np.transpose([find_standstills(x) for x in X.T])
    found = Anomalies(X, request.clock, level, none, still, request.repeats)
    only_spread = traits.changes_spread and {*traits.follows} <= {"spread"}
    if only_spread and of_anomalies(functional):
        return found._replace(spread=_season_of_spread(found.sample(), request))
    return found


def _season_of_spread(sample: Sample, request: Request) -> Background:
    """Fit the season of the deviations' roots, as a factor with a mean square of 1."""
    roots, seasons = np.sqrt(np.abs(sample.rows - np.median(sample.rows, axis=0))), []
    roots = sample.by_time(roots, 0, len(request.clock.times))
    found = fit_background(roots, request._replace(trend=False, forced=False))
    for season, mean in zip(found.seasons, roots.mean(axis=0), strict=True):
        waves = []
        for period, shape in season.waves:
            factor = np.exp(shape) if season.multiplies else 1 + shape / mean
            logs = np.log(np.maximum(factor**2, priors.SPREAD_FLOOR))
            waves.append(Wave(period, logs - np.log(np.mean(np.exp(2 * logs))) / 2))
        seasons.append(Season(tuple(waves), True))
    return found._replace(seasons=seasons)
