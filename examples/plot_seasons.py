"""
Seasons and trends
==================

Two simulated series: a drop in sales under a season, a trend and a gap; and a disk that
begins to fill faster, and is then cleared.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skchange_sn import ChangeDetector
from skchange_sn.datasets import make_ar

rows = np.arange(180)
noise, _ = make_ar(180, coef=0.3, changepoints=[120], shift=-6, random_state=0)
sales = 50 + rows / 10 + 6 * np.sin(rows * np.pi / 6) + noise
sales = pd.Series(sales, pd.date_range("2010", periods=180, freq="MS"), name="sales")
sales.iloc[40:46] = np.nan

used = 200 + rows / 2 + 1.5 * np.maximum(rows - 60, 0) - 150 * (rows >= 140)
used = used + 4 * make_ar(180, coef=0.3, random_state=1)[0]
used = pd.Series(used, pd.date_range("2024", periods=180), name="disk use, GB")

level = ChangeDetector().fit(sales)
slope = ChangeDetector(functional="trend").fit(used)
print(level.summary(), slope.summary(), sep="\n\n")

_, (top, bottom) = plt.subplots(2, figsize=(8, 6), layout="constrained")
level.plot(ax=top)
slope.plot(ax=bottom)
plt.show()
