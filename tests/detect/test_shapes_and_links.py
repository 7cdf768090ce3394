"""The arguments `shapes` and `link`, and noise that must not pass for a change."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skchange_sn import ChangeDetector
from skchange_sn._detect.factors import split_factors
from skchange_sn._detect.screen import rank_breaks, screen
from skchange_sn._detect.series import series_of
from skchange_sn.critical_values._detector import detector_law
from skchange_sn.critical_values._make_detector_table import simulate_cell
from support import assert_rate, noise, shifted

ROWS = np.arange(400)
STORY = np.interp(ROWS, [79, 80, 179, 199, 300, 400], [0, 8, 8, -4, -4, 26])


def plain(x):
    return series_of(x, np.arange(float(len(x))), np.zeros(len(x), bool))


def test_each_shape_is_named():
    changes = ChangeDetector().fit(STORY + noise(400)).changes_
    assert changes["kind"].tolist() == ["step", "ramp", "bend"]
    assert_allclose(changes["position"], [80, 180, 300], atol=3)
    assert_allclose(changes["end"], [80, 199, 300], atol=3)
    assert_allclose(changes["after"] - changes["before"], [8, -12, 0], atol=0.6)


@pytest.mark.parametrize("shapes", [["step"], ["ramp"], ("ramp", "bend"), ["bend"]])
def test_only_the_shapes_named_are_used(shapes):
    detector = ChangeDetector(shapes=shapes, noise="independent")
    kinds = set(detector.fit(STORY + noise(400)).changes_["kind"])
    assert kinds
    assert kinds <= set(shapes)


def test_ramps_in_as_few_rows_as_they_need():
    detector = ChangeDetector(shapes=["ramp"], n_changes=2, min_segment=4)
    assert detector.fit(noise(14)).changepoints_.tolist() == [4, 9]
    with pytest.raises(ValueError, match="14"):
        detector.fit(noise(13))


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"shapes": []}, "a list out of 'step'"),
        ({"shapes": ["jump"]}, "a list out of 'step'"),
        ({"shapes": ["ramp"], "functional": "variance"}, "only by steps"),
        ({"link": "log"}, r"zero or negative value.*Use link='identity'"),
        ({"link": "sqrt"}, "negative value"),
        ({"link": "log", "functional": "median"}, "Transform X yourself"),
    ],
)
def test_refusals(params, message):
    with pytest.raises(ValueError, match=message):
        ChangeDetector(**params).fit(shifted())


def test_a_link_keeps_the_units():
    x = np.exp(shifted(size=6) / 2)
    for link in "auto", "log":
        detector = ChangeDetector(link=link).fit(x)
        assert (detector.link_, detector.changepoints_.tolist()) == ("log", [103])
        assert_allclose(detector.changes_["after"], x[103:].mean())
    both = ChangeDetector().fit(np.c_[x, noise(200, seed=1)])
    assert both.link_ == ["log", "identity"]


def test_a_fit_saves_no_working_objects():
    saved = pickle.dumps(ChangeDetector().fit(STORY + noise(400)))
    assert b"skchange_sn._detect" not in saved


def test_a_run_of_usual_moves_is_no_quiet_stretch():
    walks = (noise(2000, seed=seed).cumsum() for seed in range(100))
    spreads = [screen(plain(x), 4, 3).plain.spread for x in walks]
    assert_rate(np.mean([x.min() < 0.6 for x in spreads]), 100, 0, 0.01)


def test_the_spread_does_not_depend_on_where_the_rows_begin():
    x = noise(3000) * np.repeat([2, 1, 3, 1.5], [400, 1100, 200, 1300])
    breaks = [screen(plain(x[k:]), 4, 3).breaks + k for k in range(0, 20, 3)]
    assert len(breaks[0]) == 3
    assert np.ptp(breaks, axis=0).max() == 0


def test_steady_sizes_are_seldom_cut():
    sizes = (np.abs(np.diff(noise(200, seed=seed))) for seed in range(400))
    assert_rate(np.mean([len(rank_breaks(x, 11.0)) > 2 for x in sizes]), 400, 0, 0.05)


def test_one_spike_does_not_choose_the_link():
    x = 100 + noise(500)
    x[0] = 1200
    assert ChangeDetector().fit(x).link_ == "identity"


def test_a_shock_with_an_echo_is_not_clipped():
    shocks = noise(1000)
    shocks[[200, 500, 800]] = 30
    assert not ChangeDetector().fit(lfilter([1, -0.87], 1, shocks)).reject_


def test_smooth_columns_share_no_factor():
    columns = [plain(x) for x in noise(2000, 8).cumsum(axis=0).cumsum(axis=0).T]
    assert split_factors(columns) is None


def test_a_trend_does_not_run_before_the_first_row_that_moves():
    x = np.r_[np.zeros(900), 50 + noise(60)]
    assert ChangeDetector(link="identity").fit(x).changepoints_.tolist() == [900]


@pytest.mark.slow
def test_the_table_comes_from_its_generator():
    quantiles = detector_law("independent", 10, 2).quantiles[1:-2]
    assert_allclose(simulate_cell("independent", 2, 10), quantiles, atol=0.02)
