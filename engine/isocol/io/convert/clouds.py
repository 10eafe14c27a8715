"""Transform a point cloud, a chunk at a time."""

import contextlib
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...arrays.kinds import Array, Mask
from ...arrays.threads import split
from ...errors import IsocolError, warn
from ...projections.geographic import Geocentric, System, as_stored
from ...transforms.pipeline import Pipeline
from ...transforms.vertical import name_with_heights, presumed_vertical, vertical_of
from ..clouds.las import Cloud, cloud_writer
from ..clouds.records import WKT
from ..clouds.scaling import LARGEST, Scaling, coarsening, fitted, steps_in
from ..clouds.systems import CrsRecords
from ..common.options import FILE_OPTIONS, ReadOptions
from ..common.systems import is_in_feet
from ..tables.placement import AreaCheck
from .job import Failures, Settings, note_height_unit, warn_of_height_units

_Points = NDArray[np.void]  # the records of a chunk

_BLOCK = 1 << 14  # points, whose coordinates stay in the cache
_SAMPLES = 1000
_NEGLIGIBLE = 1e-5  # metres: a finer step says nothing of a laser's points
_FAR_FROM_SURFACE = 0.01  # of the radius: more than the flattening, and than any flight
_WAVE = "x_t", "y_t", "z_t"  # a waveform's way in a picosecond
_WAVE_TIME = 1e4  # picoseconds, in which it goes 1.5 m


class _DoesNotFit(Exception):
    """A point lies beyond the integers of the chosen scaling."""


def _coordinates(points: _Points, scaling: Scaling) -> Array:
    """Rows of x, y and z."""
    rows = np.empty((3, points.size))
    for row, name, scale, offset in zip(rows, "XYZ", *scaling, strict=True):
        np.multiply(points[name], scale, out=row)
        row += offset
    return rows


class _CloudMap:
    """``axes`` counts those that change: heights that are only copied keep their integers."""

    def __init__(self, cloud: Cloud, pipeline: Pipeline) -> None:
        self.cloud = cloud
        self.pipeline = pipeline
        is_spatial = isinstance(pipeline.source, Geocentric) or vertical_of(pipeline.target)
        self.axes = 3 if pipeline.has_z and is_spatial else 2
        self.steps = steps_in(pipeline.target, pipeline.source, cloud.scaling.scales)

    def moved(self, old: Array) -> Array:
        count = 3 if self.pipeline.has_z else 2
        new = np.empty((count, old.shape[1]))
        self.pipeline.logged(*old[:count], *new)
        return new[: self.axes]

    def extent(self, points: _Points) -> Array:
        """Rows of the least and the greatest new coordinates, NaN if no point has any."""
        new = self.moved(_coordinates(points, self.cloud.scaling))
        return np.array([np.fmin.reduce(new, axis=1), np.fmax.reduce(new, axis=1)])

    def whole_extent(self) -> Array:
        extents = np.concatenate([self.extent(chunk.array) for chunk in self.cloud.chunks()])
        return np.array([np.fmin.reduce(extents), np.fmax.reduce(extents)])

    def scaling(self, extent: Array) -> Scaling:
        new = fitted(self.steps[: self.axes], *extent)
        pairs = zip(new, self.cloud.scaling, strict=True)
        return Scaling(*(np.r_[changed, old[self.axes :]] for changed, old in pairs))

    def _turn_waveforms(self, points: _Points, old: Array, new: Array) -> None:
        ahead = old + _WAVE_TIME * np.array([points[name] for name in _WAVE], float)
        for name, way in zip(_WAVE, self.moved(ahead) - new, strict=False):
            points[name] = way / _WAVE_TIME

    def _move_block(self, points: _Points, scaling: Scaling, has_failed: Mask) -> None:
        old = _coordinates(points, self.cloud.scaling)
        new = self.moved(old)
        if _WAVE[0] in (points.dtype.names or ()):
            self._turn_waveforms(points, old, new)
        new -= scaling.offsets[: self.axes, None]
        new *= 1 / scaling.scales[: self.axes, None]
        np.rint(new, out=new)
        if not -LARGEST <= new.min() <= new.max() <= LARGEST:  # also if any is NaN
            has_failed[:] = ~np.isfinite(new).all(axis=0)
            new[:, has_failed] = 0
            if abs(new).max() > LARGEST:
                raise _DoesNotFit
        for name, row in zip("XYZ", new, strict=False):
            points[name] = row

    def move(self, points: _Points, scaling: Scaling) -> Mask:
        """In place. The result marks the points that have no new coordinates."""
        has_failed = np.zeros(points.size, bool)

        def work(start: int, stop: int) -> None:
            for first in range(start, stop, _BLOCK):
                part = slice(first, min(first + _BLOCK, stop))
                self._move_block(points[part], scaling, has_failed[part])

        split(work, points.size)
        return has_failed


def _write(
    path: Path, move: _CloudMap, crs: CrsRecords, extent: Array, settings: Settings
) -> Failures:
    cloud = move.cloud
    if not np.isfinite(extent).all():
        raise _DoesNotFit
    scaling = move.scaling(extent)
    failures = Failures(cloud.name, settings, "left out", "points")
    progress = settings.progress(cloud.header.point_count)
    with cloud_writer(path, cloud, crs, scaling) as put, progress as advance:
        for chunk in cloud.chunks():
            has_failed = move.move(chunk.array, scaling)
            failures.add(
                has_failed, lambda k: f"point {failures.rows + k + 1}: it is outside the domain"
            )
            put(chunk, has_failed)
            advance(len(chunk))
    _report_scaling(move, scaling, settings)
    return failures


def _report_scaling(move: _CloudMap, scaling: Scaling, settings: Settings) -> None:
    steps = np.r_[move.steps[: move.axes], [np.inf] * (3 - move.axes)]
    if (step := coarsening(scaling, steps, move.pipeline.target)) > _NEGLIGIBLE:
        ReadOptions(strict=settings.strict).guess(
            f"The points lie so far apart that LAS can store them only in steps of {step:.2g} m, "
            "which is coarser than the input. Split the cloud into tiles first."
        )
    x, y, z = scaling.scales
    settings.note(f"X, Y and Z are stored in steps of {x:g}, {y:g} and {z:g}.")


def _check_place(name: str, pipeline: Pipeline, sample: Array) -> None:
    if isinstance(pipeline.source, Geocentric):
        radius = np.median(np.linalg.norm(sample, axis=0)) * presumed_vertical(pipeline.source).unit
        gap = abs(radius / pipeline.source.datum.ellipsoid.semimajor_axis - 1)
        if gap > _FAR_FROM_SURFACE:
            warn(
                f"As geocentric coordinates, the points of {name} lie {gap:.0%} of the Earth's "
                "radius from its surface. The CRS is probably wrong. Correct it with --from."
            )
        return
    placement = AreaCheck(pipeline.source, pipeline.target)
    x, y = as_stored(pipeline.source, sample[0], sample[1])
    if placement.is_geographic and placement.is_other_kind(x, y):
        raise IsocolError(
            f"The coordinates of {name} are too large for {pipeline.source.name}. "
            "Give their CRS with --from."
        )
    if not placement.fit(x, y).is_good:
        warn(f"Most points lie outside the area of {placement.home.name}. Check the CRSs.")


def _note_changes(move: _CloudMap, crs: CrsRecords, settings: Settings) -> None:
    cloud, pipeline = move.cloud, move.pipeline
    if move.axes == 2:
        warn_of_height_units(pipeline, settings)
    if move.axes == 2 and (old := vertical_of(pipeline.source)):
        settings.note(f"Z is still the {old.name}, but the output's CRS has no height system.")
    if move.axes == 3:
        note_height_unit(pipeline.target, settings)
    if cloud.outdated:
        settings.note(
            "These records describe the old coordinates, so they are left out: "
            f"{', '.join(cloud.outdated)}."
        )
    if WKT in crs and cloud.header.version.minor < 4:
        settings.note("GeoTIFF keys cannot hold the target, so the output is LAS 1.4, with WKT.")
    if cloud.header.global_encoding.waveform_data_packets_external:
        settings.note(
            "The waveforms are in a separate .wdp file. Copy that file, and give the copy the "
            "output's name."
        )


def _check_request(cloud: Cloud, options: ReadOptions, settings: Settings) -> None:
    options.refuse("a point cloud", *FILE_OPTIONS)
    if settings.factors:
        raise IsocolError(
            "--factors and --heights cannot apply to a point cloud. Remove those options."
        )
    if settings.suffix not in (".las", ".laz"):
        raise IsocolError(
            "A point cloud is written as LAS or LAZ. Give -o a name that ends in .las or .laz."
        )
    if str(settings.output).lower().endswith(".copc.laz"):
        raise IsocolError(
            "isocol writes no COPC index. Write a plain .laz, and build the index with another "
            "program."
        )
    if not cloud.header.point_count:
        raise IsocolError(f"{cloud.name} has no points.")


def transform_cloud(
    path: str, source: System | None, target: System, options: ReadOptions, settings: Settings
) -> None:
    cloud = Cloud(Path(path), path)
    _check_request(cloud, options, settings)
    source = source or cloud.system(options)
    if isinstance(target, Geocentric) and is_in_feet(source) and not vertical_of(source):
        raise IsocolError(
            f"{source.name} is in feet, and gives no unit for Z. Give a CRS with a height system "
            "(--from)."
        )
    with contextlib.closing(cloud.chunks()) as chunks:
        first = next(chunks).array
    first = first[:: first.size // _SAMPLES + 1].copy()
    sample = _coordinates(first, cloud.scaling)
    settings.note(f"{path} ({cloud.description}): read points in {name_with_heights(source)}.")
    pipeline = settings.pipeline(source, target, is_stored=True, sample=tuple(sample))
    _check_place(path, pipeline, sample)
    move, crs = _CloudMap(cloud, pipeline), cloud.crs_records(pipeline.target)
    with settings.destination() as output:
        assert output is not None
        try:  # The first points nearly always suffice, and a header's bounds are often wrong.
            failures = _write(output, move, crs, move.extent(first), settings)
        except _DoesNotFit:
            if not np.isfinite(extent := move.whole_extent()).all():
                raise IsocolError(
                    f"No point of {path} can be transformed: they lie outside the domain of "
                    f"{target.name}. Check their CRS (--from)."
                ) from None
            failures = _write(output, move, crs, extent, settings)
        _note_changes(move, crs, settings)
    settings.note_shifts(pipeline)
    failures.finish()
