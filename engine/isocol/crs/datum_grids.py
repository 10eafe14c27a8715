"""Projections that are only the base of a map, whose other part is a grid in their datum."""

import functools
import warnings

from ..errors import AccuracyWarning, warn
from ..geodesy.datum import Datum, shift_grids


@functools.lru_cache(maxsize=64)
def _only_grid(datum: Datum) -> str:
    """The grid that every shift from a datum to WGS 84 needs, or nothing."""
    import pyproj

    with warnings.catch_warnings(action="ignore"):  # that the grid is not installed
        group = pyproj.transformer.TransformerGroup(datum.to_crs(), 4326, allow_ballpark=False)
    installed = [list(each.operations or ()) for each in group.transformers]
    shifts = installed + [[each] for each in group.unavailable_operations]
    grids = [[grid.short_name for step in steps for grid in step.grids] for steps in shifts]
    return grids[0][0] if grids and all(grids) else ""


def defining_grid(datum: Datum) -> tuple[str, str] | None:
    """The grid that ties a datum to the Earth, and the datum at its other end.

    That is the grid of a bound CRS, or of one of EPSG's intermediate reference frames, on which
    the snake grids stand. Both show without loading PROJ. A surveyed datum has lengths of its own,
    whatever shifts it.
    """
    if (datum.crs or "").startswith("BOUNDCRS"):
        crs = datum.to_crs()
        grids = shift_grids(crs)
        return (grids, crs.target_crs.name) if grids and crs.target_crs is not None else None
    if datum.crs and "IRF" in datum.name and (grid := _only_grid(datum)):
        return grid, "WGS 84"
    return None


def grid_note(name: str, datum: Datum) -> str | None:
    """Such a projection's longitudes look like WGS 84's, but lie up to some 100 m away."""
    if (found := defining_grid(datum)) is None:
        return None
    grids, other = found
    return (
        f"The longitudes and latitudes of {name} are on its own datum, {datum!r}, not on {other}. "
        f"The projection's forward, inverse and distortion leave out the grid {grids}. So the scale"
        " is that of the base projection, and not of the finished map. Transformations and warps "
        "apply the grid, as in isocol.transform('EPSG:4326', crs, lon, lat)."
    )


def warn_of_grid(name: str, datum: Datum) -> None:
    if message := grid_note(name, datum):
        warn(message, AccuracyWarning)
