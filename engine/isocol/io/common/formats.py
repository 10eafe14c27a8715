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
from .documents import Json, JsonObject, limited_depth, read_json
from .drivers import gdal_reads
from .options import ReadOptions, first_of
from .paths import ARCHIVED_SUFFIXES, OTHER_VECTOR_SUFFIXES, SEQUENCE_SUFFIXES, existing, suffix_of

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
    OTHER_VECTORS = "a vector file"  # any other that GDAL reads


TABLES = (Format.TEXT, Format.NCN, Format.WORKBOOK, Format.PARQUET, Format.RECORDS)


class InputFile(NamedTuple):
    path: Path
    name: str  # as messages call it
    format: Format
    document: Json = None  # of JSON, which has to be parsed to tell what it is


_AS_LIST = "Export the points as CSV or xlsx"
_AS_SHEET = "Save the file as xlsx or CSV"
_UNPACK = "Unpack the archive first"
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
_JSON_SUFFIXES = (".json", ".geojson", ".jsonl", ".ndjson", *SEQUENCE_SUFFIXES)
# A pattern for the first bytes, what they mean, and the remedy.
_FOREIGN_BINARY = [
    (rb"\xd0\xcf\x11\xe0", "an old or encrypted Excel workbook", _AS_SHEET),
    (rb"AC10\d\d\0", "an AutoCAD DWG drawing", "Save the drawing as DXF"),
    (
        rb"LASF",
        "a LAS point cloud",
        "Only `isocol transform FILE` reads point clouds, of LAS version 1",
    ),
    (rb"%PDF-", "a PDF document", _AS_LIST),
    (rb"ARROW1", "an Arrow or Feather table", "Save the table as Parquet"),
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
    (r"(?m)^\$G[PNL](GGA|RMC|GLL),", "an NMEA log", "Convert the file to GPX"),
    (r"RINEX VERSION / TYPE", "RINEX", "Process the observations, and give the list of points"),
    (r"(?i)^ncols\s+\d+\s+nrows", "an ASCII grid", _RASTER),
    (r"^(PROJCS|GEOGCS|PROJCRS|GEOGCRS)\[", "a CRS", "Give a CRS with --from or --to"),
]
_FOREIGN_XML = {
    "LandXML": ("LandXML", _AS_LIST),
    "JOBFile": ("Trimble JobXML", _AS_LIST),
    "TrainingCenterDatabase": ("Garmin TCX", "Convert the file to GPX"),
    "Workbook": ("an Excel 2003 XML workbook", _AS_SHEET),
    "document": ("a flat OpenDocument file", _AS_SHEET),
    "html": ("a web page", "Save the table as CSV"),
}
_FOREIGN_SUFFIXES = {
    ".gsi": ("Leica GSI", _AS_LIST),
    ".rw5": ("a Carlson or TDS RW5 field book", _AS_LIST),
    ".ncz": ("a Netcad NCZ drawing", "Save the drawing as DXF, or its points as NCN"),
    ".mdb": ("an Access database", _AS_LIST),
    ".dbf": ("a dBASE table", "Give the shapefile's .shp, or save the table as CSV"),
    ".shx": ("a shapefile's index", "Give the .shp file"),
}
# What GDAL should read, by its first bytes or its name: so that it is named if GDAL cannot.
_FOR_GDAL = {
    rb"fgb[\0-\x09]fgb": "FlatGeobuf",
    rb"(?i)!table|version\s+\d+\s+charset": "a MapInfo table",
    rb"SQLite format 3": "an SQLite database",
}
_SUFFIXES_FOR_GDAL = {
    ".gml": "GML",
    ".gdb": "a file geodatabase",
    ".dgn": "a MicroStation DGN drawing",
}
_GEOJSON_TYPES = re.compile(r"(Multi)?(Point|LineString|Polygon)|Feature|\w+Collection")


def _not_read(name: str, what: str, remedy: str) -> IsocolError:
    return IsocolError(f"{name} is {what}, which isocol does not read here. {remedy}.")


def _by_gdal(path: Path, name: str, what: str) -> Format:
    if not gdal_reads(path, name, what):
        raise _not_read(name, "a table", _AS_SHEET)
    return Format.OTHER_VECTORS


def _archive_format(path: Path, name: str) -> Format:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, UnicodeError):
        raise IsocolError(
            f"{name} is a truncated or damaged zip file. Save or copy the file again."
        ) from None
    if "mimetype" in members and "content.xml" in members:
        raise _not_read(name, "an OpenDocument file (ODS)", _AS_SHEET)
    if "xl/workbook.bin" in members:
        raise _not_read(name, "a binary Excel workbook (xlsb)", _AS_SHEET)
    if "word/document.xml" in members:
        raise _not_read(name, "a Word document", "Save the table as CSV")
    if any(member.startswith("xl/") for member in members):
        return Format.WORKBOOK
    if {"stops.txt", "routes.txt"} <= set(members):
        return _by_gdal(path, name, "a GTFS feed")
    datasets = (*ARCHIVED_SUFFIXES, *OTHER_VECTOR_SUFFIXES, ".gdbtable")
    if not any(member.lower().endswith(datasets) for member in members):
        raise _not_read(name, f"a zip archive of {first_of(members, 3) or 'nothing'}", _UNPACK)
    return Format.ARCHIVE


def _binary_format(path: Path, name: str, head: bytes) -> Format | None:
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        return _archive_format(path, name)
    if head.startswith(b"SQLite format 3") and (head[68:70] == b"GP" or suffix_of(path) == ".gpkg"):
        return Format.GEOPACKAGE
    for pattern, what in _FOR_GDAL.items():
        if re.match(pattern, head):
            return _by_gdal(path, name, what)
    for pattern, what, remedy in _FOREIGN_BINARY:
        if re.match(pattern, head):
            raise _not_read(name, what, remedy)
    return next((found for magic, found in _BY_MAGIC.items() if head.startswith(magic)), None)


def _xml_format(path: Path, name: str, text: str) -> Format | None:
    prologue = r"(?s)(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>]*>)*+"
    root = re.match(prologue + r"<(?:[\w-]+:)?([\w-]+)[\s>/]", text)
    if not root or not re.search(r"<\?xml|xmlns|</|/>", text):  # <name>,<x>,<y> is a header
        return None
    if root[1] in ("kml", "Document", "Folder", "Placemark"):
        return Format.KML
    if root[1] == "gpx":
        return Format.GPX
    if root[1] not in _FOREIGN_XML and gdal_reads(path, name):
        return Format.OTHER_VECTORS
    raise _not_read(name, *_FOREIGN_XML.get(root[1], (f"XML of the kind <{root[1]}>", _AS_LIST)))


def _text_format(path: Path, name: str, text: str) -> Format:
    if re.match(r"\s*(999\s*\n.*\n\s*)*0\s*\n\s*SECTION", text):
        return Format.DXF
    for pattern, what, remedy in _FOREIGN_TEXT:
        if re.search(pattern, text):
            raise _not_read(name, what, remedy)
    if suffix_of(path) in (".gpkg", ".shp", ".zip", ".kmz", ".geoparquet"):
        raise IsocolError(
            f"{name} does not start as a {path.suffix} file does. The file is damaged or has the "
            "wrong ending."
        )
    is_binary = "\0" in text
    may_be_vectors = suffix_of(path) in (*OTHER_VECTOR_SUFFIXES, ".map", ".lbl", ".pol", ".arc")
    if (is_binary or (may_be_vectors and suffix_of(path) != ".tab")) and gdal_reads(path, name):
        return Format.OTHER_VECTORS
    return _BY_SUFFIX.get(suffix_of(path), Format.TEXT)


def _is_geojson(value: Json) -> bool:
    if not isinstance(value, dict) or not _GEOJSON_TYPES.fullmatch(str(value.get("type"))):
        return False
    return not {"features", "geometry", "geometries", "coordinates"}.isdisjoint(value)


def _has_only_places(document: JsonObject) -> bool:
    """Whether a feature of JSON-FG lacks the geometry by which it would be GeoJSON too."""
    features = document.get("features")
    features = features if isinstance(features, list) else [document]
    objects = (feature for feature in features if isinstance(feature, dict))
    return any(feature.get("place") and not feature.get("geometry") for feature in objects)


def _json_format(path: Path, name: str, document: Json) -> Format:
    members = document if isinstance(document, dict) else {}
    if "json-fg" in str(members.get("conformsTo")) and _has_only_places(members):
        return _by_gdal(path, name, "JSON-FG")
    if _is_geojson(document[0] if document and isinstance(document, list) else document):
        return Format.GEOJSON
    if members.get("type") == "Topology":
        return _by_gdal(path, name, "TopoJSON")
    if "features" in members and {"geometryType", "spatialReference"} & set(members):
        return _by_gdal(path, name, "Esri JSON")
    if members.get("format") == "isocol-projection":
        raise _not_read(name, "a saved projection", "Give a list of points or a vector file")
    return Format.RECORDS


def identify(path: Path, name: str, options: ReadOptions) -> InputFile:
    if suffix_of(path) in _FOREIGN_SUFFIXES:
        raise _not_read(name, *_FOREIGN_SUFFIXES[suffix_of(path)])
    if suffix_of(path) in _SUFFIXES_FOR_GDAL:
        return InputFile(path, name, _by_gdal(path, name, _SUFFIXES_FOR_GDAL[suffix_of(path)]))
    if path.is_dir() and (path / "arc.adf").exists() | (path / "lab.adf").exists():
        return InputFile(path, name, _by_gdal(path, name, "an Arc/Info coverage"))
    try:
        with path.open("rb") as file:
            head = file.read(8192)
    except OSError as error:
        raise IsocolError(f"Cannot read {name}: {error.strerror}.") from None
    if not head:
        raise IsocolError(f"{name} is empty, so it has no row and no feature. Save the file again.")
    encoding = decoding.evident(head) or decoding.Encoding("latin-1")
    text = head[len(encoding.mark) :].decode(encoding.codec, "replace")
    if found := _binary_format(path, name, head) or _xml_format(path, name, text):
        return InputFile(path, name, found)
    if suffix_of(path) in _JSON_SUFFIXES or re.match(r'[\s\x1e]*(\{\s*"|\[\s*[\[{])', text):
        document = read_json(path, name, options.encoding)
        return InputFile(path, name, _json_format(path, name, document), document)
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
