"""The registry of families. Each is imported when it is first needed."""

from collections.abc import Iterator
from importlib import import_module

from ... import checks
from ..base import Projection

# The key in saved definitions, then the module and the class. A CRS tries them in this order.
_FAMILIES = {
    "transverse-mercator": "transverse_mercator.TransverseMercator",
    "lambert-conic": "conic.LambertConic",
    "mercator": "mercator.Mercator",
    "lambert-azimuthal": "azimuthal.LambertAzimuthal",
    "albers": "albers.Albers",
    "stereographic": "stereographic.Stereographic",
    "oblique-mercator": "oblique_mercator.ObliqueMercator",
    "south-orientated": "transverse_mercator.SouthOrientated",
    "krovak": "krovak.Krovak",
    "cassini": "cassini.Cassini",
    "sinusoidal": "sinusoidal.Sinusoidal",
    "cylindrical-equal-area": "cylindrical_equal_area.CylindricalEqualArea",
    "equidistant-cylindrical": "equidistant_cylindrical.EquidistantCylindrical",
    "rotated-pole": "rotated_pole.RotatedPole",
    "double-projection": "conic.DoubleProjection",
    "composite": "composite.Composite",
    "gauss-kruger": "composite.GaussKruger",
    "roussilhe": "composite.Roussilhe",
    "conformal-series": "series.ConformalSeries",
    "polyconic": "polyconic.Polyconic",
    "pyproj": "external.External",
}


def family_named(key: str) -> type[Projection]:
    module, name = _FAMILIES[checks.choice("family", key, sorted(_FAMILIES))].split(".")
    family: type[Projection] = getattr(import_module(f".{module}", __name__), name)
    return family


def every_family() -> Iterator[type[Projection]]:
    return map(family_named, _FAMILIES)
