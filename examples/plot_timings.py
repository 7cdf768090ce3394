"""
Benchmark timings with outliers
===============================

Which commit made the benchmark slower by 5 ms or more? These timings are simulated, so
the truth is known: 2 ms slower from commit 150, 19 ms more from 300, and mended at 400.
One run in 25 is held up by other work on the machine.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skchange_sn import ChangeDetector
from skchange_sn.datasets import make_ar

rng = np.random.default_rng(0)
jitter, _ = make_ar(500, coef=0.3, random_state=0)
true = np.repeat([120, 122, 141, 121], [150, 150, 100, 100])
delays = (rng.random(500) < 0.04) * rng.exponential(60, 500)
timings = pd.Series(true * np.exp(jitter / 100) + delays, name="time, ms")
timings = timings.rename_axis("commit")

changes = pd.DataFrame(ChangeDetector().fit(timings).changes_)
print(changes[["time", "before", "after", "percent", "pvalue"]].round(4))

# %%
# All three are found among the outliers, even the 2 ms; the small step at commit 21 is
# a false alarm. To hear only of slowdowns that matter, give their size and direction.
detector = ChangeDetector(min_change=5, direction="increase").fit(timings)
print(detector.summary())
detector.plot().ax_.set_ylim(110, 170)
plt.show()
