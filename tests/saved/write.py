"""Save the fixtures that the current format version lacks. None is ever rewritten."""

import math
import pickle
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from scipy.signal import lfilter

import skchange_sn as sn
from skchange_sn._core.component import FORMAT_VERSION
from skchange_sn.datasets import load_nile
from skchange_sn.preprocessing import RemoveSeason

FOLDER = Path(__file__).parent


def nile():
    days = pd.date_range("2020-01-01", periods=100, tz="Europe/Berlin", unit="s")
    return pd.Series(load_nile().data, index=days)


def monthly():
    rows = np.arange(200)
    x = 5 * np.sin(rows * np.pi / 6) + rows / 10 + 4 * (rows >= 120)
    x += np.random.default_rng(0).standard_normal(200)
    return pd.Series(x, pd.period_range("2000", periods=200, freq="M"))


def shop():
    days = pd.date_range("2020-01-01", periods=200, unit="s")
    rng = np.random.default_rng(0)
    visits, heat = rng.integers(200, 2000, 200), rng.standard_normal(200)
    rate = 0.2 + 0.02 * heat + 0.05 * (np.arange(200) >= 120)
    columns = {"sales": rng.binomial(visits, rate), "visits": visits, "heat": heat}
    return pd.DataFrame(columns, days)


def informed():
    known = {"exposure": "visits", "covariates": ["heat"], "holidays": ["2020-04-12"]}
    estimators = (
        sn.InterventionTest(at="2020-04-30", **known),
        sn.ChangeDetector(**known),
    )
    return [estimator.fit(shop()) for estimator in estimators]


def monitor(n_rows):
    fresh = sn.SequentialMonitor(
        self_normalize=False, horizon=2, restart=True, critical_values="gaussian"
    )
    return fresh.fit(nile()[:20]).partial_fit(nile()[20:n_rows])


def endless(n_rows):
    """One monitor of each kind that never expires."""
    settings = [
        {"detector": "multiscale", "min_change": 1},
        {"detector": "multiscale", "functional": "median"},
        {"horizon": math.inf},
    ]
    fresh = (sn.SequentialMonitor(restart=True, **params) for params in settings)
    return [each.fit(outage()[:60]).partial_fit(outage()[60:n_rows]) for each in fresh]


def visits():
    """Two shops, with three counts a day and a weekly season."""
    days = pd.date_range("2020-01-01", periods=200, unit="s").repeat(3)
    x = np.random.default_rng(0).normal(100, 2, (2, 600)) + 20 * (days.day_of_week > 4)
    x[1, 450:] += 30
    shops = np.repeat(["north", "south"], 600)
    return pd.DataFrame({"shop": shops, "day": days.append(days), "count": x.ravel()})


def tables(n_rows):
    south = visits().iloc[600:, 1:]
    seasonal = sn.SequentialMonitor(
        detector="multiscale", season="auto", min_change={"count": "10%"}
    )
    return (
        sn.ColumnwiseTest(sn.ChangeDetector(), by="shop").fit(visits()),
        sn.ChangeDetector().fit(south),
        seasonal.fit(south[:336]).partial_fit(south[336:n_rows]),
    )


def echo():
    return lfilter([1], [1, -0.7], np.random.default_rng(0).standard_normal(900))


def remeasured():
    """Fits whose rows or scores are read in another way since format 9."""
    south = visits().iloc[600:, 1:].set_index("day")
    live = sn.SequentialMonitor(detector="multiscale", functional="autocorrelation")
    return (
        sn.ChangeDetector().fit(south),
        sn.ColumnwiseTest(sn.SelfNormalizedCUSUM()).fit(nile().to_frame("flow")),
        live.fit(echo()[:300]).partial_fit(echo()[300:450]),
    )


def gappy():
    """Format 10 lets each column keep its gaps; before, those rows were omitted."""
    X = np.random.default_rng(0).standard_normal((200, 2))
    X[100:, 0] += 4
    X[60:140, 1] = np.nan
    return X


def troubled(n_rows):
    """Monitors with an outage and a step in their history; one has holidays."""
    X = outage() + 5 * (np.arange(300) >= 240)
    X = pd.concat([X, X[240:].shift(60, "h") + 9])
    settings = [
        {"detector": "page"},
        {"detector": "multiscale", "holidays": ["2020-01-02"]},
    ]
    fresh = (sn.SequentialMonitor(**params) for params in settings)
    return [each.fit(X[:270]).partial_fit(X[270:n_rows]) for each in fresh], X[n_rows:]


def outage():
    x = np.random.default_rng(0).standard_normal(300)
    x[100:200] -= 10
    return pd.Series(x, pd.date_range("2020", periods=300, freq="h", unit="s"))


def channels():
    rng = np.random.default_rng(0)
    fresh = np.r_[rng.choice(["shop", "web"], 300), ["app"] * 100]
    return pd.Series(fresh.repeat(3), dtype="category", name="channel")


def shapes():
    """Fits of a pattern, and of sticky categories."""
    x = np.sin(np.arange(600) / np.repeat([3, 5], 300))
    watching = sn.SequentialMonitor(detector="multiscale").fit(channels()[:800])
    detector = sn.ChangeDetector().fit(channels())
    return sn.PatternSegmentation().fit(x), detector, watching


if __name__ == "__main__":
    test = sn.WildBootstrapSN(n_bootstrap=199, prewhiten=True, random_state=0)
    seasons = RemoveSeason().fit(monthly()), sn.ChangeDetector().fit(monthly())
    for name, estimator, dump in [
        ("test.pkl", test.fit(nile()), pickle.dump),
        ("blank.pkl", sn.RelevantChangeTest(delta=100).fit(nile()), pickle.dump),
        ("detector.pkl", sn.ChangeDetector().fit(nile()), pickle.dump),
        ("seasons.pkl", seasons, pickle.dump),
        ("informed.pkl", informed(), pickle.dump),
        ("tables.pkl", tables(400), pickle.dump),
        ("remeasured.pkl", remeasured(), pickle.dump),
        ("gaps.pkl", sn.ChangeDetector().fit(gappy()), pickle.dump),
        ("monitoring.pkl", monitor(30), pickle.dump),
        ("endless.pkl", endless(130), pickle.dump),
        ("history.pkl", troubled(280)[0], pickle.dump),
        ("shapes.pkl", shapes(), pickle.dump),
        ("training.joblib", monitor(45), joblib.dump),
    ]:
        if not (path := FOLDER / f"v{FORMAT_VERSION}_{name}").exists():
            with path.open("wb") as file:
                dump(estimator, file)
