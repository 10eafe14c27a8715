"""Fast map projections and their distortion.

>>> import isocol
>>> easting, northing = isocol.projection("turkey-cp").forward(32.85, 39.92)

The names in ``__all__`` are the public interface. Each is imported when first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_MODULES = {
    "api.designs": ("compare", "design", "regression"),
    "api.fields": ("distortion",),
    "api.rasters": ("reproject",),
    "errors": ("AccuracyWarning", "IsocolError", "MissingExtraError", "PointError"),
    "files.points.reader": ("read_points",),
    "geodesy.ellipsoid": ("Ellipsoid",),
    "operations.grid": ("Grid",),
    "operations.transformation": ("Transformation", "transform"),
    "projections.base": ("Projection",),
    "projections.composite": ("Composite", "GaussKruger", "Roussilhe"),
    "projections.conic": ("DoubleProjection", "LambertConic"),
    "projections.lookup": ("projection",),
    "projections.mercator": ("Mercator",),
    "projections.polyconic": ("Polyconic",),
    "projections.series": ("ConformalSeries",),
    "projections.transverse_mercator": ("TransverseMercator",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)

if TYPE_CHECKING:
    from . import plot as plot
    from .api.designs import compare as compare
    from .api.designs import design as design
    from .api.designs import regression as regression
    from .api.fields import distortion as distortion
    from .api.rasters import reproject as reproject
    from .errors import AccuracyWarning as AccuracyWarning
    from .errors import IsocolError as IsocolError
    from .errors import MissingExtraError as MissingExtraError
    from .errors import PointError as PointError
    from .files.points.reader import read_points as read_points
    from .geodesy.ellipsoid import Ellipsoid as Ellipsoid
    from .operations.grid import Grid as Grid
    from .operations.transformation import Transformation as Transformation
    from .operations.transformation import transform as transform
    from .projections.base import Projection as Projection
    from .projections.composite import Composite as Composite
    from .projections.composite import GaussKruger as GaussKruger
    from .projections.composite import Roussilhe as Roussilhe
    from .projections.conic import DoubleProjection as DoubleProjection
    from .projections.conic import LambertConic as LambertConic
    from .projections.lookup import projection as projection
    from .projections.mercator import Mercator as Mercator
    from .projections.polyconic import Polyconic as Polyconic
    from .projections.series import ConformalSeries as ConformalSeries
    from .projections.transverse_mercator import TransverseMercator as TransverseMercator


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module(".plot", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module 'isocol' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "plot", "__version__"]
