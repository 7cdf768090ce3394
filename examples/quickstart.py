"""
Quickstart: did the Nile change?
================================

One call, with nothing to tune, on a century of the river's annual flow. Given the name
of a file, the script also saves the picture there.
"""

import sys

from skchange_sn import ChangeDetector
from skchange_sn.datasets import load_nile

detector = ChangeDetector().fit(load_nile())
print(detector.summary())

if __name__ == "__main__" and sys.argv[1:]:
    figure = detector.plot().figure_
    figure.set_size_inches(8, 2.8)
    figure.savefig(sys.argv[1])
