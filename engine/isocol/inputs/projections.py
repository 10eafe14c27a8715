"""The projections whose distortion a call is to give."""

from collections.abc import Iterable
from typing import TypeVar

from ..crs.datum_grids import warn_of_grid
from ..projections.base import Projection
from ..projections.lookup import CRSLike, projection

_One = TypeVar("_One")


def as_rated(spec: CRSLike) -> Projection:
    """If its figures leave out a grid, each call says so, however the projection was made."""
    p = projection(spec)
    if p is spec:
        warn_of_grid(p.name, p.datum)
    return p


def one_or_more(given: _One | Iterable[_One]) -> list[_One]:
    """Text, a dataset and a CRS can be iterated too, but each is one source."""
    is_one = (
        isinstance(given, str | bytes) or hasattr(given, "data_vars") or hasattr(given, "to_wkt")
    )
    return list(given) if isinstance(given, Iterable) and not is_one else [given]  # type: ignore[list-item]
