from tests.builders import gltf


def japanese_arm():
    """The arm with a second mesh, in green, and with a slight bend in front of the clip that twists it."""
    document = gltf.arm()
    twist = document.pop("animations")[0]
    document.animate(2, "rotation", [0, 1], [[0, 0, 0, 1], [0, 0, 0.1, 0.995]], name="曲げる")
    document["animations"].append({**twist, "name": "ねじる"})
    for node, name in zip(document["nodes"], ("肌", "肩", "ひじ", "手首"), strict=True):
        node["name"] = name
    corners = document.array([[0, 1, 0], [1, 1, 0], [0, 2, 0]])
    document["materials"].append({"pbrMetallicRoughness": {"baseColorFactor": [0, 1, 0, 1]}})
    document["meshes"].append({"primitives": [{"attributes": {"POSITION": corners}, "material": 1}]})
    document["nodes"].append({"name": "旗", "mesh": 1})
    document["scenes"][0]["nodes"].append(4)
    return document
