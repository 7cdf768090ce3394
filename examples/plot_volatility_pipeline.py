"""
A change in volatility, through a pipeline
==========================================

From the 1980s until the crisis of 2008, American output grew more steadily than before.
The test is for one change, so the series ends before the crisis. The dates pass through
the pipeline to the result.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skchange_sn import SelfNormalizedCUSUM
from skchange_sn.datasets import load_us_macro
from skchange_sn.plotting import ChangeDisplay


def growth(levels):
    return 400 * np.log(levels).diff().dropna().add_suffix(" growth, % a year")


gdp = load_us_macro(as_frame=True).data.loc[:"2007", ["realgdp"]]
pipeline = make_pipeline(
    FunctionTransformer(growth), SelfNormalizedCUSUM(functional="variance")
)
print(pipeline.fit(gdp)[-1].summary())
ChangeDisplay.from_estimator(pipeline)
plt.show()
