"""
Several changes
===============

The regimes of the real interest rate in the United States.
"""

import matplotlib.pyplot as plt

from skchange_sn import SelfNormalizedSegmentation
from skchange_sn.datasets import load_us_macro
from skchange_sn.plotting import PathDisplay

rate = load_us_macro(as_frame=True).data["realint"].iloc[1:].rename("real rate, %")
segmentation = SelfNormalizedSegmentation().fit(rate)
print(segmentation.summary())

_, (top, bottom) = plt.subplots(2, figsize=(8, 6), layout="constrained")
segmentation.plot(ax=top)
PathDisplay.from_estimator(segmentation, ax=bottom)
plt.show()
