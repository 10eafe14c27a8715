"""The projections whose distortion a call is to give."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeAlias, TypeVar, cast

import numpy as np

from ..crs.datum_grids import warn_of_grid
from ..projections.base import Projection
from ..projections.lookup import CRSLike, projection
from .zone_systems import ZoneSystemLike, as_zone_system, names_system

if TYPE_CHECKING:
    from ..zones.system import Rated

RatedLike: TypeAlias = "CRSLike | ZoneSystemLike"
_One = TypeVar("_One")


def as_rated(spec: RatedLike) -> "Rated":
    """If its figures leave out a grid, each call says so, however the projection was made."""
    is_system = names_system(spec)
    p = (
        as_zone_system(cast("ZoneSystemLike", spec))
        if is_system
        else projection(cast("CRSLike", spec))
    )
    if p is spec:
        warn_of_grid(p.name, p.datum)
    return p


def as_compared(spec: RatedLike) -> "CRSLike | Rated":
    """Text stays as it is: it may name its entry, and ``"utm"`` depends on the region."""
    from ..zones.official import is_utm

    if isinstance(spec, Projection) or (names_system(spec) and not is_utm(spec)):
        return as_rated(spec)
    return cast("CRSLike", spec)


def one_or_more(given: _One | Iterable[_One]) -> list[_One]:
    """Text, a dataset, a CRS and features can be iterated too, but each is one source."""
    is_one = (
        isinstance(given, str | bytes)
        or any(hasattr(given, mark) for mark in ("data_vars", "to_wkt", "__geo_interface__"))
        or (isinstance(given, dict) and "features" in given)
    )
    return list(given) if np.iterable(given) and not is_one else [given]  # type: ignore[list-item]
