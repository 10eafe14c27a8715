"""Take the rows of a list through a computation, and report those that fail."""

import functools
from collections.abc import Iterator

import numpy as np

from ...arrays.kinds import Array
from ...crs.heights import Vertical
from ...errors import IsocolError, warn
from ...projections.geographic import Geocentric
from ..common.options import first_of
from ..tables.candidates import swapped
from ..tables.heights import unread_cells
from ..tables.placement import SWAPPED
from ..tables.reader import PointList
from ..tables.table import Batch
from ..tables.writers import NewFile, keeps_form, list_writer, new_table
from .job import REPORTED, Computation, Failures, Settings


def _nothing_done(points: PointList) -> IsocolError:
    indices = points.reading.indices
    placement = points.placement
    fault = None if points.is_geocentric else placement.fault(*points.chooser.values(indices))
    if fault == SWAPPED:
        fault = f"{fault}. Try {points.chooser.option(swapped(indices))}"
    elif fault is None:
        domain = placement.target or placement.source
        fault = (
            f"they have no coordinates, or lie outside the domain of {domain.name}. The usual "
            "causes are a wrong zone or CRS (--from), swapped axes (--columns) and a zone prefix"
        )
    return IsocolError(f"No row of {points.table.name} can be transformed: {fault}.")


def _explain(points: PointList, batch: Batch, coordinates: list[Array], k: int) -> str:
    values = (batch.columns[column][k].as_py() for column in points.used)
    cells = ["" if value is None else str(value) for value in values]
    count = len(points.reading.coordinates)
    if k in batch.slipped:
        more = "more" if batch.slipped[k] else "fewer"
        reason = f"it has {more} cells than the others, so its columns may have slipped"
    elif not "".join(cells).strip():
        reason = "no coordinates"
    elif np.isnan([values[k] for values in coordinates[:count]]).any():
        reason = f"cannot read the coordinates {', '.join(map(repr, cells))}"
    elif isinstance(points.placement.target, Geocentric) and np.isnan(coordinates[-1][k]):
        reason = "it has no height, which geocentric coordinates need"
    else:
        reason = f"({', '.join(cells)}) is outside the domain"
    return f"{points.table.row_word} {batch.lines[k]}: {reason}"


class _Strays:
    """Points that can be transformed, but lie outside the area where they are expected."""

    def __init__(self, points: PointList, sample: tuple[Array, Array]) -> None:
        self.points = points
        self.area = f"the area of {points.placement.home.name}"
        self.lines: list[int] = []
        self.are_exceptions = points.placement.fit(*sample).is_good
        if not self.are_exceptions:
            warn(f"Most points lie outside {self.area}. Check the CRSs and the columns.")

    def add(self, batch: Batch, x: Array, y: Array, result: Array) -> None:
        if self.are_exceptions and len(self.lines) <= REPORTED:
            is_expected, _ = self.points.placement.classify(x, y)
            self.lines += batch.lines[~is_expected & np.isfinite(result)][: REPORTED + 1].tolist()

    def finish(self) -> None:
        if self.lines:
            where = f"{self.points.table.row_word} {first_of(self.lines, REPORTED)}"
            warn(f"Some points lie outside {self.area}, unlike the rest. Check {where}.")


def _unread_heights(points: PointList, batch: Batch, heights: list[Array]) -> list[str]:
    columns = zip(points.heights.columns, heights, strict=False)
    return [cell for k, values in columns for cell in unread_cells(batch.columns[k], values)]


def run(
    points: PointList,
    computation: Computation,
    settings: Settings,
    vertical: Vertical | None,
    ordinates: int = 0,
    new: NewFile = new_table,
) -> None:
    """With ``vertical``, the computation takes the heights too, in its unit.

    ``ordinates`` says how many of the first results are coordinates.
    """
    table = points.table
    results, compute = computation
    count = len(points.reading.coordinates)

    def computed() -> Iterator[tuple[Batch, list[Array], list[Array]]]:
        for batch in table.batches():
            given = points.coordinates(batch)
            given += points.heights.read(batch, vertical) if vertical else []
            yield batch, given, compute(*given)

    sample = points.sampled(vertical)
    # Find out first whether anything will come of it, so that an error leaves no output.
    is_hopeful = ordinates and np.isfinite(compute(*sample)[0]).any()
    if not is_hopeful and not any(np.isfinite(values[0]).any() for _, _, values in computed()):
        raise _nothing_done(points)
    failures = Failures(table.name, settings)
    strays = _Strays(points, points.places(sample))
    skipped = table.skipped
    unread, example = 0, None
    with settings.destination() as path, list_writer(path, points, results, ordinates, new) as put:
        for batch, given, values in computed():
            failures.add(np.isnan(values[0]), functools.partial(_explain, points, batch, given))
            put(batch, values)
            strays.add(batch, *points.places(given), values[0])
            if cells := _unread_heights(points, batch, given[count:]):
                unread, example = unread + len(cells), example or cells[0]
        if unread:
            settings.leave_heights(
                f"Some heights cannot be read ({unread:,}), such as {example!r}, so they have no "
                "result. Write the heights as plain numbers, with the unit in the header."
            )
    strays.finish()
    if (skipped := max(skipped, table.skipped)) and not keeps_form(table, path, ordinates > 0):
        settings.note(
            f"{'The' if path else 'Standard'} output leaves out title and comment lines "
            f"({skipped}). To keep these lines, write a file in the input's format."
        )
    failures.finish()


def height_settings(points: PointList, settings: Settings) -> Settings:
    """For a list whose heights will be used. Their header may settle what the CRS does not."""
    points.heights.doubt_marks()
    points.heights.doubt_kind()
    ground = settings.ground
    if ground is None or not all(map(points.heights.named_unit, points.heights.columns)):
        return settings
    return settings._replace(ground=lambda vertical: ground(vertical._replace(guess=None)))
