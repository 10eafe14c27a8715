"""KML. GDAL reads it; its writer would put 0 for a missing height and round large integers."""

import math
import re
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent

import pyarrow as pa
import shapely

from ...arrays.kinds import Array
from ...errors import warn
from ..common.documents import JsonObject, add_text, read_xml, tag_of, xml_bytes, xml_safe
from ..common.formats import InputFile
from ..common.options import ReadOptions
from ..tables.sinks import value_text
from . import gdal, wkb
from .geometry import tree_of
from .kml_properties import add_altitude_mode, add_times, as_written, hide_times
from .layer import Layer
from .streams import VectorFile
from .wkb import Tree

_NAMESPACE = "http://www.opengis.net/kml/2.2"
_EXTENSIONS = "http://www.google.com/kml/ext/2.2"
_UNREAD = ("NetworkLink", "PhotoOverlay", "Model")
_DEFAULTS = {"extrude": 0}
_INT32 = 2**31


def _keep_heights_missing(placemark: Element) -> None:
    """Where only some vertices have a height, GDAL gives the others 0."""
    lists = {
        element: re.sub(r"\s*,\s*", ",", element.text or "").split()
        for element in placemark.iter("coordinates")
    }
    if {position.count(",") for positions in lists.values() for position in positions} == {1, 2}:
        for element, positions in lists.items():
            element.text = " ".join(p if p.count(",") == 2 else f"{p},nan" for p in positions)


def _prepared(file: InputFile, options: ReadOptions) -> bytes:
    """In UTF-8 and with the usual prefixes, which is how GDAL must have it."""
    root = read_xml(file.path, file.name, options.encoding)
    for element in root.iter():
        is_extension = element.tag.startswith((f"{{{_EXTENSIONS}}}", "{urn:gx}"))
        element.tag = "gx:" * is_extension + tag_of(element)
    for element in list(root.iter()):  # styles are not kept, and GDAL complains of many
        element[:] = [child for child in element if child.tag not in ("Style", "StyleMap")]
    for ring in (
        *root.iterfind(".//Placemark/LinearRing"),
        *root.iterfind(".//MultiGeometry/LinearRing"),
    ):
        ring.tag = "LineString"  # GDAL loses a ring that bounds no polygon
    for element in list(root.iter("Placemark")):
        _keep_heights_missing(element)
    hide_times(root)
    if unread := [tag for tag in _UNREAD if next(root.iter(tag), None) is not None]:
        warn(f"isocol reads only the placemarks of {file.name}, and not its {' or '.join(unread)}.")
    if next(root.iter("GroundOverlay"), None) is not None:
        warn(f"isocol reads the outline of a GroundOverlay in {file.name}, and not the image.")
    kml = Element("kml", {"xmlns": _NAMESPACE, "xmlns:gx": _EXTENSIONS})
    content = list(root) if root.tag == "kml" else [root]
    is_contained = len(content) == 1 and content[0].tag in ("Document", "Folder")
    (kml if is_contained else SubElement(kml, "Document")).extend(content)
    return xml_bytes(kml)


def _without_unused(layer: Layer) -> Layer:
    """GDAL gives a column to every element that a placemark could have had."""
    table = as_written(layer.table())
    used = [
        k
        for k, (name, column) in enumerate(zip(table.column_names, table.columns, strict=True))
        if column.drop_null().unique().to_pylist() not in ([], [_DEFAULTS.get(name)])
    ]
    return replace(layer, attributes=table.select(used), metadata={})


def read_kml(file: InputFile, options: ReadOptions) -> VectorFile:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"{file.path.stem}.kml")
        path.write_bytes(_prepared(file, options))
        layers = [layer.stream().whole() for layer in gdal.layers_of(path, file.name)]
    filled = [_without_unused(layer) for layer in layers if layer.geometries.size]
    return VectorFile.of(filled, is_one_map=True)


def _add_coordinates(parent: Element, points: Array) -> None:
    positions = (
        ",".join(repr(v) for v in row if math.isfinite(v)) for row in points[:, :3].tolist()
    )
    add_text(parent, "coordinates", " ".join(positions))


def _add_geometry(parent: Element, tree: Tree, row: JsonObject) -> None:
    if tree.kind in (wkb.POINT, wkb.LINE):
        element = SubElement(parent, "Point" if tree.kind == wkb.POINT else "LineString")
        add_altitude_mode(element, row)
        _add_coordinates(element, tree.points)
    elif tree.kind == wkb.POLYGON:
        polygon = SubElement(parent, "Polygon")
        add_altitude_mode(polygon, row)
        for k, ring in enumerate(tree.parts):
            boundary = SubElement(polygon, "innerBoundaryIs" if k else "outerBoundaryIs")
            _add_coordinates(SubElement(boundary, "LinearRing"), ring.points)
    else:
        collection = SubElement(parent, "MultiGeometry")
        for part in tree.parts:
            _add_geometry(collection, part, row)


def _field_type(column: pa.ChunkedArray) -> str:
    if pa.types.is_integer(column.type):
        is_small = all(abs(value) < _INT32 for value in column.drop_null().to_pylist())
        return "int" if is_small else "string"
    return "double" if pa.types.is_floating(column.type) else "string"


def _add_placemark(
    folder: Element,
    shape: shapely.Geometry | None,
    row: JsonObject,
    own: dict[str, str],
    schema: str,
) -> None:
    """``own`` gives the attribute for each of KML's own elements."""
    placemark = SubElement(folder, "Placemark")
    for tag, name in own.items():
        if name in row:  # under another name, it stays an attribute too
            add_text(
                placemark, tag, value_text(row.pop(name) if name.lower() == tag else row[name])
            )
    add_times(placemark, row)
    if row:
        data = SubElement(SubElement(placemark, "ExtendedData"), "SchemaData", schemaUrl=schema)
        for name, value in row.items():
            add_text(data, "SimpleData", value_text(value), name=xml_safe(name))
    if shape is not None:
        _add_geometry(placemark, tree_of(shape), row)


def _add_layer(document: Element, layer: Layer, number: int) -> None:
    table = layer.table()
    described = [name for name in table.column_names if name.lower() == "description"]
    wanted = {"name": layer.label_name(), "description": next(iter(described), None)}
    own = {tag: name for tag, name in wanted.items() if name}
    schema = Element("Schema", name=xml_safe(layer.name), id=f"layer{number}")
    for name, column in zip(table.column_names, table.columns, strict=True):
        if own.get(name.lower()) != name:
            SubElement(schema, "SimpleField", name=xml_safe(name), type=_field_type(column))
    document.insert(0, schema)
    folder = SubElement(document, "Folder")
    add_text(folder, "name", layer.name)
    for shape, row in layer.features():
        _add_placemark(folder, shape, row, own, f"#layer{number}")


def write_kml(path: Path, layers: Sequence[Layer]) -> None:
    root = Element("kml", xmlns=_NAMESPACE)
    document = SubElement(root, "Document")
    for number, layer in enumerate(layers, 1):
        _add_layer(document, layer, number)
    indent(root)
    path.write_bytes(xml_bytes(root))
