"""The CRS of a LAS file, which is WKT or the keys of a GeoTIFF.

GDAL reads and writes the keys, in a GeoTIFF of one pixel.
"""

import contextlib
import io
import math
import warnings
from collections.abc import Iterator, Mapping
from typing import TypeAlias

import numpy as np
import pyproj

from ...arrays.kinds import Array
from ...checks import Bounds
from ...errors import IsocolError
from ...projections.geographic import System, as_stored, flat_map
from ...projections.lookup import point_system
from ...transforms.vertical import vertical_of
from ..common.systems import is_in_feet
from .records import WKT

CrsRecords: TypeAlias = Mapping[int, bytes]  # the data of each, by its number

# The numbers of the records are those of the TIFF tags.
_DIRECTORY, _DOUBLES, _TEXTS = 34735, 34736, 34737
_TYPES = {_DIRECTORY: "<u2", _DOUBLES: "<f8"}
_MODEL, _GEOGRAPHIC, _PROJECTED = 1024, 2048, 3072
_VERTICAL_UNIT = 4099
_NO_ELLIPSOID = "unretrievable"  # GDAL's word, where it has put WGS 84's in its place


@contextlib.contextmanager
def _gdal() -> Iterator[None]:
    import rasterio

    with rasterio.Env(GTIFF_REPORT_COMPD_CS=True), warnings.catch_warnings(action="ignore"):
        yield


def _keys(data: bytes) -> dict[int, list[int]]:
    """Without the empty keys that many programs leave, and with the model that some omit."""
    head, *rows = np.frombuffer(data[: len(data) // 8 * 8], "<u2").reshape(-1, 4).tolist()
    keys = {row[0]: row for row in rows[: head[3]] if row[0]}
    if _MODEL not in keys and keys.keys() & {_GEOGRAPHIC, _PROJECTED}:
        keys[_MODEL] = [_MODEL, 0, 1, 1 if _PROJECTED in keys else 2]
    return keys


def _with_vertical_unit(wkt: str, code: int) -> str:
    """GDAL keeps the unit of a vertical CRS's code. But American files often give the code of
    NAVD88 in metres, and a unit of feet."""
    crs = pyproj.CRS(wkt)
    units = pyproj.get_units_map("EPSG", "linear").values()
    unit = next((unit for unit in units if unit.code == str(code)), None)
    if not (unit and crs.is_compound):
        return wkt
    if math.isclose(crs.axis_info[2].unit_conversion_factor, unit.conv_factor):
        return wkt
    document = crs.to_json_dict()
    vertical = document["components"][1]
    vertical = vertical.get("source_crs", vertical)
    size = {"type": "LinearUnit", "name": unit.name, "conversion_factor": unit.conv_factor}
    vertical["coordinate_system"]["axis"][0]["unit"] = size
    vertical["name"] += f" ({unit.name})"
    for part in document, vertical:
        part.pop("id", None)
    return pyproj.CRS.from_json_dict(document).to_wkt()


def _from_keys(records: CrsRecords) -> str | None:
    import rasterio
    import tifffile

    if len(records.get(_DIRECTORY, b"")) < 16:
        return None
    keys = _keys(records[_DIRECTORY])
    directory = [1, 1, 1, len(keys), *(value for key in sorted(keys) for value in keys[key])]
    doubles = np.frombuffer(data := records.get(_DOUBLES, b""), "<f8", len(data) // 8).tolist()
    texts = records.get(_TEXTS, b"").replace(b"\0", b"|") + b"\0"
    values = ("H", directory), ("d", doubles), ("s", texts)
    tags = [(k, kind, len(v), v, True) for k, (kind, v) in enumerate(values, _DIRECTORY) if v]
    tifffile.imwrite(tiff := io.BytesIO(), np.zeros((1, 1), "u1"), extratags=tags)
    with _gdal(), rasterio.MemoryFile(tiff.getvalue()) as memory, memory.open() as image:
        wkt = image.crs.to_wkt(version="WKT2_2019") if image.crs else None
    if wkt is None or _NO_ELLIPSOID in wkt or "ENGCRS[" in wkt:  # keys that give only units
        return None
    return _with_vertical_unit(wkt, keys[_VERTICAL_UNIT][3]) if _VERTICAL_UNIT in keys else wkt


def _to_keys(crs: pyproj.CRS) -> CrsRecords:
    import rasterio
    import tifffile

    with _gdal(), rasterio.MemoryFile() as memory:
        memory.open("GTiff", 1, 1, 1, crs.to_wkt(), dtype="uint8").close()
        tiff = io.BytesIO(memory.read())
    with tifffile.TiffFile(tiff) as image:
        tags = {tag.code: tag.value for tag in image.pages.first.tags}
    found = {k: np.array(tags[k], kind).tobytes() for k, kind in _TYPES.items() if k in tags}
    return found | ({_TEXTS: tags[_TEXTS].encode() + b"\0"} if _TEXTS in tags else {})


def stated_system(records: CrsRecords, prefers_wkt: bool, name: str) -> System:
    """``prefers_wkt`` is the header's word on which of the two forms holds."""
    wkt = records.get(WKT, b"").partition(b"\0")[0].decode(errors="replace").strip()
    forms = [lambda: wkt, lambda: _from_keys(records)]
    problem = "states no CRS"
    for form in forms if prefers_wkt else reversed(forms):
        if text := form():
            try:
                return point_system(text)
            except IsocolError:
                problem = f"states a CRS that is not known: {text[:60]!r}"
    raise IsocolError(f"{name} {problem}. Give the CRS with --from.")


def with_offsets_in_metres(system: System) -> pyproj.CRS | None:
    """libLAS and old GDAL wrote the false easting and northing of a CRS in feet as metres.

    The result is the CRS read that way, if only that reading is a CRS of the EPSG's.
    """
    stated = system.to_crs()
    if not (stated.is_projected and is_in_feet(system)):
        return None
    document = stated.to_json_dict()
    flat = document.get("components", [document])[0]
    flat = flat.get("source_crs", flat)
    if "id" in flat:
        return None
    before = pyproj.CRS.from_json_dict(flat)
    for parameter in flat["conversion"]["parameters"]:
        if isinstance(unit := parameter.get("unit"), dict) and unit["type"] == "LinearUnit":
            parameter["unit"] = "metre"
    if pyproj.CRS.from_json_dict(flat).to_epsg() is None or before.to_epsg():
        return None
    return pyproj.CRS.from_json_dict(document)


def _positions(system: System, area: Bounds) -> Array:
    """Of some places in the area, as they would be stored."""
    lon, lat = np.linspace(area[:2], area[2:], 7)[1:-1].T.copy()
    flat_map(system).forward(lon, lat, lon, lat)
    return np.array(as_stored(system, lon, lat))


def _holds(records: CrsRecords, system: System) -> bool:
    """Whether the records are read back as the system."""
    try:
        found = stated_system(records, WKT in records, "")
    except IsocolError:
        return False
    heights = [v and (round(v.unit, 12), v.sea_level) for v in map(vertical_of, (found, system))]
    if heights[0] != heights[1] or found.datum != system.datum or type(found) is not type(system):
        return False
    read, due = (_positions(each, system.area) for each in (found, system))
    return np.allclose(read, due, rtol=1e-13, atol=1e-9, equal_nan=True)


def crs_records(system: System, may_be_keys: bool) -> CrsRecords:
    """The oldest form that holds the system: keys, the WKT that LAS 1.4 asks for, or WKT 2."""
    crs = system.to_crs()
    if may_be_keys and _holds(keys := _to_keys(crs), system):
        return keys
    with contextlib.suppress(pyproj.exceptions.CRSError):
        if _holds(
            old := {WKT: crs.to_wkt("WKT1_GDAL", output_axis_rule=True).encode() + b"\0"}, system
        ):
            return old
    return {WKT: crs.to_wkt().encode() + b"\0"}
