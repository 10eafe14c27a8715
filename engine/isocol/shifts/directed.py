"""One candidate, in one direction, as flat operations on degrees from Greenwich.

Its pipeline has the two map projections at its ends, and the datum steps between them. Those go to
the kernels if they can, and else to pyproj. Either reading is checked against the whole pipeline.
"""

import contextlib
import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..arrays.kinds import Array, Flat, Pair
from ..crs.running import AGREEMENT, run_pyproj
from ..errors import IsocolError
from ..units import METRES_PER_DEGREE
from .candidates import Candidate
from .search import common_area, overlaps, probes
from .steps import Step, on_kernels, parse, reversed_steps, subgrids_of
from .subgrid import NotModelled

if TYPE_CHECKING:
    from pyproj import Transformer

_FRAMING = ("unitconvert", "axisswap", "noop")


def _datum_steps(candidate: Candidate) -> list[Step]:
    steps = parse(candidate.pipeline)
    for end, side in (candidate.source, 0), (candidate.target, -1):
        own = {*_FRAMING, *(step.name for step in parse(end.map.pipeline))}
        if end.datum.angles.meridian:
            own.add("longlat")
        while steps and steps[side].name in own:
            del steps[side]
    return [step for step in steps if step.name != "noop"]


class DirectedShift:
    def __init__(self, candidate: Candidate, inverse: bool, epoch: float | None) -> None:
        self.candidate = candidate
        self._inverse = inverse
        self._epoch = epoch
        ends = candidate.source, candidate.target
        self._start, self._finish = ends[::-1] if inverse else ends

    def __call__(self, lon: Array, lat: Array) -> Pair[Array]:
        """New arrays, or the same ones for a null shift."""
        operations, _ = self._reading
        return _chained(operations, lon, lat)

    @property
    def is_on_kernels(self) -> bool:
        return self._reading[1]

    @property
    def is_null(self) -> bool:
        return not self._reading[0]

    @functools.cached_property
    def subgrids(self) -> list[Array]:
        """For each step by a grid: its subgrids' boxes and least cells, as rows."""
        steps = (step for step in _datum_steps(self.candidate) if "grids" in step.options)
        return [
            np.array([[*grid.bounds, grid.cell] for grid in subgrids_of(step)]) for step in steps
        ]

    @functools.cached_property
    def _reading(self) -> tuple[list[Flat], bool]:
        import pyproj

        steps = _datum_steps(self.candidate)
        steps = reversed_steps(steps) if self._inverse else steps
        with contextlib.suppress(NotModelled, IsocolError):
            if self._agrees(operations := on_kernels(steps, self._epoch), steps):
                return operations, True
        with contextlib.suppress(pyproj.exceptions.ProjError):
            if steps and self._agrees(operations := [self._by_pyproj(steps)], []):
                return operations, False
        return [self._whole_shift], False

    @functools.cached_property
    def _transformer(self) -> "Transformer":
        import pyproj

        return pyproj.Transformer.from_pipeline(self.candidate.pipeline)

    def _whole(self, lon: Array, lat: Array) -> Pair[Array]:
        """The coordinates at the finish, by PROJ alone."""
        x, y = self._start.map.ordered(*self._start.map.forward(lon, lat))
        run_pyproj(self._transformer, x, y, self._inverse, self._epoch)
        return self._finish.map.ordered(x, y)

    def _whole_shift(self, lon: Array, lat: Array, new_lon: Array, new_lat: Array) -> None:
        new_lon[:], new_lat[:] = self._finish.map.inverse(*self._whole(lon, lat))

    def _by_pyproj(self, steps: Sequence[Step]) -> Flat:
        import pyproj

        transformer = pyproj.Transformer.from_pipeline(
            "+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=rad "
            f"{' '.join(map(str, steps))} +step +proj=unitconvert +xy_in=rad +xy_out=deg"
        )

        def shift(lon: Array, lat: Array, new_lon: Array, new_lat: Array) -> None:
            new_lon[:], new_lat[:] = lon, lat
            run_pyproj(transformer, new_lon, new_lat, epoch=self._epoch)

        return shift

    def _agrees(self, operations: Sequence[Flat], steps: Sequence[Step]) -> bool:
        """Whether operations give what the pipeline does. PROJ does the projections for both."""
        boxes = self.candidate.area.boxes
        boxes = overlaps(boxes, common_area(self._start, self._finish)) or boxes
        for step in steps:
            if "grids" in step.options:
                boxes += [subgrid.bounds for subgrid in subgrids_of(step)]
        lon, lat = probes(boxes, 3)
        theirs = self._whole(lon, lat)
        start = self._start.map.inverse(*self._start.map.forward(lon, lat))
        ours = self._finish.map.forward(*_chained(operations, *start))
        miss = abs(np.subtract(ours, theirs))
        if self._finish.projected is None:
            turn = 360 / self._finish.datum.angles.unit
            miss = np.minimum(miss, abs(miss - turn)) * METRES_PER_DEGREE
        fails_alike = (np.isnan(ours) == np.isnan(theirs)).all()
        return bool(fails_alike and np.fmax.reduce(miss, axis=None) <= AGREEMENT)


def _chained(operations: Sequence[Flat], lon: Array, lat: Array) -> Pair[Array]:
    if operations:
        results = np.empty(lon.size), np.empty(lon.size)
        for operation in operations:
            operation(lon, lat, *results)
            lon, lat = results
    return lon, lat
