"""`python -m tests.install_extras [PIP OPTIONS]` installs each extra that has wheels for this platform."""

import subprocess
import sys
import tomllib
from pathlib import Path


def main(options):
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
    for name, packages in project["optional-dependencies"].items():
        if name not in ("test", "dev"):
            command = [sys.executable, "-m", "pip", "install", "--quiet", "--only-binary", ":all:", *options, *packages]
            if subprocess.run(command).returncode:
                print(f'The extra "{name}" cannot be installed here, so its tests will be skipped.')


if __name__ == "__main__":
    main(sys.argv[1:])
