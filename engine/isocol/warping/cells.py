"""A grid's pixels as areas: their edges, the points within them, and their true size."""

import functools
import math

import numpy as np

from isocol_kernels.overlaps import TERMS

from ..arrays.kinds import Array, Indices, Mask, Pair
from ..errors import AccuracyWarning, warn
from ..geodesy.ellipsoid import Geometry
from ..grids.cell_bounds import CellBounds, Corners, Edges
from ..grids.curvilinear.nodes import length, lonlat_of, unit_vectors
from ..grids.spec import Window
from ..projections.geographic import Geographic, as_stored, flat_map
from ..rasters.raster import CurvilinearGeoBox, GeoBox
from .directions import partials_at

_ROW_NODES = np.polynomial.legendre.leggauss(5)[0] / 2
_STEP = math.sqrt(0.15)  # Gauss's nodes leave the least error in a pixel's area
_STENCIL = _STEP * np.array([[0, -1, 1, 0, 0, 1], [0, 0, 0, -1, 1, 1]])
_STEEPEST = 10  # a density that changes by more than this factor in a pixel is at a singularity
_FURTHEST = 3  # times as far from the centre as expected: a corner beyond this is an error
_ROUNDING = 1e-2  # of a cell: corners that are nearer to each other than this are one
_BAND = 1 << 15  # cells, whose bounds are checked at one time
_MEAN_OF_TERMS = {2: 1 / 12, 4: 1 / 80, 7: 1 / 12}  # y², y⁴ and x², over a pixel


def _around(edges: Array, centres: Array) -> Array:
    """Those of a grid that may have been cropped since."""
    sign = np.sign(edges[-1] - edges[0])
    middles = sign * (edges[:-1] + edges[1:]) / 2
    first = min(int(abs(middles - sign * centres[0]).argmin()), edges.size - 1 - centres.size)
    return edges[first : first + centres.size + 1]


class RegularCells:
    """The edges are in even pixels. They end at the poles, and after one turn of longitude."""

    def __init__(self, geobox: GeoBox, bounds: CellBounds | None) -> None:
        self.geobox = geobox
        a, _, _, _, e, f = geobox.transform
        is_graticule = bool(geobox.period) and not geobox.is_rotated
        self.period = geobox.period / abs(a) if is_graticule else 0.0
        self.poles = (math.inf, math.inf)
        self.x_edges, self.y_edges = self._edges(bounds if isinstance(bounds, Edges) else None)
        if is_graticule:
            self.period = geobox.columns if geobox.is_periodic else self.period
            self.x_edges = np.minimum(self.x_edges, self.x_edges[0] + self.period)
            first, second = sorted((side * geobox.period / 4 - f) / e for side in (-1, 1))
            self.poles = first, second
            self.y_edges = self.y_edges.clip(first, second)

    def _edges(self, bounds: Edges | None) -> Pair[Array]:
        geobox = self.geobox
        a, _, c, _, e, f = geobox.transform
        axes = (geobox.columns, c, a), (geobox.rows, f, e)
        found = []
        for k, (size, start, step) in enumerate(axes):
            edges, stated = np.arange(size + 1.0), bounds[k] if bounds else None
            if stated is not None:
                centres = geobox.to_map(edges[1:] - 0.5, edges[1:] - 0.5)[k]
                edges = (_around(stated, centres) - start) / step
            elif not geobox.is_affine:
                edges = (geobox.to_map(edges, edges)[k] - start) / step
            found.append(edges)
        return found[0], found[1]

    def to_map(self, rows: Indices, columns: Indices, right: Array, down: Array) -> Pair[Array]:
        """For each cell, a row of points at these fractions of its width and its height."""
        x, y = (
            edges[index, None] + fractions * (edges[index + 1] - edges[index])[:, None]
            for edges, index, fractions in (
                (self.x_edges, columns, right),
                (self.y_edges, rows, down),
            )
        )
        a, b, c, d, e, f = self.geobox.transform
        if self.geobox.is_rotated:
            return a * x + b * y + c, d * x + e * y + f
        return a * x + c, e * y + f

    def edges_of(self, window: Window) -> Pair[Array]:
        rows, columns = (slice(span.start, span.stop + 1) for span in window)
        return self.x_edges[columns], self.y_edges[rows]

    @property
    def is_zonal(self) -> bool:
        """Whether the density is the same along each row."""
        return isinstance(self.geobox.system, Geographic) and not self.geobox.is_rotated

    def _density_at(self, rows: Indices, columns: Indices, right: Array, down: Array) -> Array:
        """The true area for a unit of the map's, up to one factor."""
        system = self.geobox.system
        lon, lat = as_stored(system, *self.to_map(rows, columns, right + 0.5, down + 0.5))
        flat_map(system).inverse(*(values.reshape(-1) for values in (lon, lat, lon, lat)))
        if isinstance(system, Geographic):
            figure, b = Geometry(system.datum.ellipsoid), np.radians(lat)
            return np.asarray(figure.meridian_radius(b) * figure.parallel_radius(b))
        x_e, y_e, x_n, y_n = partials_at(system, lon, lat)
        with np.errstate(divide="ignore"):
            return 1 / abs(x_e * y_n - x_n * y_e)

    def densities(self, window: Window) -> Array:
        """The terms of the kernel ``overlaps``, as rows, columns and terms."""
        rows = np.array(window.rows)
        if self.is_zonal:
            values = self._density_at(rows, 0 * rows, 0 * _ROW_NODES, _ROW_NODES)
            terms = np.zeros((rows.size, 1, TERMS))
            terms[:, 0, :5] = (np.nan_to_num(values)[:, None] * _row_solver()).sum(axis=-1)
            return terms
        rows, columns = (v.ravel() for v in np.meshgrid(rows, window.columns, indexing="ij"))
        return _quadratic(self._density_at(rows, columns, *_STENCIL)).reshape(*window.shape, TERMS)

    def areas(self, window: Window, densities: Array) -> Array:
        """Of whole pixels, in the unit of their overlaps."""
        mean = densities[..., 0] + sum(densities[..., k] * v for k, v in _MEAN_OF_TERMS.items())
        x_edges, y_edges = self.edges_of(window)
        return mean * np.outer(np.diff(y_edges), np.diff(x_edges))


@functools.cache
def _row_solver() -> Array:
    return np.linalg.inv(np.vander(_ROW_NODES, increasing=True)).astype(float)


def _quadratic(values: Array) -> Array:
    """Through the stencil. Where that leaves the map or meets a singularity, a constant."""
    columns = list(np.where(np.isfinite(values), values, np.nan).T)
    least = functools.reduce(np.fmin, columns)
    is_smooth = functools.reduce(np.maximum, columns) < _STEEPEST * least
    flat = np.nan_to_num(least, nan=1.0)
    centre, left, right, above, below, corner = (np.where(is_smooth, v, flat) for v in columns)
    terms = np.zeros((len(values), TERMS))
    terms[:, 0] = centre
    terms[:, 1], terms[:, 5] = (below - above) / (2 * _STEP), (right - left) / (2 * _STEP)
    terms[:, 2] = (below + above - 2 * centre) / (2 * _STEP**2)
    terms[:, 7] = (right + left - 2 * centre) / (2 * _STEP**2)
    terms[:, 6] = (corner - right - below + centre) / _STEP**2
    return terms


def _meets_a_row(corners: Array) -> Mask:
    """Whether each cell shares two corners with the cell above it or with the cell below it."""
    upper, lower = corners[:, :-1], corners[:, 1:]
    slack = _ROUNDING * length(upper - np.roll(upper, 2, axis=-1)).max(axis=-1, keepdims=True)
    gaps = (length(upper - lower[..., k : k + 1]) for k in range(4))
    meet = (functools.reduce(np.fmin, gaps) <= slack).sum(axis=-1) >= 2
    return np.pad(meet, ((1, 0), (0, 0))) | np.pad(meet, ((0, 1), (0, 0)))


class CurvilinearCells:
    """Great circles join the corners, which are the file's or else lie amid the centres."""

    def __init__(self, geobox: CurvilinearGeoBox, bounds: CellBounds | None) -> None:
        self.geobox = geobox
        self.bounds = bounds if isinstance(bounds, Corners) else None
        self._is_stated = np.zeros((geobox.rows, geobox.columns), bool)
        if self.bounds is not None:
            self._trust_bounds(self.bounds)

    def _trust_bounds(self, bounds: Corners) -> None:
        """Only where they lie near their cells, and meet those of the neighbours.

        Many published files have corners that are fill values, or means with one. Such a cell would
        be spread over half the world. Others give each cell a box of longitude and latitude.
        """
        geobox, geolocation = self.geobox, self.geobox.geolocation
        is_placed = np.empty_like(self._is_stated)
        for band in geobox.window.cells(_BAND // geobox.columns + 1, geobox.columns):
            rows, columns = np.meshgrid(*band, indexing="ij")
            centres = unit_vectors(*geobox.to_map(columns + 0.5, rows + 0.5))[..., None]
            usual = length(self._estimated(rows, columns) - centres).max(axis=-1)
            top, bottom = max(band.rows.start - 1, 0), band.rows.stop + 1
            own = slice(band.rows.start - top, band.rows.stop - top)
            stated = unit_vectors(bounds.lon[top:bottom], bounds.lat[top:bottom])
            limit = _FURTHEST * np.fmax(usual, geolocation.nodes.step / 2)
            is_near = length(stated[:, own] - centres).max(axis=-1) <= limit
            fits = _meets_a_row(stated) & _meets_a_row(stated.swapaxes(1, 2)).T
            self._is_stated[band.slices], is_placed[band.slices] = is_near & fits[own], usual > 0
        if geolocation.is_placed is not None:
            is_placed &= geolocation.is_placed
        if count := (is_placed & ~self._is_stated).sum():
            warn(
                f"In the cell bounds {bounds.name}, {count:,} of {is_placed.size:,} cells have "
                "corners that are missing, lie far from the cell, or do not meet those of its "
                "neighbours. The corners of these cells are estimated from the centres instead. "
                "To end this warning, correct or remove the bounds.",
                AccuracyWarning,
            )

    def _estimated(self, rows: Indices, columns: Indices) -> Array:
        across, down = np.array([[0, 1, 1, 0, 0.5], [0, 0, 1, 1, 0.5]])
        places = columns[..., None] + across, rows[..., None] + down
        points = unit_vectors(*self.geobox.to_map(*places))
        corners, centre = points[..., :4], points[..., 4:]
        opposite = np.roll(corners, 2, axis=-1)  # which stands in beside a cut
        mirrored = 2 * (centre * opposite).sum(axis=0) * centre - opposite
        return np.where(np.isnan(corners), mirrored, corners)

    def corners(self, rows: Indices, columns: Indices) -> Array:
        """Unit vectors, as three components, cells and four corners in turn."""
        if self.bounds is None:
            return self._estimated(rows, columns)
        corners = unit_vectors(self.bounds.lon[rows, columns], self.bounds.lat[rows, columns])
        others = ~self._is_stated[rows, columns]
        corners[:, others] = self._estimated(rows[others], columns[others])
        return corners

    def to_map(self, rows: Indices, columns: Indices, right: Array, down: Array) -> Pair[Array]:
        first, second, third, fourth = np.moveaxis(self.corners(rows, columns), -1, 0)[..., None]
        upper, lower = first + right * (second - first), fourth + right * (third - fourth)
        return lonlat_of(upper + down * (lower - upper))


Cells = RegularCells | CurvilinearCells


def cells_of(geobox: GeoBox, bounds: CellBounds | None) -> Cells:
    if isinstance(geobox, CurvilinearGeoBox):
        return CurvilinearCells(geobox, bounds)
    return RegularCells(geobox, bounds)
