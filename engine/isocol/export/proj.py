"""A projection as a PROJ string, with the shift of its datum to WGS 84."""

import re
from typing import TYPE_CHECKING

import numpy as np

from ..arrays.kinds import Array
from ..crs.running import run_pyproj
from ..crs.writing import proj_string
from ..errors import AccuracyWarning, warn
from ..geodesy.datum import as_datum
from ..projections.base import Projection
from ..shifts.candidates import Candidate, End, Operation
from ..shifts.search import offer_between, overlaps, probes

if TYPE_CHECKING:
    from pyproj import CRS

_SAME_PLACE = 0.01  # metres: far finer than any datum shift is known
_HELMERT = ("x", "y", "z", "rx", "ry", "rz", "s")
_STATES_DATUM = re.compile(r"\+(datum|towgs84|nadgrids)=")


class DatumTrial:
    """Where PROJ puts points of WGS 84 by a projection's whole CRS, to hold a text to."""

    def __init__(self, p: Projection) -> None:
        self._p = p
        self.offer = offer_between(
            End(p.datum, p.to_crs().to_wkt(), p.area), End(as_datum("WGS84"))
        )
        # Beyond the shifts' areas PROJ moves nothing, which is no standard to be held to.
        boxes = overlaps([box for shift in self.offer.usable for box in shift.area.boxes], p.area)
        self._points = probes(boxes or [p.area], 7)
        self._expected = self._positions(p.to_crs())

    def _positions(self, crs: "CRS | str") -> Array:
        import pyproj

        points = self._points.copy()
        try:
            run_pyproj(pyproj.Transformer.from_crs(4326, crs, always_xy=True), tuple(points))
        except pyproj.exceptions.ProjError:  # another planet, or a grid that is not installed
            points[:] = np.nan
        return points

    def misses(self, text: str) -> Array:
        """In metres, at the points that both reach."""
        distances = np.hypot(*(self._positions(text) - self._expected)) * self._p.unit
        return distances[np.isfinite(distances)] if np.isfinite(distances).any() else np.zeros(1)

    def check(self, text: str, what: str, remedy: str) -> None:
        if (worst := self.misses(text).max()) > _SAME_PLACE:
            warn(
                f"{what} cannot hold all of the datum shift between {self._p.datum} and WGS 84: "
                f"points are up to {worst:,.2f} m from their positions with WKT 2. {remedy}",
                AccuracyWarning,
            )


def _towgs84(shift: Candidate) -> Array:
    """A pipeline's Helmert steps as one, in the position vector convention."""
    total = np.zeros(7)
    for step in shift.pipeline.split("+step"):
        if "+proj=helmert" in step:
            terms = dict(re.findall(r"\+(\w+)=(\S+)", step))
            values = np.array([float(terms.get(key, 0)) for key in _HELMERT])
            values[3:6] *= -1 if terms.get("convention") == "coordinate_frame" else 1
            total += -values if "+inv" in step else values
    return total if total[3:].any() else total[:3]


def _is_helmert(shift: Candidate) -> bool:
    others = re.search(r"proj=(geogoffset|molo|horner|tinshift|affine)", shift.pipeline)
    return not (shift.uses_grids or others)


def _with_shift(text: str, shift: Candidate) -> str:
    if not _towgs84(shift).any():  # by +towgs84=0,0,0, PROJ would move GRS 80's points 0.1 mm
        return text
    values = ",".join(f"{value:z.12g}" for value in _towgs84(shift))
    return text.replace(" +no_defs", f" +towgs84={values} +no_defs")


def proj_text(p: Projection) -> tuple[str, Operation | None]:
    """Of an ordinary projection, and the shift that it was given, if any.

    That is the Helmert shift which best follows PROJ's own choices over the projection's area.
    """
    text = proj_string(p.to_crs())
    if p.datum.crs is None or _STATES_DATUM.search(text):
        return text, None
    trial = DatumTrial(p)
    helmerts = list(filter(_is_helmert, trial.offer.usable))
    best = min(helmerts, key=lambda c: trial.misses(_with_shift(text, c)).mean(), default=None)
    text = _with_shift(text, best) if best else text
    if trial.offer.missing and not trial.offer.usable:
        warn(
            f"A PROJ string cannot hold the datum {p.datum}, because its only shift to WGS 84 "
            "needs a grid. This string has no datum shift, so it puts data in the wrong place. "
            "Use --format wkt.",
            AccuracyWarning,
        )
    else:
        trial.check(text, "A PROJ string", "Use --format wkt.")
    return text, best.operation if best else None
