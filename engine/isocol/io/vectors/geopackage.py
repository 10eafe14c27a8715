"""GeoPackage, with its keys and its plain tables."""

import contextlib
import re
import sqlite3
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from ...errors import warn
from ...projections.geographic import System
from ..common.formats import InputFile
from ..common.options import ReadOptions
from ..tables.sinks import distinct, free_names
from . import gdal, recoding
from .layer import Layer, VectorFile

_TILES = "SELECT table_name FROM gpkg_contents WHERE data_type NOT IN ('features', 'attributes')"
_LINKED = """SELECT DISTINCT table_name FROM gpkg_contents, pragma_foreign_key_list(table_name)"""
_VIEWS = "SELECT name FROM sqlite_master, gpkg_contents WHERE type = 'view' AND name = table_name"
_NOT_KEPT = {
    _TILES: "The rasters in {name} ({tables}) are left out; `isocol warp` transforms rasters.",
    _LINKED: "The columns that link the tables of {name} ({tables}) keep their values, but are no "
    "longer declared as foreign keys.",
    _VIEWS: "The views of {name} ({tables}) become tables.",
}


def _without_idle_key(layer: Layer) -> Layer:
    """A key that only counts the rows, as any writer's would, is no attribute."""
    table = layer.table()
    is_count = table.column(0).to_pylist() == list(range(1, len(table) + 1))
    is_more_than_key = layer.declared_type or table.num_columns > 1
    is_made_up = layer.key == "OGC_FID"  # of a view
    is_usual = re.fullmatch(r"fid(_\d+)?", layer.key or "")
    if (is_usual and is_count and is_more_than_key) or is_made_up:
        return replace(layer, attributes=table.remove_column(0), key=None)
    return layer


def read_geopackage(file: InputFile, options: ReadOptions) -> VectorFile:
    layers = []
    with gdal.reading(file.path, file.name):
        for index in range(gdal.layer_count(file.path)):
            layer = _without_idle_key(
                gdal.read_layer(file.path, file.name, index, return_fids=True)
            )
            if not recoding.is_valid(layer.table()):
                table = recoding.recoded(layer.table(), "utf-8", file.name, options)
                layer = replace(layer, attributes=table)
            is_undefined = "Undefined" in (layer.crs or "")[:40]
            layers.append(replace(layer, crs=None) if is_undefined else layer)
    return VectorFile(
        [layer for layer in layers if layer.geometries.size],
        [layer for layer in layers if not layer.geometries.size],
    )


def warn_of_structure(file: InputFile) -> None:
    """Of what a new GeoPackage will lack."""
    address = f"{file.path.resolve().as_uri()}?immutable=1"
    with contextlib.closing(sqlite3.connect(address, uri=True)) as database:
        for query, message in _NOT_KEPT.items():
            with contextlib.suppress(sqlite3.Error):
                if tables := [row[0] for row in database.execute(query)]:
                    warn(message.format(name=file.name, tables=", ".join(tables)))


def _can_be_key(column: pa.ChunkedArray) -> bool:
    if not pa.types.is_integer(column.type) or column.null_count:
        return False
    return len(pc.unique(column)) == len(column) and (pc.min(column).as_py() or 0) >= 0


def _key_name(table: pa.Table, wanted: str | None) -> str:
    """A column called fid is the key if it can be; else the key takes another name."""
    name = wanted or next((n for n in table.column_names if n.lower() == "fid"), "fid")
    if name in table.column_names and (wanted or _can_be_key(table[name])):
        return name
    return free_names(table.column_names, ["fid"])[0]


def write_geopackage(path: Path, layers: Sequence[Layer], system: System) -> None:
    names = distinct([layer.name for layer in layers], str.casefold)
    for layer, name in zip(layers, names, strict=True):
        table = gdal.storable(layer.table())
        options = {"FID": _key_name(table, layer.key)}
        kind = (
            gdal.geometry_type(layer.geometries) if layer.geometries.size else layer.declared_type
        )
        if kind:
            wanted = layer.geometry_name or "geom"
            options["GEOMETRY_NAME"] = free_names(table.column_names, [wanted])[0]
        crs = system.to_crs().to_wkt() if kind else None
        name = f"layer_{name}" if name.lower().startswith(("gpkg", "sqlite_")) else name
        gdal.write_layer(
            path, replace(layer, name=name, attributes=table), "GPKG", crs, kind, **options
        )
