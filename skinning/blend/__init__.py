"""Vertices deformed by a palette of transforms. Nothing here knows of rigs or files."""

from skinning.blend.custom import MethodChoice, method_name, method_names
from skinning.blend.influences import checked_influences
from skinning.blend.methods import METHODS, find_method
from skinning.blend.skin import Skin
from skinning.blend.surface import MorphTarget

__all__ = [
    "METHODS",
    "MethodChoice",
    "MorphTarget",
    "Skin",
    "checked_influences",
    "find_method",
    "method_name",
    "method_names",
]
