import pytest

from tests import fuzzing


@pytest.mark.parametrize("reader", fuzzing.SEEDS)
def test_mutants_load_or_are_refused(tmp_path, reader):
    fuzzing.prepare(tmp_path)
    outcomes = {fuzzing.try_case(tmp_path, reader, seed) for seed in range(80)}
    assert outcomes == ({True} if reader == "mtl" else {True, False})  # A mesh opens without its materials.
