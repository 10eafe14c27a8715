"""Whether coordinates land where they should: the evidence for the order of two columns."""

from typing import Any, NamedTuple

import numpy as np

from ...arrays.kinds import Array
from ...projections.geographic import Geographic, System, flat_map, system_traits

SWAPPED = "the axes look swapped"
_ZONE = 1e6  # a zone number that leads an easting counts millions


class Fit(NamedTuple):
    """The shares of points that lie in the expected area, and that are valid at all."""

    expected: float
    valid: float

    def beats(self, other: "Fit") -> bool:
        if max(self.expected, other.expected) >= 0.5:
            return self.expected - other.expected >= 0.3
        return self.valid >= 0.5 and self.valid - other.valid >= 0.3


class Placement:
    """Points are expected in the area of a projected source or, failing that, of the target."""

    def __init__(self, source: System, target: System | None) -> None:
        self.source, self.target = source, target
        self.home = target if isinstance(source, Geographic) and target else source
        # A zone is often used somewhat beyond its strip.
        self._margin = 0.5 if isinstance(source, Geographic) else 3.0

    def classify(self, x: Array, y: Array) -> tuple[Any, Any]:
        """Which points lie in the expected area, and which are valid at all."""
        lon, lat = x.copy(), y.copy()
        if isinstance(self.source, Geographic):
            lon[abs(lon) > 360 / self.source.angles[1]] = np.nan
        flat_map(self.source).inverse(lon, lat, lon, lat)
        west, south, east, north = np.add(self.home.area, np.array([-1, -1, 1, 1]) * self._margin)
        offset = lon - (west + east) / 2
        expected = abs(offset - 360 * np.rint(offset / 360)) <= (east - west) / 2
        return expected & (lat >= south) & (lat <= north), np.isfinite(lon)

    def fit(self, x: Array, y: Array) -> Fit:
        known = np.isfinite(x + y)
        if not known.any():
            return Fit(0, 0)
        return Fit(*(float(mask.mean()) for mask in self.classify(x[known], y[known])))

    def fault(self, x: Array, y: Array) -> str | None:
        """What is wrong with points, if one simple slip explains it."""
        known = np.isfinite(x + y)
        x, y, stated, turned = x[known], y[known], self.fit(x, y), self.fit(y, x)
        if not x.size or (stated.expected > 0.5 and stated.valid > 0.8):
            return None
        size, name = np.maximum(abs(x), abs(y)), self.source.name
        if isinstance(self.source, Geographic):
            if np.median(size) > 360:
                return "they are too large for degrees. Give their CRS with --from"
            return SWAPPED if turned.beats(stated) else None
        if turned.expected >= 0.5 and turned.beats(stated):
            return SWAPPED
        prefix, zone = system_traits(self.source).false_easting // _ZONE, np.median(x // _ZONE)
        without_prefix = self.fit(x % _ZONE + prefix * _ZONE, y).expected > 0.5
        if without_prefix and zone != prefix and 0 < zone <= 120:
            return (
                f"the eastings seem to start with the zone prefix {zone:.0f}, and those of {name} "
                "do not. Give the zone-prefixed CRS with --from (in Turkey, EPSG:5269 to 5275)"
            )
        if without_prefix and zone == 0 and prefix > 1:
            return (
                f"the eastings lack the zone prefix {prefix:.0f} of {name}. "
                "Give their own zone's CRS with --from"
            )
        if size.max() <= 180:
            return (
                f"they look like degrees, but {name} is projected. "
                "Leave --from out, or give a geographic CRS"
            )
        return None
