"""Pictures of distortion. Each function takes matplotlib axes, or makes its own, and returns them.

A *source* is a projection, a system of zones, a dataset from ``isocol.distortion``, or the file of
one.

>>> isocol.plot.save(isocol.plot.panels("turkey-cp"), "turkey.png")
"""

from .canvas import save
from .globe import world
from .maps import isocols, panels, side_by_side
from .regions import corridor

__all__ = ["corridor", "isocols", "panels", "save", "side_by_side", "world"]
