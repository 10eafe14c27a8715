"""Outputs appear whole, with the folder's permissions, and leave nothing behind."""

import os
import stat
import subprocess
import sys

import pytest

import isocol
from isocol.atomic import replacing

JOB = """
import sys
from isocol.atomic import replacing
with replacing(sys.argv[1], False) as path:
    path.write_text("whole")
    print(flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def job(tmp_path):
    command = [sys.executable, "-c", JOB, tmp_path / "other.txt"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        yield process


def names_after_a_run(folder):
    isocol.projection("turkey-cp").save(folder / "p.json", overwrite=True)
    return sorted(path.name for path in folder.iterdir())


def age(folder, days):
    for path in folder, *folder.rglob("*"):
        os.utime(path, (0, path.stat().st_mtime - days * 86400))


def test_a_killed_jobs_folder_is_removed(job, tmp_path):
    job.kill()
    job.wait()
    assert names_after_a_run(tmp_path) == ["p.json"]


def test_a_running_jobs_folder_stays_however_old(job, tmp_path):
    age(next(tmp_path.iterdir()), days=30)
    assert len(names_after_a_run(tmp_path)) == 2
    job.communicate()
    assert (tmp_path / "other.txt").read_text() == "whole"


def test_a_job_of_the_same_process_counts_as_running(tmp_path):
    with replacing(tmp_path / "a.txt", False) as path:
        path.write_text("whole")
        names_after_a_run(tmp_path)
    assert names_after_a_run(tmp_path) == ["a.txt", "p.json"]


@pytest.mark.parametrize("name", ["lock", "out.tif"], ids=["another machine", "older release"])
def test_a_folder_whose_job_cannot_be_seen_waits_a_day(tmp_path, name):
    folder = tmp_path / ".isocol-abc.partial"
    folder.mkdir()
    (folder / name).write_text("another-machine")
    assert names_after_a_run(tmp_path) == [folder.name, "p.json"]
    age(folder, days=2)
    assert names_after_a_run(tmp_path) == ["p.json"]


def test_outputs_get_the_usual_permissions(tmp_path):
    def mode(path):
        return stat.S_IMODE(path.stat().st_mode)

    (tmp_path / "usual").mkdir()
    (tmp_path / "usual.txt").touch()
    with replacing(tmp_path / "a.txt", False) as path:
        path.touch()
        assert mode(path.parent) == mode(path.parent.parent) == mode(tmp_path / "usual")
    assert mode(tmp_path / "a.txt") == mode(tmp_path / "usual.txt")
