import pytest

import skinning


@pytest.fixture
def opened(tmp_path):
    """Loads text or bytes from a file of the given name."""

    def load(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return skinning.load(tmp_path / name)

    return load
