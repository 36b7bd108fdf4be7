"""Joint hierarchies, their poses, and clips that animate them."""

from skinning.rig.clip import Clip, Clips
from skinning.rig.hierarchy import Rig, parents_first
from skinning.rig.pose import Pose
from skinning.rig.track import Track

__all__ = ["Clip", "Clips", "Pose", "Rig", "Track", "parents_first"]
