"""Where projections are judged: a region, its ground and its people."""

import functools
from dataclasses import dataclass

import numpy as np

from ..arrays.kinds import Array
from ..errors import AccuracyWarning, IsocolError, warn
from ..geodesy.datum import Datum
from ..geodesy.ellipsoid import Geometry
from ..regions import sphere
from ..regions.percentages import percent
from ..regions.region import Region, Samples
from ..zones.system import Rated
from .fields import ground_factor
from .ground import Ground
from .places import Places

_FAR_KM = 30  # from any height, beyond which a place is not merely on the shore


@dataclass(frozen=True)
class StudyArea:
    """Without ``ground`` it lies on the ellipsoid. ``notes`` tell what was decided for the user."""

    region: Region
    ground: Ground | None = None
    places: Places | None = None
    notes: tuple[str, ...] = ()

    @property
    def datum(self) -> Datum:
        return self.region.known_datum

    @functools.cached_property
    def fitting_samples(self) -> Samples:
        return self._samples(inside=12_000, along=6_000, phase=0.5)

    @functools.cached_property
    def checking_samples(self) -> Samples:
        """Several times as dense as those that designs are fitted on, and at other places."""
        return self._samples(inside=120_000, along=40_000, phase=0.37)

    @functools.cached_property
    def people(self) -> Samples | None:
        """The places, on the ground."""
        if self.places is None:
            return None
        people, distance = self.landed(self.places.points)
        if (far := distance > _FAR_KM).any():
            warn(
                f"Of the total weight, {percent(np.average(far, weights=people.weight))} lies "
                f"over {_FAR_KM} km from any known height, so those places get the nearest "
                "known height. Give heights that cover all the places.",
                AccuracyWarning,
            )
        return people

    def on_ground(self, points: Samples) -> Samples:
        """With heights, NaN where there are none."""
        if self.ground is None:
            return points
        return points._replace(height=self.ground.at(self.region, points.lon, points.lat))

    def landed(self, points: Samples) -> tuple[Samples, Array]:
        """With heights, the nearest where there are none; and the kilometres to those."""
        points = self.on_ground(points)
        missing = np.isnan(points.height)
        distance = np.zeros(missing.size)
        if missing.any():
            from scipy.spatial import KDTree

            known = self.fitting_samples
            tree = KDTree(sphere.in_space(known.lon, known.lat))
            distance[missing], nearest = tree.query(sphere.in_space(*points.take(missing)[:2]))
            points.height[missing] = known.height[nearest]
        return points, distance

    def ground_factor(self, datum: Datum, points: Samples) -> Array:
        """What turns the scale of a projection on ``datum`` into its scale on the ground."""
        if self.ground is None:
            return np.ones(points.lat.size)
        gap = self.ground.gap_at(datum, self.region.bounds, points.lon, points.lat)
        return ground_factor(Geometry(datum.ellipsoid), points.lat, points.height + gap)

    def scale_errors(self, p: Rated, points: Samples) -> Array:
        """Of a conformal projection, in ppm."""
        scale, _ = p.factors(points.lon, points.lat)
        return (scale * self.ground_factor(p.datum, points) - 1) * 1e6

    @functools.cached_property
    def extremes(self) -> Samples:
        """The summits and hollows, which are among both kinds of sample."""
        points = np.empty((0, 2)) if self.ground is None else self.ground.extremes(self.region)
        return self.on_ground(Samples.at(points)) if points.size else Samples.at(points)

    def _samples(self, inside: int, along: int, phase: float) -> Samples:
        """Those that have a height, with it."""
        samples = self.on_ground(self.region.samples(inside, along, phase))
        self._check_cover(samples)
        samples = Samples.joined([samples, self.extremes])
        return samples.take(np.isfinite(samples.height))

    def _check_cover(self, samples: Samples) -> None:
        share = np.average(np.isfinite(samples.height), weights=samples.weight)
        if share >= 0.95 or self.ground is None:
            return
        names = " with ".join(raster.name for raster in self.ground.rasters)
        message = f"There are heights for only {percent(share)} of the region in {names}."
        if share < 0.5:
            raise IsocolError(f"{message} Give a raster that covers the region.")
        warn(f"{message} The rest of the region is left out.", AccuracyWarning)
