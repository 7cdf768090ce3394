"""What is told of the changes that the model finds: episodes, phases, and the rest."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skchange_sn import ChangeDetector
from skchange_sn._detect import priors
from skchange_sn._detect.episodes import is_confirmed
from skchange_sn._statistics.gls import STEP
from skchange_sn.datasets import load_departures, load_us_macro
from support import assert_rate, noise, rejections, seeds, slow

T, R = np.arange, np.random.default_rng


def fit(X, **params):
    return ChangeDetector(**params).fit(X)


def words(detector):
    return " ".join(detector.summary().split())


def ar(rng, coef, n=300):
    return lfilter([1], [1, -coef], rng.normal(size=n + 100))[100:]


def bursts(seed):
    rng = R(seed)
    busy = np.convolve(rng.random(3000) < 0.01, [1] * 12, "same") > 0
    return rng.normal(2, 0.2, 3000) + 60 * busy, busy


def outage(n=300, first=100, stop=112):
    return np.where((first <= T(n)) & (T(n) < stop), 0, 70 + 2 * noise(n))


def lasting(detector):
    """The changes that lie in no episode."""
    spans = zip(detector.episodes_["position"], detector.episodes_["end"], strict=True)
    inside = {row for first, last in spans for row in range(first, last + 2)}
    return sorted({*detector.changepoints_} - inside)


@pytest.mark.every(3)
@pytest.mark.parametrize("seed", range(3))
def test_frequent_bursts_are_what_the_series_does(seed):
    x, busy = bursts(seed)
    detector, starts = fit(x), np.flatnonzero(np.diff(1 * busy, prepend=0) > 0)
    episodes = pd.DataFrame(detector.episodes_)
    assert (detector.verdict_, detector.pvalue_) == ("steady", 1)
    assert len(detector.changepoints_) == 0
    assert episodes.recurring.all()
    assert set(episodes.position) <= set(starts)
    assert len(episodes) >= 0.85 * len(starts)
    assert_allclose(episodes[["level", "baseline"]].median(), [62, 2], atol=0.2)
    assert len(fit(x, report="all").changepoints_) >= 2 * len(episodes) - 2
    assert f"Episodes: {len(episodes)} that recur" in words(detector)


def test_a_step_under_the_bursts():
    assert fit(bursts(0)[0] + 100 * (T(3000) >= 1700)).changepoints_.tolist() == [1700]


@pytest.mark.slow
def test_a_large_step_does_not_vouch_for_the_bursts_beside_it():
    fits = [fit(bursts(seed)[0] + 100 * (T(3000) >= 1700)) for seed in range(30)]
    assert_rate(np.mean([len(lasting(each)) == 1 for each in fits]), 30, 0.95, 1)


def test_a_burst_that_the_end_cuts_off():
    x = bursts(0)[0][:2000]
    x[-30:], x[-8:] = 2 + 0.2 * noise(30), 62
    detector = fit(x)
    assert len(detector.changepoints_) == 0
    assert detector.episodes_["position"][-1] == 1992
    assert detector.episodes_["end"][-1] == 1999


def test_an_outage_at_the_end_is_not_one_of_the_bursts():
    x = bursts(0)[0] + 100
    x[-8:] = 0
    assert fit(x).changepoints_.tolist() == [2992]


def test_one_far_larger_burst_is_an_event():
    x = bursts(0)[0]
    x[1490:1580], x[1500:1560] = 2 + 0.2 * noise(90), 900
    detector = fit(x)
    episodes = pd.DataFrame(detector.episodes_)
    assert detector.changepoints_.tolist() == [1500, 1560]
    assert episodes[~episodes.recurring].position.tolist() == [1500]


def test_the_end_of_each_month():
    days = pd.date_range("2021", periods=730)
    detector = fit(pd.Series(100 + 5 * noise(730) + 30 * (days.day >= 26), days))
    assert len(detector.changepoints_) == 0
    assert len(detector.episodes_["time"]) >= 22
    assert np.median(detector.episodes_["time"].day) == 26


def test_four_easters_recur():
    days = pd.date_range("2017", periods=4 * 365)
    fridays = pd.to_datetime(["2017-04-14", "2018-03-30", "2019-04-19", "2020-04-10"])
    dips = sum(((days - day).days // 5 == 0) for day in fridays)
    detector = fit(pd.Series(100 + 5 * noise(len(days)) - 40 * dips, days))
    assert len(detector.changepoints_) == 0
    assert detector.episodes_["time"].tolist() == fridays.tolist()


def test_a_rare_episode_keeps_both_ends_and_is_told_as_one_event():
    x = pd.Series(outage(), pd.date_range("2024", periods=300))
    for detector in fit(x), pickle.loads(pickle.dumps(fit(x))):
        (episode,) = pd.DataFrame(detector.episodes_).itertuples()
        assert detector.changepoints_.tolist() == [100, 112]
        assert (episode.position, episode.end, episode.recurring) == (100, 111, False)
        assert (episode.time, episode.until) == (x.index[100], x.index[111])
        assert (episode.level, episode.baseline) == (0, pytest.approx(70, abs=1))
        text = words(detector)
        assert "the mean had one episode" in text
        assert "from 2024-04-10 (row 100) to 2024-04-21 (row 111): at 0" in text
        assert f"It lasted 12 rows, down by {episode.baseline:.1f}" in text
        assert "Change:" not in text


def test_an_episode_that_leads_to_a_new_level():
    x = outage() + 12 * (T(300) >= 112)
    text = words(fit(x))
    assert "the mean changed once, and had one episode" in text
    assert "before it, and 8" in text


def test_an_outage_among_dips_of_a_capped_series():
    detector = fit(load_departures())
    episodes = pd.DataFrame(detector.episodes_)
    (storm,) = episodes[~episodes.recurring].itertuples()
    assert 610 <= storm.position <= 619 < 628 <= storm.end <= 640
    assert detector.changes_["after"].min() < 5


@pytest.mark.parametrize("report", ["significant", "all"])
def test_an_outage_under_the_shortest_segment_is_no_change(report):
    detector = fit(outage(stop=106), min_segment=20, report=report)
    assert (len(detector.changepoints_), detector.reject_) == (0, False)
    assert (detector.episodes_["position"], detector.episodes_["end"]) == ([100], [105])


def test_an_episode_of_one_column_beside_a_step_of_another():
    X = np.c_[outage(), noise(300, seed=1) + 6 * (T(300) >= 106)]
    detector = fit(X)
    assert detector.changepoints_.tolist() == [100, 106, 112]
    assert_allclose(detector.episodes_["level"], [[0, 3]], atol=1)
    assert "changed once, and had one episode" in words(detector)


def test_an_episode_of_the_variance():
    x = noise(1000) * np.where(T(1000) // 50 == 8, 8, 1)
    episodes = fit(x, functional="variance").episodes_
    assert_allclose([episodes["position"], episodes["end"]], [[400], [449]], atol=3)
    assert 30 < episodes["level"][0] / episodes["baseline"][0] < 130


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_steps_that_happen_to_cancel_are_no_habit(seed):
    x = R(seed).normal(0, 6, 100).repeat(50) + noise(5000, seed=seed + 9)
    found, told = (len(fit(x, report=r).changepoints_) for r in ("all", "significant"))
    # Of the 99 steps, four in five are over two deviations of the noise.
    assert told >= max(80, found - 3)


def test_a_square_wave_has_no_usual_level():
    detector = fit(8.0 * (T(1000) // 50 % 2) + noise(1000))
    assert detector.changepoints_.tolist() == [*range(50, 1000, 50)]
    assert len(detector.episodes_["position"]) == 0


def test_the_drops_of_a_sawtooth_are_not_minor():
    assert fit(T(600) % 100 / 5 + noise(600)).changepoints_.tolist() == [
        *range(100, 600, 100)
    ]


@pytest.mark.slow
def test_a_loud_start_does_not_make_a_step_minor():
    spread = np.repeat([10, 1], [50, 150])
    series = [ar(R(k), 0.3, 200) * spread + 3 * (T(200) >= 100) for k in range(100)]
    assert_rate(np.mean([fit(y).reject_ for y in series]), 100, 0.97, 1)


def test_a_minor_change_is_counted_and_not_listed():
    x = noise(20_000) + 10 * (T(20_000) >= 5000) + 0.25 * (T(20_000) >= 14_000)
    detector = fit(x)
    assert detector.changepoints_.tolist() == [5000]
    assert 'Left out: 1 minor; see report="all"' in words(detector)
    assert_allclose(fit(x, report="all").changepoints_, [5000, 14_000], atol=200)
    # The strongest is never minor.
    assert_allclose(fit(x[5000:]).changepoints_, [9000], atol=200)


WILD = {
    "cubes": lambda rng: ar(rng, 0.6, 200) ** 3,
    "excesses": lambda rng: np.maximum(ar(rng, 0.85, 200) - 2, 0) ** 2,
    "on and off": lambda rng: 1.0 * (ar(rng, 0.85, 200) > 2),
    "capped": lambda rng: np.minimum(100, 101 + 0.7 * ar(rng, 0.7)),
    "rounded": lambda rng: np.round(20 + 0.15 * ar(rng, 0.9)),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind", ["excesses", "capped", *map(slow, ["cubes", "on and off", "rounded"])]
)
def test_lasting_changes_are_rare_in_noise_that_no_model_has(kind):
    fits = [fit(WILD[kind](R(seed))) for seed in range(60)]
    assert_rate(np.mean([bool(lasting(each)) for each in fits]), 60, 0, 0.15)


@pytest.mark.slow
def test_a_step_in_such_noise_is_confirmed():
    series = [np.maximum(ar(R(k), 0.6, 1000) - 0.5, 0) ** 2 for k in range(30)]
    fits = [fit(x + 2 * x.std() * (T(1000) >= 600)) for x in series]
    hits = [any(abs(row - 600) <= 20 for row in lasting(each)) for each in fits]
    assert_rate(np.mean(hits), 30, 0.9, 1)


@given(seeds, st.integers(8, 52), st.floats(0, 3))
def test_the_confirmation_is_shao_and_zhangs_statistic(seed, row, size):
    y, statistics = noise(60, seed=seed) + size * (T(60) >= row), []
    for reach in 8, 16, 32, 64:
        x = y[max(row - reach, 0) : row + reach]
        n, k = len(x), min(row, reach)
        bridges = [x[:t].sum() - t / k * x[:k].sum() for t in range(1, k + 1)]
        bridges += [x[t:].sum() - (n - t) / (n - k) * x[k:].sum() for t in range(k, n)]
        contrast = (x[:k] - x.mean()).sum() / n**0.5
        statistics.append(contrast**2 / (np.square(bridges).sum() / n**2))
    passes = max(statistics) > priors.CONFIRMED
    assert is_confirmed(y[:row], y[row:], STEP, 8) == passes


def test_a_short_hump_is_not_steady():
    hump = np.interp(T(21), [7, 11, 13, 15, 20], [25, 110, 120, 77, 56])
    assert "steady" not in {
        fit(hump + 2 * noise(21, seed=k)).verdict_ for k in range(10)
    }


def test_the_level_of_a_series_that_wanders_follows_its_phases():
    rate = load_us_macro(as_frame=True).data["unemp"]
    detector = fit(rate)
    level, phases = detector.components_["level"], detector.phases_
    assert detector.verdict_ == "wanders"
    assert np.var(rate - level) < rate.var() / 4
    assert_allclose(
        np.add.reduceat(level, phases["position"]),
        np.add.reduceat(rate.to_numpy(), phases["position"]),
        0.01,
    )
    visible = fit(rate, report="visible")
    assert visible.changepoints_.tolist() == phases["position"][1:].tolist()


def test_spells_of_volatility_are_phases():
    scales = np.exp(lfilter([1], [1, -0.99], 0.06 * noise(4000, seed=1)))
    detector = fit(scales * noise(4000), functional="variance")
    levels = detector.phases_["level"]
    assert detector.verdict_ != "steady"
    assert 3 <= len(levels) <= 15
    assert levels.max() > 4 * levels.min()


@pytest.mark.parametrize(
    "blur",
    [
        lambda x: x.astype(np.float32),
        lambda x: x * (1 + 1e-9 * noise(*x.shape, seed=5)),
    ],
    ids=["float32", "jitter"],
)
def test_errors_in_the_last_digits_change_nothing(blur):
    parts = (
        np.round(8 + noise(200, 2).cumsum(axis=0) / 500, 3) + (T(200) >= 90)[:, None]
    )
    X = np.c_[parts, parts.sum(axis=1)]
    exact, blurred = fit(X.round(3)), fit(blur(X))
    assert blurred.statistic_ == exact.statistic_
    assert blurred.left_out_["position"].tolist() == [2]


def test_tiny_values_are_not_rounded_away():
    x = noise(200) + 2 * (T(200) >= 90)
    assert fit(1e-20 * x).statistic_ == pytest.approx(fit(x).statistic_)


def test_the_plot_shades_episodes_and_spares_the_axis_far_spikes():
    x = outage(3000, 1000, 1040)
    x[50::90] = 1e4
    ax = fit(x, link="identity").plot().ax_
    (shade,) = (each for each in ax.collections if each.get_label() == "episode")
    edges = shade.get_paths()[0].vertices[:, 0]
    assert (edges.min(), edges.max()) == (1000, 1040)
    assert ax.get_ylim()[1] < 150
    (beyond,) = (line for line in ax.lines if "beyond" in line.get_label())
    assert beyond.get_xdata().tolist() == [*range(50, 3000, 90)]


def test_far_spikes_of_three_rows_are_no_changes():
    def make(rng):
        return rng.normal(size=2000) + 20 * np.isin(np.arange(2000) % 500, [7, 8, 9])

    assert_rate(rejections(ChangeDetector(), make, 40), 40, 0, 0.05)


def test_a_fall_that_stops_is_no_rise():
    rows = np.arange(120)
    slopes = np.interp(rows, [0, 24, 38, 53, 119], [2, 0, -8, -1, 2])
    slopes += 5 * ((rows >= 40) & (rows < 53))
    for rng in map(np.random.default_rng, range(10)):
        x = np.cumsum(
            slopes + rng.normal(0, 0.2, 120).cumsum() + rng.normal(0, 0.2, 120)
        )
        ramps = ChangeDetector().fit(x).to_frame().query("kind == 'ramp'")
        moves = x[ramps["end"]] - x[ramps["position"] - 1]
        moves -= ramps["slope_before"] * (ramps["end"] - ramps["position"] + 1)
        assert np.all(moves * ramps["size"] > 0)
