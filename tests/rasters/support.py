"""Small raster files, written by libraries other than ours."""

import netCDF4
import numpy as np
import rasterio
import xarray as xr

UTM = {"crs": "EPSG:32636", "transform": rasterio.Affine(30, 0, 5e5, 0, -30, 44e5)}


def tiff(path, values, colours=None, tags=None, **profile):
    values = values.reshape(-1, *values.shape[-2:])
    count, height, width = values.shape
    labels = {
        key: profile.pop(key)
        for key in ("scales", "offsets", "units", "descriptions")
        if key in profile
    }
    with rasterio.open(
        path, "w", "GTiff", width, height, count, dtype=values.dtype, **UTM | profile
    ) as file:
        if colours:
            file.colorinterp = [rasterio.enums.ColorInterp[name] for name in colours.split()]
        for key, value in labels.items():
            setattr(file, key, value)
        for band, own in (tags or {}).items():
            file.update_tags(band, **own)
        file.write(values)
    return str(path)


def netcdf(path, variables, format="NETCDF4"):
    """``variables`` maps names to dims, values and attributes, which are stored as they are."""
    with netCDF4.Dataset(path, "w", format=format) as file:
        for name, (dims, values, attrs) in variables.items():
            values, attrs = np.asarray(values), dict(attrs)
            for dim, size in zip(dims, values.shape, strict=True):
                if dim not in file.dimensions:
                    file.createDimension(dim, size)
            fill = attrs.pop("_FillValue", None)
            variable = file.createVariable(name, values.dtype, dims, fill_value=fill)
            variable.set_auto_maskandscale(False)
            variable.setncatts(attrs)
            variable[...] = values
    return str(path)


def lonlat(values, west=30.0, **attrs):
    """The variables of a file that holds ``v`` on pixels of 0.1°."""
    rows, columns = values.shape[-2:]
    return {
        "lat": (("lat",), 38 + 0.1 * np.arange(rows), {"units": "degrees_north"}),
        "lon": (("lon",), west + 0.1 * np.arange(columns), {"units": "degrees_east"}),
        "v": (("time", "lat", "lon")[-values.ndim :], values, attrs),
    }


def true_values(variable):
    """A result's values, unpacked, and with NaN wherever it has none."""
    decoded = xr.decode_cf(variable.to_dataset(name="a"), decode_times=False).a.astype(float)
    return (decoded.where(decoded.footprint) if "footprint" in decoded.coords else decoded).values
