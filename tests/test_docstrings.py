import doctest

import pytest

from support import PUBLIC


@pytest.mark.parametrize("name", PUBLIC)
def test_public_object_has_an_example_that_runs(name):
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    for test in doctest.DocTestFinder().find(PUBLIC[name], module=False):
        runner.run(test)
    assert runner.tries > 0
    assert runner.failures == 0
