"""
Did it change by enough to matter?
==================================

Suppose that only a loss of more than 100 units, a tenth of the Nile's flow, matters.
"""

import matplotlib.pyplot as plt

from skchange_sn import RelevantChangeTest, relevant_change_power
from skchange_sn.datasets import load_nile
from skchange_sn.plotting import RelevanceDisplay

test = RelevantChangeTest(delta=100).fit(load_nile())
print(test.summary())
RelevanceDisplay.from_estimator(test)
plt.show()

# %%
# How many years would it take to prove the same of a loss of 150?
for years in (100, 200, 400):
    power = relevant_change_power(years, 150, delta=100, variance=130**2)
    print(f"{years} years: power {power:.0%}")
