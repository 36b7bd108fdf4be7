"""The parts of a glTF 2.0 document that make a character. Other fields are ignored."""

from typing import Annotated, Any, Literal, TypeVar

from pydantic import AliasChoices, AliasPath, BaseModel, ConfigDict, Field, ValidationError, WrapValidator
from pydantic.alias_generators import to_camel

from skinning.errors import SkinningError

Index = Annotated[int, Field(ge=0, lt=2**48)]
Three = tuple[float, float, float]
Four = tuple[float, float, float, float]
Item = TypeVar("Item")

COMPONENT_TYPES = {5120: "<i1", 5121: "<u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
SHAPES = {
    "SCALAR": (1, 1),
    "VEC2": (1, 2),
    "VEC3": (1, 3),
    "VEC4": (1, 4),
    "MAT2": (2, 2),
    "MAT3": (3, 3),
    "MAT4": (4, 4),
}
WRAPS = {10497: "repeat", 33071: "clamp", 33648: "mirror"}
NEAREST = 9728
CHANNELS = {"translation": "translation", "rotation": "rotation", "scale": "scale", "weights": "morph"}
INTERPOLATIONS = {"STEP": "step", "LINEAR": "linear", "CUBICSPLINE": "cubic"}


def pick(items: list[Item], index: int, kind: str) -> Item:
    """The item that a reference points to."""
    if index >= len(items):
        raise SkinningError(f"{kind} {index} is referred to, but the file has only {len(items)}")
    return items[index]


def _extension(*names: str) -> Any:
    return Field(None, validation_alias=AliasChoices(*(AliasPath("extensions", name) for name in names)))


class Part(BaseModel):
    model_config = ConfigDict(
        alias_generator=to_camel, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )


class Named(Part):
    name: str | None = None


class Buffer(Part):
    byte_length: Index
    uri: str | None = None


class Span(Part):
    buffer: Index
    byte_length: Index
    byte_offset: Index = 0
    byte_stride: Index = 0


class Meshopt(Span):
    count: Index
    mode: Literal["ATTRIBUTES", "TRIANGLES", "INDICES"]
    filter: Literal["NONE", "OCTAHEDRAL", "QUATERNION", "EXPONENTIAL", "COLOR"] = "NONE"


class BufferView(Span):
    meshopt: Meshopt | None = _extension("EXT_meshopt_compression", "KHR_meshopt_compression")


class SparsePart(Part):
    buffer_view: Index
    byte_offset: Index = 0
    component_type: Literal[5121, 5123, 5125] = 5125


class Sparse(Part):
    count: Index
    indices: SparsePart
    values: SparsePart


class Accessor(Part):
    component_type: Literal[5120, 5121, 5122, 5123, 5125, 5126]
    count: Index
    type: Literal["SCALAR", "VEC2", "VEC3", "VEC4", "MAT2", "MAT3", "MAT4"]
    buffer_view: Index | None = None
    byte_offset: Index = 0
    normalized: bool = False
    sparse: Sparse | None = None


class Image(Part):
    uri: str | None = None
    buffer_view: Index | None = None


class Sampler(Part):
    mag_filter: int | None = None
    wrap_s: int = 10497
    wrap_t: int = 10497


class TextureSource(Part):
    source: Index | None = None


class Texture(TextureSource):
    sampler: Index | None = None
    webp: TextureSource | None = _extension("EXT_texture_webp")


class TextureTransform(Part):
    offset: tuple[float, float] = (0, 0)
    rotation: float = 0
    scale: tuple[float, float] = (1, 1)
    tex_coord: Index | None = None


class TextureUse(Part):
    index: Index
    tex_coord: Index = 0
    transform: TextureTransform | None = _extension("KHR_texture_transform")


class MapUse(TextureUse):
    scale: float = 1  # of a normal map
    strength: float = 1  # of an occlusion map


def _or_absent(value: Any, validate: Any) -> Any:
    try:
        return validate(value)
    except ValidationError:
        return None


# Some exporters write an index of -1, or no index, for a map that is absent.
Map = Annotated[MapUse | None, WrapValidator(_or_absent)]


class MetallicRoughness(Part):
    base_color_factor: Four = (1, 1, 1, 1)
    base_color_texture: TextureUse | None = None
    metallic_factor: float = 1
    roughness_factor: float = 1
    metallic_roughness_texture: Map = None


class SpecularGlossiness(Part):
    diffuse_factor: Four = (1, 1, 1, 1)
    diffuse_texture: TextureUse | None = None


class Material(Named):
    pbr_metallic_roughness: MetallicRoughness | None = None
    alpha_mode: Literal["OPAQUE", "MASK", "BLEND"] = "OPAQUE"
    alpha_cutoff: float = 0.5
    double_sided: bool = False
    normal_texture: Map = None
    occlusion_texture: Map = None
    emissive_texture: Map = None
    emissive_factor: list[float] = []
    specular_glossiness: SpecularGlossiness | None = _extension("KHR_materials_pbrSpecularGlossiness")
    unlit: Any = _extension("KHR_materials_unlit")


class Draco(Part):
    buffer_view: Index
    attributes: dict[str, Index]


class Primitive(Part):
    draco: Draco | None = _extension("KHR_draco_mesh_compression")
    attributes: dict[str, Index]
    indices: Index | None = None
    material: Index | None = None
    mode: Literal[0, 1, 2, 3, 4, 5, 6] = 4
    targets: list[dict[str, int]] = []  # Old VRM exporters write -1 for an attribute that is absent.
    extras: Any = None


class Mesh(Named):
    primitives: list[Primitive]
    weights: list[float] = []
    extras: Any = None


class Skin(Named):
    joints: Annotated[list[Index], Field(min_length=1)]
    inverse_bind_matrices: Index | None = None


class Visibility(Part):
    visible: bool = True


class Instancing(Part):
    attributes: dict[str, Index] = {}


class Levels(Part):
    ids: list[Index] = []


class Rule(Part):
    source: Index
    weight: float = 1
    roll_axis: Literal["X", "Y", "Z"] = "X"
    aim_axis: Literal["PositiveX", "NegativeX", "PositiveY", "NegativeY", "PositiveZ", "NegativeZ"] = "PositiveX"


class Rules(Part):
    rotation: Rule | None = None
    roll: Rule | None = None
    aim: Rule | None = None


class NodeConstraint(Part):
    constraint: Rules | None = None


class Node(Named):
    constraint: NodeConstraint | None = _extension("VRMC_node_constraint")
    visibility: Visibility | None = _extension("KHR_node_visibility")
    instancing: Instancing | None = _extension("EXT_mesh_gpu_instancing")
    levels: Levels | None = _extension("MSFT_lod")
    children: list[Index] = []
    mesh: Index | None = None
    skin: Index | None = None
    matrix: Annotated[list[float], Field(min_length=16, max_length=16)] | None = None
    translation: Three = (0, 0, 0)
    rotation: Four = (0, 0, 0, 1)
    scale: Three = (1, 1, 1)
    weights: list[float] = []


class Pointer(Part):
    pointer: str


class Target(Part):
    pointer: Pointer | None = _extension("KHR_animation_pointer")
    path: str
    node: Index | None = None


class Channel(Part):
    sampler: Index
    target: Target


class AnimationSampler(Part):
    input: Index
    output: Index
    interpolation: Literal["STEP", "LINEAR", "CUBICSPLINE"] = "LINEAR"


class Animation(Named):
    channels: list[Channel] = []
    samplers: list[AnimationSampler] = []


class Scene(Part):
    nodes: list[Index] = []


class Document(Part):
    accessors: list[Accessor] = []
    animations: list[Animation] = []
    buffers: list[Buffer] = []
    buffer_views: list[BufferView] = []
    cameras: list[Any] = []
    extensions_required: list[str] = []
    extensions_used: list[str] = []
    extensions: dict[str, Any] = {}
    images: list[Image] = []
    materials: list[Material] = []
    meshes: list[Mesh] = []
    nodes: list[Node] = []
    samplers: list[Sampler] = []
    scene: Index = 0
    scenes: list[Scene] = []
    skins: list[Skin] = []
    textures: list[Texture] = []
