"""ChangeDetector's summary gives the answer, or leads to it."""

import re

import numpy as np
import pandas as pd
import pytest

from skchange_sn import ChangeDetector
from skchange_sn.datasets import load_nile, make_ar
from support import assert_rate, noise, shifted, slow


def words(X, **params):
    return " ".join(ChangeDetector(**params).fit(X).summary().split())


def test_the_answer_comes_first():
    assert re.search(
        r"- Verdict: the mean changed once .* from 1899 \(row 28\) on: 1098 before, "
        r"850 after.* Noise: about independent",
        words(load_nile()),
    )


@pytest.mark.slow
def test_without_a_change_it_names_the_candidate_and_the_assumption_that_accepts_it():
    advised = 0
    for seed in range(30):
        x = make_ar(200, coef=0.3, changepoints=[100], shift=0.7, random_state=seed)[0]
        detector = ChangeDetector().fit(x)
        text = " ".join(detector.summary().split())
        assert (f"best is from row {detector.location_} on" in text) != detector.reject_
        if advice := re.search(r'Next step: with noise="([\w-]+)"', text):
            assert ChangeDetector(noise=advice[1]).fit(x).reject_
            advised += 1
    assert advised >= 5


def test_it_does_not_advise_an_assumption_that_the_rows_contradict():
    text = words(make_ar(500, coef=0.9, random_state=0)[0])
    assert 'noise="independent"' not in text
    assert "Next step" not in text
    assert "no narrower assumption" in words(noise(200))


def test_filters_say_what_they_left_out():
    x = np.repeat([0, 4, 30, 0], 100) + noise(400)
    text = words(x, min_change=10, direction="decrease")
    assert "the mean fell once by 10 or more" in text
    assert "1 smaller than 10, and 1 in the other direction" in text
    assert "no significant change of 99 or more" in words(x, min_change=99)


def test_forced_changes_are_candidates():
    text = words(shifted(), n_changes=3)
    assert (text.count("Change:"), text.count("Candidate:")) == (1, 2)


def test_many_changes_and_columns_stay_short():
    levels = np.array([0, 9] * 20)
    levels[[21, 33]] = 40, 20
    text = ChangeDetector().fit(levels.repeat(50) + noise(2000)).summary()
    rows = [int(row) for row in re.findall(r"Change: +from row (\d+)", text)]
    assert rows == sorted(rows)
    assert {1050, 1100, 1650, 1700} < set(rows)
    assert "33 smaller" in text
    assert len(text.splitlines()) <= 30
    frame = pd.DataFrame(noise(200, 20)).add_prefix("s")
    frame.loc[103:, "s7"] += 6
    assert re.search(
        r"row 103 on: in 1 of 20 columns: mean \(s7\) [^;]*; p < 1e-10. Up by "
        r".*Noise: .* of 20 parameters",
        words(frame),
    )


def test_a_change_has_its_size():
    assert "Down by 248 (95 % interval 174 to 321), or 23 %" in words(load_nile())
    assert ", or " not in words(shifted())  # of a level near zero


def test_what_is_tested_stands_apart():
    x = noise(400).cumsum() + 12 * (np.arange(400) >= 300)
    x[50] += 40
    tested, described = words(x).split("Described, not tested")
    assert "Change:" in tested
    assert "Phases:" in described
    assert "Spikes: one," in described
    assert "p = " not in described


def test_a_series_that_wanders_is_not_called_steady():
    text = words(noise(300).cumsum())
    assert "Verdict: not steady: the mean wanders, with no significant change" in text
    assert re.search(r"by chance.*rows 0 to \d+: (about|rising|falling)", text)
    assert "Detectable" not in text


def test_a_steady_trend_and_season_are_named():
    x = np.arange(240) / 5 + 4 * np.sin(np.arange(240) * np.pi / 6) + noise(240)
    assert "Verdict: steady but for the season and the trend:" in words(x, season=12)


def test_a_change_in_the_other_direction_is_not_steady():
    detector = ChangeDetector(direction="decrease", report="visible").fit(shifted())
    assert (detector.verdict_, len(detector.changepoints_)) == ("wanders", 0)
    assert detector.phases_["position"].tolist() == [0, 103]
    assert "not steady, but no significant decrease" in detector.summary()
    assert ChangeDetector(min_change=10).fit(shifted()).verdict_ == "steady"


def test_changes_on_a_slope_are_not_told_as_falls_of_the_level():
    rows = np.arange(300)
    flattens, slows = (
        np.minimum(rows, 150) / 2,
        rows - np.interp(rows, [100, 140], [0, 20]),
    )
    assert "the slope fell once" in words(flattens + noise(300), direction="decrease")
    assert "by the earlier slope alone" in words(slows + noise(300))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("functional", "signal"),
    [
        ("mean", lambda x, size: x + size * (np.arange(200) >= 100)),
        slow("trend", lambda x, size: x + size * np.maximum(np.arange(200) - 100, 0)),
        slow("variance", lambda x, size: x * np.repeat([1, 1 + size / 25], 100) ** 0.5),
    ],
)
def test_a_steady_series_is_told_what_would_have_been_seen(functional, signal):
    detector, seen, runs = ChangeDetector(functional=functional), [], 60
    for seed in range(runs):
        text = words(5 * noise(200, seed=seed), functional=functional)
        if told := re.search(r"Detectable: a [a-z ]+ of ([\d.]+) ", text):
            x, size = 5 * noise(200, seed=runs + seed), float(told[1])
            seen.append([detector.fit(signal(x, size / k)).reject_ for k in (1, 3)])
    whole, third = np.mean(seen, axis=0)
    assert len(seen) > 0.8 * runs
    assert_rate(whole, len(seen), 0.7, 0.95)
    assert_rate(third, len(seen), 0, 0.2)
