"""Transform the geometries of a vector file, into another or into a table."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from ..errors import IsocolError
from ..operations.route import Route
from ..projections.lookup import reference_system
from .paths import VECTOR_SUFFIXES, existing
from .points.conversion import Failures, Settings, note_shift, position_results
from .points.placement import Placement
from .points.writers import check_suffix, free_names, result_column, table_writer
from .vectors import VectorLayer, layer_system, read_layers, write_layers


def _transformed(
    layer: VectorLayer, way: Route, settings: Settings, failures: Failures
) -> tuple[VectorLayer, list[Any], list[Any]]:
    """The new layer and, if it is all points, the results as columns."""
    results, compute = position_results(way, settings)
    vertices, owner = shapely.get_coordinates(layer.geometries, include_z=True, return_index=True)
    x, y = vertices[:, 0].copy(), vertices[:, 1].copy()
    note_shift(way, x, y, failures.note)
    values = compute(x, y)
    bad = np.bincount(owner, np.isnan(values[0]), layer.geometries.size) > 0
    if bad[owner].all():
        fault = Placement(way.source, way.target).fault(x, y)
        cause = fault or f"they lie outside the domain of {way.target.name}"
        raise IsocolError(
            f"No feature of {failures.name} can be transformed: {cause}. Check their CRS (--from)."
        )
    failures.add(bad, lambda k: f"feature {k + 1}: it reaches outside the domain")
    vertices[:, :2] = np.nan_to_num(np.c_[values[0], values[1]]).round(results[0].decimals)
    shapes = shapely.set_coordinates(layer.geometries.copy(), vertices)
    shapes[bad] = None
    if (shapely.get_type_id(layer.geometries) > 0).any():
        if settings.factors:
            raise IsocolError(
                "--factors is for points, and this layer has lines or polygons. Leave it out."
            )
        return layer._replace(geometries=shapes), [], []
    by_feature = np.full((len(values), shapes.size), np.nan)
    by_feature[:, owner] = values
    columns = [
        result_column(row, result.decimals) for row, result in zip(by_feature, results, strict=True)
    ]
    return layer._replace(geometries=shapes), results, columns


def transform_vectors(
    path: Path, source: Any, target: Any, layer_name: str | None, settings: Settings
) -> None:
    output = settings.output
    target, to_vector = (
        reference_system(target),
        output is not None and check_suffix(output) in VECTOR_SUFFIXES,
    )
    found = read_layers(existing(path))
    layers, names = (
        [layer for layer in found if layer_name in (None, layer.name)],
        ", ".join(layer.name for layer in found),
    )
    if not any(layer.geometries.size for layer in layers):
        raise IsocolError(
            f"{path} has no "
            f"features{f' in a layer {layer_name!r}. It has: {names}' if layer_name else ''}."
        )
    if len(layers) > 1 and not to_vector:
        raise IsocolError(
            f"{path} has several layers ({names}). Write a .gpkg, or choose one with --layer."
        )
    failures, done = Failures(str(path), settings), []
    for layer in layers:
        way = Route(layer_system(layer, source, target), target, settings.operation)
        settings.note(f"{path}, layer {layer.name!r}: read geometries in {way.source.name}.")
        layer, results, columns = _transformed(layer, way, settings, failures)
        if settings.factors and to_vector:
            own = layer.table()
            added = free_names(own.column_names, [result.name for result in results[2:]])
            layer = layer._replace(
                attributes=pa.table([*own.columns, *columns[2:]], names=own.column_names + added)
            )
        done.append(layer)
    with settings.destination() as temporary:
        if temporary and to_vector:
            write_layers(temporary, done, target)
        else:
            _write_table(temporary, layer, results, columns)
    failures.finish()


def _write_table(
    path: Path | None, layer: VectorLayer, results: list[Any], columns: list[Any]
) -> None:
    """Points as coordinates, and other geometries as WKT."""
    own, shapes = layer.table(), layer.geometries
    extra = {}
    if not results:
        if path and path.suffix.lower() == ".ncn":
            raise IsocolError(
                "NCN holds only points, and this layer has lines or polygons. Write a .gpkg."
            )
        extra["wkt"] = pa.array(shapely.to_wkt(shapes, rounding_precision=-1), pa.string())
    elif shapely.has_z(shapes).any():
        extra["z"] = pa.array(shapely.get_z(shapes), from_pandas=True)
    names = own.column_names + free_names(
        own.column_names, [*extra, *(result.name for result in results)]
    )
    decimals = [None] * (own.num_columns + len(extra)) + [result.decimals for result in results]
    with table_writer(path, names, decimals) as put:
        put([*(column.combine_chunks() for column in own.columns), *extra.values(), *columns])
