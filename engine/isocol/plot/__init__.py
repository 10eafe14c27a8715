"""Pictures of distortion. They need matplotlib, which comes with the ``plot`` extra.

Each function draws on the matplotlib axes that you give it, or makes a new figure. It returns the
axes, which ``save`` writes to a file.
"""

from .canvas import save
from .globe import world
from .maps import isocols, panels, side_by_side
from .regions import corridor

__all__ = ["corridor", "isocols", "panels", "save", "side_by_side", "world"]
