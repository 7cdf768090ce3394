"""
Volatility
==========

When did American growth become steadier? Ask about the variance, and give the detector
changes from row to row, such as returns or growth rates, and not prices or levels.
"""

import matplotlib.pyplot as plt
import numpy as np

from skchange_sn import ChangeDetector
from skchange_sn.datasets import load_us_macro

gdp = load_us_macro(as_frame=True).data["realgdp"]
growth = (400 * np.log(gdp).diff()).rename("growth, % a year")
detector = ChangeDetector(functional="variance").fit(growth)
print(detector.summary())
detector.plot()
plt.show()

# %%
# The calm stretch is the Great Moderation. The estimates are variances, so their roots
# are the volatilities:
print(np.sqrt(detector.segment_estimates_.ravel()).round(1))
