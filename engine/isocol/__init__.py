"""Fast map projections and their distortion.

>>> import isocol
>>> easting, northing = isocol.projection("turkey-cp").forward(32.85, 39.92)

The names in ``__all__`` are the public interface. Each is imported when it is first used. The
examples in their docstrings assume ``import isocol``, and use the files of the ``examples`` folder.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from .version import __version__ as __version__

_MODULES = {
    "api.designs": ("compare", "design", "regression"),
    "api.fields": ("distortion",),
    "api.geometries": ("to_crs",),
    "api.rasters": ("reproject",),
    "api.zones": ("design_zones", "zone_system"),
    "errors": ("AccuracyWarning", "IsocolError", "MissingExtraError", "PointError"),
    "io.tables.reader": ("read_points",),
    "geodesy.ellipsoid": ("Ellipsoid",),
    "grids.grid": ("Grid",),
    "transforms.transformation": ("Transformation", "transform"),
    "projections.base": ("Projection",),
    "projections.families.composite": ("Composite", "GaussKruger", "Roussilhe"),
    "projections.families.conic": ("DoubleProjection", "LambertConic"),
    "projections.lookup": ("projection",),
    "projections.families.mercator": ("Mercator",),
    "projections.families.oblique_mercator": ("ObliqueMercator",),
    "projections.families.stereographic": ("Stereographic",),
    "projections.families.polyconic": ("Polyconic",),
    "projections.families.series": ("ConformalSeries",),
    "projections.families.transverse_mercator": ("TransverseMercator",),
    "zones.system": ("ZoneSystem",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)

if TYPE_CHECKING:
    from . import plot as plot
    from .api.designs import compare as compare
    from .api.designs import design as design
    from .api.designs import regression as regression
    from .api.fields import distortion as distortion
    from .api.geometries import to_crs as to_crs
    from .api.rasters import reproject as reproject
    from .api.zones import design_zones as design_zones
    from .api.zones import zone_system as zone_system
    from .errors import AccuracyWarning as AccuracyWarning
    from .errors import IsocolError as IsocolError
    from .errors import MissingExtraError as MissingExtraError
    from .errors import PointError as PointError
    from .geodesy.ellipsoid import Ellipsoid as Ellipsoid
    from .grids.grid import Grid as Grid
    from .io.tables.reader import read_points as read_points
    from .projections.base import Projection as Projection
    from .projections.families.composite import Composite as Composite
    from .projections.families.composite import GaussKruger as GaussKruger
    from .projections.families.composite import Roussilhe as Roussilhe
    from .projections.families.conic import DoubleProjection as DoubleProjection
    from .projections.families.conic import LambertConic as LambertConic
    from .projections.families.mercator import Mercator as Mercator
    from .projections.families.oblique_mercator import ObliqueMercator as ObliqueMercator
    from .projections.families.polyconic import Polyconic as Polyconic
    from .projections.families.series import ConformalSeries as ConformalSeries
    from .projections.families.stereographic import Stereographic as Stereographic
    from .projections.families.transverse_mercator import TransverseMercator as TransverseMercator
    from .projections.lookup import projection as projection
    from .transforms.transformation import Transformation as Transformation
    from .transforms.transformation import transform as transform
    from .zones.system import ZoneSystem as ZoneSystem
else:  # hidden from type checkers, so that they notice a misspelt name

    def __getattr__(name: str) -> object:
        if name == "plot":
            return import_module(".plot", __name__)
        if name not in _HOMES:
            raise AttributeError(f"module 'isocol' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
        return value


def __dir__() -> list[str]:
    return [*__all__, "plot", "__version__"]
