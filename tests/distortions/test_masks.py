"""A mask is never cut in silence, and can give the grid its extent."""

import numpy as np
import pyproj
import pytest
import shapely

import isocol
from isocol import AccuracyWarning, Grid, IsocolError

WIDE = 10, 40, 18, 44  # three quarters lie east of UTM zone 32
ZONE = Grid.geographic((6, 30, 12, 50), 0.01)


def test_a_mask_beyond_the_grid_is_told_with_its_share():
    with pytest.warns(AccuracyWarning, match="leaves out 75% of the mask.*--crop"):
        cut = isocol.distortion(32632, ZONE, "scale", mask=WIDE)
    assert cut.scale.shape == ZONE.shape


def test_a_far_islet_is_told_and_less_than_a_step_is_not():
    grid = Grid.geographic((6, 40, 12, 44), 0.5)
    isocol.distortion(32632, grid, "scale", mask=(5.6, 39.6, 12.4, 44.4))
    islands = [shapely.box(7, 41, 11, 43), shapely.box(14, 41, 14.001, 41.001)]
    with pytest.warns(AccuracyWarning, match="under 0.1%"):
        isocol.distortion(32632, grid, "scale", mask=islands)


@pytest.mark.parametrize("is_projected", [False, True])
def test_cropping_reaches_beyond_the_area_of_use(is_projected):
    grid = Grid.projected(32632, 2000) if is_projected else ZONE
    scale = isocol.distortion(32632, grid, "scale", mask=WIDE, crop=True).scale
    truth = pyproj.Proj(32632).get_factors(18, 40).meridional_scale
    assert truth - 5e-5 < scale.max() < truth + 1e-9  # a pixel is worth 40 ppm there
    assert np.isfinite(scale).mean() > 0.8
    if is_projected:
        assert (scale.x % 2000 == 1000).all()
    else:
        assert scale.shape == (401, 801)


def test_cropping_crosses_the_antimeridian():
    world = Grid.geographic((-180, -5, 179, 5), 1)
    scale = isocol.distortion(3832, world, "scale", mask=(178, -1, -179, 1), crop=True).scale
    assert (scale.lon % 360).values.tolist() == [178, 179, 180, 181]
    assert np.isfinite(scale).all()


def test_a_mask_beyond_the_zones_is_told():
    with pytest.warns(AccuracyWarning, match="no values in 7.% of the mask"):
        isocol.distortion("EPSG:5253-5254", ZONE, "scale", mask=(30, 38, 36, 39), crop=True)


def test_cropping_needs_a_mask_with_a_node_and_no_bounds(cli):
    with pytest.raises(IsocolError, match="Give mask"):
        isocol.distortion(32632, ZONE, crop=True)
    with pytest.raises(IsocolError, match="holds no node"):
        isocol.distortion(32632, ZONE, mask=(9.001, 41, 9.002, 42), crop=True)
    assert "Give one" in cli("distortion", 32632, "--crop", "--bounds", "1,2,3,4", status=2).err


@pytest.mark.slow
def test_the_command_warns_once_of_each_thing_and_crops(cli, tmp_path):
    mask = tmp_path / "iowa.geojson"
    mask.write_text(shapely.to_geojson(shapely.box(-96, 41, -91, 43)))
    command = "distortion", 3417, "--resolution", 20000, "--mask", mask, "--geoid", "egm96"
    told = cli(*command).err
    assert told.count("The grid leaves out") == told.count("A better datum shift") == 1
    assert "leaves out" not in cli(*command, "--crop").err
