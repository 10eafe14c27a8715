"""Moving lanes between arrays and registers."""

from .arguments import Input, Output, Pixels
from .declarations import primitive
from .lanes import Lanes


@primitive
def load(array: Input, start: int) -> Lanes:
    """``array[start:start + WIDTH]`` of a contiguous array, with NaN past its end."""


@primitive
def store(array: Output, start: int, value: Lanes) -> None:
    """Write the lanes that fit in a contiguous array. An empty array takes none."""


@primitive
def prefetch(array: Pixels, index: int) -> None:
    """Ask for ``array[index]`` early. Any index is safe."""


@primitive
def peek(array: Input, start: int) -> Lanes:
    """``load`` from scratch space, which is in the cache and has room for every lane."""


@primitive
def poke(array: Output, start: int, value: Lanes) -> None:
    """``store`` into scratch space."""
