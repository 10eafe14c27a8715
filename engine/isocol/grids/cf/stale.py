"""Which labels describe a raster's CRS, grid, extent or pixels, and would be false after a warp."""

import functools
import re

_SIDE = "(north|south|east|west)"
_AXIS = "(x|y|lat|lon|latitude|longitude)"
_CRS_NAMES = (
    r"_?crs(_wkt)?|srs|srid|wkt|epsg(_code)?|spatial_ref(erence)?|esri_pe_string|pyproj_srs",
    r"proj|proj4.*|proj:.*|proj_(epsg|code|wkt2?|projjson|str|string|params|bbox|shape|transform)",
    r"(map_)?projection(_name)?|coordinate_system(_string)?|(horizontal_)?cs_(code|name)",
    r"utm_zone|horizontal_datum(_name)?|grid_mapping(_name)?|false_(east|north)ing",
    r"standard_parallel.*|.*_(projection_origin|central_meridian|from_pole)|grid_north_pole_.*",
    r"map_proj(_char)?|truelat[12]|stand_lon|(moad_)?cen_(lat|lon)|pole_(lat|lon)",  # WRF
)
_GRID_NAMES = (
    r"(geo_?)?transform|affine|geobox|map_info|area_or_point|node_offset|spatial:.*",
    r"res|(spatial_|grid_|horizontal_|nominal_)?resolution(_x|_y|_xy)?|(cell|pixel)_?size(_[xy])?",
    rf"[dn][xy]|n(cols|rows)|{_AXIS}_?(res|resolution|step|spacing)|grid_(spacing|label|type)",
    r"coordinates|dimensions|cell_measures|_coordinate(axes|systems)",
    r"(west-east|south-north)_(grid_dimension|patch_.*)",  # WRF
    r"corner_(lat|lon)s|[ij]_parent_(start|end)",  # WRF
    r"data(columns|rows)|characteristicbin(angular)?size.*",  # MODIS
    r"tifftag_([xy]resolution|resolutionunit)|ovr_resampling_alg|is_tiled|_chunksizes",
    # The keys of GRIB's grid section, as cfgrib names them
    r"grib_(n[xyij]?|pl|numberofpoints|grid.*|uvrelativetogrid|[ij](scans|points|direction).*)",
    r"grib_.*in(degrees|metres)",
)
_EXTENT_NAMES = (
    rf"geospatial_({_AXIS}_.*|bounds(_crs)?)",  # ACDD
    rf"{_SIDE}(ern)?_?most_?({_AXIS}|northing|easting)|{_SIDE}_?bound(ing)?_?(coordinate|{_AXIS})",
    rf"bbox|bounds|bounding_?box|(area_)?extent|{_AXIS}_?(min|max)|(min|max)(imum)?_?{_AXIS}",
    rf"(upper|lower)_?(left|right)_?(corner_?)?{_AXIS}?|[xy]ll(corner|center)",
    rf"(corner_)?(ul|ur|ll|lr)_?(projection_)?{_AXIS}(_?map|_product)?",  # Esri, Landsat
    r"[xy]_image(_bounds)?|gringpoint.*|dted_origin.*|nitf_(igeolo|icords)",
)
_PIXEL_NAMES = (
    r"_fillvalue|missing_value|nodata(vals|_values)?|grib_missingvalue|_unsigned|raster:bands",
    r"valid_(range|min|max)|actual_(range|min|max)|data_(min|max)(imum)?|statistics_.*",
    r"tifftag_(min|max)samplevalue",
)
_NAMES = "|".join((*_CRS_NAMES, *_GRID_NAMES, *_EXTENT_NAMES, *_PIXEL_NAMES))
# Everyday words, which describe a grid only where an ENVI header brings them together.
ENVI_GRID = ("samples", "lines", "x_start", "y_start", "projection_info", "geo_points")
# GDAL lists a NetCDF file's attributes as variable#attribute.
_NAME = rf"(.*#)?({_NAMES})|({_AXIS}|r(lat|lon)|crs|spatial_ref)#.*"
# Of affine, rasterio, pyproj, odc-geo, stackstac and pyresample
_CLASSES = "Affine|CRS|Proj|BoundingBox|GeoBox|RasterSpec|(Area|Swath)Definition"
_TEXT = rf"(PROJ|GEOG)CR?S\[|\+(proj|init)=|(?i:epsg):\d+$|({_CLASSES})\(|Area ID: "
# These tell of heights, or of where the data came from, and so stay true.
_STILL_TRUE = "vert|geoid|height|source|src|orig|native|history"


@functools.lru_cache(maxsize=1024)  # the tiles of a mosaic repeat their names
def _has_stale_name(name: str) -> bool:
    return bool(re.fullmatch(_NAME, name.lower().replace(" ", "_")))


def is_stale(name: str, value: object) -> bool:
    """By its name, or else by a value that is a CRS or a grid."""
    if _has_stale_name(name):
        return True
    if isinstance(value, str):
        is_place = bool(re.match(_TEXT, value))
    else:
        is_place = any(re.fullmatch(_CLASSES, kind.__name__) for kind in type(value).__mro__)
    return is_place and not re.search(_STILL_TRUE, name.lower())
