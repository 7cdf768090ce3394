"""
Choose a procedure by grid search
=================================

Six labelled series change their variance. One search compares three tests on three
functionals; each series is one fold.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from skchange_sn import ClassicalCUSUM, SelfNormalizedCUSUM, WildBootstrapSN
from skchange_sn.datasets import make_ar
from skchange_sn.model_selection import WholeSeriesSplit

series = [
    make_ar(300, changepoints=[at], shift=0, scale=2, random_state=at)
    for at in range(100, 220, 20)
]
X, y = map(np.concatenate, zip(*series, strict=True))
groups = np.repeat(range(6), 300)

grid = {
    "test": [SelfNormalizedCUSUM(), WildBootstrapSN(random_state=0), ClassicalCUSUM()],
    "test__functional": ["mean", "median", "variance"],
}
search = GridSearchCV(
    Pipeline([("test", SelfNormalizedCUSUM())]),
    grid,
    cv=WholeSeriesSplit(),
    refit=False,
).fit(X, y, groups=groups)
print(search.best_params_)

results = pd.DataFrame(search.cv_results_)
results["test"] = [type(test).__name__ for test in results["param_test"]]
scores = results.pivot(
    index="param_test__functional", columns="test", values="mean_test_score"
)
ax = scores.plot.bar(rot=0, xlabel="functional", ylabel="covering", ylim=(0, 1.05))
ax.legend(loc="upper left")
plt.show()
