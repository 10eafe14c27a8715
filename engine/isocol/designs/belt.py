"""A world polyconic reshaped to favour a region, by the Airy–Kavrayskiy measure.

The measure is √(mean of (ln²a + ln²b)/2), with a and b the axes of Tissot's ellipse. It is a sum
of squares, so the three curves of Ginzburg VI are refitted by least squares.
"""

import math

import numpy as np

from ..arrays.kinds import Array
from ..distortions.places import thinned
from ..distortions.study_area import StudyArea
from ..errors import IsocolError
from ..projections.families.polyconic import Polyconic
from ..projections.lookup import projection
from ..regions.region import Samples
from .problem import middle

_POWERS = {"y_central": (1, 3, 5), "x_outer": (0, 2, 4, 6), "y_outer": (1, 3, 5)}
_WORLD_WEIGHT = 0.3  # beside the region's 1, at first
_WORLD_LIMIT = 0.97  # of Ginzburg's measure for the world: the rest must gain a little too
_LEAST_SCALE = 0.25
_MOST_SAMPLES = 3000


def _world(origin: float) -> Samples:
    """A quarter of it, which the symmetry makes as good as the whole."""
    lon, lat = np.meshgrid(origin + np.arange(3.75, 180, 7.5), np.arange(1.0, 90, 2))
    return Samples.at(np.c_[lon.ravel(), lat.ravel()], np.cos(np.radians(lat.ravel())))


def _member(values: Array, origin: float) -> Polyconic:
    remaining = iter(values.tolist())
    y_central, x_outer, y_outer = ({k: next(remaining) for k in ks} for ks in _POWERS.values())
    return Polyconic(y_central=y_central, x_outer=x_outer, y_outer=y_outer, origin_longitude=origin)


def _ginzburg() -> Array:
    sixth = projection("ginzburg6")
    assert isinstance(sixth, Polyconic)
    curves = [
        np.pad(sixth.coefficients[curve], (0, len(powers)))[: len(powers)]
        for curve, powers in _POWERS.items()
    ]
    return np.concatenate(curves)


def _residuals(p: Polyconic, samples: Samples) -> Array:
    """Their norm is the measure."""
    tissot = p.tissot(samples.lon, samples.lat)
    axes = np.log([tissot.tissot_semimajor, tissot.tissot_semiminor])
    return np.nan_to_num(axes * np.sqrt(samples.weight / (2 * samples.weight.sum()))).ravel()


def _is_sound(p: Polyconic) -> bool:
    """Far from a fold anywhere, and with the map's two edges apart."""
    lat = np.linspace(0, 89.9, 91)
    tissot = p.tissot(p.origin_longitude + np.linspace(0, 179.999, 7)[:, None], lat)
    x, _ = p.forward(p.origin_longitude + 179.999, lat)
    return bool((tissot.tissot_semiminor > _LEAST_SCALE).all() and (x > 0.05 * x[0]).all())


def _fitted(region: Samples, origin: float, world_weight: float) -> Array:
    from scipy.optimize import least_squares

    world = _world(origin)

    def residuals(values: Array) -> Array:
        try:
            p = _member(values, origin)
            if _is_sound(p):
                return np.r_[_residuals(p, region), world_weight**0.5 * _residuals(p, world)]
        except IsocolError:
            pass
        return np.ones(2 * (region.lon.size + world.lon.size))  # a step to take back

    return least_squares(residuals, _ginzburg(), x_scale="jac", ftol=1e-6, max_nfev=60).x


def polyconic(study: StudyArea, rounded: bool) -> Polyconic:
    west, _, east, _ = study.region.bounds
    origin = 0.0 if east - west > 340 else math.remainder(middle(study.region.bounds)[0], 360)
    samples = study.people or study.fitting_samples
    region = thinned(samples.take(samples.weight > 0), _MOST_SAMPLES)
    world = _world(origin)
    allowed = _WORLD_LIMIT * np.linalg.norm(_residuals(_member(_ginzburg(), origin), world))
    for world_weight in _WORLD_WEIGHT * 1.5 ** np.arange(12):
        p = _member(_fitted(region, origin, world_weight).round(6 if rounded else 10), origin)
        if np.linalg.norm(_residuals(p, world)) <= allowed:
            break
    return p
