"""New clips from old ones. Each function returns a plain `Clip`."""

from skinning.motion.ik import reach
from skinning.motion.layers import layer, sequence
from skinning.motion.retargeting import retarget
from skinning.motion.timing import loop, retime

__all__ = ["layer", "loop", "reach", "retarget", "retime", "sequence"]
