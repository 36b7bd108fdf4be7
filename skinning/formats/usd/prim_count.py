"""How many prims a stage would have, worked out before it is composed. A few lines can ask for billions."""

from collections.abc import Iterator
from typing import Any

from pxr import Sdf

from skinning.support.limits import Limit

PRIMS = Limit("prims", 500_000)

_Stack = tuple[Any, ...]  # a layer and all its sublayers


def prim_specs(layer: Any) -> Iterator[Any]:
    """Every prim of a layer, in every variant."""
    waiting = list(layer.rootPrims)
    while waiting:
        yield (spec := waiting.pop())
        waiting += spec.nameChildren
        waiting += [variant.primSpec for choice in spec.variantSets.values() for variant in choice.variantList]


def check_prim_count(root: Any) -> None:
    """The layers must all be open, and name each other by their identifiers."""
    counter = _Counter()
    PRIMS.check(counter.below(counter.stack(root), Sdf.Path.absoluteRootPath))


class _Counter:
    """An estimate from above: a prim counts once for each arc that brings it, and the largest variant is taken."""

    def __init__(self) -> None:
        self._stacks: dict[Any, _Stack] = {}
        self._counts: dict[tuple[Any, Any], int] = {}

    def stack(self, layer: Any) -> _Stack:
        if layer not in self._stacks:
            self._stacks[layer] = (layer,)
            below = [each for sub in map(Sdf.Layer.Find, layer.subLayerPaths) if sub for each in self.stack(sub)]
            PRIMS.check(len(below))
            self._stacks[layer] = (layer, *below)
        return self._stacks[layer]

    def below(self, stack: _Stack, path: Any) -> int:
        """The prims below a path, with those that its ancestors' arcs put there."""
        key = stack[0], path
        if key not in self._counts:
            self._counts[key] = 0  # USD cuts a cycle.
            count = self._within(stack, _specs(stack, path))
            for above in path.GetPrefixes()[:-1]:
                for other, target in self._arcs(stack, _specs(stack, above)):
                    if other is not stack or not (target.HasPrefix(above) or above.HasPrefix(target)):
                        count += self.below(other, path.ReplacePrefix(above, target))
            self._counts[key] = count
        return self._counts[key]

    def _within(self, stack: _Stack, specs: list[Any]) -> int:
        children: dict[str, list[Any]] = {}
        count = sum(max(self.below(*arc), 1) for arc in self._arcs(stack, specs))
        for spec in specs:
            for child in spec.nameChildren:
                children.setdefault(child.name, []).append(child)
            for choice in spec.variantSets.values() if spec.path != Sdf.Path.absoluteRootPath else ():
                count += max((self._within(stack, [each.primSpec]) for each in choice.variantList), default=0)
        count += sum(1 + self._within(stack, each) for each in children.values())
        PRIMS.check(count)
        return count

    def _arcs(self, stack: _Stack, specs: list[Any]) -> Iterator[tuple[_Stack, Any]]:
        for spec in specs:
            for key in ("references", "payload", "inheritPaths", "specializes"):
                for arc in spec.GetInfo(key).GetAddedOrExplicitItems() if spec.HasInfo(key) else ():
                    if isinstance(arc, Sdf.Path):
                        yield stack, arc
                    elif layer := Sdf.Layer.Find(arc.assetPath) if arc.assetPath else stack[0]:
                        name = layer.defaultPrim.lstrip("/")
                        if arc.primPath or (name and Sdf.Path.IsValidPathString(name)):
                            yield self.stack(layer), arc.primPath or Sdf.Path(f"/{name}")


def _specs(stack: _Stack, path: Any) -> list[Any]:
    return [spec for layer in stack if (spec := layer.GetPrimAtPath(path))]
