"""Find the transformer between two CRSs that does what a ``Proj`` does, and take its fast path.

A ``Proj`` runs the PROJ string of its CRS. That takes its longitudes and latitudes on WGS 84 if it
has ``+towgs84`` or ``+nadgrids``, and otherwise on the CRS's own datum.
"""

import contextlib
import functools
import re
from collections.abc import Iterator

import numpy as np
import pyproj
from pyproj.crs import BoundCRS
from pyproj.crs.coordinate_operation import ToWGS84Transformation
from pyproj.enums import TransformDirection
from pyproj.exceptions import ProjError
from pyproj.transformer import TransformerFromCRS, TransformerFromPipeline

from ..checks import WORLD
from ..errors import IsocolError
from ..geodesy.datum import horizontal
from ..projections.lookup import reference_system
from ..shifts.search import installation, probes
from .fast_path import FastPath
from .trial import fast_path_for

_ROUNDING = 1e-6  # in the map's unit, between two ways in which PROJ runs the same formulas
_ALMOST_ZERO = 1e-9  # metres
_ALONG_A_SIDE = 8


def is_modelled(crs: pyproj.CRS, proj_string: str) -> bool:
    """Whether it is a projection, without options whose effect samples could miss."""
    return crs.is_projected and not re.search(r"\+(over|geoc|lon_wrap)\b", proj_string)


def _pairs(crs: pyproj.CRS) -> Iterator[tuple[pyproj.CRS, pyproj.CRS]]:
    """The source and target that a ``Proj`` may stand for, with the most usual first."""
    assert crs.geodetic_crs
    yield crs.geodetic_crs, crs
    wgs84 = pyproj.CRS(4326)
    if crs.is_bound:
        yield wgs84, crs
    # For a shift of zero, such as +datum=NAD83, a Proj still changes the ellipsoid, which moves
    # points by 0.1 mm. A transformer does that only if the shift is not quite zero.
    shift = ToWGS84Transformation(crs.geodetic_crs, z_axis_translation=_ALMOST_ZERO)
    yield wgs84, BoundCRS(horizontal(crs), wgs84, shift)


@functools.lru_cache(maxsize=256)
def _recipe(
    definition: str, proj_string: str, installed: tuple[str, bool]
) -> TransformerFromCRS | None:
    crs = pyproj.CRS(definition)
    if not is_modelled(crs, proj_string):
        return None
    with contextlib.suppress(IsocolError, ProjError):
        lon, lat = probes([reference_system(crs).area, WORLD], _ALONG_A_SIDE)
        proj = pyproj.Transformer(TransformerFromPipeline(proj_string.encode()))
        expected = proj.transform(lon, lat)
        for source, target in _pairs(crs):
            ends = source.srs.encode(), target.srs.encode()
            recipe = TransformerFromCRS(*ends, True, None, None, None, None)
            found = pyproj.Transformer(recipe).transform(lon, lat)
            if np.allclose(found, expected, rtol=1e-14, atol=_ROUNDING, equal_nan=True):
                return recipe
    return None


def proj_fast_path(
    proj: pyproj.Proj, direction: TransformDirection | str, radians: bool
) -> FastPath | None:
    """None if the kernels serve none of its points."""
    try:
        sense = TransformDirection.create(direction)
    except (ValueError, ProjError):
        return None
    if sense == TransformDirection.IDENT:
        return None
    recipe = _recipe(proj.crs.srs, proj.srs, installation())
    return None if recipe is None else fast_path_for(recipe, sense, radians)
