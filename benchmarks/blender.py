"""Run by a Python that has bpy: times a frame of a GLB's first clip, and saves the vertices of one.

python blender.py character.glb result.npz
"""

import sys
import time

import bpy
import numpy as np


def main(file: str, result: str) -> None:
    bpy.ops.wm.read_factory_settings(use_empty=True)
    bpy.ops.import_scene.gltf(filepath=file, disable_bone_shape=True)
    scene = bpy.context.scene
    meshes = [each for each in scene.objects if each.type == "MESH"]
    for modifier in (modifier for mesh in meshes for modifier in mesh.modifiers if modifier.type == "ARMATURE"):
        modifier.use_deform_preserve_volume = True
    buffers = [np.empty(3 * len(mesh.data.vertices), np.float32) for mesh in meshes]

    def frame(number: int) -> float:
        start = time.perf_counter()
        scene.frame_set(number)
        graph = bpy.context.evaluated_depsgraph_get()
        for mesh, buffer in zip(meshes, buffers, strict=True):
            mesh.evaluated_get(graph).data.attributes["position"].data.foreach_get("vector", buffer)
        return time.perf_counter() - start

    seconds = min(frame(number % 12) for number in range(400))
    frame(5)
    worlds = [np.array(mesh.matrix_world) for mesh in meshes]
    points = np.vstack(
        [buffer.reshape(-1, 3) @ world[:3, :3].T + world[:3, 3] for buffer, world in zip(buffers, worlds, strict=True)]
    )
    np.savez(result, seconds=seconds, time=5 / scene.render.fps, points=points[:, [0, 2, 1]] * (1, 1, -1))


if __name__ == "__main__":
    main(*sys.argv[1:])
