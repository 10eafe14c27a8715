"""Moving pixels of any real type between arrays and lanes.

Float32 and integers of one or two bytes come as lanes of float32, and the rest as float64. A pixel
that is missing is NaN.
"""

from .arguments import Pixels
from .declarations import primitive
from .lanes import Lanes

LEAST_BYTES = 4  # in an array that is gathered from: processors gather nothing smaller


@primitive
def widened(x: Lanes) -> Lanes:
    """As float64."""


@primitive
def like(array: Pixels, x: Lanes) -> Lanes:
    """In the precision of an array's pixels."""


@primitive
def single(array: Pixels, start: int, index: Lanes, nodata: float, has_nodata: bool) -> Lanes:
    """A tuple that holds ``array[start + index]``. A NaN index gives NaN."""


@primitive
def pair(array: Pixels, start: int, index: Lanes, nodata: float, has_nodata: bool) -> Lanes:
    """A tuple of that pixel and the next."""


@primitive
def quad(array: Pixels, start: int, index: Lanes, nodata: float, has_nodata: bool) -> Lanes:
    """A tuple of that pixel and the next three."""


@primitive
def put(array: Pixels, start: int, value: Lanes, fill: float, beside: float) -> None:
    """Store the lanes that are not NaN, which must fit the type. ``fill`` becomes ``beside``."""
