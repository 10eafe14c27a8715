import dataclasses
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pyproj
import pytest
import shapely
from matplotlib.contour import ContourSet

import isocol
from isocol.inputs.study_areas import as_study_area
from isocol.plot.data import scene
from isocol.plot.regions import overview
from isocol.regions.mainland import mainland
from isocol.regions.region import make_region
from tests.designs.support import country
from tests.support import BOX, DATA, DEM, TURKEY, close

ROUTE = DATA / "tables" / "corridor_warsaw_cologne.csv"


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def filled(ax):
    return next(c for c in ax.collections if isinstance(c, ContourSet) and c.filled)


@pytest.mark.slow
def test_four_panels_with_units_a_centred_scale_and_true_aspect():
    axes = isocol.plot.panels("turkey-cp")
    assert [filled(ax).colorbar.ax.get_ylabel() for ax in axes.flat] == [
        "Scale error (ppm)",
        "Convergence (°)",
        "T − t (″)",
        "S − s (m)",
    ]
    for ax in axes.flat:
        close(filled(ax).levels, -filled(ax).levels[::-1], 0)
        close(ax.get_aspect(), 1 / np.cos(np.radians(39)), 1e-9)
        boxes = [text.get_window_extent() for text in ax.texts]
        assert len(boxes) >= 5
        assert all(box.count_overlaps(boxes) == 1 for box in boxes)


@pytest.mark.slow
def test_each_label_stands_on_its_own_value():
    ax = plt.subplots()[1]
    assert isocol.plot.isocols("turkey-optimal", region=TURKEY, ax=ax) is ax
    labels = [float(text.get_text().replace("−", "-")) for text in ax.texts]
    scale = (
        isocol.projection("turkey-optimal")
        .factors(*np.transpose([text.get_position() for text in ax.texts]))
        .scale
    )
    close((scale - 1) * 1e6, labels, 2)


@pytest.mark.slow
def test_side_by_side_shares_one_scale():
    dataset = isocol.distortion("turkey-tm", isocol.Grid.geographic(BOX, 0.25), chunks=20)
    first, second = isocol.plot.side_by_side(["turkey-cp", dataset]).flat
    assert list(filled(first).levels) == list(filled(second).levels)
    assert (second.get_title(), filled(second).extend) == ("turkey-tm", "max")
    best = isocol.compare("turkey-cp", BOX).scale_worst_ppm.item()
    assert best <= filled(first).levels[-1] < 1.5 * best
    assert "off the scale" in second.get_xlabel() and "off" not in first.get_xlabel()


@pytest.mark.slow
def test_comparison_maps_show_the_design_and_mark_what_saturates():
    chile = mainland(make_region(country("Chile")))[0]
    designs = [isocol.design(chile, method) for method in ("conic", "chebyshev")]
    table = isocol.compare(designs, chile)
    axes = isocol.plot.side_by_side(designs, region=chile).ravel()
    for ax, row in zip(axes, table.itertuples(), strict=True):
        assert filled(ax).levels[-1] == 250
        assert f"Worst {row.scale_worst_ppm:,.0f} ppm" in ax.get_xlabel()
        assert f"RMS {row.scale_rms_ppm:,.0f} ppm" in ax.get_xlabel()
        assert filled(ax).hatches[0] and filled(ax).hatches[-1] and not filled(ax).hatches[1]
        (land,) = (patch for patch in ax.patches if patch.get_facecolor()[3])
        assert land.get_path().contains_point((-66, -35))
    assert ["off the scale" in ax.get_xlabel() for ax in axes] == [True, False]


@pytest.mark.slow
def test_a_field_that_is_nothing_does_not_set_the_scale():
    axes = isocol.plot.side_by_side(["EPSG:3395", "turkey-cp"], "convergence", BOX)
    assert 5 < filled(axes.flat[0]).levels[-1] < 8


def test_a_corridor_shows_the_published_error():
    curve = isocol.plot.corridor(isocol.design(ROUTE, "regression"), ROUTE).lines[-1]
    close(abs(curve.get_ydata()).max(), 178, 1)
    close(curve.get_xdata()[-1], 1054, 2)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ginzburg4", "+proj=robin +lon_0=150", "EPSG:3857"])
def test_world_maps(name):
    ax = isocol.plot.world(name)
    assert len(ax.collections[0].get_paths()) == 55
    assert "2.0" in [text.get_text() for text in ax.texts] or name == "+proj=robin +lon_0=150"


@pytest.mark.slow
def test_a_name_stays_text(tmp_path):
    p = dataclasses.replace(isocol.projection("turkey-cp"), name=r"$\nonsense{$ <b>")
    with plt.rc_context({"svg.fonttype": "none"}):
        isocol.plot.save(isocol.plot.isocols(p), tmp_path / "a.svg")
    assert r"$\nonsense{$ &lt;b&gt;" in (tmp_path / "a.svg").read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        ["plot", "ginzburg6", "-o"],
        ["plot", "EPSG:3035", "-o"],
        ["plot", "turkey-cp", "turkey-dp", "--field", "convergence", "-o"],
        ["design", ROUTE, "--plot"],
        ["design", "38,38,41,40", "--heights", DEM, "--plot"],
        ["design", "177,-19,-178,-16", "--plot"],
        ["compare", "ginzburg4", "ginzburg9", "--plot"],
        ["distortion", "turkey-cp", "--fields", "distance_residual", "--step", "1m", "--plot"],
    ],
)
def test_commands_draw(cli, arguments):
    cli(*arguments, "a.png")
    assert plt.imread("a.png").std() > 0.05


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "picture", "start"),
    [("a.nc", "a.pdf", b"%PDF"), ("a.tif", "a.svg", b"<?xml"), ("a.zarr", "a.png", b"\x89PNG")],
)
def test_saved_datasets_in_each_format(cli, name, picture, start):
    cli("distortion", "turkey-cp", "--resolution", 20_000, "--fields", "scale", "-o", name)
    cli("plot", name, "-o", picture)
    assert Path(picture).read_bytes().startswith(start)
    assert (
        "has no convergence"
        in cli("plot", name, "--field", "convergence", "-o", "b.png", status=2).err
    )
    assert "no distortion fields" in cli("plot", DEM, "-o", "b.png", status=2).err


def test_a_route_in_pieces_is_drawn_by_chainage():
    """Along the equator, 1° is missing after the first 2°."""
    pieces = shapely.MultiLineString([[(3, 0), (4, 0)], [(2, 0), (1, 0)], [(0, 0), (1, 0)]])
    crs = "+proj=tmerc +datum=WGS84"
    with pytest.warns(isocol.AccuracyWarning, match="a gap of 111.319 km"):
        km, ppm = isocol.plot.corridor(crs, pieces).lines[-1].get_data()
    lon = np.degrees(km / 6378.137)
    drawn = (lon < 2) | (lon > 3)
    assert (np.isfinite(ppm) == drawn).all()
    scale = pyproj.Proj(crs).get_factors(lon, 0 * lon).meridional_scale
    close(ppm[drawn], (scale[drawn] - 1) * 1e6, 0.01)


@pytest.mark.slow
def test_the_command_draws_at_ground_level(cli, monkeypatch):
    drawn = []
    monkeypatch.setattr("isocol.cli.pictures.save", lambda axes, *_: drawn.append(axes))
    Path("line.csv").write_text("lon,lat\n33,39\n33,40\n")
    cli("plot", "EPSG:5255", "--region", "line.csv", "--heights", 1000, "-o", "a.png")
    close(drawn[0].lines[-1].get_ydata(), np.full(1500, -1000 / 6.375), 0.1)
    cli("plot", "EPSG:5255", "--heights", "950ft", "--geoid", "egm96", "-o", "a.png")
    assert [ax.get_title() for ax in drawn[1].flat][:2] == [
        "Scale error at ground level",
        "Convergence",
    ]
    for wrong in ("EPSG:5255", "--field", "convergence"), ("ginzburg6",):
        assert (
            "Heights change only"
            in cli("plot", *wrong, "--heights", 9, "-o", "a.png", status=2).err
        )
    assert "Give --region" in cli("plot", "turkey-cp", "--buffer", 9, "-o", "a.png", status=2).err


def test_a_route_beyond_the_heights_is_refused():
    with pytest.raises(isocol.IsocolError, match="no heights along the route"):
        isocol.plot.corridor("EPSG:25832", [(10, 50), (11, 51)], heights=DEM)


@pytest.mark.slow
def test_a_projected_grid_has_fine_borders_and_no_cut_edges():
    grid = isocol.Grid.projected(32632, 20_000)
    fields = isocol.distortion(32632, grid, "scale", mask=(14, 49, 24, 55), crop=True)
    drawn = scene(fields, None, None).shape
    to_map = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform
    poland = shapely.transform(make_region(country("Poland")).shape, to_map, interleaved=False)
    border = shapely.points(shapely.get_coordinates(poland) / 1000)
    assert np.quantile(shapely.distance(border, drawn), 0.9) < 5
    assert shapely.get_dimensions(drawn) == 1


@pytest.mark.slow
def test_axes_are_in_the_maps_unit_and_colour_bars_keep_their_distance():
    grid = isocol.Grid.projected(3417, 20_000)
    left, right = isocol.plot.panels(isocol.distortion(3417, grid, ["scale", "convergence"])).flat
    assert left.get_xlabel() == "Easting (1000 × US survey foot)"
    close(left.get_xlim(), grid.x[[0, -1]] / 1000, 1e-9)
    gap = right.get_tightbbox().x0 - filled(left).colorbar.ax.get_tightbbox().x1
    assert gap > 0.25 * left.figure.dpi


@pytest.mark.slow
def test_nothing_within_the_tolerance_is_off_the_scale():
    rivals = [isocol.projection(5255), isocol.projection(32636)]  # up to 90 and 400 ppm
    study = as_study_area((32, 39, 34, 40))
    assert "off the scale" in overview(rivals, study).flat[1].get_xlabel()
    for tolerance in 400, 10_000:
        ax = overview(rivals, study, [tolerance]).flat[1]
        assert "off the scale" not in ax.get_xlabel()
        assert filled(ax).levels[-1] == 400
