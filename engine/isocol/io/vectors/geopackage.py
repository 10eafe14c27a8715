"""GeoPackage, with its keys and its plain tables."""

import contextlib
import re
import sqlite3
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from ...errors import IsocolError, warn
from ...projections.geographic import System
from ..common import limits
from ..common.formats import InputFile
from ..common.options import ReadOptions
from ..tables.sinks import distinct, free_names, value_text
from ..tables.typed import json_column
from . import gdal, recoding
from .layer import Layer, VectorFile

_TILES = "SELECT table_name FROM gpkg_contents WHERE data_type NOT IN ('features', 'attributes')"
_LINKED = """SELECT DISTINCT table_name FROM gpkg_contents, pragma_foreign_key_list(table_name)"""
_VIEWS = "SELECT name FROM sqlite_master, gpkg_contents WHERE type = 'view' AND name = table_name"
_COLUMNS = "SELECT name FROM pragma_table_xinfo(?)"
_UNKNOWN_TYPE = (
    "Field format .* not supported|geometry column .* ignored|.*has multiple geometry fields"
)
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


def _connect(path: Path) -> contextlib.closing[sqlite3.Connection]:
    """It leaves no file beside the database, but sees the changes that are still in its log."""
    mode = "mode=ro" if Path(f"{path}-wal").exists() else "immutable=1"
    return contextlib.closing(sqlite3.connect(f"{path.resolve().as_uri()}?{mode}", uri=True))


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _check_views(database: sqlite3.Connection, name: str) -> None:
    """A view can make rows without end."""
    with contextlib.suppress(sqlite3.Error):  # it may use functions that only GDAL has
        for (view,) in database.execute(_VIEWS).fetchall():
            rows = f"SELECT 1 FROM {_quoted(view)} LIMIT {limits.VIEW_ROWS + 1}"
            if database.execute(f"SELECT count(*) FROM ({rows})").fetchone()[0] > limits.VIEW_ROWS:
                raise IsocolError(
                    f"The view {view!r} of {name} has over {limits.VIEW_ROWS:,} rows, which is "
                    "the limit. Remove it, or save it as a table."
                )


def _column(values: list[object]) -> pa.Array:
    """Text comes as bytearray, and is checked later like that of the other columns."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds in ({bytes}, {bytearray}):
        column = pa.array(values, pa.binary())
        return column if kinds == {bytes} else column.view(pa.string())
    texts = (v.decode(errors="replace") if isinstance(v, bytearray) else v for v in values)
    return json_column([value_text(v) if isinstance(v, bytes) else v for v in texts])


def _misfit(field: pa.Field) -> str:
    """In SQL, whether a value is not of its column's type. SQLite lets any column hold anything."""
    value = _quoted(field.name)
    if pa.types.is_boolean(field.type):
        return f"{value} NOT IN (0, 1)"
    if pa.types.is_integer(field.type):
        return f"typeof({value}) NOT IN ('integer', 'null')"
    if pa.types.is_floating(field.type):
        return f"typeof({value}) IN ('text', 'blob')"
    if pa.types.is_temporal(field.type):
        day = f"replace(substr({value}, 1, 10), '/', '-')"
        return f"date({day}) IS NOT {day}"
    return "0"


def _without_misread(table: pa.Table, database: sqlite3.Connection, layer: Layer) -> pa.Table:
    """GDAL gives 0, or the first day of 1970, for a value that is not of its column's type."""
    fields = list(table.schema)[1:]  # after the key
    tests = ", ".join(f"max({_misfit(field)})" for field in fields) or "0"
    found = database.execute(f"SELECT {tests} FROM {_quoted(layer.name)}").fetchone()
    return table.drop_columns([f.name for f, is_bad in zip(fields, found, strict=False) if is_bad])


def _with_all_columns(layer: Layer, file: InputFile, options: ReadOptions) -> Layer:
    """GDAL skips a column whose type the standard does not name, such as VARCHAR or NUMERIC.

    Those are read here, and so are the columns that it misreads.
    """
    table = layer.table()
    with _connect(file.path) as database:
        try:
            names = [row[0] for row in database.execute(_COLUMNS, [layer.name])]
            table = _without_misread(table, database, layer)
        except sqlite3.Error:  # a view that only GDAL can run
            names = []
        known = {name.casefold() for name in (*table.column_names, layer.geometry_name or "")}
        key = _quoted(layer.key) if layer.key and layer.key in names else None
        database.text_factory = bytearray
        for name in (name for name in names if name.casefold() not in known):
            query = f"SELECT {key or 0}, {_quoted(name)} FROM {_quoted(layer.name)}"
            rows = database.execute(query).fetchall()
            values = [value for _, value in rows]
            if key and len(by_key := dict(rows)) == len(rows):
                values = [by_key.get(each) for each in table.column(0).to_pylist()]
            if len(rows) != len(table) or any(map(_is_geometry, values)):
                options.lose(
                    f"The column {name!r} of {layer.name!r} in {file.name} is left out: a layer "
                    "has one geometry. Save it as a layer of its own."
                )
                continue
            earlier = {each.casefold() for each in (layer.key or "", *names[: names.index(name)])}
            place = sum(each.casefold() in earlier for each in table.column_names)
            table = table.add_column(place, name, _column(values))
    return replace(layer, attributes=table)


def _is_geometry(value: object) -> bool:
    return isinstance(value, bytes) and value.startswith(b"GP\0")


def read_geopackage(file: InputFile, options: ReadOptions) -> VectorFile:
    layers = []
    with gdal.reading(file.path, file.name), warnings.catch_warnings():
        warnings.filterwarnings("ignore", _UNKNOWN_TYPE)
        with _connect(file.path) as database:
            _check_views(database, file.name)
        for index in range(gdal.layer_count(file.path)):
            layer = gdal.read_layer(file.path, file.name, index, return_fids=True)
            layer = _without_idle_key(_with_all_columns(layer, file, options))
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
    with _connect(file.path) as database:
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
        crs = (layer.system or system).to_crs().to_wkt() if kind else None
        name = f"layer_{name}" if name.lower().startswith(("gpkg", "sqlite_")) else name
        gdal.write_layer(
            path, replace(layer, name=name, attributes=table), "GPKG", crs, kind, **options
        )
