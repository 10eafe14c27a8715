"""A folder with the page's exports, and the programs that are installed."""

import shutil

import pytest

from tests.clients.support import CLIENTS, ROOT, blocks, shell, version_of


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clients")
    shutil.copytree(ROOT / "examples", folder, dirs_exist_ok=True)
    for block in blocks("isocol "):
        shell(block, folder)
    grids = folder / "share" / "proj"  # where PROJ looks, under the tests' XDG_DATA_HOME
    grids.mkdir(parents=True)
    shutil.copy(folder / "line.gsb", grids)
    shell("isocol export turkey-lcc2 --format esri -o conic.prj", folder)
    return folder


def pytest_configure(config):
    config.addinivalue_line("markers", "needs(client): skip the test if that program is absent")


def pytest_runtest_setup(item):
    for marker in item.iter_markers("needs"):
        (name,) = marker.args
        if version_of(name) is None:
            pytest.skip(f"{name} is not installed: {CLIENTS[name].install}")


def pytest_terminal_summary(terminalreporter):
    for name in CLIENTS:
        terminalreporter.write_line(f"{name}: {version_of(name) or 'not installed, so skipped'}")
