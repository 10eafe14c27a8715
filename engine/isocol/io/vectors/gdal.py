"""Layers through GDAL, by pyogrio."""

import contextlib
import re
import sqlite3
import warnings
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import shapely

from ...errors import IsocolError, require
from ...regions.outlines import Shapes
from ..tables.sinks import distinct, free_names, text_column
from .layer import Layer
from .parsing import parse_geometries

# pyogrio's remark on M concerns only its name for a layer's type: the geometries keep M.
_NEEDLESS_WARNINGS = (
    "Measured|Passed SRS uses|.*WKT1|.*non conformant file extension"
    "|Non closed ring detected|Non-conformant content.*successfully parsed"
)


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", _NEEDLESS_WARNINGS)
        yield


@contextlib.contextmanager
def reading(path: Path, name: str) -> Iterator[None]:
    try:
        with _quiet():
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
        reason = re.sub(r";? It might help.*", "", str(error).replace(str(path), name))
        raise IsocolError(f"Cannot read {name}; it may be damaged. GDAL says: {reason}") from None


def layer_count(path: Path) -> int:
    pyogrio = require("pyogrio", "vector", f"Reading {path.suffix or 'this file'}")
    return len(pyogrio.list_layers(path))


def read_layer(path: Path, name: str, index: int, **options: str | bool) -> Layer:
    """With ``return_fids``, the first attribute is the layer's key."""
    pyogrio = require("pyogrio", "vector", f"Reading {path.suffix or 'this file'}")
    about, table = pyogrio.read_arrow(path, layer=index, **options)
    info = pyogrio.read_info(path, layer=index, encoding=options.get("encoding"))
    if about["geometry_type"] is None:
        parsed = parse_geometries([], name)
    else:  # a column of the user's may have the geometry's name, but the geometry comes last
        parsed = parse_geometries(table.columns[-1].to_pylist(), name)
        table = table.remove_column(table.num_columns - 1)
    return Layer(
        info["layer_name"],
        parsed.geometries,
        table,
        about["crs"],
        parsed.unread,
        key=table.column_names[0] if options.get("return_fids") else None,
        geometry_name=about["geometry_name"] or None,
        declared_type=about["geometry_type"],
        metadata=info["layer_metadata"] or {},
    )


def geometry_type(shapes: Shapes) -> str:
    """As pyogrio names it."""
    kinds = {shape.geom_type for shape in shapes if shape is not None}
    has_z = set(shapely.has_z(shapes[~shapely.is_missing(shapes)]).tolist())
    if len(kinds) != 1 or len(has_z) != 1 or shapely.has_m(shapes).any():
        return "Unknown"
    return kinds.pop() + " Z" * has_z.pop()


def _storable(column: pa.ChunkedArray) -> pa.ChunkedArray | pa.Array:
    """In a type that GDAL stores exactly."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        return _storable(column.cast(kind.value_type))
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


def storable(table: pa.Table) -> pa.Table:
    """GDAL's formats take no two names that differ only in case."""
    names = distinct(table.column_names, str.casefold)
    columns = list(map(_storable, table.columns))
    fields = [
        field.with_name(name) if field.type == column.type else pa.field(name, column.type)
        for field, name, column in zip(table.schema, names, columns, strict=True)
    ]
    return pa.table(columns, schema=pa.schema(fields))


def write_layer(
    path: Path, layer: Layer, driver: str, crs: str | None, kind: str | None, **options: str
) -> None:
    """``kind`` is the type of its geometries, and None for a plain table."""
    pyogrio = require("pyogrio", "vector", f"Writing {path.suffix}")
    table = layer.table()
    geometry = None
    if kind:
        (geometry,) = free_names(table.column_names, ["wkb_geometry"])
        data = pa.array(shapely.to_wkb(layer.geometries, flavor="iso"), pa.binary())
        table = table.append_column(geometry, data) if table.columns else pa.table({geometry: data})
    try:
        with _quiet():
            pyogrio.write_arrow(
                table,
                path,
                layer=layer.name,
                driver=driver,
                geometry_name=geometry,
                geometry_type=kind,
                crs=crs,
                layer_options=options,
                layer_metadata=dict(layer.metadata) or None,
            )
    except RuntimeError as error:
        raise IsocolError(
            f"GDAL cannot write the layer {layer.name!r} as {path.suffix} ({error}). "
            "Write a .geojson or a .geoparquet."
        ) from None
