"""The names of the kinds of array."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
ComplexArray: TypeAlias = NDArray[np.complex128]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Pixels: TypeAlias = NDArray[Any]  # of a raster's own type, which is known only when it is read

# A flat operation takes its inputs and then its outputs, all contiguous float64 vectors of one
# length. It reads a point before it writes it, so an output may be one of the inputs.
Flat: TypeAlias = Callable[..., None]
