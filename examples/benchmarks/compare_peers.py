"""False alarms, size-adjusted power and time of us and our peers, on the same series.

It writes the tables of the manual's comparison page.
"""

import csv
import timeit
from functools import partial
from pathlib import Path

import numpy as np
import pyhomogeneity
import ruptures
from joblib import Parallel, delayed
from skchange.detectors import SeededBinarySegmentation
from statsmodels.stats.diagnostic import breaks_cusumolsresid

import skchange_sn as sn
from skchange_sn import datasets

RUNS, N = 1000, 200
RESULTS = Path(__file__).parents[2] / "doc" / "results"

# Each method returns its verdict, and a score that grows with the evidence.


def ours(estimator, x):
    estimator.fit(x)
    return estimator.reject_, -estimator.pvalue_


def binary_segmentation(x):
    search = ruptures.Binseg(model="l2").fit(x)
    found = search.predict(pen=np.log(len(x)) * x.var())
    return len(found) > 1, search.single_bkp(0, len(x))[1] / x.var()


def seeded_binary_segmentation(x):
    X = (x / x.std())[:, None]  # its default penalty is for unit variance
    detector = SeededBinarySegmentation().fit(X)
    return len(detector.predict(X)) > 0, detector.predict_scores(X).max()


def ols_cusum(x):
    statistic, pvalue, _ = breaks_cusumolsresid(x - x.mean(), ddof=1)
    return pvalue <= 0.05, statistic


def pettitt(x):
    result = pyhomogeneity.pettitt_test(x, sim=None)
    return result.h, result.U


METHODS = {
    "gaussian": partial(ours, sn.SelfNormalizedCUSUM(critical_values="gaussian")),
    "prewhitened": partial(ours, sn.WildBootstrapSN(prewhiten=True, random_state=0)),
    "long memory": partial(ours, sn.SelfNormalizedCUSUM(critical_values="long-memory")),
    "segmentation": partial(
        ours, sn.SelfNormalizedSegmentation(critical_values="gaussian")
    ),
    "ruptures": binary_segmentation,
    "skchange": seeded_binary_segmentation,
    "statsmodels": ols_cusum,
    "pyhomogeneity": pettitt,
}
# The shifts grow with the noise's long-run spread, so that no row is all 5 or all 100.
NOISES = {
    "independent": (partial(datasets.make_ar, coef=0), 0.5),
    "t(3)": (partial(datasets.make_ar, coef=0, df=3), 0.5),
    "GARCH(1, 1)": (datasets.make_garch, 0.5),
    "AR(0.3)": (partial(datasets.make_ar, coef=0.3), 0.7),
    "AR(0.7)": (partial(datasets.make_ar, coef=0.7), 1.2),
    "AR(0.9)": (partial(datasets.make_ar, coef=0.9), 2),
    "MA(-0.5)": (partial(datasets.make_ma, coef=-0.5), 0.25),
    "AR(0.3), first quarter x 10": (datasets.make_changing_variance, 3),
    "fractional, H = 0.8": (datasets.make_fractional_noise, 1.2),
}
CASES = [
    (name, f"{shift} in the middle", [100], shift)
    for name, (_, shift) in NOISES.items()
]
CASES += [
    ("independent", "1 after 15 rows", [15], 1),
    ("independent", "1 for 30 rows only", [85, 115], [1, -1]),
]


def run(noise, changepoints, shift):
    rng, results = np.random.default_rng([len(changepoints), *noise.encode()]), []
    for seed in range(RUNS):
        x, _ = NOISES[noise][0](
            N, changepoints=changepoints, shift=shift, random_state=rng
        )
        METHODS["prewhitened"].args[0].set_params(random_state=seed)
        results.append([method(x) for method in METHODS.values()])
    return np.array(results, dtype=float)


def write(name, header, rows):
    with (RESULTS / f"comparison_{name}.csv").open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([[*header, *METHODS], *rows])
    print(name, *rows, sep="\n")


jobs = [(noise, [], 0) for noise in NOISES] + [
    (noise, *rest) for noise, _, *rest in CASES
]
results = Parallel(-1)(delayed(run)(*job) for job in jobs)
null = dict(zip(NOISES, results, strict=False))
write(
    "size",
    ["noise"],
    [[n, *(100 * null[n][..., 0].mean(axis=0)).round(1).tolist()] for n in NOISES],
)

rows = []
for (noise, change, *_), found in zip(CASES, results[len(NOISES) :], strict=True):
    beyond = found[..., 1] > np.quantile(null[noise][..., 1], 0.95, axis=0)
    rows.append(
        [noise, change, *(f"{100 * power:.0f}" for power in beyond.mean(axis=0))]
    )
write("power", ["noise", "shift"], rows)

rows = []
for n in (N, 20_000):
    x, _ = datasets.make_ar(n, coef=0, changepoints=[n // 2], random_state=0)
    times = [
        min(timeit.repeat(partial(m, x), number=1, repeat=7)) for m in METHODS.values()
    ]
    rows.append([n, *(f"{float(f'{time / times[0]:.2g}'):g}" for time in times)])
write("time", ["n"], rows)
