"""Making and trimming joint weights.

`rebind` and `limit_influences` work on a character. `bone_heat`, `transfer` and `limit` do the same work
on arrays, and return the `(V, K)` joints and weights that `Skin` takes.
"""

from skinning.weights.heat import bone_heat
from skinning.weights.inpainting import transfer
from skinning.weights.limiting import limit, limit_influences
from skinning.weights.rebinding import rebind

__all__ = ["bone_heat", "limit", "limit_influences", "rebind", "transfer"]
