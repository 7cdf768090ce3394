"""
One change, and the evidence for it
===================================

The Nile's flow fell at the end of the nineteenth century.
"""

import matplotlib.pyplot as plt

from skchange_sn import WildBootstrapSN
from skchange_sn.datasets import load_nile
from skchange_sn.plotting import NullDistributionDisplay, PathDisplay

flow = load_nile(as_frame=True).data
test = WildBootstrapSN(random_state=0).fit(flow)
print(test.summary())

# %%
# The statistic's curve peaks near the change, and its sum is far out in the tail of
# the bootstrap replicates.
_, (left, right) = plt.subplots(1, 2, figsize=(10, 3.5), layout="constrained")
PathDisplay.from_estimator(test, ax=left)
NullDistributionDisplay.from_estimator(test, ax=right)
plt.show()
