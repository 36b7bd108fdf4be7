"""`Skin.deform(..., out=)` on real characters, and on their weights tiled to large meshes."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.inputs import Job, shuffled, tiled, unevenly_scaled, with_eight_influences
from benchmarks.measuring import Table, best_times, require_equal
from benchmarks.peers import Usd, numpy_dqs, numpy_lbs
from skinning import Character
from skinning.compiled.threads import run_together
from skinning.support.arrays import Floats

SIZES = (200_000,)


def ours(job: Job, method: str, threads: int = 1) -> Callable[[], Floats]:
    deform = partial(job.skin().deform, job.matrices, method=method, out=np.empty_like(job.vertices), threads=threads)
    deform()
    return deform


def _ratio(job: Job, method: str, expected: Floats | None = None) -> str:
    """Our time for a vertex, and how many times as long USD takes."""
    deform, usd = ours(job, method), Usd(job, method)
    require_equal(deform(), usd.result() if expected is None else expected, method)
    own, other = best_times(deform, usd)
    return f"{1e9 * own / len(job.vertices):.2f} ns, {other / own:.0f}x"


def own_size(characters: list[Character], _: Namespace) -> Table:
    """Characters at their own size, on one thread: our time for a vertex, and how many times as long OpenUSD takes"""
    yield ["character", "vertices", "LBS", "DQS"]
    for character in characters:
        job = tiled(character, len(character.vertices))
        yield [character.name, f"{len(job.vertices):,}", _ratio(job, "lbs"), _ratio(job, "dqs")]


def against_usd(characters: list[Character], _: Namespace) -> Table:
    """One thread: our time for a vertex, and how many times as long `UsdSkel.SkinPoints` takes"""
    yield ["weights of", "vertices", "LBS", "DQS", "DQS, uneven scales", "numpy LBS", "memory copy"]
    for character in characters:
        for count in SIZES:
            job = tiled(character, count)
            scaled = unevenly_scaled(job)
            require_equal(ours(job, "lbs")(), numpy_lbs(job), "numpy")
            others = best_times(
                partial(numpy_lbs, job), partial(np.copyto, job.vertices.copy(), job.vertices), rounds=3
            )
            ratios = _ratio(job, "lbs"), _ratio(job, "dqs"), _ratio(scaled, "dqs", numpy_dqs(scaled))
            yield [character.name, f"{count:,}", *ratios, *(f"{1e9 * each / count:.3g} ns" for each in others)]


def variants(characters: list[Character], _: Namespace) -> Table:
    """Harder inputs against USD, and the time with normals over the time without"""
    kinds = ("random order", "8 influences", "normals")
    yield ["weights of", "vertices", *(f"{kind}, {method}" for kind in kinds for method in ("LBS", "DQS"))]
    for character in characters:
        for count in SIZES:
            job = tiled(character, count)
            row = [
                _ratio(each, method)
                for each in (shuffled(job), with_eight_influences(job))
                for method in ("lbs", "dqs")
            ]
            skin, outs = job.skin(normals=True), (np.empty_like(job.vertices), np.empty_like(job.vertices))
            for method in ("lbs", "dqs"):
                plain = ours(job, method)
                both = partial(skin.deform_with_normals, job.matrices, method=method, out=outs, threads=1)
                require_equal(both()[0], plain(), "with normals")
                with_normals, without = best_times(both, plain)
                row.append(f"{with_normals / without:.2f}x")
            yield [character.name, f"{count:,}", *row]


def threads(characters: list[Character], _: Namespace) -> Table:
    """One million vertices: the speed of two threads over that of one"""
    yield ["weights of", "LBS", "DQS", "memory copy"]
    for character in characters:
        job = tiled(character, 1_000_000)
        pairs = [(ours(job, method), ours(job, method, 2)) for method in ("lbs", "dqs")]
        for one, two in pairs:
            require_equal(two(), one(), "two threads", 0)
        halves = [partial(np.copyto, half.copy(), half) for half in np.array_split(job.vertices, 2)]
        copies = partial(np.copyto, job.vertices.copy(), job.vertices), partial(run_together, halves)
        yield [
            character.name,
            *(f"{np.divide(*best_times(*pair, rounds=10, seconds=0.15)):.2f}x" for pair in (*pairs, copies)),
        ]


def growth(characters: list[Character], _: Namespace) -> Table:
    """Making a `Skin` and deforming it once by DQS"""
    yield ["weights of", "1 million vertices", "10 million", "ratio"]

    def prepare_and_deform(job: Job) -> Floats:
        return job.skin().deform(job.matrices, method="dqs", threads=1)

    for character in characters:
        jobs = [partial(prepare_and_deform, tiled(character, count)) for count in (1_000_000, 10_000_000)]
        small, large = best_times(*jobs, rounds=5)
        yield [character.name, f"{small:.3f} s", f"{large:.2f} s", f"{large / small:.1f}x"]
