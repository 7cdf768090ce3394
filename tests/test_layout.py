"""Imports flow one way, in the order of the table in doc/contributing.rst."""

import ast
import graphlib
import re
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import pytest
from numba.extending import is_jitted

from skchange_sn._core import jit

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "skchange_sn"
LAYERS = [
    "exceptions",
    "_core",
    "_input",
    "functionals",
    "_noise",
    "_statistics",
    "_detect",
    "_effects",
    "_patterns",
    "critical_values",
    "datasets",
    "metrics",
    "model_selection",
    "_results",
    "_diagnostics",
    "_report",
    "plotting",
    "_estimators",
    "preprocessing",
]
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(
        ".__init__"
    ): path
    for path in sorted(PACKAGE.rglob("*.py"))
}


def imports(module, source):
    """The package's modules that a source imports, in functions and for typing too."""
    is_package = FILES[module].name == "__init__.py"
    package = module if is_package else module.rpartition(".")[0]
    found = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), package)
            names = (f"{origin}.{alias.name}" for alias in node.names)
            found |= {name if name in FILES else origin for name in names}
    return found & set(FILES)


def rank(module):
    _, *parts = module.split(".")
    return LAYERS.index(parts[0]) if parts else len(LAYERS)


def against_the_flow(module, source):
    return {other for other in imports(module, source) if rank(other) > rank(module)}


@pytest.mark.parametrize("module", FILES)
def test_no_import_against_the_flow(module):
    assert against_the_flow(module, FILES[module].read_text("utf-8")) == set()


@pytest.mark.parametrize(
    "source",
    [
        "from .._estimators.monitoring.monitor import SequentialMonitor",
        "from .. import SequentialMonitor",
        "from .. import _estimators",
        "from skchange_sn import SequentialMonitor",
        "import skchange_sn._estimators.base",
        "def late():\n    from .._estimators import base",
        "if TYPE_CHECKING:\n    from .._estimators.base import BaseDetector",
    ],
)
@pytest.mark.parametrize("module", ["skchange_sn.plotting", "skchange_sn._report.text"])
def test_an_import_of_an_estimator_would_be_seen(module, source):
    assert against_the_flow(module, source)


def test_no_files_import_each_other_in_a_circle():
    graph = {
        name: imports(name, path.read_text("utf-8")) for name, path in FILES.items()
    }
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(FILES)


def test_every_layer_is_listed_and_no_private_module_lies_loose():
    assert {name.split(".")[1] for name in FILES if "." in name} == set(LAYERS)
    assert [path.name for path in PACKAGE.glob("_*.py")] == ["__init__.py"]


def test_the_manual_lists_the_layers_in_order():
    page = (ROOT / "doc" / "contributing.rst").read_text("utf-8")
    assert re.findall(r"^   ``(\w+)(?:/|\.py)``,", page, re.M) == LAYERS


def test_shared_kernels_lie_where_an_edit_renews_the_cache():
    shared = {
        value.py_func.__module__
        for name in FILES
        for value in vars(import_module(name)).values()
        if is_jitted(value) and value.py_func.__module__ != name
    }
    assert {name.split(".")[1] for name in shared} == set(jit._SHARED)


def test_no_prior_is_set_twice():
    tree = ast.parse(FILES["skchange_sn._detect.priors"].read_text("utf-8"))
    names = [
        node.id
        for node in ast.walk(tree)
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    ]
    assert len(names) == len(set(names))
