"""Transform the geometries of a vector file, into another or into a table."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import shapely

from ...arrays.kinds import Array
from ...crs.heights import Vertical
from ...errors import IsocolError, warn
from ...projections.geographic import Geographic, System, as_stored
from ...transforms.vertical import vertical_of
from ..common.formats import Format, InputFile
from ..common.options import ReadOptions
from ..common.paths import VECTOR_SUFFIXES
from ..tables.headers import is_height
from ..tables.sinks import ResultColumn, Schema, free_names
from ..tables.writers import new_table
from ..vectors import geopackage, gpx
from ..vectors.axis_order import in_stored_order
from ..vectors.geometry import (
    are_points,
    is_present,
    ordinates_of,
    point_ordinates,
    transform_geometries,
)
from ..vectors.kml_properties import has_relative_heights
from ..vectors.labels import without_old_labels
from ..vectors.layer import ANGLE, TEXT_HEIGHT, Layer, VectorFile, merged, stated_system
from ..vectors.writing import WITH_LAYERS, write_layers
from .job import Failures, Settings, note_reversed_axes
from .vertices import VertexMap

_ELLIPSOIDAL = Vertical(ellipsoidal=True)


def _with_texts_turned(layer: Layer, move: VertexMap) -> Layer:
    """A drawing's texts turn and grow with the map, so that they stay along their lines."""
    table = layer.table()
    if ANGLE not in table.column_names:
        return layer
    x, y = shapely.bounds(layer.geometries)[:, :2].T.copy()
    direction = np.exp(1j * np.radians(table[ANGLE].to_numpy()))
    length = 1e-5 if isinstance(move.pipeline.source, Geographic) else 1
    step = direction * length
    start, end = move.unrounded(x, y), move.unrounded(x + step.real, y + step.imag)
    narrowing = np.cos(np.radians(start[1])) if isinstance(move.pipeline.target, Geographic) else 1
    image = (end[0] - start[0]) * narrowing + 1j * (end[1] - start[1])
    columns = {ANGLE: np.angle(image, deg=True).round(6) % 360}
    if TEXT_HEIGHT in table.column_names:
        columns[TEXT_HEIGHT] = (table[TEXT_HEIGHT].to_numpy() * abs(image) / length).round(9)
    for name, values in columns.items():
        column = pa.array(values, mask=np.isnan(values))
        table = table.set_column(table.column_names.index(name), name, column)
    return replace(layer, attributes=table)


def _factors(layer: Layer, move: VertexMap) -> list[Array]:
    if not are_points(layer.geometries):
        raise IsocolError(
            "--factors is for points, and this layer has lines or polygons. Leave it out."
        )
    return move.factors(*point_ordinates(layer.geometries)[:, :3].T.copy())


def _moved(layer: Layer, move: VertexMap, failures: Failures) -> Layer:
    shapes = transform_geometries(layer.geometries, move)
    has_failed = shapely.is_missing(shapes) & ~shapely.is_missing(layer.geometries)
    has_failed[list(layer.unread)] = True
    outside = "it reaches outside the domain"
    failures.add(has_failed, lambda k: f"feature {k + 1}: {layer.unread.get(k, outside)}")
    return replace(layer, geometries=shapes, system=move.target)


def _with_heights_told(layer: Layer, move: VertexMap) -> Layer:
    """Where a format has its own idea of what heights are."""
    if move.heights and move.heights != _ELLIPSOIDAL:
        layer = replace(layer, states_crs=True)
    is_converted = move.heights and move.heights != vertical_of(move.source)
    if is_converted and has_relative_heights(layer):
        raise IsocolError(
            f"Some heights of the layer {layer.name!r} count from the ground (altitudeMode), so "
            "they cannot be converted. Pick the others with --where, or give --to without heights."
        )
    return layer


def _layers_for(
    found: VectorFile, file: InputFile, options: ReadOptions, settings: Settings
) -> list[Layer]:
    """As many layers as the output can hold."""
    tables = [extra.name for extra in found.extras if extra.declared_type is None]
    if tables and settings.suffix != ".gpkg":
        options.lose(f"Only a .gpkg can hold the plain tables of {file.name}: {', '.join(tables)}.")
    is_drawing = file.format == Format.DXF and settings.suffix != ".zip"
    if not is_drawing and (len(found.layers) == 1 or settings.suffix in WITH_LAYERS):
        return found.layers
    if found.is_one_map:
        return [merged(found.layers, file.path.stem)]
    names = ", ".join(layer.name for layer in found.layers)
    raise IsocolError(
        f"{file.name} has several layers ({names}). Write a .gpkg, or choose one with --layer."
    )


def _warn_of_losses(file: InputFile, options: ReadOptions, settings: Settings) -> None:
    if file.format == Format.GEOPACKAGE and options.sheet is None:
        geopackage.warn_of_structure(file)
    if file.format == Format.GPX:
        gpx.warn_of_vertex_fields(file, options)
    if ".km" in file.path.suffix.lower() and settings.suffix in (".kml", ".kmz"):
        warn("Placemarks keep their names and data, but not their styles.")


def transform_vectors(
    file: InputFile,
    found: VectorFile,
    source: System | None,
    target: System,
    options: ReadOptions,
    settings: Settings,
) -> None:
    failures = Failures(file.name, settings)
    done, pipelines = [], []
    for layer in _layers_for(found, file, options, settings):
        system = source or stated_system(layer, file, options)
        if file.format != Format.DXF:
            layer = in_stored_order(layer, system, file.name, settings.note)
        points = ordinates_of(layer.geometries)
        move = VertexMap(system, target, points, settings)
        pipelines.append(move.pipeline)
        if move.source != target or vertical_of(move.source) != vertical_of(move.target):
            layer = without_old_labels(layer, file.name)
        if points[0].size:
            move.announce(f"{file.name}, layer {layer.name!r}", *points)
        move.warn_of_heights()
        layer = _with_heights_told(layer, move)
        factors = _factors(layer, move) if settings.factors else []
        layer = _with_texts_turned(layer, move) if file.format == Format.DXF else layer
        done.append((_moved(layer, move, failures), factors))
    if not any(is_present(layer.geometries).any() for layer, _ in done):
        raise IsocolError(
            f"No feature of {file.name} can be transformed: they have no geometry, or reach "
            f"outside the domain of {target.name}. Check their CRS (--from)."
        )
    settings.note_shifts(*pipelines)
    _warn_of_losses(file, options, settings)
    with settings.destination() as path:
        _write(path, done, found, move, is_geoparquet=file.format == Format.PARQUET)
    failures.finish()


def _write(
    path: Path | None,
    done: list[tuple[Layer, list[Array]]],
    found: VectorFile,
    move: VertexMap,
    is_geoparquet: bool,
) -> None:
    suffix = move.settings.suffix
    target = move.pipeline.target
    if path and (suffix in VECTOR_SUFFIXES or (suffix == ".parquet" and is_geoparquet)):
        layers = [
            layer.with_columns(_columns(move.factor_columns, factors)) if factors else layer
            for layer, factors in done
        ]
        write_layers(path, layers + list(found.extras) * (suffix == ".gpkg"), target)
        return
    layer, factors = done[0]
    table, schema = _as_table(layer, move, factors)
    if suffix == ".ncn" and not schema.results:
        raise IsocolError(
            "NCN holds only points, and there are lines or polygons. Write a .gpkg, or choose "
            "the points with --layer or --where."
        )
    if schema.results:
        note_reversed_axes(target, move.settings)
    if path and suffix == ".parquet":  # a plain table that is GeoParquet too
        write_layers(path, [replace(layer, attributes=table, geometry_name=None)], target)
        return
    with new_table(path, schema) as put:
        put([column.combine_chunks() for column in table.columns])


def _columns(results: list[ResultColumn], values: list[Array]) -> dict[str, pa.Array]:
    return {r.name: r.column(column) for r, column in zip(results, values, strict=True)}


def _as_table(layer: Layer, move: VertexMap, factors: list[Array]) -> tuple[pa.Table, Schema]:
    """Points as coordinates, and other geometries as WKT. A column of WKT keeps its place."""
    shapes = layer.geometries
    own = layer.table()
    names, columns = own.column_names, own.columns
    results = [*move.position_columns, *move.factor_columns] if are_points(shapes) else []
    added: dict[str, pa.Array] = {}
    if layer.geometry_place is not None or not results:
        wkt = pa.array(shapely.to_wkt(shapes, rounding_precision=-1), pa.string())
        if layer.geometry_place is None:
            added["wkt"] = wkt
        else:
            names.insert(layer.geometry_place, layer.geometry_name)
            columns.insert(layer.geometry_place, wkt)
    if results:
        x, y, z, m = point_ordinates(shapes).T.copy()
        new = [*as_stored(move.target, x, y), z][: len(move.position_columns)]
        for name, values in [("z", z)] * (len(new) == 2) + [("m", m)]:
            added |= {name: pa.array(values, from_pandas=True)} if np.isfinite(values).any() else {}
        added |= _columns(results, [*new, *factors])
    label = layer.label_name() or next(iter(own.column_names), None)
    schema = Schema(
        names + free_names(names, list(added)),
        [None] * (len(names) + len(added) - len(results)) + [r.decimals for r in results],
        names.index(label) if label in names else None,
        len(names)
        if "z" in added
        else next((k for k, n in enumerate(names) if is_height(n)), None),
        superseded=[] if layer.geometry_place is None else [layer.geometry_place],
    )
    return pa.table([*columns, *added.values()], names=schema.names), schema
