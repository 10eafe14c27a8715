"""Each kind of datum step on the kernels, against PROJ's."""

import numpy as np
import pyproj
import pytest

import isocol
from isocol.transforms.pipeline import Pipeline
from tests.shifts.grid_files import write_geotiff, write_ntv2
from tests.support import points, same_place

SEVEN = "+x=446.4 +y=-125.2 +z=542.1 +rx=0.15 +ry=12.47 +rz=-8.42 +s=-20.5"
NESTED = [
    ("ALL", "NONE", (5, 47, 16, 55), 0.25),
    ("TOWN", "ALL", (8, 49, 11, 52), 0.125),
    ("CENTRE", "TOWN", (9, 50, 10, 51), 0.0625),
    ("PACIFIC", "NONE", (178, 47, 182, 50), 0.5),
]


SWAP = "+proj=axisswap +order=2,1"


def geocentric(*steps, target="+ellps=airy"):
    middle = " ".join(f"+step {step}" for step in steps)
    return f"+step +proj=cart +ellps=intl {middle} +step +inv +proj=cart {target}"


def agrees_with_proj(pipeline, lon, lat, metres, epoch=None, on_kernels=True):
    way = Pipeline("ED50", "WGS84", pipeline, epoch, quiet=True)
    theirs = pyproj.Transformer.from_pipeline(pipeline)
    times = None if epoch is None else np.full(lon.size, epoch)
    for operation, shift, direction in (
        (way.forward, way.shift, "FORWARD"),
        (way.backward, way.shift_back, "INVERSE"),
    ):
        assert shift.directed(shift.candidates[0]).is_on_kernels == on_kernels
        ours = np.empty((2, lon.size))
        operation(lon, lat, *ours)
        expected = np.array(theirs.transform(lon, lat, tt=times, direction=direction)[:2])
        known = np.isfinite(expected[0])
        assert known.any()
        assert np.array_equal(np.isfinite(ours), [known, known])
        same_place(ours[:, known], expected[:, known], metres)


@pytest.mark.parametrize(
    "steps",
    [
        geocentric("+proj=helmert +x=-87 +y=-98 +z=-121"),
        geocentric("+proj=helmert +x=-1800 +y=1500 +z=-900", target="+a=6378249.2 +b=6356515"),
        geocentric("+proj=helmert +x=100", target="+R=6371000"),
        *(
            geocentric(f"{inverse} +proj=helmert {SEVEN} +convention={convention} {exact}")
            for inverse in ("", "+inv")
            for convention in ("position_vector", "coordinate_frame")
            for exact in ("", "+exact")
        ),
        geocentric(
            f"+proj=molobadekas {SEVEN} +px=2464351.6 +py=-5783466.6 +pz=974809.8 "
            "+convention=coordinate_frame",
            "+inv +proj=helmert +x=3 +rz=1 +convention=position_vector",
        ),
        "+step +proj=geogoffset +dlat=7.94 +dlon=-13.88",
        " +step +proj=longlat +ellps=airy +pm=0.01 ".join(
            f"+step +proj=push +v_3 {geocentric(f'+proj=helmert +{axis}=300')} +step +proj=pop +v_3"
            for axis in "xz"
        ),
    ],
)
def test_steps_of_parameters_hold_everywhere(steps):
    lon, lat = points(3000, (-180, -89.9, 180, 89.9))
    lon[:2], lat[:2] = (179.9999, 12), (10, 89.99)
    agrees_with_proj(f"+proj=pipeline {steps}", lon, lat, 1e-6)


@pytest.mark.parametrize("epoch", [None, 1995.0, 2031.25])
def test_rates_count_from_their_epoch(epoch):
    rates = "+dx=0.01 +dz=-0.02 +drx=0.0015 +drz=0.0012 +ds=0.0003 +t_epoch=2020"
    steps = geocentric(f"+proj=helmert {SEVEN} {rates} +convention=coordinate_frame")
    agrees_with_proj(f"+proj=pipeline {steps}", *points(100), 1e-6, epoch)


@pytest.mark.parametrize(
    "pipeline",
    [
        "+proj=molodensky +ellps=intl +da=-251 +df=-1.4e-5 +dx=-87 +dy=-98 +dz=-121",
        "+proj=pipeline "
        + geocentric("+proj=helmert +x=300")
        + " "
        + geocentric("+proj=helmert +z=400"),
        f"+proj=pipeline {geocentric(SWAP, '+proj=helmert +x=300', SWAP)}",
    ],
)
def test_what_is_not_modelled_goes_to_pyproj(pipeline):
    agrees_with_proj(pipeline, *points(100), 1e-6, on_kernels=False)


def test_a_pipeline_that_leaves_the_axes_swapped_is_refused():
    pipeline = f"+proj=pipeline +step {SWAP} {geocentric('+proj=helmert +x=300')}"
    with pytest.raises(isocol.IsocolError, match="must take longitudes"):
        Pipeline("ED50", "WGS84", pipeline)


def grid_points():
    lon, lat = np.hstack([points(6000, (4.5, 46.5, 16.5, 55.5)), points(500, (177, 46, 183, 51))])
    # On the edges of subgrids, and where the way back leaves one.
    edge = np.linspace(-2e-3, 2e-3, 41)
    lon = np.r_[lon, 9 + edge, 11 + edge, 5 + edge, 16 + edge]
    return (lon + 180) % 360 - 180, np.r_[lat, np.full(4 * edge.size, 50.3)]


@pytest.mark.parametrize("order", "<>")
def test_ntv2_with_subgrids(tmp_path, order):
    path = write_ntv2(tmp_path / "a grid.gsb", NESTED, order)
    agrees_with_proj(f'+proj=hgridshift +grids="{path}"', *grid_points(), 3e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("step", "method"),
    [("hgridshift", "bilinear"), ("gridshift", "bilinear"), ("gridshift", "biquadratic")],
)
def test_geotiff_with_subgrids(tmp_path, step, method):
    positive = "west" if step == "hgridshift" else "east"
    path = write_geotiff(tmp_path / "grid.tif", NESTED, positive, interpolation_method=method)
    lon, lat = grid_points()
    count = None if step == "hgridshift" else 6000  # PROJ's two steps differ at the very edges
    agrees_with_proj(f"+proj={step} +grids={path}", lon[:count], lat[:count], 3e-5)


def test_a_list_of_grids_with_an_optional_one_and_the_null_one(tmp_path):
    first = write_ntv2(tmp_path / "a.gsb", [("A", "NONE", (8, 49, 11, 52), 0.5)])
    second = write_ntv2(tmp_path / "b.gsb", NESTED)
    lon, lat = points(3000, (0, 40, 20, 60))
    agrees_with_proj(f"+proj=hgridshift +grids=@absent.gsb,{first},{second},null", lon, lat, 3e-5)
