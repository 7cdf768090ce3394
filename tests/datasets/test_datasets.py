import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skchange_sn import datasets as d
from support import Z, noise

GENERATORS = [getattr(d, name) for name in d.__all__ if name.startswith("make_")]


@pytest.mark.parametrize("make", GENERATORS)
def test_changes_are_added_to_the_same_noise(make):
    plain, labels = make(9, random_state=0)
    assert not labels.any()
    X, y = make(9, changepoints=[3, 6], shift=[1, -3], scale=2, random_state=0)
    assert_array_equal(y, np.repeat([0, 1, 2], 3))
    assert_allclose(X, np.array([0, 1, -2])[y] + 2.0**y * plain)


@pytest.mark.parametrize(
    ("make", "params", "lag_one"),
    [
        (d.make_ar, {"coef": 0.7}, 0.7),
        (d.make_ar, {"coef": 0, "df": 8}, 0),
        (d.make_ma, {"coef": -0.5}, -0.4),
        (d.make_garch, {}, 0),
    ],
)
def test_moments(make, params, lag_one):
    batches = make(200_000, random_state=0, **params)[0].reshape(100, -1)
    for products, expected in [
        (batches**2, 1),
        (batches[:, 1:] * batches[:, :-1], lag_one),
    ]:
        means = products.mean(axis=1)
        assert abs(means.mean() - expected) < Z * means.std() / 10


def test_garch_is_its_recursion():
    values, variance = [], 1.0
    for shock in noise(550):
        values.append(shock * variance**0.5)
        variance = 0.1 + 0.1 * values[-1] ** 2 + 0.8 * variance
    assert_allclose(d.make_garch(50, random_state=0)[0], values[500:])


def test_pareto_noise_has_its_tail_index():
    X, y = d.make_stochastic_volatility(
        20_000,
        hurst=0.5,
        tail_index=[1, 2],
        changepoints=[10_000],
        shift=0,
        random_state=0,
    )
    for segment, index in enumerate([1, 2]):
        logs = np.log(X[y == segment])
        assert abs(logs.mean() - 1 / index) < Z * logs.std() / 100


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"coef": 1}, "not stationary"),
        ({"changepoints": [0.5]}, "increasing integers"),
        ({"changepoints": [200]}, "between 1 and 199"),
        ({"changepoints": [5], "shift": [1, 2]}, "shift must hold"),
    ],
)
def test_refusals(params, message):
    with pytest.raises(ValueError, match=message):
        d.make_ar(**params)


def test_frames_carry_the_times():
    assert d.load_nile(as_frame=True).data.loc[1899] == 774
    assert d.load_us_macro(as_frame=True).data.loc["1959-04-01", "infl"] == 2.34
    assert d.load_co2(as_frame=True).data.loc["1958-03-29"] == 316.1
    assert d.load_flights(as_frame=True).data.loc["2013-01-01", "United"] == 165
    assert d.load_departures(as_frame=True).data.loc["2013-02-09 06:00"] == 0
