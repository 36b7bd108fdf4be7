"""`skinning export`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from skinning.cli.console import opened, progress_bar, say
from skinning.cli.options import ClipName, File, Fps, Meshes, Motion, Time, number


def export(
    file: File,
    output: Annotated[
        Path, Option("--output", "-o", metavar="OUT", help="A .glb, .vrm, .usd[a,c,z], .npz, .obj or .ply.")
    ],
    clip: ClipName = None,
    time: Time = None,
    fps: Fps = 30,
    method: Annotated[
        str | None, Option("--method", "--methods", metavar="NAME", help="The skinning method to show.")
    ] = None,
    motion: Motion = None,
    meshes: Meshes = None,
    max_influences: Annotated[
        int | None, Option(metavar="N", min=1, help="Keep each vertex's heaviest joints.")
    ] = None,
    tolerance: Annotated[
        float, number("For corrective targets, as a share of the size.", "X", min=1e-6, max=1)
    ] = 0.001,
    max_targets: Annotated[int, Option(metavar="N", min=1, help="Corrective targets for each clip.")] = 32,
) -> None:
    """Write a rigged character, or its frames.

    A GLB with --method dqs gets corrective morph targets, with which any LBS player shows that method's result.
    """
    from skinning.saving import save

    character = opened(file, motion=motion, meshes=meshes)
    with progress_bar("Exporting") as progress:
        paths, notes = save(
            character,
            output,
            clip=clip,
            method=method,
            max_influences=max_influences,
            tolerance=tolerance,
            max_targets=max_targets,
            fps=fps,
            time=time,
            progress=progress,
        )
    for note in notes:
        say(note)
    written = f"{paths[0].absolute()}{f' to {paths[-1].name}' if len(paths) > 1 else ''}"
    say(f"Wrote {written} ({sum(path.stat().st_size for path in paths) / 1e6:.2f} MB)")
