"""Shapefiles."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...crs.reading import is_derived_projected
from ...errors import IsocolError, warn
from ...projections.geographic import System
from ..common.options import ReadOptions
from ..tables.sinks import text_column
from . import gdal, recoding, wkb
from .buffers import with_codes
from .layer import attributes_with
from .plans import LayerSurvey, stored, write_planned
from .streams import FeatureBatch, LayerStream

_SHAPE_TYPES = {"POINT": {1}, "MULTIPOINT": {1, 4}, "ARC": {2, 5}, "POLYGON": {3, 6}}
_LANGUAGE_BYTE = 29  # of a .dbf
_UNSTATED = (b"", b"\0", b"\x57")  # the last means only "the code page of the writer's Windows"
_NO_M = -np.finfo(float).max  # in a shapefile, an M below -1e38 means that there is none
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
    """GDAL takes any .prj on WGS 84 for EPSG:4326, even one with a height system."""
    label = _companion(path, ".prj")
    text = label.read_text("utf-8-sig", "replace") if label and found == "EPSG:4326" else ""
    return text.strip() if "VERTCS[" in text else found


def read_shapefile(path: Path, name: str, options: ReadOptions) -> LayerStream:
    if not _companion(path, ".shx"):
        raise IsocolError(
            f"{name} lacks its index, {path.stem}.shx. Keep all files of a shapefile in one folder."
        )
    attributes = _companion(path, ".dbf")
    if attributes is None:
        options.lose(f"{name} lacks {path.stem}.dbf, so it has no attributes.")
    is_stated = not attributes or (not options.encoding and _states_encoding(path, attributes))
    encoding = {} if is_stated else {"encoding": recoding.BYTES_AS_THEY_ARE}
    with gdal.reading(path, name):
        layer = gdal.GdalLayer(path, name, 0, ADJUST_GEOM_TYPE="ALL_SHAPES", **encoding)
    stream = recoding.recoded(name, layer.stream(), encoding.get("encoding", "utf-8"), options)
    return stream.described(replace(stream.about, crs=_whole_crs(path, stream.about.crs)))


class _ShapefileHeader(NamedTuple):
    shape_type: str
    has_z: bool
    has_m: bool
    has_some_heights: bool  # but not all, so that a shapefile would put 0 for the others
    text_columns: frozenset[int]

    @property
    def has_height_field(self) -> bool:
        return self.has_some_heights and self.shape_type == "POINT"


def _plan(survey: LayerSurvey, name: str) -> _ShapefileHeader:
    fitting = [shape for shape, kinds in _SHAPE_TYPES.items() if survey.filled_kinds <= kinds]
    if not fitting:
        raise IsocolError(
            f"A shapefile holds only points, only lines or only polygons, but the layer {name!r} "
            "mixes them. Write a .gpkg."
        )
    has_all = survey.has_heights and not survey.lacks_heights
    has_some = survey.has_heights and not has_all
    return _ShapefileHeader(fitting[0], has_all, survey.has_m, has_some, survey.text_columns)


def _storable(column: pa.ChunkedArray) -> pa.ChunkedArray | pa.Array:
    column = gdal.storable(column)
    kind = column.type
    is_large = pa.types.is_integer(kind) and any(
        abs(value or 0) >= _LARGEST_INTEGER for value in pc.min_max(column).as_py().values()
    )
    is_binary = pa.types.is_binary(kind) or pa.types.is_large_binary(kind)
    return text_column(column) if is_large or is_binary else column


def _fitted(batch: FeatureBatch, plan: _ShapefileHeader) -> FeatureBatch:
    table, geometries = stored(batch.table(), _storable, plan.text_columns), batch.geometries
    for k, field in enumerate(table.schema):
        if pa.types.is_timestamp(field.type):
            table = table.set_column(k, field.name, text_column(table.column(k)))
    if plan.has_height_field:
        _, _, *z = geometries.points
        heights = geometries.per_feature(z[0]) if z else np.full(batch.size, np.nan)
        table = attributes_with(table, {"z": pa.array(heights, from_pandas=True)})
    # GDAL puts lines and polygons into their plurals, but not points.
    kind = wkb.MULTIPOINT if plan.shape_type == "MULTIPOINT" else 0
    geometries = with_codes(geometries, plan.has_z, plan.has_m, kind)
    return FeatureBatch(table, geometries.with_missing_m(_NO_M) if plan.has_m else geometries, {})


def _long_texts(table: pa.Table) -> Iterator[str]:
    for name, column in zip(gdal.field_names(table), table.columns, strict=True):
        is_text = pa.types.is_string(column.type) or pa.types.is_large_string(column.type)
        if is_text and (pc.max(pc.binary_length(column)).as_py() or 0) > _LONGEST_TEXT:
            yield name


def write_shapefile(path: Path, stream: LayerStream, system: System) -> None:
    crs = system.to_crs()
    if is_derived_projected(crs) or crs.is_geocentric:
        raise IsocolError(
            f"A shapefile's .prj cannot describe {system.name}. Write a .gpkg or a .geojson."
        )
    name, about = stream.about.name, replace(stream.about, name=path.stem, metadata={})
    fields: list[str] = []
    cut: dict[str, None] = {}

    def fitted(batch: FeatureBatch, plan: _ShapefileHeader) -> FeatureBatch:
        batch = _fitted(batch, plan)
        fields[:] = batch.table().column_names
        cut.update(dict.fromkeys(_long_texts(batch.table())))
        return batch

    def write(plan: _ShapefileHeader, batches: Iterator[FeatureBatch]) -> None:
        kind = plan.shape_type + "Z" * plan.has_z + "M" * plan.has_m
        ready = (fitted(batch, plan) for batch in batches)
        gdal.write_layer(path, about, ready, "ESRI Shapefile", crs.to_wkt(), "Unknown", SHPT=kind)

    plan = write_planned(stream, _storable, lambda survey: _plan(survey, name), write)
    if plan.has_some_heights:
        in_field = f"in the field {fields[-1]!r}" if plan.has_height_field else None
        warn(
            f"A shapefile has heights at all vertices or at none. Only some vertices of {name!r} "
            f"have heights, so the heights are {in_field or 'left out. A .gpkg would keep them'}."
        )
    for field in cut:
        warn(
            f"A shapefile cuts {field!r} to {_LONGEST_TEXT} bytes. Write a .gpkg to keep the "
            "whole text."
        )
