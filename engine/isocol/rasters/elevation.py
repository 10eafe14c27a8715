"""Which layers of a raster are heights of the ground, and what they count from."""

from typing import TYPE_CHECKING

from .. import units
from ..crs.heights import declared
from ..grids.cf.attributes import text
from ..transforms.vertical import whole_crs
from .raster import Raster, RasterLayer

if TYPE_CHECKING:
    from pyproj import CRS

# CF's standard names.
ABOVE_SEA_LEVEL = (
    *("altitude", "surface_altitude", "bedrock_altitude", "ground_level_altitude"),
    *("height_above_mean_sea_level", "height_above_geoid", "height_above_geopotential_datum"),
    "surface_height_above_geopotential_datum",
)
ABOVE_ELLIPSOID = "height_above_reference_ellipsoid"
_DEPTHS = tuple(f"sea_floor_depth_below_{surface}" for surface in ("geoid", "mean_sea_level"))
# Whole names only: a canopy's height or the snow's depth has no vertical datum.
_NAMES = {
    *("elevation", "elev", "height", "heights", "altitude", "alt", "z", "h", "dem", "dtm", "dsm"),
    *("topo", "topography", "orog", "orography", "bathymetry", "depth"),
}


def _agrees(whole: "CRS", vertical: "CRS") -> bool:
    """GeoTIFF's keys cannot hold a geoid's file, and say only that its heights are "unknown"."""
    ours, theirs = declared(whole), declared(vertical)
    if ours and theirs and theirs.name == "unknown" and "geoidgrids=" in whole.to_wkt():
        return ours.unit == theirs.unit
    return ours == theirs


def heights_crs(raster: Raster) -> "CRS | None":
    """A CRS that has the raster's heights: a vertical, a compound or a three-dimensional one."""
    whole, vertical = whole_crs(raster.geobox.system), raster.vertical_crs
    # The whole CRS may also hold a geoid's grid. But it may come from a tag that has gone stale.
    is_whole = whole is not None and (vertical is None or _agrees(whole, vertical))
    return whole if is_whole else vertical


def stated_unit(raster: Raster, layer: RasterLayer) -> float | None:
    """In metres, by the band's own unit or else the CRS's. It is negative for depths."""
    crs = heights_crs(raster)
    vertical = None if crs is None else declared(crs)
    name = text(layer.attrs, "units")
    if not name and vertical is None:
        return None
    size = units.height(name, raster.name) if name or vertical is None else abs(vertical.unit)
    return size * direction(layer, vertical is not None and vertical.unit < 0)


def direction(layer: RasterLayer, has_depth_axis: bool) -> int:
    stated = text(layer.attrs, "positive").lower()
    is_depth = has_depth_axis or text(layer.attrs, "standard_name") in _DEPTHS
    return -1 if stated == "down" or (is_depth and not stated) else 1


def could_be_heights(layer: RasterLayer) -> bool:
    unit = text(layer.attrs, "units")
    is_picture = layer.is_categorical or "colorinterp" in layer.attrs
    return not is_picture and layer.dtype.kind in "iuf" and (not unit or units.is_height(unit))


def elevation_layers(raster: Raster) -> list[str]:
    """Those that say so by their standard name or their name; or a lone band that says nothing."""

    def is_elevation(name: str, layer: RasterLayer) -> bool:
        if standard := text(layer.attrs, "standard_name"):
            return standard in (*ABOVE_SEA_LEVEL, ABOVE_ELLIPSOID, *_DEPTHS)
        is_lone = len(raster.layers) == 1 and (layer.bands == 1 or bool(text(layer.attrs, "units")))
        return is_lone or bool({name.lower(), text(layer.attrs, "long_name").lower()} & _NAMES)

    layers = raster.layers.items()
    return [name for name, layer in layers if could_be_heights(layer) and is_elevation(name, layer)]
