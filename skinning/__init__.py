"""Skeletal skinning: load a character, pose it, and deform it by LBS or dual quaternions."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from skinning.errors import SkinningError, SkinningWarning

if TYPE_CHECKING:
    from skinning import algebra, motion, weights
    from skinning.analysis import check, compare
    from skinning.blend import MorphTarget, Skin
    from skinning.character import Character
    from skinning.loading import load
    from skinning.mesh import Mesh
    from skinning.render import render_frames, render_to, show
    from skinning.repair.fixing import fix
    from skinning.report import save_report
    from skinning.rig import Clip, Pose, Rig, Track
    from skinning.saving import save
    from skinning.viewer import view

__version__ = "0.2.0"

__all__ = [
    "Character",
    "Clip",
    "Mesh",
    "MorphTarget",
    "Pose",
    "Rig",
    "Skin",
    "SkinningError",
    "SkinningWarning",
    "Track",
    "algebra",
    "check",
    "compare",
    "fix",
    "load",
    "motion",
    "render_frames",
    "render_to",
    "save",
    "save_report",
    "show",
    "view",
    "weights",
]

# Names load on first use, so that the command line starts without numpy and numba.
_HOMES = {
    "Character": "character",
    "Clip": "rig",
    "Mesh": "mesh",
    "MorphTarget": "blend",
    "Pose": "rig",
    "Rig": "rig",
    "Skin": "blend",
    "Track": "rig",
    "check": "analysis",
    "compare": "analysis",
    "fix": "repair.fixing",
    "load": "loading",
    "render_frames": "render",
    "render_to": "render",
    "save": "saving",
    "save_report": "report",
    "show": "render",
    "view": "viewer",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        globals()[name] = getattr(import_module(f"skinning.{_HOMES[name]}"), name)
        return globals()[name]
    if name in __all__:
        return import_module(f"skinning.{name}")
    raise AttributeError(f"module 'skinning' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
