"""Shapefiles."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from ...crs.reading import is_derived_projected
from ...errors import IsocolError, warn
from ...projections.geographic import System
from ..common.options import ReadOptions
from ..tables.sinks import text_column
from . import gdal, recoding
from .geometry import are_points, heights_known, is_present, point_ordinates, with_ordinates
from .layer import Layer

_LANGUAGE_BYTE = 29  # of a .dbf
_UNSTATED = (b"", b"\0", b"\x57")  # the last means only "the code page of the writer's Windows"
_LONGEST_TEXT = 254  # bytes
_LARGEST_INTEGER = 10**17  # a wider field is read as a float


def _companion(path: Path, suffix: str) -> Path | None:
    spellings = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
    return next((file for file in spellings if file.exists()), None)


def _states_encoding(path: Path, attributes: Path) -> bool:
    with attributes.open("rb") as file:
        language = file.read(_LANGUAGE_BYTE + 1)[_LANGUAGE_BYTE:]
    return bool(_companion(path, ".cpg")) or language not in _UNSTATED


def _whole_crs(path: Path, found: str | None) -> str | None:
    """GDAL takes any .prj on WGS 84 for EPSG:4326, even one that names heights."""
    label = _companion(path, ".prj")
    text = label.read_text("utf-8-sig", "replace") if label and found == "EPSG:4326" else ""
    return text.strip() if "VERTCS[" in text else found


def _read(path: Path, name: str, **options: str) -> Layer:
    with gdal.reading(path, name):
        layer = gdal.read_layer(path, name, 0, ADJUST_GEOM_TYPE="ALL_SHAPES", **options)
    return replace(layer, crs=_whole_crs(path, layer.crs))


def read_shapefile(path: Path, name: str, options: ReadOptions) -> Layer:
    if not _companion(path, ".shx"):
        raise IsocolError(f"{name} lacks its index, {path.stem}.shx. Keep its files together.")
    attributes = _companion(path, ".dbf")
    if attributes is None:
        options.lose(f"{name} lacks {path.stem}.dbf, so it has no attributes.")
        return _read(path, name)
    if not options.encoding and _states_encoding(path, attributes):
        layer = _read(path, name)
        if recoding.is_valid(layer.table()):
            return layer
    layer = _read(path, name, encoding=recoding.BYTES_AS_THEY_ARE)
    table = recoding.recoded(layer.table(), recoding.BYTES_AS_THEY_ARE, name, options)
    return replace(layer, attributes=table)


def _shape_type(layer: Layer) -> str:
    shapes = layer.geometries[is_present(layer.geometries)]
    kinds = set(shapely.get_type_id(shapes).tolist())
    for name, held in {
        "POINT": {0},
        "MULTIPOINT": {0, 4},
        "ARC": {1, 5},
        "POLYGON": {3, 6},
    }.items():
        if kinds <= held:
            return name
    raise IsocolError(
        f"A shapefile holds only points, only lines or only polygons, and {layer.name!r} mixes "
        "them. Write a .gpkg."
    )


def _with_all_heights_or_none(layer: Layer) -> Layer:
    """A shapefile would put 0 for a missing height."""
    known = heights_known(layer.geometries)
    has_m = bool(shapely.has_m(layer.geometries).any())
    if known.any() and not known.all():
        fate = "left out. A .gpkg would keep them"
        if are_points(layer.geometries):
            heights = pa.array(point_ordinates(layer.geometries)[:, 2], from_pandas=True)
            layer = layer.with_columns({"z": heights})
            fate = f"in the field {layer.table().column_names[-1]!r}"
        warn(
            f"A shapefile has heights at all vertices or at none, so those of {layer.name!r} "
            f"are {fate}."
        )
    has_z = bool(known.size and known.all())
    return replace(layer, geometries=with_ordinates(layer.geometries, has_z, has_m))


def _storable(column: pa.ChunkedArray) -> pa.ChunkedArray | pa.Array:
    kind = column.type
    is_large = pa.types.is_integer(kind) and any(
        abs(value or 0) >= _LARGEST_INTEGER for value in pc.min_max(column).as_py().values()
    )
    is_binary = pa.types.is_binary(kind) or pa.types.is_large_binary(kind)
    return text_column(column) if is_large or is_binary or pa.types.is_timestamp(kind) else column


def _attributes(layer: Layer) -> pa.Table:
    table = gdal.storable(layer.table())
    for k, name in enumerate(table.column_names):
        column = _storable(table.column(k))
        if column.type != table.column(k).type:
            table = table.set_column(k, name, column)
        is_text = pa.types.is_string(column.type) or pa.types.is_large_string(column.type)
        if is_text and (pc.max(pc.binary_length(column)).as_py() or 0) > _LONGEST_TEXT:
            warn(
                f"A shapefile cuts {name!r} to {_LONGEST_TEXT} bytes. A .gpkg would keep it whole."
            )
    return table


def write_shapefile(path: Path, layer: Layer, system: System) -> None:
    crs = system.to_crs()
    if is_derived_projected(crs) or crs.is_geocentric:
        raise IsocolError(
            f"A shapefile's .prj cannot describe {system.name}. Write a .gpkg or a .geojson."
        )
    layer = _with_all_heights_or_none(layer)
    has_z, has_m = (bool(np.any(has(layer.geometries))) for has in (shapely.has_z, shapely.has_m))
    kind = _shape_type(layer)
    if kind == "MULTIPOINT":  # GDAL puts lines and polygons into their plurals, but not points
        shapes = layer.geometries.copy()
        is_single = shapely.get_type_id(shapes) == shapely.GeometryType.POINT
        shapes[is_single] = shapely.multipoints(shapes[is_single, None])
        layer = replace(layer, geometries=shapes)
    kind += "Z" * has_z + "M" * has_m
    layer = replace(layer, name=path.stem, attributes=_attributes(layer), metadata={})
    gdal.write_layer(path, layer, "ESRI Shapefile", crs.to_wkt(), "Unknown", SHPT=kind)
