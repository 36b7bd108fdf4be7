"""The skinning methods. To add one, write a module with a `METHOD` and list it here."""

from skinning.blend.methods import cor, dqs, lbs, mixed, mush, two_phase
from skinning.blend.sweep import Method
from skinning.errors import unknown_name

METHODS = {module.METHOD.name: module.METHOD for module in (lbs, dqs, two_phase, mixed, cor, mush)}


def find_method(name: str) -> Method:
    """The method of that name."""
    if not isinstance(name, str) or name not in METHODS:
        raise unknown_name("method", name, METHODS)
    return METHODS[name]
