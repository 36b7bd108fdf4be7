"""The same jobs, done by OpenUSD and by plain numpy."""

import time

import numpy as np
from pxr import Gf, UsdSkel, Vt

from benchmarks.inputs import Job
from skinning.algebra import affine, quaternion, rotation
from skinning.support.arrays import Floats


class Usd:
    """`UsdSkel.SkinPoints` on one thread. It works in place, so each run starts from an untimed copy."""

    def __init__(self, job: Job, method: str) -> None:
        self._vertices = job.vertices
        self._arguments = (
            "classicLinear" if method == "lbs" else "dualQuaternion",
            Gf.Matrix4d(1),
            Vt.Matrix4dArray.FromNumpy(np.ascontiguousarray(job.matrices.transpose(0, 2, 1))),
            Vt.IntArray.FromNumpy(job.joints.ravel()),
            Vt.FloatArray.FromNumpy(job.weights.ravel()),
            job.joints.shape[1],
        )

    def __call__(self) -> float:
        self._points = Vt.Vec3fArray.FromNumpy(self._vertices)
        start = time.perf_counter()
        UsdSkel.SkinPoints(*self._arguments, self._points, True)
        return time.perf_counter() - start

    def result(self) -> Floats:
        self()
        return np.array(self._points)


def numpy_lbs(job: Job) -> Floats:
    blended = np.einsum("vk,vkij->vij", job.weights, job.matrices[:, :3].astype(np.float32)[job.joints])
    return np.einsum("vij,vj->vi", blended[..., :3], job.vertices) + blended[..., 3]


def numpy_dqs(job: Job) -> Floats:
    """With scale as Blender treats it, which USD does not offer."""
    turns = rotation.nearest(job.matrices[:, :3, :3])[job.joints]
    turns = quaternion.same_hemisphere(turns, turns[:, :1]) * job.weights[..., None]
    carried = quaternion.pure(affine.transform(job.matrices[job.joints], job.vertices[:, None]))
    return quaternion.multiply(quaternion.multiply(carried, turns).sum(axis=1), quaternion.inverse(turns.sum(axis=1)))[
        :, 1:
    ]
