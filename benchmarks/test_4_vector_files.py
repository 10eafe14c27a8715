"""Vector files of national size, from file to file."""

import shutil
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyogrio
import pytest
import shapely

from benchmarks.support import ISOCOL, all_cores, at_two_sizes, process, within
from isocol.io.vectors.layer import Layer
from isocol.io.vectors.streams import LayerStream
from isocol.io.vectors.writing import write_streams
from isocol.projections.lookup import reference_system

SECTION = "Whole jobs"
COUNT = 500_000
PART = 50_000
FORMATS = {"parquet": "GeoParquet", "gpkg": "GeoPackage", "shp": "shapefile"}
WITH_GEOPANDAS = """
import geopandas
geopandas.read_parquet("in.parquet").to_crs(5255).to_parquet("theirs.parquet")
"""


@pytest.fixture(autouse=True)
def one_thread_in_geopackages(monkeypatch):
    """GDAL would read ahead and build the index on other threads, on both sides."""
    monkeypatch.setenv("OGR_GPKG_NUM_THREADS", "1")
    monkeypatch.setenv("OGR_GPKG_ALLOW_THREADED_RTREE", "NO")


def write_polygons(path, count):
    """Buildings of nine vertices, with three attributes."""
    ring = 20 * np.exp(2j * np.pi * (np.arange(9) % 8) / 8)

    def batches():
        rng = np.random.default_rng(0)
        for start in range(0, count, PART):
            centres = rng.uniform((3e5, 4.2e6), (7e5, 4.5e6), (PART, 1, 2))
            numbers = np.arange(start, start + PART)
            names = [f"P{number}" for number in numbers]
            table = pa.table({"number": numbers, "name": names, "value": rng.random(PART)})
            shapes = shapely.polygons(centres + np.c_[ring.real, ring.imag])
            yield from LayerStream.of(Layer("in", shapes, table)).batches()

    stream = LayerStream(Layer("in", np.empty(0, object), pa.table({})), count, batches)
    write_streams(path, [stream], reference_system("EPSG:23036"))


def transform(suffix):
    output = ["-o", f"ours.{suffix}", "--overwrite"]
    return [*ISOCOL, "transform", f"in.{suffix}", "--to", "EPSG:5255", *output]


def vertices(path):
    import geopandas

    is_parquet = path.suffix == ".parquet"
    found = geopandas.read_parquet(path) if is_parquet else pyogrio.read_dataframe(path)
    return [shapely.get_coordinates(found.geometry)]


@pytest.mark.parametrize(("suffix", "target"), [("parquet", 5), ("gpkg", 3.5), ("shp", 1.3)])
def test_half_a_million_polygons(race, tmp_path, suffix, target):
    if suffix != "parquet" and not shutil.which("ogr2ogr"):
        pytest.skip("needs ogr2ogr, which is in Debian's gdal-bin")
    write_polygons(tmp_path / f"in.{suffix}", COUNT)

    def theirs():
        for old in tmp_path.glob("theirs.*"):
            old.unlink()
        ogr2ogr = ["ogr2ogr", "-t_srs", "EPSG:5255", f"theirs.{suffix}", f"in.{suffix}"]
        ogr2ogr += ["-gt", "unlimited", "--config", "OGR_SQLITE_SYNCHRONOUS", "OFF"]
        command = [sys.executable, "-c", WITH_GEOPANDAS] if suffix == "parquet" else ogr2ogr
        subprocess.run(command, cwd=tmp_path, check=True)

    def agree(_ours, _theirs, peer):
        within(1e-4)(*(vertices(tmp_path / f"{n}.{suffix}") for n in ("ours", "theirs")), peer)

    race(
        f"Half a million polygons, {FORMATS[suffix]}, file to file",
        1,
        lambda: subprocess.run(transform(suffix), cwd=tmp_path, check=True, capture_output=True),
        {"geopandas" if suffix == "parquet" else "ogr2ogr": (theirs, target)},
        agree,
        rounds=2,
        peer_rounds=2,
    )


@pytest.mark.large
@pytest.mark.parametrize("suffix", FORMATS)
def test_five_million_polygons(budget, monkeypatch, tmp_path, suffix):
    monkeypatch.undo()

    def run(count):
        write_polygons(tmp_path / f"in.{suffix}", count)
        return process(transform(suffix), cwd=tmp_path, env=all_cores())

    work = f"Five million polygons, {FORMATS[suffix]}"
    budget(lambda: at_two_sizes(work, run(COUNT), run(10 * COUNT), 400))
