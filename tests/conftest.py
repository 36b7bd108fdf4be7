import re
import textwrap

import numpy as np
import pytest

import skinning
from skinning.render.context import NoGraphicsError, hidden_window
from skinning.support.files import bundled
from tests.builders.samples import write_samples
from tests.needs import extra, unavailable


@pytest.fixture
def rng():
    return np.random.default_rng(2007)


@pytest.fixture(params=[(), (5,), (2, 3)], ids=str)
def batch(request):
    return request.param


@pytest.fixture
def scene(tmp_path):
    """Loads scene text from `scene.yaml`, in a folder that also holds an arm as a mesh and as a character."""

    def load(text, name="scene.yaml"):
        (tmp_path / name).write_text(textwrap.dedent(text), "utf-8")
        return skinning.load(tmp_path / name)

    write_samples(tmp_path)
    return load


@pytest.fixture
def hero(tmp_path):
    write_samples(tmp_path)
    return skinning.load(tmp_path / "hero.glb")


@pytest.fixture(scope="session")
def figure():
    return skinning.load(bundled("scenes", "figure.yaml"))


@pytest.fixture(scope="session")
def graphics():
    try:
        hidden_window()
    except NoGraphicsError as error:
        unavailable(str(error))


@pytest.fixture
def opened(tmp_path):
    """Loads text or bytes from a file of the given name."""

    def load(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return skinning.load(tmp_path / name)

    return load


@pytest.fixture(autouse=True)
def _extras(request):
    """A test that is parametrised by a kind of file is skipped without the extra for that kind."""
    values = getattr(request.node, "callspec", None) and request.node.callspec.params.values()
    for value in values or ():
        for pattern, module in ((r"(\w+\.)?usd[acz]?", "pxr.Usd"), ("mp4", "av")):
            if isinstance(value, str) and re.fullmatch(pattern, value, re.IGNORECASE):
                extra(module)
