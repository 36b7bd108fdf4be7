"""Tests that need more than Python. CI installs it all, and there a skip is a failure."""

import os
import shutil
from importlib import import_module

import pytest


def unavailable(reason):
    if os.environ.get("SKINNING_REQUIRE_ALL_TESTS"):
        pytest.fail(reason)
    pytest.skip(reason, allow_module_level=True)


def program(name, package):
    return shutil.which(name) or unavailable(f"{name} is not installed (Debian's package {package})")


def extra(module):
    """A module of one of the extras, which some platforms have no wheel of."""
    try:
        return import_module(module)
    except ImportError:
        return unavailable(f"{module} is not installed")
