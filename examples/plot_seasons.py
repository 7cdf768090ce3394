"""
A seasonal series with gaps
===========================

Did carbon dioxide at Mauna Loa jump, or begin to rise faster? The weekly readings have
a yearly season, a trend and missing weeks. Pass them as they are, with their dates.
"""

import matplotlib.pyplot as plt

from skchange_sn import ChangeDetector
from skchange_sn.datasets import load_co2

co2 = load_co2(as_frame=True).data
print(ChangeDetector().fit(co2).summary())

# %%
# There is no jump, and the speed of the rise may simply have wandered. If its shocks
# are known to fade, the changes of slope can be dated.
detector = ChangeDetector(functional="trend", noise="short-memory").fit(co2)
print(detector.summary())
detector.plot()
plt.show()

# %%
# Slopes are per week, the step of the index. In parts per million a year:
print((52.18 * detector.segment_estimates_.ravel()).round(2))
