"""
A regression
============

Did the interest rate's response to inflation change? Put the response and its
regressors into one table, and name the response.
"""

import matplotlib.pyplot as plt
import pandas as pd

from skchange_sn import ChangeDetector
from skchange_sn.datasets import load_us_macro
from skchange_sn.functionals import Regression

table = load_us_macro(as_frame=True).data.loc["1959-04":, ["tbilrate", "infl"]]
detector = ChangeDetector(functional=Regression(response="tbilrate")).fit(table)
print(detector.summary())
detector.plot()
plt.show()

# %%
# The coefficients on each segment. The evidence is modest, and the interval is wide.
starts = [table.index[0], *detector.change_times_]
print(pd.DataFrame(detector.segment_estimates_, starts, ["intercept", "infl"]).round(2))
