"""Faster subclasses of pyproj's classes. A program needs to change only its import."""

from .geod import Geod
from .proj import Proj
from .transformer import Transformer

__all__ = ["Geod", "Proj", "Transformer"]
