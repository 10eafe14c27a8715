"""Transform a list of points."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from ...arrays.kinds import Array
from ...crs.heights import Vertical
from ...errors import IsocolError, warn
from ...projections.geographic import Geocentric, Geographic, System, as_stored
from ...transforms.assumed_datum import warn_of_assumed_datum
from ...transforms.pipeline import Pipeline
from ...transforms.vertical import vertical_of, without_heights
from ...units import FOOT
from ..common.options import ReadOptions
from ..common.paths import VECTOR_SUFFIXES
from ..common.systems import is_in_feet
from ..tables import numbers
from ..tables.heights import unread_cells
from ..tables.reader import PointList
from ..tables.sinks import RowSink, Schema, distinct
from ..tables.table import Table
from ..tables.writers import keeps_form, new_table
from .job import (
    Computation,
    Settings,
    note_height_unit,
    note_reversed_axes,
    positions,
    source_vertical,
    warn_of_height_units,
)
from .rows import height_settings, run


def _converts_heights(pipeline: Pipeline) -> bool:
    """If only the source has a height system, they bear on the shift, but stay as they are."""
    is_spatial = isinstance(pipeline.source, Geocentric)
    return pipeline.has_z and (is_spatial or vertical_of(pipeline.target) is not None)


def _new_columns(pipeline: Pipeline, settings: Settings) -> Computation:
    """Heights that stay as they are get no second column."""
    results, compute = positions(pipeline, settings)
    if not pipeline.has_z or _converts_heights(pipeline):
        return Computation(results, compute)

    def without_height(*points: Array) -> list[Array]:
        x, y, _, *factors = compute(*points)
        return [x, y, *factors]

    return Computation(results[:2] + results[3:], without_height)


def _copied_heights(
    points: PointList, table: pa.Table, pipeline: Pipeline, settings: Settings
) -> Array:
    """In the target's unit, if their header names theirs."""
    if (k := points.height_column) is None:
        return np.full(len(table), np.nan)
    cells = table.column(k).combine_chunks()
    heights = numbers.parse_column(cells, points.heights.style, "")
    if unread := unread_cells(cells, heights):
        warn(
            f"Some heights cannot be read ({len(unread):,}), such as {unread[0]!r}. They are kept "
            "only as attributes. Write the heights as plain numbers, with the unit in the header."
        )
    if points.heights.unit is None:
        warn_of_height_units(pipeline, settings)
        return heights
    factor = points.heights.unit / (FOOT if is_in_feet(pipeline.target) else 1)
    if factor != 1:
        unit = "feet" if is_in_feet(pipeline.target) else "metres"
        settings.note(f"The heights of the points are converted to {unit}.")
    return heights if factor == 1 else (heights * factor).round(settings.decimals)


def _written_heights(points: PointList, pipeline: Pipeline) -> Vertical | None:
    """What the Z of a vector file is, if a CRS says so."""
    old = vertical_of(pipeline.source)
    if _converts_heights(pipeline):
        return vertical_of(pipeline.target) or old
    if old is None or points.height_column is None:
        return None
    if points.heights.unit is None:
        return old
    return old._replace(unit=np.sign(old.unit) * (FOOT if is_in_feet(pipeline.target) else 1))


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

    if heights := _written_heights(points, pipeline):
        settings.check_format_heights(heights)
    yield put
    table = pa.concat_tables(parts)
    x, y = (table.column(k).to_numpy() for k in schema.results[:2])
    if _converts_heights(pipeline):
        z = table.column(schema.results[2]).to_numpy()
    else:
        z = _copied_heights(points, table, pipeline, settings)
    shapes = points_at(*as_stored(pipeline.target, x, y), z)
    label = None if schema.label is None else names[schema.label]
    if path:
        states_crs = heights not in (None, Vertical(ellipsoidal=True))  # which GeoJSON implies
        layer = Layer(path.stem, shapes, table, label=label, states_crs=states_crs)
        write_layers(path, [layer], pipeline.target)


def _note_roles(points: PointList, settings: Settings, has_names: bool) -> None:
    roles = {"name": points.label_column if has_names else None, "height": points.height_column}
    known = [
        f"{points.sample.label(k)} is the {role}" for role, k in roles.items() if k is not None
    ]
    if known:
        settings.note(f"For each point, {' and '.join(known)}.")


def _pipeline(points: PointList, source: System, target: System, settings: Settings) -> Pipeline:
    """It takes the list's heights if the target has a height system, or a shift needs them."""
    old, new = vertical_of(source), vertical_of(target)
    problem = None if points.is_geocentric else points.heights.problem
    if problem and (settings.has_own_heights or isinstance(target, Geocentric)):
        raise IsocolError(problem)
    has_same_heights = old == new and not (new and new.ellipsoidal and source.datum != target.datum)
    if problem and new and (old or points.heights.columns) and not has_same_heights:
        settings.leave_heights(
            f"The heights are not converted to {new.name}, so the result's CRS has no height "
            f"system. {problem}"
        )
        target = without_heights(target)
    is_unsure = old is None and is_in_feet(source) and isinstance(target, Geocentric)
    if is_unsure and not all(map(points.heights.named_unit, points.heights.columns)):
        raise IsocolError(
            f"{source.name} is in feet, and the heights state no unit. Put their unit in the "
            "header, as in 'height (ft)', or give a CRS with a height system (--from)."
        )
    are_needed = new or (old and source.datum != target.datum)
    has_column = are_needed and not (problem or points.is_geocentric)
    sample = points.sampled(source_vertical(source, target) if has_column else None)
    return settings.pipeline(source, target, sample=tuple(sample))


def read_points(
    table: Table, source: System | None, target: System, options: ReadOptions
) -> PointList:
    """Without a source, as degrees on the target's datum."""
    points = PointList(table, source or Geographic(target.datum), target, options)
    if source is None:
        warn_of_assumed_datum(target.datum, *points.sampled(None)[:2])
    return points


def transform_list(
    table: Table, source: System | None, target: System, options: ReadOptions, settings: Settings
) -> None:
    options.refuse("a list of points", "where")
    points = read_points(table, source, target, options)
    transform_points(points, points.placement.source, target, settings)


def transform_points(
    points: PointList,
    source: System,
    target: System,
    settings: Settings,
    results_of: Callable[[Pipeline, Settings], Computation] = _new_columns,
) -> None:
    pipeline = _pipeline(points, source, target, settings)
    is_vector = settings.suffix in VECTOR_SUFFIXES
    has_roles = is_vector or (
        settings.suffix == ".ncn" and not keeps_form(points.table, settings.output, True)
    )
    reads_heights = (pipeline.has_z or settings.has_own_heights) and not points.is_geocentric
    if reads_heights:
        settings = height_settings(points, settings)
    elif has_roles and not points.is_geocentric:
        points.heights.doubt_marks()
    computation = results_of(pipeline, settings)
    settings.note(points.description)
    layer = functools.partial(_point_layer, points, pipeline, settings)
    vertical = source_vertical(source, target) if reads_heights else None
    ordinates = 3 if _converts_heights(pipeline) else 2
    run(points, computation, settings, vertical, ordinates, layer if is_vector else new_table)
    note_reversed_axes(target, settings)
    settings.note_shifts(pipeline)
    if has_roles or reads_heights:
        _note_roles(points, settings, has_roles)
    wanted = vertical_of(target)
    if _converts_heights(pipeline):
        note_height_unit(pipeline.target, settings)
    elif wanted and wanted != vertical_of(source) and points.height_column is not None:
        settings.note(
            f"Only the positions are transformed. The output has no {wanted.name}: "
            f"{points.sample.label(points.height_column)} is not converted."
        )
