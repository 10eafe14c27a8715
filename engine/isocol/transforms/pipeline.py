"""The way from one reference system to another, as the engine uses it."""

import functools
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..arrays.dispatch import Call, Result, apply
from ..arrays.flat import BLOCK
from ..arrays.kinds import Array, Coordinates, Out
from ..checks import WORLD
from ..crs.domain_limit import without_limit
from ..errors import IsocolError
from ..projections.geographic import Geographic, System, as_stored, flat_map
from ..projections.lookup import CRSLike, reference_system
from ..projections.quantities import POSITION, described
from ..shifts.candidates import End, Operation
from ..shifts.log import ShiftLog, Use
from ..shifts.search import common_area, how_to_install, installation
from ..shifts.shift import Shift, Smoothness

NO_SHIFT = Operation("none", 0.0)


def _end(system: System) -> End:
    if isinstance(system, Geographic):
        return End(system.datum)
    try:
        return End(system.datum, without_limit(system.to_crs()).to_wkt(), system.area)
    except IsocolError:  # no CRS describes it
        return End(system.datum)


@functools.lru_cache(maxsize=64)
def _shift(
    ends: tuple[System, System],
    wanted: str | None,
    epoch: float | None,
    inverse: bool,
    installed: tuple[str, bool],
) -> Shift:
    source, target = map(_end, ends)
    return Shift(source, target, wanted, epoch, inverse)


def _is_degrees(system: System) -> bool:
    return isinstance(system, Geographic) and not system.native


def _run(
    start: System, finish: System, shift: Shift | None, log: ShiftLog | None, *arrays: Array
) -> None:
    inverse, forward = flat_map(start).inverse, flat_map(finish).forward
    if shift is None and _is_degrees(finish):
        return inverse(*arrays)
    if shift is None and _is_degrees(start) and not isinstance(finish, Geographic):
        return forward(*arrays)
    buffers = np.empty((2, min(arrays[0].size, BLOCK)))
    for i in range(0, arrays[0].size, BLOCK):
        x, y, east, north = (array[i : i + BLOCK] for array in arrays)
        lon, lat = buffers[:, : x.size]
        inverse(x, y, lon, lat)
        if shift is not None:
            lon, lat = shift.apply(x, y, lon, lat, log)
        forward(lon, lat, east, north)


def _boxes(x: Array, y: Array, axis: int | None) -> Array:
    ends = [pick.reduce(values, axis) for pick in (np.fmin, np.fmax) for values in (x, y)]
    return np.transpose(ends)


class Pipeline:
    """A call takes arrays of any kind. ``log`` keeps the shifts that its points got, and warns.

    ``forward`` and ``backward`` are flat operations that leave no trace in the log, so they also
    serve for points that are not the user's. A ``quiet`` pipeline never warns. One that
    ``is_stored`` has its axes in the order of rasters and vector files.
    """

    def __init__(
        self,
        source: CRSLike,
        target: CRSLike,
        operation: str | int | None = None,
        epoch: float | None = None,
        quiet: bool = False,
        is_stored: bool = False,
    ) -> None:
        self.source = reference_system(source)
        self.target = reference_system(target)
        self.wanted = None if operation is None else str(operation).strip()
        self.epoch = None if epoch is None else checks.number("epoch", epoch, 1800, 2200)
        self.is_stored = is_stored
        self.log = ShiftLog(quiet)
        self._warn_at_once()

    def _warn_at_once(self) -> None:
        """Of what does not depend on the points."""
        shift = self.shift
        if shift is not None and shift.is_ballpark:
            remedy = "Name both datums"
            if shift.offer.missing:
                remedy = f"{how_to_install(shift.offer.missing[0])} for a real one"
            message = (
                f"PROJ has no shift from {self.source.datum} to {self.target.datum}, so this is a "
                f"ballpark transformation, which may be hundreds of metres off. {remedy}, or give "
                "the operation."
            )
            self.log.warn("grid", message)
        timed = [c.needs_epoch for c in shift.offer.usable] if shift else []
        if self.epoch is not None and not any(timed):
            message = (
                f"The epoch changes nothing: no shift from {self.source.datum} to "
                f"{self.target.datum} depends on time. Name a realisation, such as ITRF2014 "
                "(EPSG:9000), or leave the epoch out."
            )
            self.log.warn("epoch", message)
        elif shift and self.epoch is None and timed and all(timed):
            self.log.lacks_epoch(shift.offer.usable[0])

    def _find_shift(self, inverse: bool) -> Shift | None:
        datums = self.source.datum, self.target.datum
        if self.wanted is None and (datums[0] == datums[1] or any(d.floating for d in datums)):
            return None
        return _shift((self.source, self.target), self.wanted, self.epoch, inverse, installation())

    @functools.cached_property
    def shift(self) -> Shift | None:
        """None on one datum, and for a world map's sphere."""
        return self._find_shift(inverse=False)

    @functools.cached_property
    def shift_back(self) -> Shift | None:
        return self._find_shift(inverse=True)

    def _in_our_order(self, system: System, x: Array, y: Array) -> tuple[Array, Array]:
        return as_stored(system, x, y) if self.is_stored else (x, y)

    def _go(
        self, is_backward: bool, log: ShiftLog | None, x: Array, y: Array, a: Array, b: Array
    ) -> None:
        start, finish = (self.target, self.source) if is_backward else (self.source, self.target)
        shift = self.shift_back if is_backward else self.shift
        arrays = *self._in_our_order(start, x, y), *self._in_our_order(finish, a, b)
        _run(start, finish, shift, log, *arrays)

    def forward(self, *arrays: Array) -> None:
        self._go(False, None, *arrays)

    def backward(self, *arrays: Array) -> None:
        self._go(True, None, *arrays)

    def logged(self, *arrays: Array) -> None:
        self._go(False, self.log, *arrays)

    def logged_back(self, *arrays: Array) -> None:
        self._go(True, self.log, *arrays)

    def smoothness(self, x: Array, y: Array, is_backward: bool) -> NDArray[np.int_]:
        """The shift's ``Smoothness`` over the box of each row of points."""
        shift = self.shift_back if is_backward else self.shift
        if shift is None:
            return np.full(len(x), Smoothness.SMOOTH)
        start = self.target if is_backward else self.source
        x, y = self._in_our_order(start, x, y)
        lon, lat = np.empty((2, *x.shape))
        flat_map(start).inverse(x.ravel(), y.ravel(), lon.ravel(), lat.ravel())
        if shift.smoothness(_boxes(x, y, None), _boxes(lon, lat, None)) == Smoothness.SMOOTH:
            return np.full(len(x), Smoothness.SMOOTH)
        return np.array(list(map(shift.smoothness, _boxes(x, y, 1), _boxes(lon, lat, 1))))

    def __call__(
        self, x: Coordinates, y: Coordinates, *, out: Out = None, errcheck: bool = False
    ) -> tuple[Result, ...]:
        return apply(self._call, (x, y), out, errcheck)

    @functools.cached_property
    def _call(self) -> Call:
        source, target = self.source, self.target
        if isinstance(target, Geographic):
            outputs = described(("lon", "lat"))
        else:
            outputs = described(POSITION, target.unit)
        remedy = f"Check that they are in {source.name}, east first, and within {target.name}."
        return Call(self.logged, outputs, remedy)

    @property
    def operations(self) -> tuple[Operation, ...]:
        if self.shift is None:
            return (NO_SHIFT,)
        return tuple(candidate.operation for candidate in self.shift.candidates)

    def _use_at(self, shift: Shift, x: Array, y: Array, lon: Array, lat: Array) -> Use | None:
        log = ShiftLog(quiet=True)
        shift.apply(x, y, lon, lat, log)
        return next(iter(log.uses), None)

    def operation_at(self, x: float, y: float) -> Operation:
        if self.shift is None:
            return NO_SHIFT
        east, north, lon, lat = np.array([x, y, 0, 0], float)[:, None]
        flat_map(self.source).inverse(east, north, lon, lat)
        use = self._use_at(self.shift, east, north, lon, lat)
        return use.operation if use else self.operations[0]._replace(accuracy=None)

    @property
    def typical(self) -> Operation:
        """The shift in the middle of the smaller area or, without an area, the first."""
        if self.shift is None:
            return NO_SHIFT
        area = common_area(self.shift.source, self.shift.target)
        west, south, east, north = area
        middle = ((west + east) / 2 + 180) % 360 - 180, (south + north) / 2
        lon, lat, x, y = np.array([*middle, 0, 0], float)[:, None]
        flat_map(self.source).forward(lon, lat, x, y)
        use = self._use_at(self.shift, x, y, lon, lat)
        if use is None:
            return self.operations[0]
        has_no_place = area == WORLD or self.shift.is_fixed
        return replace(use, is_outside=False).operation if has_no_place else use.operation

    def __reduce__(self) -> tuple[object, ...]:
        ends = self.source, self.target
        return restored, (*ends, self.wanted, self.epoch, self.log.quiet, self.is_stored)


def restored(
    source: System,
    target: System,
    wanted: str | None,
    epoch: float | None,
    quiet: bool = False,
    is_stored: bool = False,
) -> Pipeline:
    """A copy does not repeat the warnings that making the pipeline gave."""
    pipeline = Pipeline(source, target, wanted, epoch, True, is_stored)
    pipeline.log.quiet = quiet
    return pipeline
