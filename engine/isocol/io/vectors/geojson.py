"""GeoJSON. A fourth ordinate is read as M, and M is written as one."""

import json
import math
import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapely

from ...arrays.kinds import Array
from ...errors import IsocolError, warn
from ...projections.geographic import System
from ...regions.outlines import Shapes
from ...transforms.vertical import vertical_of
from ..common.documents import Json, JsonObject
from ..common.formats import InputFile
from ..common.paths import suffix_of
from ..common.systems import is_wgs84
from ..tables.sinks import value_text
from . import wkb
from .geometry import is_present, tree_of
from .layer import Layer
from .parsing import parse_geometries
from .streams import LayerStream
from .wkb import Tree

KINDS = {name.lower(): kind for kind, name in wkb.NAMES.items() if kind <= wkb.COLLECTION}
_STALE = ("bbox", "crs", "coordRefSys")  # members that would describe the old coordinates


def _points(positions: Json) -> Array:
    lengths = set(map(len, positions))
    if not lengths <= {2, 3, 4} or any(isinstance(position, str) for position in positions):
        raise ValueError("a position must have 2 to 4 numbers")
    if len(lengths) != 1:
        positions = [[*position, None, None][:4] for position in positions]
    return wkb.padded(np.array(positions, float).reshape(len(positions), -1 if lengths else 4))


def _nested_tree(kind: int, coordinates: Json) -> Tree:
    """From lists of positions, as deep as the kind needs."""
    if kind == wkb.POINT:
        return Tree(kind, _points([coordinates] if coordinates else []))
    if kind == wkb.LINE:
        return Tree(kind, _points(coordinates))
    return Tree(
        kind, parts=[_nested_tree(wkb.PARTS.get(kind, wkb.LINE), part) for part in coordinates]
    )


def _tree(geometry: JsonObject) -> Tree:
    kind = KINDS[geometry["type"].lower()]
    if kind == wkb.COLLECTION:
        return Tree(kind, parts=[_tree(part) for part in geometry["geometries"] if part])
    return _nested_tree(kind, geometry["coordinates"] or [])


def _wkb(geometry: JsonObject) -> bytes:
    position = geometry.get("coordinates")
    if geometry["type"] == "Point" and position and list(map(type, position)) == [float, float]:
        return struct.pack("<BI2d", 1, wkb.POINT, *position)  # the commonest, ten times faster
    return wkb.write(_tree(geometry))


def _features(document: Json, name: str) -> list[JsonObject]:
    if isinstance(document, list):
        return [feature for each in document for feature in _features(each, name)]
    if not isinstance(document, dict):
        raise IsocolError(
            f"{name} has a feature that is not a JSON object. Correct or remove that feature."
        )
    if document.get("type") == "FeatureCollection":
        return _features(document.get("features") or [], name)
    if "coordinates" in document or "geometries" in document:
        return [{"type": "Feature", "properties": {}, "geometry": document}]
    if not isinstance(document.get("properties") or {}, dict):
        return [document | {"properties": {"properties": document["properties"]}}]
    return [document]


def _crs_name(member: Json) -> str:
    """Of the forms of 2008, and of the drafts before."""
    if not isinstance(member, dict):
        return str(member)
    properties = member.get("properties")
    properties = properties if isinstance(properties, dict) else {}
    code = properties.get("code")
    return str(properties.get("name") or (f"EPSG:{code}" if code else json.dumps(member)))


def _crs(document: Json, features: list[JsonObject], name: str) -> str:
    owners = [*(document if isinstance(document, list) else [document]), *features]
    owners += [feature.get("geometry") for feature in features]
    stated = {_crs_name(o["crs"]) for o in owners if isinstance(o, dict) and o.get("crs")}
    if len(stated) > 1:
        raise IsocolError(
            f"{name} states several CRSs: {', '.join(sorted(stated))}. Make a separate file for "
            "each CRS."
        )
    return stated.pop() if stated else "EPSG:4326"


def _without_places(features: list[JsonObject], name: str) -> list[JsonObject]:
    """JSON-FG's ``place`` is the geometry once more, in another CRS. Readers prefer it."""

    def has_place(feature: JsonObject) -> bool:
        place = feature.get("place")
        return isinstance(place, dict) and bool(
            place.keys() & {"coordinates", "geometries", "base"}
        )

    placed = list(filter(has_place, features))
    if not placed:
        return features
    if not all(feature.get("geometry") for feature in placed):
        raise IsocolError(
            f"{name} is JSON-FG, and has geometries only under 'place', which isocol does not "
            "read. Convert the file to a GeoPackage first, for example with ogr2ogr."
        )
    warn(f"{name} is JSON-FG. Each 'geometry' is read, and its copy under 'place' is left out.")
    return [_without(feature, "place") if has_place(feature) else feature for feature in features]


def read_geojson(file: InputFile) -> Layer:
    document = file.document
    features = _without_places(_features(document, file.name), file.name)
    values: list[bytes | None] = []
    unread = {}
    for k, feature in enumerate(features):
        try:
            values.append(_wkb(feature["geometry"]) if feature.get("geometry") else None)
        except (ValueError, KeyError, TypeError, AttributeError, OverflowError) as error:
            reason = f" ({error})" if str(error).startswith("a position") else ""
            unread[k] = f"its geometry is not valid GeoJSON{reason}"
            values.append(None)
    parsed = parse_geometries(values, file.name)
    is_collection = isinstance(document, dict) and "features" in document
    members = _without(document, "features", *_STALE) if is_collection else {}
    crs = _crs(document, features, file.name)
    unread |= parsed.unread
    return Layer(file.path.stem, parsed.geometries, features, crs, unread, members=members)


def _without(members: JsonObject, *keys: str) -> JsonObject:
    return {key: value for key, value in members.items() if key not in keys}


def _positions(points: Array) -> list[list[float]]:
    """Each as far as its first missing ordinate."""
    counts = np.isfinite(points).cumprod(axis=1).sum(axis=1).tolist()
    return [row[:count] for row, count in zip(points.tolist(), counts, strict=True)]


def _coordinates(tree: Tree) -> Json:
    if tree.kind == wkb.POINT:
        return next(iter(_positions(tree.points)), [])
    return _positions(tree.points) if tree.kind == wkb.LINE else list(map(_coordinates, tree.parts))


def _geometry(tree: Tree) -> JsonObject:
    if tree.kind == wkb.COLLECTION:
        return {"type": wkb.NAMES[tree.kind], "geometries": list(map(_geometry, tree.parts))}
    return {"type": wkb.NAMES[tree.kind], "coordinates": _coordinates(tree)}


def _geometries(shapes: Shapes) -> list[JsonObject | None]:
    """GEOS writes those that have no M, and heights at all their vertices or none."""
    vertices, owner = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    lacks_heights = np.bincount(owner, np.isnan(vertices[:, 2]), shapes.size) > 0
    is_plain = (
        is_present(shapes) & ~shapely.has_m(shapes) & ~(shapely.has_z(shapes) & lacks_heights)
    )
    is_plain &= shapely.get_type_id(shapes) != shapely.GeometryType.GEOMETRYCOLLECTION
    plain = map(json.loads, shapely.to_geojson(shapes[is_plain]))
    return [
        next(plain) if by_geos else None if shape is None else _geometry(tree_of(shape))
        for shape, by_geos in zip(shapes, is_plain, strict=True)
    ]


def _finite(value: Json) -> Json:
    """JSON has no NaN."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _crs_member(system: System) -> JsonObject:
    """The member of 2008, which GDAL and QGIS still honour."""
    crs = system.to_crs()
    code = crs.to_json_dict().get("id")
    name = f"urn:ogc:def:crs:{code['authority']}::{code['code']}" if code else crs.to_wkt()
    return {"type": "name", "properties": {"name": name}}


def _feature_texts(stream: LayerStream) -> Iterator[list[str]]:
    """For each batch."""
    loses_m = False
    with stream.opened() as batches:
        for layer in map(stream.layer_of, batches):
            features = layer.attributes
            if not isinstance(features, list):
                features = [{"type": "Feature", "properties": _finite(row)} for row in layer.rows()]
            vertices = shapely.get_coordinates(layer.geometries, include_z=True, include_m=True)
            loses_m |= (np.isnan(vertices[:, 2]) & np.isfinite(vertices[:, 3])).any()
            yield [
                _text(_without(feature, *_STALE) | {"geometry": geometry})
                for feature, geometry in zip(features, _geometries(layer.geometries), strict=True)
            ]
    if loses_m:
        warn(
            "GeoJSON has no place for an M value without a height, so those M values are left "
            "out. Write a .gpkg to keep them."
        )


def _text(value: Json) -> str:
    return json.dumps(value, ensure_ascii=False, default=value_text)


def write_geojson(path: Path, stream: LayerStream, system: System) -> None:
    document = {"type": "FeatureCollection", **stream.about.members}
    if stream.about.states_crs or vertical_of(system) or not is_wgs84(system):
        document["crs"] = _crs_member(system)
    with path.open("w", encoding="utf-8") as file:
        file.write(_text(document | {"features": []}).removesuffix("]}"))
        for number, texts in enumerate(filter(None, _feature_texts(stream))):
            file.write(", " * bool(number) + ", ".join(texts))
        file.write("]}\n")


def write_sequence(path: Path, stream: LayerStream) -> None:
    """A feature on each line. In a .geojsons, each follows the record separator of RFC 8142."""
    start = "\x1e" * (suffix_of(path) == ".geojsons")
    with path.open("w", encoding="utf-8", newline="\n") as file:
        for texts in _feature_texts(stream):
            file.writelines(f"{start}{text}\n" for text in texts)
