"""What the readers of all kinds of point list give: a table that comes in batches."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from ...arrays.kinds import Indices
from ...errors import IsocolError
from .layout import Start, find_start, is_blank, is_comment, is_geometry

SAMPLE_ROWS = 500
MAX_COLUMNS = 2000
BATCH_ROWS = 50_000


@dataclass
class Batch:
    """Data rows, as Arrow columns. ``lines`` numbers them as the user sees them."""

    columns: Sequence[pa.Array]
    lines: Indices
    # The rows whose columns cannot be trusted, each with its cells past the last column.
    slipped: dict[int, list[str]] = field(default_factory=dict)
    raw: pa.Array = None  # the rows as they were written, in a text file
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
    metadata: dict[bytes, bytes] | None = None  # of a Parquet file

    def batches(self) -> Iterator[Batch]:
        raise NotImplementedError

    def close(self) -> None:
        """Release the file."""

    def geometry_columns(self) -> list[int]:
        """The columns that hold whole geometries."""
        found = []
        for k, column in enumerate(zip(*self.sample[:50], strict=True)):
            filled = [cell for cell in column if cell.strip()]
            if 2 * sum(map(is_geometry, filled)) >= len(filled) > 0:
                found.append(k)
        return found

    def _survey(self, rows: list[list[str]]) -> Start:
        """Find the header and the data among the first rows."""
        start = find_start(rows)
        if start is None:
            raise IsocolError(
                f"{self.name} has no row with two "
                f"coordinates{f' in its first {SAMPLE_ROWS}' if len(rows) >= SAMPLE_ROWS else ''}. "
                "Give a list of points, one in each row, with a column for each coordinate."
            )
        header = None if start.header is None else rows[start.header]
        data = [row for row in rows[start.data :] if not is_blank(row)]
        self.width = self._width(header, data)
        if self.width > MAX_COLUMNS:
            raise IsocolError(
                f"{self.name} has over {MAX_COLUMNS:,} columns, which is the limit. Remove some "
                "columns."
            )
        self.header = None if header is None else padded(header, self.width)
        self.sample = [padded(row, self.width) for row in data if not is_comment(row, self.width)]
        titles = rows[: start.data if start.header is None else start.header]
        self.skipped = sum(not is_blank(row) for row in titles)
        return start

    def _width(self, header: list[str] | None, data: list[list[str]]) -> int:
        """Where a cell cannot slip into another's column, as in a workbook, every cell counts."""
        return max(map(len, [header or [], *data]))


def padded(row: list[str], width: int) -> list[str]:
    return row[:width] + [""] * (width - len(row))


def batch_of(rows: list[list[str]], lines: list[int], width: int) -> Batch:
    slipped = {
        k: row[width:]
        for k, row in enumerate(rows)
        if len(row) > width and not is_blank(row[width:])
    }
    cells = zip(*(row if len(row) == width else padded(row, width) for row in rows), strict=True)
    columns = [pa.array(column, pa.string()) for column in (cells if rows else [()] * width)]
    return Batch(columns, np.array(lines, int), slipped)


def whole_cells(table: Table, batch: Batch) -> list[pa.Array]:
    """A batch's columns. So that nothing is lost, cells past the last one join it."""
    columns = list(batch.columns)
    if batch.slipped:
        last = columns[-1].to_pylist()
        for k, extra in batch.slipped.items():
            last[k] = (table.separator or " ").join([last[k], *extra])
        columns[-1] = pa.array(last)
    return columns
