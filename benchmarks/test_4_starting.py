"""Small jobs in a new process, as multiples of the time that a yardstick takes to start."""

import os
import sys
import tempfile

import pytest

from benchmarks.support import ISOCOL, process
from tests.support import DEM

SECTION = "Starting"
POINT = "[483974.06], [4422606.24]"
WARP = [
    *ISOCOL,
    "warp",
    DEM,
    "--to",
    "EPSG:3035",
    "--resolution",
    5000,
    "--overwrite",
    "-o",
    "a.tif",
]


def script(code):
    return [sys.executable, "-c", code]


# For each job: its command, its yardstick's script, and the most that the ratio may be.
WARM = {
    "One point with a shift, against NumPy and pyproj": (
        script(f"import isocol; isocol.transform('EPSG:23036', 'EPSG:5255', {POINT})"),
        "import numpy, pyproj; "
        f"pyproj.Transformer.from_crs(23036, 5255, always_xy=True).transform({POINT})",
        1.6,
    ),
    "The README's warp, against `import rasterio, pyproj`": (WARP, "import rasterio, pyproj", 2),
    "The 0.5° grid to NetCDF, against `import netCDF4, pyproj`": (
        [*ISOCOL, "distortion", "turkey-cp", "--step", 0.5, "--overwrite", "-o", "a.nc"],
        "import netCDF4, pyproj",
        2.2,
    ),
}


def ratio(job, yardstick, rounds):
    """Of the best times, taken in turn."""
    ours, theirs = zip(
        *[(job(), process(script(yardstick))[0]) for _ in range(rounds)], strict=True
    )
    return min(ours) / min(theirs)


@pytest.mark.parametrize("work", WARM)
def test_a_warm_start(budget, tmp_path, work):
    command, yardstick, limit = WARM[work]

    def job():
        return process(command, cwd=tmp_path)[0]

    budget(lambda: {work: (ratio(job, yardstick, rounds=7), "×", limit)})


def test_a_cold_start(budget, tmp_path):
    def job():
        empty = {"ISOCOL_CACHE_DIR": tempfile.mkdtemp(dir=tmp_path)}
        return process(WARP, cwd=tmp_path, env=os.environ | empty)[0]

    work = "The README's warp with an empty cache, against `import numba`"
    budget(lambda: {work: (ratio(job, "import numba", rounds=3), "×", 12)})
