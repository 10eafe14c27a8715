"""Open a list of points of any kind, and read its coordinates."""

from __future__ import annotations

import contextlib
import functools
import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow as pa

from ... import checks, docstrings
from ...arrays.kinds import Array, Mask
from ...checks import FilePath
from ...crs.heights import Vertical
from ...errors import IsocolError
from ...projections.geographic import Geocentric, Geographic, System
from ...projections.lookup import CRSLike, reference_system
from ..common.formats import TABLES, Format, InputFile, open_input
from ..common.options import ReadOptions
from . import headers, numbers
from .columns import Chooser
from .coordinates import BatchCells
from .geocentric import GeocentricChooser, beneath
from .heights import HeightColumns
from .ncn import NetcadTable
from .placement import AreaCheck
from .sample import Sample
from .table import Batch, Table
from .text import TextTable
from .typed import ParquetTable, RecordTable
from .zones import ZoneColumns

if TYPE_CHECKING:
    import pandas as pd

_MEASURED = re.compile(r"-?\d+[.,]\d{2,}")


@docstrings.result
class Points(NamedTuple):
    """A list of points, as ``isocol.read_points`` returns it.

    Attributes
    ----------
    table : pandas.DataFrame
        Every column of the file, as it was written. The index is the line number.
    x : numpy.ndarray
        The eastings or longitudes, in the unit of the source CRS. A row without coordinates has
        NaN.
    y : numpy.ndarray
        The northings or latitudes, in the same way.
    description : str
        Says which columns were read as the coordinates, and why.

    Examples
    --------
    >>> points = isocol.read_points("stations.csv")
    >>> list(points.table.columns), points.x.tolist()
    (['name', 'lon', 'lat', 'h'], [32.85, 33.5])
    """

    table: pd.DataFrame  # indexed by line number
    x: Array
    y: Array
    description: str  # which columns were read as what, and why


def _table(file: InputFile, options: ReadOptions) -> Table:
    if file.format not in TABLES:
        raise IsocolError(
            f"{file.name} is a vector file ({file.format.value}), but a list of points is needed "
            "here. Use `isocol transform` to write the file's points as a list."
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
        zone_column: int | None = None,
    ) -> None:
        self.is_geocentric = isinstance(source, Geocentric)
        if isinstance(table, NetcadTable) and isinstance(source, Geographic):
            roles = "XYZ" if self.is_geocentric else ("lon", "lat")
            own = dict(zip(("easting", "northing", "height"), roles, strict=False))
            table.header = [own.get(name, name) for name in table.header or []]
        self.table = table
        self.placement = AreaCheck(source, target, must_be_projected=pairs == 2)
        self.sample = Sample(table)
        self.chooser = Chooser(self.sample, self.placement, pairs, options)
        if isinstance(source, Geocentric):
            self.reading = GeocentricChooser(self.sample, source, options).choose()
        else:
            self.reading = self.chooser.choose()
        self.used = self.reading.columns
        self.heights = HeightColumns(self.chooser, self.reading)
        self._zones = ZoneColumns(self.sample, source, options, zone_column)

    @property
    def description(self) -> str:
        axes = "XYZ" if self.is_geocentric else self.chooser.axes * 2
        roles = zip(self.reading.coordinates, axes, strict=False)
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
        if self.is_geocentric:
            made = {k: f"source_{axis}" for k, axis in zip(self.used, "xyz", strict=True)}
        return [made.get(k, f"column_{k + 1}") for k in range(self.table.width)]

    @property
    def height_column(self) -> int | None:
        return None if self.is_geocentric else self.heights.first

    @functools.cached_property
    def label_column(self) -> int | None:
        """The points' names: by their header, or else the first column that is nothing else."""
        taken = {*self.used, self.height_column}
        free = [k for k in range(self.table.width) if k not in taken]
        named = headers.name_column(self.sample.names, free)
        usable = (k for k in free if not any(map(_MEASURED.fullmatch, self.sample.filled(k)[:20])))
        return next(usable, None) if named is None else named

    def read_coordinates(self, batch: Batch) -> list[Array]:
        cells = BatchCells(batch.columns)
        values = [each.read(cells, self.reading.style) for each in self.reading.coordinates]
        for column in values:
            column[list(batch.slipped)] = np.nan
        return values

    def coordinates(self, batch: Batch) -> list[Array]:
        values = self.read_coordinates(batch)
        source = self.placement.source
        if isinstance(source, Geographic) and not self.is_geocentric:
            # In a list, 3281 is a slip, not nine turns.
            values[0][abs(values[0]) > 360 / source.angles[1]] = np.nan
        self._zones.check(BatchCells(batch.columns))
        return values

    def sampled(self, vertical: Vertical | None = None) -> list[Array]:
        """The coordinates of the first rows and, with ``vertical``, the heights in its unit."""
        values = [each.read(self.sample, self.reading.style) for each in self.reading.coordinates]
        return values + (self.heights.sampled(vertical) if vertical else [])

    def places(self, coordinates: list[Array]) -> tuple[Array, Array]:
        """As ``placement`` takes them."""
        return beneath(*coordinates[:3]) if self.is_geocentric else (coordinates[0], coordinates[1])

    def vertices(self, batch: Batch, kept: Mask) -> Array:
        """Rows of x, y and, if a header or the user names them, heights."""
        columns = self.coordinates(batch)
        if (k := self.height_column) is not None and (self.sample.names[k] or self.reading.heights):
            columns.append(numbers.parse_column(batch.columns[k], self.heights.style, ""))
        vertices = np.column_stack(columns)
        for line in batch.lines[kept & np.isnan(vertices[:, :2]).any(axis=1)]:
            raise IsocolError(
                f"{self.table.row_word.title()} {line} of {self.table.name} has no coordinates. "
                f"Correct or remove this {self.table.row_word}."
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
    """Read a list of points from a file, and find its columns of coordinates.

    The rules are the same as for the command ``isocol transform``. The points are not transformed.

    Parameters
    ----------
    path : str or path
        A file of delimited text, xlsx, Netcad NCN, Parquet or JSON records.
    source : str, int, path, CRS or Projection, optional
        The CRS of the points, such as ``"EPSG:5255"``. By default they are longitudes and latitudes
        on WGS 84.
    target : str, int, path, CRS or Projection, optional
        A CRS in whose area the points are expected. It helps to tell longitudes from latitudes if
        the headers do not.
    columns : str, or list of str or int, optional
        The east column and the north column, by header or by number from 1, as in ``"Y,X"`` or
        ``[2, 3]``. By default they are found from the headers and the values.
    grads : bool, default False
        Whether the angles in the file are in grads (gon) and not in degrees.
    decimal : {".", ","}, optional
        The decimal mark. By default it is found from the numbers.
    encoding : str, optional
        The encoding of a text file, such as ``"cp1254"``. By default it is found from the text.
    sheet : str, optional
        The sheet of a workbook. By default it is the first visible sheet with coordinates.
    strict : bool, default False
        Whether a guess about the file is an error and not a warning.

    Returns
    -------
    Points
        A named tuple of ``table``, ``x``, ``y`` and ``description``.

    Raises
    ------
    IsocolError
        If the file cannot be read, or it is not clear which columns are the coordinates.
    MissingExtraError
        If the file is a workbook, and the ``excel`` extra is not installed.

    Warns
    -----
    UserWarning
        If something had to be guessed. The message names the option that settles it.

    Examples
    --------
    >>> points = isocol.read_points("points.csv", source="EPSG:5255")
    >>> points.x.tolist()
    [483974.0586, 543766.856, 420529.6591, 598980.5869, 520994.0173]
    >>> easting, northing = isocol.transform("EPSG:5255", "turkey-cp", points.x, points.y)
    """
    import pandas as pd

    source = reference_system("WGS84" if source is None else source)
    target = None if target is None else reference_system(target)
    options = ReadOptions(columns, grads, decimal, encoding, sheet, strict).checked()
    with open_points(checks.path("path", path), source, target, options) as points:
        batches = list(points.table.batches())
        x, y = np.hstack([points.coordinates(batch) for batch in batches])
    frame = pd.concat(map(_frame, batches))
    return Points(frame.set_axis(points.names, axis=1), x, y, points.description)


def _frame(batch: Batch) -> pd.DataFrame:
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
