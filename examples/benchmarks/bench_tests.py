"""Speed of the tests for one change."""

import numpy as np
from harness import drawing, fitting, normals, peak_memory, ratio, report

from skchange_sn import SelfNormalizedCUSUM, WildBootstrapSN
from skchange_sn.datasets import make_ar

sfc64 = np.random.Generator(np.random.SFC64(0))
share = ratio(lambda: sfc64.standard_normal(2_000_000), drawing(2_000_000), 30)
report("normals from SFC64 / drawing", share, at_most=1)

for statistic, target in (("integral", 1.3), ("supremum", 3)):
    fit = fitting(WildBootstrapSN(statistic=statistic, prewhiten=False), normals(1000))
    label = f"bootstrap, {statistic}, n = 1,000, B = 2,000 / drawing"
    report(label, ratio(fit, drawing(2_000_000), 30), at_most=target)

for statistic in ("shao-zhang", "integral", "supremum"):
    test = SelfNormalizedCUSUM(statistic=statistic)
    short, long = fitting(test, normals(10**5)), fitting(test, normals(10**6))
    report(f"{statistic}, n = 1e6 / drawing", ratio(long, drawing(10**6)), at_most=6)
    report("  time, n = 1e6 / n = 1e5", ratio(long, short), at_most=12)
    growth = peak_memory(long) / peak_memory(short)
    report("  memory, n = 1e6 / n = 1e5", growth, at_most=12)
    longer = fitting(test, normals(10**7))
    report("  time, n = 1e7 / n = 1e6", ratio(longer, long, 3), at_most=12)

for coef in (0, 0.7):
    X, _ = make_ar(200, coef=coef, random_state=0)
    learned, wild = (
        fitting(e, X) for e in (SelfNormalizedCUSUM(), WildBootstrapSN(prewhiten=False))
    )
    report(
        f"default on 200 rows of AR({coef}) / bootstrap",
        ratio(learned, wild, 30),
        at_most=1,
    )

one, two = (
    fitting(WildBootstrapSN(n_bootstrap=20_000, n_jobs=n_jobs), normals(5000))
    for n_jobs in (1, 2)
)
report(
    "bootstrap, n = 5,000, B = 20,000: one job / two", ratio(one, two, 3), at_least=1.6
)

for coef in (0.7, (0.3, 0.2, -0.3, 0.3)):
    X, _ = make_ar(1000, coef=coef, random_state=0)
    plain, prewhitened = (
        fitting(WildBootstrapSN(prewhiten=p), X) for p in (False, True)
    )
    label = f"bootstrap on AR {coef}: prewhitened / plain"
    report(label, ratio(prewhitened, plain, 30), at_most=1.5)

for coef in 0.0, 0.7:
    X = make_ar(1000, coef=coef, random_state=0)[0]
    plain, auto = (fitting(WildBootstrapSN(prewhiten=p), X) for p in (False, "auto"))
    report(f"default / plain bootstrap, AR({coef})", ratio(auto, plain))
