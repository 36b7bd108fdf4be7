"""The public names and flags, one to a line. `python -m tests.compatibility.surface` prints them."""

import inspect
import re

import typer

import skinning
from skinning.cli import app

ATTRIBUTES = {
    "Character": "vertices faces rig rest_pose clips method up unit name skin transforms "
    "deform deform_with_normals to_trimesh",
    "Clip": "__init__ name start end duration tracks frame_times sample",
    "Mesh": "name vertices faces uv uv_faces binding skinned rows",
    "MorphTarget": "__init__",
    "Pose": "from_parts motions scales morph_weights rotations translations shape moved with_joint with_morphs",
    "Rig": "__init__ names parents morph_names index joint_positions world_matrices",
    "Skin": "__init__ vertices joints weights prepare deform deform_with_normals",
    "Track": "__init__",
}


for owner, added in {
    "Character": "from_arrays weights with_weights meshes binding",
    "Clip": "from_poses",
    "Skin": "faces",
}.items():
    ATTRIBUTES[owner] += f" {added}"


def _described(name, item):
    """A function's positional parameters share a line, and each keyword has its own, so that more can be added."""
    if inspect.ismodule(item):
        for each in item.__all__:
            yield from _described(f"{name}.{each}", getattr(item, each))
    elif inspect.isclass(item):
        yield name
        for each in ATTRIBUTES.get(item.__name__, "").split():
            is_field = each in getattr(item, "__dataclass_fields__", ())
            yield from _described(f"{name}.{each}", None if is_field else getattr(item, each))
    elif inspect.isfunction(item) or inspect.ismethod(item):
        parameters = [each.replace(annotation=each.empty) for each in inspect.signature(item).parameters.values()]
        texts = [(each.kind == each.KEYWORD_ONLY, re.sub(r"\s+", " ", str(each))) for each in parameters]
        yield f"{name}({', '.join(text for is_keyword, text in texts if not is_keyword)})"
        yield from (f"{name}(*, {text})" for is_keyword, text in texts if is_keyword)
    else:
        yield name


def flags():
    yield from (f"skinning (alone) {flag}" for each in typer.main.get_command(app).params for flag in each.opts)
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            default = "" if parameter.default is None else f" = {parameter.default}"
            yield from (f"skinning {name} {flag}{default}" for flag in (*parameter.opts, *parameter.secondary_opts))


def lines():
    return [*_described("skinning", skinning), *flags()]


if __name__ == "__main__":
    print("\n".join(lines()))
