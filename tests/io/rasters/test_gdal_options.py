"""Our options for GDAL change its speed, and nothing that it says."""

import os
import zipfile

import numpy as np
import pytest
import rasterio
import rasterio.env
import rasterio.shutil

import isocol
from isocol.inputs.arguments import as_raster
from isocol.io.rasters.gdal_options import gdal_file
from tests.rasters.support import tiff

VALUES = np.arange(2 * 90 * 80, dtype="f4").reshape(2, 90, 80)


def vrt(source, path):
    rasterio.shutil.copy(source, path, driver="VRT")
    return str(path)


def names_of(tile, size):
    """Ways to name a tile, which is then cut to ``size`` bytes."""
    folder = tile.parent
    names = [vrt(tile, folder / "a.vrt"), f"GTIFF_DIR:1:{tile}", f"vrt://{tile}?bands=1,2"]
    names += [vrt(names[0], folder / "b.vrt"), vrt(names[1], folder / "c.vrt")]
    os.truncate(tile, size)
    with zipfile.ZipFile(folder / "a.zip", "w") as archive:
        archive.write(tile, "a.tif")
    return [*names, f"/vsizip/{folder}/a.zip/a.tif"]


@pytest.mark.parametrize("layout", [{}, {"interleave": "band"}, {"blockysize": 90}])
def test_a_truncated_tile_is_refused_under_any_name(tmp_path, layout):
    tile = tmp_path / "a.tif"
    tiff(tile, VALUES, **layout)
    for name in names_of(tile, tile.stat().st_size - 100):
        with pytest.raises(isocol.IsocolError, match="truncated"):
            isocol.reproject(name, 32636, resampling="nearest")


def test_a_whole_tile_is_read_under_any_name_and_mostly_directly(tmp_path):
    tile = tmp_path / "a.tif"
    tiff(tile, VALUES)
    for name in names_of(tile, tile.stat().st_size):
        (layer,) = as_raster(name).layers.values()
        assert layer.data.data.file.is_direct or name.endswith(("b.vrt", "c.vrt"))
        assert (layer.data[...] == VALUES).all()


def test_a_missing_tile_is_refused_when_it_is_read(tmp_path):
    name = vrt(tiff(tmp_path / "a.tif", VALUES), tmp_path / "a.vrt")
    os.remove(tmp_path / "a.tif")
    (layer,) = as_raster(name).layers.values()
    assert layer.data.shape == VALUES.shape
    with pytest.raises(isocol.IsocolError, match=r"a\.tif"):
        isocol.reproject(name, 32636)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize(
    ("name", "sidecar"),
    [("a.tif", "a.tfw"), ("a.tif", "A.TFW"), ("a.tif", "a.Tfw"), ("Tile.TIF", "tile.tfw")],
)
def test_a_world_file_is_found_in_any_letter_case(tmp_path, name, sidecar):
    path = tiff(tmp_path / name, VALUES, transform=None)
    assert gdal_file(path).skips_listing == "YES"
    (tmp_path / sidecar).write_text("2\n0\n0\n-2\n500001\n4399999\n")
    os.utime(tmp_path, (0, 0))  # the clock may not have ticked
    assert as_raster(path).geobox.transform == (2, 0, 5e5, 0, -2, 44e5)
    assert (gdal_file(path).skips_listing == "YES") == (sidecar == "a.tfw")


def test_a_mask_is_found_in_any_letter_case(tmp_path):
    path = tiff(tmp_path / "a.tif", VALUES)
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False), rasterio.open(path, "r+") as file:
        file.write_mask(VALUES[0] >= 100)
    os.rename(f"{path}.msk", tmp_path / "A.TIF.MSK")
    assert np.isnan(isocol.reproject(path, 32636, resampling="nearest")).sum() == 200


def test_writing_leaves_gdals_cache_as_it_was(tmp_path, cli):
    path = tiff(tmp_path / "a.tif", VALUES)
    usual = rasterio.env.get_gdal_config("GDAL_CACHEMAX")
    with rasterio.Env():
        cli("warp", path, "--to", "EPSG:32636", "-o", "b.tif")
        assert (tmp_path / "b.tif").exists()
        assert rasterio.env.get_gdal_config("GDAL_CACHEMAX") == usual
