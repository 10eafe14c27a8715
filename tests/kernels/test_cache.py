import os
import shutil
import subprocess
import sys

import pytest

from isocol_kernels import cache
from tests.support import ROOT, close, python

PROJECT = "import isocol; print(*isocol.projection('turkey-cp').forward(26.0, 35.5))"
# It prints each loop that it compiles, before the result.
LOGGED = f"import logging, sys; logging.basicConfig(stream=sys.stdout, level='INFO'); {PROJECT}"


@pytest.fixture
def install(tmp_path):
    """A copy of both packages, and an environment that uses it."""
    for package in ("engine/isocol", "kernels/isocol_kernels"):
        shutil.copytree(
            ROOT / package,
            tmp_path / "site" / package.split("/")[1],
            ignore=shutil.ignore_patterns("__pycache__"),
        )
    environment = {k: v for k, v in os.environ.items() if "CACHE" not in k}
    return tmp_path / "site", environment | {
        "PYTHONPATH": str(tmp_path / "site"),
        "PYTHONDONTWRITEBYTECODE": "1",
    }


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("ISOCOL_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "second"))
    return tmp_path / "cache"


def not_wanted():
    pytest.fail("it was compiled again")


@pytest.mark.slow
def test_a_copied_cache_serves_another_install_without_numba(install, tmp_path):
    site, environment = install
    first = python(LOGGED, env=os.environ | {"ISOCOL_CACHE_DIR": str(tmp_path / "made")})
    assert "Compiling loops.forward_point-series" in first
    environment["ISOCOL_CACHE_DIR"] = str(shutil.move(tmp_path / "made", tmp_path / "moved"))
    with open(site / "isocol_kernels" / "boxes.py", "a") as unrelated:
        unrelated.write("# changed\n")
    second = python(f"{LOGGED}; print('numba' in sys.modules)", env=environment)
    assert second.splitlines() == [first.splitlines()[-1], "False"]

    inner = site / "isocol_kernels" / "horner.py"
    inner.write_text(
        inner.read_text().replace("return fma(x, a, b), y * a", "return fma(x, a, b), -y * a")
    )
    assert python(PROJECT, env=environment).startswith("861653.09")


def test_the_digest_follows_every_import_among_the_kernels():
    found = cache.dependencies(["zone"])
    assert {"transverse_mercator", "latitudes", "horner", "lanes", "backend"} <= set(found)
    assert "resampling" not in found


@pytest.mark.slow
def test_no_kernel_imports_numba_or_a_file_that_its_digest_lacks():
    code = """
import importlib, pkgutil, sys, isocol_kernels
from isocol_kernels.cache import dependencies
for name in [found.name for found in pkgutil.iter_modules(isocol_kernels.__path__)]:
    if name != "backend":
        for old in [old for old in sys.modules if old.startswith("isocol_kernels")]:
            del sys.modules[old]
        importlib.import_module(f"isocol_kernels.{name}")
        loaded = {key[15:] for key in sys.modules if key.startswith("isocol_kernels.")}
        print(*loaded - set(dependencies([name])))
print("numba" in sys.modules)
"""
    assert python(code).split() == ["False"]


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-1], lambda data: data[:40] + b"?" + data[41:]],
    ids=["empty", "cut short", "one byte"],
)
def test_a_damaged_file_is_made_again(folder, damage):
    code = bytes(range(200))
    assert cache.cached("a.bin", lambda: code) == code
    (file,) = folder.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert cache.cached("a.bin", lambda: b"new") == b"new"
    assert cache.cached("a.bin", not_wanted) == b"new"


def test_a_file_does_not_pass_for_another(folder):
    cache.cached("a.bin", lambda: b"a")
    shutil.copy(folder / "a.bin", folder / "b.bin")
    assert cache.cached("b.bin", lambda: b"b") == b"b"


def test_a_read_only_cache_is_read_and_the_next_folder_takes_the_rest(folder, monkeypatch):
    cache.cached("a.bin", lambda: b"a")
    is_writable = cache.is_writable  # a folder's mode would not stop root
    monkeypatch.setattr(cache, "is_writable", lambda path: path != folder and is_writable(path))
    assert cache.cached("a.bin", not_wanted) == b"a"
    assert cache.cached("b.bin", lambda: b"b") == cache.cached("b.bin", not_wanted) == b"b"
    assert [file.name for file in folder.iterdir()] == ["a.bin"]


def test_a_file_that_cannot_be_written_costs_only_the_cache(folder):
    (folder / "a.bin").mkdir(parents=True)
    (folder / "a.lock").mkdir()
    assert cache.cached("a.bin", lambda: b"a") == b"a"


def test_a_process_that_never_lets_go_is_not_waited_for(folder, monkeypatch):
    monkeypatch.setattr(cache, "_PATIENCE", 0.05)
    assert cache.cached("a.bin", lambda: cache.cached("a.bin", lambda: b"a")) == b"a"


@pytest.mark.slow
def test_processes_that_start_together_compile_a_loop_once(folder):
    command = [sys.executable, "-c", LOGGED]
    workers = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(3)]
    outputs = [worker.communicate()[0] for worker in workers]
    assert "".join(outputs).count("Compiling") == 1
    assert len({output.splitlines()[-1] for output in outputs}) == 1


@pytest.mark.slow
@pytest.mark.parametrize("has_temporary_folder", [True, False])
def test_a_read_only_install_without_a_home(install, tmp_path, has_temporary_folder):
    site, environment = install
    # Even root can make no folder inside a file.
    blocked = tmp_path / "file"
    blocked.touch()
    for folder in list(site.glob("**")):
        (folder / "__pycache__").touch()
    if not has_temporary_folder:
        (tmp_path / f"isocol-{os.getuid()}").touch()
    before = sorted(site.rglob("*"))
    output = python(
        PROJECT, env=environment | {"HOME": str(blocked / "home"), "TMPDIR": str(tmp_path)}
    )
    close([float(word) for word in output.split()], [-861653.097, -343547.200], 5e-4)
    assert bool(list(tmp_path.rglob("*.bin"))) == has_temporary_folder
    assert sorted(site.rglob("*")) == before
