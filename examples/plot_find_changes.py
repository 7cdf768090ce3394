"""
Find the changes
================

Regimes of the real interest rate in the United States, and the Great Moderation: the
years in which growth was steady.
"""

import matplotlib.pyplot as plt
import numpy as np

from skchange_sn import ChangeDetector
from skchange_sn.datasets import load_us_macro

macro = load_us_macro(as_frame=True).data
rate = macro["realint"].iloc[1:].rename("real rate, %")
growth = (100 * np.log(macro["realgdp"]).diff().dropna()).rename("growth, %")

level = ChangeDetector().fit(rate)
volatility = ChangeDetector(functional="variance").fit(growth)
print(level.summary(), volatility.summary(), sep="\n\n")

_, (top, bottom) = plt.subplots(2, figsize=(8, 6), layout="constrained")
level.plot(ax=top)
volatility.plot(ax=bottom)
plt.show()
