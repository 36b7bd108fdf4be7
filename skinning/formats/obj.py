"""Wavefront OBJ with its MTL materials. A vertex is a `v` line, however many UVs and materials meet at it."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from skinning.errors import SkinningError, listing, located, warn
from skinning.formats.materials import from_srgb, linked_image, shininess_as_roughness, with_maps
from skinning.formats.polygons import PolygonMesh
from skinning.mesh import Material, Texture
from skinning.support.files import beside, decode_text, read_bytes

_KINDS = {"v": "vertex", "vt": "texture coordinate", "f": "face"}
# What stands before the file's name in a line such as `map_Kd -s 2 2 1 -clamp on old wood.png`.
_OPTION = re.compile(r"-(?:(?:o|s|t|mm)(?:\s+[-+.,\d]+(?=\s)){1,3}|[A-Za-z]+\s+\S+)\s+")
_MAPS = {
    "color": ("map_kd",),
    "normal": ("norm", "map_kn"),
    "bump": ("map_bump", "bump"),
    "roughness": ("map_pr",),
    "gloss": ("map_ns",),
    "metal": ("map_pm",),
    "emission": ("map_ke",),
    "opacity": ("map_d",),
}


def read_obj(data: bytes, path: Path) -> PolygonMesh:
    points: list[list[float]] = []
    uv: list[list[float]] = []
    corners, uv_corners, counts, painted = list[int](), list[int](), list[int](), list[int]()
    libraries, names, current = list[str](), dict[str, int](), ""
    for number, line in enumerate(decode_text(data).replace("\\\n", " ").split("\n"), 1):
        keyword, *fields = line.partition("#")[0].split() or [""]
        try:
            if keyword == "v":
                x, y, z, *color = _numbers(fields)
                points.append([x, y, z, *(color[:3] if len(color) >= 3 else [np.nan] * 3)])
            elif keyword == "vt":
                u, v, *_ = *_numbers(fields), 0
                uv.append([u, 1 - v])
            elif keyword == "f":
                if len(fields) < 3:
                    raise ValueError
                for vertex, place, *_ in (f"{field}/".split("/") for field in fields):
                    corners.append(_position(vertex, len(points)))
                    uv_corners.append(_position(place, len(uv)) if place.strip("0") and uv else -1)
                counts.append(len(fields))
                painted.append(names.setdefault(current, len(names)))
            elif keyword == "usemtl":
                current = line.strip()[len(keyword) :].strip()
            elif keyword == "mtllib":
                libraries.append(line.strip()[len(keyword) :].strip())
        except ValueError:
            raise SkinningError(f'line {number}: "{line.strip()[:60]}" is not a {_KINDS[keyword]}') from None

    table = np.array(points).reshape(-1, 6)
    colors = None if np.isnan(table[:, 3:]).all() else table[:, 3:] / (255 if np.nanmax(table[:, 3:]) > 2 else 1)
    mesh = PolygonMesh(
        table[:, :3], np.array(corners), np.array(counts), None if colors is None else np.nan_to_num(colors, nan=1)
    )
    if max(uv_corners, default=-1) >= len(uv) or not (np.abs(uv) < 1e30).all():
        warn("its texture coordinates are damaged and were left out")
    elif max(uv_corners, default=-1) >= 0:
        mesh = mesh._replace(uv=np.array(uv), uv_corners=np.maximum(uv_corners, 0))
    if any(names) and (known := _Libraries(path, libraries)).entries:
        if unknown := [name for name in names if name and name not in known.entries]:
            warn(f"its MTL file lacks the materials {listing(unknown)}")
        materials = tuple(known.material(name) if name in known.entries else Material(name) for name in names)
        mesh = mesh._replace(materials=materials, polygon_materials=np.array(painted), omitted=tuple(known.omitted))
    return mesh


def _numbers(fields: list[str]) -> list[float]:
    """Some programs write their country's decimal comma."""
    return [float(field.replace(",", ".")) for field in fields]


def _position(text: str, count: int) -> int:
    """Numbers count from 1, or back from the latest of `count`."""
    number = int(text)
    if not -count <= number < 2**31 or not number:
        raise ValueError
    return number - 1 if number > 0 else count + number


class _Libraries:
    """The MTL files that an OBJ names."""

    def __init__(self, owner: Path, lines: list[str]) -> None:
        self.entries: dict[str, tuple[Path, bool, dict[str, str]]] = {}  # the file, whether Blender wrote it, the lines
        self.omitted: set[str] = set()
        self._images: dict[tuple[Path, str], bytes | None] = {}
        for line in dict.fromkeys(lines):
            for name in re.split(r"(?i)(?<=\.mtl)\s+", line):  # A name may hold spaces.
                try:
                    self._add(beside(owner, name))
                except SkinningError as error:
                    warn(f"its materials were left out: {name}: {error}")

    def _add(self, path: Path) -> None:
        text, entry = decode_text(read_bytes(path)), dict[str, str]()
        for line in filter(str.strip, text.split("\n")):
            keyword, rest, *_ = *line.strip().split(maxsplit=1), ""
            if keyword.lower() == "newmtl":
                self.entries[rest] = path, text.startswith("# Blender"), (entry := {})
            else:
                entry[keyword.lower()] = rest

    def material(self, name: str) -> Material:
        path, from_blender, entry = self.entries[name]
        with located(f'{path.name}: material "{name}"'):
            if from_blender:  # It puts its own inputs where a Phong material has something alike.
                renamed = {"map_ns": "map_pr", "map_refl": "map_pm", "refl": "map_pm"}
                entry = {renamed.get(keyword, keyword): rest for keyword, rest in entry.items()}
            linked = {role: entry[key] for role, keys in _MAPS.items() for key in keys if key in entry}
            maps = {role: self._texture(path, line) for role, line in linked.items()}
            material = _untextured(name, entry, from_blender)
            material = with_maps(replace(material, emission=(1.0, 1.0, 1.0)) if "emission" in maps else material, maps)
        if maps.get("bump") not in (None, material.normal_map) or {"map_ks", "disp", "refl"} & entry.keys():
            self.omitted.add("specular, height and other textures")
        return material

    def _texture(self, library: Path, line: str) -> Texture | None:
        wrap = "repeat"
        while option := _OPTION.match(line):
            flag, *values = option[0].split()
            wrap, line = "clamp" if (flag, values) == ("-clamp", ["on"]) else wrap, line[option.end() :]
            if flag in ("-o", "-s") and not all(
                re.fullmatch(rf"{int(flag == '-s')}([.,]0*)?", each) for each in values[:2]
            ):
                warn("a texture's own offset and tiling are not followed; apply them to the UVs before exporting")
        if (library, line) not in self._images:
            self._images[library, line] = linked_image(library, [line.strip('"')])
        return Texture(data, (wrap, wrap)) if (data := self._images[library, line]) else None


def _untextured(name: str, entry: dict[str, str], from_blender: bool) -> Material:
    def numbers(keyword: str, *default: float) -> list[float]:
        try:
            values = _numbers(entry[keyword].partition("#")[0].split()) if keyword in entry else list(default)
            if values and all(abs(value) < 1e30 for value in values):
                return [max(value, 0) for value in (values * 3)[: len(default)]]  # One number stands for a grey.
        except ValueError:
            pass
        warn(f'"{keyword} {entry[keyword][:40]}" is not made of numbers, and was left out')
        return list(default)

    (opacity,) = numbers("d", 1 - numbers("tr", 0)[0])
    color, glow = np.clip([*numbers("kd", 0.8, 0.8, 0.8), opacity], 0, 1), np.array([*numbers("ke", 0, 0, 0), 1])
    if not from_blender:  # Blender writes linear colours, and the others what their swatches show.
        color, glow = from_srgb(color), from_srgb(glow.clip(0, 1))
    rough = shininess_as_roughness(numbers("ns", 0)[0], 1000) if "ns" in entry else Material.roughness
    return Material(
        name,
        tuple(color.tolist()),
        alpha_mode="blend" if color[3] < 0.999 else "opaque",
        metallic=min(*numbers("pm", 0), 1),
        roughness=min(*numbers("pr", rough), 1),
        emission=tuple(glow[:3].tolist()),
    )
