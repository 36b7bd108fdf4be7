"""FBX's objects, their properties, and the connections that make a scene of them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skinning.errors import SkinningError
from skinning.formats.fbx.records import Record
from skinning.support.arrays import Floats


@dataclass(eq=False)
class Object:
    kind: str  # Model, Geometry, Deformer and so on
    subkind: str  # LimbNode, Mesh, Cluster and so on
    name: str
    record: Record
    properties: dict[str, list[Any]]
    # What is connected to this object, and what this is connected to; each with the property that it drives.
    sources: list[tuple["Object", str]] = field(default_factory=list)
    targets: list[tuple["Object", str]] = field(default_factory=list)

    def inputs(self, kind: str, subkind: str | None = None) -> Iterator["Object"]:
        return iter(
            dict.fromkeys(each for each, _ in self.sources if each.kind == kind and subkind in (None, each.subkind))
        )

    def numbers(self, name: str, *default: float) -> Floats:
        values = self.properties.get(name, default)[: len(default)]
        if len(values) < len(default) or not all(isinstance(each, int | float) and abs(each) < 1e30 for each in values):
            raise SkinningError(f'"{self.name}": its {name} is NaN or not {len(default)} numbers')
        return np.array(values, float)

    def number(self, name: str, default: float) -> float:
        value = self.properties.get(name, (default,))[0]
        return float(value if isinstance(value, int | float) and abs(value) < 1e30 else self.numbers(name, default)[0])


def _properties(record: Record) -> dict[str, list[Any]]:
    rows = (row.values for row in record.find("Properties70").all("P"))
    return {row[0]: row[4:] for row in rows if len(row) > 4 and isinstance(row[0], str)}


def settings(root: Record) -> Object:
    return Object(
        "GlobalSettings", "", "GlobalSettings", root.find("GlobalSettings"), _properties(root.find("GlobalSettings"))
    )


def connected_objects(root: Record) -> list[Object]:
    """Every object, in the file's order."""
    if not any(root.all("Connections")):
        raise SkinningError("the file is truncated: it has no Connections")
    templates = {
        str(kind.values[0]): _properties(kind.find("PropertyTemplate"))
        for kind in root.find("Definitions").all("ObjectType")
        if kind.values
    }
    objects: dict[int, Object] = {}
    for record in root.find("Objects").children:
        match record.values:
            case [int(number), str(name), str(subkind)]:
                properties = {**templates.get(record.name, {}), **_properties(record)}
                if percent := record.find("DeformPercent").values:  # Blender writes it only here.
                    properties["DeformPercent"] = percent
                objects[number] = Object(record.name, subkind, name.split("::", 1)[-1], record, properties)
    for connection in root.find("Connections").all("C"):
        match connection.values:
            case [str(), int(source), int(target), *rest] if source in objects and target in objects:
                driven = str(rest[0]) if rest else ""
                objects[target].sources.append((objects[source], driven))
                objects[source].targets.append((objects[target], driven))
    return list(objects.values())
