"""A record is `(name, values, children)`, and can be written in either encoding."""

import base64
import struct
import zlib

import numpy as np

from tests.builders.shapes import elbow_weights, tube

TICKS = 46_186_158_000
STEP, LINEAR, CUBIC_BY_USER = 0x2, 0x4, 0x408


def properties(**values):
    rows = [
        ("P", [name.replace("_", " "), "", "", "", *np.ravel(value).tolist()], []) for name, value in values.items()
    ]
    return ("Properties70", [], rows)


def field(name, *values):
    return (name, list(values), [])


def beyond(end, kind, repetitions=-1):
    return (f"{end}-Extrapolation", [], [field("Type", kind), field("Repetition", repetitions)])


class Fbx:
    def __init__(self, **settings):
        self.settings, self.objects, self.connections, self.creator = settings, [], [], "FBX SDK"

    def add(self, kind, name, subkind="", *children, to=None, driving=None):
        self.objects.append((kind, [len(self.objects) + 1, f"{kind}::{name}", subkind], list(children)))
        if to is not None:
            self.connect(len(self.objects), to, driving)
        return len(self.objects)

    def connect(self, source, target, driving=None):
        self.connections.append(field("C", *(("OP", source, target, driving) if driving else ("OO", source, target))))

    def model(self, name, parent=0, **values):
        return self.add("Model", name, "LimbNode", properties(**{"InheritType": 1, **values}), to=parent)

    def geometry(self, model, vertices, polygons, *layers):
        marked = np.array(polygons, np.int32)
        marked[:, -1] = ~marked[:, -1]
        arrays = field("Vertices", np.ravel(vertices).astype(float)), field("PolygonVertexIndex", marked.ravel())
        return self.add("Geometry", "", "Mesh", *arrays, *layers, to=model)

    def cluster(self, skin, joint, weights, joint_from_mesh):
        vertices = np.flatnonzero(weights).astype(np.int32)
        arrays = field("Indexes", vertices), field("Weights", weights[vertices])
        cluster = self.add("Deformer", "", "Cluster", *arrays, field("Transform", joint_from_mesh.T.ravel()), to=skin)
        self.connect(joint, cluster)

    def take(self, name, seconds):
        stack = self.add("AnimationStack", name, "", properties(LocalStart=0, LocalStop=int(seconds * TICKS)))
        return self.add("AnimationLayer", "", to=stack)

    def upper_layer(self, layer, name="", **values):
        """Another layer in the take of `layer`."""
        return self.add("AnimationLayer", name, "", properties(**values), to=layer - 1)

    def curve(self, layer, target, driving, part, times, values, flags=LINEAR, data=(0, 0, 0, 0), extras=()):
        node = self.add("AnimationCurveNode", "", to=layer)
        self.connect(node, target, driving)
        arrays = (
            field("KeyTime", (np.array(times) * TICKS).astype(np.int64)),
            field("KeyValueFloat", np.array(values, np.float32)),
            field("KeyAttrFlags", np.array(flags, np.int32, ndmin=1)),
            field("KeyAttrDataFloat", np.tile(np.array(data, np.float32), np.size(flags))),
            field("KeyAttrRefCount", np.ones(len(times), np.int32) if np.ndim(flags) else np.int32([len(times)])),
        )
        self.add("AnimationCurve", "", "", *arrays, *extras, to=node, driving=f"d|{part}")
        return node

    def records(self, version):
        return [
            ("FBXHeaderExtension", [], [field("FBXVersion", version), field("Creator", self.creator)]),
            ("GlobalSettings", [], [properties(**self.settings)]),
            ("Objects", [], self.objects),
            ("Connections", [], self.connections),
        ]

    def text(self, version=7500):
        return "; FBX project file\n" + "".join(map(_written, self.records(version)))

    def binary(self, version=7500):
        header = struct.Struct("<QQQB" if version >= 7500 else "<IIIB")
        data = bytearray(b"Kaydara FBX Binary  \0\x1a\0" + struct.pack("<I", version))

        def write(records):
            for name, values, children in records:
                start, packed = len(data), b"".join(map(_packed, values))
                data.extend(bytes(header.size) + name.encode() + packed)
                if children:
                    write(children)
                header.pack_into(data, start, len(data), len(values), len(packed), len(name))
            data.extend(bytes(header.size))

        write(self.records(version))
        return bytes(data)


def _packed(value):
    if isinstance(value, np.ndarray):
        data = zlib.compress(value.tobytes(), 1)
        code = {"int32": b"i", "int64": b"l", "float32": b"f", "float64": b"d"}[value.dtype.name]
        return code + struct.pack("<III", len(value), 1, len(data)) + data
    if isinstance(value, str | bytes):
        data = value if isinstance(value, bytes) else "\0\1".join(value.split("::", 1)[::-1]).encode()
        return (b"R" if isinstance(value, bytes) else b"S") + struct.pack("<I", len(data)) + data
    return struct.pack("<cq", b"L", value) if isinstance(value, int) else struct.pack("<cd", b"D", value)


def _written(record):
    name, values, children = record
    words = []
    for value in values:
        if isinstance(value, np.ndarray):
            numbers = value.view(np.int32) if name == "KeyAttrDataFloat" else value
            words.append(f"*{len(value)} {{\n a: {','.join(map(str, numbers.tolist()))}\n}}")
        else:
            value = base64.b64encode(value).decode() if isinstance(value, bytes) else value
            words.append(f'"{value}"' if isinstance(value, str) else str(value))
    return f"{name}: {', '.join(words)}" + (f" {{\n{''.join(map(_written, children))}}}\n" if children else "\n")


def arm(skinning_type="Linear", *extras, rings=9, sides=8):
    """The tube on a shoulder and an elbow, with the shape `smile`. `Run` twists the elbow by 120 degrees in 1 s."""
    fbx, (vertices, faces) = Fbx(UnitScaleFactor=100.0), tube(rings, sides)
    fbx.mesh, fbx.shoulder = fbx.model("skin"), fbx.model("shoulder")
    fbx.elbow = fbx.model("elbow", fbx.shoulder, Lcl_Translation=(2, 0, 0))
    geometry = fbx.geometry(fbx.mesh, vertices, faces)
    skin = fbx.add("Deformer", "", "Skin", field("SkinningType", skinning_type), *extras, to=geometry)
    for joint, weights, x in zip((fbx.shoulder, fbx.elbow), elbow_weights(vertices)[1].T, (0, -2), strict=True):
        fbx.cluster(skin, joint, weights, np.eye(4) + x * np.eye(4, k=3))
    fbx.smile = fbx.add("Deformer", "smile", "BlendShapeChannel", to=fbx.add("Deformer", "", "BlendShape", to=geometry))
    shape = field("Indexes", np.array([0], np.int32)), field("Vertices", np.array([0.0, 1, 0]))
    fbx.add("Geometry", "", "Shape", *shape, to=fbx.smile)
    fbx.layer = fbx.take("Run", 1)
    fbx.curve(fbx.layer, fbx.elbow, "Lcl Rotation", "X", [0, 1], [0, 120])
    return fbx
