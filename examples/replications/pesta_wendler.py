"""Pešta and Wendler: Table 1 and the designs of section 4.2.

The bootstrap has 199 replicates where the paper has 2,000. That leaves the size as
it is and costs a little power.
"""

from itertools import product

import numpy as np
from common import rates, simulate, write_table
from scipy import stats

from skchange_sn import ClassicalCUSUM, SelfNormalizedCUSUM, WildBootstrapSN
from skchange_sn.datasets import make_ar, make_changing_variance, make_garch

STATISTICS = ("supremum", "integral")
TESTS = ["Q, limit", "Q, bootstrap", "R, limit", "R, bootstrap"]
MODELS = ("independent", "AR", "AR, variance doubles", "ARCH, variance grows")
LEVELS = (0.1, 0.05, 0.025, 0.01, 0.005)
PUBLISHED = {
    "supremum": (1.209008, 1.393566, 1.571462, 1.782524, 1.966223),
    "integral": (5.700222, 7.165705, 8.807070, 10.597625, 11.755233),
}
COUNTS = (100_000, 10_000)  # the runs that the paper states, and a tenth of them
LIMITS = {
    statistic: SelfNormalizedCUSUM(statistic=statistic, critical_values="asymptotic")
    .fit(np.arange(100))
    .null_distribution_
    for statistic in STATISTICS
}


def series(rng, model, df, n, share, shift):
    options = {"df": df, "random_state": rng}
    if model == "ARCH, variance grows":
        # The paper says only that the factors are random and grow linearly on average.
        variances = 1 + np.sort(rng.uniform(size=n))
        noise = make_garch(n, arch=0.9, garch=0, **options)[0] * np.sqrt(variances)
    elif model == "AR, variance doubles":
        volatility = np.sqrt([1, 2, 2, 2])
        noise = make_changing_variance(n, volatility=volatility, **options)[0]
    elif model == "AR, first quarter x 10":
        noise = make_changing_variance(n, **options)[0]
    else:
        noise = make_ar(n, coef=0.3 * (model == "AR"), **options)[0]
    return noise + shift * (np.arange(n) >= share * n)


def pvalues(rng, X):
    for statistic in STATISTICS:
        test = WildBootstrapSN(
            prewhiten=False, statistic=statistic, n_bootstrap=199, random_state=rng
        ).fit(X)
        yield from (LIMITS[statistic].pvalue(test.statistic_), test.pvalue_)


def rejections(rng, *design):
    return [p <= 0.05 for p in pvalues(rng, series(rng, *design))]


def with_classical(rng, *design):
    X = series(rng, *design)
    return [ClassicalCUSUM(bandwidth=len(X) / 10).fit(X).pvalue_, *pvalues(rng, X)]


def locations(rng, *design):
    X = series(rng, *design)
    rules = ("self-normalized", "least-squares")
    return [
        SelfNormalizedCUSUM(locate=rule, critical_values="gaussian").fit(X).location_
        for rule in rules
    ]


def agreement(statistic, runs):
    """Return Pearson's p-value for a published row, had it come from so many runs."""
    ours = LIMITS[statistic].pvalue(PUBLISHED[statistic])
    counts = (-runs * np.diff([1, *tails, 0]) for tails in (LEVELS, ours))
    return f"{stats.chisquare(*counts).pvalue:.2g}"


def innovations(df):
    return f"t({df})" if df else "normal"


write_table(
    "pesta_wendler_1",
    [
        "statistic",
        *(f"{100 * (1 - level):g} %" for level in LEVELS),
        *(f"p, {runs:,} runs" for runs in COUNTS),
    ],
    [
        [
            s,
            *(
                f"{LIMITS[s].critical_value(a):.3f} ({b:.3f})"
                for a, b in zip(LEVELS, PUBLISHED[s], strict=True)
            ),
            *(agreement(s, runs) for runs in COUNTS),
        ]
        for s in STATISTICS
    ],
)

noises = list(product(MODELS, (None, 3), (100, 400)))
changes = [(0.5, 0), *product((0.25, 0.5), (0.5, 1))]
found = rates(rejections, (noise + change for noise in noises for change in changes))
write_table(
    "pesta_wendler_size",
    ["noise", "innovations", "n", *TESTS],
    [[m, innovations(df), n, *found[m, df, n, 0.5, 0].round(1)] for m, df, n in noises],
)
write_table(
    "pesta_wendler_power",
    [
        "noise",
        "innovations",
        "n",
        *(f"{shift} at {share} n" for share, shift in changes[1:]),
    ],
    [
        [
            m,
            innovations(df),
            n,
            *(
                " / ".join(f"{r:.0f}" for r in found[(m, df, n, *change)])
                for change in changes[1:]
            ),
        ]
        for m, df, n in noises
    ],
)

shifts = dict.fromkeys(MODELS, 0.5) | {"AR, first quarter x 10": 1}
found = simulate(
    with_classical, ((m, None, 200, 0.5, s) for m in shifts for s in (0, shifts[m]))
)
rows = []
for model, shift in shifts.items():
    null, changed = (found[model, None, 200, 0.5, s] for s in (0, shift))
    pairs = zip(
        (null <= 0.05).mean(axis=0), (changed <= 0.05).mean(axis=0), strict=True
    )
    rows.append(
        [model, *(f"{100 * size:.1f} / {100 * power:.0f}" for size, power in pairs)]
    )
write_table("pesta_wendler_classical", ["noise", "classical", *TESTS], rows)

designs = [(m, None, n) for m in MODELS for n in (100, 400)]
found = simulate(
    locations, (design + change for design in designs for change in changes[1:])
)


def median_errors(design, share, shift):
    errors = np.abs(found[(*design, share, shift)] / design[2] - share)
    return " / ".join(f"{100 * error:.1f}" for error in np.median(errors, axis=0))


write_table(
    "pesta_wendler_location",
    ["noise", "n", *(f"{shift} at {share} n" for share, shift in changes[1:])],
    [
        [d[0], d[2], *(median_errors(d, *change) for change in changes[1:])]
        for d in designs
    ],
)
