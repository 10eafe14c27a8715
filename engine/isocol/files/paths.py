"""What a file's name says, and whether the file is there."""

import os
from pathlib import Path

from ..errors import IsocolError

VECTOR_SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".kml", ".gpx")


def existing(path: str | os.PathLike[str]) -> Path:
    if not Path(path).exists():
        raise IsocolError(f"{path} does not exist. Check its name and folder.")
    return Path(path)
