"""`Pose`: a value for every joint and morph of a rig, or a batch of such."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skinning.algebra import dualquat, quaternion
from skinning.errors import SkinningError
from skinning.rig.hierarchy import Rig, require_pose
from skinning.support.arguments import instance, items
from skinning.support.arrays import Floats, batch_shape, finite, frozen, numbers, settle


@dataclass(frozen=True, eq=False, repr=False)
class Pose:
    """Each joint's place in its parent's space: scaled along its own axes, then moved rigidly.

    A pose never changes: every edit returns a new one, and takes batches of values too.
    """

    rig: Rig
    motions: Floats  # (..., J, 8), unit dual quaternions
    scales: Floats  # (..., J, 3)
    morph_weights: Floats  # (..., M)

    def __post_init__(self) -> None:
        instance(self.rig, "rig", Rig, "a Rig")
        joints, morphs = len(self.rig.names), len(self.rig.morph_names)
        motions = dualquat.normalize(finite(self.motions, "motions", (..., joints, 8)))
        scales = finite(self.scales, "scales", (..., joints, 3))
        weights = finite(self.morph_weights, "morph_weights", (..., morphs))
        batch = batch_shape(motions.shape[:-2], scales.shape[:-2], weights.shape[:-1])
        self._keep(
            np.broadcast_to(motions, (*batch, joints, 8)),
            np.broadcast_to(scales, (*batch, joints, 3)),
            np.broadcast_to(weights, (*batch, morphs)),
        )

    def _keep(self, *arrays: Floats) -> None:
        motions, scales, weights = (frozen(np.ascontiguousarray(array)) for array in arrays)
        settle(self, motions=motions, scales=scales, morph_weights=weights)

    @classmethod
    def from_parts(
        cls,
        rig: Rig,
        *,
        rotations: ArrayLike = quaternion.IDENTITY,
        translations: ArrayLike = (0.0, 0.0, 0.0),
        scales: ArrayLike = (1.0, 1.0, 1.0),
        morph_weights: ArrayLike | None = None,
    ) -> "Pose":
        """From `(..., J, 4)` quaternions and `(..., J, 3)` translations and scales, or one value for all."""
        instance(rig, "rig", Rig, "a Rig")
        parts = [
            finite(rotations, "rotations", (..., 4)),
            finite(translations, "translations", (..., 3)),
            finite(scales, "scales", (..., 3)),
        ]
        shape = batch_shape((len(rig.names),), *(part.shape[:-1] for part in parts))
        turns, shifts, sizes = (np.broadcast_to(part, (*shape, part.shape[-1])) for part in parts)
        weights = (
            np.zeros(len(rig.morph_names)) if morph_weights is None else numbers(morph_weights, "morph_weights", (...,))
        )
        return cls(rig, dualquat.from_rotation_translation(turns, shifts), sizes, weights)

    def __repr__(self) -> str:
        return f"<Pose of {len(self.rig.names)} joints{f', a batch of {self.shape}' if self.shape else ''}>"

    def __getitem__(self, index: Any) -> "Pose":
        """One pose, or a smaller batch, from a batch."""
        index = (*(index if isinstance(index, tuple) else (index,)), slice(None))
        joints = (*index, slice(None))
        return unchecked_pose(self.rig, self.motions[joints], self.scales[joints], self.morph_weights[index])

    @property
    def shape(self) -> tuple[int, ...]:
        """The batch axes: `()` for a single pose."""
        return self.motions.shape[:-2]

    @property
    def rotations(self) -> Floats:
        """`(..., J, 4)` local rotations."""
        return self.motions[..., :4]

    @property
    def translations(self) -> Floats:
        """`(..., J, 3)` local translations."""
        return dualquat.to_rotation_translation(self.motions)[1]

    def morph_weights_for(self, method: str) -> Floats:
        """The morph weights, without the correctives unless the method is the LBS that they were fitted to."""
        return self.morph_weights if method == "lbs" else self.morph_weights * ~self.rig.is_corrective

    def with_joint(
        self,
        joint: str,
        *,
        rotation: ArrayLike | None = None,
        translation: ArrayLike | None = None,
        scale: ArrayLike | None = None,
    ) -> "Pose":
        """This pose with the given local values of one joint replaced. A scale is one number or three."""
        index = self.rig.index(joint)
        rotations, translations, scales = self.rotations, self.translations, self.scales
        if rotation is not None:
            rotations = _with_row(rotations, index, finite(rotation, "rotation", (..., 4)))
        if translation is not None:
            translations = _with_row(translations, index, finite(translation, "translation", (..., 3)))
        if scale is not None:
            scales = _with_row(scales, index, _three(scale))
        return Pose.from_parts(
            self.rig, rotations=rotations, translations=translations, scales=scales, morph_weights=self.morph_weights
        )

    def moved(
        self,
        joint: str,
        *,
        rotate: ArrayLike = quaternion.IDENTITY,
        translate: ArrayLike = (0.0, 0.0, 0.0),
        scale: ArrayLike = 1.0,
    ) -> "Pose":
        """This pose with one joint turned about its own axes, moved in its parent's space, and scaled."""
        index = self.rig.index(joint)
        turn, shift, size = (
            finite(rotate, "rotate", (..., 4)),
            finite(translate, "translate", (..., 3)),
            _three(scale),
        )
        batch_shape(self.shape, turn.shape[:-1], shift.shape[:-1], size.shape[:-1])
        return self.with_joint(
            joint,
            rotation=quaternion.multiply(self.rotations[..., index, :], turn),
            translation=self.translations[..., index, :] + shift,
            scale=self.scales[..., index, :] * size,
        )

    def with_morphs(self, weights: Mapping[str, ArrayLike]) -> "Pose":
        """This pose with the named morph weights replaced."""
        if not isinstance(weights, Mapping):
            raise SkinningError('morph weights are given by name, as in {"smile": 1.0}')
        column = self.morph_weights[..., None]
        for name, weight in weights.items():
            for index in self.rig.morph_indices(name):
                column = _with_row(column, index, finite(weight, f'the weight of "{name}"', (...,))[..., None])
        return Pose(self.rig, self.motions, self.scales, column[..., 0])


def unchecked_pose(rig: Rig, motions: Floats, scales: Floats, morph_weights: Floats) -> Pose:
    """A pose of arrays that the package itself has just made, neither checked nor copied."""
    pose = object.__new__(Pose)
    settle(pose, rig=rig)
    pose._keep(motions, scales, morph_weights)
    return pose


def owning_pose(rig: Rig, motions: Floats, scales: Floats, morph_weights: Floats) -> Pose:
    """The same for contiguous arrays that nothing else refers to, which is quicker."""
    for array in (motions, scales, morph_weights):
        array.setflags(write=False)
    pose = object.__new__(Pose)
    vars(pose).update(rig=rig, motions=motions, scales=scales, morph_weights=morph_weights)
    return pose


def stacked(poses: Pose | Sequence[Pose]) -> Pose:
    """A pose, a batch or a list of either as one batch along a single axis, which is never empty."""
    parts = (poses,) if isinstance(poses, Pose) else items(poses, "poses", "Pose objects", Pose)
    if not sum(math.prod(part.shape) for part in parts):
        raise SkinningError("at least one pose is needed")
    for part in parts:
        require_pose(parts[0].rig, part)

    def joined(field: str) -> Floats:
        arrays = ((getattr(part, field), part.shape) for part in parts)
        return np.concatenate([array.reshape(math.prod(batch), *array.shape[len(batch) :]) for array, batch in arrays])

    return unchecked_pose(parts[0].rig, joined("motions"), joined("scales"), joined("morph_weights"))


def channels(pose: Pose) -> Iterator[tuple[str, str, Floats]]:
    """The target, the channel and the `(..., C)` values of everything that a track could animate."""
    for channel, values in (("rotation", pose.rotations), ("translation", pose.translations), ("scale", pose.scales)):
        yield from ((name, channel, values[..., joint, :]) for joint, name in enumerate(pose.rig.names))
    yield from ((name, "morph", pose.morph_weights[..., at, None]) for at, name in enumerate(pose.rig.morph_names))


def _three(scale: ArrayLike) -> Floats:
    return (
        finite(scale, "scale", (..., 3))
        if numbers(scale, "scale", (...,)).ndim
        else np.full(3, finite(scale, "scale", ()))
    )


def _with_row(rows: Floats, index: int, row: Floats) -> Floats:
    batch = batch_shape(rows.shape[:-2], row.shape[:-1])
    result = np.array(np.broadcast_to(rows, batch + rows.shape[-2:]))
    result[..., index, :] = row
    return result
