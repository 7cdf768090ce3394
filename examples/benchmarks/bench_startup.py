"""The quickstart's time beyond that of importing scikit-learn and scipy.stats."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import report

QUICKSTART = str(Path(__file__).parents[1] / "quickstart.py")

with tempfile.TemporaryDirectory() as cache:

    def seconds(*arguments):
        start = time.perf_counter()
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
        command = [sys.executable, *arguments]
        subprocess.run(command, env=environment, check=True, capture_output=True)
        return time.perf_counter() - start

    report("quickstart, first run, seconds", seconds(QUICKSTART), at_most=10)
    print(
        "  compiled:",
        *(p.name.split("-")[0].rpartition("_")[0] for p in Path(cache).rglob("*.nbi")),
    )
    imports = min(seconds("-c", "import sklearn, scipy.stats") for _ in range(5))
    later = min(seconds(QUICKSTART) for _ in range(5))
    report(
        "quickstart, later runs less the imports, seconds", later - imports, at_most=1
    )
