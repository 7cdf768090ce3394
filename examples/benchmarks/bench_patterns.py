"""False alarms, dates and many segments of PatternSegmentation.

    python examples/benchmarks/bench_patterns.py --runs 200

Each periodic signal draws its period, from 5 to 60 rows, and has variance 1.
"""

from functools import partial

import beds
import numpy as np
from bench_beds import alarm, parser_for, show
from harness import fitting, peak_memory, ratio, report

from skchange_sn import PatternSegmentation

SHAPES = {
    "sine": lambda phase: np.sqrt(2) * np.sin(2 * np.pi * phase),
    "sawtooth": lambda phase: np.sqrt(12) * (phase - 0.5),
    "square wave": lambda phase: np.where(phase < 0.5, 1.0, -1.0),
}


def periodic(shapes, noise, periods=(5, 60)):
    """Return a maker of a signal that takes the shapes in equal parts."""

    def make(rng, n):
        period = np.exp(rng.uniform(*np.log(periods)))
        parts = np.split((np.arange(n) / period + rng.random()) % 1, len(shapes))
        signal = [SHAPES[shape](x) for shape, x in zip(shapes, parts, strict=True)]
        return np.concatenate(signal) + noise * beds.normal(rng, n)

    return make


def autoregressions(coefficients):
    def make(rng, n):
        length = n // len(coefficients)
        return np.concatenate([beds.arma([x])(rng, length) for x in coefficients])

    return make


STEADY = {
    **beds.NOISES,
    **beds.FURTHER_NOISES,
    **{
        f"{shape}, noise {noise}": periodic([shape], noise)
        for shape in SHAPES
        for noise in (0, 0.1, 0.5)
    },
}
CHANGES = {
    "AR(0.5) to AR(-0.5)": autoregressions([0.5, -0.5]),
    "sine to sawtooth": periodic(["sine", "sawtooth"], 0, (15, 40)),
    "sine to sawtooth, noise 0.2": periodic(["sine", "sawtooth"], 0.2, (15, 40)),
}
HUNDREDS = {
    "sine and sawtooth in turn": periodic(["sine", "sawtooth"] * 50, 0.1, (15, 40)),
    "AR(0.6) and AR(-0.6) in turn": autoregressions([0.6, -0.6] * 50),
}


def found(estimator, rng, make, n):
    return 100.0 * (len(estimator.fit(make(rng, n)).changepoints_) == 1)


def dated(estimator, rng, make, n):
    errors = np.abs(estimator.fit(make(rng, n)).changepoints_ - n // 2)
    return 100.0 * (errors.min() <= estimator.window_) if len(errors) else np.nan


def covered(estimator, rng, make, n):
    first, last = estimator.fit(make(rng, n)).changepoint_interval().T
    covers = np.any((first <= n // 2) & (n // 2 <= last))
    return 100.0 * covers if len(first) else np.nan


def hundred(estimator, rng, make, length):
    labels = np.arange(100).repeat(length)
    x = make(rng, len(labels))
    return 100 * estimator.fit(x).score(x, labels)


TABLES = {
    "size": {
        name: {f"n = {n}": ({}, partial(alarm, noise=make, n=n)) for n in (300, 3000)}
        for name, make in STEADY.items()
    },
    "power": {
        f"{name}, n = {n}": {
            "one change": ({}, partial(found, make=make, n=n)),
            "within a window": ({}, partial(dated, make=make, n=n)),
            "in its interval": ({}, partial(covered, make=make, n=n)),
        }
        for name, make in CHANGES.items()
        for n in (300, 1000, 3000)
    },
    "hundred": {
        name: {
            f"{length} rows": ({}, partial(hundred, make=make, length=length))
            for length in (200, 300, 500, 1000)
        }
        for name, make in HUNDREDS.items()
    },
}


def scaling():
    """Compare a million rows with a tenth of them, with a change every 10,000."""
    rng, estimator = np.random.default_rng(0), PatternSegmentation()
    for name, shapes in ("steady", ["sine"]), ("changing", ["sine", "sawtooth"] * 50):
        x = periodic(shapes, 0.2, (15, 40))(rng, 10**6)
        long, short = fitting(estimator, x), fitting(estimator, x[: 10**5])
        report(f"{name}: time of 1e6 rows over 1e5", ratio(long, short, 1), 15)
        report(f"{name}: memory", peak_memory(long) / peak_memory(short), 15)


def main():
    parser = parser_for(__doc__, TABLES)
    parser.add_argument("--scaling", action="store_true", help="in place of the tables")
    args = parser.parse_args()
    if args.scaling:
        scaling()
        return
    for table in args.tables:
        show(PatternSegmentation(), TABLES[table], args, f"patterns_{table}")


if __name__ == "__main__":
    main()
