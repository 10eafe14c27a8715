"""Whether coordinates land where they should: the evidence for the order of two columns."""

from typing import NamedTuple

import numpy as np

from ...arrays.kinds import Array, Mask
from ...geodesy.angles import nearest_turn
from ...projections.base import evaluator_of
from ...projections.geographic import Geographic, System, flat_map, system_traits

SWAPPED = "the axes look swapped"
_ZONE = 1e6  # a zone number that leads an easting counts millions
_WIDEST_STRIP = 8  # degrees of longitude
_BEYOND_STRIP = 3.0  # degrees by which a zone is often used beyond its strip
_BEYOND_AREA = 0.5  # degrees by which any system is
_TUREF_ZONES = range(9, 16)  # EPSG:5269 to 5275


def axis_names(system: System) -> tuple[str, str]:
    """In our order: the east-west axis first."""
    if isinstance(system, Geographic):
        return "longitude", "latitude"
    axes = evaluator_of(system)
    across = "easting" if axes.east_sign > 0 else "westing"
    return across, "northing" if axes.north_sign > 0 else "southing"


class AreaFit(NamedTuple):
    """The shares of points that lie in the expected area, and that are valid at all."""

    expected: float = 0.0
    valid: float = 0.0

    @property
    def is_good(self) -> bool:
        return self.expected >= 0.5

    def beats(self, other: "AreaFit") -> bool:
        if self.is_good or other.is_good:
            return self.expected - other.expected >= 0.3
        return self.valid >= 0.5 and self.valid - other.valid >= 0.3


class AreaCheck:
    """Points are expected in the area of a projected source or, failing that, of the target.

    ``must_be_projected`` says that the command takes no degrees, so that no remedy names them.
    """

    def __init__(
        self, source: System, target: System | None, must_be_projected: bool = False
    ) -> None:
        self.source = source
        self.target = target
        self.must_be_projected = must_be_projected
        self.is_geographic = isinstance(source, Geographic)
        self.home = target if self.is_geographic and target else source

    @property
    def is_wide(self) -> bool:
        """Whether the area is so large that any two small numbers, as degrees, lie in it."""
        west, _, east, _ = self.home.area
        return self.is_geographic and east - west >= 180

    @property
    def other_kind_remedy(self) -> str:
        """For metres where degrees are due, or degrees where metres are."""
        if self.is_geographic:
            return "Give their CRS with --from"
        if self.must_be_projected:
            return "Project them with `isocol transform` first"
        return "Leave --from out, or give a geographic CRS"

    def classify(self, x: Array, y: Array, margins: tuple[float, ...] = ()) -> tuple[Mask, Mask]:
        """Which points lie in the expected area, and which are valid at all."""
        across, up = margins or (_BEYOND_AREA if self.is_geographic else _BEYOND_STRIP,) * 2
        lon, lat = x.copy(), y.copy()
        if isinstance(self.source, Geographic):
            lon[abs(lon) > 360 / self.source.angles[1]] = np.nan
        flat_map(self.source).inverse(lon, lat, lon, lat)
        west, south, east, north = self.home.area
        expected = abs(nearest_turn(lon - (west + east) / 2)) <= (east - west) / 2 + across
        return expected & (lat >= south - up) & (lat <= north + up), np.isfinite(lon)

    def fit(self, x: Array, y: Array) -> AreaFit:
        known = np.isfinite(x + y)
        if not known.any():
            return AreaFit()
        expected, valid = self.classify(x[known], y[known])
        return AreaFit(float(expected.mean()), float(valid.mean()))

    def is_beside_strip(self, x: Array, y: Array) -> bool:
        """Whether degrees lie in a narrow zone, or just east or west of it."""
        west, _, east, _ = self.home.area
        if not self.is_geographic or east - west > _WIDEST_STRIP:
            return False
        inward = np.clip((west + east) / 2 - x, -_BEYOND_STRIP, _BEYOND_STRIP)
        return self.fit(x + inward, y).is_good

    def is_near(self, x: Array, y: Array) -> bool:
        """Whether most points lie in the area itself or, if it is a zone, east or west of it."""
        west, _, east, _ = self.home.area
        across = _BEYOND_STRIP if east - west <= _WIDEST_STRIP else _BEYOND_AREA
        is_near, _ = self.classify(x, y, (across, _BEYOND_AREA))
        return bool(2 * is_near.sum() > np.isfinite(x + y).sum())

    def is_other_kind(self, x: Array, y: Array) -> bool:
        """Whether numbers are too large for degrees, or as small as degrees on a map."""
        size = np.maximum(abs(x), abs(y))[np.isfinite(x + y)]
        if not size.size:
            return False
        return bool(np.median(size) > 360 if self.is_geographic else size.max() <= 180)

    def fault(self, x: Array, y: Array) -> str | None:
        """What is wrong with points, if one simple slip explains it."""
        known = np.isfinite(x + y)
        x, y = x[known], y[known]
        stated = self.fit(x, y)
        if not x.size or (stated.expected > 0.5 and stated.valid > 0.8):
            return None
        if self.is_other_kind(x, y):
            projected = f"they look like degrees, but {self.source.name} is projected"
            cause = "they are too large for degrees" if self.is_geographic else projected
            return f"{cause}. {self.other_kind_remedy}"
        turned = self.fit(y, x)
        if turned.beats(stated) and (turned.is_good or self.is_geographic):
            return None if self.is_beside_strip(x, y) else SWAPPED
        return None if self.is_geographic else self._prefix_fault(x, y) or self._sign_fault(x, y)

    def _sign_fault(self, x: Array, y: Array) -> str | None:
        """Czech, Slovak and South African maps are written with either sign."""
        if self.fit(x, y).expected or not self.is_near(-x, -y):
            return None
        return (
            f"they lie in the area of {self.source.name} only with both signs reversed. Reverse "
            "the signs, or give --from a CRS whose axes point the other way, as EPSG:5513 and "
            "5514 do"
        )

    def _prefix_fault(self, x: Array, y: Array) -> str | None:
        name = self.source.name
        prefix = system_traits(self.source).false_easting // _ZONE
        zone = int(np.median(x // _ZONE))
        if zone == prefix or self.fit(x % _ZONE + prefix * _ZONE, y).expected <= 0.5:
            return None
        if 0 < zone <= 120:
            is_turef = zone in _TUREF_ZONES and str(self.source.datum) == "TUREF"
            crs = f"--from EPSG:{5260 + zone}" if is_turef else "a zone-prefixed CRS with --from"
            return (
                f"the eastings seem to start with the zone prefix {zone}, and those of {name} do "
                f"not. Remove the prefix, or give {crs}"
            )
        if zone == 0 and prefix > 1:
            return (
                f"the eastings lack the zone prefix {prefix:.0f} of {name}. With --from, give the "
                "CRS of the same zone without a prefix"
            )
        return None
