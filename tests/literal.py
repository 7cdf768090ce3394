"""Slow, literal versions of the formulas that the kernels must equal."""

import functools

import numpy as np


def bridge(rows):
    return np.cumsum(rows - rows.mean(axis=0), axis=0)


def form(vector, matrix):
    if not vector.any():
        return 0.0
    if not matrix.any():
        return np.inf
    return vector @ np.linalg.solve(matrix, vector)


def excursion(x, k):
    return np.abs(bridge(x[:k])).max() + np.abs(bridge(x[k:])).max()


def self_normalized_path(x, kind, trim=0.0):
    n = len(x)
    path = np.zeros(n)
    for k in range(max(int(n * trim), 1), min(int(n * (1 - trim)), n - 1) + 1):
        c = x[:k].sum(axis=0) - k / n * x.sum(axis=0)
        if kind == "supremum":
            path[k] = abs(c[0]) / excursion(x, k)
        else:
            left, right = bridge(x[:k]), bridge(x[k:])
            path[k] = form(c, left.T @ left + right.T @ right)
    return path * (n if kind == "shao-zhang" else 1)


def self_normalized(x, kind, trim=0.0):
    path = self_normalized_path(x, kind, trim)
    return path.sum() if kind == "integral" else path.max()


def location(x, rule):
    n = len(x)
    c = np.vstack([np.zeros(x.shape[1]), bridge(x)])
    if rule == "least-squares":
        covariance = np.atleast_2d(np.cov(x.T))
        gains = [form(c[k], covariance) / (k * (n - k)) for k in range(1, n)]
    else:
        gains = [
            (abs(c[k, 0]) + abs(c[n - k, 0])) / excursion(x, k) for k in range(1, n)
        ]
    return 1 + int(np.argmax(gains))


def long_run_variance(x, kernel, bandwidth):
    x = x - x.mean(axis=0)
    total = x.T @ x / len(x)
    for lag in range(1, len(x)):
        u = lag / bandwidth
        z = 6 * np.pi * u / 5
        if kernel == "bartlett":
            weight = max(1 - u, 0)
        else:
            weight = 25 / (12 * np.pi**2 * u**2) * (np.sin(z) / z - np.cos(z))
        covariance = x[lag:].T @ x[:-lag] / len(x)
        total += weight * (covariance + covariance.T)
    return total


def bartlett_bandwidth(x):
    rho = np.clip(x[1:] @ x[:-1] / (x[:-1] @ x[:-1]), -0.97, 0.97)
    return 1.1477 * (4 * rho**2 * len(x) / (1 - rho**2) ** 2) ** (1 / 3)


def contrast_sum(X, estimate, a, b, fewest=1):
    """Sum [(i - a) (b - i)]^2 d d' over the splits i of the rows a..b-1."""
    total = np.zeros((len(estimate(X)),) * 2)
    for i in range(a + fewest, b - fewest + 1):
        d = estimate(X[a:i]) - estimate(X[i:b])
        if np.isfinite(d).all():
            total += ((i - a) * (b - i)) ** 2 * np.outer(d, d)
    return total


def monitor_path(X, m, estimate, detector, variance=None, left_out=0):
    """The detector and its best split after each row; no variance: self-normalized."""
    path, splits = [], []
    for u in range(m + 1, len(X) + 1):
        values = []
        for z in range(m, m + 1 if detector == "cusum" else u):
            if detector == "likelihood-ratio":
                vector, power = z * (u - z) * (estimate(X[:z]) - estimate(X[z:u])), 1
            else:
                vector, power = (u - z) * (estimate(X[:m]) - estimate(X[z:u])), 3
                vector *= (z / m * (m + left_out) / (z + left_out)) ** 2
            if not np.isfinite(vector).all():
                values.append(0.0)
            elif variance is None:
                V = contrast_sum(X, estimate, 0, z) + contrast_sum(X, estimate, z, u)
                values.append(m**power * form(vector, V))
            else:
                values.append(m ** (power - 4) * form(vector, variance))
        path.append(max(values))
        splits.append(m + int(np.argmax(values)))
    return np.array(path), splits


def correlation(X):
    return np.corrcoef(X.T)[0, 1:] if len(X) > 1 else np.array([np.nan])


ESTIMATES = {
    "mean": lambda X: X.mean(axis=0),
    "variance": lambda X: X.var(axis=0),
    "median": lambda X: np.sort(X, axis=0)[(len(X) - 1) // 2],
    "correlation": correlation,
    "covariance": lambda X: np.cov(X.T, bias=True)[np.triu_indices(X.shape[1])],
}


def sweep(X, h, estimate, fewest=1):
    @functools.cache
    def W(a, b):
        return contrast_sum(X, estimate, a, b, fewest) / (b - a) ** 2

    path = np.zeros(len(X))
    for k in range(h, len(X) - h + 1):
        for a in range(k - h, -1, -h):
            for b in range(k + h, len(X) + 1, h):
                N = b - a
                D = (k - a) * (b - k) / N**1.5 * (estimate(X[a:k]) - estimate(X[k:b]))
                path[k] = max(path[k], form(D, (W(a, k) + W(k, b)) / N**2))
    return path


def whitening_matrix(poles, gains, n):
    """Row t less each gain times an exponentially weighted mean of the rows before."""
    lag = np.arange(n)[:, None] - np.arange(n)
    matrix = np.eye(n)
    for pole, gain in zip(poles, gains, strict=True):
        matrix -= gain * (1 - pole) * pole ** np.maximum(lag - 1, 0) * (lag > 0)
    return matrix


def regress(x, precision, columns):
    """Generalised least squares: the sizes, their covariance, and the squares left."""
    design = np.column_stack(columns)
    covariance = np.linalg.inv(design.T @ precision @ design)
    sizes = covariance @ design.T @ precision @ x
    rest = x - design @ sizes
    return sizes, covariance, rest @ precision @ rest


def open_end_path(X, m, detector, variance):
    """D^2 / variance after each monitored row, and the split at which it peaks."""
    S, path, splits = np.cumsum(X, axis=0), [], []
    for u in range(m + 1, len(X) + 1):
        values = []
        for j in range(m, m + 1 if detector == "cusum" else u):
            C = u * S[j - 1] - j * S[u - 1]
            values.append(
                form(C / (j * m**0.5 if detector == "page" else m**1.5), variance)
            )
        path.append(max(values))
        splits.append(m + np.argmax(values))
    return np.array(path), splits


def contrast_variance(variogram, length, count):
    """The variance of the mean of `length` rows less that of `count` before them."""
    weights = np.r_[np.full(count, -1 / count), np.full(length, 1 / length)]
    lags = np.abs(np.subtract.outer(*[np.arange(length + count)] * 2))
    return -weights @ variogram[lags] @ weights / (2 * variogram[1])


def multiscale_path(x, reach, lengths, references, variogram, memory, limit, least):
    """The largest squared ratio after each row of a column whose moves have size 1."""

    def believed(usual, present, count):
        slack = 1 / (1 + 2 * np.sqrt(3 / count)) / max(reach, 1) ** 2
        return max(usual, min(1.2 * present, usual + 4 * (slack * present - usual)))

    squares, cap = np.diff(x) ** 2, (3.2 * reach) ** 2
    moves = list(np.minimum(squares[:6], cap * max(4 * np.sort(squares[:6])[2], 1)))
    settled, path = [], np.zeros(len(x))
    for t in range(6, len(x)):
        if t > 6:
            largest, square = cap * max(np.mean(moves[-16:]), 1), squares[t - 1]
            lasting = min(squares[t - 5 : t])
            capped = min(square, largest, 4 * largest**2 / square)
            moves.append(lasting if lasting > largest else capped)
        radius = 3 * reach * np.sqrt(believed(1, max(np.mean(moves[-16:]), 1), 16))
        centre = np.median(x[t - 6 : t + 1])
        off = x[len(settled) : t + 1] - centre
        sizes = np.interp(np.abs(off), [0, radius, 2 * radius], [0, radius, 0])
        rows = np.r_[settled, centre + np.sign(off) * sizes]
        settled = rows[:-3]
        usual = max(np.mean(moves[-memory:]) * (1 + 8 / t), 1)
        usual = believed(usual, np.mean(moves[-min(48, memory) :]), 48)
        usual = max(usual, np.median(squares[t - 3 : t]) / (3.5 * reach**2))
        for length, most in zip(lengths, references, strict=True):
            before, recent = rows[:-length][-most:], max(length, 16)
            if len(before) >= 4:
                gap = abs(rows[-length:].mean() - before.mean())
                spread = believed(usual, np.mean(moves[-recent:]), recent)
                error = np.sqrt(
                    spread * contrast_variance(variogram, length, len(before))
                )
                ratio = gap / error
                if any(least):
                    excess = gap - least[0] - least[1] * abs(before.mean())
                    ratio = max(min(ratio, excess / error + 0.4 * limit**0.5), 0)
                path[t] = max(path[t], ratio**2)
    return path
