"""`Track`: the keys of one channel of one joint, or of one morph."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from skinning.errors import SkinningError, known_name
from skinning.support.arguments import instance
from skinning.support.arrays import Floats, finite, numbers, settle

CHANNEL_WIDTHS = {"rotation": 4, "translation": 3, "scale": 3, "morph": 1}
INTERPOLATIONS = ("step", "linear", "cubic")


@dataclass(frozen=True, eq=False, repr=False)
class Track:
    """Local values over time, which take the place of the rest pose's.

    `linear` rotations go by short-arc slerp. A `cubic` key is an in-tangent, a value and an out-tangent,
    with tangents per second, as in glTF. Two keys at one time make a jump, the later one holding from then.
    """

    target: str  # a joint's name, or a morph's
    channel: str  # rotation, translation, scale or morph
    times: Floats  # (K,) seconds, never decreasing
    values: Floats  # (K, C), or (K, 3, C) if cubic; C is 4, 3, 3 or 1
    _: KW_ONLY
    interpolation: str = "linear"

    def __post_init__(self) -> None:
        instance(self.target, "a track's target", str, "the name of a joint or a morph")
        known_name("channel", self.channel, CHANNEL_WIDTHS)
        known_name("interpolation", self.interpolation, INTERPOLATIONS)
        times = finite(self.times, "the key times", ("K",))
        if not len(times):
            raise SkinningError("a track needs at least one key")
        if (times[1:] < times[:-1]).any():
            raise SkinningError(f"key {np.argmax(times[1:] < times[:-1]) + 1} is earlier than the one before it")
        keys = (len(times), 3) if self.interpolation == "cubic" else (len(times),)
        values = numbers(self.values, "the key values", (...,))
        if self.channel == "morph" and values.shape == keys:
            values = values[..., None]
        settle(self, times=times, values=finite(values, "the key values", (*keys, CHANNEL_WIDTHS[self.channel])))
        if self.channel == "rotation" and np.square(self.key_values).sum(axis=1).min() < 1e-24:
            raise SkinningError("a rotation key is a quaternion of length zero")

    def __repr__(self) -> str:
        return f"<Track of {self.target!r}: {len(self.times)} {self.interpolation} {self.channel} keys>"

    @property
    def key_values(self) -> Floats:
        """`(K, C)`: the values without their tangents."""
        return self.values[:, 1] if self.interpolation == "cubic" else self.values
