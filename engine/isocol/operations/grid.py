"""Released pickles name this module."""

from ..grids.grid import Grid
from ..grids.spec import Axis
