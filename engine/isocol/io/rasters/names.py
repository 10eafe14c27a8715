"""What the name of a raster stands for: a file, a name in GDAL's syntax, or many tiles."""

import glob
import locale
import os
import re
from pathlib import Path
from typing import NamedTuple

from ...errors import IsocolError
from ..common.paths import existing
from .urls import BUSY, shown

NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf")
_LIST_SUFFIXES = (".txt", ".lst", ".list")
_TILE_SUFFIXES = (
    *(".tif", ".tiff", ".jp2", ".img", ".hgt", ".asc", ".bil", ".bip", ".bsq", ".flt", ".dem"),
    *(".dt0", ".dt1", ".dt2", ".grd", ".gtx", ".sdat", ".rst", ".grib", ".grib2", ".grb", ".grb2"),
    *(".zarr", *NETCDF_SUFFIXES),
)
# Beside tiles, these are previews of them or views onto them.
_SECOND_SUFFIXES = (".png", ".jpg", ".jpeg", ".vrt", ".xyz")
ZARR_MARKS = ("zarr.json", ".zgroup", ".zarray")
_OWN_SYNTAX = re.compile(
    r'(NETCDF|ZARR):(?:"(.+)"|((?:\w\w+://[^/]*|\w:[\\/])?[^:]+))(?::(.+))?', re.IGNORECASE
)
_GDAL_SYNTAX = re.compile(r"/vsi\w+[/?]|[A-Za-z]\w+(\+\w+)?:|\s*<VRTDataset")
_IN_ARCHIVE = re.compile(r"((?:/vsi(?:zip|tar|gzip|7z|rar)/)+\{?)([^}]+)")
_HTTP_STATUS = re.compile(r"HTTP response code: ([45]\d\d)")  # in GDAL's words
_GRID_HEADER = re.compile(
    r"(ncols|nrows|north:|[xy]\W+[xy]\W)|[-+.\d][-+.\de\s,;]*$", re.IGNORECASE
)


class Subdataset(NamedTuple):
    """From ``NETCDF:file:variable``."""

    path: str
    name: str | None
    is_zarr: bool = False  # as far as the name says


def variable_in(name: str) -> Subdataset | None:
    match = None if os.path.exists(name) else _OWN_SYNTAX.fullmatch(name)
    if match is None:
        return None
    kind, quoted, bare, variable = match.groups()
    return Subdataset(quoted or bare, variable and variable.strip("/"), kind.upper() == "ZARR")


def is_gdal_syntax(name: str) -> bool:
    return bool(_GDAL_SYNTAX.match(name)) and not os.path.exists(name)


def is_store(path: str) -> bool:
    return any(os.path.exists(os.path.join(path, mark)) for mark in ZARR_MARKS)


def local_file(name: str) -> tuple[int, int] | None:
    """Where in a name the file on this disk is: all of it, an archive, or a subdataset's file."""
    if os.path.exists(name):
        return 0, len(name)
    if archive := _IN_ARCHIVE.search(name):
        start, stop = archive.span(2)
        ends = [start + cut.start() for cut in re.finditer(r'[\\/"]|$', name[start:stop])]
        return next(((start, end) for end in ends if os.path.isfile(name[start:end])), None)
    fields = re.finditer(r'(?<=")[^"]+(?=")|(?<=:)(?:\w:[\\/])?[^:"?!]+', name)
    return next((field.span() for field in fields if os.path.isfile(field[0])), None)


def anchored(name: str) -> str:
    """The name, made good for any working folder: a worker has its own."""
    span = local_file(name)
    if span is None:
        return name
    start, stop = span
    path = os.path.abspath(name[start:stop])
    has_slashes = name[:start].endswith(":") and name.startswith("///", start)
    return name[:start] + path + name[stop:] if not has_slashes else name


def _in_order(names: list[str]) -> list[str]:
    """By name, with tile9 before tile10."""

    def parts(name: str) -> list[str | int]:
        return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"(\d+)", name))]

    return sorted(names, key=parts)


def _tiles_among(names: list[str]) -> list[str]:
    visible = [name for name in names if not os.path.basename(name).startswith(".")]
    for suffixes in (_TILE_SUFFIXES, _SECOND_SUFFIXES):
        if tiles := [name for name in visible if name.lower().endswith(suffixes)]:
            return tiles
    return []


def _in_folder(folder: str) -> list[str]:
    tiles = _tiles_among([os.path.join(folder, entry) for entry in os.listdir(folder)])
    if not tiles:
        raise IsocolError(
            f"The folder {folder} holds no raster, and is not a Zarr store. For tiles in its "
            f'subfolders or of a rare format, give a pattern such as "{folder}/**/*.tif".'
        )
    return _in_order(tiles)


def _matching(pattern: str) -> list[str]:
    """Only ``*`` and ``?`` are special: brackets are common in the names of folders."""
    matches = glob.glob(pattern.replace("[", "[[]"), recursive=True)
    if pattern.endswith("*"):  # which would take the sidecars too
        matches = _tiles_among(matches) or matches
    if not matches:
        raise IsocolError(f"No file matches {pattern}. Check the pattern and its folder.")
    return _in_order(matches)


def _lines(path: str, size: int = -1) -> list[str]:
    with open(path, "rb") as file:
        data = file.read(size)
    if data[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return data.decode("utf-16", "replace").splitlines()
    try:
        return data.decode("utf-8-sig").splitlines()
    except UnicodeError:
        code_page = locale.getencoding() if os.name == "nt" else "cp1254"
        return data.decode(code_page, "replace").splitlines()


def _is_list(path: str) -> bool:
    """A .txt may also be an ASCII grid, or a grid of x, y, z."""
    if not path.lower().endswith(_LIST_SUFFIXES):
        return False
    first = next((line.strip() for line in _lines(path, 4096) if line.strip()), "")
    return not _GRID_HEADER.match(first)


def _entry(line: str, folder: str) -> list[str]:
    """The rasters on a line of a list. A relative name counts from the list, or else from here."""
    if is_gdal_syntax(line):
        return [line]
    for name in dict.fromkeys([line, line.replace("\\", "/")]):
        for base in (folder, ""):
            path = os.path.join(base, name)
            if os.path.exists(path):
                return _in_folder(path) if _is_folder_of_tiles(path) else [path]
            if "*" in name and glob.glob(path.replace("[", "[[]"), recursive=True):
                return _matching(path)
    return []


def _listed(path: str) -> list[str]:
    names = []
    for number, line in enumerate(_lines(path), 1):
        line = line.strip()
        if line[:1] in ('"', "'") and line.endswith(line[0]):
            line = line[1:-1]
        if not line or line.startswith("#"):
            continue
        if not (found := _entry(line, os.path.dirname(path))):
            raise IsocolError(
                f"Line {number} of {path} names {line[:200]!r}, which does not exist. "
                "A list has one raster on each line."
            )
        names += found
    if not names:
        raise IsocolError(f"{path} lists no raster. Put one on each line.")
    return names


def _is_folder_of_tiles(path: str) -> bool:
    return os.path.isdir(path) and not is_store(path) and not is_coverage(path)


def is_coverage(path: str) -> bool:
    """Whether it is the folder of an ArcInfo grid."""
    return any(Path(path, name).exists() for name in ("hdr.adf", "HDR.ADF"))


def expanded(name: str) -> list[str]:
    """The rasters of a folder, a list or a pattern, in order; or else the one named."""
    if is_gdal_syntax(name):
        return [name]
    if not os.path.exists(name) and set(name) & set("*?"):
        return _matching(name)
    existing(name)
    if _is_folder_of_tiles(name):
        return _in_folder(name)
    return _listed(name) if _is_list(name) else [name]


def not_served(name: str, status: str) -> IsocolError:
    remedy = "Check the server, and run the job again"
    if status.startswith("4") and int(status) not in BUSY:
        remedy = "Check the URL, and your credentials for it"
    return IsocolError(
        f"Cannot read {shown(name)}: the server answered with HTTP status {status}. {remedy}."
    )


def unreadable(name: str | Path, reason: object) -> IsocolError:
    if status := _HTTP_STATUS.search(str(reason)):
        return not_served(str(name), status[1])
    return IsocolError(
        f"Cannot read {name} as a raster: it may be truncated, damaged or in an unknown format. "
        f"{reason}"
    )
