"""Read a LAS or LAZ file a chunk at a time, and write one that differs only in its coordinates."""

import contextlib
import copy
import struct
from collections.abc import Callable, Generator, Iterator
from pathlib import Path
from typing import IO, TYPE_CHECKING

import numpy as np

from ...arrays.kinds import Mask
from ...arrays.threads import thread_count
from ...errors import IsocolError, require
from ...projections.geographic import System
from ...projections.lookup import point_system
from ..common.options import ReadOptions
from . import records
from .records import VariableRecord
from .scaling import Scaling
from .systems import CrsRecords, crs_records, stated_system, with_offsets_in_metres

if TYPE_CHECKING:
    from laspy import LasHeader, LazBackend, PackedPointRecord

_CHUNK_POINTS = 50_000  # LAZ compresses so many together
_CHUNK_BYTES = 1 << 25
_SIZES_AT, _RECORD_COUNT_AT = 94, 100  # in the header
_FIRST_WKT_FORMAT = 6  # the point formats from here on take no GeoTIFF keys


def _backend() -> "LazBackend":
    from laspy import LazBackend

    return LazBackend.LazrsParallel if thread_count() > 1 else LazBackend.Lazrs


class Cloud:
    """``records`` come before the points, and ``extended`` ones after them."""

    def __init__(self, path: Path, name: str) -> None:
        self.laspy = require("laspy", "las", "Reading a point cloud")
        require("lazrs", "las", "Reading a point cloud")
        self.path = path
        self.name = name
        with self._reading() as file:
            file.seek(_SIZES_AT)
            start, end, count = struct.unpack("<HII", file.read(10))
            size = path.stat().st_size
            self.records = records.listed(file, start, count, min(end, size), is_extended=False)
            file.seek(0)
            self.header: LasHeader = self.laspy.LasHeader.read_from(file)
            self.extended = self._extended(file, size)
            self._check(min((record.start for record in self.extended), default=size))
        self.scaling = Scaling(self.header.scales, self.header.offsets)

    @contextlib.contextmanager
    def _reading(self) -> Iterator[IO[bytes]]:
        faults = self.laspy.LaspyException, ValueError, OverflowError, RuntimeError, struct.error
        try:
            with self.path.open("rb") as file:
                yield file
        except (*faults, OSError) as error:
            raise IsocolError(
                f"{self.name} cannot be read as LAS or LAZ: {error}. Copy the file again, or "
                "export it again with a current program."
            ) from None

    def _extended(self, file: IO[bytes], size: int) -> list[VariableRecord]:
        header = self.header
        start, count = header.start_of_first_evlr, header.number_of_evlrs
        if not count and header.global_encoding.waveform_data_packets_internal:  # LAS 1.3
            start = header.start_of_waveform_data_packet_record
            count = int(start > 0)
        return records.listed(file, start, count, size, is_extended=True)

    def _check(self, end: int) -> None:
        """``end`` is where the room for the points ends."""
        header = self.header
        if not (np.isfinite([header.scales, header.offsets]).all() and header.scales.all()):
            raise ValueError("its scales or offsets are not usable numbers")
        held = (end - header.offset_to_point_data) // header.point_format.size
        if not header.are_points_compressed and held != header.point_count:
            raise ValueError(
                f"its header counts {header.point_count:,} points, but the file has {held:,}"
            )

    @property
    def description(self) -> str:
        header = self.header
        kind = "LAZ" if header.are_points_compressed else "LAS"
        return f"{kind} {header.version}, point format {header.point_format.id}"

    def system(self, options: ReadOptions) -> System:
        own = [record for record in self.records + self.extended if record.is_crs]
        with self._reading() as file:
            found = {record.number: record.data(file) for record in own}
        header = self.header
        prefers_wkt = header.global_encoding.wkt or header.point_format.id >= _FIRST_WKT_FORMAT
        system = stated_system(found, prefers_wkt, self.name)
        if (mended := with_offsets_in_metres(system)) is None:
            return system
        options.guess(
            f"The CRS of {self.name} is in feet, but its false easting and northing seem to be in "
            "metres, as some old programs wrote them. They are read as metres. To be certain, "
            "give the CRS with --from."
        )
        return point_system(mended)

    def crs_records(self, system: System) -> CrsRecords:
        """In the form that this file has, if that can hold the system."""
        header = self.header
        has_wkt = header.version.minor >= 4 and header.global_encoding.wkt
        return crs_records(system, not has_wkt and header.point_format.id < _FIRST_WKT_FORMAT)

    @property
    def outdated(self) -> list[str]:
        """What describes the old coordinates, and is not copied."""
        keys = (record.key for record in self.records + self.extended)
        return sorted({records.OUTDATED[key] for key in keys if key in records.OUTDATED})

    def chunks(self) -> Generator["PackedPointRecord", None, None]:
        threads = thread_count()
        parts = 1 if threads == 1 else max(threads, 8)  # one thread is best served from its cache
        count = min(_CHUNK_POINTS * parts, _CHUNK_BYTES // self.header.point_format.size)
        with self._reading() as file:
            reader = self.laspy.LasReader(file, False, _backend(), read_evlrs=False)
            yield from reader.chunk_iterator(count)


def _kept(own: list[VariableRecord]) -> list[VariableRecord]:
    dropped = {*records.OUTDATED, records.COMPRESSION}
    return [record for record in own if not (record.is_crs or record.key in dropped)]


def _new_header(cloud: Cloud, crs: CrsRecords, scaling: Scaling, old: IO[bytes]) -> "LasHeader":
    """laspy would rewrite the records that it knows, so they pass as its bytes after the last."""
    from laspy.header import Version

    header = copy.deepcopy(cloud.header)
    header.global_encoding.wkt = records.WKT in crs
    # LAS 1.4 is the first with WKT, and 1.1 is the oldest that laspy writes.
    header.version = Version(1, max(header.version.minor, 4 if records.WKT in crs else 1))
    header.scales, header.offsets = scaling
    header.vlrs.clear()
    copied = [piece for record in _kept(cloud.records) for piece in record.pieces(old)]
    added = [records.crs_record(*item) for item in crs.items()]
    header.extra_vlr_bytes = b"".join([*added, *copied, header.extra_vlr_bytes])
    return header


def _copy_extended(cloud: Cloud, header: "LasHeader", old: IO[bytes], new: IO[bytes]) -> None:
    kept = _kept(cloud.extended)
    header.number_of_evlrs = len(kept)
    header.start_of_first_evlr = new.tell() if kept else 0
    header.start_of_waveform_data_packet_record = 0
    for record in kept:
        if record.start == cloud.header.start_of_waveform_data_packet_record:
            header.start_of_waveform_data_packet_record = new.tell()
        new.writelines(record.pieces(old))


@contextlib.contextmanager
def cloud_writer(
    path: Path, cloud: Cloud, crs: CrsRecords, scaling: Scaling
) -> Iterator[Callable[["PackedPointRecord", Mask], None]]:
    """It takes chunks that are scaled so, each with a mask of the points to leave out."""
    low, high = np.full(3, np.inf), np.full(3, -np.inf)
    by_return = np.zeros(16, np.uint64)

    def put(points: "PackedPointRecord", is_left_out: Mask) -> None:
        if is_left_out.any():
            points = points[~is_left_out]
        if not len(points):
            return
        for axis, name in enumerate("XYZ"):
            values = np.ascontiguousarray(points.array[name])
            low[axis], high[axis] = min(low[axis], values.min()), max(high[axis], values.max())
        by_return[:] += np.bincount(np.asarray(points.return_number), minlength=16).astype("u8")
        writer.point_writer.write_points(points)  # the writer's own statistics take far longer

    is_compressed = path.suffix.lower() == ".laz"
    with cloud.path.open("rb") as old, path.open("wb") as new:
        model = _new_header(cloud, crs, scaling, old)
        writer = cloud.laspy.LasWriter(new, model, is_compressed, _backend(), closefd=False)
        yield put
        writer.point_writer.done()
        header = writer.header
        header.point_count = int(by_return.sum())
        header.number_of_points_by_return = by_return[1:]
        corners = np.array([low, high]) * scaling.scales + scaling.offsets
        header.mins, header.maxs = np.sort(corners, axis=0)
        header.min_gps_time, header.max_gps_time = model.min_gps_time, model.max_gps_time
        _copy_extended(cloud, header, old, new)
        writer.point_writer.write_updated_header(header, "strict")
        new.seek(_RECORD_COUNT_AT)
        new.write(struct.pack("<I", len(header.vlrs) + len(crs) + len(_kept(cloud.records))))
