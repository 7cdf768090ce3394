"""
Quickstart: did the Nile change?
================================

One test, with nothing to tune, on a century of the river's annual flow.
"""

from skchange_sn import SelfNormalizedCUSUM
from skchange_sn.datasets import load_nile

test = SelfNormalizedCUSUM().fit(load_nile())
print(test.summary())
