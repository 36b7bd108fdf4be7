"""Faults that USD would pass over, mended in our copies of the layers. An instance's prims can be edited only there."""

from typing import Any

import numpy as np
from pxr import Sdf

from skinning.errors import counted, listing, warn

_BINDINGS = {"SkelBindingAPI": ("skel:", "primvars:skel:"), "MaterialBindingAPI": ("material:binding",)}
_TEXT = ("token", "string", "asset", "opaque", "group", "pathExpression")


def drop_bad_rates(layer: Any) -> None:
    """USD scales a sublayer's times by these, and with a rate of 0 it never finishes listing them."""
    for key in ("timeCodesPerSecond", "framesPerSecond"):
        if layer.pseudoRoot.HasInfo(key) and not 1e-9 < (rate := layer.pseudoRoot.GetInfo(key)) < 1e12:
            warn(f"{key} cannot be {rate:g}, and was left out")
            layer.pseudoRoot.ClearInfo(key)


def apply_bindings(prims: list[Any]) -> None:
    """Older tools, Apple's among them, write bindings without the schemas that USD now insists on."""
    lacking: dict[str, list[Any]] = {schema: [] for schema in _BINDINGS}
    for prim in prims:
        names, applied = prim.GetAuthoredPropertyNames(), prim.GetAppliedSchemas()
        for schema, prefixes in _BINDINGS.items():
            if schema not in applied and any(name.startswith(prefixes) for name in names):
                lacking[schema].append(prim.GetPrimStack()[0])
    if specs := lacking["SkelBindingAPI"]:
        warn(f"SkelBindingAPI is missing from {counted(len(specs), 'prim')}; the bindings were followed all the same")
    with Sdf.ChangeBlock():
        for schema, specs in lacking.items():
            for spec in specs:
                schemas = spec.GetInfo("apiSchemas")
                field = "explicitItems" if schemas.isExplicit else "prependedItems"
                setattr(schemas, field, list(dict.fromkeys([*getattr(schemas, field), schema])))
                spec.SetInfo("apiSchemas", schemas)


def drop_mistyped(prims: list[Any]) -> None:
    """USD hands over whatever a layer holds, even a number where the schema has a list of names."""
    wrong = {}
    for prim in prims:
        for attribute in prim.GetAuthoredAttributes():
            for spec in attribute.GetPropertyStack():
                if isinstance(spec, Sdf.AttributeSpec) and not _fits(spec, attribute.GetTypeName()):
                    wrong[spec.layer, spec.path] = spec
    if wrong:
        warn(f"attributes of the wrong type were left out: {listing((str(path) for _, path in wrong), most=3)}")
    with Sdf.ChangeBlock():
        for spec in wrong.values():
            spec.owner.RemoveProperty(spec)


def _fits(spec: Any, wanted: Any) -> bool:
    """Precision and role may differ."""
    given = spec.typeName
    if given.type.isUnknown or isinstance(spec.default, Sdf.Path):
        return False
    return bool(given == wanted or (given.isArray == wanted.isArray and _shape(given) == _shape(wanted)))


def _shape(kind: Any) -> object:
    if (name := str(kind.scalarType)) in _TEXT:
        return "token" if name == "string" else name
    return "quaternion" if name.startswith("quat") else np.shape(kind.scalarType.defaultValue)
