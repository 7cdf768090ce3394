"""
Compare procedures without labels
=================================

Simulate noise like yours, first without a change and then with one.
"""

from functools import partial

import matplotlib.pyplot as plt

from skchange_sn import ClassicalCUSUM, SelfNormalizedCUSUM, WildBootstrapSN
from skchange_sn.datasets import make_ar
from skchange_sn.plotting import SizePowerDisplay

tests = {
    "self-normalized": SelfNormalizedCUSUM(),
    "prewhitened bootstrap": WildBootstrapSN(prewhiten=True, n_bootstrap=199),
    "classical, no lags": ClassicalCUSUM(bandwidth=0),
}
_, axes = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
for ax, shift in zip(axes, (0, 1), strict=True):
    noise = partial(make_ar, 200, coef=0.7, changepoints=[100], shift=shift)
    for name, test in tests.items():
        SizePowerDisplay.from_estimator(
            test, noise, name=name, ax=ax, n_runs=500, random_state=0
        )
    ax.set_title(f"AR(0.7) noise, shift of {shift}", pad=40)
plt.show()
