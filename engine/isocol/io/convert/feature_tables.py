"""Features as the rows of a table: points as coordinates, and other geometries as WKT."""

import contextlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import shapely

from ...errors import IsocolError
from ...projections.geographic import as_stored
from ..tables.headers import is_height
from ..tables.sinks import Schema, free_names
from ..tables.writers import new_table
from ..vectors import wkb
from ..vectors.geometry import point_ordinates
from ..vectors.streams import FeatureBatch
from ..vectors.writing import write_streams
from .features import MovedBatch, MovedLayer
from .job import note_height_unit, note_reversed_axes


class _FeatureRows:
    """The layer is read once for its columns, since standard output cannot be written again."""

    def __init__(self, layer: MovedLayer) -> None:
        self.layer, move = layer, layer.move
        are_points, is_known = True, np.zeros(4, bool)
        with contextlib.closing(layer.batches()) as batches:
            for features, _ in batches:
                codes = features.geometries.codes
                are_points &= not (codes % 1000 > wkb.POINT).any()
                if are_points and (codes > 1000).any():
                    is_known |= np.isfinite(point_ordinates(features.geometries.shapes())).any(0)
        self.results = [*move.position_columns, *move.factor_columns] if are_points else []
        others = {"z": 2, "m": 3} if len(move.position_columns) == 2 else {"m": 3}
        self.ordinates = {name: k for name, k in others.items() if are_points and is_known[k]}
        self.schema = self._schema(features.table())

    def _schema(self, own: pa.Table) -> Schema:
        """A column of WKT keeps its place."""
        about, names = self.layer.about, own.column_names
        added = [*self.ordinates, *(result.name for result in self.results)]
        if about.geometry_place is not None:
            names.insert(about.geometry_place, about.geometry_name)
        elif not self.results:
            added = ["wkt"]
        label = replace(about, attributes=own).label_name() or next(iter(own.column_names), None)
        own_height = next((k for k, name in enumerate(names) if is_height(name)), None)
        decimals = [result.decimals for result in self.results]
        return Schema(
            names + free_names(names, added),
            [None] * (len(names) + len(added) - len(decimals)) + decimals,
            names.index(label) if label in names else None,
            len(names) if "z" in self.ordinates else own_height,
            superseded=[] if about.geometry_place is None else [about.geometry_place],
        )

    def __call__(self, batch: MovedBatch) -> FeatureBatch:
        features, factors = batch
        place, move = self.layer.about.geometry_place, self.layer.move
        shapes, columns = features.geometries.shapes(), features.table().columns
        if place is not None or not self.results:
            wkt = pa.array(shapely.to_wkt(shapes, rounding_precision=-1), pa.string())
            columns.insert(len(columns) if place is None else place, wkt)
        if self.results:
            x, y, z, _ = ordinates = point_ordinates(shapes).T.copy()
            columns += [pa.array(ordinates[k], from_pandas=True) for k in self.ordinates.values()]
            values = [*as_stored(move.target, x, y), z][: len(move.position_columns)] + factors
            columns += [r.column(each) for r, each in zip(self.results, values, strict=True)]
        return features._replace(attributes=pa.table(columns, names=self.schema.names))


def write_table(path: Path | None, layer: MovedLayer) -> None:
    rows = _FeatureRows(layer)
    settings, target = layer.move.settings, layer.move.target
    if settings.suffix == ".ncn" and not rows.results:
        raise IsocolError(
            "NCN holds only points, but the input has lines or polygons. Write a .gpkg, or "
            "choose the points with --layer or --where."
        )
    if rows.results:
        note_reversed_axes(target, settings)
    if layer.move.heights:
        note_height_unit(target, settings)
    stream = layer.stream(rows)
    if path and settings.suffix == ".parquet":  # a plain table that is GeoParquet too
        write_streams(path, [stream.described(replace(layer.about, geometry_name=None))], target)
        return
    with new_table(path, rows.schema) as put, stream.opened() as batches:
        for batch in batches:
            put([column.combine_chunks() for column in batch.table().columns])
