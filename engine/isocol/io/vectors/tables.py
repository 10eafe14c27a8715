"""Tables that hold whole geometries: GeoParquet, and any list with a column of WKT."""

import json
import re
from pathlib import Path

import numpy as np
import pyarrow as pa
import shapely

from ...errors import IsocolError, warn
from ...projections.geographic import System
from ...transforms.vertical import vertical_of
from ..common import limits
from ..common.documents import Json, JsonObject, parse_json
from ..common.options import ReadOptions
from ..common.systems import is_wgs84
from ..tables import candidates
from ..tables.sample import Sample
from ..tables.sinks import distinct, free_names
from ..tables.table import Table, whole_cells
from ..tables.typed import ParquetTable
from . import wkb
from .geojson import KINDS, nested_tree
from .labels import is_box
from .layer import Layer
from .parsing import parse_geometries

_SRID = re.compile(r"\s*SRID=(\d+);", re.IGNORECASE)
_HEXADECIMAL = re.compile(r"(?:[0-9A-Fa-f]{2})+")
_DEFAULT_CRS = "EPSG:4326"  # GeoParquet's CRS84, since east is always first here


def _declared(table: Table) -> dict[str, JsonObject]:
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
            raise IsocolError(f"{table.name} has invalid GeoParquet metadata.") from None
    typed = (c for c in table.file.schema if re.match("Geo(metry|graphy)", str(c.logical_type)))
    return {column.name: json.loads(column.logical_type.to_json()) for column in typed}


def geometry_column(table: Table, options: ReadOptions) -> int | None:
    """The column to transform, if a table is a vector file and not a list of coordinates."""
    declared = [(table.header or []).index(name) for name in _declared(table)]
    found = declared or table.geometry_columns()
    if not found:
        return None
    sample = Sample(table)
    if options.columns is not None:
        wanted = options.columns.split(",") if isinstance(options.columns, str) else options.columns
        return sample.find(str(wanted[0]).strip())[0] if len(wanted) == 1 else None
    number = f"--columns {found[0] + 1}"
    named = candidates.by_headers(sample, candidates.meanings(sample, False), 1, is_wide=True)
    if named and not declared:
        warn(f"The geometries in {sample.label(found[0])} stay as they are; {number} moves them.")
        return None
    if len(found) > 1:
        others = ", ".join(map(sample.label, found[1:]))
        message = f"Of the geometries in {table.name}, those in {others} stay as they are."
        if declared:
            warn(message)
        else:
            options.guess(f"{message} Choose, as in {number}.")
    return found[0]


def _crs(about: JsonObject, table: Table) -> str | None:
    crs = about.get("crs", _DEFAULT_CRS)
    if isinstance(crs, str) and crs.startswith("projjson:"):  # the name of a key of the metadata
        return (table.metadata or {}).get(crs[9:].encode(), b"").decode() or None
    if isinstance(crs, str):
        return crs.replace("srid:", "EPSG:") or _DEFAULT_CRS
    return None if crs is None else json.dumps(crs)


def _positions(value: Json) -> Json:
    """GeoArrow's points, as GeoJSON has them."""
    if isinstance(value, dict):
        return [value.get(ordinate) for ordinate in "xyzm"]
    return list(map(_positions, value)) if isinstance(value, list) else value


def _value(cell: Json, encoding: str) -> tuple[bytes | str | None, int]:
    """A cell as WKB or WKT, and the EPSG code that it holds, or 0."""
    if cell is None or (isinstance(cell, str) and not cell.strip()):
        return None, 0
    if encoding in KINDS:
        return wkb.write(nested_tree(KINDS[encoding], _positions(cell))), 0
    if isinstance(cell, bytes):
        return cell, wkb.srid(cell)
    text = str(cell).strip()
    if _HEXADECIMAL.fullmatch(text):
        return _value(bytes.fromhex(text), encoding)
    srid = _SRID.match(text)
    return (text[srid.end() :], int(srid[1])) if srid else (text, 0)


def _whole(table: Table) -> tuple[pa.Table, list[int]]:
    """All the rows, and the indices of those whose columns may have slipped."""
    names = distinct(table.header or [""] * table.width)
    if isinstance(table, ParquetTable):
        cells = table.file.metadata.num_rows * table.width
        limits.check(cells, limits.CELLS, f"{table.name} has {{}} cells", "Split the file")
    parts: list[pa.Table] = []
    slipped: list[int] = []
    for batch in table.batches():
        start = sum(part.num_rows for part in parts)
        slipped += [start + k for k in batch.slipped]
        parts.append(pa.table(whole_cells(table, batch), names=names))
    return pa.concat_tables(parts), slipped


def read_table_layer(table: Table, k: int, name: str) -> Layer:
    whole, slipped = _whole(table)
    column = whole.column_names[k]
    about = _declared(table).get(column)
    encoding = str((about or {}).get("encoding")).lower()
    cells = [_value(cell, encoding) for cell in whole.column(k).to_pylist()]
    values = [value for value, _ in cells]
    for row in slipped:
        values[row] = None
    codes = sorted({f"EPSG:{code}" for _, code in cells if code})
    if len(codes) > 1:
        raise IsocolError(f"{table.name} mixes the CRSs {', '.join(codes)}. Make a file for each.")
    parsed = parse_geometries(values, table.name)
    boxes = re.findall(r'"xmin": \["(.*?)"', json.dumps((about or {}).get("covering")))
    boxes += [field.name for field in whole.schema if is_box(field)]
    return Layer(
        name,
        parsed.geometries,
        whole.drop_columns([column, *set(boxes).intersection(whole.column_names)]),
        next(iter(codes), None) if about is None else _crs(about, table),
        parsed.unread | dict.fromkeys(slipped, "its columns may have slipped"),
        geometry_name=column,
        geometry_place=k if about is None else None,
        declared_type=None if about is None else "Unknown",
    )


def _about(layer: Layer, system: System) -> JsonObject:
    shapes = [shape for shape in layer.geometries if shape is not None]
    # Version 1.1 has no names for types with M, and an empty list says only that any may occur.
    kinds = {shape.geom_type + " Z" * shape.has_z for shape in shapes}
    is_measured = shapely.has_m(layer.geometries).any()
    about: JsonObject = {"encoding": "WKB", "geometry_types": [] if is_measured else sorted(kinds)}
    if vertical_of(system) or not is_wgs84(system):
        about["crs"] = system.to_crs().to_json_dict()
    if np.isfinite(bounds := shapely.total_bounds(layer.geometries)).all():
        about["bbox"] = bounds.tolist()
    return about


def write_geoparquet(path: Path, layer: Layer, system: System) -> None:
    from pyarrow.parquet import write_table

    table = layer.table()
    (name,) = free_names(table.column_names, [layer.geometry_name or "geometry"])
    geometries = pa.array(shapely.to_wkb(layer.geometries, flavor="iso"), pa.binary())
    geo = {"version": "1.1.0", "primary_column": name, "columns": {name: _about(layer, system)}}
    names = [*distinct(table.column_names), name]
    metadata = {"geo": json.dumps(geo)}
    write_table(pa.table([*table.columns, geometries], names=names, metadata=metadata), path)
