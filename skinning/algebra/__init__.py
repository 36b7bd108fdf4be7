"""Rotations and rigid motions, in float64, with any leading batch axes.

- `quaternion`: `(w, x, y, z)` arithmetic and interpolation.
- `rotation`: unit quaternions to and from matrices, axis-angle, rotation vectors and Euler angles.
- `dualquat`: rigid motions as `(real, dual)`, eight numbers.
- `affine`: 4x4 matrices to and from translation, rotation and scale.

Axes are right-handed, vectors are columns and angles are radians.
"""

from skinning.algebra import affine, dualquat, quaternion, rotation

__all__ = ["affine", "dualquat", "quaternion", "rotation"]
