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

from ..arrays.kinds import Array, Pair
from ..checks import Bounds
from ..crs.running import AGREEMENT
from ..errors import IsocolError
from ..shifts.ends import End
from ..shifts.search import common_area, installation, overlaps, probes
from .adapter import LAST_LATITUDE, AxisAdapter, adapter_for
from .fast_path import FINITE, PLANE, FastPath, within

_AUTHALIC_AGREEMENT = 3e-3  # PROJ inverts the equal-area projections by a short series
_MARGINS = 0, 1, 3, 10, 30  # degrees
_ALONG_A_SIDE = 16
_HEIGHT = 5000.0
_USES_HEIGHTS = r"proj=(cart|molodensky|gridshift|defmodel|tinshift)|\bdh="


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
    def _in_every_shift(self) -> Pair[Array]:
        boxes = [box for candidate in self._adapter.candidates for box in candidate.area.boxes]
        return self._adapter.start.place(*probes(boxes + overlaps(boxes, self._area), 3))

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

    def _samples(self, area: Bounds, box: Bounds) -> Array:
        """Rows of x and y, and of the kernels' results, for points that the kernels would serve."""
        adapter = self._adapter
        on_earth = adapter.start.place(*probes([area], _ALONG_A_SIDE))
        x, y = np.hstack([_lattice(box), on_earth, self._in_every_shift])
        a, b = np.empty((2, x.size))
        adapter(x, y, a, b)
        return np.array([x, y, a, b])[:, within(box, x, y) & within(self._outputs, a, b)]

    def _agrees(self, samples: Array, height: float | None = None) -> bool:
        x, y, *ours = samples
        z = None if height is None else [height] * x.size
        theirs = np.array(self._by_pyproj(x.tolist(), y.tolist(), z))
        if z is not None and not (abs(theirs[2] - z) <= 1e-9).all():
            return False
        return x.size > 0 and bool(abs(np.subtract(ours, theirs[:2])).max() <= self._tolerance)

    def _highest(self, samples: Array) -> float | None:
        if not self._adapter.has_step(_USES_HEIGHTS) and self._agrees(samples, _HEIGHT):
            return FINITE
        return 0.0 if self._agrees(samples, 0.0) else None

    def fast_path(self) -> FastPath | None:
        trusted = None
        for area in dict.fromkeys(_grown(self._area, margin) for margin in _MARGINS):
            box = self._box(area)
            samples = self._samples(area, box)
            if not self._agrees(samples):
                break
            trusted = box, samples
        if trusted is None:
            return None
        box, samples = trusted
        adapter = self._adapter
        is_timeless = not adapter.has_step(r"t_epoch=|v_4|defmodel|t_final=")
        return FastPath(adapter, box, self._outputs, self._highest(samples), is_timeless)


@functools.lru_cache(maxsize=256)
def _fast_path(
    recipe: TransformerFromCRS,
    direction: TransformDirection,
    radians: bool,
    installed: tuple[str, bool],
) -> FastPath | None:
    try:
        transformer = pyproj.Transformer(recipe)
        adapter = adapter_for(transformer, recipe, direction == TransformDirection.INVERSE, radians)
        return (
            None
            if adapter is None
            else _Trial(transformer, adapter, direction, radians).fast_path()
        )
    except (IsocolError, ProjError):
        return None


def fast_path_for(
    recipe: TransformerFromCRS, direction: TransformDirection, radians: bool
) -> FastPath | None:
    """None if the kernels serve none of the transformer's points."""
    return _fast_path(recipe, direction, radians, installation())
