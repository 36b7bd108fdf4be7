"""`cached_property` without a lock.

Before Python 3.12 all instances of a class share one, so a slow job on one thread would stall the viewer's
frames on another, and a `fork` could leave it held.
"""

import functools
import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING or sys.version_info >= (3, 12):
    cached_property = functools.cached_property
else:

    class cached_property(functools.cached_property):
        def __get__(self, instance: Any, owner: Any = None) -> Any:
            return self if instance is None else vars(instance).setdefault(self.attrname, self.func(instance))
