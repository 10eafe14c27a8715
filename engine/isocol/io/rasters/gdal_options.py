"""The options with which GDAL reads. Each is set only where it cannot change what GDAL says."""

import collections
import contextlib
import functools
import os
import threading
import warnings
import xml.etree.ElementTree as ET
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .blocks import blocks_of
from .names import unreadable

if TYPE_CHECKING:
    from rasterio.io import DatasetReader

_LISTING = "GDAL_DISABLE_READDIR_ON_OPEN"
_RETRIES = {"GDAL_HTTP_MAX_RETRY": "3", "GDAL_HTTP_RETRY_DELAY": "0.5"}  # unless the user sets them
_FILTERS = threading.Lock()
_MOST_SOURCES = 32  # of a VRT whose tiles are checked: where it has more, they are narrow


class GdalFile(NamedTuple):
    """A name that GDAL opens, and how.

    Every option is set at every opening, because the main thread's are seen by the other threads.
    """

    name: str
    skips_listing: str  # GDAL's own values, such as NO, YES and EMPTY_DIR
    # Direct I/O spares GDAL's cache the full-width strips of an uncompressed TIFF, but it does not
    # notice a file that ends too soon.
    is_direct: bool = False
    rolls_longitudes: bool = True  # of a GRIB file
    overview: int | None = None  # counted from 0
    has_geotransform: bool = True


@contextlib.contextmanager
def _without_transform_warning() -> Iterator[None]:
    """One thread at a time, since each restores the filters that it found."""
    from rasterio.errors import NotGeoreferencedWarning

    with _FILTERS, warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
        yield


@contextlib.contextmanager
def opened(file: GdalFile) -> Iterator["DatasetReader"]:
    import rasterio
    from rasterio.env import get_gdal_config

    options = {
        **{key: get_gdal_config(key, normalize=False) or ours for key, ours in _RETRIES.items()},
        _LISTING: file.skips_listing,
        "GTIFF_DIRECT_IO": file.is_direct,
        "GTIFF_REPORT_COMPD_CS": True,  # or an older GeoTIFF's vertical CRS is left out
        "GRIB_ADJUST_LONGITUDE_RANGE": file.rolls_longitudes,
    }
    level = {} if file.overview is None else {"overview_level": file.overview}
    with rasterio.Env(**options):
        with contextlib.nullcontext() if file.has_geotransform else _without_transform_warning():
            dataset = rasterio.open(file.name, **level)
        with dataset:
            yield dataset


def _stem(entry: str) -> str:
    return entry.partition(".")[0].lower()


@functools.lru_cache(maxsize=8)
def _namesakes(folder: str, modified: int) -> dict[str, list[str]]:
    """A folder's entries, by what precedes their first dot."""
    entries = collections.defaultdict(list)
    for entry in os.listdir(folder):
        entries[_stem(entry)].append(entry)
    return dict(entries)


def _needs_no_listing(name: str) -> bool:
    """Without a listing, GDAL finds only the sidecars that are spelt as it would spell them."""
    folder, entry = os.path.split(name)
    base, suffix = os.path.splitext(entry)
    if suffix.lower() not in (".tif", ".tiff") or not os.path.isfile(name):
        return False
    try:
        others = _namesakes(folder, os.stat(folder).st_mtime_ns).get(_stem(entry), [])
    except OSError:
        return False
    endings = (o.removeprefix(base) for o in others if o.lower().startswith(f"{base}.".lower()))
    return all(
        ending == suffix or (ending[0] == "." and ending.islower() and suffix.islower())
        for ending in endings
    )


def gdal_file(name: str) -> GdalFile:
    """GDAL lists a file's folder at every opening. A folder of TIFFs is listed once, here."""
    from rasterio.env import get_gdal_config

    if _needs_no_listing(name):
        return GdalFile(name, "YES")
    return GdalFile(name, get_gdal_config(_LISTING, normalize=False) or "NO")


def is_plain(dataset: "DatasetReader") -> bool:
    """Whether it is an uncompressed TIFF."""
    return dataset.driver == "GTiff" and dataset.compression is None


def _check_whole(dataset: "DatasetReader") -> None:
    """Have GDAL read, by its usual way, the end of the block that lies last in a TIFF."""
    blocks = blocks_of(dataset)
    plane, *place = np.unravel_index(blocks.offsets.argmax(), blocks.offsets.shape)
    ends = np.minimum(np.add(place, 1) * blocks.shape, dataset.shape).tolist()
    try:
        dataset.read(int(plane) + 1, window=tuple((end - 1, end) for end in ends))
    except OSError as error:
        raise unreadable(dataset.name, error.__cause__ or error) from None


def _sources(vrt: "DatasetReader") -> list[str]:
    """All of them, which ``files`` does not give. Empty unless it only lays tiles side by side."""
    root = ET.fromstring(vrt.tags(ns="xml:VRT").get("xml:VRT", "<VRTDataset/>"))
    folder = os.path.dirname(vrt.name)
    names = (
        os.path.join(folder if source.get("relativeToVRT") == "1" else "", source.text or "")
        for source in root.iter("SourceFilename")
    )
    return [] if root.get("subClass") else list(dict.fromkeys(names))


def _tile_takes_direct_io(name: str) -> bool:
    """A VRT may also read a tile's overviews and mask, which are not checked."""
    with contextlib.suppress(OSError), opened(gdal_file(name)) as tile:
        flags = [[flag.name for flag in band] for band in tile.mask_flag_enums]
        has_mask = [] in flags or ["per_dataset"] in flags
        return not has_mask and not tile.overviews(1) and takes_direct_io(tile, is_source=True)
    return False  # GDAL reports a missing tile, if it is needed


def takes_direct_io(dataset: "DatasetReader", is_source: bool = False) -> bool:
    """Whether it is an uncompressed TIFF, or a VRT of a few such. A truncated one is refused."""
    if dataset.driver == "VRT" and not is_source:
        sources = _sources(dataset)
        return 0 < len(sources) <= _MOST_SOURCES and all(map(_tile_takes_direct_io, sources))
    if is_plain(dataset) and (is_source or not os.path.isfile(dataset.name)):
        _check_whole(dataset)  # a file that is named by its path is checked against its size
    return is_plain(dataset)
