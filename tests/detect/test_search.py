"""The search against an exhaustive one, and the evidence with time reversed."""

from itertools import combinations

import numpy as np
import pytest
from scipy.signal import lfilter

from skchange_sn import ChangeDetector
from skchange_sn._detect import priors
from skchange_sn._detect.changes import Change
from skchange_sn._detect.prepare import prepare
from skchange_sn._detect.propose import propose
from skchange_sn._detect.search import Search, best_set, score, search_view
from skchange_sn._detect.settings import Settings, plain_request
from support import assert_rate, noise

ROWS = np.arange(144)


def searched(y, settings):
    prepared = prepare(y[:, None], plain_request(len(y)), settings)
    return search_view(propose(prepared).views[0])


def ar(coef, seed):
    return lfilter([1], [1, -coef], noise(244, seed=seed))[100:]


@pytest.mark.every(5)
@pytest.mark.parametrize("seed", range(20))
def test_on_a_short_series_it_agrees_with_an_exhaustive_search(seed):
    n, rng = 22, np.random.default_rng(seed)
    levels = rng.normal(0, 4, 4)[np.sort(rng.integers(4, size=n))]
    search = searched(levels + noise(n, seed=rng), Settings())
    found = score(search, best_set(search)).value
    every = [
        tuple(Change(row, row) for row in rows)
        for count in range(1, 5)
        for rows in combinations(range(4, n - 3), count)
        if np.diff([0, *rows]).min() >= 4
    ]
    best = max(score(search, changes).value for changes in every)
    # Sets within a factor of two in probability tell the same story.
    assert best - np.log(2) < found <= best


def test_the_objective_does_not_depend_on_what_was_tried_before():
    y = 3.0 * (ROWS // 30 % 2) + ar(0.5, 0)
    search = searched(y, Settings(shapes=tuple(priors.SHAPES.values()), trend=None))
    assert len(search.scored) > 3
    for changes, scored in search.scored.items():
        view = prepare(y[:, None], plain_request(len(y)), search.view.settings).view
        assert score(Search(view, search.shares, {}, {}), changes).value == scored.value


@pytest.mark.every(4)
@pytest.mark.parametrize(
    "signal",
    [0 * ROWS, 2.5 * (ROWS >= 50), 3 * (ROWS // 48 == 1), 0.12 * (ROWS - 90).clip(0)],
    ids=["none", "step", "there and back", "bend"],
)
def test_the_evidence_is_nearly_the_same_with_time_reversed(signal):
    series = [signal + ar(0.3, seed) for seed in range(20)]
    both = [[ChangeDetector().fit(x).statistic_ for x in (y, y[::-1])] for y in series]
    gaps = np.diff(both).ravel()
    assert np.median(np.abs(gaps)) < 2 * np.log(2)
    assert abs(gaps.mean()) < 3 * gaps.std(ddof=1) / len(gaps) ** 0.5 + 0.5


@pytest.mark.slow
@pytest.mark.parametrize("way", [1, -1])
def test_a_bend_is_found_whichever_side_is_flat(way):
    bend = 0.18 * (ROWS - 90).clip(0)
    found = [
        ChangeDetector().fit((bend + ar(0.5, k))[::way]).reject_ for k in range(40)
    ]
    assert_rate(np.mean(found), 40, 0.87, 1)


@pytest.mark.parametrize("dropped", [1, 2, 3])
def test_the_coarser_views_do_not_depend_on_where_the_rows_begin(dropped):
    def edges(y):
        prepared = prepare(y[:, None], plain_request(len(y)), Settings())
        return [(x.first, x.block) for x in propose(prepared).views[1:]]

    y = noise(3000) + 10 * (np.arange(3000) >= 1001)
    whole = edges(y)
    assert [block for _, block in whole] == [4, 16, 64]
    for (first, block), (later, _) in zip(whole, edges(y[dropped:]), strict=True):
        assert (later + dropped - first) % block == 0
        assert block / 4 <= (1001 - first) % block <= 3 * block / 4


@pytest.mark.slow
def test_the_largest_shock_of_a_walk_is_not_sharpened_into_a_step():
    walks = (np.random.default_rng(k).standard_t(3, 200).cumsum() for k in range(400))
    assert_rate(np.mean([ChangeDetector().fit(y).reject_ for y in walks]), 400, 0, 0.12)


@pytest.mark.slow
def test_many_short_teeth_are_proposed():
    teeth = 2.5 * (np.arange(140) // 10 % 2)
    detector = ChangeDetector(noise="independent")
    counts = [
        len(detector.fit(teeth + noise(140, seed=k)).changepoints_) for k in range(100)
    ]
    assert_rate(np.mean(np.greater(counts, 10)), 100, 0.93, 1)
