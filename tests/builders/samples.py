"""The files that the manual's examples name."""

from tests.builders import gltf
from tests.builders.shapes import elbow_weights, obj_text, tube

BVH = """\
HIERARCHY
ROOT Shoulder
{
  OFFSET 0 0 0
  CHANNELS 6 Xposition Yposition Zposition Zrotation Xrotation Yrotation
  JOINT Elbow
  {
    OFFSET 20 0 0
    CHANNELS 3 Zrotation Xrotation Yrotation
    JOINT Wrist
    {
      OFFSET 20 0 0
      CHANNELS 0
      End Site
      {
        OFFSET 5 0 0
      }
    }
  }
}
MOTION
Frames: 2
Frame Time: 0.5
0 0 0 0 0 0 0 0 0
0 10 0 0 0 0 90 0 0
"""

TABLE = "shoulder,elbow\n" + "".join(f"{a:g},{b:g}\n" for a, b in elbow_weights(tube()[0])[1])

ARM = """\
version: 1
mesh: arm.obj
joints:
  - {name: shoulder, position: [0, 0, 0]}
  - {name: elbow, parent: shoulder, position: [2, 0, 0], tip: [4, 0, 0]}
weights: arm.csv
"""

TWIST = ARM + "clips:\n  twist:\n    keys:\n      elbow: [{time: 0}, {time: 1, rotate: {axis: x, angle: 120}}]\n"


def write_samples(folder):
    (folder / "hero.glb").write_bytes(gltf.arm().binary())
    for name, text in (("arm.obj", obj_text(*tube())), ("arm.csv", TABLE), ("walk.bvh", BVH), ("twist.yaml", TWIST)):
        (folder / name).write_text(text)
