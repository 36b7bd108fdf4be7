"""`Skin`: the public face of the kernels."""

import copy
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from skinning.blend.blocks import Blocks, arrange, in_lanes
from skinning.blend.custom import CustomMethod, MethodChoice, carried_normals, method_name
from skinning.blend.influences import checked_influences, weight_signature
from skinning.blend.methods import METHODS
from skinning.blend.output import STREAMED_BYTES, suits_streaming
from skinning.blend.palette import as_palettes
from skinning.blend.surface import MorphTarget, Surface
from skinning.blend.sweep import Method, workspace
from skinning.compiled.threads import core_count, run_together, spans
from skinning.errors import SkinningError
from skinning.geometry.topology import weld
from skinning.support.arguments import items, whole
from skinning.support.arrays import Floats, Ints, batch_shape, finite, frozen, indices, numbers
from skinning.support.lazy import cached_property

# Waking a thread takes about as long as deforming this many vertices.
_VERTICES_A_THREAD = 100_000
_SINGLE = np.dtype(np.float32)
_NO_NORMALS: Floats = np.empty((0, 0, 3), _SINGLE)
_NO_WEIGHTS: Floats = np.empty((0, 0), _SINGLE)
_Prepared: TypeAlias = tuple[Callable[..., None], Blocks, Any]  # a method's kernel, its layout and its other data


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
        self._blocks: dict[bool, Blocks] = {}  # by whether seams are merged
        self._prepared: dict[tuple[str, bool], _Prepared] = {}  # by method, and whether normals are wanted
        self._rooms: list[tuple[Floats, Floats]] = []  # workspaces that are not in use

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_blocks": {}, "_prepared": {}, "_rooms": []}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _blocks={}, _rooms=[])  # Older pickles lack them.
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
        """Do now what the first `deform` by `method` would, normals included: lay out, precompute and compile."""
        unmoved = np.broadcast_to(np.eye(4), (self._joint_count, 4, 4))
        self.deform(unmoved, method=method)
        if self._surface.normals is not None:
            self.deform_with_normals(unmoved, method=method)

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
        palettes, count = as_palettes(transforms, self._joint_count), len(self._surface.vertices)
        prepared = self._prepared.get((method, False)) if type(method) is str else None
        if prepared and morph_weights is None and palettes.ndim == 3 and _thread_count(threads, count) == 1:
            # A character's frame takes microseconds, of which the bookkeeping for batches would be a good part.
            (sweep, blocks, data), out = prepared, _checked_out(out, (count, 3))
            if out.nbytes < STREAMED_BYTES and type(out) is np.ndarray:
                try:
                    room = self._rooms.pop()
                except IndexError:  # This is the first frame, or another thread has it.
                    room = workspace(self._joint_count)
                size = len(blocks.windows) - 1
                sweep(blocks, data, palettes[None], _NO_WEIGHTS, room, False, out[None], _NO_NORMALS, 0, 1, 0, size)
                self._rooms.append(room)
                return out
        return self._deform(palettes, method, morph_weights, (out,), threads)[0]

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
        palettes = as_palettes(transforms, self._joint_count)
        points, normals = self._deform(palettes, method, morph_weights, out or (None, None), threads)
        return points, normals

    def _deform(
        self,
        palettes: Floats,
        choice: MethodChoice,
        morph_weights: ArrayLike | None,
        outs: Sequence[Floats | None],
        threads: int | None,
    ) -> list[Floats]:
        """Deform into one output, or with normals into two."""
        name, surface = method_name(choice), self._surface
        batch, count, weights = palettes.shape[:-3], len(surface.vertices), _NO_WEIGHTS
        if morph_weights is not None:
            palettes, weights = _with_morph_weights(palettes, morph_weights, len(surface.morphs))
            batch = weights.shape[:-1]
        frames, shape = math.prod(batch), (*batch, count, 3)
        parts = _thread_count(threads, frames * count)
        results = [_checked_out(outs[0], shape)]
        if len(outs) > 1:
            if surface.normals is None:
                raise SkinningError("this skin has no normals: pass normals= to Skin")
            results.append(_checked_out(outs[1], shape))
            if np.may_share_memory(results[0], results[1]):
                raise SkinningError("the two arrays of out must not overlap")
        if not frames * count:
            return results
        if isinstance(name, CustomMethod):
            weights = np.zeros((*batch, len(surface.morphs))) if morph_weights is None else weights
            self._deform_by(name, palettes, weights, results)
            return results

        # The kernel trusts that each array is contiguous, with these axes.
        sweep, blocks, data = self._prepared.get((name, len(outs) > 1)) or self._prepare(METHODS[name], len(outs) > 1)
        palettes, weights = (
            palettes.reshape(frames, -1, 3, 4),
            weights.reshape(frames, -1) if weights.size else _NO_WEIGHTS,
        )
        points = np.asarray(results[0]).reshape(frames, count, 3)
        normals = np.asarray(results[1]).reshape(frames, count, 3) if len(outs) > 1 else _NO_NORMALS
        streaming, size = suits_streaming(points) and suits_streaming(results[-1]), len(blocks.windows) - 1
        if parts == 1:
            room = workspace(self._joint_count)
            sweep(blocks, data, palettes, weights, room, streaming, points, normals, 0, frames, 0, size)
            return results
        if frames >= 4 * parts:
            shares = [(*span, 0, size) for span in spans(frames, parts)]
        else:
            shares = [(0, frames, *span) for span in spans(size, min(parts, size))]
        rooms = (workspace(self._joint_count) for _ in shares)
        run_together(
            [
                partial(sweep, blocks, data, palettes, weights, room, streaming, points, normals, *share)
                for room, share in zip(rooms, shares, strict=True)
            ]
        )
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
        # No vertex that a morph moves shares its lane, so the layouts hold for any weights.
        layouts = self._blocks.copy()
        skin._blocks = {key: each._replace(points=in_lanes(points, each.order)) for key, each in layouts.items()}
        return skin

    @cached_property
    def _seams(self) -> Ints:
        welded = weld(self.vertices, self._surface.require_faces(""), weight_signature(self.joints, self.weights))
        return welded.kept[welded.ids]

    def _prepare(self, method: Method, with_normals: bool) -> _Prepared:
        # Two threads may both prepare, to the same result. A lock would not survive fork.
        merging = method.is_pointwise and not with_normals  # Copies along a seam may differ in their normals.
        if merging not in self._blocks:
            surface = self._surface._replace(normals=None) if merging else self._surface
            self._blocks[merging] = arrange(surface, merging)
        prepared = method.sweep, *method.prepare(self._surface, self._blocks[merging])
        for served in [with_normals] if method.is_pointwise else [False, True]:
            self._prepared[method.name, served] = prepared
        return prepared


def _with_morph_weights(palettes: Floats, morph_weights: ArrayLike, morphs: int) -> tuple[Floats, Floats]:
    """Both, checked and with one batch shape."""
    weights, batch = finite(morph_weights, "morph_weights", (..., morphs), np.float32), palettes.shape[:-3]
    if weights.shape[:-1] == batch:
        return palettes, weights
    batch = batch_shape(batch, weights.shape[:-1])
    return (
        np.ascontiguousarray(np.broadcast_to(palettes, batch + palettes.shape[-3:])),
        np.ascontiguousarray(np.broadcast_to(weights, (*batch, morphs))),
    )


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
        return np.empty(shape, _SINGLE)
    if not isinstance(out, np.ndarray) or out.dtype != _SINGLE or out.shape != shape:
        got = f"{out.dtype} of shape {out.shape}" if isinstance(out, np.ndarray) else type(out).__name__
        raise SkinningError(f"out must be a float32 array of shape {shape}, not {got}")
    if not out.flags.carray:
        cause = "must be contiguous and aligned, not a strided view" if out.flags.writeable else "is read-only"
        raise SkinningError(f"out {cause}")
    return out


def _thread_count(threads: int | None, vertices: int) -> int:
    if threads is None:
        return 1 if vertices < _VERTICES_A_THREAD else min(core_count(), vertices // _VERTICES_A_THREAD)
    if type(threads) is int and threads == 1:
        return 1
    return min(whole(threads, "threads"), 4 * core_count())
