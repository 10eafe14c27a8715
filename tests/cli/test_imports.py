"""A command imports no heavy library that it does not need."""

import shutil

import pytest

from tests.support import ROOT, python

HEAVY = {"dask", "matplotlib", "numba", "pandas", "scipy", "tifffile", "xarray"}
RUN = """
import atexit, runpy, sys
atexit.register(lambda: print(*sys.modules))
sys.argv[1:] = {!r}.split()
runpy.run_module("isocol", run_name="__main__")
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "info EPSG:5255",
        "export turkey-cp --format wkt",
        "transform points.csv --from EPSG:5255 --to EPSG:23036 -o a.csv --overwrite",
        "warp dem.tif --to EPSG:3035 --resolution 5000 -o a.tif --overwrite",
        "distortion turkey-cp",
        "distortion turkey-cp -o a.tif --overwrite",
        "distortion turkey-cp -o a.nc --overwrite",
    ],
)
def test_a_command_with_compiled_kernels_imports_nothing_heavy(command, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)

    def imported():
        return set(python(RUN.format(command), cwd=tmp_path).splitlines()[-1].split())

    modules = imported()
    if "isocol_kernels.backend" in modules:  # it had to compile
        modules = imported()
    assert "isocol.cli.app" in modules
    assert not modules & HEAVY
