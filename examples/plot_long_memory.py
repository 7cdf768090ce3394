"""
Long memory
===========

Noise with long memory wanders as if its level had changed. The papers' law takes that
for a change, and the default does not.
"""

import matplotlib.pyplot as plt

from skchange_sn import SelfNormalizedCUSUM
from skchange_sn.critical_values import LongMemory
from skchange_sn.datasets import make_fractional_noise
from skchange_sn.plotting import SizePowerDisplay


def wandering(rng):
    return make_fractional_noise(500, hurst=0.85, random_state=rng)[0]


print(SelfNormalizedCUSUM().fit(wandering(0)).summary())

# %%
# None of these series has a change, so a test should follow the diagonal.
_, ax = plt.subplots(figsize=(7, 4), layout="constrained")
for name, strategy in [
    ("default", "auto"),
    ("gaussian", "gaussian"),
    ("LongMemory()", LongMemory()),
]:
    test = SelfNormalizedCUSUM(critical_values=strategy)
    SizePowerDisplay.from_estimator(
        test, wandering, name=name, ax=ax, n_runs=400, random_state=0
    )
plt.show()
