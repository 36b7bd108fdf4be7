"""A run on a cluster ends, whatever becomes of its workers."""

import threading
from pathlib import Path

import pytest

from skinning.batch import Task, run_files
from tests.builders.gltf import arm
from tests.needs import extra

RELEASED = threading.Event()


def hang_on_b(character):
    if character.name == "b.glb":
        RELEASED.wait(60)
    return {"joints": len(character.rig.names)}


@pytest.fixture
def files(tmp_path):
    for name in "abc":
        (tmp_path / f"{name}.glb").write_bytes(arm().binary())
    RELEASED.clear()
    return sorted(tmp_path.iterdir())


def outcomes(files, threads, after_first=lambda cluster: None):
    options = {"processes": False, "host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with extra("distributed").LocalCluster(n_workers=1, threads_per_worker=threads, **options) as cluster:
        results = run_files(files, Task(hang_on_b), 1, cluster.scheduler_address, 3)
        first = next(results)
        after_first(cluster)
        told = {
            Path(each["file"]).stem: each.get("joints") or each["error"].partition(": ")[2]
            for each in (first, *results)
        }
        RELEASED.set()
    return told


def test_a_file_that_hangs_is_given_up(files):
    assert outcomes(files, 2) == {"a": 3, "b": "it was given up after 3 s; --timeout allows more", "c": 3}


def test_the_rest_is_reported_when_the_last_thread_hangs(files):
    assert outcomes(files, 1)["c"] == "every worker of the cluster is stuck on another file"


def test_the_rest_is_reported_when_the_workers_are_gone(files):
    def stop(cluster):
        cluster.sync(next(iter(cluster.workers.values())).close)

    assert outcomes(files, 1, stop) == {"a": 3, "b": "the cluster has no workers", "c": "the cluster has no workers"}
