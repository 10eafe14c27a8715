"""The variable length records of a LAS file. They are copied as bytes, so that none changes."""

import struct
from collections.abc import Iterator
from typing import IO, NamedTuple

PROJECTION = b"LASF_Projection"
WKT = 2112
COMPRESSION = b"laszip encoded", 22204
# Those that describe the old coordinates, apart from the CRS.
OUTDATED = {
    (b"copc", 1): "COPC index",
    (b"copc", 1000): "COPC index",
    (b"entwine", 1): "COPC index",
    (b"entwine", 1000): "COPC index",
    (b"LAStools", 10): "LAStools tiling",
    (b"LAStools", 20): "LAStools original bounds",
    (b"LAStools", 30): "LAX index",
}

_HEAD = struct.Struct("<2x16sHH32s")
_EXTENDED_HEAD = struct.Struct("<2x16sHQ32s")
_PIECE = 1 << 22


class VariableRecord(NamedTuple):
    """Where one lies in its file: its head starts at ``start``, and its data at ``middle``."""

    user: bytes
    number: int
    start: int
    middle: int
    end: int

    @property
    def key(self) -> tuple[bytes, int]:
        return self.user, self.number

    @property
    def is_crs(self) -> bool:
        return self.user == PROJECTION or self.key == (b"liblas", WKT)

    def data(self, file: IO[bytes]) -> bytes:
        file.seek(self.middle)
        return file.read(self.end - self.middle)

    def pieces(self, file: IO[bytes]) -> Iterator[bytes]:
        """With its head. Waveforms may not fit in memory."""
        for start in range(self.start, self.end, _PIECE):
            file.seek(start)
            yield file.read(min(_PIECE, self.end - start))


def listed(
    file: IO[bytes], start: int, count: int, limit: int, is_extended: bool
) -> list[VariableRecord]:
    """Raises ``ValueError`` if they do not end by ``limit``."""
    head = _EXTENDED_HEAD if is_extended else _HEAD
    records = []
    for _ in range(count):
        middle = start + head.size
        if middle > limit:
            raise ValueError("it has fewer records than its header says")
        file.seek(start)
        user, number, size, _ = head.unpack(file.read(head.size))
        if middle + size > limit:
            raise ValueError("a record is longer than the room for it")
        records.append(
            VariableRecord(user.partition(b"\0")[0], number, start, middle, middle + size)
        )
        start = middle + size
    return records


def crs_record(number: int, data: bytes) -> bytes:
    return _HEAD.pack(PROJECTION, number, len(data), b"Coordinate reference system") + data
