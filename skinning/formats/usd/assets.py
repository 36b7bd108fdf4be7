"""The files that USD layers name, on disk or inside packages, found and read under our own rules."""

import io
import os
import posixpath
import zipfile
import zlib
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from pxr import Ar

from skinning.errors import SkinningError, warn
from skinning.support.files import beside, note_read, read_bytes
from skinning.support.limits import DECODED_BYTES, FILE_BYTES, NESTING

_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


class Asset(NamedTuple):
    file: Path
    members: tuple[str, ...] = ()  # its name in a package, after those of the packages around it

    def __str__(self) -> str:
        return str(Ar.JoinPackageRelativePath([str(self.file), *self.members]))

    def inside(self, *members: str) -> "Asset":
        return Asset(self.file, (*self.members, *members))


class Assets:
    def __init__(self) -> None:
        self._packages: dict[Asset, zipfile.ZipFile] = {}
        self._pictures: dict[Asset, bytes] = {}

    def find(self, owner: Asset, reference: str) -> Asset:
        """What `owner` means by a path. A network path or a device is refused before anything is looked up."""
        parts: list[str] = []
        while reference:
            outer, reference = Ar.SplitPackageRelativePathOuter(reference)
            parts.append(outer)
            NESTING.check(len(parts))
        first, *members = parts or [""]
        file = beside(owner.file, first)
        if owner.members:
            package, name = Asset(owner.file, owner.members[:-1]), first.replace("\\", "/")
            names = self.package(package).namelist()
            for member in map(posixpath.normpath, (posixpath.join(posixpath.dirname(owner.members[-1]), name), name)):
                if member in names:
                    return package.inside(member, *members)
        if not os.path.exists(file) and not first.startswith("."):  # USD looks for such a name along its search path.
            file = Path(str(Ar.GetResolver().Resolve(first)) or file)
        return Asset(Path(os.path.abspath(file)), tuple(members))

    def exists(self, asset: Asset) -> bool:
        if asset.members:
            return asset.members[-1] in self.package(Asset(asset.file, asset.members[:-1])).namelist()
        note_read(asset.file)
        return os.path.exists(asset.file)

    def package(self, asset: Asset) -> zipfile.ZipFile:
        if asset not in self._packages:
            try:
                self._packages[asset] = zipfile.ZipFile(io.BytesIO(self.read(asset)))
            except _ZIP_FAULTS as error:
                raise SkinningError(f"not USD, or damaged: {error}") from None
        return self._packages[asset]

    def read(self, asset: Asset) -> bytes:
        if not asset.members:
            return read_bytes(asset.file)
        package = self.package(Asset(asset.file, asset.members[:-1]))
        try:
            FILE_BYTES.check(package.getinfo(asset.members[-1]).file_size)
            return package.read(asset.members[-1])
        except KeyError:
            raise SkinningError("no such file") from None
        except _ZIP_FAULTS as error:
            raise SkinningError(f"the package is damaged: {error}") from None

    def picture(self, owner: Asset, reference: str) -> bytes | None:
        """An image file. Paths are often those of its author's machine, so the layer's own folder is tried too."""
        if "<UDIM>" in reference:
            warn("of a texture in UDIM tiles, only tile 1001 was read")
            reference = reference.replace("<UDIM>", "1001")
        bare, causes = PureWindowsPath(reference).name, []
        for name in (reference, f"./{bare}", f"./textures/{bare}"):
            try:
                if (asset := self.find(owner, name)) not in self._pictures:
                    data = self.read(asset)
                    DECODED_BYTES.check(len(data) + sum(map(len, self._pictures.values())))
                    self._pictures[asset] = data
                return self._pictures[asset]
            except SkinningError as error:
                causes.append(error)
        warn(f"a texture was left out: {bare or reference}: {causes[0]}")
        return None
