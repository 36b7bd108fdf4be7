"""Autodesk FBX 7.x, binary and text."""

from pathlib import Path

from skinning.character import Character
from skinning.errors import SkinningError, located
from skinning.formats.fbx.clips import baked_clips
from skinning.formats.fbx.materials import Materials
from skinning.formats.fbx.meshes import read_mesh
from skinning.formats.fbx.objects import Object, connected_objects, settings
from skinning.formats.fbx.records import parse
from skinning.formats.fbx.shapes import read_shapes
from skinning.formats.fbx.skeleton import Skeleton
from skinning.formats.fbx.takes import read_takes
from skinning.formats.fbx.unfollowed import omitted, warn_of_unfollowed
from skinning.formats.fbx.visibility import hidden_models
from skinning.formats.polygons import asked_method, settled_mix
from skinning.mesh import Mesh
from skinning.rig import Clips
from skinning.support.files import read_bytes
from skinning.support.limits import VERTICES


def read(path: Path) -> Character:
    root = parse(read_bytes(path))
    objects = connected_objects(root)
    drawn = [(model, each) for model in objects if model.kind == "Model" for each in model.inputs("Geometry", "Mesh")]
    takes, (shapes, morph_names) = read_takes(root, objects), read_shapes(drawn)
    skeleton = Skeleton(objects, takes, shapes, morph_names)
    hidden = hidden_models(skeleton.nodes.values(), [model for model, _ in drawn], takes)
    materials = Materials(objects, path, root.find("FBXHeaderExtension").text("Creator").startswith("Blender"))

    meshes: list[Mesh] = []
    total = 0
    for model, geometry in drawn:
        looks = materials.of(model)
        with located(f'mesh "{model.name}"'):
            morphs = {
                index: each for shape in shapes if shape.model is model for index, each in shape.targets().items()
            }
            meshes.append(read_mesh(skeleton, model, geometry, looks, morphs, model in hidden))
        VERTICES.check(total := total + len(meshes[-1].vertices))

    space = settings(root)
    up, front = (_axis(space, name, default) for name, default in (("UpAxis", 1), ("FrontAxis", 2)))
    if not space.number("UnitScaleFactor", 1) > 1e-12 or up[-1] == front[-1]:
        raise SkinningError("its GlobalSettings have no usable unit or axes")
    unit = space.number("UnitScaleFactor", 1) / 100
    clips = Clips(baked_clips(skeleton, shapes, takes))
    warn_of_unfollowed(objects, skeleton, takes)
    return Character(
        skeleton.rest,
        settled_mix(meshes),
        clips,
        method=asked_method(meshes),
        up=up,
        front=front,
        unit=unit,
        source=path,
        omitted=omitted(objects, materials.has_other_textures),
    )


def _axis(space: Object, name: str, default: int) -> str:
    return "-" * (space.number(f"{name}Sign", 1) < 0) + "xyz"[int(space.number(name, default)) % 3]
