"""The blocks of a TIFF file: where they lie, and how to read and write the usual kind."""

import itertools
import math
import os
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

import numpy as np

from ...arrays.kinds import Indices, Pixels
from ...grids.spec import Window
from . import codec

if TYPE_CHECKING:
    from rasterio.io import DatasetReader

# By the first bytes of a little-endian TIFF or BigTIFF: how a directory has its count and entries.
_DIRECTORIES = {b"II*\0": ("<H", "<HHIH2x"), b"II+\0": ("<Q", "<HHQH6x")}
_WORDS = {b"II*\0": ("I", 4), b"II+\0": ("Q", 16)}  # an offset's type, for struct and for TIFF
_PREDICTOR_TAG, _TILE_OFFSETS_TAG, _TILE_SIZES_TAG = 317, 324, 325
# What GDAL may say of a file whose pixels are stored as they are read.
_HARMLESS = {"COMPRESSION", "INTERLEAVE", "PREDICTOR", "LAYOUT", "OVERVIEW_RESAMPLING"}


class Blocks(NamedTuple):
    """``offsets`` and ``sizes`` are by plane, row and column. An absent block has 0 for both."""

    shape: tuple[int, int]
    offsets: Indices
    sizes: Indices

    def lie_within(self, path: str, sparse: bool) -> bool:
        """``sparse`` allows absent ones."""
        is_whole = (self.offsets + self.sizes).max() <= os.path.getsize(path)
        return bool(is_whole and (sparse or self.offsets.all()))


def blocks_of(dataset: "DatasetReader") -> Blocks:
    height, width = dataset.block_shapes[0]
    rows, columns = math.ceil(dataset.height / height), math.ceil(dataset.width / width)
    share_blocks = dataset.interleaving and dataset.interleaving.name == "pixel"
    bands = [1] if share_blocks else dataset.indexes

    def listed(item: str) -> Indices:
        places = itertools.product(bands, range(rows), range(columns))
        texts = (dataset.get_tag_item(f"{item}_{j}_{i}", "TIFF", band) for band, i, j in places)
        return np.reshape([int(text or 0) for text in texts], (-1, rows, columns))

    return Blocks((height, width), listed("BLOCK_OFFSET"), listed("BLOCK_SIZE"))


class Deflated(NamedTuple):
    """A file that ``codec`` can decode. ``whole`` is its window."""

    path: str
    blocks: Blocks
    predictor: int
    dtype: np.dtype
    bands: int
    whole: Window

    def read(self, bands: list[int], window: Window) -> Pixels:
        """Bands are numbered from 0."""
        pixels = np.empty((len(bands), *window.shape), self.dtype)
        with open(self.path, "rb", buffering=0) as file:
            for part in window.cells(*self.blocks.shape):
                where = part.within(window).slices
                if len(self.blocks.offsets) < self.bands:
                    block = self._part(file, 0, part)
                    for k, band in enumerate(bands):
                        pixels[(k, *where)] = block[band]
                else:
                    for k, band in enumerate(bands):
                        pixels[(k, *where)] = self._part(file, band, part)[0]
        return pixels

    def _part(self, file: BinaryIO, plane: int, part: Window) -> Pixels:
        height, width = self.blocks.shape
        (i, top), (j, left) = divmod(part.rows.start, height), divmod(part.columns.start, width)
        file.seek(self.blocks.offsets[plane, i, j])
        data = file.read(self.blocks.sizes[plane, i, j])
        rows = min(height, len(self.whole.rows) - i * height)  # the last strip is short
        shape = self.bands // len(self.blocks.offsets), rows, width
        block = codec.decoded(data, self.predictor, shape, self.dtype, height - rows)
        return block[:, top : top + len(part.rows), left : left + len(part.columns)]


def _predictor(dataset: "DatasetReader", path: str) -> int | None:
    """From the file itself, since GDAL does not tell it under deflate's older code, 32946.

    None for a big-endian file.
    """
    with open(path, "rb") as file:
        formats = _DIRECTORIES.get(file.read(4))
        if formats is None:
            return None
        header, entry = map(struct.Struct, formats)
        file.seek(int(dataset.get_tag_item("IFD_OFFSET", "TIFF", 1)))
        (count,) = header.unpack(file.read(header.size))
        entries = entry.iter_unpack(file.read(count * entry.size))
    return next((value for tag, _, _, value in entries if tag == _PREDICTOR_TAG), codec.PLAIN)


def deflated(dataset: "DatasetReader", path: str, blocks: Blocks) -> Deflated | None:
    """None for a file with anything unusual about it, which is left to GDAL."""
    structure = dataset.tags(ns="IMAGE_STRUCTURE") | dataset.tags(1, ns="IMAGE_STRUCTURE")
    is_usual = structure.get("COMPRESSION") == "DEFLATE" and structure.keys() <= _HARMLESS
    if not is_usual or "complex" in dataset.dtypes[0] or not blocks.offsets.all():
        return None
    dtype = np.dtype(dataset.dtypes[0])
    predictor = _predictor(dataset, path)
    known = codec.PLAIN, codec.OF_INTEGERS, codec.predictor_for(dtype)
    if predictor is None or predictor not in known:
        return None
    return Deflated(
        path, blocks, predictor, dtype, dataset.count, Window(*map(range, dataset.shape))
    )


class Tiling(NamedTuple):
    """Of a tiled file that is to be written. Interleaved bands share their blocks."""

    shape: tuple[int, int]
    block: tuple[int, int]
    is_interleaved: bool

    def encoded(self, bands: Pixels, place: Window) -> Iterator[tuple[int, bytes]]:
        """The blocks of a window that is cut along their edges, each with its number."""
        height, width = self.block
        rows, columns = math.ceil(self.shape[0] / height), math.ceil(self.shape[1] / width)
        planes = bands[None] if self.is_interleaved else bands[:, None]
        for part in place.tiles(height, width):
            number = part.rows.start // height * columns + part.columns.start // width
            for k, plane in enumerate(planes):
                pixels = plane[(..., *part.within(place).slices)]
                if part.shape != self.block:
                    spare = (0, 0), (0, height - len(part.rows)), (0, width - len(part.columns))
                    pixels = np.pad(pixels, spare, "edge")
                yield k * rows * columns + number, codec.encoded(np.ascontiguousarray(pixels))


class Appender:
    """Adds the blocks to a file in which GDAL has written all else."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._places: dict[int, tuple[int, int]] = {}

    def add(self, blocks: Iterable[tuple[int, bytes]]) -> None:
        for number, data in blocks:
            self._places[number] = self._file.tell(), len(data)
            self._file.write(data)

    def list_in(self, path: Path) -> None:
        """Tell the file's directory where they lie, once the file is closed."""
        offsets, sizes = zip(*(self._places[k] for k in range(len(self._places))), strict=True)
        with path.open("r+b") as file:
            _overwrite_tags(file, {_TILE_OFFSETS_TAG: offsets, _TILE_SIZES_TAG: sizes})


def _overwrite_tags(file: BinaryIO, lists: dict[int, tuple[int, ...]]) -> None:
    """Give whole numbers to tags of the first directory. Several go to the end of the file."""
    magic = file.read(4)
    header = struct.Struct(_DIRECTORIES[magic][0])
    word, kind = _WORDS[magic]
    size, entry = struct.calcsize(f"<{word}"), struct.Struct(f"<HH2{word}")
    file.seek(size)  # where the file gives its first directory's place, in one word
    file.seek(int.from_bytes(file.read(size), "little"))
    (count,) = header.unpack(file.read(header.size))
    start = file.tell()
    tags = [tag for tag, *_ in entry.iter_unpack(file.read(count * entry.size))]
    for tag, values in lists.items():
        field = values[0]
        if len(values) > 1:
            file.write(bytes(file.seek(0, os.SEEK_END) % 2))  # TIFF wants an even offset
            field = file.tell()
            file.write(struct.pack(f"<{len(values)}{word}", *values))
        file.seek(start + tags.index(tag) * entry.size)
        file.write(entry.pack(tag, kind, len(values), field))
