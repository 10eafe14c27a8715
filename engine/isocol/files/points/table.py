"""What the readers of all kinds of point list give: a table that comes in batches."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from ...errors import IsocolError
from .headers import find_start, is_blank, is_comment

SAMPLE_ROWS = 500
MAX_COLUMNS = 2000
BATCH_ROWS = 50_000


@dataclass
class Batch:
    """Data rows, as Arrow columns. ``lines`` numbers them as the user sees them."""

    columns: Sequence[Any]
    lines: Any
    # By row: cells past the last column. Such a row's columns cannot be trusted.
    surplus: dict[int, list[str]] = field(default_factory=dict)
    raw: Any = None  # the rows as they were written, in a text file
    others: list[tuple[int, str]] = field(default_factory=list)  # comments and empty rows, by line


class Table:
    """``header`` is None if the file has none. ``sample`` holds the first data rows as text."""

    name: str
    header: list[str] | None
    width: int
    sample: list[list[str]]
    description: str
    row_word = "line"
    separator: str | None = None
    skipped = 0  # titles and comments

    def batches(self) -> Iterator[Batch]:
        raise NotImplementedError

    def close(self) -> None:
        """Release the file."""

    def _survey(self, rows: list[list[str]]) -> tuple[int | None, int]:
        """Find the header and the data among the first rows, and return their indices."""
        start = find_start(rows)
        if start is None:
            raise IsocolError(
                f"{self.name} has no row with two coordinates"
                f"{f' in its first {SAMPLE_ROWS}' if len(rows) >= SAMPLE_ROWS else ''}. "
                "Give a list of points, one to a row, with a column for each coordinate."
            )
        header, first = start
        data = [row for row in rows[first:] if not is_blank(row)]
        if header is not None:
            self.width = len(rows[header])
            lengths = {len(row) for row in data if not is_comment(row, -1)}
        else:
            lengths = set()
            self.width = sorted(map(len, data))[len(data) // 2]
        if self.separator is None:  # in a workbook a cell cannot slip into another's column
            self.width = max(self.width, *map(len, data))
        if self.width > MAX_COLUMNS:
            raise IsocolError(f"{self.name} has over {MAX_COLUMNS:,} columns, which is the limit.")
        if (
            lengths
            and self.separator is not None
            and min(lengths) > self.width
            and not any(is_blank(row[self.width :]) for row in data)
        ):
            raise IsocolError(
                f"The rows of {self.name} have {min(lengths)} cells, but its header has "
                f"{self.width}. "
                "Name every column, and quote the cells that hold the separator, such as decimal "
                "commas."
            )
        self.header = None if header is None else padded(rows[header], self.width)
        self.sample = [padded(row, self.width) for row in data if not is_comment(row, self.width)]
        self.skipped = sum(not is_blank(row) for row in rows[: first if header is None else header])
        return start


def padded(row: list[str], width: int) -> list[str]:
    return row[:width] + [""] * (width - len(row))


def batch_of(rows: list[list[str]], lines: list[int], width: int) -> Batch:
    surplus = {
        k: row[width:]
        for k, row in enumerate(rows)
        if len(row) > width and not is_blank(row[width:])
    }
    cells = zip(*(row if len(row) == width else padded(row, width) for row in rows), strict=True)
    columns = [pa.array(column, pa.string()) for column in (cells if rows else [()] * width)]
    return Batch(columns, np.array(lines, int), surplus)


class ArrowTable(Table):
    """A Parquet file, whose columns keep their types."""

    row_word = "row"

    def __init__(self, path: Any, name: str) -> None:
        import pyarrow.parquet

        self.name, self.description = name, "Parquet"
        try:
            self._file = pyarrow.parquet.ParquetFile(path)
            first = next(self._file.iter_batches(SAMPLE_ROWS), None)
        except (pa.ArrowException, OSError) as error:
            raise self._unreadable(error) from None
        if first is None:
            raise IsocolError(f"{name} has no rows. Give a list of points.")
        self.schema, self.header, self.width = first.schema, first.schema.names, first.num_columns
        columns = (column.to_pylist() for column in first.columns)
        self.sample = [
            ["" if v is None else str(v) for v in row] for row in zip(*columns, strict=True)
        ]

    def _unreadable(self, error: Exception) -> IsocolError:
        return IsocolError(
            f"Cannot read {self.name} as Parquet; it may be truncated or damaged. {error}"
        )

    def batches(self) -> Iterator[Batch]:
        start = 1
        try:
            for batch in self._file.iter_batches(BATCH_ROWS):
                yield Batch(batch.columns, np.arange(start, start + batch.num_rows))
                start += batch.num_rows
        except (pa.ArrowException, OSError) as error:
            raise self._unreadable(error) from None

    def close(self) -> None:
        self._file.close()
