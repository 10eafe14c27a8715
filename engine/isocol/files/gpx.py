"""Write GPX. GDAL's writer has fixed fields, and refuses a table that has its own ``name``."""

from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import shapely

from ..errors import IsocolError


def _vertex(parent: Element, tag: str, coordinates: tuple[float, ...]) -> Element:
    vertex = SubElement(parent, tag, lat=f"{coordinates[1]:.9f}", lon=f"{coordinates[0]:.9f}")
    if len(coordinates) > 2:
        SubElement(vertex, "ele").text = str(coordinates[2])
    return vertex


def write_gpx(path: Path, geometries: Any, attributes: Any) -> None:
    """Points become waypoints and lines tracks. Attributes go into the name and description."""
    if not set(shapely.get_type_id(geometries).tolist()) <= {0, 1, 5}:
        raise IsocolError("GPX holds only points and lines, and no row without one. Write a .gpkg.")
    root = Element(
        "gpx", version="1.1", creator="isocol", xmlns="http://www.topografix.com/GPX/1/1"
    )
    rows = attributes.to_pylist() if attributes.num_columns else [{}] * len(geometries)
    for shape, row in sorted(
        zip(geometries, rows, strict=True), key=lambda pair: pair[0].geom_type != "Point"
    ):
        is_point = shape.geom_type == "Point"
        feature = _vertex(root, "wpt", shape.coords[0]) if is_point else SubElement(root, "trk")
        known = {key: value for key, value in row.items() if value is not None}
        SubElement(feature, "name").text = str(
            known.pop("name" if "name" in known else next(iter(known), ""), "")
        )
        SubElement(feature, "desc").text = "; ".join(
            f"{key}={value}" for key, value in known.items()
        )
        for line in [] if is_point else shapely.get_parts(shape):
            segment = SubElement(feature, "trkseg")
            for coordinates in line.coords:
                _vertex(segment, "trkpt", coordinates)
    indent(root)
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
