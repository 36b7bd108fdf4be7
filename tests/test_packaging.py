import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    """The wheel's contents, built from the sdist."""
    folder = tmp_path_factory.mktemp("dist")
    build = [sys.executable, "-m", "hatchling", "build", "--directory", folder, "--target"]
    subprocess.run([*build, "sdist"], cwd=ROOT, check=True, capture_output=True)
    with tarfile.open(next(folder.glob("*.tar.gz"))) as sdist:
        sdist.extractall(folder / "source", filter="data")
    subprocess.run([*build, "wheel"], cwd=next((folder / "source").iterdir()), check=True, capture_output=True)
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder / "site")
    return folder / "site"


def test_the_wheel_carries_its_data(unpacked):
    wanted = [path.relative_to(ROOT) for folder in ("shaders", "scenes") for path in (ROOT / folder).iterdir()]
    wanted += ["py.typed", "report/templates/report.html"]
    assert [name for name in wanted if not (unpacked / "skinning" / name).exists()] == []
    assert list(unpacked.glob("*.dist-info/licenses/LICENSE"))


def test_the_package_finds_its_data_away_from_the_checkout(unpacked):
    code = "from skinning.support.files import bundled; print(bundled('shaders', 'skinning.glsl'))"
    found = subprocess.check_output([sys.executable, "-c", code], cwd=unpacked, text=True)
    assert Path(found.strip()) == unpacked / "skinning" / "shaders" / "skinning.glsl"
