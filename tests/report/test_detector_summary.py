"""ChangeDetector's summary gives the answer, or leads to it."""

import re

import numpy as np
import pandas as pd

from skchange_sn import ChangeDetector
from skchange_sn.datasets import load_nile, make_ar
from support import noise, shifted


def words(X, **params):
    return " ".join(ChangeDetector(**params).fit(X).summary().split())


def test_the_answer_comes_first():
    assert re.search(
        r"- Verdict: the mean changed once .* from 1899 \(row 28\) on: 1098 before, "
        r"850 after.* Noise: about independent",
        words(load_nile()),
    )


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
    assert 'noise="independent"' in text
    assert "contradict" in text
    assert "Next step" not in text
    assert "no narrower assumption" in words(noise(200))


def test_a_drift_is_offered_for_a_ramp_but_not_for_a_step():
    ramp = np.linspace(0, 1.5, 400) + noise(400)
    assert "slow drift" in words(ramp, trend=False, shapes=["step"])
    assert "slow drift" not in words(shifted())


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
    assert "27 smaller" in words(np.repeat([0, 9] * 20, 50) + noise(2000))
    frame = pd.DataFrame(noise(200, 20)).add_prefix("s")
    frame.loc[103:, "s7"] += 6
    assert re.search(
        r"row 103 on: mean \(s7\) [^(]*Noise: .* of 20 parameters", words(frame)
    )
