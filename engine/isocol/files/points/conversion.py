"""Take a list of points or lines through a computation, from file to file."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...arrays.kinds import Array
from ...atomic import replacing
from ...errors import IsocolError
from ...operations.route import Route
from ...projections.base import Projection, require_conformal
from ...projections.geographic import Geographic
from ...projections.lookup import reference_system
from ..options import ReadOptions
from .columns import option, swapped
from .placement import SWAPPED
from .reader import PointList, open_points
from .table import Batch
from .writers import Result, check_suffix, list_writer

Note = Callable[[str], None]
_REPORTED = 20
_DEGREE_DECIMALS = 5  # more than for metres: a degree is about 10⁵ m


class Settings(NamedTuple):
    """What a conversion writes, and how. Without ``output``, it goes to standard output."""

    output: Path | None
    overwrite: bool
    decimals: int
    strict: bool
    note: Note
    factors: bool = False
    operation: str | None = None

    def destination(self) -> Any:
        """A context that gives the path to write, or None."""
        return replacing(self.output, self.overwrite) if self.output else contextlib.nullcontext()


class Failures:
    """Reports the rows that have no result; under ``strict``, the first is an error."""

    def __init__(self, name: str, settings: Settings) -> None:
        self.name, self.note, self.strict = name, settings.note, settings.strict
        self.rows = self.failed = 0

    def add(self, bad: Any, explain: Callable[[int], str]) -> None:
        for k in np.flatnonzero(bad)[: max(_REPORTED - self.failed, 0)]:
            message = f"{self.name}, {explain(int(k))}."
            if self.strict:
                raise IsocolError(
                    f"{message} Mend it, or leave --strict out to keep it with empty results."
                )
            self.note(message)
        self.rows, self.failed = self.rows + bad.size, self.failed + int(bad.sum())

    def finish(self) -> None:
        unlisted = f" The first {_REPORTED} are listed above." if self.failed > _REPORTED else ""
        kept = f"; {self.failed:,} kept with empty results" if self.failed else ""
        self.note(f"{self.rows - self.failed:,} of {self.rows:,} rows done{kept}.{unlisted}")


def _nothing_done(points: PointList) -> IsocolError:
    indices, placement = points.reading.indices, points.placement
    fault = placement.fault(*points.chooser.values(indices))
    if fault == SWAPPED:
        fault = f"{fault}. Try {option(points.table, swapped(indices))}"
    elif fault is None:
        domain = placement.target or placement.source
        fault = (
            f"they have no coordinates, or lie outside the domain of {domain.name}. "
            "The usual causes "
            "are a wrong zone or CRS (--from), swapped axes (--columns) and a zone prefix"
        )
    return IsocolError(f"No row of {points.table.name} can be transformed: {fault}.")


def _run(
    points: PointList,
    compute: Callable[..., list[Array]],
    results: list[Result],
    target: Any,
    settings: Settings,
) -> None:
    table, note = points.table, settings.note
    failures = Failures(table.name, settings)

    def explain(batch: Batch, coordinates: list[Array], k: int) -> str:
        cells = [str(batch.columns[c][k].as_py() or "") for c in points.reading.indices]
        if k in batch.surplus:
            reason = "it has more cells than the others, so its columns may have slipped"
        elif not "".join(cells).strip():
            reason = "no coordinates"
        elif np.isnan([values[k] for values in coordinates]).any():
            reason = f"cannot read the coordinates {', '.join(map(repr, cells))}"
        else:
            reason = f"({', '.join(cells)}) is outside the domain"
        return f"{table.row_word} {batch.lines[k]}: {reason}"

    def computed() -> Iterator[tuple[Batch, list[Array], list[Array]]]:
        for batch in table.batches():
            coordinates = points.coordinates(batch)
            yield batch, coordinates, compute(*coordinates)

    note(points.description)
    sample = points.chooser.values(points.reading.indices)
    # Find out first whether anything will come of it, so that an error leaves no output.
    hopeful = len(points.reading.indices) == 2 and np.isfinite(compute(*sample)[0]).any()
    if not hopeful and not any(np.isfinite(values[0]).any() for _, _, values in computed()):
        raise _nothing_done(points)
    at_home, strays = points.placement.fit(*sample).expected >= 0.5, list[int]()
    if not at_home:
        note(
            f"Warning: most points lie outside the area of {points.placement.home.name}. "
            "Check the CRSs and the columns."
        )
    skipped = table.skipped
    with settings.destination() as path, list_writer(path, points, results, target) as put:
        for batch, coordinates, values in computed():
            failures.add(np.isnan(values[0]), functools.partial(explain, batch, coordinates))
            put(batch, values)
            if at_home and len(strays) <= _REPORTED:
                expected = points.placement.classify(*coordinates[:2])[0]
                strays += batch.lines[~expected & np.isfinite(values[0])][: _REPORTED + 1].tolist()
    if strays:
        listed = ", ".join(map(str, strays[:_REPORTED])) + ", …" * (len(strays) > _REPORTED)
        note(
            "Warning: unlike the rest, some points lie outside the area of "
            f"{points.placement.home.name}. Check {table.row_word} {listed}."
        )
    if path is None and (skipped := max(skipped, table.skipped)):
        note(
            f"Standard output leaves out title and comment lines ({skipped}); "
            "a file of the input's kind keeps them."
        )
    failures.finish()


def position_results(
    way: Route, settings: Settings
) -> tuple[list[Result], Callable[..., list[Array]]]:
    """The columns that a transformation adds, and the function that gives them."""
    source, target, decimals = way.source, way.target, settings.decimals
    places = decimals + _DEGREE_DECIMALS
    results = [Result("easting", decimals), Result("northing", decimals)]
    if isinstance(target, Geographic):
        results = [Result("lon", places), Result("lat", places)]
    if not settings.factors:
        return results, lambda x, y: list(way(x, y))
    p = source if isinstance(target, Geographic) else target
    if isinstance(p, Geographic):
        raise IsocolError(
            "--factors needs a projection, and both CRSs are geographic. Leave it out."
        )
    require_conformal(p, "scale")

    def compute(x: Array, y: Array) -> list[Array]:
        east, north = way(x, y)
        on_map = (east, north) if p is target else (x + 0 * east, y)
        return [east, north, *p.factors(*p.inverse(*on_map))]

    return [*results, Result("scale", 10), Result("convergence", 9)], compute


def transform_list(
    path: str, source: Any, target: Any, options: ReadOptions, settings: Settings
) -> None:
    if settings.output:
        check_suffix(settings.output, Path(path).suffix)
    target = reference_system(target)
    way = Route(Geographic(target.datum) if source is None else source, target, settings.operation)
    results, compute = position_results(way, settings)
    with open_points(path, way.source, target, options) as points:
        note_shift(way, *points.chooser.values(points.reading.indices), settings.note)
        _run(points, compute, results, target, settings)


def note_shift(way: Route, x: Array, y: Array, note: Note) -> None:
    known = np.flatnonzero(np.isfinite(x + y))
    used = {
        str(way.operation_at(x[k], y[k]))
        for k in known[:: max(known.size // 10, 1)]
        if way.is_shifted
    }
    for operation in sorted(used):
        note(f"Datum shift: {operation}.")


def reduce_list(
    path: str, p: Projection, method: str, options: ReadOptions, settings: Settings
) -> None:
    if settings.output:
        check_suffix(settings.output, Path(path).suffix)
    p.reduce([], [], [], [], method)  # refuses a method that does not hold

    def compute(e1: Array, n1: Array, e2: Array, n2: Array) -> list[Array]:
        angle, excess = p.reduce(e1, n1, e2, n2, method)
        chord = np.hypot(e2 - e1, n2 - n1) + 0 * excess
        bearing = np.where(chord > 0, np.degrees(np.arctan2(e2 - e1, n2 - n1)), np.nan)
        azimuth = bearing + p.factors(*p.inverse(e1, n1)).convergence + angle / 3600
        return [angle, excess, bearing % 360, chord, azimuth % 360, chord * p.unit + excess]

    results = [
        Result("arc_to_chord", 4),
        Result("distance_distortion", settings.decimals),
        Result("grid_bearing", 8),
        Result("grid_length", settings.decimals),
        Result("geodesic_azimuth", 8),
        Result("geodesic_length", settings.decimals),
    ]
    with open_points(path, p, None, options, pairs=2) as points:
        _run(points, compute, results, None, settings)
