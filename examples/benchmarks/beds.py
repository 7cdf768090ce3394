"""The series of the test bed: noises without a change, single changes, and signals.

Each maker takes a generator and a length. Innovations have variance 1 unless named.
"""

from functools import partial

import numpy as np
from scipy.signal import lfilter

from skchange_sn.datasets import make_fractional_noise

RUN_IN = 500


def normal(rng, n):
    return rng.standard_normal(n)


def student(degrees):
    unit = np.sqrt((degrees - 2) / degrees) if degrees > 2 else 1.0
    return lambda rng, n: unit * rng.standard_t(degrees, n)


def arma(ar=(), ma=(), shocks=normal):
    def make(rng, n):
        lags = np.r_[1, np.negative(ar)]
        return lfilter(np.r_[1, ma], lags, shocks(rng, n + RUN_IN))[RUN_IN:]

    return make


def garch(arch, persistence):
    def make(rng, n):
        x, variance = rng.standard_normal(n + RUN_IN).tolist(), 1.0
        for t, shock in enumerate(x):
            x[t] = shock * variance**0.5
            variance = 1 + arch * (x[t] ** 2 - 1) + persistence * (variance - 1)
        return np.array(x[RUN_IN:])

    return make


def fractional(hurst):
    return lambda rng, n: make_fractional_noise(n, hurst=hurst, random_state=rng)[0]


def spikes(rng, n):
    return normal(rng, n) + (rng.random(n) < 0.03) * rng.exponential(15, n)


def loud_start(rng, n):
    return arma([0.3])(rng, n) * np.where(np.arange(n) < n // 4, 10, 1)


def scaled(factor, make):
    return lambda rng, n: factor * make(rng, n)


NOISES = {
    "independent": normal,
    "t(3)": student(3),
    "GARCH(0.1, 0.85)": garch(0.1, 0.85),
    "log-normal": lambda rng, n: rng.lognormal(size=n),
    "Bernoulli(0.1)": lambda rng, n: 1.0 * (rng.random(n) < 0.1),
    "spikes": spikes,
    "AR(0.3)": arma([0.3]),
    "AR(0.7)": arma([0.7]),
    "AR(0.9)": arma([0.9]),
    "AR(0.9), t(4) shocks": arma([0.9], shocks=student(4)),
    "AR(0.5, 0.3)": arma([0.5, 0.3]),
    "ARMA(0.9, -0.6)": arma([0.9], [-0.6]),
    "MA(-0.5)": arma(ma=[-0.5]),
    "AR(0.3), first quarter x 10": loud_start,
    "AR(0.5), spread 1 to 4": lambda rng, n: arma([0.5])(rng, n) * np.linspace(1, 4, n),
    "fractional, H = 0.7": fractional(0.7),
    "fractional, H = 0.8": fractional(0.8),
    "fractional, H = 0.9": fractional(0.9),
    "random walk": lambda rng, n: normal(rng, n).cumsum(),
}

FURTHER_NOISES = {
    "uniform": lambda rng, n: rng.random(n),
    "exponential": lambda rng, n: rng.exponential(size=n),
    "Cauchy": student(1),
    "Poisson(0.05)": lambda rng, n: rng.poisson(0.05, n),
    "Poisson(4)": lambda rng, n: rng.poisson(4, n),
    "rain: 70 % zeros": lambda rng, n: (rng.random(n) < 0.3) * rng.gamma(0.7, size=n),
    "AR(0.7), rounded": lambda rng, n: arma([0.7])(rng, n).round(),
    "AR(0.8) above 0": lambda rng, n: 1.0 * (arma([0.8])(rng, n) > 0),
    "AR(-0.6)": arma([-0.6]),
    "cycle: AR(1.5, -0.8)": arma([1.5, -0.8]),
    "smooth: AR(1.8, -0.81)": arma([1.8, -0.81]),
    "mean of 6 rows": arma(ma=[1] * 5),
    "AR(0.6) at lag 4": arma([0, 0, 0, 0.6]),
    "AR(0.6), exponential shocks": arma([0.6], shocks=lambda r, n: r.exponential(1, n)),
    "exp of AR(0.7) / 2": lambda rng, n: np.exp(arma([0.7])(rng, n) / 2),
    "AR(0.7) and spikes": lambda rng, n: arma([0.7])(rng, n) + spikes(rng, n) / 2,
    "walk of GARCH steps": lambda rng, n: garch(0.1, 0.85)(rng, n).cumsum(),
    "walk of t(3) steps": lambda rng, n: student(3)(rng, n).cumsum(),
    "loud middle tenth": lambda rng, n: (
        normal(rng, n) * np.where(abs(np.arange(n) / n - 0.5) < 0.05, 5, 1)
    ),
    "slow drift: ARMA(0.99, -0.93)": arma([0.99], [-0.93]),
    "bursts: cube of AR(0.6)": lambda rng, n: arma([0.6])(rng, n) ** 3,
    "bursts: squared excess of AR(0.6) over 0.5": lambda rng, n: (
        np.maximum(arma([0.6])(rng, n) - 0.5, 0) ** 2
    ),
    "bursts: squared excess of AR(0.85) over 2": lambda rng, n: (
        np.maximum(arma([0.85])(rng, n) - 2, 0) ** 2
    ),
    "bursts: AR(0.85) above 2": lambda rng, n: 1.0 * (arma([0.85])(rng, n) > 2),
}


def _regression(errors, rng, n):
    x = errors(rng, n)
    return np.column_stack([x, 1 + 2 * x + errors(rng, n)])


_PLAIN = {"independent": normal, "t(5)": student(5), "AR(0.5)": arma([0.5])}
FUNCTIONAL_NOISES = {
    "variance": _PLAIN | {"GARCH(0.08, 0.9)": garch(0.08, 0.9)},
    "regression": {name: partial(_regression, make) for name, make in _PLAIN.items()},
}
_LASTING = ("AR(0.9)", "fractional, H = 0.7", "fractional, H = 0.9", "random walk")
PERSISTENT_NOISES = {
    functional: {name: NOISES[name] for name in _LASTING}
    for functional in ("variance", "median", "distribution")
}

# A signal is the ends of its segments, their levels, and the noise.
SHIFTS = {
    "independent, 0.5 at row 100": ([100, 200], [0, 0.5], normal),
    "t(3), 0.5 at row 100": ([100, 200], [0, 0.5], student(3)),
    "AR(0.3), 0.7 at row 100": ([100, 200], [0, 0.7], arma([0.3])),
    "AR(0.7), 1.68 at row 100": ([100, 200], [0, 1.68], arma([0.7])),
    "AR(0.9), 4.6 at row 100": ([100, 200], [0, 4.6], arma([0.9])),
    "first quarter x 10, 3 at row 100": ([100, 200], [0, 3], loud_start),
    "spikes, 1 at row 100": ([100, 200], [0, 1], spikes),
    "independent, 1 at row 15": ([15, 200], [0, 1], normal),
    "independent, 1 on rows 85 to 114": ([85, 115, 200], [0, 1, 0], normal),
}
_FIVE = [100, 300, 500, 550, 750, 1000]
SIGNALS = {
    "fms": (
        [138, 225, 242, 299, 308, 332, 497],
        [-0.18, 0.08, 1.07, -0.53, 0.16, -0.69, -0.16],
        scaled(0.3, normal),
    ),
    "mix": (
        [10, 20, 40, 60, 90, 120, 160, 200, 250, 300, 360, 420, 490, 560],
        [sign * size for size in range(7, 0, -1) for sign in (1, -1)],
        scaled(4, normal),
    ),
    "five in ARMA(2, 6)": (
        _FIVE,
        [0, 5, 2, 8, 1, -2],
        arma([0.75, -0.5], [0.8, 0.7, 0.6, 0.5, 0.4, 0.3]),
    ),
    "five in AR(0.9)": (_FIVE, [0, 1, 0, 2, 0, -1], scaled(0.2, arma([0.9]))),
    "two in AR(0.5)": ([50, 100, 150], [0, 2.5, 0], arma([0.5])),
    "three in spikes": ([100, 160, 330, 400], [0, 2, 0.5, 2.5], spikes),
    "teeth": (range(10, 141, 10), [0, 1] * 7, scaled(0.4, normal)),
    "stairs": (range(10, 151, 10), range(15), scaled(0.3, normal)),
}
INDEPENDENT = (
    "independent",
    "t(3)",
    "spikes",
    "fms",
    "mix",
    "three",
    "teeth",
    "stairs",
)


def draw_signal(signal, rng):
    """Return a series and its true segment labels."""
    ends, levels, noise = signal
    labels = np.repeat(np.arange(len(ends)), np.diff(ends, prepend=0))
    return np.take(levels, labels) + noise(rng, len(labels)), labels
