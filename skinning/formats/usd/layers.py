"""A stage composed from private copies of its layers.

Every path in a copy is replaced before USD composes anything. So USD follows no path that we have not checked, and
neither uses nor disturbs the layers that a caller has open.
"""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pxr import Sdf, Tf, Usd, UsdUtils, Vt

from skinning.errors import SkinningError, listing, located, warn
from skinning.formats.usd.assets import Asset, Assets
from skinning.formats.usd.prim_count import check_prim_count, prim_specs
from skinning.formats.usd.repairs import drop_bad_rates
from skinning.support.files import stamp
from skinning.support.limits import FILE_BYTES, FRAMES, NESTING, Limit

_LAYERS = Limit("layers", 10_000)
_BRACKETS = Limit("levels of brackets in a layer", 1000)  # USD's parser takes stack for each.
_UNOPENED = "anon:unopened:"  # USD seeks an anonymous layer in memory only.


class _BannedError(SkinningError):
    """A layer that may not be opened, as against one that is missing or damaged."""


def commentary(error: Any) -> str:
    """What a `Tf.ErrorException` says."""
    return " ".join(error.args[0].commentary.split())


class Layers:
    """Keeps the copies alive, and so must outlive the use of `stage`."""

    def __init__(self, path: Path) -> None:
        self._assets = Assets()
        self._copies: dict[tuple[Asset, str], Any] = {}
        self._sources: dict[str, Asset] = {}  # by a copy's identifier
        self._named: dict[str, tuple[Asset, str]] = {}  # the layer and the path, by what took the path's place
        self._faults: dict[str, SkinningError] = {}  # by what took the path's place
        self._clip_faults: list[str] = []
        root = self._copy(Asset(Path(os.path.abspath(path))), {}, 0)
        check_prim_count(root)
        self.stage = Usd.Stage.Open(root)
        self.failures = self._failures()
        if self.failures:
            warn(f"parts of the stage could not be composed: {listing(self.failures, most=2)}")

    def picture(self, value: Any) -> bytes | None:
        """The image file that an attribute's value names."""
        named = self._named.get(value.path) if isinstance(value, Sdf.AssetPath) else None
        return self._assets.picture(*named) if named else None

    def _failures(self) -> list[str]:
        """Layers that failed count only if the stage uses them: one may lie in a variant that is not chosen."""
        causes = []
        for text in [*map(str, self.stage.GetCompositionErrors()), *self._clip_faults]:
            key = re.search(rf"{_UNOPENED}\d+", text)
            if key and isinstance(self._faults[key[0]], _BannedError):
                raise SkinningError(str(self._faults[key[0]]))
            for identifier, source in () if key else self._sources.items():
                text = text.replace(identifier, Path(str(source)).name)
            causes.append(str(self._faults[key[0]]) if key else text.splitlines()[0])
        return list(dict.fromkeys(causes))

    def _copy(self, asset: Asset, variables: dict[str, Any], depth: int) -> Any:
        key = asset, repr(sorted(variables.items()))
        if key in self._copies:
            return self._copies[key]
        layer, source = self._open(asset)
        self._copies[key], self._sources[layer.identifier] = layer, source
        drop_bad_rates(layer)
        variables = {**layer.expressionVariables, **variables}
        if variables:  # `ModifyAssetPaths` works expressions out with these.
            layer.expressionVariables = variables
        for path in filter(Sdf.VariableExpression.IsExpression, layer.GetCompositionAssetDependencies()):
            layer.UpdateCompositionAssetDependency(path, _evaluated(path, variables))
        clips = {_evaluated(path, variables) for spec in prim_specs(layer) for path in self._clip_paths(spec, source)}
        composed = {*layer.GetCompositionAssetDependencies(), *clips}
        replaced = {path: self._linked(source, path, variables, depth + 1) for path in sorted(composed) if path}
        self._clip_faults += [replaced[path] for path in sorted(clips) if replaced.get(path) in self._faults]

        def replacement(path: str) -> str:
            if path and path not in replaced:
                replaced[path] = f"skinning-asset-{len(self._named)}"
                self._named[replaced[path]] = source, path
            return replaced.get(path, path)

        UsdUtils.ModifyAssetPaths(layer, replacement)
        if missed := set(layer.GetCompositionAssetDependencies()) - {"", *replaced.values()}:
            raise _BannedError(f'the path "{min(missed)}" cannot be followed')
        return layer

    def _open(self, asset: Asset) -> tuple[Any, Asset]:
        """A copy, and where its paths start from. A package stands for its first file."""
        while (data := self._assets.read(asset)).startswith(b"PK\x03\x04"):
            NESTING.check(len(asset.members))
            names = self._assets.package(asset).namelist()
            asset = asset.inside(names[0] if names else "")
        if data.startswith(b"#"):
            brackets = np.frombuffer(re.sub(rb"[^{}]+", b"", data), np.uint8)
            _BRACKETS.check(np.cumsum(np.where(brackets == ord("{"), 1, -1)).max(initial=0))
        try:
            layer = Sdf.Layer.OpenAsAnonymous(str(asset))
        except Tf.ErrorException as error:
            raise SkinningError(f"not USD, or damaged: {commentary(error)}") from None
        if not layer:
            raise SkinningError("not USD, or damaged")
        return layer, asset

    def _linked(self, owner: Asset, path: str, variables: dict[str, Any], depth: int) -> str:
        """The identifier of the copy of a layer that `owner` names."""
        name = path.partition(":SDF_FORMAT_ARGS:")[0]
        try:
            with located(f"layer {name}"):
                return str(self._copy(self._allowed(owner, name, depth), variables, depth).identifier)
        except SkinningError as error:
            key = f"{_UNOPENED}{len(self._faults)}"
            self._faults[key] = error
            return key

    def _allowed(self, owner: Asset, name: str, depth: int) -> Asset:
        try:
            NESTING.check(depth)
            _LAYERS.check(len(self._copies) + 1)
            asset = self._assets.find(owner, name)
            if status := stamp(asset.file):
                if not asset.file.is_file():
                    raise SkinningError("not a regular file")
                FILE_BYTES.check(status[1])
        except SkinningError as error:
            raise _BannedError(str(error)) from None
        return asset

    def _clip_paths(self, spec: Any, owner: Asset) -> Iterator[str]:
        """The layers of a prim's value clips. A template becomes a list, or USD would look for its files itself."""
        if not spec.HasInfo("clips"):
            return
        sets = {name: each for name, each in spec.GetInfo("clips").items() if isinstance(each, dict)}
        for clips in sets.values():
            if (template := clips.pop("templateAssetPath", None)) and "assetPaths" not in clips:
                with located(f"the value clips of {spec.path}"):
                    clips.update(self._from_template(str(template), clips, owner))
            listed = clips.get("assetPaths")
            paths = [*(listed if isinstance(listed, Sdf.AssetPathArray) else ()), clips.get("manifestAssetPath")]
            yield from (each.path for each in paths if isinstance(each, Sdf.AssetPath))
        spec.SetInfo("clips", sets)

    def _from_template(self, template: str, clips: dict[str, Any], owner: Asset) -> dict[str, Any]:
        start, end, stride = (clips.get(f"template{key}") for key in ("StartTime", "EndTime", "Stride"))
        offset, marks = clips.get("templateActiveOffset", 0.0), re.search(r"(#+)(?:\.(#+))?(?=[^#]*$)", template)
        if not (marks and isinstance(start, float) and isinstance(end, float) and isinstance(offset, float)) or not (
            isinstance(stride, float) and stride > 0 and start <= end
        ):
            raise SkinningError("a template needs a # in its path, a start, a later end and a stride above 0")
        FRAMES.check((end - start) / stride)
        found, decimals = {}, len(marks[2] or "")
        for time in (start + stride * np.arange(int((end - start) / stride + 1e-6) + 1)).tolist():
            number = f"{time:0{len(marks[0])}.{decimals}f}" if decimals else f"{int(time):0{len(marks[0])}d}"
            name = template[: marks.start()] + number + template[marks.end() :]
            if self._assets.exists(self._assets.find(owner, name)):
                found[time] = name
        if not found:
            warn(f"no file matches {template}")
            return {}
        times = [start - abs(offset), *found, end + abs(offset)] if offset else list(found)
        return {
            "assetPaths": Sdf.AssetPathArray(list(found.values())),
            "active": Vt.Vec2dArray([(time + offset, index) for index, time in enumerate(found)]),
            "times": Vt.Vec2dArray([(time, time) for time in times]),
        }


def _evaluated(path: str, variables: dict[str, Any]) -> str:
    """A path may be an expression in the stage's variables. One that fails gives nothing."""
    if not Sdf.VariableExpression.IsExpression(path):
        return path
    result = Sdf.VariableExpression(path).Evaluate(variables)
    if result.errors:
        warn(f"the path {path} was left out: {result.errors[0]}")
    is_path = isinstance(result.value, str) and not Sdf.VariableExpression.IsExpression(result.value)
    return str(result.value) if is_path else ""
