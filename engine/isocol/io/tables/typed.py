"""Tables whose columns have names and types: Parquet, and JSON records."""

import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from ...errors import IsocolError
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
    return pa.table({name: json_column([row.get(name) for row in rows]) for name in names})


def _sample_text(value: object) -> str:
    return "" if value is None else value.hex() if isinstance(value, bytes) else str(value)


class _TypedTable(Table):
    row_word = "row"

    def _take_sample(self, first: pa.RecordBatch) -> None:
        self.header = first.schema.names
        self.width = first.num_columns
        columns = (map(_sample_text, column.to_pylist()) for column in first.columns)
        self.sample = [list(row) for row in zip(*columns, strict=True)]

    @staticmethod
    def _numbered(batches: Iterable[pa.RecordBatch]) -> Iterator[Batch]:
        start = 1
        for batch in batches:
            yield Batch(batch.columns, np.arange(start, start + batch.num_rows))
            start += batch.num_rows


class ParquetTable(_TypedTable):
    description = "Parquet"

    def __init__(self, path: Path, name: str) -> None:
        import pyarrow.parquet

        self.name = name
        try:
            self.file = pyarrow.parquet.ParquetFile(path)
            first = next(self._checked(SAMPLE_ROWS), None)
        except (pa.ArrowException, OSError, UnicodeError) as error:
            raise self._unreadable(error) from None
        if first is None:
            raise IsocolError(f"{name} has no rows. Give a list of points.")
        self.metadata = first.schema.metadata
        self._take_sample(first)

    def _checked(self, size: int) -> Iterator[pa.RecordBatch]:
        for batch in self.file.iter_batches(size):
            batch.validate(full=True)  # that its text is UTF-8
            yield batch

    def _unreadable(self, error: Exception) -> IsocolError:
        reason = " ".join(str(error).split())
        return IsocolError(
            f"Cannot read {self.name} as Parquet; it may be truncated or damaged. {reason}"
        )

    def batches(self) -> Iterator[Batch]:
        try:
            yield from self._numbered(self._checked(BATCH_ROWS))
        except (pa.ArrowException, OSError) as error:
            raise self._unreadable(error) from None

    def close(self) -> None:
        self.file.close()


def _flattened(record: JsonObject, prefix: str = "") -> JsonObject:
    """``{"position": {"lat": 39}}`` has the column ``position.lat``."""
    cells: JsonObject = {}
    for key, value in record.items():
        is_nested = isinstance(value, dict) and value
        cells |= _flattened(value, f"{prefix}{key}.") if is_nested else {prefix + key: value}
    return cells


def _is_records(value: Json) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(r, dict) for r in value)


def _is_rows(value: Json) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(r, list) for r in value)


class RecordTable(_TypedTable):
    """A list of objects or of rows: the whole document, or one of its members."""

    description = "JSON records"

    def __init__(self, document: Json, name: str, member: str | None) -> None:
        self.name = name
        records = self._list_in(document, member)
        if _is_records(records):
            rows = [_flattened(record) for record in records]
        elif _is_rows(records):
            rows = [{f"column_{k + 1}": cell for k, cell in enumerate(row)} for row in records]
        else:
            rows = []
        width = len({key for row in rows for key in row})
        if not 0 < width <= MAX_COLUMNS:
            raise IsocolError(
                f"{name} is JSON, but neither GeoJSON nor a list of records. "
                'Give records like [{"name": "A", "lon": 32.85, "lat": 39.92}].'
            )
        self._table = json_table(rows)
        self._take_sample(self._table.slice(0, SAMPLE_ROWS).to_batches()[0])
        if _is_rows(records):
            self.header = None

    def _list_in(self, document: Json, member: str | None) -> Json:
        if not isinstance(document, dict):
            return document
        lists = [key for key, value in document.items() if _is_records(value) or _is_rows(value)]
        if not lists:
            return [document]
        if member not in lists and (member or len(lists) > 1):
            raise IsocolError(
                f"{self.name} has the lists {', '.join(lists)}. Choose one with --layer."
            )
        member = member or lists[0]
        self.description = f"JSON records, only those in {member!r}"
        return document[member]

    def batches(self) -> Iterator[Batch]:
        return self._numbered(self._table.to_batches(BATCH_ROWS))
