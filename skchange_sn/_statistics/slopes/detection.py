"""One search of a series for changes of slope, with the interface of that for steps."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..._core.aliases import Floats
from ..._core.parallel import Runner
from ..._noise.family import Family, family_for
from ..._noise.filters import Filter, persistence_of
from ..._noise.profile import SPIKE_ROWS
from ..._noise.resampling import Pool, pool_of
from ..._noise.sketch import Sketch
from ..evidence.column import Setting
from ..evidence.detection import Change, change_at
from ..evidence.editor import NOMINAL, SLACK
from ..evidence.law import sample_rows, tabulate
from ..evidence.prices import PlacePrices
from .curves import gradual_runs
from .lines import Lines, Metric, design_of, owners_of
from .search import EXACT, MOST_KNOTS, Search, Shape
from .track import Track
from .view import Prices

_REPLICATES, _BLOCK = 384, 64


class SlopeDetection:
    """Search rows of shape (n, p), none of whose columns is constant."""

    trend_lead = np.inf

    def __init__(
        self, X: Floats, assumptions: list[str], min_segment: int, setting: Setting
    ) -> None:
        spike_rows = min(SPIKE_ROWS, min_segment - 1)
        tracks = [
            Track(x, _family(len(x), assumption), spike_rows, setting)
            for x, assumption in zip(X.T, assumptions, strict=True)
        ]
        self._search, self._inflation = Search(tracks, min_segment), setting.inflation
        self._likely, self.sloped = (
            self._search.best(NOMINAL),
            np.zeros(len(tracks), bool),
        )
        seen = self._search.seen.values()
        self.strongest = top = max(seen, key=lambda shape: shape.worth / shape.count)
        self.statistic = max(top.worth / top.count, 0.0)
        self._merges = True

    def law(self, runner: Runner) -> tuple[Floats, Floats]:
        """Return quantiles of the statistic without a change, and their tails."""
        search, shape = self._search, self._likely
        view, rows = search.view(shape.knots, shape.models), sample_rows(search.n)
        shocks = np.column_stack([lines.shocks for lines in view.lines])
        stills = [track.profile.still for track in search.tracks]
        shocks[0] += 1e-9 * np.sqrt(view.variances) * ~shocks.any(axis=0)
        pool = pool_of(shocks / np.sqrt(view.variances), stills, False)
        pool = pool._replace(shapes=pool.shapes[rows], sizes=pool.sizes[rows])
        times = search.tracks[0].times
        times = np.linspace(0, 1, len(rows)) if len(rows) < search.n else times
        lines = [
            Lines(
                times, Metric(times, track.weights[rows], model), design_of(times, ())
            )
            for track, model in zip(search.tracks, shape.models, strict=True)
        ]
        prices = Prices(PlacePrices.under(Filter(), len(rows)), search.prices.columns)
        fewest = min(search.min_segment, len(rows) // 2)
        work = partial(_replicates, pool, lines, prices, shape.models, fewest, runner)
        worths = np.concatenate(
            runner.run(work, range(_REPLICATES), _BLOCK, unit=" series")
        )
        quantiles, tails = tabulate(worths + self._margin(), 1.0)
        return quantiles * self._inflation, tails

    def above(self, threshold: float) -> Shape:
        """Return the best set in which each knot pays a threshold."""
        if self.statistic < threshold:
            return self._search.null
        best = self._search.best(threshold)
        if best.count >= MOST_KNOTS:
            raise ValueError(
                f"The slope changes {MOST_KNOTS} times or more, the limit of "
                "a search. Fit shorter stretches of the series, or ask for the "
                "clearest few with n_changes."
            )
        return best if best.count else self.strongest

    def best_few(self, count: int) -> Shape:
        """Return the best set of a given size. None of its knots will be merged."""
        self._merges = False
        return self._search.best_few(count)

    def describe(self, shape: Shape) -> tuple[list[Change], Floats]:
        """Return each change, and the statistic that the nearest has at each row."""
        search, changes, path = self._search, [], np.zeros(self._search.n)
        view = search.view(shape.knots, shape.models)
        gains, losses, owners = (
            view.gains(),
            self._supports(shape),
            owners_of(shape.knots),
        )
        for k, (row, jumps) in enumerate(shape.knots):
            statistic = float(np.clip(losses[k], 0, self.statistic))
            start, worths = view.profile(k)
            profile = worths.max(axis=0)
            profile -= min(profile.min(), 0.0)
            change = change_at(row, statistic, gains[k], start, profile, path)
            if jumps:
                parts = zip(view.lines, search.tracks, strict=True)
                sizes = [
                    lines.sizes[owners[k][1]] * track.unit for lines, track in parts
                ]
                change = change._replace(jumps=np.array(sizes))
            changes.append(change)
        for run in gradual_runs(search, shape)[::-1] if self._merges else ():
            changes[run.start : run.stop] = [
                self._merged(changes[run.start : run.stop])
            ]
        return changes, path

    def sketch(self, shape: Shape) -> list[Sketch]:
        """Describe the noise that a set of knots leaves in each column."""
        fits = zip(self._search.tracks, shape.fits, strict=True)
        return [track.sketch(shape.knots, fit) for track, fit in fits]

    def foremost(self, shape: Shape, changes: list[Change]) -> int:
        """Say which of a set's changes is the clearest."""
        return int(np.argmax([change.statistic for change in changes]))

    def _supports(self, shape: Shape) -> Floats:
        """Return what the worth loses without each knot, the weak ones going first.

        Two knots that share one bend would each seem to be of no use.
        """
        search, losses, left = (
            self._search,
            np.zeros(shape.count),
            [*range(shape.count)],
        )
        while left:
            losses[left] = search.view(shape.knots, shape.models).losses()
            if len(left) <= EXACT:
                fewer = [search.without(shape, k) for k in range(len(left))]
                losses[left] = [shape.worth - other.worth for other in fewer]
            if losses[left].min() > NOMINAL - SLACK:
                break
            weakest = int(losses[left].argmin())
            shape = search.without(shape, weakest)
            del left[weakest]
        return losses

    def _merged(self, run: list[Change]) -> Change:
        """Date a curve by its middle knot, and let its interval span all of them."""
        first, last = run[0].row, run[-1].row
        row = (run[len(run) // 2].row + run[(len(run) - 1) // 2].row) // 2
        statistic = min(sum(change.statistic for change in run), self.statistic)
        moved = np.any([change.moved for change in run], axis=0)
        flat = np.zeros(last + 1 - first)
        return Change(row, statistic, moved, first, flat, gradual=True)

    def _margin(self) -> float:
        """Allow for the noise being estimated. Run bench_patterns.py after any edit."""
        short, null = min(100 / self._search.n, 4.0), self._search.null
        return 0.7 + short + 1.2 * persistence_of(null.models)


def _family(n: int, assumption: str) -> Family:
    """Fit no model freely: it could be noise whose slope wanders, and so hide all."""
    return replace(family_for(n, assumption), free_poles=0)


def _replicates(
    pool: Pool,
    lines: list[Lines],
    prices: Prices,
    models: Sequence[Filter],
    fewest: int,
    runner: Runner,
    block: range,
) -> Floats:
    """Return the best knot's worth in noise like the fitted one, its model known."""
    noise, n = pool.resample(len(block), runner.rng(block.start)), len(pool.shapes)
    rows = slice(fewest, n - fewest + 1)
    gains = np.sum(
        [own.gains_of(noise[:, j], rows) for j, own in enumerate(lines)], axis=0
    )
    gains += gains**2 / (2 * n * len(lines))  # the variance is estimated with the knot
    places = prices.places.of_splits(0, n, fewest)[:, None] + prices.columns
    return np.maximum(
        gains[0] - places, gains[1] - places - prices.of_jump(models)
    ).max(0)
