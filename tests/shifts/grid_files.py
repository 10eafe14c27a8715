"""Shift grids with made-up offsets."""

import struct

import numpy as np
import rasterio


def offsets(bounds, step, seed):
    """East and north in arcseconds, by rows from the south: smooth, with a little roughness."""
    west, south, east, north = bounds
    lon, lat = np.meshgrid(
        np.linspace(west, east, round((east - west) / step) + 1),
        np.linspace(south, north, round((north - south) / step) + 1),
    )
    rough = np.random.default_rng(seed).normal(0, 0.01, (2, *lon.shape))
    return (np.array([-4 + np.sin(lat), 3 + 0.5 * np.cos(lon)]) + rough).astype("f4")


def write_ntv2(path, subgrids, order="<"):
    """``subgrids`` are (name, parent, bounds, step)."""

    def record(key, value):
        if isinstance(value, str):
            return key.ljust(8).encode() + value.ljust(8).encode()
        return key.ljust(8).encode() + struct.pack(
            order + ("i4x" if isinstance(value, int) else "d"), value
        )

    header = {"NUM_OREC": 11, "NUM_SREC": 11, "NUM_FILE": len(subgrids), "GS_TYPE": "SECONDS"}
    header |= {"VERSION": "NTv2.0", "SYSTEM_F": "A", "SYSTEM_T": "B"}
    header |= dict.fromkeys(["MAJOR_F", "MINOR_F", "MAJOR_T", "MINOR_T"], 6.37e6)
    parts = [record(*item) for item in header.items()]
    for seed, (name, parent, bounds, step) in enumerate(subgrids):
        east, north = offsets(bounds, step, seed)[:, :, ::-1]
        w, s, e, n = (3600.0 * edge for edge in bounds)
        header = {"SUB_NAME": name, "PARENT": parent, "CREATED": "", "UPDATED": ""}
        header |= {"S_LAT": s, "N_LAT": n, "E_LONG": -e, "W_LONG": -w}
        header |= {"LAT_INC": 3600.0 * step, "LONG_INC": 3600.0 * step, "GS_COUNT": east.size}
        parts += [record(*item) for item in header.items()]
        parts.append(
            np.stack([north, -east, 0 * east, 0 * east], -1).astype(f"{order}f4").tobytes()
        )
    path.write_bytes(b"".join([*parts, record("END", 0.0)]))
    return path


def write_geotiff(path, subgrids, positive, **tags):
    for seed, (name, parent, bounds, step) in enumerate(subgrids):
        east, north = offsets(bounds, step, seed)[:, ::-1]
        corner = rasterio.Affine(step, 0, bounds[0] - step / 2, 0, -step, bounds[3] + step / 2)
        shape = {"width": east.shape[1], "height": east.shape[0], "count": 2, "dtype": "float32"}
        options = {"crs": "EPSG:4326", "transform": corner, "APPEND_SUBDATASET": seed > 0}
        with rasterio.open(path, "w", driver="GTiff", **shape, **options) as image:
            image.descriptions = "latitude_offset", "longitude_offset"
            family = {"parent_grid_name": parent} if parent != "NONE" else {}
            image.update_tags(TYPE="HORIZONTAL_OFFSET", grid_name=name, **family, **tags)
            image.update_tags(2, positive_value=positive)
            image.write(np.array([north, east if positive == "east" else -east]))
    return path
