"""A layer in many batches gives what it gives in one, whatever its last batch holds."""

import contextlib
import datetime
import json
import sqlite3
import struct
import threading
from pathlib import Path

import geopandas
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pyproj
import pytest
import shapely

from isocol.io.vectors import read_layers, streams
from tests.support import close

COUNT = 7
XY = np.c_[np.linspace(32, 34, COUNT), np.linspace(38, 40, COUNT)]
POINTS = shapely.points(XY).tolist()
LINES = [shapely.LineString([xy, xy + 0.1]) for xy in XY]
OFF_THE_MAP = shapely.Point(33, 99)


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(streams, "BATCH_ROWS", 2)
    monkeypatch.setenv("ISOCOL_THREADS", "2")


def write(name, shapes, crs=4326, **columns):
    data = [s if isinstance(s, bytes) else shapely.to_wkb(s, flavor="iso") for s in shapes]
    table = pa.table({"n": range(len(shapes)), **columns, "geometry": pa.array(data, pa.binary())})
    if name.endswith("parquet"):
        about = {"encoding": "WKB", "crs": pyproj.CRS(crs).to_json_dict()}
        geo = {"primary_column": "geometry", "columns": {"geometry": about}}
        pq.write_table(table.replace_schema_metadata({"geo": json.dumps(geo)}), name)
    else:
        located = {"geometry_name": "geometry", "geometry_type": "Unknown", "crs": f"EPSG:{crs}"}
        pyogrio.write_arrow(table, name, **located)


def contents(name):
    if name.endswith("csv"):
        return Path(name).read_text()
    (layer,) = read_layers(Path(name))
    return layer.rows(), shapely.to_wkt(layer.geometries).tolist(), layer.declared_type, layer.key


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "suffix"),
    [("gpkg", "shp"), ("shp", "geoparquet"), ("parquet", "gpkg"), ("gpkg", "fgb"), ("shp", "json")],
)
def test_every_batch_arrives_where_proj_puts_it(cli, source, suffix):
    write(f"in.{source}", LINES)
    cli("transform", f"in.{source}", "--to", "EPSG:32636", "-o", name := f"a.{suffix}")
    found = (geopandas.read_parquet if "parquet" in name else geopandas.read_file)(name)
    expected = geopandas.GeoSeries(LINES, crs=4326).to_crs(32636)
    close(found.get_coordinates(), expected.get_coordinates(), 1e-4)
    assert found.n.tolist() == list(range(COUNT)) and found.crs.to_epsg() == 32636


MOMENT = datetime.datetime(2024, 5, 1)
LATE = {
    "height": {"shapes": [*POINTS[1:], shapely.Point(33, 39, 5)]},
    "measure": {"shapes": [None] * 6 + [shapely.from_wkt("POINT M (33 39 5)")]},
    "plural": {"shapes": [*POINTS[1:], shapely.MultiPoint(XY)]},
    "integer": {"shapes": POINTS, "big": pa.array([1] * 6 + [2**64 - 1], pa.uint64())},
    "time": {"shapes": POINTS, "at": [MOMENT] * 6 + [MOMENT.replace(microsecond=1)]},
    "key": {"shapes": POINTS, "fid": [1, 2, 3, 4, 5, 6, 1]},
    "position": {"shapes": [None, None, OFF_THE_MAP, OFF_THE_MAP, *POINTS[4:]]},
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*(parsed|Measured)")
@pytest.mark.parametrize("suffix", ["gpkg", "shp", "fgb", "csv"])
@pytest.mark.parametrize("late", LATE)
def test_what_shows_only_late_holds_for_the_whole_layer(cli, monkeypatch, late, suffix):
    write("in.parquet", **LATE[late])
    outcomes = []
    for rows in 2, 100:
        monkeypatch.setattr(streams, "BATCH_ROWS", rows)
        name = f"a.{suffix}"
        run = cli("transform", "in.parquet", "--to", "EPSG:32636", "-o", name, "--overwrite")
        notes = [line for line in run.err.splitlines() if not line.startswith("Computing")]
        outcomes.append((contents(name), notes))
    assert outcomes[0] == outcomes[1]
    assert f"{COUNT} rows done" in run.err


def test_a_late_height_is_converted(cli):
    write("in.parquet", [*POINTS, shapely.Point(33, 39, 1000)], "EPSG:4326+6360")
    cli("transform", "in.parquet", "--to", "EPSG:4326+5703", "-o", "a.gpkg")
    assert contents("a.gpkg")[1][-1] == "POINT Z (33 39 304.8006)"


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geoparquet", "geojsonl"])
def test_a_late_failure_leaves_no_output_and_no_thread(cli, tmp_path, suffix):
    write("in.gpkg", [*POINTS, OFF_THE_MAP])
    command = "transform", "in.gpkg", "--to", "EPSG:4326", "-o", f"a.{suffix}", "--strict"
    assert "feature 8" in cli(*command, status=2).err
    assert [path.name for path in tmp_path.iterdir()] == ["in.gpkg"]
    assert not any(thread.name.startswith("isocol-stream") for thread in threading.enumerate())


def test_arcs_are_counted_once_over_all_batches(cli):
    arc = struct.pack("<BII6d", 1, 8, 3, 499_900, 43e5, 5e5, 4_300_100, 500_100, 43e5)
    write("in.parquet", [arc] * 5, 5255)
    notes = cli("transform", "in.parquet", "--to", "EPSG:5254").err
    assert notes.count("arcs become") == 1 and "(features: 5)" in notes


def test_conditions_and_factors(cli):
    write("in.gpkg", POINTS)
    picks = "--where", "n=1", "--where", "n=6"
    cli("transform", "in.gpkg", "--to", "EPSG:32636", "--factors", *picks, "-o", "a.gpkg")
    found = geopandas.read_file("a.gpkg")
    close(found["scale"], pyproj.Proj(32636).get_factors(*XY[[1, 6]].T).meridional_scale, 1e-8)
    assert "n=9" in cli("transform", "in.gpkg", "--to", "TUREF", "--where", "n=9", status=2).err


def test_a_column_that_gdal_skips_has_one_type(cli):
    write("in.gpkg", POINTS)
    with contextlib.closing(sqlite3.connect("in.gpkg")) as database:
        for name in "ST_IsEmpty", "ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY":  # of its triggers
            database.create_function(name, 1, lambda _: 0)
        database.executescript("""ALTER TABLE "in" ADD share NUMERIC;
            UPDATE "in" SET share = CASE WHEN n < 2 THEN NULL WHEN n < 6 THEN n ELSE 0.5 END;""")
    cli("transform", "in.gpkg", "--to", "TUREF", "-o", "a.gpkg")
    assert [row["share"] for row in contents("a.gpkg")[0]] == [None, None, 2, 3, 4, 5, 0.5]


def test_an_encoding_that_shows_only_late(cli):
    names = ["plain"] * 6 + ["Çınar Şişli İğdeli"]
    geopandas.GeoDataFrame({"name": names}, geometry=POINTS, crs=4326).to_file(
        "in.shp", encoding="cp1254"
    )
    Path("in.cpg").unlink()
    cli("transform", "in.shp", "--to", "TUREF", "-o", "a.geoparquet")
    assert geopandas.read_parquet("a.geoparquet").name.tolist() == names


def test_geoparquet_in_geoarrow_gets_the_box_of_all_batches(cli):
    lines = geopandas.GeoDataFrame(geometry=LINES, crs=4326)
    lines.to_parquet("in.parquet", geometry_encoding="geoarrow")
    cli("transform", "in.parquet", "--to", "EPSG:32636", "-o", "a.parquet")
    about = json.loads(pq.read_metadata("a.parquet").metadata[b"geo"])["columns"]["geometry"]
    close(about["bbox"], lines.to_crs(32636).total_bounds, 1e-4)


def test_a_long_job_shows_its_progress(cli, monkeypatch):
    monkeypatch.setattr("isocol.cli.terminal._PATIENCE", 0)
    write("in.gpkg", POINTS)
    assert "100%" in cli("transform", "in.gpkg", "--to", "TUREF", "-o", "a.gpkg").err
