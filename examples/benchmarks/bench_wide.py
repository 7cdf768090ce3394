"""ChangeDetector on wide tables, beside skchange's ESAC: errors, time and memory.

    python examples/benchmarks/bench_wide.py --tables sparse noises speed

ESAC gets each table with its gaps interpolated, and its columns scaled by the median
deviation of their moves. Tuned, it has the penalty at which 5 % of these very tables
raise an alarm without a change, which no user could know.
"""

import re
import time
import zlib

import numpy as np
import pandas as pd
from bench_beds import parser_for, read, write
from harness import fitting, peak_memory, ratio, report
from joblib import Parallel, delayed
from scipy.signal import lfilter
from scipy.stats import median_abs_deviation
from skchange.detectors import SeededBinarySegmentation
from skchange.interval_scorers import ESACScore

from skchange_sn import ChangeDetector

N, RUN_IN, SHIFT, NEAR = 200, 100, 3.0, 5


def ar(shocks, coef=0.7):
    return lfilter([1], [1, -coef], shocks, axis=0)


def common(rng, n, p, count=3):
    return rng.normal(size=(n, count)) @ rng.normal(scale=0.6, size=(count, p))


def independent(rng, n, p):
    return rng.normal(size=(n, p))


def shocks(rng, n, p):
    return independent(rng, n, p) + common(rng, n, p)


def factors(rng, n, p):
    return ar(shocks(rng, n, p))


def unlike(rng, n, p):
    own = [ar(rng.normal(size=n), coef) for coef in rng.uniform(0.3, 0.9, p)]
    return np.transpose(own) + ar(common(rng, n, p), 0.8)


NOISES = {
    "AR(0.3) to AR(0.9), with factors": unlike,
    "a common volatility": lambda rng, n, p: ar(
        shocks(rng, n, p) / np.sqrt(rng.chisquare(4, (n, 1)))
    ),
    "pairs of near twins": lambda rng, n, p: ar(
        independent(rng, n, p // 2).repeat(2, axis=1) + independent(rng, n, p) / 5
    ),
    "counts with a common rate": lambda rng, n, p: (
        1.0 * rng.poisson(np.exp(ar(common(rng, n, p, 1)) / 2 + rng.normal(size=p)))
    ),
    "random walks": lambda rng, n, p: shocks(rng, n, p).cumsum(axis=0),
    "smooth: AR(0.95) of AR(0.8)": lambda rng, n, p: ar(
        ar(shocks(rng, n, p), 0.8), 0.95
    ),
    "integrated walks": lambda rng, n, p: ar(ar(shocks(rng, n, p), 1), 1),
    "factors that walk, under white noise": lambda rng, n, p: (
        independent(rng, n, p) + ar(common(rng, n, p, 2), 1)
    ),
}


def draw(noise, p, gaps, run, shift=0.0, n=N):
    rng = np.random.default_rng([zlib.crc32(gaps.encode()), p, run])
    X = noise(rng, n + RUN_IN, p)[RUN_IN:]
    X[n // 2 :, :2] += shift
    if gaps == "holes":
        X[rng.random(X.shape) < 0.1] = np.nan
    for column in X.T if gaps == "long gaps" else ():
        start = rng.integers(-40, n)
        column[max(start, 0) : start + rng.integers(41, 100)] = np.nan
    return X


def for_esac(X):
    X = pd.DataFrame(X).interpolate(limit_direction="both").to_numpy()
    return X / median_abs_deviation(np.diff(X, axis=0), scale="normal") * 2**0.5


def esac(X, penalty=1.0):
    search = SeededBinarySegmentation(
        ESACScore(penalty_scale=penalty), max_interval_length=len(X)
    )
    return search.fit(X).predict(X)


def null_run(noise, p, gaps, run, halvings):
    """Return our alarm, ESAC's, and the least penalty at which that is silent."""
    X, low, high = draw(noise, p, gaps, run), 0.25, 1024.0
    alarm, X = ChangeDetector().fit(X).reject_, for_esac(X)
    for _ in range(halvings):
        middle = (low * high) ** 0.5
        low, high = (middle, high) if len(esac(X, middle)) else (low, middle)
    return alarm, len(esac(X)) > 0, high


def shifted_run(p, gaps, run, penalty):
    X = draw(factors, p, gaps, run, SHIFT)
    ours, X = ChangeDetector().fit(X), for_esac(X)
    moved = ours.moved_[np.abs(ours.changepoints_ - N // 2) <= NEAR].any(axis=0)
    peer = (np.any(np.abs(esac(X, x) - N // 2) <= NEAR) for x in (1.0, penalty))
    return moved.any(), moved[:2].all(), *peer, moved[2:].sum()


def outcomes(trial, runs):
    found = Parallel(-1)(delayed(trial)(run) for run in range(runs))
    return np.array(found, float)


def sparse_row(noise, p, gaps, runs):
    halvings = 8 if noise is factors else 0  # only those tables get a shift
    null = outcomes(lambda run: null_run(noise, p, gaps, run, halvings), runs)
    names = ["false alarms", "false alarms, ESAC"]
    cells = dict(zip(names, 100 * null[:, :2].mean(axis=0), strict=True))
    if noise is not factors:
        return cells
    penalty = np.quantile(null[:, 2], 0.95)
    found = outcomes(lambda run: shifted_run(p, gaps, runs + run, penalty), runs)
    names = ["dated", "both named", "dated, ESAC", "dated, ESAC tuned"]
    cells |= dict(zip(names, 100 * found[:, :4].mean(axis=0), strict=True))
    return cells | {"others named": found[:, 4].mean()}


def noises_row(noise, runs):
    def alarms(gaps):
        return outcomes(
            lambda run: ChangeDetector().fit(draw(noise, 20, gaps, run)).reject_, runs
        )

    return {
        gaps: 100 * alarms(gaps).mean() for gaps in ("complete", "holes", "long gaps")
    }


def tabulate(name, rows, args):
    lines = read(name) if args.write and args.rows else {}
    for row, work in rows.items():
        if re.search(args.rows, row):
            cells = {key: f"{value:.1f}" for key, value in work().items()}
            print(row, cells, flush=True)
            lines[row] = {"series": row} | cells
    if args.write:
        write(name, [lines[row] for row in rows if row in lines])


def sparse(args):
    rows = {
        f"{name}, {p} columns{', holes' * (gaps == 'holes')}": (
            lambda own=(noise, p, gaps): sparse_row(*own, args.runs)
        )
        for name, noise in (("independent", independent), ("AR", factors))
        for p in (20, 100, 500)
        for gaps in ("complete", "holes")
    }
    tabulate("wide_sparse", rows, args)


def noises(args):
    rows = {name: lambda x=x: noises_row(x, args.runs) for name, x in NOISES.items()}
    tabulate("wide_noises", rows, args)


def speed(_):
    def fit(n, p):
        return fitting(ChangeDetector(), draw(factors, p, "holes", 0, SHIFT, n))

    small = fit(1000, 100)
    for label, large in ("columns", fit(1000, 1000)), ("rows", fit(10_000, 100)):
        report(
            f"ten times the {label} of 1,000 x 100, time", ratio(large, small, 1), 15
        )
        report("  memory", (peak := peak_memory(large)) / peak_memory(small), 15)
        report("  peak, GB", peak / 1e9, 2)
    X = draw(factors, 1000, "complete", 0, SHIFT, 1000)
    ours, scaled = fitting(ChangeDetector(), X), for_esac(X)
    report("1,000 x 1,000 / ESAC", ratio(ours, lambda: esac(scaled), 1))
    start = time.perf_counter()
    ours()
    report("  seconds", time.perf_counter() - start)
    report("  two threads / one", ratio(fitting(ChangeDetector(n_jobs=2), X), ours, 1))


if __name__ == "__main__":
    tables = {"sparse": sparse, "noises": noises, "speed": speed}
    parser = parser_for(__doc__, tables)
    parser.set_defaults(runs=100)
    arguments = parser.parse_args()
    for table in arguments.tables:
        tables[table](arguments)
