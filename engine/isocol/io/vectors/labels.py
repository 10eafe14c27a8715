"""What a layer says of its CRS and its extent, beside the place that its format has for them."""

import re
from dataclasses import replace

import pyarrow as pa

from ...errors import warn
from ..common.documents import JsonObject
from .layer import Layer

# Text that names or defines a CRS: a code, WKT, a PROJ string, or the XML of QGIS, Esri or ISO.
NAMES_CRS = re.compile(
    r"\b(EPSG|ESRI)\W{0,2}\d{4}|\b(PROJ|GEOG|GEOD|COMPD_)(CS|CRS)\[|\+proj=|:def:crs:"
    r"|<(\w+:)?(crs|spatialrefsys|referenceSystemInfo|\w*CoordinateSystem|extent)\b",
    re.IGNORECASE,
)
_LABEL = re.compile(
    r"(crs|srs|srid|epsg|proj|proj4|projection|spatial_?ref(erence)?|coordinate_?system)"
    r"(_?(wkt|name|code|id))?|bbox|bounds|extent|cent(er|re)|xy_coordinate_resolution",
    re.IGNORECASE,
)
_CORNERS = {"xmin", "ymin", "xmax", "ymax"}, {"minx", "miny", "maxx", "maxy"}


def is_box(field: pa.Field) -> bool:
    """A column of bounding boxes, which is an index of the old coordinates."""
    parts = {part.name for part in field.type} if pa.types.is_struct(field.type) else set()
    return "bbox" in field.name.lower() and any(corners <= parts for corners in _CORNERS)


def _lasting(members: JsonObject, gone: list[str], path: str = "") -> JsonObject:
    """Without the labels, also in an object such as ``metadata``. Their names go to ``gone``."""
    gone += (path + key for key in members if _LABEL.fullmatch(key))
    return {
        key: _lasting(value, gone, f"{key}.") if isinstance(value, dict) and not path else value
        for key, value in members.items()
        if not _LABEL.fullmatch(key)
    }


def without_old_labels(layer: Layer, name: str) -> Layer:
    """For a layer that goes to another CRS. Its features' own attributes all stay."""
    gone: list[str] = []
    members = _lasting(layer.members, gone)
    metadata = {
        key: text
        for key, text in layer.metadata.items()
        if not (_LABEL.fullmatch(key) or NAMES_CRS.search(text))
    }
    gone += (key for key in layer.metadata if key not in metadata)
    # GDAL's record of how it rounded the old coordinates is no loss to anyone.
    if gone := [key for key in gone if key.lower() != "xy_coordinate_resolution"]:
        warn(f"The metadata of {name} that describe its old CRS are left out: {', '.join(gone)}.")
    return replace(layer, members=members, metadata=metadata)
