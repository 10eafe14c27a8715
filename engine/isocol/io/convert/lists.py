"""Transform a list of points, or reduce a list of lines."""

import contextlib
import functools
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from ...arrays.kinds import Array
from ...errors import IsocolError, warn
from ...projections.base import Projection, evaluator_of
from ...projections.geographic import System, as_stored
from ...transforms.pipeline import Pipeline
from ...units import FOOT, length_name
from ..common.options import ReadOptions, first_of
from ..common.paths import VECTOR_SUFFIXES, check_output_suffix, suffix_of
from ..common.systems import is_in_feet
from ..tables import numbers
from ..tables.candidates import swapped
from ..tables.placement import SWAPPED
from ..tables.reader import PointList, open_points
from ..tables.sinks import ResultColumn, RowSink, Schema, distinct
from ..tables.table import Batch, Table
from ..tables.writers import NewFile, keeps_form, list_writer, new_table
from .job import (
    REPORTED,
    Computation,
    Failures,
    Settings,
    note_reversed_axes,
    positions,
    warn_of_height_datums,
    warn_of_height_units,
)


def _nothing_done(points: PointList) -> IsocolError:
    indices = points.reading.indices
    placement = points.placement
    fault = placement.fault(*points.chooser.values(indices))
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
    if k in batch.slipped:
        more = "more" if batch.slipped[k] else "fewer"
        reason = f"it has {more} cells than the others, so its columns may have slipped"
    elif not "".join(cells).strip():
        reason = "no coordinates"
    elif np.isnan([values[k] for values in coordinates]).any():
        reason = f"cannot read the coordinates {', '.join(map(repr, cells))}"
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
            warn(f"most points lie outside {self.area}. Check the CRSs and the columns.")

    def add(self, batch: Batch, x: Array, y: Array, result: Array) -> None:
        if self.are_exceptions and len(self.lines) <= REPORTED:
            is_expected, _ = self.points.placement.classify(x, y)
            self.lines += batch.lines[~is_expected & np.isfinite(result)][: REPORTED + 1].tolist()

    def finish(self) -> None:
        if self.lines:
            where = f"{self.points.table.row_word} {first_of(self.lines, REPORTED)}"
            warn(f"unlike the rest, some points lie outside {self.area}. Check {where}.")


def _run(points: PointList, computation: Computation, settings: Settings, new: NewFile) -> None:
    table = points.table
    results, compute = computation
    are_points = len(points.reading.coordinates) == 2

    def computed() -> Iterator[tuple[Batch, list[Array], list[Array]]]:
        for batch in table.batches():
            coordinates = points.coordinates(batch)
            yield batch, coordinates, compute(*coordinates)

    settings.note(points.description)
    sample = points.chooser.values(points.reading.indices)
    # Find out first whether anything will come of it, so that an error leaves no output.
    is_hopeful = are_points and np.isfinite(compute(*sample)[0]).any()
    if not is_hopeful and not any(np.isfinite(values[0]).any() for _, _, values in computed()):
        raise _nothing_done(points)
    failures = Failures(table.name, settings)
    strays = _Strays(points, sample)
    skipped = table.skipped
    with settings.destination() as path, list_writer(path, points, results, are_points, new) as put:
        for batch, coordinates, values in computed():
            failures.add(
                np.isnan(values[0]), functools.partial(_explain, points, batch, coordinates)
            )
            put(batch, values)
            strays.add(batch, coordinates[0], coordinates[1], values[0])
    strays.finish()
    if (skipped := max(skipped, table.skipped)) and not keeps_form(table, path, are_points):
        settings.note(
            f"{'The' if path else 'Standard'} output leaves out title and comment lines "
            f"({skipped}); a file of the input's kind keeps them."
        )
    failures.finish()


def _warn_of_unread_heights(cells: pa.ChunkedArray) -> None:
    unread = [text for cell in cells.drop_null().to_pylist() if (text := str(cell).strip())]
    if unread:
        warn(
            f"Heights that cannot be read ({len(unread):,}), such as {unread[0]!r}, stay only as "
            "attributes. Write them as plain numbers, with the unit in the header."
        )


def _heights(points: PointList, table: pa.Table, pipeline: Pipeline, settings: Settings) -> Array:
    """In the target's unit, if their header names theirs."""
    if (k := points.height_column) is None:
        return np.full(len(table), np.nan)
    heights = numbers.parse_column(table.column(k).combine_chunks(), points.height_style, "")
    _warn_of_unread_heights(table.column(k).filter(pa.array(np.isnan(heights))))
    if points.height_unit is None:
        warn_of_height_units(pipeline, settings)
        return heights
    factor = points.height_unit / (FOOT if is_in_feet(pipeline.target) else 1)
    if factor != 1:
        unit = "feet" if is_in_feet(pipeline.target) else "metres"
        settings.note(f"The heights of the points are converted to {unit}.")
    return heights if factor == 1 else (heights * factor).round(settings.decimals)


@contextlib.contextmanager
def _point_layer(
    points: PointList, pipeline: Pipeline, settings: Settings, path: Path | None, schema: Schema
) -> Iterator[RowSink]:
    """Every column stays an attribute. Vector files are written whole."""
    from ..vectors.geometry import points_at
    from ..vectors.layer import Layer
    from ..vectors.writing import write_layers

    parts: list[pa.Table] = []
    names = distinct(schema.names)

    def put(columns: Sequence[pa.Array]) -> None:
        parts.append(pa.table(list(columns), names=names))

    yield put
    table = pa.concat_tables(parts)
    x, y = (table.column(k).to_numpy() for k in schema.results[:2])
    shapes = points_at(
        *as_stored(pipeline.target, x, y), _heights(points, table, pipeline, settings)
    )
    label = None if schema.label is None else names[schema.label]
    if path:
        write_layers(path, [Layer(path.stem, shapes, table, label=label)], pipeline.target)


def _note_roles(points: PointList, settings: Settings) -> None:
    roles = {"name": points.label_column, "height": points.height_column}
    known = [
        f"{points.sample.label(k)} is the {role}" for role, k in roles.items() if k is not None
    ]
    if known:
        settings.note(f"For each point, {' and '.join(known)}.")


def transform_list(
    table: Table, source: System | None, target: System, options: ReadOptions, settings: Settings
) -> None:
    options.refuse("a list of points", "where")
    pipeline = settings.pipeline(source, target)
    computation = positions(pipeline, settings)
    points = PointList(table, pipeline.source, target, options)
    is_vector = settings.suffix in VECTOR_SUFFIXES
    layer = functools.partial(_point_layer, points, pipeline, settings)
    has_roles = is_vector or (
        settings.suffix == ".ncn" and not keeps_form(table, settings.output, True)
    )
    if has_roles:
        points.doubt_heights()
    if points.height_column is not None:
        warn_of_height_datums(pipeline)
    _run(points, computation, settings, layer if is_vector else new_table)
    note_reversed_axes(target, settings)
    settings.note_shifts(pipeline)
    if has_roles:
        _note_roles(points, settings)


def _unit_names(p: Projection) -> tuple[str, str]:
    """For a column's name, and in words."""
    known = {"foot": ("ft", "international feet"), "US survey foot": ("us_ft", "US survey feet")}
    return known.get(length_name(p.unit) or "", ("map_units", f"the map's unit of {p.unit:.10g} m"))


def _reductions(p: Projection, method: str, settings: Settings) -> Computation:
    """The grid bearing is counted from the map's second axis, which may point south."""
    axes = evaluator_of(p)

    def compute(e1: Array, n1: Array, e2: Array, n2: Array) -> list[Array]:
        angle, excess = p.reduce(e1, n1, e2, n2, method)
        chord = np.hypot(e2 - e1, n2 - n1) + 0 * excess
        bearing = np.where(chord > 0, np.degrees(np.arctan2(e2 - e1, n2 - n1)), np.nan)
        east, north = (e2 - e1) * axes.east_sign, (n2 - n1) * axes.north_sign
        from_north = np.degrees(np.arctan2(east, north)) + 0 * bearing
        azimuth = from_north + p.factors(*p.inverse(e1, n1)).convergence + angle / 3600
        values = [angle, excess, bearing % 360, chord, azimuth % 360, chord * p.unit + excess]
        return values + values[1::2] * (p.unit != 1)

    on_map = metres = ""
    if p.unit != 1:
        short, long = _unit_names(p)
        on_map, metres = f"_{short}", "_m"
        settings.note(f"The grid length is in {long}; S-s and the geodesic's length are in metres.")
    results = [
        ResultColumn("arc_to_chord", 4),
        ResultColumn(f"distance_distortion{metres}", settings.decimals),
        ResultColumn("grid_bearing", 8),
        ResultColumn(f"grid_length{on_map}", settings.decimals),
        ResultColumn("geodesic_azimuth", 8),
        ResultColumn(f"geodesic_length{metres}", settings.decimals),
    ]
    if p.unit != 1:  # scripts read the lengths by the names that they have on every other map
        plain = "distance_distortion", "grid_length", "geodesic_length"
        results += [ResultColumn(name, settings.decimals) for name in plain]
    return Computation(results, compute)


def reduce_list(
    path: str, p: Projection, method: str, options: ReadOptions, settings: Settings
) -> None:
    check_output_suffix(settings.output, suffix_of(Path(path)))
    if settings.suffix in (".ncn", *VECTOR_SUFFIXES):
        raise IsocolError(
            f"Reductions cannot be written as {settings.suffix}. Write CSV, xlsx or Parquet."
        )
    p.reduce([], [], [], [], method)  # refuses a method that does not hold
    with open_points(path, p, None, options, pairs=2) as points:
        _run(points, _reductions(p, method, settings), settings, new_table)
