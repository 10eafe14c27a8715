"""Tables whose columns have names and types: Parquet, and JSON records."""

import contextlib
import json
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from ...errors import IsocolError
from ..common import limits
from ..common.documents import Json, JsonObject
from .table import BATCH_ROWS, MAX_COLUMNS, SAMPLE_ROWS, Batch, Table

_EXACT_IN_FLOAT = 2**53
_INT64 = 2**63


def json_column(values: Sequence[Json]) -> pa.Array:
    """In the type that holds every value exactly, which may be text."""
    kinds = set(map(type, values)) - {type(None)}
    largest = max((abs(value) for value in values if type(value) is int), default=0)
    limit = _INT64 if kinds == {int} else _EXACT_IN_FLOAT
    if kinds in ({bool}, {int}, {float}, {int, float}) and largest < limit:
        return pa.array(values)
    texts = [
        value if isinstance(value, str | None) else json.dumps(value, ensure_ascii=False)
        for value in values
    ]
    return pa.array(texts, pa.string())


def json_table(rows: Sequence[JsonObject]) -> pa.Table:
    names = dict.fromkeys(name for row in rows for name in row)
    what = f"{len(rows):,} records with {len(names):,} different names make a table of {{}} cells"
    limits.check(len(rows) * len(names), limits.CELLS, what, "Split the file")
    return pa.table({name: json_column([row.get(name) for row in rows]) for name in names})


def _sample_text(value: object) -> str:
    return "" if value is None else value.hex() if isinstance(value, bytes) else str(value)


class TypedTable(Table):
    row_word = "row"

    def _take_sample(self, first: pa.RecordBatch) -> None:
        self.header = first.schema.names
        self.width = first.num_columns
        columns = (map(_sample_text, column.to_pylist()) for column in first.columns)
        self.sample = [list(row) for row in zip(*columns, strict=True)]

    def parts(self, size: int) -> Iterator[pa.RecordBatch]:
        raise NotImplementedError

    def batches(self) -> Iterator[Batch]:
        start = 1
        for batch in self.parts(BATCH_ROWS):
            yield Batch(batch.columns, np.arange(start, start + batch.num_rows))
            start += batch.num_rows


class ParquetTable(TypedTable):
    description = "Parquet"

    def __init__(self, path: Path, name: str) -> None:
        import pyarrow.parquet

        self.name = name
        with self._reading():
            self.file = pyarrow.parquet.ParquetFile(path, pre_buffer=False, buffer_size=1 << 20)
        first = next(self.parts(SAMPLE_ROWS), None)
        if first is None:
            raise IsocolError(f"{name} has no rows. Give a list of points.")
        self.metadata = first.schema.metadata
        self._take_sample(first)

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (pa.ArrowException, OSError, UnicodeError) as error:
            reason = " ".join(str(error).split())
            raise IsocolError(
                f"Cannot read {self.name} as Parquet; it may be truncated or damaged. {reason}"
            ) from None

    def parts(self, size: int) -> Iterator[pa.RecordBatch]:
        with self._reading():
            for batch in self.file.iter_batches(size):
                batch.validate(full=True)  # that its text is UTF-8
                yield batch

    def close(self) -> None:
        self.file.close()


def _flattened(record: JsonObject, prefix: str = "") -> JsonObject:
    """``{"position": {"lat": 39}}`` has the column ``position.lat``."""
    cells: JsonObject = {}
    for key, value in record.items():
        is_nested = isinstance(value, dict) and value
        cells |= _flattened(value, f"{prefix}{key}.") if is_nested else {prefix + key: value}
    return cells


def _row_type(value: Json) -> type | None:
    """dict for a list of objects, and list for one of rows."""
    kinds = set(map(type, value)) if isinstance(value, list) else set()
    return kinds.pop() if kinds in ({dict}, {list}) else None


class RecordTable(TypedTable):
    """A list of objects or of rows: the whole document, or one of its members."""

    description = "JSON records"

    def __init__(self, document: Json, name: str, member: str | None) -> None:
        self.name = name
        records = self._list_in(document, member)
        kind = _row_type(records)
        rows = [
            _flattened(row) if kind is dict else {f"column_{k + 1}": c for k, c in enumerate(row)}
            for row in (records if kind else [])
        ]
        width = len({key for row in rows for key in row})
        if not 0 < width <= MAX_COLUMNS:
            raise IsocolError(
                f"{name} is JSON, but neither GeoJSON nor a list of records. "
                'Give records like [{"name": "A", "lon": 32.85, "lat": 39.92}].'
            )
        self._table = json_table(rows)
        self._take_sample(next(self.parts(SAMPLE_ROWS)))
        if kind is list:
            self.header = None

    def _list_in(self, document: Json, member: str | None) -> Json:
        if not isinstance(document, dict):
            return document
        lists = [key for key, value in document.items() if _row_type(value)]
        if not lists:
            return [document]
        if member not in lists and (member or len(lists) > 1):
            raise IsocolError(
                f"{self.name} has the lists {', '.join(lists)}. Choose one with --layer."
            )
        member = member or lists[0]
        self.description = f"JSON records, only those in {member!r}"
        return document[member]

    def parts(self, size: int) -> Iterator[pa.RecordBatch]:
        return iter(self._table.to_batches(size))
