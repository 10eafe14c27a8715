"""What the readers of all vector files give, and their writers take."""

import itertools
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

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

Attributes: TypeAlias = pa.Table | list[JsonObject]  # or, from GeoJSON, the features themselves


@dataclass(frozen=True)
class Layer:
    """Features in memory."""

    name: str
    geometries: Shapes
    attributes: Attributes
    crs: str | None = None
    unread: Mapping[int, str] = field(default_factory=dict)  # why a feature has no geometry
    label: str | None = None  # the attribute that names the features
    key: str | None = None  # the attribute that is a GeoPackage's primary key
    geometry_name: str | None = None
    geometry_place: int | None = None  # among the columns of a table of WKT
    declared_type: str | None = None  # of its geometries, where the format states one
    is_table: bool = False  # a plain one, without geometries
    members: JsonObject = field(default_factory=dict)  # of a GeoJSON collection
    metadata: Mapping[str, str] = field(default_factory=dict)  # of a GeoPackage's layer
    system: System | None = None  # of a transformed layer, where the file's layers may differ
    states_crs: bool = False  # even WGS 84, since GeoJSON would else imply ellipsoidal heights

    def table(self) -> pa.Table:
        return attributes_table(self.attributes)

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

    def with_columns(self, columns: Mapping[str, pa.Array]) -> "Layer":
        return replace(self, attributes=attributes_with(self.attributes, columns))


def attributes_table(attributes: Attributes) -> pa.Table:
    return json_table(list(map(_row, attributes))) if isinstance(attributes, list) else attributes


def attributes_in(attributes: Attributes, kept: Mask) -> Attributes:
    if isinstance(attributes, list):
        return list(itertools.compress(attributes, kept))
    return attributes.filter(kept) if attributes.columns else pa.table({})


def attributes_with(attributes: Attributes, columns: Mapping[str, pa.Array]) -> Attributes:
    """With more of them, under names that are free."""
    own = attributes_table(attributes)
    names = free_names(own.column_names, list(columns))
    if not isinstance(attributes, list):
        return pa.table([*own.columns, *columns.values()], names=own.column_names + names)
    added = pa.table(list(columns.values()), names=names).to_pylist()
    return [
        feature | {"properties": (feature.get("properties") or {}) | more}
        for feature, more in zip(attributes, added, strict=True)
    ]


def unread_in(unread: Mapping[int, str], kept: Mask) -> dict[int, str]:
    numbers = kept.cumsum() - 1
    return {int(numbers[k]): reason for k, reason in unread.items() if kept[k]}


def all_unread(layers: Sequence[Layer]) -> dict[int, str]:
    """With their features numbered through."""
    starts = itertools.accumulate((layer.geometries.size for layer in layers), initial=0)
    return {
        start + k: reason
        for start, layer in zip(starts, layers, strict=False)
        for k, reason in layer.unread.items()
    }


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
                f"The CRS that {file.name} states is not known: {layer.crs[:60]!r}. Give the CRS "
                "with --from."
            ) from None
    size = np.nan_to_num(abs(shapely.bounds(layer.geometries))).max(initial=0)
    if size > 360:
        raise IsocolError(
            f"{file.name} states no CRS, and its coordinates are not in degrees. Give the CRS "
            "with --from."
        )
    if file.format not in TABLES or layer.declared_type:
        options.guess(
            f"{file.name} states no CRS, so its coordinates are read as degrees. Give the CRS "
            "with --from."
        )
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
    return Layer(name, geometries, table, layers[0].crs, all_unread(layers))
