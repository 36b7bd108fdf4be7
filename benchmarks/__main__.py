import argparse
import platform
import re
import warnings
from importlib.metadata import version
from pathlib import Path

from benchmarks import frames, kernels, loading, preparing, startup, viewer, waiting
from benchmarks.inputs import open_characters
from skinning import SkinningWarning
from skinning.compiled.lanes import WIDTH
from skinning.compiled.threads import core_count

SECTIONS = {
    "own-size": kernels.own_size,
    "waiting": waiting.against_baseline,
    "kernels": kernels.against_usd,
    "variants": kernels.variants,
    "threads": kernels.threads,
    "growth": kernels.growth,
    "frame": frames.against_blender,
    "batch": frames.batch,
    "methods": preparing.methods,
    "weights": preparing.weights,
    "loading": loading.large_files,
    "viewer": viewer.frame,
    "startup": startup.commands,
}


def processor() -> str:
    facts = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", facts.read_text()) if facts.exists() else None
    return found[1] if found else platform.processor()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("files", nargs="*", type=Path, help="characters; the bundled figure by default")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--blender-python", type=Path, help="a Python that has bpy")
    parser.add_argument("--baseline", type=Path, help="another checkout, to be timed beside this one")
    parser.add_argument("--capture", type=Path, help="a long motion capture, to be retargeted")
    parser.add_argument("--takes", type=Path, help="an FBX with many takes, to be opened")
    arguments = parser.parse_args()

    warnings.simplefilter("ignore", SkinningWarning)
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "usd-core"))
    print(f"{processor()}, {core_count()} cores, {WIDTH} lanes, Python {platform.python_version()}, {packages}")
    characters = open_characters(arguments.files)
    for name in arguments.only:
        print(f"\n{SECTIONS[name].__doc__}\n")
        for number, row in enumerate(SECTIONS[name](characters, arguments)):
            print("| " + " | ".join(row) + " |", flush=True)
            if number == 0:
                print("|---" * len(row) + "|")


if __name__ == "__main__":
    main()
