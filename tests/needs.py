"""Tests that need more than Python. CI installs it all, and there a skip is a failure."""

import os
import shutil

import pytest


def unavailable(reason):
    (pytest.fail if os.environ.get("SKINNING_REQUIRE_ALL_TESTS") else pytest.skip)(reason)


def program(name, package):
    return shutil.which(name) or unavailable(f"{name} is not installed (Debian's package {package})")
