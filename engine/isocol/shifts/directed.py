"""One candidate, in one direction, on points with or without heights.

Its pipeline has the two map projections at its ends, and the datum steps between them. Those go to
the kernels if they can, and else to pyproj. Either reading is checked against the whole pipeline.
"""

import contextlib
import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..arrays.kinds import Array, Flat, Ordinates
from ..crs.running import AGREEMENT, run_pyproj
from ..errors import IsocolError
from ..geodesy.datum import horizontal, map_unit
from ..units import METRES_PER_DEGREE
from .candidates import Candidate
from .chain import Chain, on_kernels
from .ends import End
from .grids import subgrids_of
from .search import common_area, overlaps, probes
from .steps import Step, parse, reversed_steps, with_heights_apart
from .subgrid import NotModelled

if TYPE_CHECKING:
    from pyproj import Transformer

_FRAMING = ("unitconvert", "axisswap", "noop")
_PROBED_HEIGHTS = 0.0, 4000.0, -300.0, 900.0


def _without_map(steps: list[Step], end: End) -> list[Step]:
    """Without the first steps that belong to a map. A change of all heights may lie among them."""
    own = set(_FRAMING)
    if not end.is_geocentric:
        own |= {step.name for step in parse(end.map.pipeline)}
    if end.datum.angles.meridian:
        own.add("longlat")
    count = next(
        (k for k, s in enumerate(steps) if not (s.is_vertical or s.name in own)), len(steps)
    )
    return [step for step in steps[:count] if step.is_vertical] + steps[count:]


def _datum_steps(candidate: Candidate) -> list[Step]:
    steps = _without_map(list(with_heights_apart(parse(candidate.pipeline))), candidate.source)
    steps = _without_map(steps[::-1], candidate.target)[::-1]
    return [step for step in steps if not _does_nothing(step)]


def _does_nothing(step: Step) -> bool:
    """Beyond what ``with_heights_apart`` has made a step of."""
    if step.name == "unitconvert":
        return step.options.keys() <= {"z_in", "z_out"}
    return step.name == "noop" or (step.name, step.options) == ("axisswap", {"order": "1,2,-3"})


def _as_operation(function: Callable[[Ordinates], Ordinates]) -> Flat:
    def operation(*arrays: Array) -> None:
        count = len(arrays) // 2
        for output, values in zip(arrays[count:], function(arrays[:count]), strict=True):
            output[:] = values

    return operation


class DirectedShift:
    def __init__(
        self, candidate: Candidate, inverse: bool, epoch: float | None, dimensions: int = 2
    ) -> None:
        self.candidate = candidate
        self._inverse = inverse
        self._epoch = epoch
        self._dimensions = dimensions
        ends = candidate.source, candidate.target
        self._start, self._finish = ends[::-1] if inverse else ends

    @property
    def chain(self) -> Chain:
        return self._reading[0]

    @property
    def is_on_kernels(self) -> bool:
        return self._reading[1]

    @property
    def is_null(self) -> bool:
        return self.chain.is_null

    @functools.cached_property
    def subgrids(self) -> list[Array]:
        """For each step by a grid: its subgrids' boxes and least cells, as rows."""
        steps = (step for step in _datum_steps(self.candidate) if "grids" in step.options)
        return [
            np.array([[*grid.bounds, grid.cell] for grid in subgrids_of(step)]) for step in steps
        ]

    @functools.cached_property
    def _reading(self) -> tuple[Chain, bool]:
        import pyproj

        steps = _datum_steps(self.candidate)
        steps = reversed_steps(steps) if self._inverse else steps
        with contextlib.suppress(NotModelled, IsocolError):
            if self._agrees(chain := on_kernels(steps, self._epoch, self._dimensions), steps):
                return chain, True
        with contextlib.suppress(pyproj.exceptions.ProjError):
            if steps and self._agrees(chain := self._by_pyproj(steps), []):
                return chain, False
        whole = _as_operation(lambda points: self._finish.from_proj(self._whole(points)))
        return Chain.of(whole, self._dimensions), False

    @functools.cached_property
    def _transformer(self) -> "Transformer":
        import pyproj

        return pyproj.Transformer.from_pipeline(self.candidate.pipeline)

    def _whole(self, points: Ordinates) -> Ordinates:
        """The coordinates at the finish, by PROJ alone."""
        points = self._start.to_proj(points)
        run_pyproj(self._transformer, points, self._inverse, self._epoch)
        return points

    def _by_pyproj(self, steps: Sequence[Step]) -> Chain:
        import pyproj

        radians = "+proj=unitconvert +xy_in=deg +xy_out=rad"
        first = "" if self._start.is_geocentric else f"+step {radians}"
        last = "" if self._finish.is_geocentric else f"+step +inv {radians}"
        text = " ".join(["+proj=pipeline", first, *map(str, steps), last])
        transformer = pyproj.Transformer.from_pipeline(text)

        def shifted(points: Ordinates) -> Ordinates:
            points = tuple(values.copy() for values in points)
            run_pyproj(transformer, points, epoch=self._epoch)
            return points

        return Chain.of(_as_operation(shifted), self._dimensions)

    def _probes(self, steps: Sequence[Step]) -> Ordinates:
        boxes = self.candidate.area.boxes
        boxes = overlaps(boxes, common_area(self._start, self._finish)) or boxes
        for step in steps:
            if "grids" in step.options:
                boxes += [subgrid.bounds for subgrid in subgrids_of(step)]
        lon, lat = probes(boxes, 3)
        return self._start.at(*(lon, lat, np.resize(_PROBED_HEIGHTS, lon.size))[: self._dimensions])

    def _agrees(self, chain: Chain, steps: Sequence[Step]) -> bool:
        """Whether a chain gives what the pipeline does. PROJ does the projections for both."""
        points = self._probes(steps)
        theirs = np.array(self._whole(points))
        start = self._start.from_proj(self._start.to_proj(points))
        ours = np.array(self._finish.to_proj(chain(start)))
        miss = abs(ours - theirs)
        if self._finish.projected is not None:
            miss[:2] *= map_unit(horizontal(self._finish.flat), self._finish.datum)
        elif not self._finish.is_geocentric:
            turn = 360 / self._finish.datum.angles.unit
            miss[:2] = np.minimum(miss[:2], abs(miss[:2] - turn)) * METRES_PER_DEGREE
        fails_alike = (np.isnan(ours).any(axis=0) == np.isnan(theirs).any(axis=0)).all()
        return bool(fails_alike and np.fmax.reduce(miss, axis=None) <= AGREEMENT)
