"""Optional dependencies."""

from importlib import import_module
from typing import Any

from skinning.errors import SkinningError

_PACKAGES = {"cluster": "distributed", "compressed": "DracoPy meshopt", "usd": "usd-core", "video": "av"}


def require(module: str, extra: str, purpose: str) -> Any:
    """The module, or an error with the command that installs it."""
    try:
        return import_module(module)
    except ImportError:
        raise SkinningError(
            f'{purpose} needs the "{extra}" extra; install it with: pip install {_PACKAGES[extra]}'
        ) from None
