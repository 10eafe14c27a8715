"""Open a list of points of any kind, and read its coordinates."""

import contextlib
import functools
import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow as pa

from ...arrays.kinds import Array, Mask
from ...checks import FilePath
from ...errors import IsocolError
from ...projections.geographic import Geographic, System
from ...projections.lookup import CRSLike, reference_system
from ...units import FOOT
from ..common.formats import TABLES, Format, InputFile, open_input
from ..common.options import ReadOptions
from ..common.systems import is_in_feet
from . import headers, numbers
from .candidates import HIGHEST
from .columns import Chooser
from .coordinates import BatchCells
from .ncn import NetcadTable
from .numbers import Style
from .placement import AreaCheck
from .sample import Sample
from .table import Batch, Table
from .text import TextTable
from .typed import ParquetTable, RecordTable
from .zones import ZoneColumns

if TYPE_CHECKING:
    import pandas as pd

_MEASURED = re.compile(r"-?\d+[.,]\d{2,}")


class Points(NamedTuple):
    """A list of points: its columns as written, and its coordinates, NaN where a row has none."""

    table: "pd.DataFrame"  # indexed by line number
    x: Array
    y: Array
    description: str  # which columns were read as what, and why


def _table(file: InputFile, options: ReadOptions) -> Table:
    if file.format not in TABLES:
        raise IsocolError(
            f"{file.name} is a vector file ({file.format.value}), and a list is needed here. "
            "`isocol transform` writes its points as one."
        )
    if file.format == Format.PARQUET:
        return ParquetTable(file.path, file.name)
    if file.format == Format.RECORDS:
        return RecordTable(file.document, file.name, options.sheet)
    if file.format == Format.WORKBOOK:
        from .excel import Workbook

        return Workbook(file.path, file.name, options)
    return (NetcadTable if file.format == Format.NCN else TextTable)(file.path, file.name, options)


def open_table(file: InputFile, options: ReadOptions) -> contextlib.closing[Table]:
    return contextlib.closing(_table(file, options))


class PointList:
    """A table, and which of its columns are coordinates. A list of lines has two ``pairs``."""

    def __init__(
        self,
        table: Table,
        source: System,
        target: System | None,
        options: ReadOptions,
        pairs: int = 1,
    ) -> None:
        if isinstance(table, NetcadTable) and isinstance(source, Geographic):
            angles = {"easting": "lon", "northing": "lat"}
            table.header = [angles.get(name, name) for name in table.header or []]
        self.table = table
        self.placement = AreaCheck(source, target, must_be_projected=pairs == 2)
        self.sample = Sample(table)
        self.chooser = Chooser(self.sample, self.placement, pairs, options)
        self.reading = self.chooser.choose()
        self.used = [k for coordinate in self.reading.coordinates for k in coordinate.columns]
        self._zones = ZoneColumns(self.sample, source, options)

    @property
    def description(self) -> str:
        roles = zip(self.reading.coordinates, self.chooser.axes * 2, strict=False)
        parts = [f"{self.sample.labels(coordinate)} as {role}" for coordinate, role in roles]
        unit = ", in grads" if self.reading.style.unit == "grads" else ""
        return (
            f"{self.table.name} ({self.table.description}): read {' and '.join(parts)} "
            f"in {self.placement.source.name}{unit} ({self.reading.reason})."
        )

    @property
    def names(self) -> list[str]:
        """The header, or names made up for a file without one."""
        if self.table.header:
            return self.table.header
        roles = ("lon", "lat") if self.placement.is_geographic else ("easting", "northing")
        made = {
            k: f"source_{roles[n % 2]}{'_2' * (n > 1)}" for n, k in enumerate(self.reading.indices)
        }
        return [made.get(k, f"column_{k + 1}") for k in range(self.table.width)]

    @functools.cached_property
    def height_style(self) -> Style:
        given = self.chooser.options.decimal
        return Style("length", ".,".replace(given, "") if given else self.reading.style.grouping)

    def doubt_heights(self) -> None:
        """1,234 among coordinates with decimal points may be over a thousand."""
        if (k := self.height_column) is None or self.height_style.grouping:
            return
        seen, _, doubtful = numbers.marks(self.sample.texts(k))
        if not doubtful or doubtful[-4] in (*seen, self.reading.decimal):
            return
        if abs(numbers.parse(doubtful, self.height_style).value) * 1000 <= HIGHEST / FOOT:
            self.chooser.options.guess(
                f"In {self.table.name}, the mark in the height {doubtful} is read as a decimal "
                f"mark. If it groups thousands, use --decimal {self.reading.decimal}"
            )

    @functools.cached_property
    def height_column(self) -> int | None:
        """By its header; or the numbers right after the coordinates, if they have none."""
        free = [k for k in range(self.table.width) if k not in self.used]
        if named := [k for k in free if headers.is_height(self.sample.names[k])]:
            return next((k for k in named if k in self.sample.numeric), named[0])
        k = max(self.used) + 1
        if k not in self.sample.numeric or self.sample.names[k]:
            return None
        sizes = abs(self.sample.known(k, self.height_style))
        highest = HIGHEST / FOOT if is_in_feet(self.placement.source) else HIGHEST
        return k if sizes.size and np.median(sizes) <= highest else None

    @property
    def height_unit(self) -> float | None:
        """In metres, if the header of the heights names one."""
        k = self.height_column
        unit = None if k is None else headers.unit(self.sample.names[k])
        return {"m": 1.0, "ft": FOOT, "km": 1000.0}.get(unit or "")

    @functools.cached_property
    def label_column(self) -> int | None:
        """The points' names: by their header, or else the first column that is nothing else."""
        taken = {*self.used, self.height_column}
        free = [k for k in range(self.table.width) if k not in taken]
        named = headers.name_column(self.sample.names, free)
        usable = (k for k in free if not any(map(_MEASURED.fullmatch, self.sample.filled(k)[:20])))
        return next(usable, None) if named is None else named

    def coordinates(self, batch: Batch) -> list[Array]:
        cells = BatchCells(batch.columns)
        values = [each.read(cells, self.reading.style) for each in self.reading.coordinates]
        for column in values:
            column[list(batch.slipped)] = np.nan
        source = self.placement.source
        if isinstance(source, Geographic):  # in a list, 3281 is a slip, not nine turns
            values[0][abs(values[0]) > 360 / source.angles[1]] = np.nan
        self._zones.check(cells)
        return values

    def vertices(self, batch: Batch, kept: Mask) -> Array:
        """Rows of x, y and, if a header names them, heights."""
        columns = self.coordinates(batch)
        if (k := self.height_column) is not None and self.sample.names[k]:
            columns.append(numbers.parse_column(batch.columns[k], self.height_style, ""))
        vertices = np.column_stack(columns)
        for line in batch.lines[kept & np.isnan(vertices[:, :2]).any(axis=1)]:
            raise IsocolError(
                f"{self.table.row_word.title()} {line} of {self.table.name} has no coordinates. "
                "Mend or remove it."
            )
        return vertices[kept]


@contextlib.contextmanager
def open_points(
    path: FilePath, source: System, target: System | None, options: ReadOptions, pairs: int = 1
) -> Iterator[PointList]:
    with open_input(path, options) as file, open_table(file, options) as table:
        yield PointList(table, source, target, options, pairs)


def read_points(
    path: FilePath,
    source: CRSLike | None = None,
    target: CRSLike | None = None,
    *,
    columns: str | Sequence[str | int] | None = None,
    grads: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    strict: bool = False,
) -> Points:
    """Read points from text, xlsx, NCN, Parquet or JSON records, as ``isocol transform`` does.

    ``source`` is the points' CRS; by default they are longitudes and latitudes. Nothing is
    transformed: ``target`` only says where the points are expected, which can settle their order.
    ``columns`` names the east and the north column, by header or by number from 1. A guess gives a
    warning or, with ``strict``, an error.

    >>> points = isocol.read_points("points.csv", source="EPSG:5255")
    >>> easting, northing = isocol.transform("EPSG:5255", "turkey-cp", points.x, points.y)
    """
    import pandas as pd

    source = reference_system("WGS84" if source is None else source)
    target = None if target is None else reference_system(target)
    options = ReadOptions(columns, grads, decimal, encoding, sheet, strict)
    with open_points(path, source, target, options) as points:
        batches = list(points.table.batches())
        x, y = np.hstack([points.coordinates(batch) for batch in batches])
    frame = pd.concat(map(_frame, batches))
    return Points(frame.set_axis(points.names, axis=1), x, y, points.description)


def _frame(batch: Batch) -> "pd.DataFrame":
    import pandas as pd

    table = pa.table(list(batch.columns), names=[str(k) for k in range(len(batch.columns))])
    frame = table.to_pandas()
    for name, column in zip(table.column_names, table.columns, strict=True):
        # pandas makes floats of integers with gaps, which would round the large ones.
        if (
            pa.types.is_integer(column.type)
            and column.null_count
            and frame[name].abs().max() >= 2**53
        ):
            frame[name] = pd.Series(column.to_pylist(), dtype=object)
    return frame.set_axis(pd.Index(batch.lines, name="line"))
