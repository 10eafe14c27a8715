"""pyproj's interface on isocol's kernels, for programs that change only their import."""

from .transformer import Transformer

__all__ = ["Transformer"]
