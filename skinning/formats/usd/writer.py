"""A character as a UsdSkel stage: one skeleton, with an animation for each clip and the first of them bound."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from pxr import Sdf, Usd, UsdGeom, UsdShade, UsdSkel, Vt

from skinning.algebra import affine
from skinning.character import Character
from skinning.errors import listing, warn
from skinning.formats.keyframes import plain_times
from skinning.formats.usd.names import EXACT_SCALES, GIVEN_NAME, REST_WEIGHT
from skinning.mesh import Material, Mesh
from skinning.rig import Clip
from skinning.support.arrays import Floats
from skinning.support.names import unique_names

_RATE = 120  # time codes a second, which 24, 30 and 60 frames a second all fall on


def _identifiers(names: Any) -> list[str]:
    """Names for prims, which hold only letters, digits and underscores."""
    cleaned = [re.sub(r"^(?=\d)|^$|\W", "_", name[:100], flags=re.ASCII) for name in names]
    result = [name.replace(".", "_") for name in unique_names(cleaned)]
    return result if len(set(result)) == len(result) else _identifiers(result)


def _define(schema: Any, parent: Any, identifier: str, name: str) -> Any:
    defined = schema.Define(parent.GetPrim().GetStage(), parent.GetPath().AppendChild(identifier))
    if name != identifier:
        defined.GetPrim().SetCustomDataByKey(GIVEN_NAME, name)
    return defined


def _matrices(matrices: Floats) -> Any:
    return Vt.Matrix4dArray.FromNumpy(np.ascontiguousarray(np.swapaxes(matrices, -1, -2)))


def _vectors(values: Floats) -> Any:
    return Vt.Vec3fArray.FromNumpy(np.ascontiguousarray(values, np.float32))


def _ints(values: Any) -> Any:
    return Vt.IntArray.FromNumpy(np.ascontiguousarray(values, np.int32).ravel())


def write_stage(character: Character, path: Path) -> None:
    stage, rig, rest = Usd.Stage.CreateInMemory(), character.rig, character.rest_pose
    UsdGeom.SetStageUpAxis(stage, "Z" if character.up == "z" else "Y")
    UsdGeom.SetStageMetersPerUnit(stage, character.unit)
    stage.SetTimeCodesPerSecond(_RATE)
    stage.SetFramesPerSecond(30)
    root = UsdSkel.Root.Define(stage, "/Character")
    stage.SetDefaultPrim(root.GetPrim())
    if character.up not in ("y", "z"):
        root.AddTransformOp().Set(_matrices(affine.compose(np.zeros(3), character.turn_to_y_up)[None])[0])

    tokens: list[str] = []
    for name, parent in zip(_identifiers(rig.names), rig.parents, strict=True):
        tokens.append(name if parent < 0 else f"{tokens[parent]}/{name}")
    bound = character.bind_pose
    skeleton = UsdSkel.Skeleton.Define(stage, "/Character/Skeleton")
    skeleton.CreateJointsAttr(tokens)
    skeleton.CreateJointNamesAttr(list(rig.names))
    skeleton.CreateRestTransformsAttr(_matrices(affine.compose(rest.translations, rest.rotations, rest.scales)))
    # A joint that rests at no size has no inverse, and nothing skinned depends on its bind transform.
    binds = np.where(
        np.linalg.matrix_rank(bound.world_from_joint[:, :3, :3])[:, None, None] < 3, np.eye(4), bound.world_from_joint
    )
    skeleton.CreateBindTransformsAttr(_matrices(binds))
    UsdSkel.BindingAPI.Apply(root.GetPrim()).CreateSkeletonRel().SetTargets([skeleton.GetPath()])

    morphs, looks = _identifiers(rig.morph_names), _write_materials(character, root)
    meshes = UsdGeom.Scope.Define(stage, "/Character/Meshes")
    for identifier, mesh in zip(_identifiers(mesh.name for mesh in character.meshes), character.meshes, strict=True):
        prim = _define(UsdGeom.Mesh, meshes, identifier, mesh.name)
        _write_surface(prim, mesh, looks)
        _write_skin(prim, mesh, binds, character.method)
        _write_morphs(prim, mesh, morphs, character)

    coarse = []
    for index, (identifier, clip) in enumerate(zip(_identifiers(character.clips.names), character.clips, strict=True)):
        animation = _define(UsdSkel.Animation, skeleton, identifier, clip.name)
        if _write_animation(animation, clip, tokens, morphs):
            coarse.append(clip.name)
        if index == 0:
            UsdSkel.BindingAPI.Apply(root.GetPrim()).CreateAnimationSourceRel().SetTargets([animation.GetPath()])
            stage.SetStartTimeCode(clip.start * _RATE)
            stage.SetEndTimeCode(clip.end * _RATE)
    if coarse:
        warn(
            f"UsdSkel keeps animated scales to three digits, so other programs will play {listing(coarse)} less exactly"
        )
    if rest.morph_weights.any() and not character.clips:
        warn("UsdSkel has morph weights only in animations, so other programs will not show those of the rest pose")
    if not stage.GetRootLayer().Export(str(path)):
        raise OSError("USD could not write it")


def _write_skin(prim: Any, mesh: Mesh, binds: Floats, method: str) -> None:
    used = np.unique(mesh.joints[mesh.weights > 0]) if len(mesh.vertices) else [0]
    placements = binds[mesh.binding.joints[used]] @ mesh.binding.joint_from_bind[used]
    if np.abs(placements - placements[0])[:, :3, :3].max() > 1e-3 * np.abs(placements[0, :3, :3]).max():
        warn(
            f'a UsdSkel skeleton has one bind pose, but "{mesh.name}" was bound in another, and will deform differently'
        )
    binding = UsdSkel.BindingAPI.Apply(prim.GetPrim())
    binding.CreateGeomBindTransformAttr(_matrices(placements[:1])[0])
    binding.CreateJointIndicesPrimvar(False, mesh.joints.shape[1]).Set(_ints(mesh.binding.joints[mesh.joints]))
    binding.CreateJointWeightsPrimvar(False, mesh.joints.shape[1]).Set(Vt.FloatArray.FromNumpy(mesh.weights.ravel()))
    binding.CreateSkinningMethodAttr("classicLinear" if method == "lbs" else "dualQuaternion")


def _write_surface(prim: Any, mesh: Mesh, looks: dict[Material, Any]) -> None:
    prim.CreatePointsAttr(_vectors(mesh.vertices))
    prim.CreateFaceVertexCountsAttr(_ints(np.full(len(mesh.faces), 3)))
    prim.CreateFaceVertexIndicesAttr(_ints(mesh.faces))
    prim.CreateSubdivisionSchemeAttr("none")
    prim.CreateDoubleSidedAttr(mesh.materials[0].double_sided)
    if len(mesh.vertices):
        prim.CreateExtentAttr(_vectors(np.array([mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)])))
    if mesh.normals is not None:
        prim.CreateNormalsAttr(_vectors(mesh.normals))
    if mesh.colors is not None:
        prim.CreateDisplayColorPrimvar("vertex").Set(_vectors(mesh.colors[:, :3]))
    if mesh.uv is not None:
        per = "vertex" if mesh.uv_faces is None else "faceVarying"
        uv = UsdGeom.PrimvarsAPI(prim).CreatePrimvar("st", Sdf.ValueTypeNames.TexCoord2fArray, per)
        uv.Set(Vt.Vec2fArray.FromNumpy((mesh.uv * (1, -1) + (0, 1)).astype(np.float32)))
        if mesh.uv_faces is not None:
            uv.SetIndices(_ints(mesh.uv_faces))
    binding = UsdShade.MaterialBindingAPI.Apply(prim.GetPrim())
    for index, (material, faces) in enumerate(mesh.by_material()):
        owner = prim if isinstance(faces, slice) else binding.CreateMaterialBindSubset(f"faces_{index}", _ints(faces))
        UsdShade.MaterialBindingAPI.Apply(owner.GetPrim()).Bind(looks[material])


def _write_morphs(prim: Any, mesh: Mesh, tokens: list[str], character: Character) -> None:
    paths = []
    for index, morph in mesh.morphs.items():
        shape = _define(
            UsdSkel.BlendShape,
            prim,
            f"shape_{tokens[index]}",
            character.rig.morph_names[index].removeprefix(f"{mesh.name}/"),
        )
        # An empty list of points would mean all of them.
        vertices, offsets = (morph.vertices, morph.offsets) if len(morph.vertices) else ([0], np.zeros((1, 3)))
        shape.CreatePointIndicesAttr(_ints(vertices))
        shape.CreateOffsetsAttr(_vectors(offsets))
        if morph.normal_offsets is not None and len(morph.vertices):
            shape.CreateNormalOffsetsAttr(_vectors(morph.normal_offsets))
        if weight := character.rest_pose.morph_weights[index]:
            shape.GetPrim().SetCustomDataByKey(REST_WEIGHT, float(weight))
        paths.append(shape.GetPath())
    if paths:
        binding = UsdSkel.BindingAPI(prim.GetPrim())
        binding.CreateBlendShapesAttr([tokens[index] for index in mesh.morphs])
        binding.CreateBlendShapeTargetsRel().SetTargets(paths)


def _write_animation(animation: Any, clip: Clip, tokens: list[str], morphs: list[str]) -> bool:
    """Returns whether half precision spoils its scales. Joints that it leaves out keep their exact rest."""
    joints = sorted({clip.rig.index(track.target) for track in clip.tracks if track.channel != "morph"}) or [0]
    written, sampled = plain_times(clip)
    poses = clip.sample(sampled)
    scales = poses.scales[:, joints]
    with np.errstate(over="ignore"):
        halves = scales.astype(np.float16)
    is_coarse = bool((np.abs(halves - scales) > 2e-5 * np.abs(scales).max(axis=2, keepdims=True)).any())
    turns = np.roll(poses.rotations[:, joints], -1, axis=2).astype(np.float32)  # The scalar lies last in memory.
    channels: list[tuple[Any, Any, Floats]] = [
        (animation.CreateTranslationsAttr(), Vt.Vec3fArray, poses.translations[:, joints].astype(np.float32)),
        (animation.CreateRotationsAttr(), Vt.QuatfArray, turns),
        (animation.CreateScalesAttr(), Vt.Vec3hArray, halves),
    ]
    animation.CreateJointsAttr([tokens[joint] for joint in joints])
    if (np.abs(halves - scales) > 1e-6 * np.abs(scales)).any():
        exact = animation.GetPrim().CreateAttribute(EXACT_SCALES, Sdf.ValueTypeNames.Float3Array)
        channels.append((exact, Vt.Vec3fArray, scales.astype(np.float32)))
    if morphs:
        animation.CreateBlendShapesAttr(morphs)
        channels.append(
            (animation.CreateBlendShapeWeightsAttr(), Vt.FloatArray, poses.morph_weights.astype(np.float32))
        )
    for attribute, kind, values in channels:
        for index in range(len(written)) if (values != values[0]).any() else (0, -1):
            attribute.Set(kind.FromNumpy(np.ascontiguousarray(values[index])), _RATE * written[index])
    return is_coarse


def _write_materials(character: Character, root: Any) -> dict[Material, Any]:
    """A preview surface for each material."""
    materials = list(dict.fromkeys(material for mesh in character.meshes for material in mesh.materials))
    scope = UsdGeom.Scope.Define(root.GetPrim().GetStage(), "/Character/Materials")
    prims: dict[Material, Any] = {}
    for identifier, material in zip(
        _identifiers(each.name or "material" for each in materials), materials, strict=True
    ):
        prim = prims[material] = _define(UsdShade.Material, scope, identifier, material.name or identifier)
        shader, kinds = _define(UsdShade.Shader, prim, "surface", "surface"), Sdf.ValueTypeNames
        shader.CreateIdAttr("UsdPreviewSurface")
        shader.CreateInput("diffuseColor", kinds.Color3f).Set(tuple(map(float, material.color[:3])))
        shader.CreateInput("metallic", kinds.Float).Set(float(material.metallic))
        shader.CreateInput("roughness", kinds.Float).Set(float(material.roughness))
        if material.alpha_mode == "blend":
            shader.CreateInput("opacity", kinds.Float).Set(float(material.color[3]))
        prim.CreateSurfaceOutput().ConnectToSource(shader.ConnectableAPI(), "surface")
    return prims
