"""Each kernel in plain numpy, for one frame. `joints` and `weights` are (V, K) and `matrices` (J, 4, 4)."""

import numpy as np

from skinning.algebra import affine, dualquat, quaternion, rotation
from skinning.support.arrays import unit


def polar(matrices):
    """Quaternions and stretches. A mirror takes the rotation of its negative."""
    linear = matrices[:, :3, :3]
    turns = rotation.nearest(linear * np.where(np.linalg.det(linear) < 0, -1, 1)[:, None, None])
    return turns, rotation.to_matrix(turns).transpose(0, 2, 1) @ linear


def normal_matrices(linear):
    """As 4x4 matrices, so that normals can take the place of points below."""
    inverse = np.linalg.inv(linear[:, :3, :3]).transpose(0, 2, 1)
    return np.pad(inverse * np.sqrt(3) / np.linalg.norm(inverse, axis=(1, 2), keepdims=True), ((0, 0), (0, 1), (0, 1)))


def signed_turns(joints, weights, matrices):
    turns = polar(matrices)[0][joints]
    pivots = np.take_along_axis(turns, weights.argmax(axis=1)[:, None, None], axis=1)
    return weights[..., None] * quaternion.same_hemisphere(turns, pivots)


def lbs(points, joints, weights, matrices):
    return np.einsum("vk,vkc->vc", weights, affine.transform(matrices[joints], points[:, None]))


def dqs(points, joints, weights, matrices, carriers=None):
    turns = signed_turns(joints, weights, matrices)
    carried = quaternion.pure(affine.transform((matrices if carriers is None else carriers)[joints], points[:, None]))
    blended = quaternion.multiply(carried, turns).sum(axis=1)
    return quaternion.multiply(blended, quaternion.inverse(turns.sum(axis=1)))[:, 1:]


def stretched(vectors, joints, weights, matrices):
    return np.einsum("vk,vkij,vj->vi", weights, polar(matrices)[1][joints], vectors)


def two_phase(points, joints, weights, matrices):
    motions = dualquat.from_rotation_translation(polar(matrices)[0], matrices[:, :3, 3])
    return dualquat.transform(dualquat.blend(motions[joints], weights), stretched(points, joints, weights, matrices))


def blend(points, joints, weights, matrices, mix=0.5):
    return (1 - mix) * lbs(points, joints, weights, matrices) + mix * dqs(points, joints, weights, matrices)


def centres(points, faces, table, parts=12):
    """The paper's integral as it is written, over finely divided triangles."""
    steps = [
        (i + d, j + d) for d in (1 / 3, 2 / 3) for i in range(parts) for j in range(parts) if i + j + 2 * d < parts
    ]
    shares = np.array([(u, v, parts - u - v) for u, v in steps]) / parts
    places, others = (np.concatenate(shares @ values[faces]) for values in (points, table))
    sides = np.diff(points[faces], axis=1)
    areas = np.repeat(np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1), len(shares))
    result = points.copy()
    for vertex, own in enumerate(table):
        pairs = own[None, :, None] * others[:, None, :]
        terms = pairs * pairs.transpose(0, 2, 1) * np.exp(-((pairs - pairs.transpose(0, 2, 1)) ** 2) / 0.01)
        masses = areas * (terms * (1 - np.eye(len(own)))).sum(axis=(1, 2))
        if masses.any():
            result[vertex] = masses @ places / masses.sum()
    return result


def cor(points, joints, weights, matrices, pivots):
    turns = signed_turns(joints, weights, matrices).sum(axis=1)
    arms = quaternion.rotate(turns, stretched(points - pivots, joints, weights, matrices))
    return arms + lbs(pivots, joints, weights, matrices)


def mush(points, matrices, vertices, joints, moments, pivots):
    """From the patches' moments, as 4x4 matrices about each patch's centre."""
    omegas = np.zeros((len(points), len(matrices), 4, 4))
    rows, columns = [3, 0, 1, 2, 0, 0, 0, 1, 1, 2], [3, 3, 3, 3, 0, 1, 2, 1, 2, 2]
    omegas[vertices[:, None], joints[:, None], rows, columns] = moments
    omegas[vertices[:, None], joints[:, None], columns, rows] = moments
    total = (matrices @ affine.compose(pivots, quaternion.IDENTITY)[:, None] @ omegas).sum(axis=1)
    stretch = np.einsum("vj,jab->vab", omegas[..., 3, 3], polar(matrices)[1])
    turns = rotation.nearest(total[:, :3, :3] @ stretch.transpose(0, 2, 1))
    return quaternion.rotate(turns, np.einsum("vab,vb->va", stretch, points - pivots)) + total[:, :3, 3]


def lbs_normals(normals, joints, weights, matrices):
    return unit(lbs(normals, joints, weights, normal_matrices(matrices)))


def dqs_normals(normals, joints, weights, matrices):
    return unit(dqs(normals, joints, weights, matrices, normal_matrices(matrices)))
