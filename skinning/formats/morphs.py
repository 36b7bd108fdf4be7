"""What the readers share about morphs."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from skinning.support.arrays import Floats
from skinning.support.limits import MORPHS
from skinning.support.names import unique_names


def morph_names(owned: Sequence[tuple[str, str]]) -> list[str]:
    """Unique names from pairs of mesh and morph name: `smile`, or `face/smile` if several meshes have one."""
    MORPHS.check(len(owned))
    uses = Counter(name for _, name in owned)
    return unique_names(f"{owner}/{name}" if uses[name] > 1 else name for owner, name in owned)


def in_between_weights(slider: Floats, stops: Floats) -> Floats:
    """`(N, S)` weights of the shapes that a slider passes through, each whole at its stop."""
    places = np.append(stops, 0)
    order = np.argsort(places, kind="stable")
    span = np.clip(np.searchsorted(places[order], slider) - 1, 0, len(stops) - 1)
    low, high = places[order[span]], places[order[span + 1]]
    share, rows = (slider - low) / np.maximum(high - low, 1e-12), np.arange(len(slider))
    weights = np.zeros((len(slider), len(places)))
    weights[rows, order[span]], weights[rows, order[span + 1]] = 1 - share, share
    return weights[:, :-1]
