"""ChangeDetector's defaults beside the best setting of each peer for each series.

Each peer tries the settings that suit the kind of series. The table has the one that
finds most among those with at most 10 % false alarms, or else the one with the fewest.
"""

import re
import zlib
from functools import partial
from typing import NamedTuple

import beds
import numpy as np
import peers
from bench_beds import parser_for, read, write
from joblib import Parallel, delayed
from peers import Peer
from skchange import interval_scorers as scorers
from skchange.tuning import BlockBootstrapSampler

from skchange_sn import ChangeDetector

N, NEAR = 200, 10
RECORDS = 4  # for each cell, so that no one calibration decides it
ROWS = np.arange(N)
NOISES = beds.NOISES | beds.FURTHER_NOISES
RUPTURES = {
    "squares": peers.pelt,
    "ranks": peers.pelt_on_ranks,
    "roots": peers.pelt_on_roots,
    "lines": peers.pelt_of_lines,
    "autoregression": peers.pelt_of_autoregression,
}
SKCHANGE = {
    "CUSUM": (scorers.CUSUM(), "permutation"),
    "L1": (scorers.CostChangeScore(scorers.L1Cost()), "permutation"),
    # Its calibration centres the rows, which this cost refuses.
    "Poisson": (scorers.CostChangeScore(scorers.PoissonCost()), None),
    "lines": (scorers.CostChangeScore(scorers.LinearTrendCost()), "permutation"),
    "blocks": (scorers.CUSUM(), BlockBootstrapSampler()),
    "blocks of 100": (scorers.CUSUM(), BlockBootstrapSampler(block_length=100)),
}


class Case(NamedTuple):
    """A noise, a change in it, and the settings to try."""

    noise: str
    level: np.ndarray
    settings: tuple[str, ...]

    def changed(self, rng):
        """Draw a series with the change."""
        if self.noise == "Poisson(4)":
            return 1.0 * rng.poisson(4 + self.level)
        return NOISES[self.noise](rng, N) + self.level

    def is_found(self, found):
        """Want one report near each change, and no other. A ramp may have two."""
        moves = 1 + np.flatnonzero(np.diff(self.level))
        if len(moves) > 2:
            near = (found >= moves[0] - NEAR) & (found <= moves[-1] + NEAR)
            return 1 <= len(found) <= 2 and near.all()
        return len(found) == len(moves) and np.all(np.abs(found - moves) <= NEAR)


PLAIN, STEP = ("squares", "CUSUM"), 1.0 * (ROWS >= N // 2)
DEPENDENT = ("squares", "autoregression", "blocks", "blocks of 100")
CASES = {
    "Independent, step of 0.5": Case("independent", 0.5 * STEP, PLAIN),
    "Independent, up by 1 for 30 rows": Case(
        "independent", 1.0 * ((ROWS >= 85) & (ROWS < 115)), PLAIN
    ),
    "Independent, ramp of 5 in 30 rows": Case(
        "independent", 5 * np.clip((ROWS - 84) / 30, 0, 1), (*PLAIN, "lines")
    ),
    "Spikes, step of 1": Case("spikes", STEP, (*PLAIN, "ranks", "L1")),
    "Counts, from 4 to 5.5": Case(
        "Poisson(4)", 1.5 * STEP, (*PLAIN, "roots", "Poisson")
    ),
    "AR(0.7), step of 2.5": Case("AR(0.7)", 2.5 * STEP, DEPENDENT),
    "Long memory (H = 0.9), step of 2": Case(
        "fractional, H = 0.9", 2 * STEP, DEPENDENT
    ),
    "Random walk, step of 6": Case("random walk", 6 * STEP, DEPENDENT),
    "Slow drift, step of 2": Case("slow drift: ARMA(0.99, -0.93)", 2 * STEP, DEPENDENT),
    "AR(0.6) at lag 4, step of 2": Case("AR(0.6) at lag 4", 2 * STEP, DEPENDENT),
}


def method_for(package, setting, noise, seed):
    if package == "ChangeDetector":
        return ChangeDetector()
    if package == "ruptures":
        return Peer(RUPTURES[setting])
    rng = np.random.default_rng([1, seed])
    # Series as long as the tested one, so that the record has their spread.
    record = np.concatenate([noise(rng, N) for _ in range(peers.RECORD // N)])
    return peers.calibrated(*SKCHANGE[setting], 1.0 * record, N, seed)


def cell(case, package, setting, runs):
    """Return the false alarms and the finds, in per cent."""
    noise, key, outcomes = NOISES[case.noise], zlib.crc32(case.noise.encode()), []
    for seed, part in enumerate(np.array_split(np.arange(runs), RECORDS)):
        method = method_for(package, setting, noise, seed)
        for run in part:
            steady, changed = (
                1 + np.flatnonzero(np.diff(method.fit_predict(1.0 * make(rng))))
                for make in (partial(noise, n=N), case.changed)
                for rng in [np.random.default_rng([key, run])]
            )
            outcomes.append((len(steady) > 0, case.is_found(changed)))
    return 100 * np.mean(outcomes, axis=0)


def compare(case, runs):
    tried = [("ChangeDetector", "")] + [
        (package, setting)
        for package, own in (("ruptures", RUPTURES), ("skchange", SKCHANGE))
        for setting in case.settings
        if setting in own
    ]
    rates = Parallel(-1)(delayed(cell)(case, *each, runs) for each in tried)
    best = {}
    for (package, setting), (alarms, finds) in zip(tried, rates, strict=True):
        own = (-max(alarms, 10), finds), f"{alarms:.0f} / {finds:.0f}", setting
        best[package] = max(own, best.get(package, own))
    settings = "; ".join(best[package][2] for package in ("ruptures", "skchange"))
    return {name: text for name, (_, text, _) in best.items()} | {"settings": settings}


if __name__ == "__main__":
    args = parser_for(__doc__, ["searches"]).parse_args()
    lines = read("comparison_searches")
    for row, case in CASES.items():
        if re.search(args.rows, row):
            lines[row] = {"series": row} | compare(case, args.runs)
            print(*lines[row].values(), sep=" | ", flush=True)
    if args.write:
        write("comparison_searches", [lines[row] for row in CASES])
