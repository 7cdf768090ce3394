"""Decide which columns have a steady trend beside their steps."""

import math
from functools import cached_property

import numpy as np

from ..._core.aliases import Flags, Floats
from ..._noise.blocks import block_means, block_rows
from ..._noise.family import family_for
from ..._noise.filters import Filter
from ..._noise.posterior import Posterior
from ..._noise.profile import Profile, profile_of
from .column import Column, Setting
from .editor import LONG, NOMINAL
from .evidence import Evidence
from .line import fit_beside, scan_beside
from .search import Search
from .steps import Scan, Steps

# A faint trend and a faint step look alike. These share the errors between them, so
# run examples/benchmarks/bench_patterns.py after any edit.
PRICE = 10.0  # of a slope
_STAIR = 6.0  # of the second and the third step that stand in for it
_FEW = 5  # steps
_WHITE = 0.1  # persistence
_TREAD = 6.0  # what each of more steps gains over the line, if they are real
_PLAIN = 25.0  # the gain, at known noise, beyond which it gets a fifth back
_SLACK = 4.0  # by which a quick look may undervalue it
_HOPELESS, _OBVIOUS = 1.0, 40.0  # gains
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
    glances, sure = [_Glance(column, setting) for column in columns], steep.copy()
    if len(setting.times) >= LONG:  # steps would take long to cut a plain trend up
        sure |= [glance.is_obvious for glance in glances]
    found = search(sure)
    for j in np.flatnonzero(sure & ~steep).tolist():
        sure[j] = _gain_beside(found, j, setting) > _OBVIOUS
    if not np.array_equal(sure, found.evidence.sloped):
        found = search(sure)
    doubtful = [
        j
        for j, glance in enumerate(glances)
        if glance.possible and not sure[j] and _may_pay(found, j, glance, setting)
    ]
    if not doubtful:
        return found, math.inf
    other = search(sure | np.isin(np.arange(len(columns)), doubtful))
    if (gain := max(_gain_beside(other, j, setting) for j in doubtful)) < PRICE:
        return found, math.inf
    lead = _lead(found, other, gain)
    return other if lead > 0 else found, math.inf if sure.any() else lead


def _lead(found: Search, other: Search, gain: float) -> float:
    """Return by how much a search with more slopes is to be preferred."""
    lead = _value(other) - _value(found)
    if (stairs := found.likely.count - other.likely.count) <= 0:
        return lead
    favour = _STAIR * min(stairs - 1, 2) + min(max(gain - _PLAIN, 0), 2 * _PLAIN) / 5
    if found.likely.persistence > _WHITE:  # its shocks help steps to imitate a line
        return lead + favour
    misfit = _deviance(other) - _deviance(found)
    return min(
        lead + favour / 2, _TREAD * stairs - misfit if stairs > _FEW else math.inf
    )


def _may_pay(found: Search, j: int, glance: "_Glance", setting: Setting) -> bool:
    """Tell whether a search with one more slope is worth its time."""
    likely = found.likely
    share = likely.gains[:, j].sum() / (likely.gains.sum() or 1)
    rival = likely.net(NOMINAL) - _STAIR * min(max(likely.count - 1, 0), 2)
    slack = (_SLACK + 0.4 * glance.gain_alone) / len(likely.fits)
    if glance.is_obvious or glance.gain_over(share * rival) > PRICE - slack:
        return True
    return share > 0 and _gain_beside(found, j, setting) > PRICE - _SLACK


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
    column = Column(
        profile_of(x, line=setting.line), family_for(len(x), "any"), setting
    )
    return _Glance(column, setting).gain_over(0.0) > PRICE - _SLACK


class _Glance:
    """The evidence for a slope in the means of blocks, which is quick to weigh."""

    def __init__(self, column: Column, setting: Setting) -> None:
        profile, block = column.profile, block_rows(len(setting.times))
        # Steps without noise are what they seem.
        self.possible = profile.still is None or profile.variance > profile.floor
        self._flat, self._line = column, setting.line
        if block > 1 and self.possible:
            values, line, weights = (
                block_means((profile.weights * x)[:, None], block)[:, 0]
                for x in (profile.values, self._line, 1.0)
            )
            coarse = Profile(values / weights, weights, 1.0, profile.floor / block)
            family, times = column.family, Setting(line / weights)
            family = family_for(len(values), family.assumption, family.drifts)
            self._flat, self._line = Column(coarse, family, times), times.line

    @cached_property
    def gain_alone(self) -> float:
        """That of the slope over no change at all."""
        if not self.possible:
            return -math.inf
        if self._rough < _HOPELESS:
            return self._rough
        return self._flat.null.deviance - self._flat.sloped.null.deviance

    def gain_over(self, rival: float) -> float:
        """Return that of the slope, with a step if it helps, over rival steps."""
        if not self.possible:
            return -math.inf
        flat, scan = self._flat, self._scan[1]
        worths, gains = scan.score**2 / scan.information, [rival, self.gain_alone]
        if worths.max() > NOMINAL * self._noise.variance:
            step = np.array([worths.argmax()])
            for i, column in enumerate((flat, flat.sloped)):
                deviance = column.fit(step, Filter()).deviance + NOMINAL
                gains[i] = max(gains[i], flat.null.deviance - deviance)
        return gains[1] - gains[0]

    @property
    def is_obvious(self) -> bool:
        """Whether it is beyond doubt, and not owed to a few far moves."""
        return self.gain_alone > _OBVIOUS and self._rough > PRICE

    @property
    def _rough(self) -> float:
        steps = self._scan[0]
        return steps.slope**2 / (steps.slope_variance * self._noise.variance)

    @property
    def _noise(self) -> Posterior:
        return self._flat.null.posterior

    @cached_property
    def _scan(self) -> tuple[Steps, Scan]:
        """Fit the slope and try every step, under the noise that there is without."""
        profile, none = self._flat.profile, np.arange(0)
        model = self._noise.model
        return scan_beside(self._line, profile.values, profile.weights, model, none)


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


def _deviance(search: Search) -> float:
    return sum(fit.deviance for fit in search.likely.fits)
