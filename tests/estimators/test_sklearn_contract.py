import pytest
from sklearn.utils.estimator_checks import parametrize_with_checks

import skchange_sn
from skchange_sn.preprocessing import RemoveChanges, RemoveSeason
from support import REGISTRY, VARIANTS


def expected_failures(estimator):
    failures = {"check_fit1d": "A 1-D array is a series of one column."}
    is_streamed = hasattr(estimator, "partial_fit")
    if is_streamed:
        failures["check_fit2d_predict1d"] = "A 1-D array is one row."
    if isinstance(estimator, RemoveSeason) or not is_streamed:
        failures["check_methods_subset_invariance"] = "A part is another series."
    if isinstance(estimator, RemoveSeason):
        failures["check_methods_sample_order_invariance"] = "Rows are times."
    return failures


@pytest.mark.every(11)
@pytest.mark.filterwarnings("ignore:No column of X could be tested")
@parametrize_with_checks(
    [
        *(e for e in REGISTRY if e not in VARIANTS),
        RemoveSeason(season=2, trend=True),
        RemoveChanges(),
    ],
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
