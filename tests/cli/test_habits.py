"""What users of GDAL's programs type first."""

import pytest
import rasterio

from tests.support import DEM, ROOT

WARP = "warp", DEM, "--to", "EPSG:32636", "-o", "a.tif"


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ((*WARP, "-overwrite"), "Use --overwrite"),
        ((*WARP, "-of", "COG"), "the ending of the output's name"),
        ((*WARP, "-tr", 30, 20), "Use --resolution X,Y"),
        ((*WARP, "--resolution", 3000, 2000), "2000 is a number, not a raster"),
        ((*WARP, "--resolution", "5km"), "in the map's unit"),
        ((*WARP, "--where", "NAME=Chile"), "Give --mask too"),
        (("transform", "a.gpkg", "-t_srs", "EPSG:4326"), "Use --to"),
    ],
)
def test_a_mistake_gets_our_form_of_it(cli, tmp_path, words, advice):
    assert advice in cli(*words, status=2).err
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_warp_is_cut_to_one_feature(cli):
    mask = "--mask", ROOT / "examples" / "provinces.geojson", "--where", "name=Ankara", "--crop"
    cli("warp", DEM, "--to", "EPSG:4326", *mask, "-o", "a.tif")
    with rasterio.open("a.tif") as file:
        assert file.bounds == pytest.approx((30.85, 38.65, 33.95, 40.7), abs=0.15)
