"""Dette and Wied: Figures 1 to 4 and Table 1."""

from functools import partial
from itertools import product

import numpy as np
from common import beside, compare, rates, write_figure, write_table

from skchange_sn import RelevantChangeTest
from skchange_sn.datasets import make_ar
from skchange_sn.functionals import Regression

PapersTest = partial(RelevantChangeTest, critical_values="gaussian")
LENGTHS = (200, 500, 1000)
CHANGES = (0, 0.5, 0.75, 1, 1.25, 1.5, 2)
DELTAS = np.linspace(0.2, 1.2, 11)
SPREADS = (0.2, 0.5, 1, 2, 5)
DEGREES = (0.2, 0.4, 0.6, 0.8, 1, 1.2, 1.4)
PUBLISHED = [
    (99.5, 78.4, 40.4, 17.4, 7.8, 4.2, 2.1),
    (100, 97.8, 61.4, 22.1, 6.9, 2.3, 0.6),
    (100, 100, 84.6, 31.3, 6.4, 1.1, 0.1),
]


def mean(rng, n, before, after, coef):
    """Test every size of change on the same noise, with innovations of variance 1."""
    noise = make_ar(n, coef=coef, random_state=rng)[0] / np.sqrt(1 - coef**2)
    noise *= np.repeat([before, after], n // 2)
    test = PapersTest(delta=1)
    return [test.fit(noise + np.repeat([0, c], n // 2)).reject_ for c in CHANGES]


def by_delta(rng, n):
    X, _ = make_ar(n, coef=0, changepoints=[n // 2], random_state=rng)
    return PapersTest().fit(X).pvalue_at(DELTAS) <= 0.05


def slope(rng, n, df):
    x, noise = (make_ar(n, coef=0, df=d, random_state=rng)[0] for d in (df, None))
    test = PapersTest(delta=1, functional=Regression(fit_intercept=False))
    slopes = (np.repeat([0, change], n // 2) for change in CHANGES)
    return [test.fit(np.column_stack([x, b * x + noise])).reject_ for b in slopes]


def distribution(rng, n, df):
    X = np.r_[
        rng.normal(size=n // 2), (rng.chisquare(df, n // 2) - df) / np.sqrt(2 * df)
    ]
    return PapersTest(delta=0.2254, functional="distribution").fit(X).reject_


designs = {
    "Figure 1: mean, delta = 1": {f"n = {n}": (n, 1, 1, 0) for n in LENGTHS},
    "Figure 2: constant variance": {f"sd {s}": (200, s, s, 0) for s in SPREADS},
    "Figure 2: variance 1 before": {f"sd {s} after": (200, 1, s, 0) for s in SPREADS},
    **{
        f"Figure 3: n = {n}": {f"AR({c})": (n, 1, 1, c) for c in (0, 0.4, 0.8)}
        for n in LENGTHS[:2]
    },
}
found = rates(
    mean, sorted({cell for panel in designs.values() for cell in panel.values()})
)
found |= rates(slope, product(LENGTHS, (None, 5)))
for df, law in ((None, "normal"), (5, "t(5)")):
    designs[f"Figure 4: slope, {law} regressor"] = {
        f"n = {n}": (n, df) for n in LENGTHS
    }
write_figure(
    "dette_wied_changes",
    {
        title: {label: (CHANGES, found[cell]) for label, cell in panel.items()}
        for title, panel in designs.items()
    },
    "true change",
    n_columns=3,
)
write_table(
    "dette_wied_boundary",
    ["design", "rejections at a change of exactly delta, %"],
    [
        [
            title,
            "; ".join(
                f"{label}: {found[cell][CHANGES.index(1)]:.1f}"
                for label, cell in panel.items()
            ),
        ]
        for title, panel in designs.items()
    ],
)

found = rates(by_delta, ((n,) for n in LENGTHS))
curves = {f"n = {n}": (DELTAS, found[n,]) for n in LENGTHS}
write_figure("dette_wied_deltas", {"Figure 1: mean, true change 1": curves}, "delta", 1)

found = rates(distribution, product(LENGTHS, DEGREES))
ours = [[found[n, df] for df in DEGREES] for n in LENGTHS]
write_table(
    "dette_wied_1",
    ["n", *(f"f = {df}" for df in DEGREES)],
    [[n, *beside(*pair)] for n, *pair in zip(LENGTHS, ours, PUBLISHED, strict=True)],
)
compare("Table 1", ours, PUBLISHED)
