"""A pyproj transformer's work as a flat operation: its axes, its units and its datum shifts."""

import math
import re
from typing import NamedTuple

import numpy as np
import pyproj
from pyproj.transformer import TransformerFromCRS

from ..arrays.kinds import Array, Ordinates
from ..checks import Bounds
from ..crs.reading import axes_of, is_north_first
from ..crs.running import has_one_operation
from ..geodesy.datum import horizontal, map_unit
from ..projections.geographic import Geocentric, System, flat_map, system_traits
from ..projections.lookup import point_system
from ..shifts.candidates import BALLPARK, Candidate, available
from ..shifts.ends import End
from ..shifts.shift import Shift
from ..transforms.pipeline import Pipeline

_DEGREE = math.radians(1)
_LAST_LONGITUDE = 180 - 1e-7
LAST_LATITUDE = 89.9  # nearer to a pole, PROJ's inverse Albers gives the pole itself


class Side(NamedTuple):
    """A CRS as the transformer's caller sees it."""

    system: System
    crs: pyproj.CRS
    is_swapped: bool
    scale: float  # the caller's unit, in the CRS's

    @classmethod
    def of(cls, whole: pyproj.CRS, always_xy: bool, radians: bool) -> "Side":
        crs = horizontal(whole)
        is_swapped = axes_of(crs).swapped if always_xy else is_north_first(crs)
        unit = crs.axis_info[0].unit_conversion_factor
        is_converted = radians and crs.is_geographic and math.isclose(unit, _DEGREE)
        return cls(point_system(whole), crs, is_swapped, 1 / _DEGREE if is_converted else 1)

    @property
    def metres(self) -> float:
        """In the caller's unit."""
        return map_unit(self.crs, self.system.datum) * self.scale

    @property
    def is_geocentric(self) -> bool:
        return isinstance(self.system, Geocentric)

    def ordered(self, x: Array, y: Array, *z: Array) -> Ordinates:
        """From the caller's order of the axes to ours, or back."""
        return (y, x, *z) if self.is_swapped else (x, y, *z)

    def place(self, lon: Array, lat: Array, *height: Array) -> Ordinates:
        """The caller's coordinates of points in degrees from Greenwich."""
        if self.is_geocentric:
            return End(self.system.datum, whole=self.crs.to_wkt()).at(lon, lat, *height)
        x, y = np.empty((2, lon.size))
        flat_map(self.system).forward(lon, lat, x, y)
        return self.ordered(x / self.scale, y / self.scale, *height)

    @property
    def globe(self) -> Bounds | None:
        """For angles: all but the antimeridian and the poles, where longitude is a convention."""
        if not self.crs.is_geographic:
            return None
        unit = self.crs.axis_info[0].unit_conversion_factor * self.scale / _DEGREE
        east, north = _LAST_LONGITUDE / unit, LAST_LATITUDE / unit
        x, y = (north, east) if self.is_swapped else (east, north)
        return -x, -y, x, y


class _ProjShift(Shift):
    """It gives NaN where PROJ has no candidate for a point, and isocol would look further."""

    wider = None
    last_resort = None


class _ProjPipeline(Pipeline):
    """With PROJ's one operation, or its choice among several, or else without a shift."""

    copies_heights = False

    def __init__(
        self, transformer: pyproj.Transformer, source: System, target: System, has_z: bool
    ) -> None:
        self._is_choice = not has_one_operation(transformer)
        self._shifts, name = True, None
        if not self._is_choice:
            operation = available(transformer, End(source.datum), End(target.datum)).operation
            if operation != BALLPARK and source.datum != target.datum:
                name = operation.name
            self._shifts = has_z or name is not None
        super().__init__(source, target, name, quiet=True, has_z=has_z)

    def _usual_shift(self, inverse: bool) -> Shift | None:
        return super()._find_shift(inverse) if self._shifts else None

    def _find_shift(self, inverse: bool) -> Shift | None:
        usual = self._usual_shift(inverse)
        if usual is None or not self._is_choice:
            return usual
        if all(usual.directed(candidate).is_null for candidate in usual.offer.usable):
            return None  # and where none of them holds, PROJ's ballpark moves nothing either
        return _ProjShift(usual.source, usual.target, None, None, inverse, usual.dimensions)

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        usual = self._usual_shift(inverse=False)
        return usual.offer.usable + usual.offer.missing if usual else ()


def _is_modelled(
    transformer: pyproj.Transformer, recipe: TransformerFromCRS, has_all_axes: bool
) -> bool:
    """Whether the kernels follow all that decides the result. Samples could miss these."""
    if recipe.force_over or transformer.name == "noop":
        return False
    if has_one_operation(transformer):
        return has_all_axes or "vgridshift" not in transformer.definition
    narrowings = recipe.area_of_interest, recipe.authority, recipe.accuracy, recipe.only_best
    return has_all_axes and not any(narrowings) and not transformer.is_network_enabled


class AxisAdapter:
    """A flat operation from ``start`` to ``finish``, the pipeline's ends in either order."""

    def __init__(
        self, pipeline: _ProjPipeline, source: Side, target: Side, is_inverse: bool
    ) -> None:
        self.start, self.finish = (target, source) if is_inverse else (source, target)
        self._operation = pipeline.backward if is_inverse else pipeline.forward
        self.candidates = pipeline.candidates
        self.dimensions = 3 if pipeline.has_z else 2

    def has_step(self, pattern: str) -> bool:
        return any(re.search(pattern, candidate.pipeline) for candidate in self.candidates)

    def __call__(self, *arrays: Array) -> None:
        start, finish = self.start, self.finish
        (x, y, *z), (a, b, *c) = arrays[: self.dimensions], arrays[self.dimensions :]
        if start.scale != 1:
            x, y = x * start.scale, y * start.scale
        self._operation(*start.ordered(x, y, *z), *finish.ordered(a, b, *c))
        if finish.scale != 1:
            a *= 1 / finish.scale
            b *= 1 / finish.scale


def adapter_for(
    transformer: pyproj.Transformer,
    recipe: TransformerFromCRS,
    is_inverse: bool,
    radians: bool,
    has_z: bool,
) -> AxisAdapter | None:
    """None, or an ``IsocolError``, for what the kernels do not compute."""
    ends = [pyproj.CRS(text.decode()) for text in (recipe.crs_from, recipe.crs_to)]
    if not _is_modelled(transformer, recipe, has_z or all(len(c.axis_info) == 2 for c in ends)):
        return None
    source, target = (Side.of(crs, recipe.always_xy, radians) for crs in ends)
    if not all(system_traits(side.system).on_kernels for side in (source, target)):
        return None
    pipeline = _ProjPipeline(transformer, source.system, target.system, has_z)
    return AxisAdapter(pipeline, source, target, is_inverse)
