"""The linear-time search for steps against dense generalised least squares."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import literal
from skchange_sn._noise.family import family_for
from skchange_sn._noise.filters import Filter
from skchange_sn._noise.profile import Profile
from skchange_sn._statistics.evidence.candidates import Design, best_candidates
from skchange_sn._statistics.evidence.events import Events
from skchange_sn._statistics.evidence.law import tabulate, to_scores
from skchange_sn._statistics.evidence.prices import END, ColumnPrices, PlacePrices
from skchange_sn._statistics.evidence.steps import fit_steps, scan_steps
from skchange_sn.critical_values import TabulatedDistribution
from support import seeds

FAMILY = family_for(200, "any")
N = 36


@st.composite
def columns(draw):
    """A series, its weights and a model, with each kind of noise as often."""
    rng = np.random.default_rng(draw(seeds))
    kinds = np.array([model.kind for model in FAMILY.models])
    i = rng.choice(np.flatnonzero(kinds == rng.choice(np.unique(kinds))))
    used = FAMILY.gains[i] != 0
    model = Filter(
        tuple(FAMILY.poles[used]), tuple(FAMILY.gains[i, used]), FAMILY.first[i]
    )
    return rng.standard_normal(N), np.exp(rng.standard_normal(N)), model


knot_sets = st.sets(st.integers(1, N - 1), max_size=4).map(
    lambda rows: np.array(sorted(rows), dtype=np.intp)
)


@given(columns(), knot_sets)
def test_fitted_steps(column, knots):
    x, weights, model = column
    precision = literal.precision_matrix(model, weights)
    sizes, covariance, _ = literal.least_squares(x, precision, knots)
    steps = fit_steps(x, weights, model, knots)
    assert_allclose(steps.sizes, sizes, rtol=1e-6, atol=1e-9)
    assert_allclose(steps.variances, np.diag(covariance), rtol=1e-6)
    assert_allclose(steps.covariances[1:], np.diag(covariance, 1), rtol=1e-6, atol=1e-9)


@given(columns(), knot_sets)
def test_gain_of_a_new_step_and_of_a_moved_one(column, knots):
    x, weights, model = column
    precision = literal.precision_matrix(model, weights)
    _, scan = scan_steps(x, weights, model, knots)
    for t in set(range(1, N)) - set(knots):
        k = np.searchsorted(knots, t)
        cases = [(scan.score[t] ** 2 / scan.information[t], knots)]
        cases += [
            (scan.moved[side, t], np.delete(knots, k - side))
            for side in (0, 1)
            if 0 <= k - side < len(knots)
        ]
        for found, others in cases:
            expected = literal.step_gain(x, precision, others, [t])
            assert found == pytest.approx(expected, rel=1e-5, abs=1e-7)


@given(st.lists(columns(), min_size=1, max_size=3), knot_sets, st.integers(1, 4))
def test_best_step_and_pair_of_each_segment(parts, knots, fewest):
    models = [model for _, _, model in parts]
    scans = [scan_steps(*part, knots)[1] for part in parts]
    dense = [(x, literal.precision_matrix(model, w)) for x, w, model in parts]
    places = PlacePrices.under(models[0], N)
    columnwise = ColumnPrices.under(np.eye(len(parts)))
    edges = np.r_[0, knots, N]

    def price(bounds):
        return sum(
            places.table[b - a] * (END if a == 0 or b == N else 1)
            for a, b in pairwise(bounds)
        )

    def worth(start, rows, stop):
        gains = np.array([literal.step_gain(*part, knots, rows) for part in dense])
        few = np.maximum(gains - len(rows) * columnwise.each, 0).sum()
        net = max(few, gains.sum() - len(rows) * columnwise.together)
        added = price([start, *rows, stop]) - price([start, stop])
        return net - added - len(rows) * places.of_change

    scores = np.column_stack([scan.score for scan in scans])[:, :, None]
    design = Design.of(scans, models)
    found = best_candidates(scores, design, edges, fewest, (places, columnwise))
    for k, (start, stop) in enumerate(pairwise(edges)):
        rows = range(start + fewest, stop - fewest + 1)
        best = max((worth(start, [a], stop) for a in rows), default=-np.inf)
        assert found.step_worth[k, 0] == pytest.approx(best, abs=1e-5)
        # Longer pairs are tried on a grid, but none of the shortest is skipped.
        shortest = [worth(start, [a, a + fewest], stop) for a in rows[:-fewest]]
        assert found.pair_worth[k, 0] >= max(shortest, default=-np.inf) - 1e-5
        if shortest:
            pair = [int(found.first[k, 0]), int(found.second[k, 0])]
            expected = worth(start, pair, stop)
            assert found.pair_worth[k, 0] == pytest.approx(expected, abs=1e-5)


@given(columns())
def test_scores_of_replicates(column):
    x, weights, model = column
    _, scan = scan_steps(x, weights, model, np.empty(0, np.intp))
    (rates, sizes), roots = model.step, np.sqrt(model.weigh(weights))
    shocks = roots * (literal.whitening_matrix(model, N) @ x)
    series = np.column_stack([shocks, -2 * shocks])[:, None].copy()
    work = np.empty((len(rates) + 1, 2))
    to_scores(
        series, roots[:, None], rates[None], sizes[None], scan.later[:, None], work
    )
    precision = literal.precision_matrix(model, weights)
    rest = precision @ (x - literal.least_squares(x, precision, [])[0])
    expected = np.outer([rest[t:].sum() for t in range(1, N)], [1, -2])
    assert_allclose(series[1:, 0], expected, rtol=1e-6, atol=1e-8)


@given(seeds, knot_sets.filter(len))
def test_gain_of_flags_is_at_most_the_binomial_likelihood_ratio(seed, knots):
    flags = 1.0 * (np.random.default_rng(seed).random(N) < np.linspace(0.1, 0.9, N))

    def likelihood(parts):
        return sum(stats.bernoulli.logpmf(part, part.mean()).sum() for part in parts)

    expected = 2 * (likelihood(np.split(flags, knots)) - likelihood([flags]))
    events, edges = Events(Profile(flags, np.ones(N), 1.0, 1e-9)), np.r_[0, knots, N]
    assert events.gain(edges, 1e9) == pytest.approx(expected, abs=1e-5)


def test_tail_of_the_law_is_that_of_the_largest_chi_square():
    largest = np.random.default_rng(0).chisquare(1, (100_000, 30)).max(axis=1)
    law = TabulatedDistribution(*tabulate(largest[:10_000], 1.0))
    for alpha in 0.5, 0.05, 0.005:
        share = np.mean(largest > law.critical_value(alpha))
        assert 0.7 * alpha < share < 1.15 * alpha
    assert law.pvalue(0.0) == 1
    assert 0 < law.pvalue(1e9) < 1e-200
