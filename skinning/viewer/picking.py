"""What lies under the mouse."""

from typing import NamedTuple

import numpy as np

from skinning.analysis.verdict import millimetres
from skinning.geometry.triangles import nearest_on_segments
from skinning.render.panes import Rect, Shot
from skinning.support.arrays import Bools, Floats, Ints

Pixel = tuple[float, float]


class Probe(NamedTuple):
    """The vertex that is pointed at."""

    mesh: str
    vertex: int  # a row of the character's vertices
    in_mesh: int
    pixel: Pixel
    weights: dict[str, float]  # the heaviest first
    distances: dict[str, str]  # from the first method to each other, in words


def _hit(shot: Shot, pane: Rect, method: str, cursor: Pixel) -> tuple[Ints, Floats, Floats] | None:
    """The nearest face's vertices, the cursor's share of each, and their pixels."""
    character = shot.subject.character
    if not len(character.faces):
        return None
    places = shot.on_screen(pane, character.deform(shot.pose, method=method)) - (*cursor, 0)
    # A face is ruled out if all its corners lie to one side of the cursor, or in a hidden mesh.
    x, y, depth = places.T
    sides = np.packbits([x < 0, x > 0, y < 0, y > 0, depth < -1, ~shot.shown_vertices()], axis=0)[0]
    near = np.flatnonzero(np.bitwise_and.reduce(sides.take(character.faces.T), axis=0) == 0)
    corners = places[character.faces[near]]
    after = np.roll(corners, -1, axis=1)
    areas = np.roll(corners[..., 0] * after[..., 1] - corners[..., 1] * after[..., 0], -1, axis=1)
    inside = ((areas >= 0).all(axis=1) | (areas <= 0).all(axis=1)) & areas.any(axis=1)
    inside &= (corners[..., 2] > -1e6).all(axis=1)  # None is behind the camera.
    near, corners, areas = near[inside], corners[inside], areas[inside]
    shares = areas / areas.sum(axis=1, keepdims=True)
    depths = np.sum(shares * corners[..., 2], axis=1)
    depths[(depths < -1) | _culled(shot, near, areas.sum(axis=1) < 0)] = np.inf
    if not np.isfinite(depths).any():
        return None
    front = depths.argmin()
    return character.faces[near[front]], shares[front], corners[front, :, :2] + cursor


def _culled(shot: Shot, faces: Ints, clockwise: Bools) -> Bools:
    """Which of those faces turn their undrawn back, as the outline round a toon character does."""
    character = shot.subject.character
    starts, transforms = (
        np.cumsum([0, *(len(mesh.faces) for mesh in character.meshes)]),
        character.transforms(shot.pose),
    )
    culled = np.zeros(len(faces), bool)
    for at, (face, owner) in enumerate(zip(faces, np.searchsorted(starts, faces, "right") - 1, strict=True)):
        mesh, skin = character.meshes[owner], character.skin
        material = mesh.materials[0 if mesh.face_materials is None else mesh.face_materials[face - starts[owner]]]
        slot = skin.joints[mesh.rows.start, skin.weights[mesh.rows.start].argmax()]
        is_mirrored = np.linalg.det(transforms[slot, :, :3].astype(float)) < 0
        culled[at] = not material.double_sided and clockwise[at] != is_mirrored
    return culled


def pick(shot: Shot, pane: Rect, method: str, cursor: Pixel, radius: float) -> str | None:
    """The joint at a pixel: its dot or bone if the skeleton shows, else the one that carries the skin there."""
    subject, rig = shot.subject, shot.pose.rig
    heads, tails = (shot.on_screen(pane, ends)[:, :2] for ends in subject.bones.segments(rig.world_matrices(shot.pose)))
    to_joints = np.linalg.norm(heads - cursor, axis=1)
    to_bones = np.linalg.norm(nearest_on_segments(np.array(cursor), heads, tails) - cursor, axis=1)
    for gaps in (to_joints, to_bones) if shot.display.skeleton else ():
        if gaps.min() <= radius:
            return rig.names[subject.bones.joints[gaps.argmin()]]
    if (hit := _hit(shot, pane, method, cursor)) is None:
        return None
    (vertices, shares, _), skin = hit, subject.character.skin
    carriers = subject.character.binding.joints[skin.joints[vertices]]
    return rig.names[np.bincount(carriers.ravel(), (shares[:, None] * skin.weights[vertices]).ravel()).argmax()]


def probe(shot: Shot, pane: Rect, method: str, cursor: Pixel) -> Probe | None:
    """With one method on show, LBS is held against DQS."""
    if (hit := _hit(shot, pane, method, cursor)) is None:
        return None
    character, (vertices, _, pixels) = shot.subject.character, hit
    corner = np.linalg.norm(pixels - cursor, axis=1).argmin()
    vertex, skin = int(vertices[corner]), character.skin
    mesh = next(mesh for mesh in character.meshes if vertex < mesh.rows.stop)
    sums = np.bincount(character.binding.joints[skin.joints[vertex]], skin.weights[vertex])
    weights = {character.rig.names[joint]: float(sums[joint]) for joint in np.argsort(-sums) if sums[joint] > 0}
    methods = tuple(dict.fromkeys(shot.display.methods))
    first, *others = methods if len(methods) > 1 else ("lbs", "dqs")
    places = {each: character.deform(shot.pose, method=each)[vertex].astype(float) for each in (first, *others)}
    noise = 1e-6 * np.abs(places[first]).max()
    gaps = {each: float(np.linalg.norm(places[each] - places[first])) for each in others}
    distances = {f"{first} to {each}": millimetres(gap * (gap > noise) * character.unit) for each, gap in gaps.items()}
    return Probe(mesh.name, vertex, vertex - mesh.rows.start, tuple(pixels[corner]), weights, distances)
