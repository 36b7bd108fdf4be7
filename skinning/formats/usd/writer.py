"""A character as a UsdSkel stage: one skeleton, with an animation for each clip and the first of them bound."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pxr import Sdf, Usd, UsdGeom, UsdShade, UsdSkel, Vt

from skinning.algebra import affine
from skinning.blend import MorphTarget
from skinning.character import Character
from skinning.errors import listing, warn
from skinning.formats.keyframes import plain_times
from skinning.formats.usd.material_writer import MaterialWriter
from skinning.formats.usd.names import EXACT_SCALES, JOINT_SIZES, REST_WEIGHT, TINTED, define, identifiers
from skinning.formats.usd.output import write_files
from skinning.geometry.triangles import area_vectors
from skinning.mesh import Mesh, transformed
from skinning.rig import Clip, Pose
from skinning.support.arrays import Floats

# Time codes a second. Blender takes a code for a frame, at its own 24 a second. Keys keep their times, between codes.
_RATE = 24
_MIRROR = np.diag([-1.0, 1.0, 1.0, 1.0])


def _matrices(matrices: Floats) -> Any:
    return Vt.Matrix4dArray.FromNumpy(np.ascontiguousarray(np.swapaxes(matrices, -1, -2)))


def _vectors(values: Floats) -> Any:
    return Vt.Vec3fArray.FromNumpy(np.ascontiguousarray(values, np.float32))


def _ints(values: Any) -> Any:
    return Vt.IntArray.FromNumpy(np.ascontiguousarray(values, np.int32).ravel())


def write_stage(character: Character, path: Path) -> list[Path]:
    stage, rig, rest = Usd.Stage.CreateInMemory(), character.rig, character.rest_pose
    UsdGeom.SetStageUpAxis(stage, "Z" if character.up == "z" else "Y")
    UsdGeom.SetStageMetersPerUnit(stage, character.unit)
    stage.SetTimeCodesPerSecond(_RATE)
    stage.SetFramesPerSecond(_RATE)
    root = UsdSkel.Root.Define(stage, "/Character")
    stage.SetDefaultPrim(root.GetPrim())
    if character.up not in ("y", "z"):
        root.AddTransformOp().Set(_matrices(affine.compose(np.zeros(3), character.turn_to_y_up)[None])[0])

    tokens: list[str] = []
    for name, parent in zip(identifiers(rig.names), rig.parents, strict=True):
        tokens.append(name if parent < 0 else f"{tokens[parent]}/{name}")
    skeleton = UsdSkel.Skeleton.Define(stage, "/Character/Skeleton")
    skeleton.CreateJointsAttr(tokens)
    skeleton.CreateJointNamesAttr(list(rig.names))
    binds, sizes = _write_poses(skeleton, character)
    UsdSkel.BindingAPI.Apply(root.GetPrim()).CreateSkeletonRel().SetTargets([skeleton.GetPath()])

    morphs, looks = identifiers(rig.morph_names), MaterialWriter(root, character.meshes)
    meshes = UsdGeom.Scope.Define(stage, "/Character/Meshes")
    for identifier, mesh in zip(identifiers(mesh.name for mesh in character.meshes), character.meshes, strict=True):
        prim = define(UsdGeom.Mesh, meshes, identifier, mesh.name)
        mesh, placement = _facing_outwards(mesh, _placement(mesh, binds), rest)
        _write_surface(prim, mesh, looks)
        _write_skin(prim, mesh, placement, character.method)
        _write_morphs(prim, mesh, morphs, character)

    coarse = []
    for index, (identifier, clip) in enumerate(zip(identifiers(character.clips.names), character.clips, strict=True)):
        animation = define(UsdSkel.Animation, skeleton, identifier, clip.name)
        if _write_animation(animation, clip, tokens, morphs, sizes):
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
    return write_files(stage.GetRootLayer(), looks.pictures, path)


def _write_poses(skeleton: Any, character: Character) -> tuple[Floats, Floats]:
    """Returns the bind transforms, and the uniform scale that was taken out of each joint: negative if mirrored."""
    rest, binds = character.rest_pose, character.bind_pose.world_from_joint
    # A joint that rests at no size has no inverse, and nothing skinned depends on its bind transform.
    binds = np.where(np.linalg.matrix_rank(binds[:, :3, :3])[:, None, None] < 3, np.eye(4), binds)
    sizes = np.cbrt(np.linalg.det(binds))
    sizes = np.where(np.abs(sizes - 1) < 1e-4, 1, sizes)
    if (sizes != 1).any():
        skeleton.GetPrim().CreateAttribute(JOINT_SIZES, Sdf.ValueTypeNames.DoubleArray).Set(sizes.tolist())
    translations, scales = _resized(rest, sizes)
    skeleton.CreateRestTransformsAttr(_matrices(affine.compose(translations, rest.rotations, scales)))
    unscaled = binds.copy()
    unscaled[:, :3, :3] /= sizes[:, None, None]
    skeleton.CreateBindTransformsAttr(_matrices(unscaled))
    return binds, sizes


def _resized(pose: Pose, sizes: Floats) -> tuple[Floats, Floats]:
    """The translations and scales that keep every joint in its place once its scale is divided by its size."""
    above = np.append(sizes, 1)[pose.rig.parents, None]
    return pose.translations * above, pose.scales * above / sizes[:, None]


def _facing_outwards(mesh: Mesh, placement: Floats, rest: Pose) -> tuple[Mesh, Floats]:
    """Programs differ on which side of a mirrored mesh is outside, so the mirror goes into its vertices and faces."""
    is_reversed = False
    if mesh.normals is not None:  # Exporters of a mirrored rig leave the faces wound against the normals.
        areas = area_vectors(mesh.vertices, mesh.faces)
        agreement = np.sum(areas * mesh.normals[mesh.faces].mean(axis=1))
        is_reversed = bool(agreement < -0.5 * np.linalg.norm(areas, axis=1).sum())
    world_from_bind = rest.rig.world_matrices(rest)[mesh.binding.joints] @ mesh.binding.joint_from_bind
    is_mirrored = np.sum(np.sign(np.linalg.det(world_from_bind))[mesh.joints] * mesh.weights) < 0
    if is_baked := np.linalg.det(placement) < 0:
        mesh, placement = _mirrored(mesh), placement @ _MIRROR
    if is_reversed != (is_mirrored != is_baked):
        corners = {name: getattr(mesh, name) for name in ("faces", "uv_faces", "corner_normals")}
        mesh = replace(mesh, **{name: each[:, ::-1] for name, each in corners.items() if each is not None})
    return mesh, placement


def _mirrored(mesh: Mesh) -> Mesh:
    flip = np.diag(_MIRROR)[:3]
    morphs = {
        index: MorphTarget(
            morph.vertices, morph.offsets * flip, None if morph.normal_offsets is None else morph.normal_offsets * flip
        )
        for index, morph in mesh.morphs.items()
    }
    return replace(transformed(mesh, _MIRROR), morphs=morphs)


def _placement(mesh: Mesh, binds: Floats) -> Floats:
    """From the mesh's bind space to the skeleton's."""
    used = np.unique(mesh.joints[mesh.weights > 0]) if len(mesh.vertices) else [0]
    placements = binds[mesh.binding.joints[used]] @ mesh.binding.joint_from_bind[used]
    if np.abs(placements - placements[0])[:, :3, :3].max() > 1e-3 * np.abs(placements[0, :3, :3]).max():
        warn(
            f'a UsdSkel skeleton has one bind pose, but "{mesh.name}" was bound in another, and will deform differently'
        )
    return placements[0]


def _write_skin(prim: Any, mesh: Mesh, placement: Floats, method: str) -> None:
    binding = UsdSkel.BindingAPI.Apply(prim.GetPrim())
    binding.CreateGeomBindTransformAttr(_matrices(placement[None])[0])
    binding.CreateJointIndicesPrimvar(False, mesh.joints.shape[1]).Set(_ints(mesh.binding.joints[mesh.joints]))
    binding.CreateJointWeightsPrimvar(False, mesh.joints.shape[1]).Set(Vt.FloatArray.FromNumpy(mesh.weights.ravel()))
    binding.CreateSkinningMethodAttr("classicLinear" if method == "lbs" else "dualQuaternion")


def _write_surface(prim: Any, mesh: Mesh, looks: MaterialWriter) -> None:
    prim.CreatePointsAttr(_vectors(mesh.vertices))
    prim.CreateFaceVertexCountsAttr(_ints(np.full(len(mesh.faces), 3)))
    prim.CreateFaceVertexIndicesAttr(_ints(mesh.faces))
    prim.CreateSubdivisionSchemeAttr("none")
    prim.CreateDoubleSidedAttr(any(material.double_sided for material, _ in mesh.by_material()))
    if len(mesh.vertices):
        prim.CreateExtentAttr(_vectors(np.array([mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)])))
    if mesh.corner_normals is not None:
        prim.CreateNormalsAttr(_vectors(mesh.corner_normals.reshape(-1, 3)))
        prim.SetNormalsInterpolation("faceVarying")
    elif mesh.normals is not None:
        prim.CreateNormalsAttr(_vectors(mesh.normals))
    if mesh.colors is not None:
        prim.CreateDisplayColorPrimvar("vertex").Set(_vectors(mesh.colors[:, :3]))
        prim.GetPrim().SetCustomDataByKey(TINTED, True)
        if (mesh.colors[:, 3] != 1).any() or any(material.alpha_mode != "opaque" for material in mesh.materials):
            prim.CreateDisplayOpacityPrimvar("vertex").Set(Vt.FloatArray.FromNumpy(mesh.colors[:, 3].copy()))
    if mesh.uv is not None:
        per = "vertex" if mesh.uv_faces is None else "faceVarying"
        uv = UsdGeom.PrimvarsAPI(prim).CreatePrimvar("st", Sdf.ValueTypeNames.TexCoord2fArray, per)
        uv.Set(Vt.Vec2fArray.FromNumpy((mesh.uv * (1, -1) + (0, 1)).astype(np.float32)))
        if mesh.uv_faces is not None:
            uv.SetIndices(_ints(mesh.uv_faces))
    binding = UsdShade.MaterialBindingAPI.Apply(prim.GetPrim())
    for index, (material, faces) in enumerate(mesh.by_material()):
        owner = prim if isinstance(faces, slice) else binding.CreateMaterialBindSubset(f"faces_{index}", _ints(faces))
        looks.bind(owner, mesh, material)


def _write_morphs(prim: Any, mesh: Mesh, tokens: list[str], character: Character) -> None:
    paths = []
    for index, morph in mesh.morphs.items():
        shape = define(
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


def _write_animation(animation: Any, clip: Clip, tokens: list[str], morphs: list[str], sizes: Floats) -> bool:
    """Returns whether half precision spoils its scales. Joints that it leaves out keep their exact rest."""
    joints = sorted({clip.rig.index(track.target) for track in clip.tracks if track.channel != "morph"}) or [0]
    written, sampled = plain_times(clip)
    poses = clip.sample(sampled)
    translations, scales = (each[:, joints] for each in _resized(poses, sizes))
    with np.errstate(over="ignore"):
        halves = scales.astype(np.float16)
    is_coarse = bool((np.abs(halves - scales) > 2e-5 * np.abs(scales).max(axis=2, keepdims=True)).any())
    turns = np.roll(poses.rotations[:, joints], -1, axis=2).astype(np.float32)  # The scalar lies last in memory.
    channels: list[tuple[Any, Any, Floats]] = [
        (animation.CreateTranslationsAttr(), Vt.Vec3fArray, translations.astype(np.float32)),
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
