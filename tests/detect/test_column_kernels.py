"""What joins the columns of a table, against literal sums and dense matrices."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from scipy.special import logsumexp, softmax

from skchange_sn._detect import factors, priors
from skchange_sn._detect import series as series_module
from skchange_sn._detect.changes import Change
from skchange_sn._detect.evidence import fit_normal, model_of
from skchange_sn._detect.movers import Movers
from skchange_sn._detect.pooling import pool_noise, pooled_priors
from skchange_sn._detect.scan import UNSEEN, Grid, scan
from skchange_sn._detect.series import Observed, in_blocks
from skchange_sn._detect.settings import Settings
from skchange_sn._noise.columns import independent_columns
from skchange_sn._statistics.gls import BEND, RAMP, STEADY, STEP, terms_of
from support import noise, seeds


def series_of(y, placed=True):
    observed = Observed.of(y)
    values, times = observed.select(y), 1.0 * observed.positions
    stopped = np.zeros(len(values), bool)
    return series_module.series_of(values, times, stopped, observed if placed else None)


def scanned(model, fit, change):
    grid = Grid(np.arange(2), np.array(change[:3])[:, None].copy(), np.zeros(1))
    rows = np.array([[0], [model.series.observed.n]])
    return scan(model, fit, *rows, grid).log_factors[0]


@given(seeds, st.integers(2, 9), st.integers(0, 2), st.sampled_from([1, 10, 300]))
def test_the_sum_over_sets_of_columns(seed, p, n_factors, size):
    logs = np.maximum(size * noise(p, seed=seed), -50)
    logs[2::3] = UNSEEN
    seen = np.flatnonzero(logs > UNSEEN)
    sets, terms = np.array([*product([0, 1], repeat=len(seen))])[1:], []
    for share in np.geomspace(1 / (p + 1), priors.MOST_MOVED, priors.GRADES):
        chances = np.where(seen < n_factors, max(share, 1 / (n_factors + 1)), share)
        prior = np.where(sets, chances, 1 - chances).prod(axis=1)
        terms.append(np.log(prior / prior.sum() / priors.GRADES) + sets @ logs[seen])
    movers = Movers(p, n_factors)
    assert movers.log_factor(logs[:, None])[0] == pytest.approx(logsumexp(terms))
    expected = softmax(terms).sum(axis=0) @ sets
    assert_allclose(movers.posterior(logs)[seen], expected, atol=1e-9)


def test_thousands_of_clear_columns_do_not_overflow():
    total = Movers(5000).log_factor(np.full((5000, 1), 25.0))[0]
    assert total == pytest.approx(5000 * (25 + np.log(0.9)) - np.log(4))


@given(seeds, st.integers(2, 12))
def test_a_pooled_prior_is_the_mean_posterior_of_the_others(seed, p):
    likelihoods, prior = np.exp(3 * noise(p, 4, seed)), np.array([0.5, 0.3, 0.2, 0.0])
    posteriors = alone = softmax(np.log(likelihoods * prior + 1e-300), axis=1)
    for _ in range(29):
        shared = priors.POOLING * prior + sum(posteriors)
        posteriors = [x * shared / (x @ shared) for x in likelihoods]
    others = [sum(posteriors) - own + priors.POOLING * prior for own in posteriors]
    expected = np.divide(others, p - 1 + priors.POOLING)
    assert_allclose(pooled_priors(alone, prior), expected, atol=1e-9)


def test_a_scan_sees_the_step_that_the_noise_without_it_has_swallowed():
    X = lfilter([1], [1, -0.7], noise(200, 12), axis=0)
    X[100:, 0] += 6
    models = [model_of(series_of(y), "any", False) for y in X.T]
    (model, *_), ((fit, ratio), *_) = pool_noise(models, Settings())
    step = Change(100, 100)
    steady, stepped = (fit_normal(model, terms_of(x)) for x in ((), [step]))
    own, swallowed = scanned(model, fit, step) + ratio, scanned(model, steady, step)
    exact = stepped.log_evidence - steady.log_evidence
    assert own == pytest.approx(exact, abs=0.5)  # it counts a degree of freedom fewer
    assert swallowed < exact - 3


@given(
    seeds, st.integers(0, 59), st.integers(1, 8), st.sampled_from([STEP, RAMP, BEND])
)
def test_a_scan_with_gaps_is_that_of_the_column_alone(seed, row, width, shape):
    y = noise(70, seed=seed)
    y[np.random.default_rng(seed).random(70) < 0.4] = np.nan

    def log_factor(series, change):
        model = model_of(series, "any", False)
        return scanned(model, fit_normal(model, STEADY, np.array([10])), change)

    change = Change(row, row + width * (shape == RAMP), shape)
    own = Observed.of(y).seen((change,), 0)
    expected = log_factor(series_of(y, False), own[0]) if own else UNSEEN
    assert log_factor(series_of(y), change) == pytest.approx(expected)


def test_of_two_changes_in_one_gap_a_column_shows_its_own():
    observed = Observed(40, np.r_[0:10, 30:40])
    changes = Change(15, 15, STEP, (0,)), Change(20, 24, RAMP, (1,))
    assert observed.seen(changes, 0) == {0: Change(10, 10, STEP, (0,))}
    assert observed.seen(changes, 1) == {1: Change(10, 10, STEP, (1,))}


@given(seeds)
def test_a_gap_is_filled_with_the_conditional_mean(seed):
    y = noise(40, seed=seed).cumsum()
    missing = np.random.default_rng(seed).permutation(40) < 15
    own = y[~missing] - y[~missing].mean()
    phi = max(2 * own[1:] @ own[:-1] / np.sum(own[1:] ** 2 + own[:-1] ** 2), 0)
    covariance, y[missing] = toeplitz(phi ** np.arange(40)), np.nan
    weights = np.linalg.solve(covariance[~missing][:, ~missing], own)
    expected = covariance[:, ~missing] @ weights + np.nanmean(y)
    assert_allclose(factors._bridged(y, Observed.of(y)), expected, atol=1e-6)


def test_a_smooth_series_is_filled_without_corners():
    whole = np.sin(np.arange(200) / 20)
    y = whole.copy()
    y[:10] = y[55:70] = y[-10:] = np.nan
    assert np.abs(np.diff(factors._filled(y, Observed.of(y)), 2)).max() < 0.005
    assert np.abs(np.diff(factors._bridged(y, Observed.of(y)), 2)).max() > 0.03


@given(seeds, st.integers(0, 3))
def test_blocks_are_the_means_of_the_values_that_they_have(seed, first):
    y = noise(83, seed=seed)
    y[np.random.default_rng(seed).random(83) < 0.6] = np.nan
    rows = np.ma.masked_invalid(y[first : first + 80].reshape(20, 4))
    expected = rows.mean(axis=1).filled(np.nan)
    blocks = in_blocks(series_of(y), first)
    assert_allclose(blocks.observed.placed(blocks.values), expected)


@given(seeds)
def test_a_total_is_left_out_wherever_it_stands(seed):
    parts, order = noise(200, 3, seed), np.random.default_rng(seed).permutation(4)
    X = np.c_[parts, parts.sum(axis=1)][:, order]
    assert sorted(order[independent_columns(X)]) == [0, 1, 2]


def test_near_twins_count_about_once():
    X = noise(500, 3)
    X[:, 1] = X[:, 0] + X[:, 1] / 20
    assert_allclose(factors.shares_of([*map(series_of, X.T)]), [0.5, 0.5, 1], atol=0.02)
