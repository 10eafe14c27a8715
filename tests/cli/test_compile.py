import os
import re
import subprocess
import sys

import pytest

from isocol.cli import compiling
from isocol_kernels import cache
from tests.support import DEM, ROOT

SMALL = "patches.quantise-", "areas.find-"


@pytest.fixture
def few(tmp_path, monkeypatch):
    """An empty cache, and a catalogue of two small loops."""
    loops = {name: loop for name, loop in compiling._loops().items() if name.startswith(SMALL)}
    monkeypatch.setattr(compiling, "_loops", lambda: loops)
    monkeypatch.setenv("ISOCOL_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("ISOCOL_THREADS", "1")
    return loops


@pytest.mark.slow
@pytest.mark.parametrize("processes", ["1", "2"])
def test_it_compiles_what_is_missing(cli, few, tmp_path, monkeypatch, processes):
    monkeypatch.setenv("ISOCOL_THREADS", processes)
    assert cli("compile").out == f"Compiled 2 of 2 kernels into {tmp_path / 'cache'}.\n"
    assert {file.name for file in (tmp_path / "cache").iterdir()} == set(few)
    assert "already" in cli("compile").out
    (tmp_path / "cache" / min(few)).write_bytes(b"damaged")
    assert "Compiled 1 of 2" in cli("compile").out


def test_it_fails_without_a_folder(cli, few, monkeypatch):
    monkeypatch.setattr(cache, "is_writable", lambda _: False)
    monkeypatch.setattr(cache, "folders", lambda: iter(()))
    assert "Set ISOCOL_CACHE_DIR" in cli("compile", status=2).err


@pytest.mark.slow
def test_it_fails_if_a_kernel_is_not_saved(cli, few, tmp_path):
    (tmp_path / "cache" / min(few)).mkdir(parents=True)
    assert "Not every kernel could be saved" in cli("compile", status=2).err


def test_the_catalogue_has_every_loop_that_the_engine_names():
    listed = {name.partition("-")[0] for name in compiling._loops()}
    source = "".join(file.read_text("utf-8") for file in (ROOT / "engine").rglob("*.py"))
    named = set(re.findall(r"compiled\(\w+\.(\w+)[,)]", source))
    assert len(named) > 20
    assert named <= {name.partition(".")[2] for name in listed}


@pytest.mark.slow
def test_a_command_says_once_that_it_compiles_and_needs_only_listed_loops(tmp_path):
    def notes():
        options = "--to", "EPSG:32636", "--resolution", "20000", "-o", "a.tif", "--overwrite"
        return subprocess.run(
            [sys.executable, "-m", "isocol", "warp", DEM, *options],
            env=os.environ | {"ISOCOL_CACHE_DIR": str(tmp_path / "cache")},
            cwd=tmp_path,
            capture_output=True,
            text=True,
            check=True,
        ).stderr

    assert notes().count("This happens once") == 1
    assert "Compiling" not in notes()
    used = {file.name for file in (tmp_path / "cache").iterdir()}
    assert len(used) > 3
    assert used <= set(compiling._loops())
