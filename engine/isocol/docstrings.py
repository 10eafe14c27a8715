"""The parameters that several public calls share, each described once.

A docstring names them in a line that ends in ``: see help()``, which is what an editor shows.
``@shared`` puts their entries in its place, for ``help()`` and for the reference.
"""

from collections.abc import Callable
from typing import TypeVar

_Documented = TypeVar("_Documented")
_MARK = " : see help()"


def shared(*tables: dict[str, list[str]]) -> Callable[[_Documented], _Documented]:
    """Fill in a docstring's shared parameters. If two tables have a name, the later one counts."""
    entries = {name: lines for table in tables for name, lines in table.items()}

    def expanded(line: str) -> str:
        if not line.endswith(_MARK):
            return line
        indent = line[: -len(line.lstrip())]
        names = line.removesuffix(_MARK).strip().split(", ")
        return "\n".join((indent + text).rstrip() for name in names for text in entries[name])

    def fill(documented: _Documented) -> _Documented:
        if documented.__doc__:  # `python -OO` drops it
            documented.__doc__ = "\n".join(map(expanded, documented.__doc__.split("\n")))
        return documented

    return fill


def result(named_tuple: type[_Documented]) -> type[_Documented]:
    """Keep the long run-time names of its fields' types out of its signature in ``help()``."""
    named_tuple.__new__.__annotations__ = {}
    return named_tuple


def _table(text: str) -> dict[str, list[str]]:
    """The lines of each entry of a Parameters section, by its name."""
    entries: dict[str, list[str]] = {}
    for line in text.strip().split("\n"):
        if line[:1].isalpha():
            entry = entries[line.partition(" : ")[0]] = []
        entry.append(line)
    return entries


POINTS = _table("""
lon : float or array
    Longitudes in degrees east of Greenwich. An array may be a list, a NumPy or masked array, a
    pandas Series, a DataArray or a dask array. The arguments are broadcast against each other, and
    the results are of the same kind as the arguments.
lat : float or array
    Latitudes in degrees north of the equator.
easting : float or array
    Eastings in the map's unit. An array may be a list, a NumPy or masked array, a pandas Series, a
    DataArray or a dask array. The results are of the same kind.
northing : float or array
    Northings in the map's unit.
azimuth : float or array, default 45
    The direction of each line at its start, in degrees clockwise from true north.
length : float or array, default 1000
    The length of each line on the ellipsoid, in metres.
out : tuple of numpy.ndarray, optional
    One float64 array for each result, with the shape of the results. The results are written into
    these arrays, which may be the input arrays. Series, DataArrays and dask arrays cannot be used
    with ``out``.
errcheck : bool, default False
    If true, a point without a result raises ``PointError``, and no output array is changed. If
    false, such a point gives NaN.
""")

LINES = _table("""
azimuth : float, default 45
    The direction of the line that starts at each point, in degrees clockwise from true north. The
    corrections T − t and S − s are those of this line.
length : float, default 1000
    The length of that line on the ellipsoid, in metres.
""")

FILES = _table("""
overwrite : bool, default False
    Whether to replace a file that already exists.
""")

FAMILY = _table("""
origin_longitude : float, default 0
    The longitude of the origin, in degrees east of Greenwich.
origin_latitude : float, default 0
    The latitude of the origin, in degrees.
scale_factor : float, default 1
    The factor by which the whole map is scaled, such as 0.9996 for UTM.
false_easting : float, default 0
    The easting of the origin, in the map's unit.
false_northing : float, default 0
    The northing of the origin, in the map's unit.
datum : str, int, CRS or Ellipsoid, default "WGS84"
    ``"WGS84"``, ``"ETRS89"``, ``"TUREF"`` or ``"ED50"``; a geographic CRS, such as ``"EPSG:4269"``;
    the name of an ellipsoid, such as ``"GRS80"``; or an ``Ellipsoid``. The inverse flattening must
    be 100 or more, or 0 for a sphere.
unit : float, default 1
    The length of the map's unit in metres, such as 0.3048 for feet.
area : tuple of float, optional
    The default extent of grids and pictures, as (west, south, east, north) in degrees. Points
    outside the area are still projected. By default it lies around the origin, and for a
    series it is the domain.
name : str, default ""
    The name in tables, pictures and exported files. If it is empty, the family's name is used.
domain : tuple of float, optional
    Where the series is valid, as (west, south, east, north) in degrees. Points outside the domain
    give NaN. By default it reaches 8° from the origin, or less near a pole.
degree : int, optional
    The highest power of the series, from 1 to 60. By default it is the lowest degree that leaves an
    error of at most 10 nm in the domain.
""")

SHIFTS = _table("""
source : str, int, path, CRS or Projection
    The reference system of the input. It may be an EPSG code, a PROJ string, WKT, a CRS of pyproj
    or rasterio, a preset's name, a saved file or a ``Projection``. It may be projected, geographic,
    compound or geocentric. To give a height system to a preset or a saved file, add a vertical CRS
    after a plus sign: ``"turkey-cp+5773"``.
target : str, int, path, CRS or Projection
    The reference system of the result, in any form that ``source`` takes.
x : float or array
    Eastings, longitudes or geocentric X, in the unit of the source. East comes first, whatever
    order the CRS declares. An array may be a list, a NumPy or masked array, a pandas Series, a
    DataArray or a dask array. The results are of the same kind.
y : float or array
    Northings, latitudes or geocentric Y, in the unit of the source.
z : float or array, optional
    Heights or depths in the vertical unit of the source, or geocentric Z. Heights are converted if
    both systems have a height system, and are otherwise returned unchanged. A height of NaN stays
    NaN, and its point is placed as if the height were 0.
operation : str, int or Operation, optional
    One datum shift for all points. Give its EPSG code, its name, an ``Operation`` that a
    ``Transformation`` reported, or a PROJ pipeline that works on longitudes and latitudes in
    degrees. By default each point gets the most accurate shift for its place, as in pyproj.
epoch : float, optional
    The year for which the coordinates hold, such as 2024.5. It matters only for a datum shift that
    changes with time.
""")

STUDY = _table("""
geometry : geometry, box, array or path
    The region or the route. It may be a shapely geometry, a GeoDataFrame, a box (west, south, east,
    north), the vertices of a line, or a file of geometries or points. The coordinates are
    longitudes and latitudes, unless the data or ``crs`` name another CRS.
projection : str, int, path, CRS, Projection or ZoneSystem
    A projection in any form that ``isocol.projection`` takes, such as an EPSG code or a preset's
    name. Or a system of zones, in any form that ``isocol.zone_system`` takes.
crs : str, int, CRS or Projection, optional
    The CRS of the region's coordinates, such as ``"EPSG:5255"``. By default it is the CRS that the
    data state, or else longitude and latitude.
where : str or list of str, optional
    Selects features of a file, as in ``"NAME=Chile"``. Several values of one field select all of
    their features. If several fields are named, a feature must match in each field.
mainland : bool, default False
    Whether to leave out remote parts of the region, such as distant islands. A warning says which
    parts were left out.
buffer : float, default 0
    Widens the region by this many metres. A line becomes a corridor that reaches this far on each
    side.
heights : float, str, path, DataArray or Dataset, optional
    The height of the ground. With heights, the scale is that at ground level and not on the
    ellipsoid. Give an elevation raster, one height in metres, or a height with its unit, such as
    ``"950ft"``.
geoid : float, str, path, DataArray or Dataset, optional
    The height of the geoid above the ellipsoid, which is added to ``heights``. Give ``"egm96"``, a
    raster, or one height in metres. By default the heights count from the ellipsoid, but heights
    that state that they count from sea level get EGM96. A geoid without ``heights`` puts the ground
    at sea level.
weights : DataFrame, dict, array, path or DataArray, optional
    The places that matter most, such as towns. Give a table or a file with longitude, latitude and
    a column ``weight`` or ``population``; an array with rows of longitude, latitude and weight; or
    a raster of counts. By default a region is weighted by area, and a line by length.
""")

DESIGN = _table("""
degree : int, default 10
    The highest power of a ``"chebyshev"`` series, from 2 to 32.
datum : str, int, CRS or Ellipsoid, optional
    The datum of the result: a name such as ``"ETRS89"``, a geographic CRS, or an ellipsoid. By
    default it is the datum of the region, or else WGS 84.
false_easting : float, optional
    The easting of the origin, in the map's unit. By default it is a round number that keeps the
    eastings positive.
false_northing : float, optional
    The northing of the origin, in the map's unit. By default it is a round number that keeps the
    northings positive.
margin : float, default 0.5
    How far the domain of a series reaches beyond the region's bounding box, in degrees, from 0.02
    to 10. Points outside the domain give NaN.
margin_ppm : float, default 100000
    The largest scale error that a ``"chebyshev"`` design may have anywhere in its domain, in ppm. A
    lower limit makes the error inside the region larger.
rounded : bool, default False
    Whether to search among round parameters that are fit to publish, such as a scale factor with
    six decimals and angles in whole minutes.
unit : float or str, default 1
    The map's unit: ``"m"``, ``"ft"``, ``"ftUS"``, or its length in metres.
""")

PICTURES = _table("""
source : str, int, path, CRS, Projection, ZoneSystem or Dataset
    What to draw: a projection in any form that ``isocol.projection`` takes, a system of zones, a
    dataset from ``isocol.distortion``, or the file of such a dataset.
field : str, default "scale"
    The field to draw, such as ``"convergence"`` or ``"areal_scale"``. ``isocol.distortion`` lists
    the fields.
region : geometry, box, array or path, optional
    The region to draw: a shapely geometry, a GeoDataFrame, a box (west, south, east, north) in
    degrees, or a vector file. Only the inside of a polygon is coloured. By default the picture
    shows the projection's area, or the dataset's grid.
weights : DataFrame, dict, array or path, optional
    Towns to mark on the map of a system of zones, in any form that ``isocol.design`` takes.
ax : matplotlib.axes.Axes, optional
    The axes to draw on. By default a new figure is made.
axes : list or array of matplotlib.axes.Axes, optional
    The axes to draw on, one for each panel. By default a new figure is made.
""")

PYPROJ = _table("""
always_xy : bool, default False
    If true, east always comes first. If false, the axes are in the order that each CRS declares, so
    EPSG:4326 has the latitude first.
area_of_interest : pyproj.transformer.AreaOfInterest, optional
    The area for which PROJ chooses the datum shift.
lons : array
    The longitudes of the line's vertices.
lats : array
    The latitudes of the line's vertices.
radians : bool, default False
    If true, angles are in radians. If false, they are in degrees.
errcheck : bool, default False
    If true, a point without a result raises ``ProjError``. If false, such a point gives ``inf``.
inplace : bool, default False
    Whether to write the results into the input arrays, if those are contiguous float64 arrays.
return_back_azimuth : bool, default True
    If true, the azimuth at the end of the line points back to the start. If false, it points
    onward.
""")
