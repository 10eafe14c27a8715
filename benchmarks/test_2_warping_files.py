"""Warps from file to file, as commands, with every core on both sides."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest
import rasterio
from scipy import ndimage

from benchmarks.support import ISOCOL, all_cores, at_two_sizes, process

pytestmark = pytest.mark.large

SECTION = "Warping files"
SIDE, STEP, CORNER = 10_000, 30, (350_000, 4_500_000)
NODATA = -9999
DEFLATE = {"tiled": True, "compress": "deflate", "zlevel": 1}
GDALWARP = [sys.executable, Path(__file__).with_name("gdalwarp.py")]
THREADS = str(os.cpu_count())


def relief(side, seed):
    """Hills of every size, which compress about as a real elevation model does."""
    rng, values = np.random.default_rng(seed), np.zeros((5, 5), "f4")
    for amplitude in 400 * 0.55 ** np.arange(11):
        values += amplitude * rng.standard_normal(values.shape, "f4")
        values = ndimage.uniform_filter(values.repeat(2, 0).repeat(2, 1), 3)
    return values[:side, :side]


def write(path, values, row=0, column=0, **options):
    left, top = CORNER[0] + STEP * column, CORNER[1] - STEP * row
    transform = rasterio.Affine(STEP, 0, left, 0, -STEP, top)
    count, height, width = values.shape
    profile = width, height, count, "EPSG:23036", transform, values.dtype
    predictor = 3 if values.dtype.kind == "f" else 2
    with rasterio.open(path, "w", "GTiff", *profile, predictor=predictor, **options) as file:
        file.write(values)


def write_tiles(folder, heights, side):
    """And the VRT that GDAL takes them in."""
    (folder / "tiles").mkdir()
    sources = []
    for row in range(0, heights.shape[1], side):
        for column in range(0, heights.shape[2], side):
            name = f"tiles/{row}_{column}.tif"
            part = heights[:, row : row + side, column : column + side]
            write(folder / name, part, row, column, nodata=NODATA, **DEFLATE)
            size = f'xSize="{side}" ySize="{side}"'
            sources.append(
                f'<SimpleSource><SourceFilename relativeToVRT="1">{name}</SourceFilename>'
                f'<SourceProperties RasterXSize="{side}" RasterYSize="{side}" DataType="Float32" '
                f'BlockXSize="256" BlockYSize="256"/><SrcRect xOff="0" yOff="0" {size}/>'
                f'<DstRect xOff="{column}" yOff="{row}" {size}/></SimpleSource>'
            )
    (folder / "tiles.vrt").write_text(
        f'<VRTDataset rasterXSize="{SIDE}" rasterYSize="{SIDE}"><SRS>EPSG:23036</SRS>'
        f"<GeoTransform>{CORNER[0]},{STEP},0,{CORNER[1]},0,{-STEP}</GeoTransform>"
        f'<VRTRasterBand dataType="Float32" band="1"><NoDataValue>{NODATA}</NoDataValue>'
        f"{''.join(sources)}</VRTRasterBand></VRTDataset>"
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rasters")
    heights = relief(SIDE, 0)[None] + 1000
    write(folder / "heights.tif", heights, nodata=NODATA, **DEFLATE)
    write_tiles(folder, heights, 500)
    shade = 8 * np.gradient(heights[0], axis=1)
    colours = [(shade + heights[0] / k + 30).clip(1, 255).astype("u1") for k in (10, 12, 16)]
    write(folder / "rgb.tif", np.array(colours), photometric="rgb", **DEFLATE)
    os.sync()  # or the system would be writing them out during the first case
    return folder


def gdalwarp(folder, source, method):
    """Onto isocol's grid, with its compression, and with all that makes GDAL faster."""
    with rasterio.open(folder / "ours.tif") as file:
        grid = "-t_srs", "EPSG:5255", "-te", *file.bounds, "-ts", file.width, file.height
        predictor = file.tags(ns="IMAGE_STRUCTURE")["PREDICTOR"]
    creation = "TILED=YES", "COMPRESS=DEFLATE", "ZLEVEL=1", f"PREDICTOR={predictor}"
    speed = ["-multi", "-wm", "2000", "-wo", f"NUM_THREADS={THREADS}"]
    speed += ["-wo", "XSCALE=1", "-wo", "YSCALE=1"] * (method != "average")
    options = [word for option in (*creation, f"NUM_THREADS={THREADS}") for word in ("-co", option)]
    environment = all_cores() | {"GDAL_NUM_THREADS": THREADS, "GDAL_CACHEMAX": "2000"}
    (folder / "theirs.tif").unlink(missing_ok=True)
    words = *grid, "-r", method, *speed, *options
    process([*GDALWARP, source, "theirs.tif", *words], cwd=folder, env=environment)


@pytest.mark.parametrize(
    ("work", "source", "method", "resolution", "least"),
    [
        ("ED50 heights to TUREF", "heights.tif", "bilinear", 30, 2),
        ("The same from 400 tiles", "tiles", "bilinear", 30, 2.2),
        ("RGB", "rgb.tif", "bilinear", 30, 2.2),
        ("`average` from 30 m to 250 m", "heights.tif", "average", 250, 1.5),
    ],
)
def test_a_hundred_million_pixels(race, folder, work, source, method, resolution, least):
    options = "--to", "EPSG:5255", "--resolution", resolution, "--resampling", method

    def ours():
        (folder / "ours.tif").unlink(missing_ok=True)
        process([*ISOCOL, "warp", source, *options, "-o", "ours.tif"], cwd=folder, env=all_cores())

    def agree(*_):
        window = (300, 900), (300, 900)
        with rasterio.open(folder / "ours.tif") as a, rasterio.open(folder / "theirs.tif") as b:
            assert abs(a.read(window=window).astype("f4") - b.read(window=window)).mean() < 0.5

    theirs = "tiles.vrt" if source == "tiles" else source
    peers = {"`gdalwarp`": (lambda: gdalwarp(folder, theirs, method), least)}
    race(work, 1, ours, peers, agree, rounds=4, peer_rounds=4)


def test_the_memory_of_four_thousand_tiles(budget, tmp_path):
    write_tiles(tmp_path, relief(SIDE, 1)[None], 158)
    command = [*ISOCOL, "warp", "tiles", "--to", "EPSG:5255", "-o", "out.tif"]
    seconds, peak = process(command, cwd=tmp_path, env=all_cores())
    work = "A mosaic of 4,096 tiles"
    budget(
        lambda: {f"{work}: time": (seconds, "s", None), f"{work}: peak memory": (peak, "MB", 500)}
    )


def test_the_memory_of_four_gigabytes(budget, tmp_path):
    def run(width):
        height = width * 7 // 19
        transform = rasterio.Affine(19 / width, 0, 26, 0, -7 / height, 42.5)
        profile = width, height, 1, "EPSG:5252", transform, "float32"
        with rasterio.open(tmp_path / "in.tif", "w", "GTiff", *profile) as file:
            for top in range(0, height, 500):
                rows = np.arange(top, min(top + 500, height), dtype="f4")
                waves = np.add.outer(np.sin(rows / 300), np.cos(np.arange(width, dtype="f4") / 200))
                file.write((800 * waves).round(1), 1, window=((top, top + rows.size), (0, width)))
        try:
            command = [*ISOCOL, "warp", "in.tif", "--to", "turkey-cp", "-o", "out.tif"]
            return process(command, cwd=tmp_path, env=all_cores())
        finally:
            for path in tmp_path.iterdir():
                path.unlink()

    budget(lambda: at_two_sizes("A GeoTIFF of 4 GB", run(16_500), run(52_200), 500))
