"""What a file's name says, and whether the file is there."""

import os
from pathlib import Path

from ...errors import IsocolError

TAB_SUFFIXES = (".tsv", ".tab")
TEXT_SUFFIXES = (".csv", ".txt", *TAB_SUFFIXES, ".dat", ".xyz", ".asc")
TABLE_SUFFIXES = (".ncn", ".xlsx", ".parquet")
VECTOR_SUFFIXES = (
    *(".geojson", ".json", ".gpkg", ".shp", ".zip", ".geoparquet"),
    *(".kml", ".kmz", ".gpx", ".dxf"),
)
ARCHIVED_SUFFIXES = (".shp", ".kml", ".gpkg", ".geojson", ".gpx")  # what is read in a zip
WGS84_SUFFIXES = (".kml", ".kmz", ".gpx")  # these hold only its degrees, and heights in metres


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
            f"Cannot tell a format from the name {path.name}. End it in one of {', '.join(known)}."
        )
