"""Decide which columns have a steady trend beside their steps."""

import math

import numpy as np

from ..._core.aliases import Flags, Floats
from ..._noise.blocks import block_means, block_rows
from ..._noise.family import family_for
from ..._noise.filters import Filter
from ..._noise.profile import Profile, profile_of
from .column import Column, Setting
from .editor import NOMINAL
from .evidence import Evidence
from .line import fit_beside
from .search import Search

# A faint trend and a faint step look alike. These share the errors between them, so
# run examples/benchmarks/bench_patterns.py after any edit.
PRICE = 10.0  # of a slope
_STAIR = 6.0  # of the second and the third step that stand in for it
_PLAIN = 25.0  # the gain, at known noise, beyond which it gets a fifth back
_SLACK = 4.0  # by which a quick look may undervalue it
_OBVIOUS = 40.0
_STEEP = 0.5  # the typical move from row to row, in units of its own spread
_ROUNDING = 1e-14


def search_beside_trend(
    columns: list[Column], min_segment: int, setting: Setting, steep: Flags
) -> tuple[Search, float]:
    """Search with the slopes that pay. Also return their lead over none."""

    def search(sloped: Flags) -> Search:
        chosen = zip(columns, sloped, strict=True)
        return Search(Evidence([c.sloped if s else c for c, s in chosen]), min_segment)

    if setting.trend is not None:
        return search(np.full(len(columns), setting.trend)), math.inf
    glances = [_Glance(column, setting) for column in columns]
    # Steps would cut such a trend into very many pieces, which takes long.
    obvious = steep | [glance.gain_alone > _OBVIOUS for glance in glances]
    found = search(obvious)
    for j in np.flatnonzero(obvious & ~steep).tolist():
        obvious[j] = _gain_beside(found, j, setting) > _OBVIOUS
    if not np.array_equal(obvious, found.evidence.sloped):
        found = search(obvious)
    likely, hopeful = found.likely, obvious.copy()
    rival = likely.net(NOMINAL) - _stairs(likely.count)
    for j in np.flatnonzero(
        ~obvious & [glance.possible for glance in glances]
    ).tolist():
        share = likely.gains[:, j].sum() / (likely.gains.sum() or 1)
        least = PRICE - (_SLACK + 0.4 * glances[j].gain_alone) / len(columns)
        hopeful[j] = glances[j].gain_over(share * rival) > least or (
            share > 0 and _gain_beside(found, j, setting) > PRICE - _SLACK
        )
    if np.array_equal(hopeful, obvious):
        return found, math.inf
    other = search(hopeful)
    gain = max(
        _gain_beside(other, j, setting)
        for j in np.flatnonzero(hopeful & ~obvious).tolist()
    )
    if gain < PRICE:
        return found, math.inf
    lead = _value(other) - _value(found) + _stairs(likely.count - other.likely.count)
    lead += (
        np.clip(gain - _PLAIN, 0, 2 * _PLAIN) / 5 * (likely.count > other.likely.count)
    )
    return other if lead > 0 else found, math.inf if obvious.any() else float(lead)


def _stairs(count: int) -> float:
    return _STAIR * min(max(count - 1, 0), 2)


def without_steep_slope(x: Floats, times: Floats) -> tuple[Floats, bool]:
    """Subtract a slope that dwarfs the noise, and so would hide its spread."""
    stride = 1 + len(x) // 2**14
    lapses, moves = (y[1::stride] - y[:-1:stride] for y in (times, x))
    if len(moves := moves[lapses > 0]) < 5:
        return x, False
    lapses = lapses[lapses > 0]
    slope = float(np.median(moves / lapses))
    spread = np.quantile(np.abs(moves - slope * lapses), 0.68)
    rise = abs(slope) * np.median(lapses)
    if not rise > spread * max(_STEEP, 6 / math.sqrt(len(moves))):
        return x, False
    if spread > _ROUNDING * np.abs(x).max():
        return x - slope * (times - times[0]), True
    moves = np.diff(x) - slope * np.diff(times)
    moves[np.abs(moves) < 1e3 * _ROUNDING * np.abs(x).max()] = 0.0
    return np.r_[0.0, moves.cumsum()], True


def may_slope(x: Floats, setting: Setting) -> bool:
    """Take a quick look for a trend in a column that varies."""
    if without_steep_slope(x, setting.times)[1]:
        return True
    column = Column(profile_of(x), family_for(len(x), "any"), setting)
    return _Glance(column, setting).gain_over(0.0) > PRICE - _SLACK


class _Glance:
    """The evidence for a slope in the means of blocks, which is quick to weigh."""

    def __init__(self, column: Column, setting: Setting) -> None:
        profile, block = column.profile, block_rows(len(setting.times))
        # Steps without noise are what they seem.
        self.possible = profile.still is None or profile.variance > profile.floor
        self._flat = column
        if block > 1 and self.possible:
            parts = [profile.weights * x for x in (profile.values, setting.line, 1.0)]
            values, times, weights = block_means(np.transpose(parts), block).T
            coarse = Profile(values / weights, weights, 1.0, profile.floor / block)
            family = family_for(
                len(values), column.family.assumption, column.family.drifts
            )
            self._flat = Column(coarse, family, Setting(times / weights))

    @property
    def gain_alone(self) -> float:
        """That of the slope over no change at all."""
        if not self.possible:
            return -math.inf
        return self._flat.null.deviance - self._flat.sloped.null.deviance

    def gain_over(self, rival: float) -> float:
        """Return that of the slope, with a step if it helps, over rival steps."""
        if not self.possible:
            return -math.inf
        flat, sloped = self._flat, self._flat.sloped
        scan = sloped.scan(np.arange(0), Filter())[1]
        worths = scan.score**2 / scan.information
        costs = [flat.null.deviance - rival, sloped.null.deviance]
        if worths.max() > NOMINAL * sloped.null.posterior.variance:
            step = np.array([worths.argmax()])
            stepped = [c.fit(step, Filter()).deviance + NOMINAL for c in (flat, sloped)]
            costs = [*map(min, costs, stepped)]
        return costs[0] - costs[1]


def _gain_beside(search: Search, j: int, setting: Setting) -> float:
    """Return the gain of a column's slope beside its steps, with the noise known."""
    profile, likely = search.evidence.columns[j].profile, search.likely
    noise, knots = likely.fits[j].posterior, likely.changes.of(j)
    steps = fit_beside(
        setting.line, profile.values, profile.weights, noise.model, knots
    )
    return steps.slope**2 / (steps.slope_variance * noise.variance)


def _value(search: Search) -> float:
    columns = search.evidence.columns
    deviance = sum(column.null.deviance for column in columns)
    return search.likely.net(NOMINAL) - deviance - PRICE * search.evidence.sloped.sum()
