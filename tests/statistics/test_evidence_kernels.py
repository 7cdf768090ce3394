"""The fast fits of steps, lines and seasons against dense generalised least squares."""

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
from skchange_sn._statistics.background.regression import (
    Baseline,
    Harmonics,
    Regression,
)
from skchange_sn._statistics.evidence.candidates import Design, best_candidates
from skchange_sn._statistics.evidence.events import Events
from skchange_sn._statistics.evidence.law import tabulate, to_scores
from skchange_sn._statistics.evidence.line import fit_beside, scan_beside
from skchange_sn._statistics.evidence.prices import END, ColumnPrices, PlacePrices
from skchange_sn._statistics.evidence.steps import fit_steps, scan_steps
from skchange_sn._statistics.slopes.lines import (
    Knot,
    Lines,
    Metric,
    design_of,
    owners_of,
)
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


@given(columns(), knot_sets, seeds)
def test_steps_beside_a_line(column, knots, seed):
    x, weights, model = column
    line = np.random.default_rng(seed).uniform(0.5, 2, N).cumsum() / N
    precision = literal.precision_matrix(model, weights)

    def squares(rows):
        return literal.least_squares(x, precision, rows, [line])[2]

    sizes, covariance, left = literal.least_squares(x, precision, knots, [line])
    steps, scan = scan_beside(line, x, weights, model, knots)
    assert_allclose([*steps.sizes, steps.slope], sizes, rtol=1e-5, atol=1e-8)
    assert_allclose([*steps.variances, steps.slope_variance], np.diag(covariance), 1e-5)
    assert_allclose(steps.covariances[1:], np.diag(covariance, 1)[:-1], 1e-5, 1e-8)
    assert fit_beside(line, x, weights, model, knots).slope == steps.slope
    design, edges = Design.of([scan], [model]), [0, *knots, N]
    for k, (start, stop) in enumerate(pairwise(edges)):
        for row in range(start + 1, stop):
            gain = scan.score[row] ** 2 / scan.information[row]
            assert gain == pytest.approx(left - squares([*knots, row]), 1e-4, 1e-7)
            for side, moving in enumerate((k, k - 1)):
                if 0 <= moving < len(knots):
                    others = np.delete(knots, moving)
                    worth = squares(others) - squares([*others, row])
                    assert scan.moved[side, row] == pytest.approx(worth, 1e-4, 1e-7)
        if stop - start > 2:
            a, b = np.array([[start + 1], [stop - 1]])
            gain = design.pair_gains(scan.score[:, None], a, b).item()
            assert gain == pytest.approx(left - squares([*knots, *a, *b]), 1e-4, 1e-7)


@given(columns(), st.sets(st.integers(1, 7), max_size=3), seeds)
def test_broken_lines(column, places, seed):
    x, weights, model = column
    rng = np.random.default_rng(seed)
    times, rows = rng.uniform(0.5, 2, N).cumsum() / N, np.arange(N)
    knots = tuple(Knot(4 * place, bool(rng.integers(2))) for place in sorted(places))
    precision = literal.precision_matrix(model, weights)

    def fit(knots, y=x):
        columns = [np.ones(N), times]
        for row, jumps in knots:
            columns += [(times - times[row]) * (rows >= row), 1.0 * (rows >= row)][
                : 1 + jumps
            ]
        return literal.regress(y, precision, columns)

    metric = Metric(times, weights, model)
    lines = Lines(x, metric, design_of(times, knots))
    assert_allclose(lines.sizes, fit(knots)[0], rtol=1e-4, atol=1e-6)
    for k, own in [(len(knots), []), *enumerate(owners_of(knots))]:
        others = knots[:k] + knots[k + 1 :]
        base = fit(others)[2]
        if own:
            assert lines.loss(own) == pytest.approx(base - fit(knots)[2], 1e-4, 1e-6)
        expected = [
            [base - fit((*others, (row, jumps)))[2] for row in range(2, 34, 4)]
            for jumps in (False, True)
        ]
        assert_allclose(lines.gains(slice(2, 34, 4), own), expected, 1e-3, 1e-5)
    replicate = lines.gains_of(metric.whiten(x)[:, None], slice(2, 34, 4))
    assert_allclose(replicate[..., 0], lines.gains(slice(2, 34, 4), []), 1e-6, 1e-9)


@given(seeds, st.floats(0, 0.99), st.booleans())
def test_harmonics_beside_a_baseline(seed, phi, bends):
    rng = np.random.default_rng(seed)
    ticks = np.sort(rng.choice(120, 100, replace=False)) - 37.0
    y, weights = rng.standard_normal(100), np.exp(rng.standard_normal(100))
    waves = Harmonics(ticks, [4.0, 12.0])
    base = Baseline([40], True, bends).design(ticks)
    regression = Regression(waves, base, phi, weights)
    used = waves.orders <= 4
    fit = regression.fit(y, used, robust=False)
    late = np.arange(100) >= 40
    angles = 2 * np.pi * np.outer([3, 6, 1, 2, 4], ticks) / 12  # 3 and 6 are shared
    harmonics = [
        x for a in angles for x in (np.cos(a), np.sin(a)) if abs(x).max() > 0.1
    ]
    others = [1.0 * late, 1.0 * ~late, ticks, *[ticks * late] * bends]
    precision = literal.precision_matrix(regression.model, weights)
    sizes, _, squares = literal.regress(y, precision, harmonics + others)
    assert_allclose(fit.coefficients[used], sizes[:9], rtol=1e-5, atol=1e-7)
    assert np.sum(fit.shocks**2) == pytest.approx(squares)
    gains = regression.gains(regression.fit(y, used | True, robust=False))[0]
    explained = literal.regress(y, precision, others)[2] - squares
    assert gains[used].sum() == pytest.approx(explained, rel=1e-5)
