"""The packed spatial index of a large GeoPackage is as good as one that GDAL builds."""

import contextlib
import sqlite3
from pathlib import Path

import geopandas
import numpy as np
import pyogrio
import pytest
import shapely

from isocol.io.vectors import geopackage, rtree, streams

SCHEMA = "SELECT type, name, sql FROM sqlite_master ORDER BY name"


@pytest.fixture(autouse=True)
def small_sizes(monkeypatch):
    monkeypatch.setattr(geopackage, "_INDEXED_BY_GDAL", 0)
    monkeypatch.setattr(rtree, "_SORTED_TOGETHER", 1000)
    monkeypatch.setattr(rtree, "_ROWS", 300)
    monkeypatch.setattr(streams, "BATCH_ROWS", 700)


def query(path, sql):
    with contextlib.closing(sqlite3.connect(path)) as database:
        return database.execute(sql).fetchall()


def parcels(count):
    rng = np.random.default_rng(count)
    x, y = rng.uniform((-3, -3), (3, 3), (count, 2)).T
    shapes = shapely.box(x, y, x + rng.random(count) / 9, y + rng.random(count) / 9)
    shapes[1::7], shapes[2::9] = None, shapely.Polygon()
    return geopandas.GeoDataFrame({"number": np.arange(count)}, geometry=shapes, crs=4326)


@pytest.mark.parametrize(("count", "has_keys"), [(1, False), (70, True), (4000, False)])
def test_the_index_finds_what_a_search_of_all_features_finds(cli, count, has_keys):
    old = parcels(count)
    old = old.assign(fid=5 * old.number[::-1].to_numpy() + 2) if has_keys else old
    old.to_parquet("in.parquet")
    cli("transform", "in.parquet", "--to", "EPSG:3857", "-o", "out.gpkg")
    assert query("out.gpkg", "SELECT rtreecheck('rtree_in_geometry')") == [("ok",)]
    new = pyogrio.read_dataframe("out.gpkg", fid_as_index=True)
    due = new.bounds.dropna()[["minx", "maxx", "miny", "maxy"]]
    cells = np.array(query("out.gpkg", "SELECT * FROM rtree_in_geometry ORDER BY id"))
    margins = (cells[:, 1:] - due.to_numpy()) * [-1, 1, -1, 1]
    assert cells[:, 0].tolist() == due.index.tolist() and 0 <= margins.min() <= margins.max() < 0.04
    window = -2e5, -1e5, 1e5, 2e5
    found = pyogrio.read_dataframe("out.gpkg", bbox=window)
    assert set(found.number) == set(new.number[new.intersects(shapely.box(*window))])
    assert {path.name for path in Path().iterdir()} == {"in.parquet", "out.gpkg"}


def test_the_file_has_gdals_own_tables_and_triggers_and_can_be_edited(cli, monkeypatch):
    for name in "a b", "c":
        parcels(200).to_file("in.gpkg", layer=name)
    cli("transform", "in.gpkg", "--to", "EPSG:3857", "-o", "ours.gpkg")
    monkeypatch.setattr(geopackage, "_INDEXED_BY_GDAL", 1000)
    cli("transform", "in.gpkg", "--to", "EPSG:3857", "-o", "gdal.gpkg")
    for sql in SCHEMA, "SELECT * FROM gpkg_extensions ORDER BY 1, 3":
        assert query("ours.gpkg", sql) == query("gdal.gpkg", sql)
    parcels(200).to_crs(3857).to_file("ours.gpkg", layer="c", mode="a")
    check = "SELECT rtreecheck('rtree_c_geom'), count(*) FROM rtree_c_geom"
    assert query("ours.gpkg", check) == [("ok", 2 * query("gdal.gpkg", check)[0][1])]
