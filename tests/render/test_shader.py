"""The vertex shader's output, read back and held to the CPU's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skinning import Character, MorphTarget, Pose, Rig
from skinning.geometry.triangles import diagonal
from skinning.mesh import Mesh
from skinning.render.context import hidden_window
from skinning.render.subject import Subject
from skinning.rig.binding import Binding
from tests.blend.inputs import SCALES, cloud

JOINTS, VERTICES = 1000, 3000


@pytest.fixture(scope="module")
def crowd():
    """1,000 joints, 8 influences and a morph."""
    rng = np.random.default_rng(8)
    points, joints, weights, normals = cloud(rng, VERTICES, 8, JOINTS)
    binding = Binding(np.arange(JOINTS), np.tile(np.eye(4), (JOINTS, 1, 1)))
    morphs = {0: MorphTarget.from_dense(rng.normal(size=(VERTICES, 3)))}
    mesh = Mesh(
        "crowd", points, np.arange(VERTICES).reshape(-1, 3), binding, joints, weights, normals=normals, morphs=morphs
    )
    rig = Rig(tuple(map(str, range(JOINTS))), np.full(JOINTS, -1), morph_names=("puff",))
    return Subject(Character(Pose.from_parts(rig), (mesh,)))


def shaded(subject, pose, method):
    hidden_window().switch_to()
    from pyglet import gl

    from skinning.render import gpu
    from skinning.render.gpu_mesh import GpuMesh

    resources, model, canvas = gpu.Resources(), GpuMesh(subject), gpu.Canvas(16, 16)
    program = resources.program(
        ["skinning.glsl", "surface.vert"], ["lighting.glsl", "surface.frag"], feedback=["view_position", "view_normal"]
    )
    canvas.begin()
    model.set_pose(pose, frozenset())
    chosen = model.prepare(method, in_shader=True)
    program.use(method=chosen, palette=1, view_from_world=np.eye(4), clip_from_view=np.eye(4))
    assert chosen, "it was skinned on the CPU"

    result, buffer = np.zeros((VERTICES, 2, 3), np.float32), resources.make("Buffers")
    gpu.fill(buffer, result)
    gl.glBindBufferBase(gl.GL_TRANSFORM_FEEDBACK_BUFFER, 0, buffer)
    gl.glBeginTransformFeedback(gl.GL_POINTS)
    gl.glDrawArrays(gl.GL_POINTS, 0, VERTICES)
    gl.glEndTransformFeedback()
    gl.glGetBufferSubData(gl.GL_TRANSFORM_FEEDBACK_BUFFER, 0, result.nbytes, result.ctypes.data)
    for owner in (resources, model, canvas):
        owner.free()
    return result[:, 0], result[:, 1]


@pytest.mark.parametrize("method", ["lbs", "dqs"])
@pytest.mark.parametrize("scale", SCALES)
def test_the_shader_agrees_with_the_kernels(graphics, crowd, rng, method, scale):
    turns, shifts = rng.normal(size=(JOINTS, 4)), rng.normal(size=(JOINTS, 3))
    pose = Pose.from_parts(
        crowd.character.rig,
        rotations=turns,
        translations=shifts,
        scales=SCALES[scale](rng, JOINTS),
        morph_weights=[0.5],
    )
    points, normals = shaded(crowd, pose, method)
    expected, expected_normals = crowd.character.deform_with_normals(pose, method=method)
    assert np.abs(points - expected).max() < 1e-5 * diagonal(expected)
    assert_allclose(normals, expected_normals, atol=1e-3)
