"""Released pickles name this module."""

from ..grids.spec import Axis
