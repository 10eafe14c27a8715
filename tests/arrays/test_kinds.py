import multiprocessing
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dask.base import tokenize
from numpy.testing import assert_array_equal

import isocol
from tests.support import FOUR, points, python

pytestmark = pytest.mark.filterwarnings("ignore:Some points lie outside")  # of the shift's area

CP = isocol.projection("turkey-cp")
LON, LAT = (values.reshape(6, 11) for values in points(66))
ALL = [*FOUR, "turkey-optimal", "ginzburg6", "EPSG:3395", "EPSG:3857", "EPSG:3035", "EPSG:28992"]
CALLS = {
    "forward": CP.forward,
    "inverse": lambda x, y, **options: CP.inverse(x, y, **options),
    "factors": CP.factors,
    "tissot": CP.tissot,
    "line_distortion": CP.line_distortion,
    "reduce": lambda x, y, **options: CP.reduce(x, y, 900.0, -700, **options),
    "transform": lambda x, y, **options: isocol.transform("ED50", CP, x, y, **options),
}
every_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), float, offset=1).reshape(array.shape)


@every_call
@pytest.mark.parametrize(
    "convert",
    [
        np.asfortranarray,
        read_only,
        unaligned,
        np.ndarray.tolist,
        lambda a: a.astype(">f8"),
        lambda a: a.astype("f4"),
        lambda a: a.astype("i2"),
        lambda a: a.astype(object),
        lambda a: a[::-1, ::2],
        lambda a: a[:0],
        lambda a: a[:1, 0],
        lambda a: np.array(a[0, 0]),
    ],
)
def test_any_array_equals_its_plain_copy(call, convert):
    x, y = convert(LON), convert(LAT)
    plain = np.array(x, float, order="C"), np.array(y, float, order="C")
    for actual, expected in zip(call(x, y), call(*plain), strict=True):
        assert type(actual) is np.ndarray
        assert_array_equal(actual, expected, strict=True)
    assert_array_equal(np.array([x, y], float), plain)


@every_call
@pytest.mark.parametrize("point", [(33.0, 40.0), (33, 40), (np.float32(33), np.int8(40))])
def test_scalars_give_floats(call, point):
    result = call(*point)
    assert {type(value) for value in result} == {float}
    assert_array_equal(result, np.ravel(call([33.0], [40.0])))


@every_call
def test_shapes_broadcast(call):
    assert_array_equal(call(LON[0], LAT[:, :1]), call(*np.meshgrid(LON[0], LAT[:, 0])))
    assert_array_equal(call(LON, 39), call(LON, np.full(LON.shape, 39.0)))


@pytest.mark.parametrize("shape", [(3, 2, 20_001), (700, 5, 9), (40_001,)])
def test_broadcasting_across_blocks(shape):
    lon = np.linspace(26, 45, np.prod(shape), dtype="f4").reshape(shape[::-1]).T
    lat = np.linspace(36, 42, shape[-1])
    plain = (np.array(a, float, order="C") for a in np.broadcast_arrays(lon, lat, 30, 700))
    assert np.array_equal(CP.line_distortion(lon, lat, 30, 700), CP.line_distortion(*plain))


@every_call
def test_masks_survive(call):
    x, y = np.ma.masked_greater(LON, 40), np.ma.masked_less(LAT, 37)
    for actual, expected in zip(call(x, y, errcheck=True), call(LON, LAT), strict=True):
        assert_array_equal(actual.mask, x.mask | y.mask)
        assert_array_equal(actual.compressed(), expected[~actual.mask])
    lazy = call(da.from_array(x, 4), y)[0].compute()
    assert_array_equal(lazy.mask, x.mask | y.mask)


@every_call
def test_series_keep_their_index(call):
    x = pd.Series([33.0, None, 35.0], ["a", "b", "c"], dtype="Float64")
    result = call(x, 39.0)[0]
    assert list(result.index) == ["a", "b", "c"]
    assert_array_equal(result, call([33, np.nan, 35], 39)[0])
    with pytest.raises(ValueError, match="indexes"):
        call(x, x[::-1])


@every_call
@pytest.mark.parametrize("lazy", [False, True])
def test_data_arrays_broadcast_by_name(call, lazy):
    x = xr.DataArray(
        LON[0], {"i": ("i", np.arange(11), {"note": "kept"})}, attrs={"units": "furlong"}
    )
    y = xr.DataArray(LAT[:, 0], dims="j")
    result = call(x.chunk(4) if lazy else x, y)[0]
    assert (result.dims, result.chunks is not None) == (("i", "j"), lazy)
    assert result.attrs["units"] != "furlong" == x.attrs["units"]
    assert result.i.attrs == {"note": "kept"}
    assert_array_equal(result, call(LON[0][:, None], LAT[:, 0])[0])


@pytest.mark.slow
@every_call
def test_dask_stays_lazy_and_equal(call):
    def explode(block):
        raise AssertionError("computed")

    assert isinstance(call(da.ones(5).map_blocks(explode, meta=np.empty(0)), 39)[0], da.Array)
    x, y = da.from_array(LON, (4, 5)), da.from_array(LAT[0], 3)
    assert_array_equal(da.compute(*call(x, y)), call(LON, LAT[0]))
    assert call(x, y)[0].name == call(x, y)[0].name != call(x, y + 1)[0].name


def test_lazy_results_of_two_projections_do_not_collide():
    x, y = da.from_array(LON), da.from_array(LAT)
    assert len({isocol.projection(name).forward(x, y)[0].name for name in ALL}) == len(ALL)


@pytest.mark.slow
@pytest.mark.parametrize("name", ALL)
def test_a_bad_point_is_nan_in_every_output(name):
    p = isocol.projection(name)
    lon, lat = [np.nan, 33, np.inf, 33, 33, -np.inf], [39, np.nan, 39, np.inf, 90.5, -np.inf]
    results = [*p.forward(lon, lat), *p.tissot(lon, lat)]
    results += p.inverse([np.nan, 0, np.inf, 0, 1e300], [0, np.nan, 0, -np.inf, 1e300])
    if p.is_conformal:
        results += [
            *p.factors(lon, lat),
            *p.line_distortion(lon, lat),
            *p.reduce([np.nan, np.inf], 0, 1, 1),
        ]
    assert np.isnan(np.concatenate(results)).all()


@pytest.mark.parametrize("name", ALL)
def test_longitudes_wrap(name):
    p = isocol.projection(name)
    np.testing.assert_allclose(
        p.forward([393.25, -326.75, 753.25], 39), p.forward([33.25] * 3, 39), rtol=0, atol=1e-7
    )


@every_call
def test_out_may_be_the_input(call):
    expected = call(LON, LAT)
    out = [LAT.copy(), LON.copy(), *np.empty((len(expected) - 2, 6, 11))]
    result = call(out[1], out[0], out=out)
    assert all(a is b for a, b in zip(result, out, strict=True))
    assert_array_equal(out, expected)


def test_out_may_be_strided_or_overlap_the_input():
    pairs = np.stack([LON.ravel(), LAT.ravel()], 1)
    CP.forward(pairs[:, 0], pairs[:, 1], out=(pairs[:, 0], pairs[:, 1]))
    assert_array_equal(pairs.T, CP.forward(LON.ravel(), LAT.ravel()))
    lon = np.r_[LON.ravel(), 0]
    assert_array_equal(
        CP.forward(lon[:-1], 39, out=(lon[1:], np.empty(66))), CP.forward(LON.ravel(), 39)
    )


@pytest.mark.parametrize(
    "out", [(LON.astype("f4"), LAT), (LON[:2], LAT[:2]), (read_only(LON), LAT), (LON,), (LON, LON)]
)
def test_unusable_out_is_refused(out):
    with pytest.raises(isocol.IsocolError, match="out"):
        CP.forward(LON, LAT, out=out)


@pytest.mark.parametrize("value", ["33", ["33"], [1j], [[1, 2], [3]], [True]])
def test_what_is_not_numbers_is_refused(value):
    with pytest.raises(isocol.IsocolError, match="numbers"):
        CP.forward(value, 39)


def test_errcheck_names_the_point_and_loses_nothing():
    lon, lat = np.array([33.0, 39.0]), np.array([39.0, 13.0])
    with pytest.raises(isocol.PointError, match=r"\(39, 13\) at index 1.*latitudes 32.5 to 45.5"):
        CP.forward(lon, lat, out=(lon, lat), errcheck=True)
    assert lon.tolist() == [33, 39]
    with pytest.raises(isocol.PointError):
        CP.forward(da.from_array(lon), lat, errcheck=True)[0].compute()


@pytest.mark.slow
@pytest.mark.parametrize("name", [*FOUR, "turkey-optimal", "ginzburg6"])
def test_results_do_not_depend_on_threads_or_position(name, monkeypatch):
    p, (lon, lat) = isocol.projection(name), points(400_003)

    def everything(x, y):
        return np.array(
            [*p.inverse(*p.forward(x, y)), *p.tissot(x, y), *p.forward(x.astype(">f8"), y)]
        )

    monkeypatch.setenv("ISOCOL_THREADS", "1")
    expected = everything(lon, lat)
    monkeypatch.setenv("ISOCOL_THREADS", "3")
    with ThreadPoolExecutor(4) as pool:  # one projection, shared
        for k, result in enumerate(pool.map(lambda k: everything(lon[k:], lat[k:]), range(4))):
            assert np.array_equal(result, expected[:, k:])


def test_a_bad_thread_count_is_named(monkeypatch):
    monkeypatch.setenv("ISOCOL_THREADS", "many")
    with pytest.raises(isocol.IsocolError, match="ISOCOL_THREADS"):
        CP.forward(*points(300_000))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_use_after_a_fork(monkeypatch):
    monkeypatch.setenv("ISOCOL_THREADS", "2")
    lon, lat = points(300_000)
    expected = CP.forward(lon, lat)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(CP.forward, (lon, lat)).get(60), expected)


@pytest.mark.parametrize("name", ALL)
def test_projections_are_values(name):
    p = isocol.projection(name)
    copy = pickle.loads(pickle.dumps(p))
    assert (copy, hash(copy), tokenize(copy)) == (p, hash(p), tokenize(p))
    assert p != isocol.projection("turkey-cp-sheet")
    assert_array_equal(copy.forward(LON, LAT), p.forward(LON, LAT))
    with pytest.raises(AttributeError):
        p.name = "other"


@pytest.mark.slow
def test_tokens_are_the_same_in_another_process():
    code = (
        "import isocol, dask.array as da; p = isocol.projection('turkey-cp'); "
        "grid = isocol.Grid.geographic(p.area, 1)\n"
        "print(p.forward(da.ones(3), 39)[0].name, isocol.distortion(p, grid, "
        "chunks=4).scale.data.name)"
    )
    assert python(code) == python(code)


@pytest.mark.slow
@every_call
def test_an_eager_call_needs_little_more_than_its_outputs(call):
    lon, lat = points(1_000_000)
    lon = lon.astype("f4")
    call(lon[:9], lat[:9])
    tracemalloc.start()
    result = call(lon, lat)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak - sum(array.nbytes for array in result) < 7e6
