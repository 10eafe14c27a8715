"""Open a list of points of any kind, and read its coordinates."""

import contextlib
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa

from ...arrays.kinds import Array
from ...errors import IsocolError
from ...projections.geographic import Geographic, System
from ...projections.lookup import reference_system
from ..options import ReadOptions
from ..paths import existing
from . import headers, numbers
from .columns import Chooser, Reading, label
from .placement import Placement
from .table import ArrowTable, Batch, Table
from .text import NetcadTable, TextTable

if TYPE_CHECKING:
    import pandas as pd

STANDARD_INPUT = "-"


class Points(NamedTuple):
    """A list of points: its columns as written, and its coordinates, NaN where a row has none."""

    table: "pd.DataFrame"  # indexed by line number
    x: Array
    y: Array
    description: str  # which columns were read as what, and why


def _open(path: Path, name: str, options: ReadOptions) -> Table:
    try:
        with path.open("rb") as file:
            magic = file.read(4)
    except OSError as error:
        raise IsocolError(f"Cannot read {name}: {error.strerror}.") from None
    if magic == b"PAR1":
        return ArrowTable(path, name)
    if magic == b"PK\3\4":
        from .excel import Workbook

        return Workbook(path, name, options.sheet)
    if magic == b"\xd0\xcf\x11\xe0":
        raise IsocolError(f"{name} is an old or encrypted Excel workbook. Save it as xlsx or CSV.")
    return (NetcadTable if path.suffix.lower() == ".ncn" else TextTable)(
        path, name, options.encoding
    )


class PointList:
    """A table, and which of its columns are coordinates."""

    def __init__(
        self, table: Table, source: System, target: System | None, options: ReadOptions, pairs: int
    ) -> None:
        self.table, self.placement = table, Placement(source, target)
        self.chooser = Chooser(table, self.placement, pairs, options.grads, options.decimal)
        columns = options.columns
        if isinstance(table, NetcadTable) and isinstance(source, Geographic):
            table.header = ["name", "lon", "lat", *(table.header or [])[3:]]
        self.reading: Reading = self.chooser.choose(columns)

    @property
    def description(self) -> str:
        roles = self.chooser.axes.split(",") * 2
        parts = [
            f"{label(self.table, k)} as {role}"
            for k, role in zip(self.reading.indices, roles, strict=False)
        ]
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
        roles = ("lon", "lat") if self.chooser.geographic else ("easting", "northing")
        made = {
            k: f"source_{roles[n % 2]}{'_2' * (n > 1)}" for n, k in enumerate(self.reading.indices)
        }
        return [made.get(k, f"column_{k + 1}") for k in range(self.table.width)]

    def coordinates(self, batch: Batch) -> list[Array]:
        axes = (numbers.EAST, numbers.NORTH) * 2
        values = [
            numbers.parse_column(batch.columns[k], self.reading.style, axis)
            for k, axis in zip(self.reading.indices, axes, strict=False)
        ]
        for column in values:
            column[list(batch.surplus)] = np.nan
        if isinstance(
            source := self.placement.source, Geographic
        ):  # in a list, 3281 is a slip, not nine turns
            values[0][abs(values[0]) > 360 / source.angles[1]] = np.nan
        return values


@contextlib.contextmanager
def open_points(
    path: str | os.PathLike[str],
    source: System,
    target: System | None,
    options: ReadOptions,
    pairs: int = 1,
) -> Iterator[PointList]:
    with contextlib.ExitStack() as stack:
        name = str(path)
        if path == STANDARD_INPUT:  # spooled, because the encoding shows only in the whole
            path, name = (
                Path(stack.enter_context(tempfile.TemporaryDirectory()), "input.xlsx"),
                "standard input",
            )
            with path.open("wb") as file:
                shutil.copyfileobj(sys.stdin.buffer, file)
        table = stack.enter_context(contextlib.closing(_open(existing(path), name, options)))
        yield PointList(table, source, target, options, pairs)


def read_points(
    path: str | os.PathLike[str],
    source: Any = None,
    target: Any = None,
    *,
    columns: str | Sequence[Any] | None = None,
    grads: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Points:
    """Read points from delimited text, xlsx, NCN or Parquet, as ``isocol transform`` does.

    ``source`` is the points' CRS; by default they are longitudes and latitudes. Nothing is
    transformed: ``target`` only says where the points are expected, which can settle their order.
    ``columns`` names the east and the north column, by header or by number from 1.

    >>> points = isocol.read_points("points.csv", source="EPSG:5255")
    >>> easting, northing = isocol.transform("EPSG:5255", "turkey-cp", points.x, points.y)
    """
    return _read(path, source, target, ReadOptions(columns, grads, decimal, encoding, sheet))


def _read(path: str | os.PathLike[str], source: Any, target: Any, options: ReadOptions) -> Points:
    import pandas as pd

    ends = (
        reference_system("WGS84" if source is None else source),
        None if target is None else reference_system(target),
    )
    with open_points(path, *ends, options) as points:
        frames, coordinates = [], []
        for batch in points.table.batches():
            frame = pa.table(
                list(batch.columns), names=list(map(str, range(points.table.width)))
            ).to_pandas()
            frames.append(frame.set_axis(pd.Index(batch.lines, name="line")))
            coordinates.append(points.coordinates(batch))
        x, y = np.hstack(coordinates)
        return Points(pd.concat(frames).set_axis(points.names, axis=1), x, y, points.description)


def read_route(path: Path, crs: Any, options: ReadOptions) -> Array:
    """A list's points in order, as the vertices of a line, with heights if a header names them."""
    options.refuse("a list of points", "where")
    points = _read(path, crs, None, options)
    if (bad := np.isnan(points.x + points.y)).any():
        raise IsocolError(
            f"Line {points.table.index[bad][0]} of {path} has no coordinates. Mend or remove it."
        )
    heights = [
        k
        for k, name in enumerate(points.table)
        if headers.HEIGHTS.intersection(headers.words(name)[:1])
    ]
    cells = [pa.array(points.table.iloc[:, k]) for k in heights[:1]]
    return np.column_stack(
        [points.x, points.y, *(numbers.parse_column(c, numbers.Style("length"), "") for c in cells)]
    )
