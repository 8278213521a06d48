import sys

import pytest

from lumastack_formats import moved


def _forget_old_modules():
    for name, module in list(sys.modules.items()):
        if isinstance(module, moved._Alias):
            del sys.modules[name]
            package, _, attribute = name.rpartition(".")
            if package in sys.modules:
                vars(sys.modules[package]).pop(attribute, None)


@pytest.fixture(autouse=True)
def forget_old_modules():
    """An old path warns only when it is first imported, so each test starts without any."""
    _forget_old_modules()
    yield _forget_old_modules
    _forget_old_modules()
