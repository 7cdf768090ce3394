"""A summary leads to the answer: each next step is run here, as a user would."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skchange_sn as sn
from skchange_sn import datasets as d
from skchange_sn.functionals import Quantile, Transformed
from support import DETECTORS, analyse, assert_rate, follow, name, noise, shifted, slow

TEST, SEGMENTATION = sn.SelfNormalizedCUSUM, sn.SelfNormalizedSegmentation
MONTHS = 5 * np.sin(np.arange(240) * np.pi / 6)
pytestmark = pytest.mark.filterwarnings(
    "ignore::skchange_sn.exceptions.MonitoringEndedWarning"
)


def words(fitted):
    return " ".join(fitted.summary().split())


def first_alarm(estimator, make):
    """Return the first series without a change on which the estimator sees one."""
    series = (make(seed) for seed in range(100))
    return next(x for x in series if len(analyse(estimator, x).changepoints_))


@pytest.mark.parametrize("estimator", DETECTORS, ids=name)
def test_order_and_display(estimator):
    text = analyse(estimator, shifted()).summary()
    labels = re.findall(r"^([A-Z][\w ]+):", text, re.M)
    assert labels[0] in ("Verdict", "Status")
    assert labels[1] in ("Change", "Alarm 1")
    assert labels.index("Noise") < labels.index("Null")
    assert "Next step" not in labels
    assert repr(text) == f"{text}"
    assert type(pickle.loads(pickle.dumps(text))) is str


@pytest.mark.parametrize("seed", range(4))
def test_an_outlier_that_hides_a_step(seed):
    x = 10 + 0.1 * noise(100, seed=seed)
    x[60:] += 1
    x[25] = 30
    test = TEST().fit(x)
    assert "an outlier, 30 at row 25" in words(test)
    assert "variance" not in words(test)
    assert follow(test, x).changepoints_.tolist() == [60]


@pytest.mark.parametrize(
    "estimator",
    [TEST(), sn.WildBootstrapSN(), sn.RelevantChangeTest(delta=15)],
    ids=name,
)
def test_a_change_that_comes_back(estimator):
    x = noise(300)
    x[150:210] += 20
    text = words(estimator.fit(x))
    assert "changed and came back" in text
    assert "false alarm" not in text
    assert not re.search(r"\d throughout", text)
    assert follow(estimator, x).changepoints_.tolist() == [150, 210]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_change_in_the_last_window(seed):
    x = shifted(300, 292, 10, seed=seed)
    text = words(test := SEGMENTATION().fit(x))
    assert "in the last window of 15 rows" in text
    assert "long memory" not in text
    assert follow(test, x).changepoints_.tolist() == [292]


def test_a_change_near_the_start_or_a_further_one():
    x = shifted(300, 6, 2.5)
    assert "near an end" in words(test := TEST().fit(x))
    assert follow(test, x).changepoints_.tolist() == [6]
    x = shifted(300, 150, 12) + 4 * (np.arange(300) >= 250)
    assert "more changes" in words(test.fit(x))
    assert follow(test, x).changepoints_.tolist() == [150, 250]


PATTERNS = {
    "have a season of 12 rows, which": MONTHS,
    "have a trend, up by": np.linspace(0, 30, 240),
    "a season of 12 rows and a trend, down by": MONTHS - np.linspace(0, 60, 240),
}


@pytest.mark.slow
@pytest.mark.parametrize("named", PATTERNS)
@pytest.mark.parametrize(("step", "changes"), [slow(0, []), (6, [120])])
def test_a_season_or_a_trend(named, step, changes):
    right = []
    for seed in range(12):
        x = PATTERNS[named] + shifted(240, 120, step, seed=seed)
        text = words(test := TEST().fit(x))
        assert named in text
        assert "strong autocorrelation" not in text
        right.append(follow(test, x).changepoints_.tolist() == changes)
    assert_rate(np.mean(right), 12, 0.95, 1)


@pytest.mark.every(2)
@pytest.mark.parametrize(
    "form",
    [
        list,
        lambda x: x[:, None],
        pd.Series,
        lambda x: pd.DataFrame({"a": x}, range(1701, 1941)),
    ],
)
def test_patterns_are_taken_out_of_any_form_of_series(form):
    x = MONTHS - np.linspace(0, 60, 240) + shifted(240, 120)
    answer = follow(test := TEST().fit(form(x)), form(x))
    assert_allclose(answer.X_fit_, follow(test, x).X_fit_, atol=1e-12)
    assert (answer.index_ is None) == (test.index_ is None)
    assert "the rows have" not in words(answer)


def test_a_curved_trend_with_a_season():
    """The shape of the record of carbon dioxide, which rises ever faster."""
    years = np.arange(480) / 12
    x = 315 + 0.8 * years + 0.012 * years**2 + 3 * np.sin(2 * np.pi * years)
    x += 0.3 * d.make_ar(480, coef=0.8, random_state=0)[0]
    test = TEST().fit(x)
    assert "a season of 12 rows and a trend" in words(test)
    answer = follow(test, x)
    assert (answer.season_, set(answer.changes_["kind"])) == ([12], {"bend"})


@pytest.mark.parametrize(
    "estimator",
    [sn.ChangeDetector(trend=False), sn.RelevantChangeTest(delta=1)],
    ids=name,
)
def test_the_others_name_a_trend_too(estimator):
    x = np.linspace(0, 30, 240) + noise(240)
    assert "a trend" in words(estimator.fit(x))
    assert not follow(estimator, x).reject_


@pytest.mark.slow
@pytest.mark.parametrize("dated", [False, True])
def test_a_season_is_taken_out_of_a_stream(dated):
    x = MONTHS + shifted(240, 150, 3)
    x = pd.Series(x, pd.period_range("2000", periods=240, freq="M")) if dated else x
    monitor = sn.SequentialMonitor().fit(x[:120])
    assert ("RemoveSeason()" if dated else "RemoveSeason(season=12)") in words(monitor)
    assert abs(follow(monitor, x).changepoints_[0] - 150) <= 5


def test_the_season_of_weeks_with_gaps():
    weeks = pd.date_range("1990", periods=700, freq="W")
    x = pd.Series(5 * np.sin(2 * np.pi * weeks.day_of_year / 365.25), weeks)
    x = (x + shifted(700, 400, 1.5)).mask(noise(700, seed=1) > 1.5)
    test = TEST(nan_policy="omit").fit(x)
    assert "a season of 52 rows" in words(test)
    answer = follow(test, x)
    assert answer.season_ == [52.18]
    assert_allclose(answer.changepoints_, [400], atol=5)


@pytest.mark.slow
def test_a_close_call_between_a_trend_and_a_step_is_named():
    seen = set()
    for seed in range(40):
        x = np.linspace(0, 1.2, 200) + noise(200, seed=seed)
        if "say so" in words(detector := sn.ChangeDetector().fit(x)):
            assert follow(detector, x).reject_ != detector.reject_
            seen.add(detector.reject_)
    assert seen == {False, True}


def test_a_turn_needs_no_next_step():
    detector = sn.ChangeDetector().fit(np.abs(np.arange(200) - 80) / 5 + noise(200))
    assert_allclose(detector.changepoints_, [80], atol=4)
    assert "the slope turns" in words(detector)
    assert "Next step" not in words(detector)


def test_a_curve_is_not_cut_into_steps():
    detector = sn.ChangeDetector()
    curve = 20 * np.linspace(0, 1, 400) ** 2
    x = first_alarm(detector, lambda seed: curve + noise(400, seed=seed))
    assert set(detector.fit(x).changes_["kind"]) == {"bend"}


def test_a_period_that_was_left_out():
    x = MONTHS + 4 * (np.arange(240) % 7 == 0) + noise(240)
    assert follow(sn.ChangeDetector(season=12).fit(x), x).season_ == [7, 12]


def wandering(seed):
    x = d.make_fractional_noise(400, hurst=0.9, random_state=seed)[0]
    return x * np.repeat([6, 1], [100, 300])


@pytest.mark.slow
@pytest.mark.parametrize(
    "estimator",
    [
        TEST(critical_values="long-memory"),
        slow(
            TEST(
                critical_values="wild-bootstrap", random_state=np.random.RandomState(0)
            )
        ),
        slow(sn.WildBootstrapSN(n_bootstrap=99, prewhiten=True, random_state=0)),
        slow(sn.ClassicalCUSUM()),
        sn.RelevantChangeTest(delta=0.1, critical_values="gaussian"),
        slow(SEGMENTATION(critical_values="gaussian")),
    ],
    ids=lambda estimator: name(estimator)[:50],
)
def test_advice_on_the_noise_ends(estimator):
    pvalues = []
    for x in map(wandering, range(100)):
        if estimator.fit(x).reject_ and "allow for that noise" in words(estimator):
            learned = follow(estimator, x)
            assert learned.critical_values_.noise == "any"
            assert "false alarm" not in words(learned)
            pvalues.append((estimator.pvalue_, learned.pvalue_))
    before, after = np.mean(pvalues, axis=0)
    assert after > before


@pytest.mark.slow
@pytest.mark.parametrize(
    "estimator",
    [
        sn.ClassicalCUSUM(functional="variance"),
        sn.RelevantChangeTest(functional="variance", critical_values="gaussian"),
    ],
    ids=name,
)
def test_a_crisis_in_clustered_returns_takes_one_next_step(estimator):
    warned = 0
    for seed in range(8):
        spells = d.make_fractional_noise(1200, hurst=0.9, random_state=seed + 50)[0]
        x = noise(1200, seed=seed) * np.exp(0.6 * spells)
        x[900:980] *= 6
        if "false alarm" in words(estimator.fit(x)):
            warned += 1
            assert "import" not in words(follow(estimator, x)).partition("Next step")[2]
    assert warned


@pytest.mark.slow
def test_no_warning_of_false_alarms_without_an_alarm():
    test = TEST(critical_values="gaussian")
    walks = (noise(200, seed=seed).cumsum() for seed in range(12))
    outcomes = {(test.fit(x).reject_, "false alarm" in words(test)) for x in walks}
    assert {(False, False), (True, True)} <= outcomes
    assert (False, True) not in outcomes


def test_a_short_segmentation():
    papers = SEGMENTATION(functional="variance", critical_values="gaussian")
    x = first_alarm(papers, lambda seed: noise(100, seed=seed))
    assert "too short for the variance" in words(papers.fit(x))
    assert not follow(papers, x).reject_


def test_tied_values_under_window_quantiles():
    papers = SEGMENTATION(functional=Quantile(0.4), critical_values="gaussian")
    x = first_alarm(papers, lambda seed: np.random.default_rng(seed).poisson(3, 200))
    assert "tied" in words(papers.fit(x))
    assert not follow(papers, x).reject_


@pytest.mark.slow
def test_a_narrower_assumption_is_offered_only_if_it_helps():
    offered = 0
    for seed in range(20):
        x = d.make_ar(200, coef=0.3, changepoints=[100], shift=0.7, random_state=seed)[
            0
        ]
        for estimator in TEST().fit(x), sn.ChangeDetector().fit(x):
            if "only if you know" in words(estimator):
                told = follow(estimator, x)
                assert told.reject_
                assert "false alarm" not in words(told)
                offered += 1
    assert offered >= 5


def test_date_captured_by_the_last_row():
    x = noise(200) * np.repeat([1, 3], 100)
    test = TEST(functional="variance", critical_values="gaussian")
    assert "extreme rows" not in words(test.fit(x))
    x[-1] = 11
    assert test.fit(x).location_ == 199
    assert abs(follow(test, x).location_ - 100) < 20


def test_regressors_spread_passing_for_a_relevant_change():
    x = noise(200) * np.repeat([1, 3], 100)
    X = np.column_stack([x, 3 * x + noise(200, seed=1)])
    test = sn.RelevantChangeTest(
        functional="regression", delta=0.3, critical_values="gaussian"
    ).fit(X)
    assert "own estimates differ by only" in words(test)
    assert not follow(test, X).reject_


@pytest.mark.slow
def test_monitor_on_autocorrelated_rows():
    monitor = sn.SequentialMonitor(
        detector="cusum", self_normalize=False, horizon=1.5, critical_values="gaussian"
    )
    x = first_alarm(
        monitor, lambda seed: d.make_ar(200, coef=0.8, random_state=seed)[0]
    )
    assert "false alarm" not in words(monitor.fit(x[:80]))
    assert "false alarm" in words(fitted := analyse(monitor, x))
    assert not follow(fitted, x).alarm_


@pytest.mark.slow
def test_monitor_trained_across_a_change():
    x = np.repeat([20, 0, 3], [30, 80, 90]) + noise(200)
    monitor = sn.SequentialMonitor(check_history=False)
    assert not monitor.fit(x[:100]).partial_fit(x[100:]).alarm_
    assert "within the training rows, at row 30" in words(monitor)
    assert follow(monitor, x).alarm_
    dated = pd.Series(x, range(1800, 2000))
    assert "at 1830 (row 30)" in words(monitor.fit(dated.iloc[:100]))


def test_a_monitor_that_has_ended_does_not_claim_the_latest_rows():
    x = shifted(400, 120, 20)
    monitor = sn.SequentialMonitor().fit(x[:100]).partial_fit(x[100:])
    assert "rows that it read before it ended" in words(monitor)


def test_a_functional_without_code_is_named_as_an_argument():
    x = np.repeat([0, 20, 0], 100) + noise(300)
    test = TEST(functional=Transformed(lambda X: X)).fit(x)
    assert "ChangeDetector(functional=functional).fit(X)" in test.summary()


def test_no_warning_for_an_extreme_quantile_after_a_shift():
    for strategy in "auto", "gaussian":
        test = TEST(functional=Quantile(0.95), critical_values=strategy)
        assert test.fit(shifted(400, 200, 3.0)).reject_
        assert "Warning" not in words(test)
        assert "spread" not in words(test)


@pytest.mark.slow
def test_columns_warnings_are_counted():
    X = np.transpose([d.make_ar(200, coef=0.7, random_state=s)[0] for s in range(100)])
    assert sn.ColumnwiseTest(SEGMENTATION()).fit(X).reject_.sum() <= 1
    papers = sn.ColumnwiseTest(SEGMENTATION(critical_values="gaussian")).fit(X)
    count = int(re.search(r"autocorrelation in (\d+)", words(papers))[1])
    assert 30 < 0.8 * papers.reject_.sum() < count
    assert "Warning" not in words(sn.ColumnwiseTest(TEST()).fit(shifted(p=3)))


def test_an_expired_monitor_names_one_that_is_not():
    x = shifted(600, 500)
    monitor = sn.SequentialMonitor(alpha=0.01).fit(x[:100]).partial_fit(x[100:])
    assert monitor.status_ == "expired"
    assert follow(monitor, x).changepoints_.tolist() == [500]


def test_advice_spells_an_infinite_horizon():
    x = shifted(300, 50) + 8 * (np.arange(300) >= 200)
    monitor = sn.SequentialMonitor(horizon=np.inf, check_history=False).fit(x[:150])
    assert follow(monitor, x).changepoints_.tolist() == [200]
