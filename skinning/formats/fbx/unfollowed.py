"""What an FBX file holds beyond a character: the names of what is omitted, and warnings where the motion may differ."""

from collections.abc import Iterator, Sequence

import numpy as np

from skinning.errors import listing, warn
from skinning.formats.fbx.objects import Object
from skinning.formats.fbx.skeleton import Skeleton
from skinning.formats.fbx.takes import MOTION, Take
from skinning.formats.fbx.transforms import Node
from skinning.geometry.triangles import diagonal
from skinning.support.arrays import Floats


def omitted(objects: list[Object], has_other_textures: bool) -> tuple[str, ...]:
    kinds = {each.subkind for each in objects} | {each.kind for each in objects}
    geometries = [each.record for each in objects if each.kind == "Geometry"]
    present = {
        "cameras": "Camera" in kinds,
        "lights": "Light" in kinds,
        "constraints": "Constraint" in kinds,
        "curves and NURBS": not kinds.isdisjoint(("Line", "NurbsCurve", "NurbsSurface")),
        "vertex caches": "VertexCacheDeformer" in kinds,
        "specular, height, layered and other textures": has_other_textures,
        "further colour sets": any(len(list(each.all("LayerElementColor"))) > 1 for each in geometries),
        "further UV sets": any(len(list(each.all("LayerElementUV"))) > 1 for each in geometries),
        "polygons": geometries,
    }
    return tuple(what for what, there in present.items() if there)


def warn_of_unfollowed(objects: list[Object], skeleton: Skeleton, takes: Sequence[Take]) -> None:
    # MotionBuilder keeps its map of a body's parts as a constraint, which moves nothing.
    constraints = [
        each.name
        for each in objects
        if each.kind == "Constraint" and each.subkind != "Character" and each.number("Active", 1)
    ]
    if constraints:
        warn(f"constraints are not evaluated: {listing(constraints)}; bake the animation before exporting")
    if any(each.subkind == "VertexCacheDeformer" for each in objects):
        warn("vertex caches are not played")
    if moved := [node.model.name for node in _moved_meshes(objects, skeleton, takes)]:
        warn(
            f"meshes that were moved after binding follow only their joints here: {listing(moved)}; "
            "apply their transforms before exporting"
        )


def _moved_meshes(objects: list[Object], skeleton: Skeleton, takes: Sequence[Take]) -> Iterator[Node]:
    """Skinned meshes that move, or have moved, against the node that carries both them and their joints."""
    worlds = None
    for node in skeleton.nodes.values():
        skins = (skin for geometry in node.model.inputs("Geometry") for skin in geometry.inputs("Deformer", "Skin"))
        clusters = (cluster for skin in skins for cluster in skin.inputs("Deformer", "Cluster"))
        cluster = next(
            (each for each in clusters if any(each.inputs("Model")) and len(each.record.array("Indexes"))), None
        )
        if cluster is None:
            continue
        shared = set(_lineage(skeleton.nodes[next(cluster.inputs("Model"))]))
        own = [each for each in _lineage(node) if each not in shared]
        if any(
            np.ptp(curve.values) > 1e-3
            for take in takes
            for each in own
            for name in MOTION
            for curve in take.curves(each.model, name)
        ):
            yield node
            continue
        link, transform = (cluster.record.array(name, 4).T for name in ("TransformLink", "Transform"))
        carrier = own[-1].parent if own else None
        carrier_then = _bound_at(objects, carrier.model) if carrier else np.eye(4)
        if not own or carrier_then is None or not link.shape == transform.shape == (4, 4):
            continue
        worlds = skeleton.rest.rig.world_matrices(skeleton.rest) if worlds is None else worlds
        carried = (worlds[carrier.joint] if carrier else np.eye(4)) @ np.linalg.pinv(carrier_then) @ link @ transform
        change = np.abs(worlds[node.joint] - carried)[:3]
        size = diagonal(worlds[:, :3, 3]) or 1.0
        if change[:, 3].max() > 0.01 * size or change[:, :3].max() > 0.01 * np.abs(carried[:3, :3]).max():
            yield node


def _lineage(node: Node | None) -> Iterator[Node]:
    while node:
        yield node
        node = node.parent


def _bound_at(objects: list[Object], model: Object) -> Floats | None:
    """Its world matrix in the file's bind pose, if that has it."""
    entries = (entry for each in objects if each.subkind == "BindPose" for entry in each.record.all("PoseNode"))
    matrices = (each.array("Matrix", 4).T for each in entries if each.find("Node").values == model.record.values[:1])
    return next((matrix for matrix in matrices if matrix.shape == (4, 4)), None)
