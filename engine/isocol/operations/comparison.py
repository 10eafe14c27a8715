"""The distortion of several projections over one region, side by side."""

import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import checks
from ..arrays.kinds import Array
from ..errors import AccuracyWarning, IsocolError
from ..geodesy.ellipsoid import Geometry
from ..projections.base import Projection
from ..projections.families.transverse_mercator import TransverseMercator
from ..projections.lookup import projection
from .fields import ground_factor
from .ground import with_heights
from .region import Region, Samples

if TYPE_CHECKING:
    import pandas as pd

UTM = "utm"
_LIMITS = (100, 400, 1000)
# Several times as dense as the samples that designs are fitted on, and at other places.
_INSIDE, _ALONG, _PHASE = 120_000, 40_000, 0.37


def _utm(region: Region, lon: Array) -> tuple[str, Projection, Array]:
    """Every zone has the same distortion, so each point moves to the same place in one."""
    zone = np.ceil((lon - 180) / 6).clip(np.floor((lon.min() - 180) / 6) + 1)
    first, last = (int(z - 1) % 60 + 1 for z in (zone.min(), zone.max()))
    name = f"UTM zone {first}" if first == last else f"UTM zones {first}-{last}"
    return (
        name,
        TransverseMercator(scale_factor=0.9996, datum=region.datum or "WGS84"),
        lon - 177 - 6 * zone,
    )


def _extremes(name: str, unit: str, values: Array) -> dict[str, float]:
    ends = np.fmin.reduce(values), np.fmax.reduce(values)
    return {
        f"{name}_{end}{unit}": float(value) for end, value in zip(("min", "max"), ends, strict=True)
    }


def _measure(
    name: str, p: Projection, samples: Samples, azimuth: float, length: float
) -> dict[str, float]:
    tissot = p.tissot(samples.lon, samples.lat)
    ground = ground_factor(Geometry(p.ellipsoid), samples.lat, samples.height)
    error = (np.array([tissot.tissot_semiminor, tissot.tissot_semimajor]) * ground - 1) * 1e6
    covered = np.isfinite(error[0])
    coverage = float(np.average(covered, weights=samples.weight))
    if not coverage:
        raise IsocolError(
            f"The region lies outside the domain of {name}. Check both, and that east comes first."
        )
    if coverage < 1:
        message = f"{name} covers only {coverage:.1%} of the region; its figures are for that part."
        warnings.warn(message, AccuracyWarning, stacklevel=4)
    worst = abs(error).max(axis=0)
    row = _extremes("scale", "_ppm", error.ravel())
    row["scale_worst_ppm"] = float(worst[covered].max())
    row["scale_rms_ppm"] = (
        np.average((error**2).mean(axis=0)[covered], weights=samples.weight[covered]) ** 0.5
    )
    row |= {f"within_{n}_ppm": np.average(worst <= n, weights=samples.weight) for n in _LIMITS}
    row |= _extremes("convergence", "_deg", tissot.meridian_convergence)
    if p.is_conformal:
        angle, distance = p.line_distortion(samples.lon, samples.lat, azimuth, length)
        row |= _extremes("arc_to_chord", "_arcsec", angle) | _extremes(
            "distance_distortion", "_m", distance
        )
    else:
        row |= _extremes("areal_scale", "", tissot.areal_scale)
        row["angular_distortion_max_deg"] = float(np.nanmax(tissot.angular_distortion))
    return row | {"coverage": coverage}


def compare(
    projections: Iterable[Any], region: Region, heights: Any, azimuth: float, length: float
) -> "pd.DataFrame":
    import pandas as pd

    line = checks.number("azimuth", azimuth), checks.number("length", length, 0)
    samples = with_heights(region, region.samples(_INSIDE, _ALONG, _PHASE), heights)
    rows: dict[str, dict[str, float]] = {}
    for spec in projections:
        if isinstance(spec, str) and spec.lower() == UTM:
            name, p, lon = _utm(region, samples.lon)
        else:
            p, lon = projection(spec), samples.lon
            name = spec if p.name == "unknown" and isinstance(spec, str) else p.name
        label = next(
            n for n in (name, *(f"{name} ({k + 2})" for k in range(len(rows)))) if n not in rows
        )
        rows[label] = _measure(name, p, samples._replace(lon=lon), *line)
    if not rows:
        raise IsocolError("There is nothing to compare. Give at least one projection.")
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("projection")
    return table[[*table.columns.drop("coverage"), "coverage"]]
