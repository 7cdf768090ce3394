"""Betken and Kulik: Tables 1 (corrected), 2 and 3."""

from itertools import product
from pathlib import Path

import numpy as np
from common import beside, compare, rates, write_table

from skchange_sn import ClassicalCUSUM, SelfNormalizedCUSUM
from skchange_sn.critical_values import LongMemory
from skchange_sn.datasets import make_stochastic_volatility

HURSTS = (0.6, 0.7, 0.8, 0.9)
INDICES = (0.25, 0.5, 1, 2)
SHARES = (0.25, 0.5)
CLASSICAL = {"functional": "tail-index", "scale": 1}
SELF_NORMALIZED = {"functional": "tail-index", "trim": 0.15}

# As in the paper, every length is held against the limit law.
LIMITS = {
    hurst: [
        test(critical_values=LongMemory(hurst), **params)
        .fit(np.arange(1, 1001))
        .critical_value_
        for test, params in [
            (ClassicalCUSUM, CLASSICAL),
            (SelfNormalizedCUSUM, SELF_NORMALIZED),
        ]
    ]
    for hurst in HURSTS
}


def published(table):
    path = Path(__file__).parent / "published" / f"betken_kulik_{table}.csv"
    return 100 * np.loadtxt(path, delimiter=",")


def mean_change(rng, share, hurst, n, shift):
    X, _ = make_stochastic_volatility(
        n, hurst=hurst, changepoints=[int(n * share)], shift=shift, random_state=rng
    )
    wilcoxon = ClassicalCUSUM(functional="rank", scale=12**-0.5).fit(X)
    cusum = ClassicalCUSUM(scale=np.e).fit(X)
    by_variance = cusum.statistic_ / np.e > cusum.critical_value_
    return wilcoxon.reject_, cusum.reject_, by_variance


def tail_change(rng, n, hurst, index, share=0.5, step=0):
    X, _ = make_stochastic_volatility(
        n,
        hurst=hurst,
        tail_index=[index, index + step],
        changepoints=[int(n * share)],
        shift=0,
        random_state=rng,
    )
    classical = ClassicalCUSUM(**CLASSICAL).fit(X).statistic_ * n ** (0.5 - hurst)
    statistics = (
        classical,
        SelfNormalizedCUSUM(critical_values="gaussian", **SELF_NORMALIZED)
        .fit(X)
        .statistic_,
    )
    return np.greater(statistics, LIMITS[hurst])


designs, shifts = list(product(SHARES, HURSTS, (500, 1000, 2000))), (0.5, 1, 2)
cells = [(*d, h) for d in designs for h in shifts] + [(*d, 0) for d in designs[:12]]
found = rates(mean_change, cells)
ours = np.array([[found[(*design, shift)] for shift in shifts] for design in designs])
write_table(
    "betken_kulik_1",
    ["change at", "H", "n", "size: Wilcoxon / CUSUM"]
    + [f"{t}, h = {h}" for t in ("Wilcoxon", "CUSUM") for h in shifts],
    [
        [
            *d,
            "{:.1f} / {:.1f}".format(*found[(0.25, *d[1:], 0)]),
            *beside(row.T[:2].ravel(), theirs),
        ]
        for d, row, theirs in zip(designs, ours, published(1), strict=True)
    ],
)
compare("Table 1, CUSUM divided by the variance", ours[..., 2], published(1)[:, 3:])

designs = list(product((50, 100, 200, 300, 400, 500, 1000), HURSTS))
found = rates(
    tail_change, ((*design, index) for design in designs for index in INDICES)
)
ours = np.array(
    [np.transpose([found[(*d, i)] for i in INDICES]).ravel() for d in designs]
)
write_table(
    "betken_kulik_2",
    ["n", "H"]
    + [f"{test}, {index}" for test in ("CUSUM", "self-norm.") for index in INDICES],
    [
        [*d, *beside(*pair)]
        for d, *pair in zip(designs, ours, published(2), strict=True)
    ],
)
compare("Table 2, CUSUM", ours[:, :4], published(2)[:, :4])
compare("Table 2, self-normalized", ours[:, 4:], published(2)[:, 4:])

designs, steps = list(product(SHARES, HURSTS)), list(product((0.25, 0.5, 1), INDICES))
found = rates(
    tail_change, ((300, h, i, s, step) for s, h in designs for step, i in steps)
)
ours = np.array(
    [
        [found[300, h, i, s, step][test] for step, i in steps]
        for test in (0, 1)
        for s, h in designs
    ]
)
labels = [(test, *design) for test in ("CUSUM", "self-norm.") for design in designs]
write_table(
    "betken_kulik_3",
    ["test", "change at", "H"] + [f"{index} + {step}" for step, index in steps],
    [[*d, *beside(*pair)] for d, *pair in zip(labels, ours, published(3), strict=True)],
)
compare("Table 3, CUSUM", ours[:8], published(3)[:8])
compare("Table 3, self-normalized", ours[8:], published(3)[8:])
