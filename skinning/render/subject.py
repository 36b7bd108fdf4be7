"""A character made ready to be shown: everything that takes time and needs no GL."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skinning.algebra import affine
from skinning.analysis import Gauge
from skinning.analysis.findings import gap_at, parting, widest_gap
from skinning.analysis.viewpoint import viewpoint
from skinning.character import Character, chosen_clip
from skinning.geometry.triangles import diagonal, spiral
from skinning.mesh import weighted_joints
from skinning.render.camera import Camera, Room, framing, looking
from skinning.render.display import Display
from skinning.render.shadow import ShadowCaster
from skinning.render.textures import decode_textures
from skinning.repair.normals import with_sound_normals
from skinning.rig import Clip, Pose, Rig
from skinning.rig.bones import find_bones
from skinning.rig.clip import ClipChoice, key_times
from skinning.rig.spaces import axis_vector
from skinning.support.arrays import Bools, Floats, Ints
from skinning.support.lazy import cached_property


class CloseUp(NamedTuple):
    vertex: int
    offset: Floats  # from there to the eye, on the stage


class Subject:
    def __init__(self, character: Character, stage_from_world: Floats | None = None) -> None:
        self.character = character = with_sound_normals(character)
        rest = character.rest_pose
        self.rest_points = character.deform(rest, method="lbs")
        self.images = decode_textures(character)
        worlds = character.rig.world_matrices(rest)
        joints = weighted_joints(character.meshes)
        self.joints: Ints = joints if len(joints) else _largest_tree(character.rig)  # those that are drawn
        self.bones = find_bones(character.rig, self.joints, worlds, self.rest_points, character.faces)
        self._framed = _without_scenery(character, joints, self.rest_points)
        self.stage_from_world = self._staged() if stage_from_world is None else stage_from_world
        self._centre = self.centre(rest)

    def _staged(self) -> Floats:
        """Upright, facing z, centred and of size 1."""
        points = self._outline(self.character.rest_pose)
        matrix = np.eye(4)
        matrix[:3, :3] = stage_rotation(self.character) / (diagonal(points) or 1)
        matrix[:3, 3] = -matrix[:3, :3] @ (points.min(axis=0) + points.max(axis=0)) / 2
        return matrix

    @cached_property
    def gauge(self) -> Gauge:
        return Gauge(self.character)

    @cached_property
    def caster(self) -> ShadowCaster:
        points = affine.transform(self.stage_from_world, self.rest_points)
        return ShadowCaster(points, self.character.faces, self._framed)

    def _outline(self, pose: Pose, method: str = "lbs") -> Floats:
        if len(self.character.faces):
            return self.character.deform(pose, method=method)[self._framed]
        return np.concatenate(self.bones.segments(self.character.rig.world_matrices(pose)))

    def centre(self, pose: Pose) -> Floats:
        """Where the topmost joint that is drawn stands, on the stage."""
        return affine.transform(self.stage_from_world, self.character.rig.joint_positions(pose)[self.joints[0]])

    def travel(self, pose: Pose) -> Floats:
        """How far the character has gone over the ground from its rest pose."""
        return (self.centre(pose) - self._centre) * (1, 0, 1)

    def extent(self, poses: list[Pose], follow: bool) -> Floats:
        """Points of the stage that span the character in all those poses."""
        parts = []
        for pose in poses:
            points = self._outline(pose)
            outermost = np.argmax((_DIRECTIONS @ self.stage_from_world[:3, :3]).astype(points.dtype) @ points.T, axis=1)
            parts.append(
                affine.transform(self.stage_from_world, points[outermost]) - (self.travel(pose) if follow else 0)
            )
        return np.concatenate(parts)

    def floor(self, clip: Clip) -> float:
        """About the least height on the stage that a clip reaches."""
        poses, (*up, shift) = clip.sample(np.linspace(clip.start, clip.end, 16)), self.stage_from_world[1]
        return float(min((self._outline(poses[at]) @ np.float32(up)).min() for at in range(16)) + shift)

    def around(self, joint: str, pose: Pose, follow: bool) -> Floats:
        """Points of the stage that span a joint and the skin near it."""
        rig = self.character.rig
        centre = affine.transform(self.stage_from_world, rig.joint_positions(pose)[rig.index(joint)])
        gaps = np.linalg.norm(affine.transform(self.stage_from_world, self._outline(pose)) - centre, axis=1)
        return centre + np.clip(3 * gaps.min(), 0.08, 0.5) * _DIRECTIONS - (self.travel(pose) if follow else 0)

    def camera(self, extent: Floats, display: Display, room: Room, pose: Pose) -> Camera:
        width, _, depth = np.ptp(extent, axis=0)
        yaw = (60.0 if depth > 1.5 * width else 25.0) if display.yaw is None else display.yaw
        points = extent if display.focus is None else self.around(display.focus, pose, display.follow)
        return framing(points, yaw, display.pitch, room, display.orthographic).zoomed(display.zoom)

    def place_of(self, vertex: int, pose: Pose, methods: Sequence[str]) -> Floats:
        """Midway between where the methods put a vertex, in the world."""
        return np.mean([self.character.deform(pose, method=method)[vertex] for method in methods], axis=0, dtype=float)

    def close_up(self, pose: Pose, methods: Sequence[str], joint: str) -> CloseUp | None:
        """Of where a joint's turn parts the methods most, unless there is nothing to see."""
        if not len(self.character.faces):
            return None
        readings = self.gauge.read(pose, methods)
        gap = gap_at(readings, self.character.rig.index(joint))
        return gap and self.close_up_from(
            viewpoint(parting(readings), gap.vertex, gap.joint), gap.vertex, pose, methods
        )

    def close_up_from(self, eye: Floats, vertex: int, pose: Pose, methods: Sequence[str]) -> CloseUp:
        return CloseUp(vertex, self.stage_from_world[:3, :3] @ (eye - self.place_of(vertex, pose, methods)))

    def aimed(self, close_up: CloseUp, display: Display, pose: Pose) -> Camera:
        """The camera of a close-up. In other poses than its own it travels with the vertex."""
        target = affine.transform(self.stage_from_world, self.place_of(close_up.vertex, pose, display.methods))
        return looking(target - (self.travel(pose) if display.follow else 0), close_up.offset).zoomed(display.zoom)

    def tracking(self, camera: Camera, display: Display, pose: Pose) -> Camera:
        """The camera, aimed at the joint in focus."""
        return replace(camera, target=self.around(display.focus or "", pose, display.follow)[-6:].mean(axis=0))


def stage_rotation(character: Character) -> Floats:
    """The 3x3 that stands a character upright along y, facing z."""
    up, front = map(axis_vector, character.facing)
    return np.array([np.cross(up, front), up, front])


def _without_scenery(character: Character, weighted: Ints, points: Floats) -> Bools:
    """The vertices to frame: all but a floor or a sky, which no joint of the skin carries and which dwarf the skin."""
    carried = np.zeros(len(character.rig.names) + 1, bool)
    carried[weighted] = True
    for joint, parent in enumerate(character.rig.parents):
        carried[joint] |= carried[parent]
    framed, size = np.ones(len(points), bool), diagonal(points[character.is_skinned])
    for mesh in character.meshes if size else ():
        if len(mesh.vertices) and not mesh.skinned and not carried[mesh.binding.joints[0]]:
            thinnest, _, longest = np.sort(np.ptp(points[mesh.rows], axis=0))
            framed[mesh.rows] = longest < (1.5 if thinnest < 0.03 * longest else 30) * size
    return framed


def _largest_tree(rig: Rig) -> Ints:
    """Beside its skeleton, a motion file may hold markers that lie far away."""
    roots = np.arange(len(rig.names))
    for joint, parent in enumerate(rig.parents):
        roots[joint] = roots[parent] if parent >= 0 else joint
    return np.flatnonzero(roots == np.bincount(roots).argmax())


_DIRECTIONS = np.vstack([spiral(60), np.eye(3), -np.eye(3)])


def telling_times(clip: Clip) -> Floats:
    """Enough times to show how far a clip ranges."""
    keys = key_times(clip)
    if len(keys) > 300:
        return np.linspace(clip.start, clip.end, 151)
    return np.union1d(keys, np.linspace(clip.start, clip.end, 61))


def most_telling_time(subject: Subject, clip: Clip, methods: Sequence[str], joint: str | None) -> float:
    """When the methods lie furthest apart on open skin, at that joint if one is named; else the middle of the clip."""
    best, best_time = 0.0, (clip.start + clip.end) / 2
    for time in telling_times(clip).tolist() if len(subject.character.faces) else ():
        readings = subject.gauge.read(clip.sample(time), methods)
        gap = widest_gap(readings) if joint is None else gap_at(readings, clip.rig.index(joint))
        if gap and gap.distance > best * 1.001:
            best, best_time = gap.distance, time
    return best_time


def default_clip(character: Character, clip: ClipChoice | None, fps: float = 30) -> Clip:
    """The clip asked for, else the one that the scene names, else the first that moves, else the rest pose."""
    choice = character.view.clip if clip is None else clip
    if choice is None and not any(each.moves or each.is_posed for each in character.clips):
        return Clip("rest", character.rest_pose, ())
    return character.clips.default if choice is None else chosen_clip(character, choice, fps)
