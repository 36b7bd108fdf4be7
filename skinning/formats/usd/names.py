"""Names that the reader and the writer share, and what the writer adds to UsdSkel."""

import re
from collections.abc import Iterable
from typing import Any

from skinning.support.names import unique_names

# An attribute. UsdSkel keeps animated scales in half precision, and this has them in full.
EXACT_SCALES = "skinning:scales"
# An attribute of a skeleton. Blender's bones have no scale when bound, so each joint's was divided by this.
JOINT_SIZES = "skinning:jointSizes"
# A key of a prim's custom data. The prim's own name must be an identifier, and this is the user's.
GIVEN_NAME = "skinning:name"
# Another. UsdSkel has no weight for a blend shape outside an animation.
REST_WEIGHT = "skinning:restWeight"
# Another, of a mesh whose display colours multiply its materials, which a preview surface cannot say.
TINTED = "skinning:tinted"


def given_name(prim: Any) -> str:
    return str(prim.GetCustomDataByKey(GIVEN_NAME) or prim.GetName())


def identifiers(names: Iterable[str]) -> list[str]:
    """Names for prims, which hold only letters, digits and underscores."""
    cleaned = [re.sub(r"^(?=\d)|^$|\W", "_", name[:100], flags=re.ASCII) for name in names]
    result = [name.replace(".", "_") for name in unique_names(cleaned)]
    return result if len(set(result)) == len(result) else identifiers(result)


def define(schema: Any, parent: Any, identifier: str, name: str = "") -> Any:
    """A prim below `parent`, which remembers its `name`."""
    defined = schema.Define(parent.GetPrim().GetStage(), parent.GetPath().AppendChild(identifier))
    if name and name != identifier:
        defined.GetPrim().SetCustomDataByKey(GIVEN_NAME, name)
    return defined
