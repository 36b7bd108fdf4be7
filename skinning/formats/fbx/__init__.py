"""Autodesk FBX 7.x, binary and text."""

from functools import cache
from pathlib import Path

import numpy as np

from skinning.character import Character
from skinning.errors import SkinningError, located
from skinning.formats.fbx.meshes import read_mesh
from skinning.formats.fbx.objects import Object, connected_objects, settings
from skinning.formats.fbx.records import parse
from skinning.formats.fbx.shapes import read_shapes
from skinning.formats.fbx.skeleton import Skeleton
from skinning.formats.fbx.takes import read_takes
from skinning.formats.materials import from_srgb, linked_image
from skinning.formats.polygons import asked_method, settled_mix
from skinning.mesh import Material, Mesh, Texture
from skinning.rig import Clips
from skinning.support.files import read_bytes
from skinning.support.limits import VERTICES


def read(path: Path) -> Character:
    root = parse(read_bytes(path))
    objects = connected_objects(root)
    drawn = [(model, each) for model in objects if model.kind == "Model" for each in model.inputs("Geometry", "Mesh")]
    takes, (shapes, morph_names) = read_takes(root, objects), read_shapes(drawn)
    skeleton = Skeleton(objects, takes, shapes, morph_names)

    @cache
    def material(source: Object) -> Material:
        return _material(source, objects, path)

    meshes: list[Mesh] = []
    total = 0
    for model, geometry in drawn:
        with located(f'mesh "{model.name}"'):
            morphs = {
                index: each for shape in shapes if shape.model is model for index, each in shape.targets().items()
            }
            materials = [material(each) for each, _ in model.sources if each.kind == "Material"]
            meshes.append(read_mesh(skeleton.nodes[model], geometry, skeleton.nodes, materials, morphs))
        VERTICES.check(total := total + len(meshes[-1].vertices))

    space = settings(root)
    up, front = (_axis(space, name, default) for name, default in (("UpAxis", 1), ("FrontAxis", 2)))
    if not space.number("UnitScaleFactor", 1) > 1e-12 or up[-1] == front[-1]:
        raise SkinningError("its GlobalSettings have no usable unit or axes")
    unit = space.number("UnitScaleFactor", 1) / 100
    clips = Clips(skeleton.clips(takes))
    return Character(
        skeleton.rest,
        settled_mix(meshes),
        clips,
        method=asked_method(meshes),
        up=up,
        front=front,
        unit=unit,
        source=path,
        omitted=_omitted(objects),
    )


def _axis(space: Object, name: str, default: int) -> str:
    return "-" * (space.number(f"{name}Sign", 1) < 0) + "xyz"[int(space.number(name, default)) % 3]


def _material(source: Object, objects: list[Object], path: Path) -> Material:
    for texture, driven in source.sources:
        texture = next(texture.inputs("Texture"), texture) if texture.kind == "LayeredTexture" else texture
        if texture.kind == "Texture" and (
            driven == "DiffuseColor" or driven.lower().endswith(("basecolor", "base_color_map"))
        ):
            names = [texture.record.text("RelativeFilename"), texture.record.text("FileName")]
            # An image is embedded once, in the first of the videos that name it.
            videos = [
                *texture.inputs("Video"),
                *(each for each in objects if each.kind == "Video" and each.record.text("Filename") == names[1]),
            ]
            if data := next(filter(None, (video.record.content() for video in videos)), None) or linked_image(
                path, names
            ):
                return Material(source.name, (1.0, 1.0, 1.0, 1.0), Texture(data))
    color = np.append(source.numbers("DiffuseColor", 0.8, 0.8, 0.8), 1).clip(0, 1)
    return Material(source.name, tuple(from_srgb(color).tolist()))


def _omitted(objects: list[Object]) -> tuple[str, ...]:
    kinds = {each.subkind for each in objects} | {each.kind for each in objects}
    geometries = [each.record for each in objects if each.kind == "Geometry"]
    textured = {driven for each in objects if each.kind == "Texture" for _, driven in each.targets}
    present = {
        "cameras": "Camera" in kinds,
        "lights": "Light" in kinds,
        "constraints": "Constraint" in kinds,
        "curves and NURBS": not kinds.isdisjoint(("Line", "NurbsCurve", "NurbsSurface")),
        "vertex caches": "VertexCacheDeformer" in kinds,
        "textures other than the colour": textured - {"DiffuseColor", ""},
        "vertex colours": any(any(each.all("LayerElementColor")) for each in geometries),
        "further UV sets": any(len(list(each.all("LayerElementUV"))) > 1 for each in geometries),
        "polygons and hard edges": geometries,
    }
    return tuple(what for what, there in present.items() if there)
