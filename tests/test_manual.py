import doctest
import re
import runpy
from pathlib import Path

import pandas as pd
import pytest

from support import PUBLIC

ROOT = Path(__file__).parents[1]
PAGES = sorted(
    page for page in (ROOT / "doc").glob("*.rst") if ">>>" in page.read_text("utf-8")
)
README = (ROOT / "README.md").read_text("utf-8")


def block(language):
    return re.search(f"```{language}\n(.*?)```", README, re.S)[1]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page_examples(page):
    options = {
        "module_relative": False,
        "optionflags": doctest.ELLIPSIS,
        "encoding": "utf-8",
    }
    assert doctest.testfile(str(page), **options).failed == 0


def test_readme_example(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(block("python"))
    assert block("text") in capsys.readouterr().out
    assert (tmp_path / "nile.png").exists()


def test_quickstart(capsys):
    runpy.run_path(str(ROOT / "examples" / "quickstart.py"))
    assert block("text") in capsys.readouterr().out


def test_reference_lists_every_public_object():
    assert set(PUBLIC) <= set((ROOT / "doc" / "api.rst").read_text().split())


@pytest.mark.parametrize(
    ("kind", "file"), [("False alarms", "size"), ("Power", "power")]
)
def test_readme_repeats_the_measured_figures(kind, file):
    path = ROOT / "doc" / "results" / f"comparison_searches_{file}.csv"
    table = pd.read_csv(path, index_col=0, dtype=str)
    rows = re.findall(rf"^\| {kind}: (.*) \|$", README, re.M)
    assert rows
    for name, *cells in (row.split(" | ") for row in rows):
        columns = ["ours", "ruptures", "skchange", "skchange, blocks"]
        assert table.loc[name, columns].tolist() == cells
