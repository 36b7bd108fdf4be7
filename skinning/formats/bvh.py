"""Biovision Hierarchy motion capture."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from skinning.algebra import quaternion, rotation
from skinning.character import Character
from skinning.errors import SkinningError, at_line, counted, listing, unknown_name, warn
from skinning.rig import Clip, Clips, Pose, Rig, Track
from skinning.rig.body import find_body
from skinning.rig.skeleton import moving_skeleton
from skinning.rig.spaces import usual_front
from skinning.rig.stance import acted_up
from skinning.support.arrays import Floats
from skinning.support.files import decode_text, read_bytes
from skinning.support.limits import JOINTS, KEYS
from skinning.support.names import unique_names

_CHANNELS = [f"{axis}{kind}" for kind in ("position", "rotation", "scale") for axis in "XYZ"]
_FOLDED_CHANNELS = {name.lower(): index for index, name in enumerate(_CHANNELS)}
_TOUCHING = re.compile(r"(?<=[\d.])-")  # In columns of a fixed width, a minus may take the place of the space.


@dataclass
class _Joint:
    name: str
    parent: int
    offset: list[float] = field(default_factory=lambda: [0.0, 0.0, 0.0])
    tip: list[float] = field(default_factory=lambda: [0.0, 0.0, 0.0])
    channels: list[tuple[int, int]] = field(default_factory=list)  # position in _CHANNELS, column of a frame


def read(path: Path) -> Character:
    lines = decode_text(read_bytes(path)).split("\n")
    motion = next((at for at, line in enumerate(lines) if line.strip().lower() == "motion"), len(lines))
    joints = _hierarchy(path, lines[:motion])
    if motion == len(lines):
        raise SkinningError("the file is truncated: it has no MOTION section")
    seconds, frames = _frames(path, lines, motion + 1, sum(len(joint.channels) for joint in joints))

    names = unique_names(joint.name for joint in joints)
    if renamed := [name for name, joint in zip(names, joints, strict=True) if name != joint.name]:
        warn(f"joints that share a name were numbered: {listing(renamed)}")
    rig = Rig(
        tuple(names), np.array([joint.parent for joint in joints]), tips=np.array([joint.tip for joint in joints])
    )
    rest = Pose.from_parts(rig, translations=[joint.offset for joint in joints])
    times = seconds * np.arange(len(frames))
    tracks = [track for name, joint in zip(names, joints, strict=True) for track in _tracks(name, joint, times, frames)]
    clip = Clip(path.stem, rest, tuple(tracks), start=0.0, end=times[-1] if len(times) else 0.0)
    up, unit = _guess_space(clip)
    return Character(rest, clips=Clips([clip]), up=up, front=usual_front(up), unit=unit, source=path)


def _number(text: str) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        raise SkinningError(f'"{text[:40]}" is not a number') from None
    if not abs(value) < 1e30:
        raise SkinningError(f'"{text[:40]}" is NaN, infinite or too large')
    return value


def _hierarchy(path: Path, lines: list[str]) -> list[_Joint]:
    joints: list[_Joint] = []
    inside: list[int | None] = []  # the open braces: a joint, or None for an end site
    opening: list[int | None] = []  # what the next brace belongs to
    columns, last = 0, 1
    for number, line in enumerate(lines, 1):
        for statement in filter(None, map(str.strip, re.split(r"([{}])", line))):
            last = number
            keyword, *fields = _TOUCHING.sub(" -", statement).split()
            with at_line(path, number):
                match keyword.upper(), bool(inside) and not opening:
                    case "HIERARCHY", False:
                        pass
                    case "JOINT", _ if inside and inside[-1] is None:
                        raise SkinningError("an End Site cannot have a joint below it")
                    case ("ROOT", _) | ("JOINT", True) if not opening:
                        JOINTS.check(len(joints) + 1)
                        parent = inside[-1] if inside else None
                        name = statement[len(keyword) :].strip() or f"joint_{len(joints)}"
                        opening.append(len(joints))
                        joints.append(_Joint(name, -1 if parent is None else parent))
                    case "END", True if inside[-1] is not None:
                        opening.append(None)
                    case "{", False if opening:
                        inside.append(opening.pop())
                    case "}", True:
                        inside.pop()
                    case "OFFSET", True:
                        if len(fields) != 3:
                            raise SkinningError(f"OFFSET needs 3 numbers, not {len(fields)}")
                        owner = joints[next(each for each in reversed(inside) if each is not None)]
                        (owner.tip if inside[-1] is None else owner.offset)[:] = map(_number, fields)
                    case "CHANNELS", True if inside[-1] is not None:
                        channels = _channels(fields)
                        joints[inside[-1]].channels += [(each, columns + at) for at, each in enumerate(channels)]
                        columns += len(channels)
                    case _ if statement.startswith(("#", "//")):
                        break
                    case _:
                        raise SkinningError(
                            f'"{statement[:40]}" does not belong here: the file is damaged, truncated or not BVH'
                        )
    with at_line(path, last):
        if inside or opening or not joints:
            raise SkinningError("the hierarchy is truncated: a closing brace or the ROOT is missing")
    return joints


def _channels(fields: list[str]) -> list[int]:
    if not fields or _number(fields[0]) != len(fields) - 1:
        raise SkinningError(f"CHANNELS needs a count and then that many names, not: {' '.join(fields[:10])}")
    for name in fields[1:]:
        if name.lower() not in _FOLDED_CHANNELS:
            raise unknown_name("channel", name, _CHANNELS)
    return [_FOLDED_CHANNELS[name.lower()] for name in fields[1:]]


def _frames(path: Path, lines: list[str], first: int, columns: int) -> tuple[float, Floats]:
    """The seconds between frames, and a row of numbers for each."""
    header: dict[str, float] = {}
    rows: list[Floats] = []
    filled = [(number, line) for number, line in enumerate(lines[first:], first + 1) if line.strip()]
    KEYS.check(len(filled) * columns / 3)
    for number, line in filled:
        if not rows and (found := re.fullmatch(r"\s*(frames|frame\s*time)\s*:?\s*(\S+)\s*", line, re.IGNORECASE)):
            with at_line(path, number):
                header["frames" if found[1].lower() == "frames" else "seconds"] = _number(found[2])
            continue
        fields = line.replace(",", ".").split()
        if len(fields) < columns:
            line = _TOUCHING.sub(" -", line)
            fields = line.replace(",", ".").split()
        if len(fields) < columns and rows and number == filled[-1][0]:
            warn(f"the last frame, on line {number}, is cut short and was left out")
            break
        try:
            rows.append(np.array(fields, float))
            sound = len(fields) == columns and np.abs(rows[-1]).max() < 1e30
        except ValueError:
            sound = False
        if not sound:
            with at_line(path, number):
                count = len([_number(text) for text in line.split()])
                raise SkinningError(
                    f"this frame has {counted(count, 'number')}, but the hierarchy has {columns} channels"
                )

    if not header.get("seconds", 0) > 0 and len(rows) != 1:
        with at_line(path, first):
            raise SkinningError('MOTION needs a "Frame Time:" above 0')
    if columns and header.get("frames") != len(rows):
        warn(f"the header counts {header.get('frames', 0):g} frames, but there are {len(rows)}; all were read")
    return abs(header.get("seconds", 0)), np.array(rows).reshape(len(rows), columns)


def _tracks(name: str, joint: _Joint, times: Floats, frames: Floats) -> list[Track]:
    values: dict[str, Floats] = {}
    for channel, column in joint.channels if len(times) else ():
        kind, axis = divmod(channel, 3)
        if kind == 0:  # A position takes the place of the offset, as in Blender.
            values.setdefault("translation", np.tile(joint.offset, (len(times), 1)))[:, axis] = frames[:, column]
        elif kind == 1:  # The channel listed first is the outermost turn.
            turn = rotation.from_axis_angle(np.eye(3)[axis], np.radians(frames[:, column]))
            values["rotation"] = quaternion.multiply(values.get("rotation", quaternion.IDENTITY), turn)
        else:
            values.setdefault("scale", np.ones((len(times), 3)))[:, axis] = frames[:, column]
    return [Track(name, channel, times, keys) for channel, keys in values.items()]


def _guess_space(clip: Clip) -> tuple[str, float]:
    """BVH states no up axis or unit. A person's body shows the one, and the other makes a person's height."""
    skeleton = moving_skeleton(clip)
    if body := find_body(skeleton, np.zeros(3)):
        up, height = acted_up(body), skeleton.size
    else:  # Anything else has z up if it is tallest that way, unless y has the floor.
        _, along_y, along_z = np.median(np.ptp(skeleton.positions, axis=1), axis=0)
        _, below_y, below_z = np.abs(np.median(skeleton.positions.min(axis=1), axis=0))
        up = "z" if along_z > 1.5 * along_y and (below_z <= below_y or below_z < 0.15 * along_z) else "y"
        height = max(along_y, along_z, 1e-9)
    return up, min((1.0, 0.1, 0.01, 0.001), key=lambda unit: abs(math.log(height * unit / 1.7)))
