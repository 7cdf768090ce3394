import pytest
from sklearn.utils.estimator_checks import parametrize_with_checks

import skchange_sn
from skchange_sn.preprocessing import RemoveSeason
from support import REGISTRY, VARIANTS

EXPECTED_FAILURES = {
    "check_methods_sample_order_invariance": "Rows are times: their order is the data.",
    "check_methods_subset_invariance": "A part of a series is another series.",
    "check_fit1d": "A 1-D array is a series of one column.",
}


def expected_failures(estimator):
    if isinstance(estimator, skchange_sn.SequentialMonitor | RemoveSeason):
        return EXPECTED_FAILURES | {"check_fit2d_predict1d": "A 1-D array is one row."}
    return EXPECTED_FAILURES


@pytest.mark.filterwarnings("ignore:No column of X could be tested")
@parametrize_with_checks(
    [*(e for e in REGISTRY if e not in VARIANTS), RemoveSeason(season=2, trend=True)],
    expected_failed_checks=expected_failures,
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.slow
@parametrize_with_checks(VARIANTS, expected_failed_checks=expected_failures)
def test_scikit_learn_checks_of_other_settings(estimator, check):
    check(estimator)


def test_every_estimator_is_in_the_registry():
    public = [getattr(skchange_sn, name) for name in skchange_sn.__all__]
    assert {c for c in public if isinstance(c, type)} == set(map(type, REGISTRY))


@pytest.mark.parametrize("part", ["functional", "critical_values"])
def test_unknown_part_lists_the_choices(part):
    with pytest.raises(ValueError, match=f"{part} must be one of '.*got 'typo'"):
        skchange_sn.SelfNormalizedCUSUM(**{part: "typo"}).fit(range(20))
