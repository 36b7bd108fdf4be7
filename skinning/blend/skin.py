"""`Skin`: the public face of the kernels."""

import copy
import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skinning.blend.blocks import Blocks, arrange
from skinning.blend.custom import CustomMethod, MethodChoice, carried_normals, method_name
from skinning.blend.influences import checked_influences, weight_signature
from skinning.blend.joint_table import COLUMNS
from skinning.blend.methods import METHODS
from skinning.blend.output import suits_streaming
from skinning.blend.palette import as_palettes
from skinning.blend.surface import MorphTarget, Surface
from skinning.blend.sweep import Method
from skinning.compiled.threads import core_count, run_together, spans
from skinning.errors import SkinningError
from skinning.geometry.topology import weld
from skinning.support.arguments import items, whole
from skinning.support.arrays import Floats, Ints, batch_shape, finite, frozen, indices, numbers
from skinning.support.lazy import cached_property

# Waking a thread takes about as long as deforming this many vertices.
_VERTICES_A_THREAD = 100_000
_NO_NORMALS = np.empty((0, 0, 3), np.float32)


class Skin:
    """Vertices with joint weights, ready to be deformed by any method.

    `vertices` is `(V, 3)`. `joints` and `weights` are `(V, K)`, for any number of influences `K`.
    `normals` `(V, 3)` are needed by `deform_with_normals`, and `faces` `(F, 3)` by `cor` and `mush`.
    Each of `morphs` is a `MorphTarget` or `(V, 3)` offsets. `mix` `(V,)` is the share of DQS in `blend`.

    A skin copies its arrays and never changes, so threads may share it.
    """

    def __init__(
        self,
        vertices: ArrayLike,
        joints: ArrayLike,
        weights: ArrayLike,
        *,
        normals: ArrayLike | None = None,
        faces: ArrayLike | None = None,
        morphs: Sequence[MorphTarget | ArrayLike] = (),
        mix: ArrayLike | None = None,
    ) -> None:
        vertices = finite(vertices, "vertices", ("V", 3), np.float32)
        count = len(vertices)
        self._surface = Surface(
            vertices,
            *checked_influences(joints, weights, count),
            None if normals is None else finite(normals, "normals", (count, 3), np.float32),
            None if faces is None else indices(faces, "faces", ("F", 3), count),
            tuple(_checked_morph(morph, count) for morph in items(morphs, "morphs", "morph targets")),
            None if mix is None else _checked_mix(mix, count),
        )
        self._joint_count = int(self._surface.joints.max(initial=-1)) + 1
        self._blocks: Blocks | None = None
        self._prepared: dict[str, tuple[Blocks, Any]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_blocks": None, "_prepared": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        parts: list[Any] = [frozen(each) if isinstance(each, np.ndarray) else each for each in self._surface]
        self._surface = Surface(*parts)

    def __repr__(self) -> str:
        return f"<Skin of {len(self.vertices):,} vertices and {self._joint_count} joints>"

    @property
    def vertices(self) -> Floats:
        """`(V, 3)` float32, at rest."""
        return self._surface.vertices

    @property
    def joints(self) -> Ints:
        """`(V, K)` indices into the transforms."""
        return self._surface.joints

    @property
    def weights(self) -> Floats:
        """`(V, K)` float32, each row summing to 1."""
        return self._surface.weights

    @property
    def faces(self) -> Ints | None:
        """`(F, 3)`, if they were given."""
        return self._surface.faces

    def prepare(self, method: MethodChoice) -> None:
        """Do now what the first `deform` by `method` would: lay out, precompute and compile."""
        self.deform(np.broadcast_to(np.eye(4), (self._joint_count, 4, 4)), method=method)

    def deform(
        self,
        transforms: ArrayLike,
        *,
        method: MethodChoice = "lbs",
        morph_weights: ArrayLike | None = None,
        out: Floats | None = None,
        threads: int | None = None,
    ) -> Floats:
        """The `(..., V, 3)` float32 vertices under `(..., J, 8)` dual quaternions or `(..., J, 4, 4)` matrices.

        Each transform takes the rest vertices to their place under that joint; a matrix may come
        without its last row. `morph_weights` is `(..., M)`. `out` must be a contiguous, writable float32
        array of the result's shape. By default as many threads are used as the job gains from.
        `method` is a name, or a function of a skin and `(..., J, 3, 4)` transforms that gives the vertices.
        """
        return self._deform(transforms, method, morph_weights, (out,), threads)[0]

    def deform_with_normals(
        self,
        transforms: ArrayLike,
        *,
        method: MethodChoice = "lbs",
        morph_weights: ArrayLike | None = None,
        out: tuple[Floats, Floats] | None = None,
        threads: int | None = None,
    ) -> tuple[Floats, Floats]:
        """As `deform`, but gives the vertices and their unit normals."""
        if out is not None and not (isinstance(out, tuple | list) and len(out) == 2):
            raise SkinningError("out must be a pair of arrays, for the vertices and the normals")
        points, normals = self._deform(transforms, method, morph_weights, out or (None, None), threads)
        return points, normals

    def _deform(
        self,
        transforms: ArrayLike,
        choice: MethodChoice,
        morph_weights: ArrayLike | None,
        outs: Sequence[Floats | None],
        threads: int | None,
    ) -> list[Floats]:
        """Deform into one output, or with normals into two."""
        name, surface = method_name(choice), self._surface
        palettes = as_palettes(transforms, self._joint_count)
        if len(outs) > 1 and surface.normals is None:
            raise SkinningError("this skin has no normals: pass normals= to Skin")
        batch, count, morphs = palettes.shape[:-3], len(surface.vertices), len(surface.morphs)
        if morph_weights is None:
            weights = np.zeros((*batch, morphs), np.float32)
        else:
            weights = finite(morph_weights, "morph_weights", (..., morphs), np.float32)
        if weights.shape[:-1] != batch:
            batch = batch_shape(batch, weights.shape[:-1])
            palettes = np.ascontiguousarray(np.broadcast_to(palettes, batch + palettes.shape[-3:]))
            weights = np.ascontiguousarray(np.broadcast_to(weights, (*batch, morphs)))

        frames = math.prod(batch)
        parts = _thread_count(threads, frames * count)
        results = [_checked_out(out, (*batch, count, 3)) for out in outs]
        if len(results) > 1 and np.may_share_memory(results[0], results[1]):
            raise SkinningError("the two arrays of out must not overlap")
        if not frames * count:
            return results

        if isinstance(name, CustomMethod):
            self._deform_by(name, palettes, weights, results)
            return results

        method = METHODS[name]
        blocks, data = self._ready(method)
        inputs = frozen(palettes.reshape(frames, -1, 3, 4)), frozen(weights.reshape(frames, morphs))
        outputs = [np.asarray(result).reshape(frames, count, 3) for result in results] + [_NO_NORMALS]
        size, streaming = len(blocks.points), all(map(suits_streaming, results))

        def sweep(frame_span: tuple[int, int], block_span: tuple[int, int]) -> None:
            table = np.empty((self._joint_count, COLUMNS), np.float32)
            method.sweep(blocks, data, *inputs, table, streaming, outputs[0], outputs[1], frame_span, block_span)

        if parts == 1:
            sweep((0, frames), (0, size))
        elif frames >= 4 * parts:
            run_together([partial(sweep, span, (0, size)) for span in spans(frames, parts)])
        else:
            run_together([partial(sweep, (0, frames), span) for span in spans(size, min(parts, size))])
        return results

    def _deform_by(self, method: CustomMethod, palettes: Floats, morph_weights: Floats, results: list[Floats]) -> None:
        """A function knows nothing of morphs or normals. It gets a skin that is morphed already, frame by frame."""
        batch = palettes.shape[:-3]
        for frame in np.ndindex(batch) if morph_weights.any() else [()]:
            skin = self._morphed(morph_weights[frame]) if morph_weights[frame].any() else self
            points = method.function(skin, frozen(palettes[frame]))
            results[0][frame] = finite(points, f'the result of "{method}"', results[0][frame].shape, np.float32)
        if len(results) > 1:
            linear, results[1][...] = self.deform_with_normals(palettes, morph_weights=morph_weights)
            if (faces := self._surface.faces) is not None:
                for frame in np.ndindex(batch):
                    shapes = linear[frame], results[0][frame]
                    results[1][frame] = carried_normals(results[1][frame], *shapes, faces, self._seams)

    def _morphed(self, morph_weights: Floats) -> "Skin":
        unmoved = np.broadcast_to(np.eye(4), (self._joint_count, 4, 4))
        skin = copy.copy(self)
        points = frozen(self.deform(unmoved, morph_weights=morph_weights))
        skin._surface = self._surface._replace(vertices=points, morphs=())
        return skin

    @cached_property
    def _seams(self) -> Ints:
        welded = weld(self.vertices, self._surface.require_faces(""), weight_signature(self.joints, self.weights))
        return welded.kept[welded.ids]

    def _ready(self, method: Method) -> tuple[Blocks, Any]:
        # Two threads may both prepare, to the same result. A lock would not survive fork.
        if method.name not in self._prepared:
            if self._blocks is None:
                self._blocks = arrange(self._surface)
            self._prepared[method.name] = method.prepare(self._surface, self._blocks)
        return self._prepared[method.name]


def _checked_morph(morph: MorphTarget | ArrayLike, count: int) -> MorphTarget:
    if not isinstance(morph, MorphTarget):
        return MorphTarget.from_dense(finite(morph, "a morph target", (count, 3), np.float32))
    indices(morph.vertices, "a morph target's vertices", ("N",), count)
    return morph


def _checked_mix(mix: ArrayLike, count: int) -> Floats:
    shares = finite(mix, "mix", (count,) if numbers(mix, "mix", (...,)).ndim else (), np.float32)
    if shares.min(initial=0) < 0 or shares.max(initial=0) > 1:
        raise SkinningError("mix must lie between 0 and 1")
    return np.broadcast_to(shares, (count,))


def _checked_out(out: Floats | None, shape: tuple[int, ...]) -> Floats:
    if out is None:
        return np.empty(shape, np.float32)
    if not isinstance(out, np.ndarray) or out.dtype != np.float32 or out.shape != shape:
        got = f"{out.dtype} of shape {out.shape}" if isinstance(out, np.ndarray) else type(out).__name__
        raise SkinningError(f"out must be a float32 array of shape {shape}, not {got}")
    if not out.flags.writeable:
        raise SkinningError("out is read-only")
    if not (out.flags.c_contiguous and out.flags.aligned):
        raise SkinningError("out must be contiguous and aligned, not a strided view")
    return out


def _thread_count(threads: int | None, vertices: int) -> int:
    if threads is None:
        return max(1, min(core_count(), vertices // _VERTICES_A_THREAD))
    return min(whole(threads, "threads"), 4 * core_count())
