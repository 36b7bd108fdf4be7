"""Normals that an exporter left in other axes than the vertices."""

from dataclasses import replace

from skinning.character import Character
from skinning.errors import listing, warn


def with_sound_normals(character: Character) -> Character:
    """The character with any normals that an exporter left in other axes turned back, for showing or saving."""
    turns = [mesh.normal_correction() for mesh in character.meshes]
    askew = dict.fromkeys(mesh.name for mesh, turn in zip(character.meshes, turns, strict=True) if turn is not None)
    if not askew:
        return character
    warn(f'mesh "{listing(askew)}": its normals are stored in other axes than its vertices, and were turned back')
    meshes = (
        mesh
        if turn is None or mesh.normals is None
        else replace(
            mesh,
            normals=mesh.normals @ turn.T,
            corner_normals=None if mesh.corner_normals is None else mesh.corner_normals @ turn.T,
        )
        for mesh, turn in zip(character.meshes, turns, strict=True)
    )
    return replace(character, meshes=tuple(meshes))
