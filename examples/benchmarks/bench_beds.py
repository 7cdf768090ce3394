"""False alarms, power and covering of any estimator on the test bed.

    python examples/benchmarks/bench_beds.py "ChangeDetector(noise='short-memory')"

The estimator is an expression in the names of skchange_sn. For another one, import
`measure`: it takes anything whose ``fit_predict`` gives each row a segment label.
Every estimator sees the same series.
"""

import argparse
import csv
import re
import zlib
from functools import partial
from pathlib import Path

import beds
import numpy as np
from joblib import Parallel, delayed
from sklearn.base import clone

import skchange_sn
from skchange_sn.metrics import covering_score

RESULTS = Path(__file__).parents[2] / "doc" / "results"
BLOCK = 50


def alarm(estimator, rng, noise, n):
    return 100.0 * (len(set(estimator.fit_predict(noise(rng, n)))) > 1)


def lasting_alarm(detector, rng, noise, n):
    """Leave out the changes that belong to an episode."""
    episodes = detector.fit(noise(rng, n)).episodes_
    rows = detector.changepoints_[:, None]
    inside = (episodes["position"] <= rows) & (rows <= episodes["end"] + 1)
    return 100.0 * (not inside.any(axis=1).all())


def power(estimator, rng, signal):
    return 100.0 * (
        len(set(estimator.fit_predict(beds.draw_signal(signal, rng)[0]))) > 1
    )


def covering(estimator, rng, signal):
    series, labels = beds.draw_signal(signal, rng)
    return covering_score(labels, estimator.fit_predict(series))


def _alarms(noises, lengths, prefix="", **params):
    return {
        prefix + name: {
            f"n = {n}": (params, partial(alarm, noise=noise, n=n)) for n in lengths
        }
        for name, noise in noises.items()
    }


def _with_lasting(noises, lengths):
    table = _alarms(noises, lengths[:1])
    for name, noise in noises.items():
        for n in lengths:
            trial = partial(lasting_alarm, noise=noise, n=n)
            table[name][f"lasting, n = {n}"] = {"report": "significant"}, trial
    return table


def _by_functional(noises_of, lengths):
    return {
        row: cells
        for name, noises in noises_of.items()
        for row, cells in _alarms(noises, lengths, f"{name}: ", functional=name).items()
    }


def _by_assumption(trial, signals):
    columns = {"as given": {}, "independent": {"noise": "independent"}}
    return {
        name: {
            column: (params, partial(trial, signal=signal))
            for column, params in columns.items()
            if not params or name.startswith(beds.INDEPENDENT)
        }
        for name, signal in signals.items()
    }


# Table, row, column: the parameters to set, and one trial.
TABLES = {
    "size": _alarms(beds.NOISES, (60, 200, 1000)),
    "further": _with_lasting(beds.FURTHER_NOISES, (200, 1000)),
    "functionals": _by_functional(beds.FUNCTIONAL_NOISES, (200, 1000)),
    "persistent": _by_functional(beds.PERSISTENT_NOISES, (200,)),
    "power": _by_assumption(power, beds.SHIFTS),
    "covering": _by_assumption(covering, beds.SIGNALS),
}


def _block(estimator, trial, key, runs):
    return [trial(estimator, np.random.default_rng([key, run])) for run in runs]


def _mean(outcomes):
    """Average the runs that were not refused (NaN), unless most were."""
    answered = outcomes[~np.isnan(outcomes)]
    return answered.mean() if 2 * len(answered) > len(outcomes) else np.nan


def measure(estimator, table, runs=2000, rows="", n_jobs=-1):
    """Yield each row whose name matches, with the mean over the runs in each column."""
    for row, cells in (TABLES[table] if isinstance(table, str) else table).items():
        means = {}
        for column, (params, trial) in cells.items():
            known = params.keys() <= estimator.get_params().keys()
            if known and re.search(rows, f"{row}; {column}"):
                work = partial(
                    _block,
                    clone(estimator).set_params(**params),
                    trial,
                    zlib.crc32(row.encode()),
                )
                blocks = Parallel(n_jobs)(
                    delayed(work)(range(runs)[start : start + BLOCK])
                    for start in range(0, runs, BLOCK)
                )
                means[column] = _mean(np.concatenate(blocks))
        if means:
            yield row, means


def parser_for(description, tables):
    parser = argparse.ArgumentParser(description=description.partition("\n")[0])
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables)
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--rows", default="", help="a regular expression")
    parser.add_argument("--write", action="store_true", help="the manual's tables")
    return parser


def show(estimator, table, args, name, digits=1):
    """Print a table row by row, and write it if asked to. Cells not measured stay."""
    lines = read(name)
    for row, means in measure(estimator, table, args.runs, args.rows):
        cells = {
            column: "refused" if np.isnan(mean) else f"{mean:.{digits}f}"
            for column, mean in means.items()
        }
        print(f"{row:<36}", *(f"{k}:{v:>6}  " for k, v in cells.items()), flush=True)
        lines[row] = lines.get(row, {"series": row}) | cells
    if args.write:
        write(name, list(lines.values()))


def read(name):
    """Return the rows of one of the manual's tables, by their series."""
    path = RESULTS / f"{name}.csv"
    text = path.read_text("utf-8") if path.exists() else ""
    return {line["series"]: line for line in csv.DictReader(text.splitlines())}


def write(name, lines):
    """Store rows, each a dict, if the manual has a table of that name."""
    if not (path := RESULTS / f"{name}.csv").exists():
        return
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, max(lines, key=len), lineterminator="\n")
        writer.writeheader()
        writer.writerows(lines)


def main():
    parser = parser_for(__doc__, TABLES)
    parser.add_argument("estimator", nargs="?", default="ChangeDetector()")
    args = parser.parse_args()
    estimator = eval(args.estimator, dict(vars(skchange_sn)))
    for table in args.tables:
        name = "functionals" if table == "persistent" else table
        show(estimator, table, args, f"bed_{name}", 2 if table == "covering" else 1)


if __name__ == "__main__":
    main()
