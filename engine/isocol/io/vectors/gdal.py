"""Layers through GDAL, by pyogrio."""

import contextlib
import itertools
import sqlite3
from collections.abc import Generator, Iterator
from dataclasses import replace
from pathlib import Path
from types import ModuleType

import pyarrow as pa

from ...errors import IsocolError, require
from ..common.drivers import LOCAL_OPTIONS, hear_gdal_on_this_thread, pyogrio_for, reason_of
from ..tables.sinks import distinct, free_names, text_column
from . import wkb
from .buffers import WkbColumn, checked
from .layer import Layer
from .parsing import Arcs
from .plans import LayerSurvey
from .streams import Batches, FeatureBatch, LayerStream, batch_rows, description

_ROWS_TO_COUNT = 1000  # in a batch, while the features' size is not known


@contextlib.contextmanager
def reading(path: Path, name: str) -> Iterator[None]:
    try:
        yield
    except IsocolError:
        raise
    except (
        RuntimeError,
        OSError,
        ValueError,
        LookupError,
        pa.ArrowException,
        sqlite3.Error,
    ) as error:
        reason = reason_of(error, path, name)
        raise IsocolError(
            f"Cannot read {name}. The file may be damaged. GDAL says: {reason}"
        ) from None


def _pyogrio(path: Path) -> ModuleType:
    return pyogrio_for(f"Reading {path.suffix or 'this file'}")


def _is_geometry(field: pa.Field) -> bool:
    extension = (field.metadata or {}).get(b"ARROW:extension:name", b"").decode()
    return getattr(field.type, "extension_name", extension).endswith(".wkb")


def _size(path: Path) -> int:
    """With the other files of the dataset."""
    files = (
        path.iterdir() if path.is_dir() else map(path.with_suffix, {path.suffix, ".dbf", ".map"})
    )
    return sum(file.stat().st_size for file in files if file.is_file())


class GdalLayer:
    """One layer of a file. With ``return_fids``, the first attribute is the layer's key."""

    def __init__(self, path: Path, name: str, index: int, **options: str | bool) -> None:
        self.path, self.name = path, name
        self.options = {"layer": index, **LOCAL_OPTIONS, **options}
        opening = {key: value for key, value in self.options.items() if key != "return_fids"}
        self.info = _pyogrio(path).read_info(path, **opening)
        self.count, self.rows = self.info["features"], _ROWS_TO_COUNT
        if self.count <= 0:  # the format does not say
            self.count = sum(map(len, self.tables()))
        self.rows = batch_rows(self.count, _size(path))

    def tables(self) -> Generator[pa.Table, None, None]:
        """At least one. The geometries come last."""
        pyogrio = _pyogrio(self.path)
        hear_gdal_on_this_thread()
        options = self.options | {"batch_size": self.rows, "use_pyarrow": True}
        with reading(self.path, self.name), pyogrio.open_arrow(self.path, **options) as (_, reader):
            is_empty = True
            for batch in reader:
                is_empty = False
                for column in batch.columns:
                    column.validate(full=pa.types.is_binary(column.type))  # its offsets
                yield pa.Table.from_batches([batch])
            if is_empty:
                yield reader.schema.empty_table()

    def schema(self) -> pa.Schema:
        pyogrio = _pyogrio(self.path)
        with (
            reading(self.path, self.name),
            pyogrio.open_arrow(self.path, use_pyarrow=True, **self.options) as (_, reader),
        ):
            return reader.schema

    def geometry_columns(self) -> list[str]:
        return [field.name for field in self.schema() if _is_geometry(field)]

    def stream(self) -> LayerStream:
        info = self.info
        about = replace(
            description(info["layer_name"]),
            crs=None if "Undefined" in (info["crs"] or "")[:40] else info["crs"],
            key=info["fid_column"] or "OGC_FID" if self.options.get("return_fids") else None,
            geometry_name=info["geometry_name"] or None,
            declared_type=info["geometry_type"],
            is_table=info["geometry_type"] is None,
            metadata=info["layer_metadata"] or {},
        )
        arcs = Arcs(self.name)

        def batches() -> Batches:
            with arcs.counting() as count, contextlib.closing(self.tables()) as tables:
                yield from (_features(table, count) for table in tables)

        return LayerStream(about, self.count, batches)


def layers_of(path: Path, name: str, **options: str | bool) -> Iterator[GdalLayer]:
    """pyogrio's own list would open the file without our options."""
    missing = _pyogrio(path).errors.DataLayerError
    for index in itertools.count():
        with reading(path, name):
            try:
                layer = GdalLayer(path, name, index, **options)
            except missing as error:
                if "could not be opened" not in str(error):
                    raise
                return
        yield layer


def _features(table: pa.Table, arcs: Arcs) -> FeatureBatch:
    """The first geometry is the one that the layer's CRS describes."""
    located = [k for k, field in enumerate(table.schema) if _is_geometry(field)]
    if not located:
        return FeatureBatch(table, WkbColumn(pa.nulls(len(table), pa.large_binary())), {})
    geometries = table.column(located[0]).combine_chunks()
    attributes = table.select([k for k in range(table.num_columns) if k not in located])
    column = WkbColumn(getattr(geometries, "storage", geometries))
    return FeatureBatch(attributes, *checked(column, arcs))


def geometry_type(survey: LayerSurvey) -> str:
    """As pyogrio names it."""
    if len(survey.codes) != 1 or survey.has_m:
        return "Unknown"
    return wkb.NAMES[survey.kinds.pop()] + " Z" * survey.has_z


def storable(column: pa.ChunkedArray) -> pa.ChunkedArray | pa.Array:
    """In a type that GDAL stores exactly."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        return storable(column.cast(kind.value_type))
    if pa.types.is_uint64(kind):
        with contextlib.suppress(pa.ArrowInvalid):
            return column.cast(pa.int64())
    if pa.types.is_timestamp(kind):  # GDAL keeps milliseconds
        try:
            return column.cast(pa.timestamp("ms", kind.tz))
        except pa.ArrowInvalid:
            return text_column(column)
    is_long = pa.types.is_uint64(kind) or (pa.types.is_decimal(kind) and kind.precision > 15)
    is_foreign = pa.types.is_nested(kind) or pa.types.is_null(kind) or pa.types.is_duration(kind)
    is_other = pa.types.is_time(kind) or str(kind).endswith("_view")
    return text_column(column) if is_long or is_foreign or is_other else column


def field_names(table: pa.Table) -> list[str]:
    """GDAL's formats take no two names that differ only in case."""
    return distinct(table.column_names, str.casefold)


def _for_gdal(batch: FeatureBatch, geometry: str | None) -> pa.Table:
    table = batch.table()
    names = field_names(table)
    fields = [field.with_name(name) for field, name in zip(table.schema, names, strict=True)]
    columns = table.columns
    if geometry:
        fields.append(pa.field(geometry, pa.large_binary()))
        columns.append(batch.geometries.array)
    return pa.Table.from_arrays(columns, schema=pa.schema(fields))


def write_layer(
    path: Path,
    about: Layer,
    batches: Iterator[FeatureBatch],
    driver: str,
    crs: str | None,
    kind: str | None,
    **options: str,
) -> None:
    """``kind`` is the type of its geometries, and None for a plain table."""
    pyogrio = require("pyogrio", "vector", f"Writing {path.suffix}")
    first = next(batches)
    geometry = free_names(first.table().column_names, ["wkb_geometry"])[0] if kind else None
    schema = _for_gdal(first, geometry).schema
    faults: list[BaseException] = []

    def records() -> Iterator[pa.RecordBatch]:
        try:
            for batch in itertools.chain([first], batches):
                yield from _for_gdal(batch, geometry).to_batches()
        except (Exception, KeyboardInterrupt, SystemExit) as fault:  # GDAL would not pass it on
            faults.append(fault)

    try:
        pyogrio.write_arrow(
            pa.RecordBatchReader.from_batches(schema, records()),
            path,
            layer=about.name,
            driver=driver,
            geometry_name=geometry,
            geometry_type=kind,
            crs=crs,
            layer_options=options,
            layer_metadata=dict(about.metadata) or None,
        )
    except RuntimeError as error:
        faults.append(
            IsocolError(
                f"GDAL cannot write the layer {about.name!r} as {path.suffix} ({error}). "
                "Write a .geojson or a .geoparquet."
            )
        )
    if faults:
        raise faults[0]
