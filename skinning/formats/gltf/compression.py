"""Draco and meshopt, through the `compressed` extra."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skinning.errors import SkinningError
from skinning.formats.gltf.schema import Meshopt, Primitive
from skinning.support.extras import require


def from_meshopt(data: memoryview, packing: Meshopt) -> memoryview:
    meshopt = require("meshopt", "compressed", "meshopt compression")
    try:
        decoded = meshopt.decode_gltf_buffer(
            bytes(data), packing.count, packing.byte_stride, packing.mode, packing.filter
        )
    except Exception as error:
        raise SkinningError(f"its meshopt data is damaged: {error}") from None
    return np.ascontiguousarray(decoded).reshape(-1).view(np.uint8).data


def from_draco(data: memoryview, primitive: Primitive, attributes: dict[str, int]) -> dict[int, NDArray[Any]]:
    """The primitive's arrays, by the accessor that each stands in for."""
    draco = require("DracoPy", "compressed", "Draco compression")
    try:
        mesh = draco.decode(bytes(data))
        arrays = {
            primitive.attributes[name]: np.asarray(mesh.get_attribute_by_unique_id(number)["data"])
            for name, number in attributes.items()
            if name in primitive.attributes
        }
        if primitive.indices is not None:
            arrays[primitive.indices] = np.asarray(mesh.faces).reshape(-1, 1)
    except Exception as error:
        raise SkinningError(f"its Draco data is damaged: {error}") from None
    return arrays
