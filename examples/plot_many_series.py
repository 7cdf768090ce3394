"""
Many series at once
===================

Ten of 300 sensors shift. Without a correction, one in twenty of the others would raise
an alarm too.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skchange_sn import ColumnwiseTest, SelfNormalizedCUSUM

days = pd.date_range("2024-01-01", periods=250)
noise = np.random.default_rng(0).normal(size=(250, 300))
sensors = pd.DataFrame(noise, index=days).add_prefix("sensor ")
sensors.iloc[150:, :10] += 1.2
sensors.iloc[40, -1] = np.nan

test = ColumnwiseTest(SelfNormalizedCUSUM(), nan_policy="omit").fit(sensors)
print(test.summary())

results = pd.DataFrame(test.results_).sort_values("pvalue")
SelfNormalizedCUSUM().fit(sensors[results["column"].iloc[0]]).plot()
plt.show()
