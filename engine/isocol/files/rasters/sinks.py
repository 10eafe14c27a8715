"""How a format takes a product's tiles."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeAlias, TypeVar

from ...arrays.kinds import Pixels
from ...operations.lattice import Window

Arrays: TypeAlias = dict[str, Pixels]
_Parcel = TypeVar("_Parcel")


class Sink(NamedTuple, Generic[_Parcel]):
    """``pack`` runs on the workers, so it must pickle. ``put`` gets its results in order."""

    pack: Callable[[Window, Arrays], _Parcel]
    put: Callable[[Window, _Parcel], None]


def as_they_are(window: Window, arrays: Arrays) -> Arrays:
    return arrays


def ignore(window: Window, parcel: object) -> None:
    """For tiles that need nothing more."""
