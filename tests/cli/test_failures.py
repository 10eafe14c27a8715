"""What needs a real process: signals, a file size limit, and clusters."""

import os
import resource
import signal
import subprocess
import sys
import time

import numpy as np
import pyproj
import pytest
import rioxarray
import xarray as xr
from distributed import Client, LocalCluster

import isocol
from isocol.cli.cluster import client as joined
from isocol.distortions.fields import Fields
from isocol.io.rasters.streaming import stream
from isocol.shifts.candidates import EGM96
from tests.support import BOX, DEM, close, points, raster
from tests.warping.bent_grids import bent, on_grid

COMMAND = [sys.executable, "-m", "isocol", "distortion", "turkey-cp"]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "number"), [("a.tif", signal.SIGINT), ("a.zarr", signal.SIGTERM)])
def test_an_interrupt_leaves_nothing(tmp_path, name, number):
    def listen():  # a background job inherits a deaf SIGINT
        signal.signal(signal.SIGINT, signal.default_int_handler)

    arguments = [*COMMAND, "--step", "6s", "--fields", "scale", "-o", name]
    with subprocess.Popen(
        arguments, cwd=tmp_path, stderr=subprocess.PIPE, text=True, preexec_fn=listen
    ) as process:
        while not list(tmp_path.glob(f"*/files/{name}")):
            assert process.poll() is None
            time.sleep(0.01)
        process.send_signal(number)
        error = process.communicate()[1]
    assert (process.returncode, list(tmp_path.iterdir())) == (130, [])
    assert "Interrupted" in error and "Traceback" not in error


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "step"),
    [("a.tif", "1m"), ("a.tif", "6m"), ("a.nc", "1m"), ("a.zarr", "1m"), ("a.csv", "1m")],
)
def test_a_disk_that_fills_up_keeps_the_old_output(tmp_path, name, step):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    (tmp_path / name).write_text("old")
    arguments = [*COMMAND, "--step", step, "-o", name, "--overwrite"]
    result = subprocess.run(
        arguments, cwd=tmp_path, capture_output=True, text=True, preexec_fn=limit
    )
    assert result.returncode == 2, result.stderr
    assert "space" in result.stderr and "Traceback" not in result.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.slow
def test_a_scheduler_without_workers_is_reported(capfd):
    options = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", **options) as empty,
        joined(None, empty.scheduler_address),
    ):
        assert f"dask worker {empty.scheduler_address}" in capfd.readouterr().err


@pytest.fixture(scope="module")
def client():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Some points lie outside")
def test_the_same_calls_run_on_a_cluster(client):
    import dask.array as da

    grid, dem = isocol.Grid.geographic(BOX, 0.1), rioxarray.open_rasterio(DEM).load()
    lazy = isocol.distortion("turkey-cp", grid, heights=dem, chunks=40)
    assert lazy.compute(scheduler=client).identical(
        isocol.distortion("turkey-cp", grid, heights=dem)
    )
    lazy = isocol.reproject(dem.chunk(50), "turkey-optimal", 9000, chunks=60)
    assert lazy.compute(scheduler=client).identical(isocol.reproject(dem, "turkey-optimal", 9000))
    lon, lat = points(1000)
    lazy = isocol.transform("ED50", "turkey-cp", da.from_array(lon, 300), lat)[0]
    assert np.array_equal(
        lazy.compute(scheduler=client), isocol.transform("ED50", "turkey-cp", lon, lat)[0]
    )


@pytest.mark.slow
def test_a_swath_is_warped_on_a_cluster(client, tmp_path, cli):
    swath = on_grid(*bent(30, 40, 800, 900, 1))
    swath.to_netcdf(tmp_path / "in.nc")
    flags = "--to", "EPSG:4326", "--resolution", "0.01", "--scheduler", client.scheduler.address
    assert "Warning" not in cli("warp", "in.nc", *flags, "-o", "out.nc").err
    expected = isocol.reproject(swath, 4326, 0.01)
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "out.nc").v, expected)


@pytest.mark.slow
def test_heights_are_converted_on_a_cluster(client):
    hills = 1000 + 300 * np.sin(np.add.outer(np.arange(90) / 9, np.arange(120) / 7))
    dem = raster(hills, (32.4, 38.9, 32.8, 39.2), crs="EPSG:4326+5773")
    result = isocol.reproject(dem.chunk(50), 4979, chunks=60).compute(scheduler=client)
    geoid = pyproj.Transformer.from_pipeline(f"+proj=vgridshift +grids={EGM96} +multiplier=1")
    close(result, geoid.transform(*np.meshgrid(result.lon, result.lat), hills)[2], 1e-4)
    assert len(pyproj.CRS(result.spatial_ref.crs_wkt).axis_info) == 3


@pytest.mark.slow
def test_killing_a_worker_in_mid_run_changes_nothing(client, tmp_path, monkeypatch):
    monkeypatch.setattr("isocol.io.rasters.streaming._TILE_BYTES", 1 << 19)
    grid, done = isocol.Grid.geographic(BOX, "2m"), []
    before = set(client.run(os.getpid).values())

    def advance(count):
        done.append(count)
        if len(done) == 3:
            os.kill(min(before), signal.SIGKILL)

    stream(
        Fields(isocol.projection("turkey-cp"), grid),
        tmp_path / "a.zarr",
        client=client,
        advance=advance,
    )
    client.wait_for_workers(2, timeout=60)
    assert len(done) > 10 and min(before) not in client.run(os.getpid).values()
    xr.testing.assert_identical(
        xr.open_dataset(tmp_path / "a.zarr"), isocol.distortion("turkey-cp", grid)
    )


@pytest.mark.slow
def test_the_commands_on_clusters(client, cli):
    arguments = ["warp", DEM, "--to", "turkey-cp", "--resolution", 5000, "-o"]
    cli(*arguments, "here.nc")
    cli(*arguments, "joined.nc", "--scheduler", client.scheduler.address)
    cli(*arguments, "local.zarr", "--workers", 2)
    for name in "joined.nc", "local.zarr":
        xr.testing.assert_equal(xr.open_dataset(name), xr.open_dataset("here.nc"))
