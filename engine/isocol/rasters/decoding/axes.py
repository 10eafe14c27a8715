"""Which dims are spatial, and where their pixels lie (CF's sections 4 and 5)."""

import math
from typing import NamedTuple

import numpy as np

from ... import units
from ...arrays.kinds import Array, Pixels
from ...errors import AccuracyWarning, IsocolError, warn
from ...geodesy.datum import horizontal
from ...grids.cf.attributes import Attrs, packing, text
from ...grids.cf.grid_mappings import WIDEST_SCAN
from ...projections.geographic import Geographic, System, system_traits
from ...transforms.angular import angular_unit
from ..views import loaded
from .contents import Contents, Stored

LONLAT_WORDS = {
    "X": {"lon", "longitude", "long", "east"},
    "Y": {"lat", "latitude", "north"},
}
_ROTATED_WORDS = {"X": {"rlon", "grid_longitude"}, "Y": {"rlat", "grid_latitude"}}
_MAP_WORDS = {
    "X": {"x", "geox", "easting", "projection_x_coordinate", "projection_x_angular_coordinate"},
    "Y": {"y", "geoy", "northing", "projection_y_coordinate", "projection_y_angular_coordinate"},
}
_NO_UNIT = ("", "1", "-", "dimensionless", "unitless")
_EXACT = 1e-6  # of a step
_MOST_ROUNDING = 0.01  # of a step: coordinates that are further from even are meant to be
_ULPS = 4
_GAP = 10  # times the steps on both sides


def words(name: str, attrs: Attrs) -> set[str]:
    """All that says what a coordinate is."""
    stated = (text(attrs, key) for key in ("standard_name", "axis", "_CoordinateAxisType"))
    return {word.lower() for word in (name, *stated, units.compass(text(attrs, "units")) or "")}


def _role(name: str, attrs: Attrs) -> str | None:
    """X or Y. Attributes count before the name: an ``x`` may be a surveyor's northing."""
    for evidence in (words("", attrs), {name.lower()}):
        roles = [
            role
            for role in "XY"
            if evidence & (LONLAT_WORDS[role] | _ROTATED_WORDS[role] | _MAP_WORDS[role])
        ]
        if len(roles) == 1:
            return roles[0]
    return None


class CoordinateVariable(NamedTuple):
    """A spatial dim, and the variable that places it, if there is one."""

    dim: str
    role: str
    name: str
    stored: Stored | None

    @property
    def attrs(self) -> Attrs:
        return self.stored.attrs if self.stored else {}

    @property
    def unit(self) -> str:
        unit = text(self.attrs, "units")
        return "" if unit.lower() in _NO_UNIT else unit

    @property
    def is_lonlat(self) -> bool:
        """Whether it claims to be a true longitude or latitude."""
        said = words(self.name, self.attrs)
        return bool(said & LONLAT_WORDS[self.role]) and not said & _ROTATED_WORDS[self.role]

    def values(self, owner: str) -> Array:
        if self.stored is None or self.stored.data.dtype.kind not in "iuf":
            raise IsocolError(
                f"The dim {self.dim} of {owner} has no coordinates. Assign the pixel centres to "
                "this dim, or add two-dimensional coordinates called lat and lon."
            )
        raw = loaded(self.stored.data)
        if text(self.attrs, "_Unsigned").lower() == "true" and raw.dtype.kind == "i":
            raw = raw.astype(f"u{raw.dtype.itemsize}")
        scale, offset = packing(self.attrs, owner)
        return raw.astype(float) * scale + offset

    def as_in_xarray(self) -> Pixels:
        """The values in their own type, or in the one to which xarray unpacks them."""
        assert self.stored is not None
        raw = loaded(self.stored.data)
        if self.attrs.keys() & {"scale_factor", "add_offset", "_Unsigned"}:
            import xarray as xr

            packed = xr.Dataset({"axis": (self.dim, raw, self.attrs)})
            return xr.decode_cf(packed, decode_times=False, decode_coords=False)["axis"].values
        return raw.astype(raw.dtype.newbyteorder("="))

    def rounding(self, values: Array) -> float:
        """How far their type, their packing or a cut to some decimals may have moved the values."""
        dtype = self.stored.data.dtype if self.stored else np.dtype(float)
        if dtype.kind == "f":
            noise = _ULPS * float(np.spacing(dtype.type(abs(values).max())))
            units_of_last_place = (10.0**-places for places in range(7))
            fitting = (
                unit
                for unit in units_of_last_place
                if abs(values - unit * np.rint(values / unit)).max() <= noise
            )
            quantum = next(fitting, 0.0)
        else:
            noise = 0.0
            quantum = abs(packing(self.attrs, self.name).scale[0])
        step = np.ptp(values) / max(values.size - 1, 1)
        return noise + min(quantum, _MOST_ROUNDING * step)


def _is_index(stored: Stored) -> bool:
    if text(stored.attrs, "units").lower() not in _NO_UNIT or stored.data.dtype.kind not in "iuf":
        return False
    values = loaded(stored.data)
    return bool(values.size and values[0] in (0, 1) and (np.diff(values) == 1).all())


def coordinate_of(contents: Contents, dim: str) -> CoordinateVariable | None:
    """None unless the dim is spatial. Where it only counts, ``lon(x)`` may stand in for it."""
    own = contents.variables.get(dim)
    if own is not None and own.dims != (dim,):
        own = None
    role = _role(dim, own.attrs if own else {})
    if own is None or _is_index(own):
        others = [
            CoordinateVariable(dim, other_role, name, stored)
            for name, stored in contents.variables.items()
            if stored.dims == (dim,) and name != dim and (other_role := _role(name, stored.attrs))
        ]
        if len(others) == 1:
            return others[0]
    return CoordinateVariable(dim, role, dim, own) if role else None


def _satellite_height(system: System) -> float | None:
    """In metres, for a geostationary projection: its scan angles times this are map coordinates."""
    if not system_traits(system).has_crs:
        return None
    conversion = horizontal(system.to_crs()).coordinate_operation
    for parameter in conversion.params if conversion else ():
        if parameter.name.lower().replace("_", " ") == "satellite height":
            return float(parameter.value) * parameter.unit_conversion_factor
    return None


def gain(coordinate: CoordinateVariable, values: Array, system: System, owner: str) -> float:
    """What turns an axis's values into the unit of its CRS."""
    unit = coordinate.unit
    metres, degrees = units.length(unit), units.angle(unit)
    if unit and not (metres or degrees):
        raise IsocolError(
            f"The axis {coordinate.name} of {owner} is in {unit!r}, which is not a known unit of "
            "length or angle. Set its units attribute to a known unit, such as m, km, ft, ftUS "
            "or degrees."
        )
    reach = abs(values).max()
    if crs_degrees := angular_unit(system):
        if not metres:
            return (degrees or crs_degrees) / crs_degrees
        if not isinstance(system, Geographic) and math.isclose(metres, system.unit):
            return 1.0  # a rotated pole's degree, as an arc: isocol's first files name it so
    elif not isinstance(system, Geographic):
        if metres:
            return metres / system.unit
        is_scan = bool(degrees) or reach < WIDEST_SCAN
        if is_scan and not coordinate.is_lonlat and (height := _satellite_height(system)):
            return (math.radians(degrees) if degrees else 1) * height / system.unit
        if not degrees or reach * degrees > 720:  # no angle, whatever its label
            return 1.0
    raise IsocolError(
        f"The axis {coordinate.name} of {owner} is in {unit}, which does not fit its CRS, "
        f"{system.name}. Give the CRS that the axes are in with source= (--from on the command "
        "line), or correct their units."
    )


class AxisSpacing(NamedTuple):
    """An axis's first edge and mean step and, if it is uneven, its centres between both edges."""

    edge: float
    step: float
    knots: tuple[float, ...] | None = None

    def fits(self, values: Array, tolerance: float) -> bool:
        even = self.edge + (np.arange(values.size) + 0.5) * self.step
        return bool(abs(even - values).max() <= tolerance)


def lie_at(fraction: float, values: Array, rounding: float, pixels: AxisSpacing) -> bool:
    """Whether all values lie at that fraction of some pixel: 0 for an edge, 0.5 for a centre."""
    places = (values - pixels.edge) / pixels.step - fraction
    slack = min(_MOST_ROUNDING + rounding / abs(pixels.step), 0.2)
    return bool(abs(places - np.rint(places)).max() <= slack)


def _uneven(values: Array, pole: float, label: str) -> AxisSpacing:
    steps = np.diff(values)
    sizes = abs(steps)
    if (sizes[1:-1] > _GAP * np.maximum(sizes[:-2], sizes[2:])).any():
        warn(
            f"{label} has a gap of {sizes.max():g}, and the pixels on both sides will be stretched "
            "to fill the gap. If the raster consists of separate pieces, give the pieces as a "
            "list, for a mosaic.",
            AccuracyWarning,
        )
    edges = []
    for centre, outwards in ((values[0], -steps[0]), (values[-1], steps[-1])):
        # A Gaussian grid's last row is about three quarters of a step from the pole it stands for.
        ends_at_pole = abs(centre) < pole < abs(centre + outwards)
        edges.append(math.copysign(pole, outwards) if ends_at_pole else centre + outwards / 2)
    first, last = map(float, edges)
    return AxisSpacing(first, (last - first) / values.size, (first, *values.tolist(), last))


def spacing(
    values: Array, rounding: float, stated: AxisSpacing | None, pole: float, label: str
) -> AxisSpacing:
    """``stated`` is a geotransform's word, which is exact if it holds. ``pole`` is 0 for none."""
    if stated and stated.fits(values, _EXACT * abs(stated.step)):
        return stated
    if values.size < 2:
        raise IsocolError(
            f"{label} has one value, so the pixel size is unknown. "
            "Give at least two pixels along this axis."
        )
    step = float(values[-1] - values[0]) / (values.size - 1)
    even = AxisSpacing(float(values[0] - step / 2), step)
    if step and even.fits(values, _EXACT * abs(step) + rounding):
        return even
    if not (np.diff(values) * step > 0).all():
        raise IsocolError(
            f"{label} neither rises nor falls throughout. Sort the raster along this axis, and "
            "drop repeated or missing coordinates."
        )
    return _uneven(values, pole, label)
