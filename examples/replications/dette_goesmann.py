"""Dette and Gösmann: Table 1, and the power for the mean, variance and correlation."""

from functools import partial
from itertools import product

import numpy as np
from common import beside, compare, rates, write_figure, write_table
from scipy.signal import lfilter

from skchange_sn import SequentialMonitor

papers_monitor = partial(
    SequentialMonitor,
    critical_values="gaussian",
    check_history=False,
    locate="detector",
)
DETECTORS = {
    "D": {"detector": "likelihood-ratio", "self_normalize": False},
    "P": {"detector": "page", "self_normalize": False},
    "Q": {"detector": "cusum", "self_normalize": False},
    "D, self-norm.": {"detector": "likelihood-ratio"},
    "P, self-norm.": {"detector": "page"},
}
THRESHOLDS = {
    "T1": {},
    "T2": {"threshold": "quadratic"},
    "T3": {"threshold": "quadratic", "gamma": 0.25},
}
FILTERS = {
    "M1": ([1], [1]),
    "M2": ([1], [1, -0.1]),
    "M3": ([1, 0.3, -0.1], [1]),
    "M4": ([1], [1, -0.3]),
}
# (AR, MA, columns); a matrix is its value on the diagonal and its value off it.
VECTOR_MODELS = {
    "V1": ([], [], 2),
    "V2": ([(0.2, 0.1)], [], 2),
    "V3": ([], [(0.3, 0.1), (0.1, 0.05)], 2),
    "V4": ([(0.1, 0.05)], [], 3),
}
PUBLISHED = [
    (5.6, 5.3, 5.8, 5.0, 5.7),
    (7.8, 7.1, 7.6, 5.7, 6.5),
    (6.4, 6.3, 6.8, 5.2, 6.3),
    (14.2, 12.8, 12.5, 7.0, 7.8),
    (5.9, 5.8, 5.9, 5.1, 5.7),
    (7.3, 6.4, 6.6, 6.0, 6.4),
    (5.8, 5.4, 5.7, 5.9, 6.1),
    (11.8, 10.2, 10.3, 6.6, 7.1),
]
SHIFTS = (0, 0.5, 1)
BURN_IN = 30


def threshold_path(m, **params):
    quiet = np.tile([-1, 1], m)
    return (
        papers_monitor(**params).fit(quiet[:m]).partial_fit(np.zeros(m)).threshold_path_
    )


PATHS = {
    (m, name): np.array(
        [threshold_path(m, **params, **shape) for shape in THRESHOLDS.values()]
    )
    for m in (50, 100)
    for name, params in DETECTORS.items()
}


def mean(rng, m, model, shift):
    """Run each detector far past any alarm, and hold it against each threshold."""
    draw = rng.exponential if model == "M4" else rng.normal
    X = lfilter(*FILTERS[model], draw(size=BURN_IN + 2 * m))[BURN_IN:]
    X[m + m // 2 - 1 :] += shift
    alarms = []
    for name, params in DETECTORS.items():
        path = (
            papers_monitor(alpha=1e-9, **params)
            .fit(X[:m])
            .partial_fit(X[m:])
            .detector_path_
        )
        alarms.append((path > PATHS[m, name][:, : len(path)]).any(axis=1))
    return alarms


def vector_series(model, shocks):
    """Filter the columns' mean and their deviations from it, which do not interact."""
    ar, ma, d = VECTOR_MODELS[model]
    common = shocks.mean(axis=1, keepdims=True)
    parts = (
        lfilter(
            [1] + [a + k * b for a, b in ma],
            [1] + [-a - k * b for a, b in ar],
            part,
            axis=0,
        )
        for k, part in ((d - 1, common), (-1, shocks - common))
    )
    return sum(parts)[BURN_IN:]


def watch(functional, X):
    m, plain = len(X) // 2, list(DETECTORS.values())[:3]
    monitors = (papers_monitor(functional=functional, **params) for params in plain)
    return [monitor.fit(X[:m]).partial_fit(X[m:]).alarm_ for monitor in monitors]


def variance(rng, model, increase):
    shocks = rng.normal(size=(BURN_IN + 400, VECTOR_MODELS[model][2]))
    shocks[BURN_IN + 300 :] *= np.sqrt(1 + increase)
    return watch("covariance", vector_series(model, shocks))


def correlation(rng, model, after):
    a, b = rng.normal(size=(2, BURN_IN + 1000))
    rho = np.repeat([0.3, after], [BURN_IN + 750, 250])
    shocks = np.column_stack([a, rho * a + np.sqrt(1 - rho**2) * b])
    return watch("correlation", vector_series(model, shocks))


designs = list(product((50, 100), FILTERS))
found = rates(mean, ((*design, shift) for design in designs for shift in SHIFTS))
ours = [found[(*design, 0)][:, 0] for design in designs]
write_table(
    "dette_goesmann_1",
    ["m", "model", *DETECTORS],
    [[*d, *beside(*pair)] for d, *pair in zip(designs, ours, PUBLISHED, strict=True)],
)
compare("Table 1", ours, PUBLISHED)
unit = found[50, "M1", 1]
write_table(
    "dette_goesmann_unit_shift",
    ["threshold", *DETECTORS],
    [["T1", *beside(unit[:3, 0], (95, 84, 71)), *unit[3:, 0].round(1)]]
    + [[name, *unit[:, j].round(1)] for j, name in enumerate(THRESHOLDS) if j],
)
for m in (50, 100):
    panels = {
        f"m = {m}, {model}, {threshold}": {
            name: (SHIFTS, [found[m, model, shift][i, j] for shift in SHIFTS])
            for i, name in enumerate(DETECTORS)
        }
        for model in FILTERS
        for j, threshold in enumerate(THRESHOLDS)
    }
    write_figure(f"dette_goesmann_mean_{m}", panels, "shift in the mean", n_columns=3)

for run, models, values, label in [
    (variance, list(VECTOR_MODELS), (0, 0.5, 1), "increase in the variance"),
    (
        correlation,
        list(VECTOR_MODELS)[:3],
        (0.3, 0.5, 0.7),
        "correlation after the change",
    ),
]:
    found = rates(run, product(models, values))
    panels = {
        model: {
            name: (values, [found[model, v][i] for v in values])
            for i, name in enumerate("DPQ")
        }
        for model in models
    }
    write_figure(f"dette_goesmann_{run.__name__}", panels, label, n_columns=len(models))
    print(run.__name__, {cell: rate.round(1).tolist() for cell, rate in found.items()})
