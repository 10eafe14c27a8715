"""What the readers of all vector files give, and their writers take."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import shapely

from ...arrays.kinds import Mask
from ...errors import IsocolError
from ...projections.geographic import System
from ...projections.lookup import point_system
from ...regions.outlines import Shapes
from ..common.documents import JsonObject
from ..common.formats import TABLES, InputFile
from ..common.options import ReadOptions
from ..tables import headers
from ..tables.sinks import free_names, text_column
from ..tables.typed import json_table

TIMES = "times"  # the attribute that holds the time of each vertex of a track
ANGLE = "angle"  # of a drawing's text or block, in degrees anticlockwise from the x axis
TEXT_HEIGHT = "text_height"  # in the unit of the coordinates


@dataclass(frozen=True)
class Layer:
    """``attributes`` is an Arrow table or, from GeoJSON, the features themselves."""

    name: str
    geometries: Shapes
    attributes: pa.Table | list[JsonObject]
    crs: str | None = None
    unread: Mapping[int, str] = field(default_factory=dict)  # why a feature has no geometry
    label: str | None = None  # the attribute that names the features
    key: str | None = None  # the attribute that is a GeoPackage's primary key
    geometry_name: str | None = None
    geometry_place: int | None = None  # among the columns of a table of WKT
    declared_type: str | None = None  # of a GeoPackage's layer; None for a plain table
    members: JsonObject = field(default_factory=dict)  # of a GeoJSON collection
    metadata: Mapping[str, str] = field(default_factory=dict)  # of a GeoPackage's layer
    system: System | None = None  # of a transformed layer, where the file's layers may differ
    states_crs: bool = False  # even WGS 84, since GeoJSON would else imply ellipsoidal heights

    def table(self) -> pa.Table:
        if isinstance(self.attributes, list):
            return json_table(list(map(_row, self.attributes)))
        return self.attributes

    def rows(self) -> list[JsonObject]:
        """The attributes of each feature."""
        table = self.table()
        return table.to_pylist() if table.num_columns else [{} for _ in self.geometries]

    def features(self) -> Iterator[tuple[shapely.Geometry | None, JsonObject]]:
        """Each geometry, None if it is empty, with the attributes that have a value."""
        for shape, row in zip(self.geometries, self.rows(), strict=True):
            known = {key: value for key, value in row.items() if value is not None}
            yield None if shape is None or shape.is_empty else shape, known

    def label_name(self) -> str | None:
        names = self.table().column_names
        k = headers.name_column(names, list(range(len(names))))
        return self.label or (None if k is None else names[k])

    def only(self, kept: Mask) -> "Layer":
        indices = np.flatnonzero(kept).tolist()
        unread = {n: self.unread[k] for n, k in enumerate(indices) if k in self.unread}
        if isinstance(self.attributes, list):
            attributes = [self.attributes[k] for k in indices]
        else:
            attributes = self.attributes.filter(kept) if self.attributes.columns else pa.table({})
        return replace(self, geometries=self.geometries[kept], attributes=attributes, unread=unread)

    def with_columns(self, columns: Mapping[str, pa.Array]) -> "Layer":
        """With more attributes, under names that are free."""
        own = self.table()
        names = free_names(own.column_names, list(columns))
        if isinstance(self.attributes, list):
            added = pa.table(list(columns.values()), names=names).to_pylist()
            features = [
                feature | {"properties": (feature.get("properties") or {}) | more}
                for feature, more in zip(self.attributes, added, strict=True)
            ]
            return replace(self, attributes=features)
        table = pa.table([*own.columns, *columns.values()], names=own.column_names + names)
        return replace(self, attributes=table)


class VectorFile(NamedTuple):
    layers: list[Layer]  # with features
    extras: Sequence[Layer] = ()  # a GeoPackage's plain tables and empty layers
    is_one_map: bool = False  # its layers are only folders, so that they can be merged


def _row(feature: JsonObject) -> JsonObject:
    properties = feature.get("properties") or {}
    if "id" not in feature or properties.get("id") == feature["id"]:
        return properties
    return {"feature_id" if "id" in properties else "id": feature["id"]} | properties


def stated_system(layer: Layer, file: InputFile, options: ReadOptions) -> System | None:
    """The CRS that a layer states. Where a format has a place for one, none is an omission."""
    if layer.crs is not None:
        try:
            return point_system(layer.crs)
        except IsocolError:
            raise IsocolError(
                f"The CRS that {file.name} states is not known: {layer.crs[:60]!r}. "
                "Give it with --from."
            ) from None
    size = np.nan_to_num(abs(shapely.total_bounds(layer.geometries))).max()
    if size > 360:
        raise IsocolError(f"{file.name} states no CRS, and is not in degrees. Give it with --from.")
    if file.format not in TABLES or layer.declared_type:
        options.guess(f"{file.name} states no CRS, and is read as degrees. Give it with --from.")
    return None


def vertex_times(attributes: JsonObject, shape: shapely.Geometry) -> list[str | None] | None:
    """Take a track's times out of its attributes, if there is one for each vertex."""
    times = attributes.get(TIMES)
    if isinstance(times, str) and times.startswith(('["', "[null")):
        try:
            times = json.loads(times)
        except ValueError:
            return None
    if not isinstance(times, list) or len(times) != shapely.get_num_coordinates(shape):
        return None
    del attributes[TIMES]
    return times


def _with_layer_name(layer: Layer) -> pa.Table:
    table = layer.table()
    names = [layer.name] * layer.geometries.size
    has_it = "layer" in table.column_names and table["layer"].to_pylist() == names
    return table if has_it else layer.with_columns({"layer": pa.array(names)}).table()


def merged(layers: Sequence[Layer], name: str) -> Layer:
    """One layer, with an attribute that says which each feature came from."""
    tables = list(map(_with_layer_name, layers))
    try:
        table = pa.concat_tables(tables, promote_options="default")
    except pa.ArrowException:  # a name has two types
        texts = [pa.table(list(map(text_column, t.columns)), t.column_names) for t in tables]
        table = pa.concat_tables(texts, promote_options="default")
    geometries = np.concatenate([layer.geometries for layer in layers])
    starts = np.cumsum([0, *(layer.geometries.size for layer in layers)]).tolist()
    unread = {
        start + k: reason
        for start, layer in zip(starts, layers, strict=False)
        for k, reason in layer.unread.items()
    }
    return Layer(name, geometries, table, layers[0].crs, unread)
