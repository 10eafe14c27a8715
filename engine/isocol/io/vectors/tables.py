"""Tables that hold whole geometries: any list with a column of WKT or WKB."""

import re

import pyarrow as pa

from ...errors import warn
from ..common import limits
from ..common.documents import Json
from ..common.options import ReadOptions
from ..tables import candidates
from ..tables.sample import Sample
from ..tables.sinks import distinct
from ..tables.table import Table, whole_cells
from ..tables.typed import ParquetTable
from . import wkb
from .geoparquet import check_one_crs, declared_columns, read_geoparquet
from .labels import is_box
from .layer import Layer
from .parsing import parse_geometries
from .streams import LayerStream

_SRID = re.compile(r"\s*SRID=(\d+);", re.IGNORECASE)
_HEXADECIMAL = re.compile(r"(?:[0-9A-Fa-f]{2})+")


def geometry_column(table: Table, options: ReadOptions) -> int | None:
    """The column to transform, if a table is a vector file and not a list of coordinates."""
    declared = [(table.header or []).index(name) for name in declared_columns(table)]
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
        warn(
            f"The geometries in {sample.label(found[0])} stay as they are. To transform them, "
            f"give {number}."
        )
        return None
    if len(found) > 1:
        others = ", ".join(map(sample.label, found[1:]))
        message = (
            f"{table.name} has several columns of geometries. The geometries in {others} stay as "
            "they are."
        )
        if declared:
            warn(message)
        else:
            options.guess(f"{message} Choose the column to transform, as in {number}.")
    return found[0]


def _value(cell: Json) -> tuple[bytes | str | None, int]:
    """A cell as WKB or WKT, and the EPSG code that it holds, or 0."""
    if cell is None or (isinstance(cell, str) and not cell.strip()):
        return None, 0
    if isinstance(cell, bytes):
        return cell, wkb.srid(cell)
    text = str(cell).strip()
    if _HEXADECIMAL.fullmatch(text):
        return _value(bytes.fromhex(text))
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


def read_table_layer(table: Table, k: int, name: str) -> LayerStream:
    """GeoParquet streams. Any other table is held, since each of its cells may name a CRS."""
    if isinstance(table, ParquetTable) and (table.header or [])[k] in declared_columns(table):
        return read_geoparquet(table, k, name)
    whole, slipped = _whole(table)
    column = whole.column_names[k]
    cells = list(map(_value, whole.column(k).to_pylist()))
    values = [value for value, _ in cells]
    for row in slipped:
        values[row] = None
    codes = {code for _, code in cells if code}
    check_one_crs(codes, table.name)
    parsed = parse_geometries(values, table.name)
    boxes = [field.name for field in whole.schema if is_box(field)]
    layer = Layer(
        name,
        parsed.geometries,
        whole.drop_columns([column, *boxes]),
        f"EPSG:{codes.pop()}" if codes else None,
        parsed.unread | dict.fromkeys(slipped, "its columns may have slipped"),
        geometry_name=column,
        geometry_place=k,
    )
    return LayerStream.of(layer)
