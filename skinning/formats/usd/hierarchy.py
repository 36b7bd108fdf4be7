"""A stage's transforms and skeletons as one rig, and its time samples as clips."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from pxr import Sdf, Ts, Usd, UsdGeom, UsdSkel

from skinning.algebra import affine
from skinning.errors import SkinningError, located, warn
from skinning.formats.morphs import in_between_weights, morph_names
from skinning.formats.usd.names import EXACT_SCALES, JOINT_SIZES, REST_WEIGHT, given_name
from skinning.rig import Clip, Pose, Rig, Track
from skinning.support.arrays import Floats, finite
from skinning.support.limits import FRAMES, JOINTS
from skinning.support.names import unique_names

_CHANNELS = ("translation", "rotation", "scale")


class Shape(NamedTuple):
    """A blend shape of one mesh. It and each of its in-betweens is a morph."""

    mesh: Any
    skeleton: Any
    token: str  # its name in animations
    prim: Any
    stops: Floats  # the in-betweens' weights, and then 1

    @property
    def slider(self) -> tuple[object, ...]:
        """Shapes of several meshes that agree in this move together, and share their morphs."""
        return self.skeleton.GetPath(), self.token, *self.stops


def time_range(stage: Any) -> tuple[float, float] | None:
    """The time codes between which a stage asks to be played."""
    start, end = stage.GetStartTimeCode(), stage.GetEndTimeCode()
    return (start, end) if stage.HasAuthoredTimeCodeRange() and -np.inf < start < end < np.inf else None


def _splines(xform: Any) -> list[Any]:
    """Those of a prim's transform. Older versions of USD have none."""
    attributes = (operation.GetAttr() for operation in xform.GetOrderedXformOps())
    return [each.GetSpline() for each in attributes if hasattr(each, "HasSpline") and each.HasSpline()]


def _sizes(skeleton: Any) -> tuple[Floats, Floats]:
    """The uniform scale that our writer took out of each joint, and out of its parent."""
    tokens, given = skeleton.GetJointsAttr().Get() or [], skeleton.GetPrim().GetAttribute(JOINT_SIZES)
    if not given or np.size(given.Get()) != len(tokens):  # Another program may have added joints.
        return np.ones(len(tokens)), np.ones(len(tokens))
    sizes = finite(given.Get(), JOINT_SIZES, (len(tokens),))
    if not ((np.abs(sizes) > 1e-30) & (np.abs(sizes) < 1e30)).all():
        raise SkinningError(f"{JOINT_SIZES} holds a size that is 0 or too large")
    return sizes, np.append(sizes, 1)[np.array(UsdSkel.Topology(tokens).GetParentIndices(), int)]


def _scaling(sizes: Floats) -> Floats:
    return np.column_stack([sizes, sizes, sizes, np.ones(len(sizes))])[:, None] * np.eye(4)


def _runs_on(spline: Any) -> bool:
    return any(end.mode != Ts.ExtrapHeld for end in (spline.GetPreExtrapolation(), spline.GetPostExtrapolation()))


def _knots(splines: list[Any]) -> list[float]:
    return sorted({time for spline in splines for time in spline.GetKnots().keys()})  # noqa: SIM118 (not a dict)


def matrices_of(values: Any, name: str) -> Floats:
    """USD's matrices are for row vectors."""
    return np.swapaxes(finite(np.array(values or []).reshape(-1, 4, 4), name, ("N", 4, 4)), 1, 2)


def _parts(matrices: Floats) -> tuple[Floats, Floats, Floats]:
    if np.abs(matrices).max(initial=0) > 1e30:
        raise SkinningError("a transform is too large to be meant")
    parts = affine.decompose(matrices[..., :3, :])
    if (
        np.abs(affine.compose(*parts) - matrices)[:, :3, :3] > 1e-4 * np.abs(parts[2]).max(axis=1)[:, None, None]
    ).any():
        warn("shear was removed from a transform")
    return parts


class Hierarchy:
    def __init__(self, stage: Any, skeletons: Sequence[Any], rigid_meshes: Sequence[Any]) -> None:
        self._stage, self._skeletons = stage, skeletons
        self._names: list[str] = []
        self._parents: list[int] = []
        self._locals: list[Floats] = []
        self._xforms: dict[int, Any] = {}
        self.joints: dict[Any, int] = {}  # by a prim's path, or by a skeleton's path and a joint's token
        for skeleton in skeletons:
            with located(f"skeleton {skeleton.GetPath()}"):
                self._add_skeleton(skeleton)
        for prim in rigid_meshes:
            self._add_prim(prim)

    def _add(self, key: Any, name: str, parent: int, local: Floats) -> int:
        JOINTS.check(len(self._names) + 1)
        self.joints[key] = len(self._names)
        self._names.append(name)
        self._parents.append(parent)
        self._locals.append(local)
        return self.joints[key]

    def _add_prim(self, prim: Any, *, needed: bool = True) -> int:
        """The joint that carries a prim. One that only groups others has none of its own."""
        if prim.IsPseudoRoot() or prim.GetPath() in self.joints:
            return self.joints.get(prim.GetPath(), -1)
        xform = UsdGeom.Xformable(prim)
        parent = -1 if xform and xform.GetResetXformStack() else self._add_prim(prim.GetParent(), needed=False)
        if not needed and not (xform and xform.GetOrderedXformOps()):
            return parent
        first = _knots(_splines(xform))[:1] or [Usd.TimeCode.EarliestTime()]  # A spline may run on for ever.
        joint = self._add(prim.GetPath(), given_name(prim), parent, self._xform_at(xform, first)[0])
        self._xforms[joint] = xform
        return joint

    @staticmethod
    def _xform_at(xform: Any, codes: Sequence[Any]) -> Floats:
        return matrices_of(
            [xform.GetLocalTransformation(code) for code in codes], f"the transform of {xform.GetPath()}"
        )

    def _add_skeleton(self, skeleton: Any) -> None:
        tokens = list(skeleton.GetJointsAttr().Get() or [])
        parents = list(UsdSkel.Topology(tokens).GetParentIndices()) if tokens else []
        if any(parent >= joint for joint, parent in enumerate(parents)):
            raise SkinningError("a joint is listed before its parent")
        rests = matrices_of(skeleton.GetRestTransformsAttr().Get(), "restTransforms")
        if len(rests) != len(tokens):
            binds = np.concatenate([self.binds(skeleton), np.eye(4)[None]])
            rests = np.linalg.pinv(binds[parents]) @ binds[:-1]
        else:
            sizes, parent_sizes = _sizes(skeleton)
            rests = _scaling(1 / parent_sizes) @ rests @ _scaling(sizes)
        names = list(skeleton.GetJointNamesAttr().Get() or [])
        names = names if len(names) == len(tokens) else [token.rpartition("/")[2] for token in tokens]
        above = self._add_prim(skeleton.GetPrim(), needed=not tokens)
        first = len(self._names)
        for token, name, parent, rest in zip(tokens, names, parents, rests, strict=True):
            self._add((skeleton.GetPath(), token), name, above if parent < 0 else first + parent, rest)

    @staticmethod
    def binds(skeleton: Any) -> Floats:
        binds = matrices_of(skeleton.GetBindTransformsAttr().Get(), "bindTransforms")
        if len(binds) != (count := len(skeleton.GetJointsAttr().Get() or [])):
            raise SkinningError(f"{skeleton.GetPath()} has {count} joints but {len(binds)} bindTransforms")
        return binds @ _scaling(_sizes(skeleton)[0])

    def rest_pose(self, shapes: Sequence[Shape]) -> Pose:
        # A skeleton's joints keep their names before the prims around them.
        ranked = sorted(range(len(self._names)), key=lambda joint: joint in self._xforms)
        names = dict(zip(ranked, unique_names(self._names[joint] for joint in ranked), strict=True))
        owned = [
            (given_name(shape.mesh), given_name(shape.prim) + (f" at {stop:g}" if stop != 1 else ""))
            for shape in shapes
            for stop in shape.stops
        ]
        rig = Rig(
            tuple(names[joint] for joint in sorted(names)),
            np.array(self._parents),
            morph_names=tuple(morph_names(owned)),
        )
        translations, rotations, scales = _parts(np.array(self._locals))
        weights = [
            float(shape.prim.GetCustomDataByKey(REST_WEIGHT) or 0) * (stop == 1)
            for shape in shapes
            for stop in shape.stops
        ]
        return Pose.from_parts(
            rig, rotations=rotations, translations=translations, scales=scales, morph_weights=weights
        )

    def clips(self, rest: Pose, shapes: Sequence[Shape]) -> list[Clip]:
        """What the stage plays, and then each animation that lies unbound below a skeleton."""
        moving = [
            track for joint, xform in self._xforms.items() for track in self._xform_tracks(rest.rig.names[joint], xform)
        ]
        played, others = list(moving), []
        names = []
        for skeleton in self._skeletons:
            bound = UsdSkel.BindingAPI(skeleton.GetPrim()).GetInheritedAnimationSource()
            if bound:
                names.append(given_name(bound))
                played += self._animation_tracks(rest.rig, skeleton, bound, shapes)
            for prim in skeleton.GetPrim().GetChildren():
                if prim.IsA(UsdSkel.Animation) and prim != bound:
                    others.append((given_name(prim), self._animation_tracks(rest.rig, skeleton, prim, shapes)))
        found = [(names[0] if names else "stage", played)] * bool(played) + others
        unique = unique_names(name for name, _ in found)
        clips = [Clip(name, rest, tuple(tracks)) for name, (_, tracks) in zip(unique, found, strict=True)]
        return [self._within_range(clips[0]), *clips[1:]] if played else clips

    def _within_range(self, clip: Clip) -> Clip:
        """Keys outside the stage's range are a run-up for simulations, or samples for motion blur."""
        if not (span := time_range(self._stage)):
            return clip
        start, end = np.clip(self._seconds(span), clip.start, clip.end).tolist()
        if start == end:
            return clip
        if max(start - clip.start, clip.end - end) > 0.1:
            warn(
                f'"{clip.name}" has keys from {clip.start:.2f} to {clip.end:.2f} s, '
                f"and was cut to the stage's range, {start:.2f} to {end:.2f} s"
            )
        return replace(clip, start=start, end=end)

    def _seconds(self, codes: Sequence[float]) -> Floats:
        return np.array(codes or [0.0]) / self._stage.GetTimeCodesPerSecond()

    def _xform_tracks(self, name: str, xform: Any) -> list[Track]:
        splines = _splines(xform)
        knots = _knots(splines)
        # A spline may jump at a knot, and go on beyond its last.
        ends = time_range(self._stage) if any(map(_runs_on, splines)) else None
        samples = sorted({*xform.GetTimeSamples(), *knots, *(knot - 1e-4 for knot in knots[1:]), *(ends or ())})
        if len(samples) < 2:
            return []
        # USD interpolates each operation, angles too, so the matrix is taken at every frame.
        FRAMES.check(samples[-1] - samples[0])
        codes = np.union1d(samples, np.arange(samples[0], samples[-1], 0.5)).tolist()
        parts = _parts(self._xform_at(xform, codes))
        return [
            Track(name, channel, self._seconds(codes), values) for channel, values in zip(_CHANNELS, parts, strict=True)
        ]

    def _samples(self, attribute: Any, count: int, width: int) -> tuple[Floats, Floats] | None:
        """The times and `(K, count, width)` values of an array attribute, or None if it has none."""
        codes = attribute.GetTimeSamples() if attribute else []
        rows: list[Any] = [attribute.Get(code) for code in codes or [Usd.TimeCode.Default()]] if attribute else [None]
        if not count or any(row is None or not np.size(row) for row in rows):
            return None
        if attribute.GetTypeName() in (Sdf.ValueTypeNames.StringArray, Sdf.ValueTypeNames.TokenArray) or any(
            np.size(row) != count * width for row in rows
        ):
            raise SkinningError(f"{attribute.GetPath()} does not have one value for each of its {count} names")
        return self._seconds(codes), finite(rows, str(attribute.GetPath()), (...,)).reshape(len(rows), count, width)

    def _animation_tracks(self, rig: Rig, skeleton: Any, prim: Any, shapes: Sequence[Shape]) -> list[Track]:
        animation, tracks = UsdSkel.Animation(prim), []
        tokens = list(animation.GetJointsAttr().Get() or [])
        exact = prim.GetAttribute(EXACT_SCALES)
        attributes = animation.GetTranslationsAttr(), animation.GetRotationsAttr(), exact or animation.GetScalesAttr()
        sizes, parent_sizes = _sizes(skeleton)
        factors = {"translation": 1 / parent_sizes, "rotation": np.ones(len(sizes)), "scale": sizes / parent_sizes}
        places = {token: place for place, token in enumerate(skeleton.GetJointsAttr().Get() or [])}
        with located(f"animation {prim.GetPath()}"):
            for channel, attribute in zip(_CHANNELS, attributes, strict=True):
                if samples := self._samples(attribute, len(tokens), 4 if channel == "rotation" else 3):
                    times, values = samples
                    values = (
                        np.roll(values, 1, axis=2) if channel == "rotation" else values
                    )  # The scalar lies last in memory.
                    for index, token in enumerate(tokens):
                        if (joint := self.joints.get((skeleton.GetPath(), token))) is not None:
                            keys = values[:, index] * factors[channel][places[token]]
                            tracks.append(Track(rig.names[joint], channel, times, keys))

            sliders = list(animation.GetBlendShapesAttr().Get() or [])
            samples, first = self._samples(animation.GetBlendShapeWeightsAttr(), len(sliders), 1), 0
            for shape in shapes:
                names, first = rig.morph_names[first : first + len(shape.stops)], first + len(shape.stops)
                if samples and shape.skeleton.GetPath() == skeleton.GetPath() and shape.token in sliders:
                    times, slider = _with_crossings(
                        samples[0], samples[1][:, sliders.index(shape.token), 0], shape.stops
                    )
                    weights = in_between_weights(slider, shape.stops)
                    tracks += [
                        Track(name, "morph", times, column) for name, column in zip(names, weights.T, strict=True)
                    ]
        return _spanning(tracks)


def _with_crossings(times: Floats, slider: Floats, stops: Floats) -> tuple[Floats, Floats]:
    """A slider's keys, with one more wherever it passes an in-between."""
    with np.errstate(all="ignore"):
        shares = (np.append(stops, 0)[:, None] - slider[:-1]) / np.diff(slider)
        crossings = (times[:-1] + shares * np.diff(times))[(shares > 0) & (shares < 1) & (len(stops) > 1)]
    every = np.union1d(times, crossings)
    return every, np.interp(every, times, slider)


def _spanning(tracks: list[Track]) -> list[Track]:
    """Values that have no time of their own take the first time of the others, so as not to lengthen the clip."""
    start = min((track.times[0] for track in tracks if len(track.times) > 1), default=0.0)
    return [
        track if len(track.times) > 1 else Track(track.target, track.channel, np.array([start]), track.values)
        for track in tracks
    ]
