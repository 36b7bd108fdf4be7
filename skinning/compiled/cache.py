"""numba's disk cache, made to take a damaged file for a missing one."""

import hashlib
import pickle
from contextlib import suppress
from typing import Any

from numba.core.caching import IndexDataCacheFile
from numba.core.serialize import dumps


class CheckedFiles(IndexDataCacheFile):
    """A power cut can leave a file empty or half written, and damaged machine code would crash the process."""

    def _load_index(self) -> Any:
        try:
            return dict(super()._load_index())
        except Exception:  # Unpickling damaged bytes can raise anything.
            return {}

    def _load_data(self, name: str) -> Any:
        with open(self._data_path(name), "rb") as file:
            digest, data = file.read(32), file.read()
        return pickle.loads(data) if hashlib.sha256(data).digest() == digest else None

    def _save_data(self, name: str, data: Any) -> None:
        pickled = dumps(data)
        with self._open_for_write(self._data_path(name)) as file:
            file.write(hashlib.sha256(pickled).digest() + pickled)

    def save(self, key: Any, data: Any) -> None:
        with suppress(OSError):  # On a full disk, each process compiles for itself.
            super().save(key, data)
