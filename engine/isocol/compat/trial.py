"""Hold the kernels against a pyproj transformer, to find where they may answer for it.

Far from a system's area the two part ways: one gives up before the other, or PROJ's series drift.
So the trusted box grows outward from the area for as long as samples agree.
"""

import functools
import re

import numpy as np
import pyproj
from pyproj.enums import TransformDirection
from pyproj.exceptions import ProjError
from pyproj.transformer import TransformerFromCRS

from ..arrays.kinds import Array, Ordinates, Pair
from ..checks import WORLD, Bounds
from ..crs.running import AGREEMENT
from ..errors import IsocolError
from ..shifts.ends import End
from ..shifts.search import common_area, installation, overlaps, probes
from .adapter import LAST_LATITUDE, AxisAdapter, adapter_for
from .fast_path import HIGHEST, PLANE, FastPath, within

_AUTHALIC_AGREEMENT = 3e-3  # PROJ inverts the equal-area projections by a short series
_MARGINS = 0, 1, 3, 10, 30  # degrees
_ALONG_A_SIDE = 16
_HEIGHTS = 0.0, 5000.0, -400.0, HIGHEST, 900.0  # as many as share no factor with a lattice's side


def _lattice(box: Bounds) -> Pair[Array]:
    west, south, east, north = box
    x, y = np.meshgrid(*np.linspace((west, south), (east, north), _ALONG_A_SIDE).T)
    return x.ravel(), y.ravel()


def _grown(area: Bounds, margin: float) -> Bounds:
    west, south, east, north = np.add(area, np.array([-1, -1, 1, 1]) * margin)
    if west < -180 or east > 180:
        west, east = -180, 180
    return west, max(south, -90), east, min(north, 90)


class _Trial:
    def __init__(
        self,
        transformer: pyproj.Transformer,
        adapter: AxisAdapter,
        direction: TransformDirection,
        radians: bool,
    ) -> None:
        self._by_pyproj = functools.partial(
            transformer.transform, direction=direction, radians=radians
        )
        self._adapter = adapter
        self._outputs = adapter.finish.globe or PLANE
        sides = adapter.start, adapter.finish
        self._area = common_area(*(End(s.system.datum, None, s.system.area) for s in sides))

    @functools.cached_property
    def _tolerance(self) -> float:
        """In the unit of the results."""
        projection = self._adapter.start.crs.coordinate_operation
        is_authalic = projection and re.search("Equal.Area", projection.method_name)
        return (_AUTHALIC_AGREEMENT if is_authalic else AGREEMENT) / self._adapter.finish.metres

    @functools.cached_property
    def _in_every_shift(self) -> Ordinates:
        boxes = [box for candidate in self._adapter.candidates for box in candidate.area.boxes]
        return self._placed(*probes(boxes + overlaps(boxes, self._area), 3))

    def _heights(self, count: int) -> list[Array]:
        return [np.resize(_HEIGHTS, count)] * (self._adapter.dimensions - 2)

    def _placed(self, lon: Array, lat: Array) -> Ordinates:
        return self._adapter.start.place(lon, lat, *self._heights(lon.size))

    def _box(self, area: Bounds) -> Bounds:
        """The inputs that cover an area."""
        start = self._adapter.start
        lon, lat = _lattice(area)
        points = np.array(start.place(lon, lat.clip(-LAST_LATITUDE, LAST_LATITUDE)))
        least, most = np.fmin.reduce(points, 1), np.fmax.reduce(points, 1)
        if globe := start.globe:
            if area[2] - area[0] == 360:  # from another meridian, its two edges would be one
                longitude = int(start.is_swapped)
                least[longitude], most[longitude] = -np.inf, np.inf
            least, most = np.maximum(least, globe[:2]), np.minimum(most, globe[2:])
        return least[0], least[1], most[0], most[1]

    def _agrees(self, area: Bounds, box: Bounds) -> bool:
        """At samples of the points that the kernels would serve."""
        groups = [self._placed(*probes([area], _ALONG_A_SIDE)), self._in_every_shift]
        if box is not PLANE:
            groups.append((*_lattice(box), *self._heights(_ALONG_A_SIDE**2)))
        points = np.hstack(groups)
        ours = np.empty_like(points)
        self._adapter(*points, *ours)
        is_served = within(box, *points[:2]) & within(self._outputs, *ours[:2])
        miss = abs(ours[:, is_served] - self._by_pyproj(*points[:, is_served].tolist()))
        return miss.size > 0 and miss[:2].max() <= self._tolerance and (miss[2:] <= AGREEMENT).all()

    def fast_path(self) -> FastPath | None:
        adapter, trusted = self._adapter, None
        areas = [_grown(self._area, margin) for margin in _MARGINS]
        if adapter.start.is_geocentric:  # no box tells such points apart, so all must agree
            trusted = PLANE if all(self._agrees(area, PLANE) for area in {*areas, WORLD}) else None
        else:
            for area in dict.fromkeys(areas):
                if not self._agrees(area, box := self._box(area)):
                    break
                trusted = box
        if trusted is None:
            return None
        is_timeless = not adapter.has_step(r"t_epoch=|v_4|defmodel|t_final=")
        return FastPath(adapter, trusted, self._outputs, adapter.dimensions, is_timeless)


@functools.lru_cache(maxsize=256)
def _fast_path(
    recipe: TransformerFromCRS,
    direction: TransformDirection,
    radians: bool,
    has_z: bool,
    installed: tuple[str, bool],
) -> FastPath | None:
    try:
        transformer = pyproj.Transformer(recipe)
        is_inverse = direction == TransformDirection.INVERSE
        adapter = adapter_for(transformer, recipe, is_inverse, radians, has_z)
        return _Trial(transformer, adapter, direction, radians).fast_path() if adapter else None
    except (IsocolError, ProjError):
        return None


def fast_path_for(
    recipe: TransformerFromCRS, direction: TransformDirection, radians: bool, has_z: bool = False
) -> FastPath | None:
    """None if the kernels serve none of the transformer's points."""
    return _fast_path(recipe, direction, radians, has_z, installation())
