"""The way from one reference system to another, with or without heights."""

import functools
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..arrays.dispatch import Call, Result, apply
from ..arrays.flat import BLOCK
from ..arrays.kinds import Array, Coordinates, Ordinates, Out
from ..checks import WORLD
from ..crs.domain_limit import without_limit
from ..errors import IsocolError
from ..projections.geographic import Geocentric, Geographic, System, as_stored, flat_map
from ..projections.lookup import CRSLike, point_system, reference_system
from ..projections.quantities import POSITION, described
from ..shifts.candidates import NO_SHIFT, Operation, as_wanted
from ..shifts.ends import End
from ..shifts.log import ShiftLog, Use
from ..shifts.search import common_area, installation
from ..shifts.shift import Shift, Smoothness
from . import doubts
from .running import run_flat, run_with_heights, unprojected
from .vertical import vertical_of, whole_crs


def _end(system: System, whole: str | None) -> End:
    if isinstance(system, Geographic):
        return End(system.datum, whole=whole)
    try:
        crs = without_limit(system.to_crs())
    except IsocolError:  # no CRS describes it
        return End(system.datum)
    if crs.is_bound and crs.is_geographic:  # PROJ would shift a rotated pole without turning it
        return End(system.datum)
    return End(system.datum, crs.to_wkt(), system.area, whole)


def _whole_wkt(system: System) -> str | None:
    crs = whole_crs(system)
    return None if crs is None else without_limit(crs).to_wkt()


@functools.lru_cache(maxsize=64)
def _shift(
    ends: tuple[System, System],
    wholes: tuple[str | None, ...],
    wanted: str | None,
    epoch: float | None,
    inverse: bool,
    installed: tuple[str, bool],
) -> Shift:
    """``wholes`` is empty for points without heights."""
    source, target = map(_end, ends, wholes or (None, None))
    return Shift(source, target, wanted, epoch, inverse, 3 if wholes else 2)


def _boxes(x: Array, y: Array, axis: int | None) -> Array:
    ends = [pick.reduce(values, axis) for pick in (np.fmin, np.fmax) for values in (x, y)]
    return np.transpose(ends)


class Pipeline:
    """A call takes arrays of any kind. ``log`` keeps the shifts that its points got, and warns.

    ``forward`` and ``backward`` are flat operations that leave no trace in the log, so they also
    serve for points that are not the user's. A ``quiet`` pipeline never warns. One that
    ``is_stored`` has its axes in the order of rasters and vector files. One that ``has_z`` takes
    and gives three ordinates.
    """

    def __init__(
        self,
        source: CRSLike,
        target: CRSLike,
        operation: str | int | Operation | None = None,
        epoch: float | None = None,
        quiet: bool = False,
        is_stored: bool = False,
        has_z: bool = False,
    ) -> None:
        self.source, self.target = map(
            point_system if has_z else reference_system, (source, target)
        )
        self.wanted = as_wanted(operation)
        self.epoch = None if epoch is None else checks.number("epoch", epoch, 1800, 2200)
        self.is_stored = is_stored
        self.has_z = has_z
        self.log = ShiftLog(quiet)
        if has_z and (doubt := self.doubt_of_heights):
            self.log.warn("grid" if self.shift and self.shift.offer.missing else "heights", doubt)
        doubts.warn_of_shift(self.shift, self.source.datum, self.target.datum, self.epoch, self.log)

    @property
    def doubt_of_heights(self) -> str | None:
        """Why the heights that come out may not be those that the target names."""
        return doubts.of_heights(self.source, self.target, self.shift, self._is_users_pipeline)

    @property
    def _is_users_pipeline(self) -> bool:
        return "proj=" in (self.wanted or "")

    def _find_shift(self, inverse: bool) -> Shift | None:
        ends = self.source, self.target
        wholes = tuple(map(_whole_wkt, ends)) if self.has_z else ()
        is_one_datum = ends[0].datum == ends[1].datum or any(end.datum.floating for end in ends)
        has_step = bool(wholes) and (all(wholes) or any(isinstance(e, Geocentric) for e in ends))
        if self.wanted in (None, NO_SHIFT.name) and is_one_datum and not has_step:
            return None
        return _shift(ends, wholes, self.wanted, self.epoch, inverse, installation())

    @functools.cached_property
    def shift(self) -> Shift | None:
        """None on one datum, and for a world map's sphere, unless there are heights to convert."""
        return self._find_shift(inverse=False)

    @functools.cached_property
    def shift_back(self) -> Shift | None:
        return self._find_shift(inverse=True)

    @functools.cached_property
    def copies_heights(self) -> bool:
        """Where no CRS says what they are, they bear on a Helmert shift but are not changed."""
        return not (whole_crs(self.source) or whole_crs(self.target) or self._is_users_pipeline)

    def _in_our_order(self, system: System, points: Ordinates) -> Ordinates:
        return (*as_stored(system, *points[:2]), *points[2:]) if self.is_stored else points

    def _go(self, is_backward: bool, log: ShiftLog | None, arrays: Ordinates) -> None:
        start, finish = (self.target, self.source) if is_backward else (self.source, self.target)
        shift = self.shift_back if is_backward else self.shift
        count = 3 if self.has_z else 2
        points = self._in_our_order(start, arrays[:count])
        outputs = self._in_our_order(finish, arrays[count:])
        if self.has_z:
            run_with_heights(start, finish, shift, log, points, outputs, self.copies_heights)
        else:
            run_flat(start, finish, shift, log, *points, *outputs)

    def forward(self, *arrays: Array) -> None:
        self._go(False, None, arrays)

    def backward(self, *arrays: Array) -> None:
        self._go(True, None, arrays)

    def heights(self, x: Array, y: Array, z: Array) -> Array:
        """The third result of ``forward`` alone, which spares the target's map."""
        new = np.empty(z.size)
        for part in (slice(i, i + BLOCK) for i in range(0, z.size, BLOCK)):
            points = self._in_our_order(self.source, (x[part], y[part], z[part]))
            on_earth = unprojected(self.source, points)
            if self.shift is not None:
                on_earth = self.shift.apply(points[0], points[1], on_earth, None)
            new[part] = on_earth[2] + 0 * on_earth[0]  # a point fails as a whole
        return new

    def logged(self, *arrays: Array) -> None:
        self._go(False, self.log, arrays)

    def logged_back(self, *arrays: Array) -> None:
        self._go(True, self.log, arrays)

    def smoothness(self, x: Array, y: Array, is_backward: bool) -> NDArray[np.int_]:
        """The shift's ``Smoothness`` over the box of each row of points."""
        shift = self.shift_back if is_backward else self.shift
        if shift is None:
            return np.full(len(x), Smoothness.SMOOTH)
        start = self.target if is_backward else self.source
        x, y = self._in_our_order(start, (x, y))
        lon, lat = np.empty((2, *x.shape))
        flat_map(start).inverse(x.ravel(), y.ravel(), lon.ravel(), lat.ravel())
        if shift.smoothness(_boxes(x, y, None), _boxes(lon, lat, None)) == Smoothness.SMOOTH:
            return np.full(len(x), Smoothness.SMOOTH)
        return np.array(list(map(shift.smoothness, _boxes(x, y, 1), _boxes(lon, lat, 1))))

    def __call__(
        self, *points: Coordinates, out: Out = None, errcheck: bool = False
    ) -> tuple[Result, ...]:
        return apply(self._call, points, out, errcheck)

    @functools.cached_property
    def _call(self) -> Call:
        source, target = self.source, self.target
        if isinstance(target, Geographic):
            outputs = described(("lon", "lat"))
        else:
            outputs = described(POSITION, target.unit)
        if self.has_z:
            vertical = vertical_of(target) or vertical_of(source)
            names = "xyz" if isinstance(target, Geocentric) else ["height"]
            third = described(names, vertical.unit) if vertical else {"height": {}}
            outputs = third if isinstance(target, Geocentric) else outputs | third
        remedy = (
            f"Check that the coordinates are in {source.name} with east first, and that the points "
            f"are where {target.name} is valid."
        )
        return Call(self.logged, outputs, remedy)

    @property
    def operations(self) -> tuple[Operation, ...]:
        if self.shift is None:
            return (NO_SHIFT,)
        return tuple(candidate.operation for candidate in self.shift.candidates)

    def _use_at(self, shift: Shift, x: Array, y: Array, point: Ordinates) -> Use | None:
        log = ShiftLog(quiet=True)
        shift.apply(x, y, point, log)
        return next(iter(log.uses), None)

    def operation_at(self, *point: float) -> Operation:
        if self.shift is None:
            return NO_SHIFT
        given = tuple(np.array(point, float)[:, None])
        use = self._use_at(self.shift, given[0], given[1], unprojected(self.source, given))
        return use.operation if use else self.operations[0]._replace(accuracy=None)

    @property
    def typical(self) -> Operation:
        """The shift in the middle of the smaller area or, without an area, the first."""
        if self.shift is None:
            return NO_SHIFT
        area = common_area(self.shift.source, self.shift.target)
        west, south, east, north = area
        middle = ((west + east) / 2 + 180) % 360 - 180, (south + north) / 2
        lon, lat, x, y, z = np.array([*middle, 0, 0, 0], float)[:, None]
        flat_map(self.source).forward(lon, lat, x, y)
        use = self._use_at(self.shift, x, y, self.shift.source.at(lon, lat, *[z] * self.has_z))
        if use is None:
            return self.operations[0]
        has_no_place = area == WORLD or self.shift.is_fixed
        return replace(use, is_outside=False).operation if has_no_place else use.operation

    def __reduce__(self) -> tuple[object, ...]:
        ends = self.source, self.target
        flags = self.log.quiet, self.is_stored, self.has_z
        return restored, (*ends, self.wanted, self.epoch, *flags)


def restored(
    source: System,
    target: System,
    wanted: str | None,
    epoch: float | None,
    quiet: bool = False,
    is_stored: bool = False,
    has_z: bool = False,
) -> Pipeline:
    """A copy does not repeat the warnings that making the pipeline gave."""
    pipeline = Pipeline(source, target, wanted, epoch, True, is_stored, has_z)
    pipeline.log.quiet = quiet
    return pipeline
