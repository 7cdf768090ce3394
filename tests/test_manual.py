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
        "optionflags": doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE,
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


def results(name):
    return pd.read_csv(ROOT / "doc" / "results" / f"{name}.csv", index_col=0, dtype=str)


def readme_rows(heading):
    table = re.search(rf"^\| {heading} \|.*\n.*\n((?:\|.*\n)+)", README, re.M)[1]
    return [row.strip("| ").split(" | ") for row in table.splitlines()]


@pytest.mark.parametrize(
    ("heading", "file"),
    [
        ("Noise and change", "comparison_searches"),
        ("Series", "comparison_searches_time"),
    ],
)
def test_readme_repeats_the_measured_figures(heading, file):
    for name, *cells in readme_rows(heading):
        assert results(file).loc[name].tolist()[:3] == cells


def test_readme_repeats_the_figures_for_a_known_date():
    table = results("known_peers")[["ours", "Newey-West", "CausalImpact"]]
    for name, *cells in readme_rows("Noise and effect"):
        noise, effect = name.split(", ")
        alarms = table.loc[f"{noise}: false alarms"]
        power = table.loc[f"{noise}: power at {effect}"]
        assert (alarms + " / " + power).tolist() == cells


def test_readme_links_lead_somewhere():
    links = re.findall(r"\]\((.*?)\)", README)
    assert links
    assert [link for link in links if not (ROOT / link).exists()] == []
