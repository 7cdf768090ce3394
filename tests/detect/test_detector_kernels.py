"""The model's kernels against dense matrices and literal sums."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, special, stats
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from skchange_sn._detect import priors
from skchange_sn._detect.changes import Change
from skchange_sn._detect.evidence import (
    Posterior,
    family_for,
    fit_normal,
    model_of,
    posterior_of,
)
from skchange_sn._detect.scan import Grid, lay_grid, scan, sum_by_shape
from skchange_sn._detect.season import Harmonics, SeasonFit
from skchange_sn._detect.series import series_of
from skchange_sn._detect.settings import Settings
from skchange_sn._effects.courses import Window
from skchange_sn._effects.weigh import _log_priors
from skchange_sn._noise.family import fit_tails
from skchange_sn._statistics.gls import (
    BEND,
    BREAK,
    RAMP,
    STEADY,
    STEP,
    line_of,
    solve,
    terms_of,
)
from support import noise, seeds

N = 60
FAMILY = family_for(N, "any")
models = st.integers(0, len(FAMILY.models) - 1)


def from_rest(family, model, weights):
    """The filter as a matrix, from the distances to exponentially weighted means."""
    impulse = np.eye(len(weights))[0]
    taps = zip(family.taps[model], family.poles, strict=True)
    response = sum(tap * lfilter([1, -1], [1, -pole], impulse) for tap, pole in taps)
    roots = np.sqrt(family.precisions(model, weights))
    return roots[:, None] * np.tril(toeplitz(response))


def past_of(family, model, weights):
    """The covariance of what that leaves: an unknown past fades with the means."""
    own = zip(family.taps[model], family.poles, strict=True)
    rows = np.arange(len(weights))
    fading = sum(tap * pole**rows * (pole < 1) for tap, pole in own) * weights**0.5
    return (
        np.eye(len(rows)) + np.outer(fading, fading) / family.past[model] / weights[0]
    )


def whitener(family, model, weights):
    values, vectors = np.linalg.eigh(past_of(family, model, weights))
    return vectors / values**0.5 @ vectors.T @ from_rest(family, model, weights)


def log_past(family, model, weights):
    return -np.linalg.slogdet(past_of(family, model, weights))[1] / 2


def regressor(times, row, end, shape):
    if shape == STEP:
        return 1.0 * (np.arange(len(times)) >= row)
    if shape == BEND:
        return np.maximum(times - times[row], 0)
    return np.clip(times, times[row - 1], times[end]) - times[row - 1]


def design(times, terms):
    return np.column_stack([regressor(times, *term) for term in terms])


def uneven(seed, n=N):
    """A series with uneven times and an uneven spread."""
    rng = np.random.default_rng(seed)
    times = np.r_[0, rng.uniform(0.5, 2, n - 1).cumsum()]
    series = series_of(noise(n, seed=rng).cumsum(), times, np.zeros(n, bool))
    series.spread[:] = rng.uniform(0.5, 2, n)
    return series, times


def some_changes(seed):
    rng = np.random.default_rng(seed)
    rows = np.sort(rng.choice(np.arange(4, N - 8, 8), rng.integers(5), replace=False))
    shapes = rng.integers(4, size=len(rows)).tolist()
    return [
        Change(row, row + int(rng.integers(1, 5)) * (shape == RAMP), shape)
        for row, shape in zip(rows.tolist(), shapes, strict=True)
    ]


def least_squares(X, y):
    coefficients = np.linalg.lstsq(X, y, rcond=None)[0]
    return coefficients, np.sum((y - X @ coefficients) ** 2)


@pytest.mark.parametrize("model", range(len(FAMILY.models)))
def test_the_poles_give_each_model_its_spectrum(model):
    _, phi, phi2, theta, d = FAMILY.models[model]
    back = np.exp(-1j * (frequencies := np.geomspace(2 * np.pi / N, np.pi, 30)))
    gains = (1 - back) ** d * (1 - phi * back - phi2 * back**2) / (1 - theta * back)
    assert_allclose(FAMILY.log_gains(frequencies)[model], np.log(abs(gains)), atol=0.1)


@pytest.mark.parametrize(
    ("phi", "theta"), [(0, 0.87), (0, -0.55), (0.5, -0.85), (0.92, 0.7)]
)
def test_a_moving_average_is_white_from_its_first_row(phi, theta):
    own = [(m.phi, m.phi2, m.theta, m.d) for m in FAMILY.models]
    W = whitener(FAMILY, own.index((phi, 0, theta, 0)), np.ones(N))
    shocks = lfilter([1, -theta], [1, -phi], np.eye(N + 300), axis=0)[-N:]
    assert_allclose(W @ shocks @ shocks.T @ W.T, np.eye(N), atol=1e-6)


def test_a_free_level_gives_back_what_the_first_row_of_a_walk_costs():
    walks = np.flatnonzero([m.phi + m.phi2 == 1 and not m.theta for m in FAMILY.models])
    ones = np.ones(N)
    found = solve(noise(N), ones, ones, STEADY, FAMILY, walks)
    assert len(walks) > 3
    assert np.all(np.log(found.information[:, 1] / FAMILY.head[walks, 0]) / 2 < 1)


@given(seeds, models, st.floats(-1, 1))
def test_least_squares(seed, model, slope):
    (series, times), terms = uneven(seed), terms_of(some_changes(seed))
    W, X = whitener(FAMILY, model, series.weights), design(times, terms)
    rest, chosen = series.values - slope * times, np.array([model, 0])
    problem = rest, series.weights, series.elapsed, terms, FAMILY, chosen
    found = solve(*problem, slope, with_variances=True)
    found.coefficients[..., 0] += slope
    for trend in 0, 1:
        coefficients, squares = least_squares(W @ X[:, 1 - trend :], W @ series.values)
        assert found.squares[trend, 0] == pytest.approx(squares, 1e-6)
        assert_allclose(
            found.coefficients[trend, 0, 1 - trend :], coefficients, atol=1e-5
        )
        gram = (W @ X).T[1 - trend :] @ (W @ X)[:, 1 - trend :]
        assert_allclose(
            found.variances[trend, 0, 1 - trend :], np.diag(np.linalg.inv(gram)), 1e-4
        )
        volume = np.linalg.slogdet(gram)[1] - 2 * log_past(
            FAMILY, model, series.weights
        )
        logs = np.log(found.information[:, 1 - trend :]).sum(axis=1) + found.log_volume
        assert logs[0] == pytest.approx(volume, abs=1e-5)
    slopes = np.array([shape == BEND for _, _, shape in terms])
    last = slopes @ np.linalg.inv(gram) @ slopes
    assert found.last_slope[0] == pytest.approx(last, 1e-4)
    assert_allclose(
        line_of(terms, found.coefficients[1, 0], series.elapsed),
        X @ found.coefficients[1, 0],
        atol=1e-9,
    )
    squares = FAMILY.squares(model, rest, series.weights)
    assert_allclose(squares, (W @ rest) ** 2, atol=1e-7)


@given(seeds, models, st.floats(-1, 1), st.integers(1, 4))
def test_least_squares_beside_regressors(seed, model, slope, count):
    (series, times), terms = uneven(seed), terms_of(some_changes(seed))
    Z = noise(count, N, seed + 1).cumsum(axis=1)
    W = whitener(FAMILY, model, series.weights)
    X, rest = W @ np.c_[design(times, terms), Z.T], series.values - slope * times
    problem = rest, series.weights, series.elapsed, terms, FAMILY, np.array([model, 0])
    found = solve(*problem, slope, True, Z)
    found.coefficients[..., 0] += slope
    for trend, own in enumerate([slice(1, None), slice(None)]):
        coefficients, squares = least_squares(X[:, own], W @ series.values)
        assert found.squares[trend, 0] == pytest.approx(squares, 1e-6)
        assert_allclose(found.coefficients[trend, 0, own], coefficients, atol=1e-5)
        variances = np.diag(np.linalg.inv(X[:, own].T @ X[:, own]))
        assert_allclose(found.variances[trend, 0, own], variances, 1e-4)
    volume = np.linalg.slogdet(X.T @ X)[1] - 2 * log_past(FAMILY, model, series.weights)
    logs = found.log_volume[0] + np.log(found.information[0]).sum()
    assert logs == pytest.approx(volume, abs=1e-4)
    later = from_rest(FAMILY, model, series.weights) @ np.c_[design(times, terms), Z.T]
    for k in range(len(terms)):
        own = later[:, k:] if k else X  # the past comes right after the trend
        inverse = np.linalg.inv(own.T @ own)
        assert found.information[0, k] == pytest.approx(1 / inverse[0, 0], 1e-4)


@given(seeds, models)
def test_evidence_beside_regressors(seed, model):
    series = uneven(seed)[0]
    series = replace(series, regressors=noise(2, N, seed + 1).cumsum(axis=1))
    column = model_of(series, "any", False)
    W = whitener(column.family, model, series.weights)
    X = W @ np.c_[np.ones(N), series.regressors.T]
    squares, free = least_squares(X, W @ series.values)[1], N - 3
    expected = (
        column.family.log_prior[model]
        + column.family.log_head[model]
        + log_past(column.family, model, series.weights)
        - np.linalg.slogdet(X.T @ X)[1] / 2
        + special.gammaln(free / 2)
        - free / 2 * np.log(np.pi * squares)
    )
    fit = fit_normal(column, STEADY, np.array([model]))
    assert fit.log_evidence == pytest.approx(expected, abs=1e-4)


@given(seeds, st.floats(0.5, 0.99))
def test_a_mixture_of_student_laws(seed, confidence):
    (logs, centres), rng = noise(2, 5, seed), np.random.default_rng(seed)
    scales, spreads = rng.uniform(0.1, 3, (2, 5))
    law = Posterior(logs, centres[:, None], scales[:, None], spreads, 7.0)
    parts, odds = stats.t(7, centres, scales), special.softmax(logs)
    low, high = law.interval(0, confidence)
    tails = [odds @ parts.cdf(low), odds @ parts.sf(high)]
    assert_allclose(tails, (1 - confidence) / 2, atol=1e-5)
    assert_allclose(law.tails(0, 0.3), [odds @ parts.cdf(0.3), odds @ parts.sf(0.3)])
    step = stats.cauchy.pdf(
        centres, scale=np.hypot(priors.STEP_SCALE * spreads, scales)
    )
    log_priors = _log_priors(law, Window(((5, 9),)), is_rival=False)
    assert_allclose(log_priors, np.log(parts.pdf(0) + step))


def size_prior(size, error, scales):
    widths = np.hypot(scales, error * (2 / np.pi) ** 0.5)
    return np.mean(stats.cauchy.pdf(size, scale=widths))


def scales_of(times, row, end, shape):
    if shape == BEND:
        return [1, times[-1] ** -0.5, 4 / times[-1]]
    span = times[end] - times[row - 1] if shape == RAMP else 1
    return priors.STEP_SCALE * math.sqrt(end - row + 1) / span


@given(seeds, models)
def test_evidence(seed, model):
    (series, times), terms = uneven(seed), terms_of(some_changes(seed))
    column = model_of(series, "any", True)
    W = whitener(column.family, model, series.weights)
    X = W @ design(times, terms)
    coefficients, squares = least_squares(X, W @ series.values)
    free = N - len(terms)
    scale, phi2 = math.sqrt(squares / free), column.family.models[model].phi2
    expected = (
        column.family.log_prior[model]
        + math.log(column.family.head[model, 0] * max(1 - phi2**2, 1e-3)) / 2
        + log_past(column.family, model, series.weights)
        - np.linalg.slogdet(X.T @ X)[1] / 2
        + special.gammaln(free / 2)
        - free / 2 * np.log(np.pi * squares)
    )
    later = from_rest(column.family, model, series.weights) @ design(times, terms)
    for k in {*range(len(terms))} - {1}:
        own = later[:, k:] if k else X
        error = math.sqrt(np.linalg.inv(own.T @ own)[0, 0])
        density = size_prior(
            coefficients[k] / scale, error, scales_of(times, *terms[k])
        )
        if k > 2 and terms[k][2] == terms[k - 1][2] == STEP:
            back = size_prior(
                coefficients[k - 1 : k + 1].sum() / scale, error * 2**0.5, 0
            )
            density = (1 - priors.RETURNS) * density + priors.RETURNS * back
        expected += math.log(density / scale)
    fit = fit_normal(column, terms, np.array([model]))
    assert fit.log_evidence == pytest.approx(expected, abs=1e-4)


@given(seeds, models, st.integers(10, 50))
def test_a_bend_may_leave_either_side_flat(seed, model, row):
    series, times = uneven(seed)
    terms, chosen = terms_of([Change(row, row, BEND)]), np.array([model])
    flat, free, either = (
        fit_normal(model_of(series, "any", trend), terms, chosen)
        for trend in (False, True, None)
    )
    W = whitener(FAMILY, model, series.weights)
    X = W @ design(times, terms)
    sizes, squares = least_squares(X, W @ series.values)
    scale, inverse = math.sqrt(squares / (N - 3)), np.linalg.inv(X.T @ X)
    last, error = sizes[0] + sizes[2], scale * np.sqrt([1, 0, 1] @ inverse @ [1, 0, 1])
    # Savage and Dickey: the last slope's density at 0, over the trend's prior.
    density = (1 + (last / error) ** 2 / (N - 3)) ** (-(N - 3) / 2)
    density /= error * math.sqrt(2 * np.pi)
    prior = size_prior(
        sizes[0] / scale, inverse[0, 0] ** 0.5, scales_of(times, 0, 0, BEND)
    )
    odds = priors.TREND_ODDS + priors.FLAT_END * density * scale / prior
    expected = np.logaddexp(
        flat.log_evidence + math.log(1 - priors.FLAT_END),
        free.log_evidence + math.log(odds),
    )
    assert either.log_evidence == pytest.approx(expected, abs=1e-3)


@given(seeds)
def test_posterior_is_the_mixture_over_the_models(seed):
    (series, times), terms = uneven(seed), terms_of(some_changes(seed))
    column, X = model_of(series, "any", True), design(times, terms)
    chosen, means, variances = np.arange(0, len(column.family.models), 9), [], []
    for model in chosen:
        W = whitener(column.family, model, series.weights)
        coefficients, squares = least_squares(W @ X, W @ series.values)
        means.append(coefficients)
        inverse = np.diag(np.linalg.inv(X.T @ W.T @ W @ X))
        variances.append(inverse * squares / (N - len(terms)))
    found = posterior_of(column, terms, chosen)
    odds = np.exp(fit_normal(column, terms, chosen).log_posterior[chosen])
    assert_allclose(found.means, odds @ means, atol=1e-5)
    assert_allclose(
        found.errors**2, odds @ (variances + (means - odds @ means) ** 2), 1e-3
    )


@given(
    seeds,
    models,
    st.booleans(),
    st.integers(4, 40),
    st.integers(1, 12),
    st.sampled_from([STEP, RAMP, BEND, BREAK]),
)
def test_scan(seed, model, sloped, row, width, shape):
    series, times = uneven(seed)
    column = model_of(series, "any", sloped)
    fit, end = (
        fit_normal(column, STEADY, np.array([model])),
        row + width * (shape == RAMP),
    )
    W = whitener(column.family, model, series.weights)
    base, y = W @ design(times, STEADY[1 - sloped :]), W @ series.values
    terms = terms_of([Change(row, end, shape)])[2:]
    own = design(times, terms)
    X = np.c_[base, W @ own]
    before, after = least_squares(base, y)[1], least_squares(X, y)[1]
    cost, scale = 0.0, math.sqrt(after / (N - 2))
    for k, term in enumerate(terms, base.shape[1] + 1):  # each beside those before it
        size = least_squares(X[:, :k], y)[0][-1] / scale
        error = math.sqrt(np.linalg.inv(X[:, :k].T @ X[:, :k])[-1, -1])
        cost += math.log(
            size_prior(size, error, scales_of(times, *term))
            * error
            * math.sqrt(2 * np.pi)
        )
    grid = Grid(np.arange(2), np.array([[row], [end], [shape]]), np.zeros(1))
    found = scan(column, fit, np.array([0]), np.array([N]), grid)
    ratio = (N - 2) / 2 * math.log(before / after)
    assert_allclose(
        [found.log_factors, found.log_costs], [[ratio + cost], [cost]], atol=1e-4
    )


@given(seeds, st.integers(60, 3000), st.booleans())
def test_the_grid_stands_for_every_row_once(seed, n, is_known):
    rng, shapes = np.random.default_rng(seed), tuple(priors.SHAPES.values())
    row = int(rng.integers(4, n - 6))
    known = [row, row + 2, RAMP, row, row + 2] if is_known else [-1] * 5
    grid = lay_grid(np.array([[0, n, *known]]), n, 4, 3, shapes)
    rows, ends, kinds = grid.places
    assert sorted(rows[kinds == STEP]) == [*range(3, n - 2)]
    assert rows[kinds != STEP].min() >= 4
    assert ends[kinds != STEP].max() <= n - 4
    masses = np.bincount(kinds, np.exp(grid.log_prior))
    assert_allclose(masses, shapes, 0.25)  # less the margins, and to within a stride
    logs = 5 * noise(len(rows), seed=rng)
    (best,), (sums,) = sum_by_shape(grid, logs, n, shapes)
    for shape in STEP, BEND, BREAK:
        own = kinds == shape
        assert logs[best[shape]] == logs[own].max()
        assert sums[shape] == pytest.approx(
            special.logsumexp((logs + grid.log_prior)[own])
        )


@pytest.mark.slow
@given(seeds, st.sampled_from([2, 5, 50]))
def test_tails(seed, degrees):
    x = np.random.default_rng(seed).standard_t(degrees, 80)
    x /= np.sqrt(np.mean(x**2))

    def best(nu):
        return -optimize.minimize_scalar(
            lambda s: -stats.t.logpdf(x, nu, scale=np.exp(s)).sum()
        ).fun

    laws = [
        best(nu) + math.log(mass) for nu, mass in priors.TAILS.items() if nu < math.inf
    ]
    expected = special.logsumexp(laws) - stats.norm.logpdf(x).sum()
    assert fit_tails(x**2, 80, priors.TAILS).log_ratio == pytest.approx(
        expected, abs=0.01
    )


@given(seeds, models, st.sampled_from([4, 7, 12]))
def test_season(seed, model, period):
    series, times = uneven(seed)
    harmonics = Harmonics(np.arange(float(N)), [period])
    season = SeasonFit(series, harmonics, Settings(), STEADY)
    found = season._regress(series.values, model, season.all, np.zeros(len(season.all)))
    W, phases = (
        from_rest(family_for(N, "any"), model, series.weights),
        np.eye(period)[np.arange(N) % period],
    )
    line = W @ design(times, STEADY)
    best = least_squares(np.c_[line, W @ phases[:, 1:]], W @ series.values)[1]
    left = least_squares(line, W @ (series.values - harmonics.at_rows(found)))[1]
    assert left == pytest.approx(best, 1e-3)
