"""The tests for one change, the covering of several, and the time, beside peers."""

import re
import timeit
import zlib
from functools import partial
from itertools import product

import beds
import numpy as np
import pandas as pd
import peers
from bench_beds import alarm, covering, parser_for, power, read, write
from joblib import Parallel, delayed
from peers import Peer
from skchange.tuning import BlockBootstrapSampler

import skchange_sn as sn
from skchange_sn import datasets

N = 200
RECORDS = 4  # for each cell, so that no one calibration decides it
SAMPLERS = {"skchange": "permutation", "skchange, blocks": BlockBootstrapSampler()}
METHODS = {
    "tests": {
        "ours": sn.SelfNormalizedCUSUM(),
        "ours, independent": sn.SelfNormalizedCUSUM(critical_values="independent"),
        "OLS-CUSUM": Peer(peers.ols_cusum),
        "OLS-CUSUM, lag": Peer(peers.ols_cusum_with_lag),
        "Pettitt": Peer(peers.pettitt),
        "SNHT": Peer(peers.snht),
    },
    "searches": {
        "ours": sn.ChangeDetector(),
        "ours, independent": sn.ChangeDetector(noise="independent"),
        "ours, segmentation": sn.SelfNormalizedSegmentation(),
        "ruptures": Peer(peers.pelt),
        **dict.fromkeys(SAMPLERS),
    },
}
# The row of false alarms that belongs to each row of power.
NOISE_OF = {name: name.rpartition(", ")[0] for name in beds.SHIFTS} | {
    "first quarter x 10, 3 at row 100": "AR(0.3), first quarter x 10"
}


def method_for(kind, name, noise, n, seed):
    if name not in SAMPLERS:
        return METHODS[kind][name]
    rng = np.random.default_rng([1, seed])
    # Series as long as the tested one, so that the record has their spread.
    record = np.concatenate([noise(rng, n) for _ in range(peers.RECORD // n)])
    return peers.calibrated(None, SAMPLERS[name], record, n, seed)


def cell(kind, name, row, trial, noise, n, runs):
    """Average a trial over the series that `bench_beds` draws for this row."""
    outcomes, key = [], zlib.crc32(row.encode())
    for seed, part in enumerate(np.array_split(np.arange(runs), RECORDS)):
        method = method_for(kind, name, noise, n, seed)
        outcomes += [trial(method, np.random.default_rng([key, run])) for run in part]
    return np.mean(outcomes)


def table(kind, what, cases, args, text):
    """Measure the cells that match, and keep the others as the manual has them.

    Each case is a trial, its noise and its length.
    """
    cells = {}
    if args.rows:
        for row, line in read(f"comparison_{kind}_{what}").items():
            cells |= {(row, name): line[name] for name in METHODS[kind]}
    keys = product(cases, METHODS[kind])
    keys = [key for key in keys if re.search(args.rows, "; ".join(key))]
    jobs = (
        delayed(cell)(kind, name, row, *cases[row], args.runs) for row, name in keys
    )
    means = Parallel(-1, batch_size=1)(jobs)
    return cells | {key: text(*key, x) for key, x in zip(keys, means, strict=True)}


def of_signals(trial, signals):
    return {
        row: (partial(trial, signal=signal), signal[2], signal[0][-1])
        for row, signal in signals.items()
    }


def rates(kind, args):
    """Yield the false alarms, and the power with a mark where those are too many."""
    cases = {
        row: (partial(alarm, noise=noise, n=N), noise, N)
        for row, noise in beds.NOISES.items()
    }
    size = table(kind, "size", cases, args, lambda row, name, rate: f"{rate:.1f}")
    yield "size", size

    def marked(row, name, rate):
        return f"{rate:.0f}" + " †" * (float(size[NOISE_OF[row], name]) > 10)

    yield "power", table(kind, "power", of_signals(power, beds.SHIFTS), args, marked)


def coverings(args):
    cases = of_signals(covering, beds.SIGNALS)
    yield (
        "covering",
        table("searches", "covering", cases, args, lambda *x: f"{x[2]:.2f}"),
    )


def timed_series():
    """Real series with their dates, and independent noise with five changes."""
    yield "Nile", datasets.load_nile(as_frame=True).data
    yield "An airline's flights", datasets.load_flights(as_frame=True).data["AirTran"]
    yield "Departures", datasets.load_departures(as_frame=True).data
    yield "Carbon dioxide", datasets.load_co2(as_frame=True).data.interpolate()
    for n in 10**4, 10**5:
        level = 3.0 * (np.arange(n) * 6 // n % 2)
        yield "Five steps", pd.Series(np.random.default_rng(0).normal(level))


def times():
    """Yield our best time, and that over the peers', which get unit noise."""
    cells = {}
    for name, series in timed_series():
        x, row = series.to_numpy(), f"{name}, {len(series):,} rows"
        X = x[:, None] / (np.diff(x).std() / 2**0.5)
        ours, *theirs = (
            min(timeit.repeat(work, number=1, repeat=7))
            for work in (
                partial(sn.ChangeDetector().fit, series),
                partial(peers.pelt, x),
                lambda X=X: peers.SeededBinarySegmentation().fit(X).predict(X),
            )
        )
        cells[row, "seconds"] = f"{ours:.2g}"
        for peer, time in zip(("ruptures", "skchange"), theirs, strict=True):
            cells[row, f"over {peer}"] = f"{float(f'{ours / time:.2g}'):g}"
    yield "time", cells


def main():
    tables = {
        "tests": lambda args: {"tests": rates("tests", args)},
        "covering": lambda args: {"searches": coverings(args)},
        "time": lambda args: {"searches": times()},
    }
    args = parser_for(__doc__, tables).parse_args()
    for chosen in args.tables:
        for kind, results in tables[chosen](args).items():
            for what, cells in results:
                lines = {row: {"series": row} for row, _ in cells}
                for (row, name), text in cells.items():
                    lines[row][name] = text
                print(kind, what, *dict.fromkeys(name for _, name in cells), sep=" | ")
                for line in lines.values():
                    print(*line.values(), sep=" | ", flush=True)
                if args.write:
                    write(f"comparison_{kind}_{what}", list(lines.values()))


if __name__ == "__main__":
    main()
