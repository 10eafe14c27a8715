"""pyproj's interface on isocol's kernels, for programs that change only their import."""

from .geod import Geod
from .proj import Proj
from .transformer import Transformer

__all__ = ["Geod", "Proj", "Transformer"]
