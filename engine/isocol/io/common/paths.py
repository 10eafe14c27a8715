"""What a file's name says, and whether the file is there."""

import os
from pathlib import Path

from ...errors import IsocolError

TAB_SUFFIXES = (".tsv", ".tab")
TEXT_SUFFIXES = (".csv", ".txt", *TAB_SUFFIXES, ".dat", ".xyz", ".asc")
TABLE_SUFFIXES = (".ncn", ".xlsx", ".parquet")
SEQUENCE_SUFFIXES = (".geojsonl", ".geojsons")
VECTOR_SUFFIXES = (
    *(".geojson", ".json", ".gpkg", ".shp", ".zip", ".geoparquet", ".fgb"),
    *SEQUENCE_SUFFIXES,
    *(".kml", ".kmz", ".gpx", ".dxf"),
)
ARCHIVED_SUFFIXES = (".shp", ".kml", ".gpkg", ".geojson", ".gpx")  # what is read in a zip
SEA_LEVEL_SUFFIXES = (".kml", ".kmz", ".gpx")  # their heights count from it
WGS84_SUFFIXES = (
    *SEA_LEVEL_SUFFIXES,
    *SEQUENCE_SUFFIXES,
)  # only its degrees, and metres
# Of formats that only GDAL reads. A file with one of these endings may yet be a list.
OTHER_VECTOR_SUFFIXES = (
    *(".fgb", ".gml", ".tab", ".mif", ".gdb", ".sqlite", ".dgn", ".gmt", ".e00", ".vfk", ".thf"),
    *(".x10", ".osm", ".pbf", ".000", ".sxf", ".jml", ".topojson", ".pmtiles", ".mbtiles"),
)


def existing(path: str | os.PathLike[str]) -> Path:
    if not Path(path).exists():
        raise IsocolError(f"{path} does not exist. Check its name and folder.")
    return Path(path)


def suffix_of(path: Path | None) -> str:
    """In small letters. Standard output has none."""
    return path.suffix.lower() if path else ""


def check_output_suffix(path: Path | None, *also: str) -> None:
    known = (*TEXT_SUFFIXES, *TABLE_SUFFIXES, *VECTOR_SUFFIXES)
    if path and suffix_of(path) not in (*known, *also):
        raise IsocolError(
            f"Cannot tell a format from the name {path.name}. End the name in one of "
            f"{', '.join(known)}."
        )
