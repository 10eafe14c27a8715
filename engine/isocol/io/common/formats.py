"""Which format an input has, by its content. One that is not read is refused by its name."""

import contextlib
import enum
import os
import re
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ...errors import IsocolError
from . import decoding
from .documents import Json, limited_depth, read_json
from .options import ReadOptions, first_of
from .paths import ARCHIVED_SUFFIXES, existing, suffix_of

STANDARD_INPUT = "-"


class Format(enum.Enum):
    TEXT = "delimited text"
    NCN = "Netcad NCN"
    WORKBOOK = "xlsx"
    PARQUET = "Parquet"
    RECORDS = "JSON records"
    GEOJSON = "GeoJSON"
    GEOPACKAGE = "GeoPackage"
    SHAPEFILE = "shapefile"
    ARCHIVE = "zip archive"
    KML = "KML"
    GPX = "GPX"
    DXF = "DXF"


TABLES = (Format.TEXT, Format.NCN, Format.WORKBOOK, Format.PARQUET, Format.RECORDS)


class InputFile(NamedTuple):
    path: Path
    name: str  # as messages call it
    format: Format
    document: Json = None  # of JSON, which has to be parsed to tell what it is


_AS_LIST = "Export its points as CSV or xlsx"
_AS_SHEET = "Save it as xlsx or CSV"
_AS_VECTORS = "Convert it to GeoPackage or GeoJSON"
_UNPACK = "Unpack it first"
_RASTER = "`isocol warp` transforms rasters"
_BY_MAGIC = {
    b"PAR1": Format.PARQUET,
    b"\0\0\x27\x0a": Format.SHAPEFILE,
    b"AutoCAD Binary DXF": Format.DXF,
}
_BY_SUFFIX = {
    ".ncn": Format.NCN,
    ".dxf": Format.DXF,
    ".kml": Format.KML,
    ".gpx": Format.GPX,
}
_JSON_SUFFIXES = (".json", ".geojson", ".jsonl", ".ndjson", ".geojsonl")
# A pattern for the first bytes, what they mean, and the remedy.
_FOREIGN_BINARY = [
    (rb"\xd0\xcf\x11\xe0", "an old or encrypted Excel workbook", _AS_SHEET),
    (rb"AC10\d\d\0", "an AutoCAD DWG drawing", "Save it as DXF"),
    (rb"LASF", "a LAS point cloud", "Only `isocol transform FILE` takes one"),
    (rb"fgb\x03", "FlatGeobuf", _AS_VECTORS),
    (rb"%PDF-", "a PDF document", _AS_LIST),
    (rb"ARROW1", "an Arrow or Feather table", "Save it as Parquet"),
    (rb"II[*+]\0|MM\0[*+]", "a TIFF raster", _RASTER),
    (rb"CDF[\1\2\5]|\x89HDF", "NetCDF or HDF", _RASTER),
    (rb"\x89PNG|\xff\xd8\xff", "a picture", _RASTER),
    (rb"\x1f\x8b", "a gzip archive", _UNPACK),
    (rb"7z\xbc\xaf|Rar!\x1a|BZh\d1AY|\xfd7zXZ", "a compressed archive other than zip", _UNPACK),
]
_FOREIGN_TEXT = [
    (r"(?m)^\*?\d\d[\d.]{4}[+-]\S{8,16} \d\d[\d.]{4}[+-]", "Leica GSI", _AS_LIST),
    (r"^\x02?\s*00NMSDR", "Sokkia SDR", _AS_LIST),
    (r"(?m)^(JB,NM|MO,AD)", "a Carlson or TDS RW5 field book", _AS_LIST),
    (r"(?m)^For (M5|R4|R5)\|", "a Zeiss or Trimble field book", _AS_LIST),
    (r"(?m)^CO,(Nikon RAW|Dist Units)", "a Nikon RAW field book", _AS_LIST),
    (r"(?m)^\$G[PNL](GGA|RMC|GLL),", "an NMEA log", "Convert it to GPX"),
    (r"RINEX VERSION / TYPE", "RINEX", "Process it, and give the list of its points"),
    (r"(?i)^(!table|version \d+\s+charset)", "a MapInfo table", _AS_VECTORS),
    (r"(?i)^ncols\s+\d+\s+nrows", "an ASCII grid", _RASTER),
    (r"^(PROJCS|GEOGCS|PROJCRS|GEOGCRS)\[", "a CRS", "Give it with --from"),
]
_FOREIGN_XML = {
    "LandXML": ("LandXML", _AS_LIST),
    "JOBFile": ("Trimble JobXML", _AS_LIST),
    "FeatureCollection": ("GML", _AS_VECTORS),
    "osm": ("OpenStreetMap XML", _AS_VECTORS),
    "TrainingCenterDatabase": ("Garmin TCX", "Convert it to GPX"),
    "Workbook": ("an Excel 2003 XML workbook", _AS_SHEET),
    "document": ("a flat OpenDocument file", _AS_SHEET),
    "html": ("a web page", "Save its table as CSV"),
}
_FOREIGN_SUFFIXES = {
    ".gsi": ("Leica GSI", _AS_LIST),
    ".rw5": ("a Carlson or TDS RW5 field book", _AS_LIST),
    ".dgn": ("a MicroStation DGN drawing", "Save it as DXF"),
    ".ncz": ("a Netcad NCZ drawing", "Save it as DXF, or its points as NCN"),
    ".gdb": ("a file geodatabase", _AS_VECTORS),
    ".mdb": ("an Access database", _AS_LIST),
    ".gml": ("GML", _AS_VECTORS),
    ".dbf": ("a dBASE table", "Give the shapefile's .shp, or save the table as CSV"),
    ".shx": ("a shapefile's index", "Give the .shp"),
}
_GEOJSON_TYPES = re.compile(r"(Multi)?(Point|LineString|Polygon)|Feature|\w+Collection")


def _not_read(name: str, what: str, remedy: str) -> IsocolError:
    return IsocolError(f"{name} is {what}, which isocol does not read here. {remedy}.")


def _archive_format(path: Path, name: str) -> Format:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, UnicodeError):
        raise IsocolError(f"{name} is a truncated or damaged zip file. Save it again.") from None
    if "mimetype" in members and "content.xml" in members:
        raise _not_read(name, "an OpenDocument file (ODS)", _AS_SHEET)
    if "xl/workbook.bin" in members:
        raise _not_read(name, "a binary Excel workbook (xlsb)", _AS_SHEET)
    if "word/document.xml" in members:
        raise _not_read(name, "a Word document", "Save its table as CSV")
    if any(member.startswith("xl/") for member in members):
        return Format.WORKBOOK
    if not any(member.lower().endswith(ARCHIVED_SUFFIXES) for member in members):
        raise _not_read(name, f"a zip archive of {first_of(members, 3) or 'nothing'}", _UNPACK)
    return Format.ARCHIVE


def _binary_format(path: Path, name: str, head: bytes) -> Format | None:
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        return _archive_format(path, name)
    if head.startswith(b"SQLite format 3"):
        if head[68:70] != b"GP" and suffix_of(path) != ".gpkg":
            raise _not_read(name, "an SQLite database", _AS_VECTORS)
        return Format.GEOPACKAGE
    for pattern, what, remedy in _FOREIGN_BINARY:
        if re.match(pattern, head):
            raise _not_read(name, what, remedy)
    return next((found for magic, found in _BY_MAGIC.items() if head.startswith(magic)), None)


def _xml_format(name: str, text: str) -> Format | None:
    prologue = r"(?s)(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>]*>)*+"
    root = re.match(prologue + r"<(?:[\w-]+:)?([\w-]+)[\s>/]", text)
    if not root or not re.search(r"<\?xml|xmlns|</|/>", text):  # <name>,<x>,<y> is a header
        return None
    if root[1] in ("kml", "Document", "Folder", "Placemark"):
        return Format.KML
    if root[1] == "gpx":
        return Format.GPX
    raise _not_read(name, *_FOREIGN_XML.get(root[1], (f"XML of the kind <{root[1]}>", _AS_LIST)))


def _text_format(path: Path, name: str, text: str) -> Format:
    if re.match(r"\s*(999\s*\n.*\n\s*)*0\s*\n\s*SECTION", text):
        return Format.DXF
    for pattern, what, remedy in _FOREIGN_TEXT:
        if re.search(pattern, text):
            raise _not_read(name, what, remedy)
    if suffix_of(path) in (".gpkg", ".shp", ".zip", ".kmz", ".geoparquet"):
        raise IsocolError(
            f"{name} does not start as a {path.suffix} file does. It is damaged or misnamed."
        )
    return _BY_SUFFIX.get(suffix_of(path), Format.TEXT)


def _is_geojson(value: Json) -> bool:
    if not isinstance(value, dict) or not _GEOJSON_TYPES.fullmatch(str(value.get("type"))):
        return False
    return not {"features", "geometry", "geometries", "coordinates"}.isdisjoint(value)


def _json_format(name: str, document: Json) -> Format:
    if _is_geojson(document[0] if document and isinstance(document, list) else document):
        return Format.GEOJSON
    members = document if isinstance(document, dict) else {}
    if members.get("type") == "Topology":
        raise _not_read(name, "TopoJSON", _AS_VECTORS)
    if "features" in members and {"geometryType", "spatialReference"} & set(members):
        raise _not_read(name, "Esri JSON", _AS_VECTORS)
    if members.get("format") == "isocol-projection":
        raise _not_read(name, "a saved projection", "Give a list of points or a vector file")
    return Format.RECORDS


def identify(path: Path, name: str, options: ReadOptions) -> InputFile:
    if suffix_of(path) in _FOREIGN_SUFFIXES:
        raise _not_read(name, *_FOREIGN_SUFFIXES[suffix_of(path)])
    try:
        with path.open("rb") as file:
            head = file.read(8192)
    except OSError as error:
        raise IsocolError(f"Cannot read {name}: {error.strerror}.") from None
    if not head:
        raise IsocolError(f"{name} is empty, so it has no row and no feature. Save it again.")
    encoding = decoding.evident(head) or decoding.Encoding("latin-1")
    text = head[len(encoding.mark) :].decode(encoding.codec, "replace")
    if found := _binary_format(path, name, head) or _xml_format(name, text):
        return InputFile(path, name, found)
    if suffix_of(path) in _JSON_SUFFIXES or re.match(r'[\s\x1e]*(\{\s*"|\[\s*[\[{])', text):
        document = read_json(path, name, options.encoding)
        return InputFile(path, name, _json_format(name, document), document)
    return InputFile(path, name, _text_format(path, name, text))


@contextlib.contextmanager
def open_input(path: str | os.PathLike[str], options: ReadOptions) -> Iterator[InputFile]:
    """Standard input is spooled, because its encoding shows only in the whole."""
    name = "standard input" if path == STANDARD_INPUT else str(path)
    with contextlib.ExitStack() as stack:
        stack.enter_context(limited_depth(name))
        if path == STANDARD_INPUT:
            path = Path(stack.enter_context(tempfile.TemporaryDirectory()), "input")
            with path.open("wb") as file:
                shutil.copyfileobj(sys.stdin.buffer, file)
        yield identify(existing(path), name, options)
