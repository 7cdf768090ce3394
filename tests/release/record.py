"""Record a release: its interface, its results, and its saved estimators.

    PYTHONPATH=<a checkout of the release>:tests python -m release.record <its commit>

Nothing that has been recorded is ever overwritten.
"""

import json
import pickle
import sys
from pathlib import Path

from release.cases import CASES, function_results
from release.surface import surface

RECORDS = Path(__file__).parent / "records"


def write(path, entries):
    lines = [f"{json.dumps(key)}: {json.dumps(entries[key])}" for key in entries]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main(commit):
    folder = RECORDS / commit
    (folder / "saved").mkdir(parents=True)
    results = {"functions": function_results()}
    for name, case in CASES.items():
        fitted = case.start()
        (folder / "saved" / f"{name}.pkl").write_bytes(pickle.dumps(fitted))
        results[name] = case.observe(fitted)
    write(folder / "interface.json", surface())
    write(folder / "results.json", results)


if __name__ == "__main__":
    main(*sys.argv[1:])
