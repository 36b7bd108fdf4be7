import base64
import io
import json
import struct

import numpy as np
from PIL import Image

from tests.builders.shapes import elbow_weights, tube

CODES = {"int8": 5120, "uint8": 5121, "int16": 5122, "uint16": 5123, "uint32": 5125, "float32": 5126}
KINDS = {1: "SCALAR", 2: "VEC2", 3: "VEC3", 4: "VEC4", 16: "MAT4"}


class Gltf(dict):
    def __init__(self, **fields):
        super().__init__(asset={"version": "2.0"}, accessors=[], bufferViews=[], **fields)
        self.data = b""

    def view(self, data, **fields):
        self["bufferViews"].append({"buffer": 0, "byteOffset": len(self.data), "byteLength": len(data), **fields})
        self.data += data + bytes(-len(data) % 4)
        return len(self["bufferViews"]) - 1

    def array(self, values, dtype="float32", stride=None, **fields):
        rows = np.array(values, dtype).reshape(len(values), -1)
        data = b"".join(row.tobytes().ljust(stride, b"\xff") for row in rows) if stride else rows.tobytes()
        view = self.view(data, **({"byteStride": stride} if stride else {}))
        form = {"componentType": CODES[dtype], "type": KINDS[rows.shape[1]], "count": len(rows)}
        self["accessors"].append({"bufferView": view, **form, **fields})
        return len(self["accessors"]) - 1

    def animate(self, node, path, times, values, interpolation="LINEAR", name="Run"):
        animations = self.setdefault("animations", [])
        if name not in [each["name"] for each in animations]:
            animations.append({"name": name, "channels": [], "samplers": []})
        samplers = animations[-1]["samplers"]
        animations[-1]["channels"].append({"sampler": len(samplers), "target": {"node": node, "path": path}})
        samplers.append({"input": self.array(times), "output": self.array(values), "interpolation": interpolation})

    @property
    def primitive(self):
        return self["meshes"][0]["primitives"][0]

    def text(self, uri=None):
        uri = uri or "data:application/octet-stream;base64," + base64.b64encode(self.data).decode()
        return json.dumps({**self, "buffers": [{"byteLength": len(self.data), "uri": uri}]}, indent=1)

    def binary(self):
        text = json.dumps({**self, "buffers": [{"byteLength": len(self.data)}]}).encode()
        text += b" " * (-len(text) % 4)
        chunks = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(self.data), b"BIN\0")
        return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks) + len(self.data)) + chunks + self.data


def png(color):
    Image.new("RGB", (2, 2), color).save(encoded := io.BytesIO(), "PNG")
    return encoded.getvalue()


def triangle(**node):
    gltf = Gltf(nodes=[{"mesh": 0, **node}])
    gltf["meshes"] = [{"primitives": [{"attributes": {"POSITION": gltf.array(np.eye(3))}}]}]
    return gltf


def arm(rings=9, sides=8):
    """A red tube on shoulder, elbow and wrist, with the morph `smile`. `Run` twists the elbow by 120 degrees in 1 s."""
    vertices, faces = tube(rings, sides)
    joints, weights = (np.pad(each, ((0, 0), (0, 2))) for each in elbow_weights(vertices))
    joints[vertices[:, 0] == 4, 1] = 2
    gltf = Gltf(
        nodes=[
            {"name": "skin", "mesh": 0, "skin": 0},
            {"name": "shoulder", "children": [2]},
            {"name": "elbow", "translation": [2, 0, 0], "children": [3]},
            {"name": "wrist", "translation": [2, 0, 0]},
        ],
        scenes=[{"nodes": [0, 1]}],
        materials=[{"name": "paint", "pbrMetallicRoughness": {"baseColorTexture": {"index": 0}}}],
        textures=[{"source": 0}],
    )
    attributes = {
        "POSITION": gltf.array(vertices),
        "NORMAL": gltf.array(2 * vertices * (0, 1, 1)),
        "TEXCOORD_0": gltf.array(vertices[:, :2]),
        "JOINTS_0": gltf.array(joints, "uint8"),
        "WEIGHTS_0": gltf.array(weights),
    }
    targets = [{"POSITION": gltf.array(vertices * (0, 1, 1))}]
    primitive = {"attributes": attributes, "indices": gltf.array(faces.ravel(), "uint32"), "material": 0}
    gltf["meshes"] = [{"primitives": [{**primitive, "targets": targets}], "extras": {"targetNames": ["smile"]}}]
    binds = np.tile(np.eye(4), (3, 1, 1))
    binds[:, 3, 0] = 0, -2, -4
    gltf["skins"] = [{"joints": [1, 2, 3], "inverseBindMatrices": gltf.array(binds)}]
    gltf["images"] = [{"bufferView": gltf.view(png("red")), "mimeType": "image/png"}]
    gltf.animate(2, "rotation", [0, 1], [[0, 0, 0, 1], [np.sin(np.pi / 3), 0, 0, 0.5]])
    return gltf
