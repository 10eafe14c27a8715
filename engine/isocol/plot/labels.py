"""Labels on contour lines, placed where they touch neither each other nor the frame."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import shapely

from .canvas import INK, figure_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.contour import ContourSet

_FONT_SIZE = 7
_CANDIDATES = np.array([0.5, *((0.5 + k * 0.382) % 1 * 0.9 + 0.05 for k in range(1, 30))])


class Labeller:
    """Make it once the layout is final. Labels stay ``within`` one geometry and off another."""

    def __init__(
        self, ax: "Axes", within: shapely.Geometry | None, avoid: shapely.Geometry
    ) -> None:
        self.ax = ax
        self.taken = [shapely.transform(avoid, ax.transData.transform)]
        self.room = shapely.box(*ax.bbox.extents)
        if within is not None:
            self.room &= shapely.make_valid(shapely.transform(within, ax.transData.transform))
        shapely.prepare(self.room)

    def label(
        self, contours: "ContourSet", text: Callable[[float], str], colour: str = INK, each: int = 2
    ) -> None:
        """Label the longest pieces of each level, up to ``each`` of them."""
        for level, segments in zip(contours.levels, contours.allsegs, strict=True):
            lines = [
                shapely.LineString(self.ax.transData.transform(s)) for s in segments if len(s) > 1
            ]
            if not lines:
                continue
            visible = shapely.get_parts(shapely.line_merge(shapely.intersection(lines, self.room)))
            placed = 0
            for line in sorted(visible, key=lambda piece: -piece.length)[:8]:
                placed += placed < each and self._place(line, text(level).replace("-", "−"), colour)

    def _place(self, line: shapely.Geometry, text: str, colour: str) -> bool:
        size = _FONT_SIZE * figure_of(self.ax).dpi / 72
        half = (0.33 * len(text) + 0.2) * size
        for distance in _CANDIDATES * line.length if line.length > 3 * half else ():
            ends = np.clip([distance - half, distance, distance + half], 0, line.length)
            start, middle, stop = shapely.get_coordinates(
                shapely.line_interpolate_point(line, ends)
            )
            angle = (np.arctan2(*(stop - start)[::-1]) + np.pi / 2 - 0.1) % np.pi - np.pi / 2 + 0.1
            reach = half * np.array([np.cos(angle), np.sin(angle)])
            box = shapely.LineString([middle - reach, middle + reach]).buffer(
                0.6 * size, cap_style="flat"
            )
            if self.room.contains(box) and not shapely.intersects(box, self.taken).any():
                self.taken.append(box)
                x, y = self.ax.transData.inverted().transform(middle)
                self.ax.text(
                    x,
                    y,
                    text,
                    rotation=np.degrees(angle),
                    rotation_mode="anchor",
                    ha="center",
                    va="center_baseline",
                    fontsize=_FONT_SIZE,
                    color=colour,
                    bbox={"boxstyle": "round,pad=0.12", "fc": "white", "ec": "none", "alpha": 0.95},
                    zorder=5,
                )
                return True
        return False
