"""GPX. GDAL would read a missing height as 0, and would not write a track's times."""

import contextlib
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent

import numpy as np
import shapely

from ...arrays.kinds import Array
from ...errors import IsocolError
from ..common.documents import JsonObject, add_text, read_xml, tag_of, xml_bytes
from ..common.formats import InputFile
from ..common.options import ReadOptions
from ..tables.sinks import value_text
from ..tables.typed import json_table
from . import wkb
from .geometry import tree_of
from .layer import TIMES, Layer, vertex_times
from .parsing import parse_geometries
from .streams import VectorFile
from .wkb import Tree

POINT_TAGS = ("wpt", "rtept", "trkpt")
POINT_LAYERS = {"route_points": "rtept", "track_points": "trkpt"}  # read only when asked for
_FEATURE_LAYERS = {"waypoints": "wpt", "routes": "rte", "tracks": "trk"}
_FLOATS = ("ele", "magvar", "geoidheight", "hdop", "vdop", "pdop", "ageofdgpsdata")
_INTEGERS = ("sat", "dgpsid", "number")
# In the order that the schema demands.
_BEFORE_NAME = ("time", "magvar", "geoidheight")
_AFTER_DESCRIPTION = ("src", "sym", "type", "fix", "sat", "hdop", "vdop", "pdop")
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:?\d\d)?")


def tagged(parent: Element, *tags: str) -> list[Element]:
    return [element for element in parent.iter() if tag_of(element) in tags]


def _number(text: object) -> float:
    try:
        return float(str(text))
    except ValueError:
        return math.nan


def _value(tag: str, text: str) -> str | float | int:
    with contextlib.suppress(ValueError):
        return float(text) if tag in _FLOATS else int(text) if tag in _INTEGERS else text
    return text


def _fields(element: Element) -> JsonObject:
    """An element's own values, and those of its links and extensions."""
    fields: JsonObject = {}
    for child in element:
        for leaf in () if tag_of(child) in (*POINT_TAGS, "trkseg") else child.iter():
            if text := (leaf.text or "").strip() or leaf.get("href"):
                prefix = "link_" if leaf is not child and tag_of(child) == "link" else ""
                name = prefix + tag_of(leaf)
                known = fields.get(name)
                fields[name] = _value(name, text) if known is None else f"{known}; {text}"
    return fields


def positions(points: Sequence[Element]) -> Array:
    """Rows of longitude, latitude and height, with NaN for what is missing."""
    heights = (next((c.text for c in point if tag_of(c) == "ele"), None) for point in points)
    rows = [(p.get("lon"), p.get("lat"), h) for p, h in zip(points, heights, strict=True)]
    return wkb.padded(np.array([list(map(_number, row)) for row in rows]).reshape(-1, 3))


def _feature(element: Element) -> tuple[Tree, JsonObject]:
    fields = _fields(element)
    if tag_of(element) in POINT_TAGS:
        return Tree(wkb.POINT, positions([element])), fields
    is_track = tag_of(element) == "trk"
    parents = (tagged(element, "trkseg") if is_track else []) or [element]
    runs = filter(None, (tagged(parent, *POINT_TAGS) for parent in parents))
    lines = [run * 2 if len(run) == 1 else run for run in runs]  # a line needs two points
    times = [_fields(point).get("time") for line in lines for point in line]
    parts = [Tree(wkb.LINE, positions(line)) for line in lines]
    tree = Tree(wkb.MULTILINE, parts=parts) if is_track or not parts else parts[0]
    return tree, fields | ({TIMES: times} if any(times) else {})


def _layer(root: Element, name: str, tag: str, file: InputFile) -> Layer:
    features = list(map(_feature, tagged(root, tag)))
    is_placed = [all(np.isfinite(run[:, :2]).all() for run in t.runs()) for t, _ in features]
    trees = zip((tree for tree, _ in features), is_placed, strict=True)
    parsed = parse_geometries([wkb.write(tree) if ok else None for tree, ok in trees], file.name)
    unread = {k: "it has a point without coordinates" for k, ok in enumerate(is_placed) if not ok}
    table = json_table([fields for _, fields in features])
    return Layer(name, parsed.geometries, table, "EPSG:4326", unread)


def read_gpx(file: InputFile, options: ReadOptions) -> VectorFile:
    root = read_xml(file.path, file.name, options.encoding)
    tags = POINT_LAYERS if options.sheet in POINT_LAYERS else _FEATURE_LAYERS
    layers = [_layer(root, name, tag, file) for name, tag in tags.items()]
    return VectorFile.of([layer for layer in layers if layer.geometries.size], is_one_map=True)


def warn_of_vertex_fields(file: InputFile, options: ReadOptions) -> None:
    """A line keeps the heights and times of its points, and no more."""
    root = read_xml(file.path, file.name, options.encoding)
    for name, tag in POINT_LAYERS.items():
        more = {key for point in tagged(root, tag) for key in _fields(point)} - {"ele", "time"}
        if more and options.sheet in (None, name.replace("_point", "")):
            options.lose(
                f"A line has no place for its points' {', '.join(sorted(more))}, so these fields "
                f"are left out. To get the points with these fields, give --layer {name}."
            )


def _add_point(parent: Element, tag: str, point: Array) -> Element:
    lon, lat, height = point[:3].tolist()
    element = SubElement(parent, tag, lat=f"{lat:.9f}", lon=f"{lon:.9f}")
    if math.isfinite(height):
        add_text(element, "ele", height)
    return element


def _add_fields(element: Element, row: JsonObject, tags: Sequence[str]) -> None:
    for tag in tags:
        text = value_text(row.get(tag))
        is_number = math.isfinite(_number(text)) or tag not in _FLOATS + _INTEGERS
        if tag in row and is_number and (tag != "time" or _ISO_TIME.fullmatch(text)):
            add_text(element, tag, text.replace(" ", "T") if tag == "time" else text)
            del row[tag]


def _describe(element: Element, row: JsonObject, label: str | None) -> None:
    """What GPX has no element for goes into the description."""
    is_point = element.tag == "wpt"
    if row.get("ele") == _number(element.findtext("ele")):
        del row["ele"]
    _add_fields(element, row, _BEFORE_NAME if is_point else ())
    if label in row:
        add_text(element, "name", value_text(row.pop(label)))
    _add_fields(element, row, ["cmt"])
    later = Element("later")
    _add_fields(later, row, _AFTER_DESCRIPTION if is_point else ("src", "number", "type"))
    own = [value_text(row.pop("desc"))] if "desc" in row else []
    if texts := own + [f"{key}={value_text(value)}" for key, value in row.items()]:
        add_text(element, "desc", "; ".join(texts))
    element.extend(later)


def _track(shape: shapely.Geometry, row: JsonObject, label: str | None) -> Element:
    times = iter(vertex_times(row, shape) or [])
    track = Element("trk")
    _describe(track, row, label)
    for run in filter(len, tree_of(shape).runs()):
        segment = SubElement(track, "trkseg")
        for point in run:
            _add_fields(_add_point(segment, "trkpt", point), {"time": next(times, None)}, ["time"])
    return track


def _elements(layer: Layer) -> Iterator[Element]:
    label = layer.label_name() or next(iter(layer.table().column_names), None)
    label = None if label in (TIMES, "time", "ele") else label
    for shape, row in layer.features():
        if isinstance(shape, shapely.Point | shapely.MultiPoint):
            for point in np.concatenate(list(tree_of(shape).runs())):
                waypoint = _add_point(Element("gpx"), "wpt", point)
                _describe(waypoint, dict(row), label)
                yield waypoint
        elif isinstance(shape, shapely.LineString | shapely.MultiLineString):
            yield _track(shape, row, label)
        elif shape is not None:
            raise IsocolError("GPX holds only points and lines. Write a .gpkg or a .kml.")


def write_gpx(path: Path, layers: Sequence[Layer]) -> None:
    """Points become waypoints, and lines tracks."""
    namespace = "http://www.topografix.com/GPX/1/1"
    root = Element("gpx", version="1.1", creator="isocol", xmlns=namespace)
    elements = [element for layer in layers for element in _elements(layer)]
    root.extend(sorted(elements, key=lambda element: element.tag != "wpt"))
    indent(root)
    path.write_bytes(xml_bytes(root))


def write_moved_gpx(path: Path, root: Element, lon: Array, lat: Array, ele: Array) -> None:
    """A document as it was, but for its points' positions. A point without one is left out."""
    points = tagged(root, *POINT_TAGS)
    for point, height in zip(points, ele.tolist(), strict=True):
        own = next((child for child in point if tag_of(child) == "ele"), None)
        if own is not None and math.isfinite(height) and height != _number(own.text):
            own.text = value_text(height)
    moved = dict(zip(points, zip(lon, lat, strict=True), strict=True))
    for point, (x, y) in moved.items():
        point.attrib |= {"lat": f"{y:.9f}", "lon": f"{x:.9f}"}
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if np.isfinite(moved.get(child, 0)).all()]
    for bounds in tagged(root, "bounds"):
        edges = np.nanmin(lat), np.nanmin(lon), np.nanmax(lat), np.nanmax(lon)
        names = "minlat", "minlon", "maxlat", "maxlon"
        bounds.attrib = {name: f"{edge:.9f}" for name, edge in zip(names, edges, strict=True)}
    if root.tag.startswith("{"):  # many devices know GPX only without a prefix
        namespace = root.tag.removesuffix("gpx")
        root.set("xmlns", namespace.strip("{}"))
        for element in root.iter():
            element.tag = element.tag.removeprefix(namespace)
    path.write_bytes(xml_bytes(root))
