"""What KML says of a placemark beside its data: its times, and how its heights are meant."""

import json
import re
from xml.etree.ElementTree import Element, SubElement

import pyarrow as pa
import pyarrow.compute as pc

from ..common.documents import JsonObject, add_text
from ..tables.sinks import value_text
from .layer import TIMES

_TIMES = {"timestamp": "TimeStamp/when", "begin": "TimeSpan/begin", "end": "TimeSpan/end"}
_HIDDEN = "isocol_"  # before a time's name, so that GDAL takes it for any text
_INSTANT = re.compile(r"\d{4}(-\d\d(-\d\d(T\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)?)?)?)?")
_UNSET = {"tessellate": -1, "visibility": -1}  # GDAL's value where the element is absent
_ALTITUDE_MODES = ("absolute", "relativeToGround", "clampToGround")


def _add_data(placemark: Element, name: str, text: str) -> None:
    extended = placemark.findall("ExtendedData")
    parent = extended[0] if extended else SubElement(placemark, "ExtendedData")
    add_text(SubElement(parent, "Data", name=name), "value", text)


def _stated_times(placemark: Element) -> dict[str, str]:
    times = {name: (placemark.findtext(path) or "").strip() for name, path in _TIMES.items()}
    track = [when.text for each in placemark.iter("gx:Track") for when in each.findall("when")]
    if track and not any(times.values()):
        times = {"begin": track[0] or "", "end": track[-1] or ""}
    stated = {TIMES: json.dumps(track) if track else ""} | times  # GDAL leaves a track's out
    return {name: text for name, text in stated.items() if text}


def hide_times(root: Element) -> None:
    """GDAL would drop a time's zone, and a time that is only a year."""
    for placemark in list(root.iter("Placemark")):
        taken = {element.get("name") for element in placemark.iterfind("ExtendedData//*")}
        for name, text in _stated_times(placemark).items():
            if name == TIMES or name not in taken:
                _add_data(placemark, name, text)
    for element in root.iter():
        if element.tag in ("Data", "SimpleData", "SimpleField") and element.get("name") in _TIMES:
            element.set("name", _HIDDEN + element.attrib["name"])


def as_written(table: pa.Table) -> pa.Table:
    """With the hidden times in place of GDAL's own, and no values for absent elements."""
    for name in _TIMES:
        if _HIDDEN + name in table.column_names:
            table = table.select([k for k, n in enumerate(table.column_names) if n != name])
            table = table.rename_columns({_HIDDEN + name: name})
    for k, name in enumerate(table.column_names):
        column = table.column(k)
        if name in _UNSET and pa.types.is_integer(column.type):
            table = table.set_column(
                k, name, pc.if_else(pc.equal(column, _UNSET[name]), None, column)
            )
    return table


def add_times(placemark: Element, row: JsonObject) -> None:
    texts = {name: value_text(row[name]) for name in _TIMES if name in row}
    times = {name: text for name, text in texts.items() if _INSTANT.fullmatch(text)}
    if "timestamp" in times:
        add_text(SubElement(placemark, "TimeStamp"), "when", times["timestamp"])
    elif times:
        span = SubElement(placemark, "TimeSpan")
        for name, text in times.items():
            add_text(span, name, text)


def add_altitude_mode(geometry: Element, row: JsonObject) -> None:
    """Without it, a viewer lays everything on the ground."""
    for name in "extrude", "tessellate":
        if row.get(name) in (1, "1") and (name, geometry.tag) != ("tessellate", "Point"):
            add_text(geometry, name, "1")
    if (mode := row.get("altitudeMode")) in _ALTITUDE_MODES:
        add_text(geometry, "altitudeMode", str(mode))


def has_relative_heights(table: pa.Table) -> bool:
    """Whether any heights count from the ground or the sea floor, and so from no datum."""
    modes = table["altitudeMode"].unique() if "altitudeMode" in table.column_names else ()
    return any(str(mode).startswith("relative") for mode in modes)
