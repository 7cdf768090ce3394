import doctest
import importlib
import inspect
import pkgutil

import pytest

import skchange_sn

MODULES = [skchange_sn] + [
    importlib.import_module(f"skchange_sn.{info.name}")
    for info in pkgutil.iter_modules(skchange_sn.__path__)
    if not info.name.startswith("_")
]
PUBLIC = {
    name: getattr(module, name)
    for module in MODULES
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}


@pytest.mark.parametrize("name", PUBLIC)
def test_public_object_has_an_example_that_runs(name):
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    for test in doctest.DocTestFinder().find(PUBLIC[name], module=False):
        runner.run(test)
    assert runner.tries > 0
    assert runner.failures == 0
