"""GeoParquet, and Parquet's own types for geometries."""

import base64
import contextlib
import itertools
import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from ...errors import IsocolError
from ...projections.geographic import System
from ...transforms.vertical import vertical_of
from ..common.documents import JsonObject, parse_json
from ..common.systems import is_wgs84
from ..tables.sinks import distinct, free_names
from ..tables.table import Table
from ..tables.typed import ParquetTable
from . import geoarrow, wkb
from .buffers import WkbColumn, checked
from .geojson import KINDS
from .labels import is_box
from .parsing import Arcs
from .plans import LayerSurvey
from .streams import Batches, FeatureBatch, LayerStream, batch_rows, description

_DEFAULT_CRS = "EPSG:4326"  # GeoParquet's CRS84, since east is always first here


def declared_columns(table: Table) -> dict[str, JsonObject]:
    """What a Parquet file says of its geometry columns, the primary one first."""
    if not isinstance(table, ParquetTable):
        return {}
    names = table.header or []
    if text := (table.metadata or {}).get(b"geo"):
        geo = parse_json(text.decode(errors="replace"), f"The metadata of {table.name}")
        try:
            columns = {geo["primary_column"]: {}} | geo["columns"]
            return {name: dict(about) for name, about in columns.items() if name in names}
        except (KeyError, TypeError, ValueError):
            raise IsocolError(
                f"{table.name} has invalid GeoParquet metadata. Export the file again."
            ) from None
    typed = (c for c in table.file.schema if re.match("Geo(metry|graphy)", str(c.logical_type)))
    return {column.name: json.loads(column.logical_type.to_json()) for column in typed}


def _crs(about: JsonObject, table: Table) -> str | None:
    crs = about.get("crs", _DEFAULT_CRS)
    if isinstance(crs, str) and crs.startswith("projjson:"):  # the name of a key of the metadata
        return (table.metadata or {}).get(crs[9:].encode(), b"").decode() or None
    if isinstance(crs, str):
        return crs.replace("srid:", "EPSG:") or _DEFAULT_CRS
    return None if crs is None else json.dumps(crs)


def _as_wkb(array: pa.Array, encoding: str, name: str) -> pa.Array:
    array = getattr(array, "storage", array)
    try:
        if encoding in KINDS:
            return geoarrow.as_wkb(array, KINDS[encoding])
        return array.cast(pa.large_binary())
    except (ValueError, pa.ArrowException) as error:
        raise IsocolError(
            f"{name} says that it is GeoParquet, but its geometries cannot be read: {error}. "
            "Export the file again."
        ) from None


def check_one_crs(codes: set[int], name: str) -> None:
    """Of the EPSG codes that PostGIS puts into geometries."""
    if len(codes) > 1:
        names = ", ".join(f"EPSG:{code}" for code in sorted(codes))
        raise IsocolError(f"{name} mixes the CRSs {names}. Make a separate file for each CRS.")


def read_geoparquet(table: ParquetTable, k: int, name: str) -> LayerStream:
    """With the column ``k``, which the file declares, as its geometry."""
    names = distinct(table.header or [])
    about = declared_columns(table)[names[k]]
    encoding = str(about.get("encoding")).lower()
    boxes = re.findall(r'"xmin": \["(.*?)"', json.dumps(about.get("covering")))
    boxes += [field.name for field in table.file.schema_arrow if is_box(field)]
    kept = [n for n, each in enumerate(names) if n != k and each not in boxes]
    footer = table.file.metadata
    size = sum(footer.row_group(n).total_byte_size for n in range(footer.num_row_groups))
    arcs = Arcs(table.name)

    def batches() -> Batches:
        codes: set[int] = set()
        rows = batch_rows(footer.num_rows, size)
        with arcs.counting() as count:
            for part in table.parts(rows):
                geometries = WkbColumn(_as_wkb(part.column(k), encoding, table.name))
                codes |= geometries.srids()
                check_one_crs(codes, table.name)
                attributes = pa.Table.from_arrays(part.columns, names).select(kept)
                yield FeatureBatch(attributes, *checked(geometries, count))

    layer = replace(
        description(name), crs=_crs(about, table), geometry_name=names[k], declared_type="Unknown"
    )
    return LayerStream(layer, footer.num_rows, batches)


def _geo(name: str, survey: LayerSurvey, corners: list[list[float]], system: System) -> str:
    # Version 1.1 has no names for types with M, and an empty list says only that any may occur.
    kinds = sorted(wkb.NAMES[code % 1000] + " Z" * (code >= 1000) for code in survey.codes)
    about: JsonObject = {"encoding": "WKB", "geometry_types": [] if survey.has_m else kinds}
    if vertical_of(system) or not is_wgs84(system):
        about["crs"] = system.to_crs().to_json_dict()
    if corners:
        about["bbox"] = [*np.min(corners, axis=0).tolist(), *np.max(corners, axis=0).tolist()]
    return json.dumps({"version": "1.1.0", "primary_column": name, "columns": {name: about}})


def _table(batch: FeatureBatch, geometry_name: str | None) -> pa.Table:
    table = batch.table()
    own = distinct(table.column_names)
    names = own + free_names(table.column_names, [geometry_name or "geometry"])
    return pa.Table.from_arrays([*table.columns, batch.geometries.array.cast(pa.binary())], names)


def write_geoparquet(path: Path, stream: LayerStream, system: System) -> None:
    """Its metadata is known only at the end, which is where Parquet keeps it."""
    from pyarrow.parquet import ParquetWriter

    survey, corners = LayerSurvey(), []
    with contextlib.ExitStack() as stack:
        batches = stack.enter_context(stream.opened())
        first = next(batches)
        schema = _table(first, stream.about.geometry_name).schema
        flat = [field.name for field in schema if not field.type.num_fields][:-1]
        options = {"use_dictionary": flat, "write_statistics": flat, "store_schema": False}
        writer = stack.enter_context(ParquetWriter(path, schema, **options))
        for batch in itertools.chain([first], batches):
            writer.write_table(_table(batch, stream.about.geometry_name))
            survey = survey.including(batch)
            x, y, *_ = batch.geometries.points
            corners += [[x.min(), y.min()], [x.max(), y.max()]] if x.size else []
        geo = {"geo": _geo(schema.names[-1], survey, corners, system)}
        # Arrow's readers take the metadata from this copy of the schema.
        copy = base64.b64encode(schema.with_metadata(geo).serialize())
        writer.add_key_value_metadata(geo | {"ARROW:schema": copy})
