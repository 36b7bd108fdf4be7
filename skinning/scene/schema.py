"""Every field of a scene file. The docstrings here become the descriptions in its JSON Schema."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from skinning.errors import SkinningError
from skinning.scene.document import Table, read_document
from skinning.scene.fields import AnyCase, Fields, Flag, Four, Number, Positive, Share, Three, Whole, validated

VERSION = 1

Axis = Annotated[Literal["x", "y", "z", "-x", "-y", "-z"], AnyCase]
Space = Annotated[Literal["joint", "model"], AnyCase]
Count = Annotated[Whole, Field(ge=1, le=1_000_000)]


def _by(choose: Callable[[Any], bool]) -> Discriminator:
    """Choose between a union's <yes> and <no> by the value's form, so that an error speaks of one of them."""
    return Discriminator(lambda value: "<yes>" if choose(value) else "<no>")


Yes, No = Tag("<yes>"), Tag("<no>")
IsList = _by(lambda value: isinstance(value, list))
IsMapping = _by(lambda value: isinstance(value, dict))


class Rotation(Fields):
    """A rotation in one of four forms. Angles are in degrees."""

    euler: Three | None = None
    """Three angles, in the sequence of `order`."""
    order: Annotated[
        Literal["xyz", "xzy", "yxz", "yzx", "zxy", "zyx", "xyx", "xzx", "yxy", "yzy", "zxz", "zyz"], AnyCase
    ] = "xyz"
    intrinsic: Flag = False
    """Whether each Euler turn is about an axis that the earlier ones have moved."""
    axis: Annotated[Annotated[Three, Yes] | Annotated[Axis, No], IsList] | None = None
    angle: Number | None = None
    quaternion: Four | None = None
    """[w, x, y, z]"""
    matrix: Annotated[list[Three], Field(min_length=3, max_length=3)] | None = None
    """Three rows."""

    def check(self) -> None:
        self.at_most_one("euler", "axis", "quaternion", "matrix")
        if len(self.given("axis", "angle")) == 1:
            raise SkinningError('"axis" and "angle" go together')
        if not self.given("euler", "axis", "quaternion", "matrix"):
            raise SkinningError('a rotation needs "euler", "axis" and "angle", "quaternion" or "matrix"')
        if self.euler is None and (extra := self.given("order", "intrinsic")):
            raise SkinningError(f'"{extra[0]}" goes only with "euler"')


class JointValues(Fields):
    """A joint's difference from the rest pose."""

    rotate: Annotated[Annotated[Rotation, Yes] | Annotated[Three, No], IsMapping] | None = None
    """[x, y, z] in degrees about the fixed axes, or another form."""
    translate: Three | None = None
    scale: Annotated[Annotated[Three, Yes] | Annotated[Number, No], IsList] | None = None
    space: Space | None = None
    """Whose axes `rotate` and `translate` use."""


class Timing(Fields):
    time: Number | None = None
    """Seconds."""
    frame: Number | None = None
    """In place of `time`, at the scene's `fps`."""
    interpolation: Annotated[Literal["linear", "step", "smooth", "slerp", "nlerp", "screw"], AnyCase] = "linear"
    """Of the span that leaves this key."""
    ease: (
        Annotated[Annotated[Four, Yes] | Annotated[Annotated[Literal["in", "out", "in-out"], AnyCase], No], IsList]
        | None
    ) = None
    """Of the span that leaves this key: a name, or the four numbers of a CSS cubic-bezier."""

    def check(self) -> None:
        if (self.time is None) == (self.frame is None):
            self.at_most_one("time", "frame")
            raise SkinningError('a key needs a "time" or a "frame"')
        if isinstance(self.ease, list) and not (0 <= self.ease[0] <= 1 and 0 <= self.ease[2] <= 1):
            raise SkinningError("the first and the third number of an ease must lie between 0 and 1")

    def seconds(self, fps: float) -> float:
        return (self.frame or 0) / fps if self.time is None else self.time


class JointKey(JointValues, Timing):
    """A key that names none of rotate, translate and scale means rest for all three."""


class MorphKey(Timing):
    weight: Number | None = None
    """Left out: the rest pose's."""


class PoseKey(Timing):
    pose: str = "rest"
    """A name from the scene's `poses`, or `rest`."""


class TargetKey(Timing):
    position: Three | None = None
    """In model space. Left out: where the joint is at rest."""


IsKeys = _by(lambda value: isinstance(value, list) and bool(value) and isinstance(value[0], dict))


class WeightKey(Timing):
    weight: Number = 1


class JointTarget(Fields):
    joint: str


Weight = Annotated[Annotated[list[WeightKey], Field(min_length=1), Yes] | Annotated[Number, No], IsList]
Place = Annotated[Annotated[list[TargetKey], Yes] | Annotated[Three, No], IsKeys]
Target = Annotated[Annotated[JointTarget, Yes] | Annotated[Place, No], IsMapping]


class Look(Fields):
    """Turns a joint so that what faced the character's front at rest faces a target."""

    target: Target
    """A point in model space, keys of one, or {joint: NAME}."""
    weight: Weight = 1
    """A number, or keys of one."""


class Reach(Fields):
    """Turns a two-bone limb so that its end lies on a target."""

    target: Target | None = None
    """A point in model space, keys of one, or {joint: NAME}. Left out: where the joint is at rest."""
    weight: Weight = 1
    """A number, or keys of one."""
    pole: Three | None = None
    """The point in model space that the elbow or knee aims at."""
    level: Flag = False
    """Whether the end keeps its rest orientation, as a planted foot does."""
    limb: Annotated[list[str], Field(min_length=2, max_length=2)] | None = None
    """The upper and the middle joint, if these are not the two above the end."""


class Source(Fields):
    file: str
    clip: Whole | str | None = None
    """Name or position. Left out: the first."""
    map: dict[str, str | None] = {}
    """From a joint of this character to one of the file's, or to null to leave it still."""
    up: Axis | None = None
    """The file's up axis, in place of the one that is worked out."""
    stance: Number | None = None
    """A time at which the actor stands upright, in place of the stance that is worked out."""
    feet: Annotated[Literal["locked", "free"], AnyCase] = "locked"
    """Whether planted feet are held in place."""


class ClipFields(Fields):
    """A clip. Its fields apply in the order in which they are listed here."""

    source: Annotated[Annotated[Source, Yes] | Annotated[str, No], IsMapping] | None = None
    """Start from a clip in another file, retargeted if the rigs differ."""
    clip: str | None = None
    """Start from another clip of this scene or of its character."""
    sequence: Annotated[list["StepOrName"], Field(min_length=1)] | None = None
    """Start from clips played one after another."""
    space: Space = "joint"
    """The default for this clip's keys."""
    poses: list[PoseKey] = []
    keys: dict[str, list[JointKey]] = {}
    """By joint name."""
    morphs: dict[str, list[MorphKey]] = {}
    """By morph name."""
    mirror: Flag = False
    """Whether left and right are changed over."""
    trim: Annotated[list[Number], Field(min_length=2, max_length=2)] | None = None
    """[start, end] in seconds."""
    speed: Number = 1
    """A negative speed plays backwards."""
    loop: Annotated[Count, Field(le=10_000)] = 1
    """How many times it plays."""
    travel: Annotated[Literal["reset", "continue", "none"], AnyCase] = "reset"
    """With `continue`, each repeat or step of a sequence starts where the last one ended. `none` plays in place."""
    layers: list["Layer"] = []
    reach: dict[str, Reach | None] = {}
    """By the name of the limb's end joint."""
    look: dict[str, Look] = {}
    """By the name of the joint that turns."""

    def check(self) -> None:
        self.at_most_one("source", "clip", "sequence")


class Step(ClipFields):
    fade: Annotated[Number, Field(ge=0)] = 0
    """Seconds of cross-fade from the clip before."""


class Layer(ClipFields):
    weight: Weight = 1
    """A number, or keys of one on the timeline of the clip below."""
    additive: Flag = False
    """Whether its difference from the rest pose is added, instead of mixed in."""
    mask: list[str] | None = None
    """The joints that it acts on, with all below them, and morphs. Left out: whatever it animates."""
    start: Number | None = None
    """The second at which it begins."""
    end: Number | None = None
    """The second from which it has no effect. Left out: it holds its last pose."""
    fade: Annotated[Number, Field(ge=0)] = 0
    """The seconds that it takes to come in after `start`, and to go before `end`."""


StepOrName = Annotated[Annotated[Step, Yes] | Annotated[str, No], IsMapping]


class Shape(Fields):
    """A built-in mesh: a closed tube, or the human figure, which brings its own joints."""

    shape: Annotated[Literal["tube", "figure"], AnyCase]
    start: Three = [0, 0, 0]
    end: Three = [4, 0, 0]
    radius: Positive = 0.5
    # Finer than this, triangles are slivers, and lines of sight for automatic weights take quadratic time.
    rings: Annotated[Count, Field(ge=2, le=4096)] = 65
    sides: Annotated[Count, Field(ge=3, le=4096)] = 48

    def check(self) -> None:
        if self.shape == "figure" and (extra := self.given("start", "end", "radius", "rings", "sides")):
            raise SkinningError(f'the figure has no "{extra[0]}"')
        if sum((a - b) ** 2 for a, b in zip(self.start, self.end, strict=True)) < 1e-18:
            raise SkinningError("the tube ends where it starts")


MeshPart = Annotated[Annotated[Shape, Yes] | Annotated[str, No], IsMapping]


class Attachment(Fields):
    """One more mesh: clothing that takes its weights from the character, or with `joint` or `name` a rigid prop."""

    mesh: MeshPart
    joint: str | None = None
    """The joint that carries it."""
    name: str | None = None
    """Gives it a joint of its own, which can be keyed or be a target. Without `joint` it stands free."""
    rotate: Three = [0, 0, 0]
    """Degrees about the fixed axes: the joint's, or without one the model's."""
    translate: Three = [0, 0, 0]
    """Along the same axes, in the model's unit."""
    scale: Positive = 1


class Joint(Fields):
    name: str
    parent: str | None = None
    position: Three
    """In model space."""
    tip: Three | None = None
    """Where its bone ends, in model space. Left out: at its children, or as the mesh suggests."""


class Weights(Fields):
    from_: str | None = Field(default=None, alias="from")
    """Transfer the weights of the character in this file."""
    spread: Positive = 1
    """Automatic weights, with the blend between joints widened by this factor."""

    def check(self) -> None:
        if self.from_ is not None and self.given("spread"):
            raise SkinningError('give "from" or "spread", not both')


class View(Fields):
    """How `view` and `render` show the scene unless told otherwise."""

    methods: Annotated[list[Annotated[str, AnyCase]], Field(max_length=6)] = []
    clip: str | None = None
    yaw: Number | None = None
    """Degrees round from the front."""
    pitch: Annotated[Number, Field(ge=-90, le=90)] | None = None
    zoom: Positive | None = None
    style: Annotated[Literal["textured", "shaded", "checker"], AnyCase] | None = None


class Scene(Fields):
    """A skinning scene."""

    json_schema: str | None = Field(None, alias="$schema")
    version: Literal[1] = 1
    fps: Positive = 30
    """For keys given as `frame`."""
    character: str | None = None
    """A file with a rigged character, in place of `mesh` and `joints`."""
    mesh: Annotated[Annotated[list[MeshPart], Field(min_length=1), Yes] | Annotated[MeshPart, No], IsList] | None = None
    """A file, a built-in shape, or a list of them."""
    attach: list[Attachment] = []
    only_meshes: list[str] = []
    """The names of the meshes to keep, in which * stands for any text. Left out: all."""
    joints: Annotated[list[Joint], Field(min_length=1)] | None = None
    weights: Annotated[Annotated[Weights, Yes] | Annotated[str, No], IsMapping] | None = None
    """`auto`, a .csv or .npy table, or {from: FILE}."""
    max_influences: Count | None = None
    morphs: dict[str, str] = {}
    """By name, mesh files with the same vertices in other places."""
    method: Annotated[str, AnyCase] | None = None
    """The default skinning method."""
    mix: Annotated[Annotated[dict[str, Share], Yes] | Annotated[Share, No], IsMapping] | None = None
    """The share of DQS in the method `blend`: one number, or by joint, spread by the weights."""
    up: Axis | None = None
    unit: Positive | None = None
    """Metres."""
    poses: dict[str, dict[str, Annotated[Annotated[JointValues, Yes] | Annotated[Number, No], IsMapping]]] = {}
    """By name: values for joints, and a weight for each morph."""
    clips: dict[str, ClipFields] = {}
    view: View = Field(default_factory=View)

    def check(self) -> None:
        if self.weights is None and "weights" in self.model_fields_set:
            with self.at("weights"):
                raise SkinningError('"weights" has no value')
        for name in ("mesh", "joints"):
            self.at_most_one("character", name)
        if not self.given("character", "mesh", "joints"):
            raise SkinningError('a scene needs a "character", or a "mesh" and its "joints"')


def read_schema(path: Path) -> Scene:
    document = read_document(path)
    if not isinstance(document, Table):
        raise SkinningError('not a scene file: expected fields such as "version: 1" and "character: hero.glb"')
    if "asset" in document:
        raise SkinningError("this looks like glTF, not a scene; rename it to .gltf")
    version = document.get("version")
    if isinstance(version, int) and version > VERSION:
        raise SkinningError(
            f"it is a version {version} scene, and this release reads version {VERSION}; upgrade skinning"
        )
    return validated(Scene, document)


def json_schema() -> str:
    """The text of scenes/schema.json, for editors."""
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema", **Scene.model_json_schema()}
    return json.dumps(schema, indent=1) + "\n"
