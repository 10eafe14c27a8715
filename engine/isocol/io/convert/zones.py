"""Transform points from a system of zones, or into one."""

import collections
import functools
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import shapely

from ...arrays.kinds import Array
from ...checks import WORLD, Bounds
from ...crs.heights import Vertical
from ...errors import IsocolError
from ...geodesy.angles import nearest_turn
from ...projections.geographic import Geographic, System
from ...transforms.pipeline import Pipeline
from ...zones.shape_index import NOWHERE
from ...zones.system import ZoneSystem, zone_evaluator, zone_names
from ..common.formats import open_input
from ..common.options import ReadOptions
from ..common.paths import VECTOR_SUFFIXES, check_output_suffix, suffix_of
from ..tables import headers
from ..tables.coordinates import BatchCells
from ..tables.placement import AreaCheck
from ..tables.reader import PointList
from ..tables.sample import Sample
from ..tables.sinks import ResultColumn
from ..tables.table import Batch, Table
from ..vectors.contents import contents
from .job import Computation, Settings, positions, source_vertical
from .lists import read_points, transform_points
from .transform import check_target

_BEYOND_ZONE = 1.0  # degrees by which a zone is often used beyond its border
_BAND_S = 3_540_000, 4_430_000  # the northings from 32°N to 40°N


@dataclass(frozen=True)
class _SystemDegrees(Geographic):
    """Longitude and latitude where a system's zones are, for the checks on a list's columns."""

    label: str = ""
    area: Bounds = field(default=WORLD)

    @property
    def name(self) -> str:
        return self.label

    @classmethod
    def of(cls, system: ZoneSystem) -> "_SystemDegrees":
        return cls(system.datum, label=system.name, area=system.area)


class _InverseAreaCheck(AreaCheck):
    """For degrees that were computed. No slip in reading them can explain a failure."""

    def fault(self, x: Array, y: Array) -> None:
        return None


def _zone_column(sample: Sample, system: ZoneSystem) -> int:
    """Of several columns with such a header, the one that names zones of this system."""
    found = [k for k, name in enumerate(sample.names) if headers.ZONES & set(headers.words(name))]
    known = [k for k in found if any(map(zone_names(system).knows, sample.texts(k)))]
    if len(found := known or found) != 1:
        has = f"several: {', '.join(map(sample.label, found))}" if found else "none"
        raise IsocolError(
            f"{sample.table.name} needs one column headed 'zone' that names each point's zone in "
            f"{system.name}, but the file has {has}. Rename the columns. If all the points are in "
            "one zone, give the CRS of that zone with --from."
        )
    return found[0]


class _ZonedList(PointList):
    """It gives longitudes and latitudes. Its columns are chosen as if in its commonest zone."""

    def __init__(
        self, table: Table, system: ZoneSystem, target: System, options: ReadOptions
    ) -> None:
        sample = Sample(table)
        self._system = system
        self._options = options
        self._column = _zone_column(sample, system)
        self._is_doubted = False
        counts = collections.Counter(map(zone_names(system).number_of, sample.texts(self._column)))
        if not (known := [number for number, _ in counts.most_common() if number != NOWHERE]):
            raise IsocolError(
                f"The first rows of {table.name} name no zone. Write each point's zone in "
                f"{sample.label(self._column)}."
            )
        commonest = system.zones[known[0]].projection
        super().__init__(table, commonest, target, options, zone_column=self._column)
        self._description = super().description.replace(
            f"in {commonest.name}",
            f"in {system.name}, with the zone in {sample.label(self._column)}",
        )
        self._doubt_bands()
        self._doubt_height_unit()
        self.used = [*self.used, self._column]
        self.placement = _InverseAreaCheck(Geographic(system.datum), target)

    @property
    def description(self) -> str:
        return self._description

    def _doubt_bands(self) -> None:
        """GPS receivers write 36S for a band of the northern hemisphere."""
        zones = [cell.strip().upper() for cell in self.sample.texts(self._column)]
        northing = super().sampled()[1][np.char.endswith(zones, "S")]
        in_band = (northing > _BAND_S[0]) & (northing < _BAND_S[1])
        if self._system.name == "UTM" and 2 * in_band.sum() > in_band.size:
            self._options.guess(
                f"In {self.table.name}, the letter S of a zone is read as the southern hemisphere, "
                "so the points lie south of 50°S. If the S means the band of latitude from 32°N to "
                "40°N, write N instead of S."
            )

    def _doubt_height_unit(self) -> None:
        if self._system.unit != 1 and not all(map(self.heights.named_unit, self.heights.columns)):
            self._options.guess(
                f"The heights of {self.table.name} state no unit, so they are read as metres, "
                f"although {self._system.name} is not in metres. Write the unit of the heights in "
                "their header, as in 'height (ft)'."
            )

    @functools.cached_property
    def _boxes(self) -> Array:
        return shapely.bounds([zone.geometry for zone in self._system.zones])

    def _doubt_places(self, batch: Batch, names: list[str], lon: Array, lat: Array) -> None:
        numbers = zone_names(self._system).numbers_of(names).astype(int)
        west, south, east, north = self._boxes[numbers].T
        across = abs(nearest_turn(lon - (west + east) / 2)) - (east - west) / 2
        is_far = np.fmax(across, np.fmax(south - lat, lat - north)) > _BEYOND_ZONE
        if is_far.any() and not self._is_doubted:
            self._is_doubted = True
            self._options.guess(
                f"In {self.table.name}, some points lie far outside the zone that is named for "
                f"them. Check the zone and the coordinates in {self.table.row_word} "
                f"{batch.lines[is_far.argmax()]}."
            )

    def coordinates(self, batch: Batch) -> list[Array]:
        names = BatchCells(batch.columns).texts(self._column)
        for k in batch.slipped:
            names[k] = ""
        lon, lat = self._system.inverse(names, *self.read_coordinates(batch))
        self._doubt_places(batch, names, lon, lat)
        return [lon, lat]

    def sampled(self, vertical: Vertical | None = None) -> list[Array]:
        east, north, *heights = super().sampled(vertical)
        return [*self._system.inverse(self.sample.texts(self._column), east, north), *heights]


def _in_zones(system: ZoneSystem, pipeline: Pipeline, settings: Settings) -> Computation:
    """``pipeline`` ends in degrees on the system's datum. The zone's name is the last result."""
    results = [ResultColumn(name, settings.decimals) for name in ("easting", "northing")]
    vertical = source_vertical(pipeline.source, pipeline.target)
    ground = settings.ground_heights(pipeline.source, vertical, system.zones[0].projection)
    if settings.factors:
        results += [ResultColumn("scale", 10), ResultColumn("convergence", 9)]
        results += [ResultColumn("ground_scale", 10)] if ground else []
    to_degrees = positions(pipeline, settings._replace(factors=False)).compute

    def compute(x: Array, y: Array, z: Array | None = None) -> list[Array]:
        lon, lat, *_ = to_degrees(x, y, z)
        number, *values = np.empty((3, lon.size))
        zone_evaluator(system).forward(lon, lat, number, *values)
        if settings.factors:
            values += system.factors(lon, lat)
        if ground:
            height = ground.at(lon, lat, None if z is None else ground.own(x, y, z))
            values.append(values[2] * ground.factor(lat, height))
        return [*values, np.where(np.isnan(values[0]), np.nan, number)]

    names = tuple(zone.name for zone in system.zones)
    return Computation([*results, ResultColumn("zone", 0, names)], compute)


def transform_zones(
    path: str,
    source: System | ZoneSystem | None,
    target: System | ZoneSystem,
    options: ReadOptions,
    settings: Settings,
) -> None:
    """One of the two is a system of zones, or both are."""
    expected, compute = target, positions
    if isinstance(target, ZoneSystem):
        if settings.suffix in (".ncn", *VECTOR_SUFFIXES):
            raise IsocolError(
                f"A {settings.suffix} file holds one CRS, but {target.name} has a different CRS in "
                "each zone. Write a .csv, .xlsx or .parquet file, which gets a column 'zone'."
            )
        expected, compute = _SystemDegrees.of(target), functools.partial(_in_zones, target)
        target = Geographic(target.datum)
    elif settings.factors and isinstance(target, Geographic):
        raise IsocolError(
            "When --from is a system of zones, the scale and the convergence are those of the "
            "target, but the target is geographic. Give a projection or the same system with --to."
        )
    assert not isinstance(expected, ZoneSystem)
    check_target(target, settings)
    check_output_suffix(settings.output, suffix_of(Path(path)))
    with open_input(path, options) as file, contents(file, options) as table:
        if isinstance(table, Table):
            options.refuse("a list of points", "where")
        else:
            from .zoned_features import FeaturePoints

            table = FeaturePoints(table, file, source, options)
            source, options = table.source, options._replace(columns=table.coordinate_names)
        if isinstance(source, ZoneSystem):
            points: PointList = _ZonedList(table, source, expected, options)
            source = Geographic(source.datum)
        else:
            points = read_points(table, source, expected, options)
            source = points.placement.source
        transform_points(points, source, target, settings, compute)
