"""
Watch a stream
==============

Train on half a year of daily readings, then add a week at a time. The monitor is saved
and loaded in between, as a scheduled script would do.
"""

import pickle

import matplotlib.pyplot as plt
import pandas as pd

from skchange_sn import SequentialMonitor
from skchange_sn.datasets import make_ar

values, _ = make_ar(360, changepoints=[260], shift=2, random_state=0)
readings = pd.Series(values, index=pd.date_range("2024-01-01", periods=360))

saved = pickle.dumps(SequentialMonitor().fit(readings.iloc[:180]))
for _, week in readings.iloc[180:].resample("W"):
    monitor = pickle.loads(saved).partial_fit(week)
    saved = pickle.dumps(monitor)
    if monitor.alarm_:
        break

print(monitor.summary())
monitor.plot()
plt.show()
