"""Values, lines and errors are the same whichever parser reads the text."""

import json

import pytest
import yaml

from skinning import SkinningError
from skinning.scene import document
from skinning.support.files import bundled

ORDINARY = [
    "a: &x {b: 1e-3, c: no}  # really? yes!\r\nd: {<<: *x, e: [rig:Hips, '1', ~, 0012, .5]}\r\nf:\r\n-\r\n- é\r\n",
    json.dumps({"a": [1, {"b": "c:d"}], "e": {"f": None}}, separators=(",", ":")),
    json.dumps({"a": [1, {"b": "c"}]}, indent=1),
    *(path.read_text() for path in sorted(bundled("scenes", "").glob("*.yaml"))),
]
UNUSUAL = [
    *('["a":1]', "[:a]", "[a:]", "{a: ?b}", "[?a]", "a:\tb", "a: &x:y 1\nb: *x", "a: 1\u2028b: 2", "a: |\n b\n"),
    *(
        "%YAML 1.2\n---\na: 1",
        "a: !!str 1",
        r'a: "\ud83d\ude00"',
        "a: [1",
        "a: 1\na: 2",
        "a: \x01",
        "a: *lost",
        "# only",
    ),
    *("[" * 63 + "1" + "]" * 63, "[" * 65 + "1" + "]" * 65, "- " * 100_000, '{"a":' * 5000),
]


def with_lines(value):
    if isinstance(value, dict):
        return value.line, {name: (value.lines[name], with_lines(each)) for name, each in value.items()}
    if isinstance(value, list):
        return [(value.lines[index], with_lines(each)) for index, each in enumerate(value)]
    return repr(value)


@pytest.fixture
def outcome(tmp_path):
    def read(text):
        (tmp_path / "a.yaml").write_bytes(text.encode())
        try:
            return with_lines(document.read_document(tmp_path / "a.yaml"))
        except SkinningError as error:
            return str(error)

    return read


@pytest.mark.parametrize("text", ORDINARY + UNUSUAL, ids=lambda text: ascii(text[:20]))
def test_libyaml_changes_nothing(outcome, monkeypatch, text):
    found = outcome(text)
    monkeypatch.setattr(yaml, "__with_libyaml__", False)
    assert found == outcome(text)


@pytest.mark.skipif(not yaml.__with_libyaml__, reason="PyYAML was built without libyaml")
@pytest.mark.parametrize("text", ORDINARY, ids=lambda text: ascii(text[:20]))
def test_ordinary_text_needs_no_python_parser(outcome, monkeypatch, text):
    monkeypatch.delattr(document, "_parsed_in_python")
    assert not isinstance(outcome(text), str)
