import doctest
import re
import runpy
from pathlib import Path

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
