"""The skinning methods. To add one, write a module with a `METHOD` and list it here."""

from skinning.blend.methods import cor, dqs, lbs, mixed, mush, two_phase
from skinning.blend.sweep import Method
from skinning.errors import known_name

METHODS = {module.METHOD.name: module.METHOD for module in (lbs, dqs, two_phase, mixed, cor, mush)}


def find_method(name: str) -> Method:
    """The method of that name."""
    return METHODS[known_name("method", name, METHODS)]
