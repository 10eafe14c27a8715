"""The short way through deflated TIFFs gives what GDAL gives."""

import numpy as np
import pytest
import rasterio
import tifffile

import isocol
from isocol.grids.spec import Window
from isocol.inputs.arguments import as_raster
from isocol.io.rasters import codec, gdal
from isocol.io.rasters.blocks import Appender, Tiling
from tests.rasters.support import tiff

TYPES = ["u1", "i1", "u2", "i2", "u4", "i4", "i8", "f4", "f8"]
LAYOUTS = [
    {"tiled": True, "blockxsize": 32, "blockysize": 16},
    {"tiled": True, "blockxsize": 16, "blockysize": 48, "interleave": "band"},
    {"blockysize": 7},
    {"blockysize": 7, "interleave": "band", "bigtiff": "yes"},
]


def noise(dtype, shape=(3, 53, 70)):
    rng = np.random.default_rng(3)
    if np.dtype(dtype).kind == "f":
        return (rng.standard_normal(shape) * 10.0 ** rng.integers(-9, 9, shape)).astype(dtype)
    return rng.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, shape, dtype)


def pixels_of(path):
    (layer,) = as_raster(path).layers.values()
    return layer.data


@pytest.fixture
def decodings(monkeypatch):
    calls, decoded = [], codec.decoded
    monkeypatch.setattr(codec, "decoded", lambda *given: calls.append(given) or decoded(*given))
    return calls


@pytest.mark.slow
@pytest.mark.parametrize("dtype", TYPES)
def test_reading(tmp_path, decodings, dtype):
    values = noise(dtype)
    for layout in LAYOUTS:
        for predictor in 1, 2, 3 if dtype[0] == "f" else 2:
            options = {"compress": "deflate", "predictor": predictor, **layout}
            data = pixels_of(tiff(tmp_path / "a.tif", values, **options))
            decodings.clear()
            assert (data[...] == values).all()
            assert (data[[2, 0], 5:50, 17:66] == values[[2, 0], 5:50, 17:66]).all()
            assert decodings


@pytest.mark.parametrize(
    "unusual", [{"endianness": "big"}, {"nbits": 12}, {"sparse_ok": True}, {"compress": "lzw"}]
)
def test_an_unusual_file_is_left_to_gdal(tmp_path, decodings, unusual):
    values = noise("u2") >> 4
    values[:, :16] = 0
    path = tiff(tmp_path / "a.tif", values, **{"compress": "deflate", **LAYOUTS[0], **unusual})
    assert (pixels_of(path)[...] == values).all()
    assert not decodings


def test_a_damaged_block_is_refused(tmp_path):
    path = tiff(tmp_path / "a.tif", noise("u2"), compress="deflate", **LAYOUTS[0])
    with rasterio.open(path) as file:
        start = int(file.get_tag_item("BLOCK_OFFSET_1_1", "TIFF", 1))
    with open(path, "r+b") as file:
        file.seek(start + 100)
        file.write(b"damage")
    with pytest.raises(isocol.IsocolError, match="damaged"):
        isocol.reproject(path, 3857)


@pytest.mark.slow
@pytest.mark.parametrize("colour", [{}, {"photometric": "rgb"}])
@pytest.mark.parametrize("dtype", TYPES)
def test_gdal_reads_what_we_write(cli, monkeypatch, dtype, colour):
    monkeypatch.setattr("isocol.io.rasters.streaming._TILE_BYTES", 1 << 13)
    values = noise(dtype)
    values[:, :32] = 7
    tiff("in.tif", values, **colour)
    cli("warp", "in.tif", "--like", "in.tif", "--resampling", "nearest", "-o", "out.tif")
    with rasterio.open("out.tif") as file:
        assert file.compression.name == "deflate"
        assert (file.read() == values).all()


@pytest.mark.slow
def test_each_block_is_decoded_once(cli, monkeypatch, decodings):
    monkeypatch.setattr("isocol.io.rasters.streaming._TILE_BYTES", 1 << 16)
    transform = rasterio.Affine(0.001, 0, 30, 0, -0.001, 40)
    options = {"crs": "EPSG:4326", "transform": transform, "compress": "deflate", "tiled": True}
    tiff("in.tif", noise("f4", (1024, 1024)), **options)
    cli("warp", "in.tif", "--to", "EPSG:3035", "-o", "out.tif")
    assert len(decodings) == 16


@pytest.mark.parametrize("bigtiff", [False, True])
@pytest.mark.parametrize("code", [8, 32946])
def test_the_predictor_counts_under_both_codes_of_deflate(tmp_path, decodings, code, bigtiff):
    values, path = noise("i2")[0], tmp_path / "a.tif"
    tifffile.imwrite(path, values, compression=code, predictor=True, bigtiff=bigtiff)
    path.with_suffix(".tfw").write_text("30\n0\n0\n-30\n500000\n4400000\n")
    result = isocol.reproject(path, 32636, source=32636, resampling="nearest")
    assert (result.values == values).all()
    assert decodings


@pytest.mark.slow
def test_a_file_of_one_strip_is_not_decoded_over_and_over(tmp_path, monkeypatch):
    """GDAL shows it as a strip for each row, and starts from the top at every opening."""
    values = noise("u1", (2100, 4000))
    path = tiff(tmp_path / "a.tif", values, compress="deflate", blockysize=2100)
    openings, opened = [], gdal.opened
    monkeypatch.setattr(gdal, "opened", lambda name: openings.append(name) or opened(name))
    assert (isocol.reproject(path, 32636, resampling="nearest").values == values).all()
    assert len(openings) < 30  # the cache has 66 cells of it


@pytest.mark.parametrize("bigtiff", ["no", "yes"])
@pytest.mark.parametrize("shape", [(9, 16), (16, 20), (40, 50)], ids=["one", "two", "many"])
def test_appended_blocks_are_listed_in_the_directory(tmp_path, shape, bigtiff):
    path = tmp_path / "a.tif"
    values = np.random.default_rng(0).integers(0, 9999, (1, *shape), "u2")
    layout = {"height": shape[0], "width": shape[1], "count": 1, "dtype": "uint16"}
    blocks = {"tiled": True, "blockxsize": 16, "blockysize": 16, "sparse_ok": True}
    coding = {"compress": "deflate", "predictor": 2, "endianness": "little", "bigtiff": bigtiff}
    place = rasterio.Affine(2, 0, 0, 0, -2, 0)
    rasterio.open(path, "w", transform=place, **layout, **blocks, **coding).close()
    with path.open("ab") as file:
        appender = Appender(file)
        appender.add(Tiling(shape, (16, 16), False).encoded(values, Window(*map(range, shape))))
    appender.list_in(path)
    with rasterio.open(path) as dataset:
        np.testing.assert_array_equal(dataset.read(), values)
    with tifffile.TiffFile(path) as written:
        assert written.is_bigtiff == (bigtiff == "yes")
        np.testing.assert_array_equal(written.asarray(), values[0])
