"""GeoPackage, with its keys and its plain tables."""

import contextlib
import itertools
import re
import sqlite3
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa

from ...errors import IsocolError, warn
from ...projections.geographic import System
from ..common import limits
from ..common.drivers import gdal_options
from ..common.formats import InputFile
from ..common.options import ReadOptions
from ..tables.sinks import distinct, free_names, value_text
from ..tables.typed import json_column
from . import gdal, recoding, rtree
from .layer import Layer
from .plans import LayerSurvey, stored, write_planned
from .rtree import quoted
from .streams import Batches, FeatureBatch, LayerStream, VectorFile

_TILES = "SELECT table_name FROM gpkg_contents WHERE data_type NOT IN ('features', 'attributes')"
_LINKED = """SELECT DISTINCT table_name FROM gpkg_contents, pragma_foreign_key_list(table_name)"""
_VIEWS = "SELECT name FROM sqlite_master, gpkg_contents WHERE type = 'view' AND name = table_name"
_COLUMNS = "SELECT name FROM pragma_table_xinfo(?)"
_INDEXED_BY_GDAL = 50_000  # features. For more, packing the index saves time and memory
_NOT_KEPT = {
    _TILES: "The rasters in {name} ({tables}) are left out; `isocol warp` transforms rasters.",
    _LINKED: "The columns that link the tables of {name} ({tables}) keep their values, but are no "
    "longer declared as foreign keys.",
    _VIEWS: "The views of {name} ({tables}) become tables.",
}


def _connect(path: Path) -> contextlib.closing[sqlite3.Connection]:
    """It leaves no file beside the database, but sees the changes that are still in its log."""
    mode = "mode=ro" if Path(f"{path}-wal").exists() else "immutable=1"
    return contextlib.closing(sqlite3.connect(f"{path.resolve().as_uri()}?{mode}", uri=True))


def _check_views(database: sqlite3.Connection, name: str) -> None:
    """A view can make rows without end."""
    with contextlib.suppress(sqlite3.Error):  # it may use functions that only GDAL has
        for (view,) in database.execute(_VIEWS).fetchall():
            rows = f"SELECT 1 FROM {quoted(view)} LIMIT {limits.VIEW_ROWS + 1}"
            if database.execute(f"SELECT count(*) FROM ({rows})").fetchone()[0] > limits.VIEW_ROWS:
                raise IsocolError(
                    f"The view {view!r} of {name} has over {limits.VIEW_ROWS:,} rows, which is "
                    "the limit. Remove the view, or save the view as a table."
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
    value = quoted(field.name)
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


def _misread(database: sqlite3.Connection, layer: Layer, schema: pa.Schema) -> list[str]:
    """GDAL gives 0, or the first day of 1970, for a value that is not of its column's type."""
    fields = list(schema)[1:]  # after the key
    tests = ", ".join(f"max({_misfit(field)})" for field in fields) or "0"
    found = database.execute(f"SELECT {tests} FROM {quoted(layer.name)}").fetchone()
    return [field.name for field, is_bad in zip(fields, found, strict=False) if is_bad]


def _witnesses(database: sqlite3.Connection, table: str, column: str) -> list[object]:
    """The least and the greatest value of each type, which settle the type of the whole column."""
    query = f"SELECT min({column}), max({column}) FROM {table} GROUP BY typeof({column})"
    return list(itertools.chain.from_iterable(database.execute(query)))


def _holds_geometries(database: sqlite3.Connection, table: str, column: str) -> bool:
    query = f"SELECT 1 FROM {table} WHERE typeof({column}) = 'blob' AND substr({column}, 1, 3) = ?"
    return database.execute(query, [b"GP\0"]).fetchone() is not None


def _column_reader(
    database: sqlite3.Connection, layer: Layer, name: str, key: str | None
) -> Callable[[FeatureBatch], pa.Array]:
    """The values that go with each batch in turn: by a key that is unique, or else in order."""
    table, column = quoted(layer.name), quoted(name)
    witnesses = _witnesses(database, table, column)
    in_order = database.execute(f"SELECT {column} FROM {table} NOT INDEXED")

    def read(batch: FeatureBatch) -> pa.Array:
        if key and batch.size:
            keys = batch.table().column(0).to_pylist()
            query = f"SELECT {key}, {column} FROM {table} WHERE {key} BETWEEN ? AND ?"
            values = list(map(dict(database.execute(query, [min(keys), max(keys)])).get, keys))
        else:
            values = [value for (value,) in itertools.islice(in_order, batch.size)]
        return _column(values + witnesses)[: batch.size]

    return read


def _column_names(database: sqlite3.Connection, layer: Layer) -> list[str]:
    try:
        return [row[0] for row in database.execute(_COLUMNS, [layer.name])]
    except sqlite3.Error:  # a view that only GDAL can run
        return []


def _keys(database: sqlite3.Connection, layer: Layer) -> tuple[int, int, int]:
    """The least, the greatest, and how many different ones there are."""
    key, table = quoted(layer.key or ""), quoted(layer.name)
    is_view = (layer.name,) in database.execute(_VIEWS).fetchall()
    parts = f"min({key})", f"max({key})", f"count(DISTINCT {key})" if is_view else "count(*)"
    least, greatest, count = (
        database.execute(f"SELECT {part} FROM {table}").fetchone()[0] for part in parts
    )
    return least, greatest, count


def _with_columns(
    stream: LayerStream, file: InputFile, names: list[str], skipped: list[str], key: str | None
) -> LayerStream:
    """GDAL skips a column whose type the standard does not name, such as VARCHAR or NUMERIC.

    Those are read here, and so are the columns that it misreads.
    """
    layer = stream.about

    def batches() -> Batches:
        with gdal.reading(file.path, file.name), _connect(file.path) as database:
            database.text_factory = bytearray
            readers = {name: _column_reader(database, layer, name, key) for name in skipped}
            with stream.opened() as own:
                for batch in own:
                    table = batch.table()
                    table = table.drop_columns([n for n in skipped if n in table.column_names])
                    for name, read in readers.items():
                        before = (layer.key or "", *names[: names.index(name)])
                        earlier = {each.casefold() for each in before}
                        place = sum(each.casefold() in earlier for each in table.column_names)
                        table = table.add_column(place, name, read(batch))
                    yield batch._replace(attributes=table)

    return replace(stream, batches=batches)


def _without_key(batch: FeatureBatch) -> FeatureBatch:
    return batch._replace(attributes=batch.table().remove_column(0))


def _read_layer(
    database: sqlite3.Connection, file: InputFile, source: gdal.GdalLayer, options: ReadOptions
) -> LayerStream:
    stream = source.stream()
    layer, names = stream.about, _column_names(database, stream.about)
    known = {n.casefold() for n in (*source.info["fields"], layer.key, layer.geometry_name) if n}
    try:
        misread = _misread(database, layer, source.schema()) if names else []
    except sqlite3.Error:  # a view that only GDAL can run
        names = misread = []
    skipped = [name for name in names if name.casefold() not in known or name in misread]
    for name in [n for n in skipped if _holds_geometries(database, *map(quoted, (layer.name, n)))]:
        skipped.remove(name)
        options.lose(
            f"The column {name!r} of {layer.name!r} in {file.name} is left out, because a layer "
            "has only one geometry column. Save that column as a separate layer."
        )
    least, greatest, count = _keys(database, layer) if layer.key in names else (0, 0, -1)
    if skipped:
        key = quoted(layer.key or "") if count == stream.count else None
        stream = _with_columns(stream, file, names, skipped, key)
    # A key that only counts the rows, as any writer's would, is no attribute.
    is_count = count == stream.count and (not count or (least, greatest) == (1, count))
    is_usual = re.fullmatch(r"fid(_\d+)?", layer.key or "")
    is_made_up = layer.key == "OGC_FID"  # of a view
    if is_made_up or (is_usual and is_count and (layer.declared_type or len(names) > 1)):
        stream = stream.mapped(_without_key).described(replace(layer, key=None))
    return recoding.recoded(file.name, stream, "utf-8", options)


def read_geopackage(
    file: InputFile, options: ReadOptions, stack: contextlib.ExitStack
) -> VectorFile:
    stack.enter_context(gdal_options(OGR_GPKG_NUM_THREADS="1"))  # we read ahead ourselves
    with gdal.reading(file.path, file.name), _connect(file.path) as database:
        _check_views(database, file.name)
        layers = gdal.layers_of(file.path, file.name, return_fids=True)
        return VectorFile.sorted([_read_layer(database, file, each, options) for each in layers])


def warn_of_structure(file: InputFile) -> None:
    """Of what a new GeoPackage will lack."""
    with _connect(file.path) as database:
        for query, message in _NOT_KEPT.items():
            with contextlib.suppress(sqlite3.Error):
                if tables := [row[0] for row in database.execute(query)]:
                    warn(message.format(name=file.name, tables=", ".join(tables)))


def _can_be_key(stream: LayerStream, k: int) -> bool:
    """This takes a reading of its own, which only a column called fid needs."""
    with stream.opened() as batches:
        columns = [gdal.storable(batch.table().column(k)) for batch in batches]
    if not all(pa.types.is_integer(each.type) and not each.null_count for each in columns):
        return False
    keys = np.sort(np.concatenate([column.to_numpy() for column in columns]))
    return bool((keys[:1] >= 0).all() and np.diff(keys).all())


def _key_name(stream: LayerStream, names: list[str]) -> str:
    """A column called fid is the key if it can be; else the key takes another name."""
    wanted = stream.about.key
    name = wanted or next((n for n in names if n.lower() == "fid"), "fid")
    if name in names and (wanted or _can_be_key(stream, names.index(name))):
        return name
    return free_names(names, ["fid"])[0]


def _spooling(batches: Iterator[FeatureBatch], key: int | None, spool: IO[bytes]) -> Batches:
    """Saves the cells for the index. Without a column of keys, GDAL counts from 1."""
    spool.seek(0)
    spool.truncate()
    start = 1
    for batch in batches:
        numbers = np.arange(start, start := start + batch.size)
        keys = numbers if key is None else batch.table().column(key).to_numpy()
        spool.write(rtree.cells_of(batch.geometries, keys))
        yield batch


def _write_layer(path: Path, stream: LayerStream, name: str, system: System, scratch: Path) -> None:
    about = replace(stream.about, name=name)
    is_located = bool(stream.count) and not about.is_table
    is_packed = is_located and stream.count > _INDEXED_BY_GDAL and rtree.is_available()
    model = scratch / "model.gpkg"

    def plan_for(survey: LayerSurvey) -> tuple[str | None, frozenset[int]]:
        kind = gdal.geometry_type(survey) if is_located else about.declared_type
        return kind, survey.text_columns

    def write(plan: tuple[str | None, frozenset[int]], batches: Iterator[FeatureBatch]) -> None:
        kind, text_columns = plan
        batches = (
            batch._replace(attributes=stored(batch.table(), gdal.storable, text_columns))
            for batch in batches
        )
        first = next(batches)
        names = gdal.field_names(first.table())
        options = {"FID": (key := _key_name(stream, names))}
        if kind:
            options["GEOMETRY_NAME"] = free_names(names, [about.geometry_name or "geom"])[0]
        crs = (about.system or system).to_crs().to_wkt() if kind else None
        batches = itertools.chain([first], batches)
        if is_packed:
            empty = iter([first.only(np.zeros(first.size, bool))])
            gdal.write_layer(model, about, empty, "GPKG", crs, kind, **options)
            batches = _spooling(batches, names.index(key) if key in names else None, spool)
            options["SPATIAL_INDEX"] = "NO"
        gdal.write_layer(path, about, batches, "GPKG", crs, kind, **options)

    with (scratch / "cells").open("w+b") as spool:
        write_planned(stream, gdal.storable, plan_for, write)
        if is_packed:
            rtree.add_index(path, model, spool)


def write_geopackage(path: Path, streams: Sequence[LayerStream], system: System) -> None:
    names = distinct([stream.about.name for stream in streams], str.casefold)
    for stream, name in zip(streams, names, strict=True):
        is_reserved = name.lower().startswith(("gpkg", "sqlite_"))
        with (
            tempfile.TemporaryDirectory(dir=path.parent) as scratch,
            # The output gets its name only when it is whole, so no batch need wait for the disk.
            gdal_options(OGR_SQLITE_SYNCHRONOUS="OFF", OGR_GPKG_ALLOW_THREADED_RTREE=False),
        ):
            _write_layer(path, stream, "layer_" * is_reserved + name, system, Path(scratch))
