"""
Watch a live metric
===================

Train on two days of a server's load, then add six hours at a time. The monitor is saved
and loaded in between, as a scheduled script would do. It ignores a spike, and reports
an outage and its end.
"""

import pickle

import matplotlib.pyplot as plt
import pandas as pd

from skchange_sn import SequentialMonitor
from skchange_sn.datasets import make_ar

times = pd.date_range("2024-01-01", periods=2016, freq="5min")
load = pd.Series(
    70 + 3 * make_ar(2016, coef=0.5, random_state=0)[0], times, name="load"
)
load.iloc[900:902] = 100
load.iloc[1400:1490] -= 40

monitor = SequentialMonitor(detector="multiscale", horizon=15, restart=True)
saved = pickle.dumps(monitor.fit(load.iloc[:576]))
for _, chunk in load.iloc[576:].resample("6h"):
    monitor = pickle.loads(saved).partial_fit(chunk)
    saved = pickle.dumps(monitor)

print(monitor.summary())
monitor.plot()
plt.show()
