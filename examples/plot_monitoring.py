"""
A live metric
=============

Are New York's flights leaving? Train on three ordinary weeks of the hourly share that
left, then add a day at a time. The monitor is saved and loaded in between, as a
scheduled script would do.
"""

import pickle

import matplotlib.pyplot as plt
import pandas as pd

from skchange_sn import SequentialMonitor
from skchange_sn.datasets import load_departures

departed = load_departures(as_frame=True).data
monitor = SequentialMonitor(detector="multiscale", horizon=10, restart=True)
saved = pickle.dumps(monitor.fit(departed[:"2013-01-21"]))

for _, day in departed["2013-01-22":].resample("D"):
    monitor = pickle.loads(saved)
    known = len(monitor.alarms_)
    news = pd.DataFrame(monitor.partial_fit(day).changes_)[known:]
    for alarm in news.itertuples():
        print(f"{alarm.alarm_time}: from {alarm.before:.0f} to {alarm.after:.0f} %")
    saved = pickle.dumps(monitor)

# %%
# It reports the blizzard of 8 February and the recovery, and lets lesser dips pass.
print(monitor.summary())
monitor.plot()
plt.show()
