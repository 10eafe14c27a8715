"""How a format takes a lazy raster's tiles."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeAlias, TypeVar

from ...arrays.kinds import Pixels
from ...grids.spec import Window

Arrays: TypeAlias = dict[str, Pixels]
_Packed = TypeVar("_Packed")


class TileSink(NamedTuple, Generic[_Packed]):
    """``pack`` runs on the workers, so it must pickle. ``put`` gets its results in order."""

    pack: Callable[[Window, Arrays], _Packed]
    put: Callable[[Window, _Packed], None]


def as_they_are(window: Window, arrays: Arrays) -> Arrays:
    return arrays


def ignore(window: Window, packed_tile: object) -> None:
    """For tiles that need nothing more."""
