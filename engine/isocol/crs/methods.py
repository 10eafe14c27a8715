"""How a family describes the EPSG methods that it reads and writes."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from ..arrays.kinds import ComplexArray

Values: TypeAlias = dict[str, float]


class Term(NamedTuple):
    """A method's parameter. ``code`` is EPSG's, or 0 if it has none."""

    code: int
    name: str
    unit: str  # "degree", "unity", or "length" for the map's own unit


LATITUDE = Term(8801, "Latitude of natural origin", "degree")
LONGITUDE = Term(8802, "Longitude of natural origin", "degree")
SCALE = Term(8805, "Scale factor at natural origin", "unity")
FALSE_EASTING = Term(8806, "False easting", "length")
FALSE_NORTHING = Term(8807, "False northing", "length")
FIRST_PARALLEL = Term(8823, "Latitude of 1st standard parallel", "degree")
SECOND_PARALLEL = Term(8824, "Latitude of 2nd standard parallel", "degree")
CENTRE_LATITUDE = Term(8811, "Latitude of projection centre", "degree")
LONGITUDE_OF_ORIGIN = Term(8833, "Longitude of origin", "degree")

# The groups of terms that many methods share, with the parameters that they stand for.
OFFSETS = {FALSE_EASTING: "false_easting", FALSE_NORTHING: "false_northing"}
MERIDIAN = {LONGITUDE: "origin_longitude", **OFFSETS}
NATURAL_ORIGIN = {LATITUDE: "origin_latitude", **MERIDIAN}
SCALED_ORIGIN = {**NATURAL_ORIGIN, SCALE: "scale_factor"}
FALSE_ORIGIN = {
    Term(8821, "Latitude of false origin", "degree"): "origin_latitude",
    Term(8822, "Longitude of false origin", "degree"): "origin_longitude",
    Term(8826, "Easting at false origin", "length"): "false_easting",
    Term(8827, "Northing at false origin", "length"): "false_northing",
}
TWO_PARALLELS = {
    **FALSE_ORIGIN,
    FIRST_PARALLEL: "first_parallel",
    SECOND_PARALLEL: "second_parallel",
}

EAST_NORTH = ("east", "north")
WEST_SOUTH = ("west", "south")


class Method(NamedTuple):
    """A method, and what the family calls each of its terms. Without a code, its name counts.

    A CRS must give every term that is not ``optional``. Its axes must point as ``axes`` do, though
    in either order.
    """

    code: int
    name: str
    terms: Mapping[Term, str]
    optional: tuple[Term, ...] = ()
    axes: tuple[str, str] = EAST_NORTH


class Conversion(NamedTuple):
    """A method and its values: degrees, with ``origin_longitude`` from Greenwich, and map units."""

    method: Method
    values: Values


class Horner(NamedTuple):
    """northing + i·easting = Σ cₖwᵏ in metres, with w = (q − ``isometric``) + i·l in radians.

    ``corners`` are the domain's south-west and north-east, as values of w.
    """

    origin_longitude: float
    isometric: float
    coefficients: ComplexArray
    corners: tuple[complex, complex]


MERCATOR_A = Method(9804, "Mercator (variant A)", SCALED_ORIGIN)
