import numpy as np

from skinning import Skin
from skinning.algebra import affine, rotation
from skinning.support.arrays import unit
from tests.builders.shapes import elbow_weights, tube

SCALES = {
    "rigid": lambda rng, count: np.ones(3),
    "shared": lambda rng, count: np.full(3, 0.01),
    "shared mirror": lambda rng, count: np.array([-2.0, 2, 2]),
    "uniform": lambda rng, count: rng.uniform(0.5, 2, (count, 1)) * np.ones(3),
    "uneven": lambda rng, count: rng.uniform(0.5, 2, (count, 3)),
    "some mirrored": lambda rng, count: rng.uniform(0.5, 2, (count, 3)) * rng.choice([-1, 1], (count, 3)),
}


def matrices(rng, count, scale="rigid", spread=3.0):
    """With a small spread one choice of signs serves every vertex; with a large one none does."""
    turns = rotation.from_rotation_vector(np.array([0, 0, np.pi]) + spread * rng.uniform(-1, 1, (count, 3)))
    return affine.compose(rng.normal(size=(count, 3)), turns, SCALES[scale](rng, count))


def cloud(rng, count, influences=4, joint_count=12, coherent=True):
    """Points, joints, weights and normals. Some blocks have one joint and some vertices unused slots."""
    first = np.arange(count) * joint_count // count
    joints = (first[:, None] + np.arange(influences)) % joint_count
    weights = rng.dirichlet(np.ones(influences), count) * (rng.random((count, influences)) < 0.8)
    weights[:, 0] += 0.01
    weights[: count // 4, 1:] = 0
    weights /= weights.sum(axis=1, keepdims=True)
    order = np.arange(count) if coherent else rng.permutation(count)
    return rng.normal(size=(count, 3)), joints[order], weights[order], unit(rng.normal(size=(count, 3)))


def tube_skin(rings=33, sides=16, width=1.0):
    vertices, faces = tube(rings, sides)
    return Skin(vertices, *elbow_weights(vertices, width), faces=faces, normals=2 * vertices * (0, 1, 1))


def elbow_turn(axis, degrees):
    turn = affine.compose([0, 0, 0], rotation.from_axis_angle(axis, np.radians(degrees)))
    turn[:3, 3] = (np.eye(3) - turn[:3, :3]) @ (2, 0, 0)
    return np.array([np.eye(4), turn])
