"""Zarr and NetCDF at a URL, against a server of our own that can be made to fail."""

import collections
import os
import subprocess
import sys
import warnings

import numpy as np
import pytest
import rasterio.shutil
import s3fs
import xarray as xr

import isocol
from isocol import IsocolError
from isocol.io.rasters import netcdf, remote_netcdf, urls
from tests.io.rasters.server import environment, running
from tests.rasters.support import tiff

TARGET = "EPSG:32636"
CHUNK = "a.zarr/v/c/0/1/1"
FIELDS = "distortion", "turkey-cp", "--fields", "scale", "--step", "1m", "--overwrite"


@pytest.fixture(scope="module")
def _running():
    with running() as server, pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
            patch.delenv(name)
        for name, value in environment(server).items():
            patch.setenv(name, value)
        patch.setattr(urls, "_PAUSES", (0, 0))
        patch.setattr(s3fs.S3FileSystem, "retries", 1)
        s3fs.S3FileSystem.clear_instance_cache()
        yield server
        s3fs.S3FileSystem.clear_instance_cache()


@pytest.fixture
def server(_running):
    _running.reset()
    remote_netcdf._block.cache_clear()
    netcdf._downloaded.cache_clear()
    return _running


def stack(side=40, seed=0):
    values = np.random.default_rng(seed).uniform(1, 100, (3, side, side)).astype("f4")
    values[:, : side // 2, : side // 2] = np.nan  # a chunk that Zarr does not write
    steps = np.arange(side) / side
    coords = {"time": ("time", [0, 1, 2], {"units": "days since 2020-01-01"})}
    coords |= {"lat": 38 + steps, "lon": 32 + steps, "site": ("time", ["a", "b", "ç"])}
    return xr.Dataset({"v": (("time", "lat", "lon"), values, {"units": "K"})}, coords, {"n": 1})


def zarr_at(server, folder, name="a.zarr", storage=None, **options):
    with warnings.catch_warnings(action="ignore"):  # of what format 3 has not settled
        encoding = {"v": storage or {"chunks": (1, 20, 20)}}
        stack().drop_vars("site").to_zarr(folder / name, encoding=encoding, **options)
    server.add(folder / name)
    return folder / name


def netcdf_at(server, folder, data=None, storage=None, **options):
    data = stack() if data is None else data
    data.to_netcdf(folder / "a.nc", engine="netcdf4", encoding={"v": storage or {}}, **options)
    server.add(folder / "a.nc")
    return folder / "a.nc"


def assert_same_warp(url, path, **options):
    ours, local = (isocol.reproject(name, TARGET, **options) for name in (url, path))
    xr.testing.assert_identical(ours, local)
    assert ours.v.notnull().any()


def failing(key, fault, times=np.inf, methods=("GET",)):
    counts = collections.Counter()

    def spoil(method, asked):
        counts[method, asked] += 1
        is_hit = method in methods and key in asked and counts[method, asked] <= times
        return fault if is_hit else None

    return spoil


@pytest.mark.slow
@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(("protocol", "listed"), [("http", True), ("s3", True), ("s3", False)])
def test_a_store_gives_what_its_copy_on_disk_gives(server, tmp_path, protocol, listed, version):
    path = zarr_at(server, tmp_path, zarr_format=version, consolidated=listed)
    assert_same_warp(server.url(protocol, "a.zarr"), path, bands=[3, 1])


@pytest.mark.slow
@pytest.mark.parametrize("form", ["{}/", "{}/v", "{}?token=1", 'ZARR:"{}":/v', "ZARR:{}:v"])
def test_the_ways_to_name_a_store(server, tmp_path, form):
    path = zarr_at(server, tmp_path)
    assert_same_warp(form.format(server.url("http", "a.zarr")), path, chunks=32)


def test_a_store_of_any_name_and_its_groups(server, tmp_path):
    path = zarr_at(server, tmp_path, "cube", group="g")
    assert_same_warp(f"ZARR:{server.url('http', 'cube')}", path, variables="g/v")


@pytest.mark.slow
@pytest.mark.parametrize("takes_ranges", [True, False])
def test_shards(server, tmp_path, takes_ranges):
    path = zarr_at(server, tmp_path, storage={"chunks": (1, 10, 10), "shards": (3, 40, 40)})
    server.takes_ranges = takes_ranges
    assert_same_warp(server.url("http", "a.zarr"), path, bands=2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("protocol", "options"),
    [
        ("http", {}),
        ("s3", {"storage": {"zlib": True, "chunksizes": (1, 16, 16)}, "unlimited_dims": "time"}),
        ("http", {"storage": {"dtype": "i2", "scale_factor": 0.01, "_FillValue": -1}}),
        ("http", {"storage": {"compression": "zstd"}}),
        ("s3", {"format": "NETCDF3_64BIT"}),
        ("http", {"format": "NETCDF4_CLASSIC"}),
    ],
)
def test_netcdf_gives_what_its_copy_on_disk_gives(server, tmp_path, protocol, options):
    path = netcdf_at(server, tmp_path, **options)
    assert_same_warp(server.url(protocol, "a.nc"), path, bands=[3, 1, 1])


def test_netcdf_in_groups_and_from_a_server_without_ranges(server, tmp_path):
    path, url = netcdf_at(server, tmp_path, group="g/h"), server.url("http", "a.nc")
    with pytest.raises(IsocolError, match="g/h/v"):
        isocol.reproject(url, TARGET)
    for server.takes_ranges in True, False:
        assert_same_warp(url, path, variables="g/h/v", chunks=32)


def test_a_small_window_of_netcdf_fetches_little(server, tmp_path):
    netcdf_at(server, tmp_path, stack(1000), {"chunksizes": (1, 250, 250)})
    isocol.reproject(server.url("http", "a.nc"), 4326, bounds=(32.8, 38.8, 32.9, 38.9), bands=1)
    assert server.sent < len(server.objects["a.nc"]) / 10


@pytest.mark.slow
@pytest.mark.parametrize("fault", [500, 503, "cut", pytest.param("slow", marks=pytest.mark.slow)])
@pytest.mark.parametrize("protocol", ["http", "s3"])
def test_a_failed_chunk_is_tried_again_and_then_reported(
    server, tmp_path, monkeypatch, protocol, fault
):
    path, url = zarr_at(server, tmp_path), server.url(protocol, "a.zarr")
    server.fault = failing(CHUNK, fault, times=1)
    assert_same_warp(url, path)
    lazy = isocol.reproject(url, TARGET, chunks=-1)
    monkeypatch.setenv("ISOCOL_TIMEOUT", "0.3" if fault == "slow" else "2")
    server.fault = failing(CHUNK, fault)
    with pytest.raises(IsocolError, match="in 3 attempts"):
        lazy.compute()


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["http", "s3"])
@pytest.mark.parametrize("key", [CHUNK, "a.zarr/lat/c", "a.zarr/"])
def test_a_refused_object_is_not_an_empty_one(server, tmp_path, protocol, key):
    zarr_at(server, tmp_path)
    server.fault = failing(key, 403)
    with pytest.raises(IsocolError, match="credentials"):
        isocol.reproject(server.url(protocol, "a.zarr"), TARGET)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["GET", "HEAD"])
def test_netcdf_survives_a_failed_request_and_reports_a_lasting_failure(server, tmp_path, method):
    path, url = netcdf_at(server, tmp_path, stack(300)), server.url("http", "a.nc")
    server.fault = failing("a.nc", 503, times=2, methods=(method, "GET"))
    lazy = isocol.reproject(url, TARGET, chunks=-1)
    xr.testing.assert_identical(lazy.compute(), isocol.reproject(path, TARGET))
    server.fault = failing("a.nc", 503, methods=(method, "GET"))
    with pytest.raises(IsocolError, match="status 503"):
        lazy.compute()


@pytest.mark.slow
def test_a_public_bucket_is_read_without_a_signature(server, tmp_path, monkeypatch):
    path = netcdf_at(server, tmp_path)
    for setting, is_signed in ("YES", False), ("NO", True):
        monkeypatch.setenv("AWS_NO_SIGN_REQUEST", setting)
        assert_same_warp(server.url("s3", "a.nc"), path)
        assert server.is_signed == is_signed


def test_other_bytes_than_those_asked_for_are_refused(server, tmp_path):
    netcdf_at(server, tmp_path, stack(300))
    lazy = isocol.reproject(server.url("http", "a.nc"), TARGET, chunks=-1)
    server.takes_ranges = False
    with pytest.raises(IsocolError, match="did not send the bytes"):
        lazy.compute()


@pytest.mark.slow
@pytest.mark.parametrize("codec", [None, "zlib", "gzip", "zstd"])
@pytest.mark.parametrize("key", ["v/0.1.1", "lat/0", "time/0"])
def test_a_chunk_that_does_not_decode_is_explained(server, tmp_path, codec, key):
    path = tmp_path / "a.zarr"
    encoding = {name: {"compressors": codec and {"id": codec}} for name in ("v", "lat", "time")}
    encoding["v"]["chunks"] = 1, 20, 20
    stack().drop_vars("site").to_zarr(path, encoding=encoding, zarr_format=2)
    (path / key).write_bytes((path / key).read_bytes()[:-9])
    server.add(path)
    for name in (path, server.url("http", "a.zarr")):
        with pytest.raises(IsocolError, match=r"Cannot read .*a\.zarr.* damaged"):
            isocol.reproject(name, TARGET).load()


def test_a_store_that_goes_during_a_job_is_not_empty(server, tmp_path):
    zarr_at(server, tmp_path)
    lazy = isocol.reproject(server.url("s3", "a.zarr"), TARGET, chunks=-1)
    server.objects.clear()
    with pytest.raises(IsocolError, match="changed or gone"):
        lazy.compute()


@pytest.mark.parametrize("side", [40, 30])
def test_netcdf_that_is_replaced_during_a_job_is_refused(server, tmp_path, side):
    netcdf_at(server, tmp_path)
    lazy = isocol.reproject(server.url("http", "a.nc"), TARGET, chunks=-1)
    netcdf_at(server, tmp_path, stack(side, seed=1))
    with pytest.raises(IsocolError, match="changed or gone"):
        lazy.compute()


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_64BIT"])
def test_truncated_netcdf_is_refused(server, tmp_path, format):
    netcdf_at(server, tmp_path, format=format)
    server.objects["a.nc"] = server.objects["a.nc"][:-9000]
    with pytest.raises(IsocolError, match="truncated"):
        isocol.reproject(server.url("http", "a.nc"), TARGET)


def test_what_cannot_be_read_is_explained(server, tmp_path, monkeypatch):
    zarr_at(server, tmp_path, consolidated=False)
    netcdf_at(server, tmp_path, format="NETCDF3_64BIT")
    monkeypatch.setattr(netcdf, "_LARGEST_IN_MEMORY", 1000)
    for url, message in [
        (server.url("http", "a.zarr"), "no consolidated metadata"),
        (server.url("s3", "b.zarr"), "no Zarr store at"),
        (server.url("http", "b.nc?token=secret"), r"b\.nc does not exist"),
        (server.url("http", "a.nc"), "too large to hold in memory"),
        ("nosuch://maps/a.zarr", "how the URL begins"),
    ]:
        with pytest.raises(IsocolError, match=message):
            isocol.reproject(url, TARGET)
    monkeypatch.setenv("ISOCOL_TIMEOUT", "soon")
    with pytest.raises(IsocolError, match="ISOCOL_TIMEOUT must be"):
        isocol.reproject(server.url("http", "a.nc"), TARGET)


def test_a_missing_library_names_the_extra(server, tmp_path, monkeypatch):
    netcdf_at(server, tmp_path)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ImportError, match=r"\[remote\]"):
        isocol.reproject(server.url("http", "a.nc"), TARGET)


@pytest.mark.slow
def test_overviews_fetch_a_small_part_of_a_cog(cli, server, tmp_path):
    values = np.random.default_rng(0).uniform(size=(1024, 1024)).astype("f4")
    rasterio.shutil.copy(tiff("plain.tif", values), "a.tif", driver="COG", blocksize=128)
    server.add(tmp_path / "a.tif")
    # In another process, since GDAL holds the GIL while it waits for some of the server's answers.
    warp = "warp", server.url("http", "a.tif"), "--to", TARGET, "--resolution", "240", "-o", "b.tif"
    subprocess.run([sys.executable, "-m", "isocol", *warp, "--overviews"], check=True)
    assert server.sent < len(server.objects["a.tif"]) / 20


@pytest.mark.slow
def test_gdal_tries_again_and_a_sidecar_that_fails_is_reported(cli, server, tmp_path):
    path = tiff("a.tif", np.ones((8, 8), "f4"))
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False), rasterio.open(path, "r+") as file:
        file.write_mask(np.eye(8, dtype=bool))
    names = "whole", "busy", "mask", "pam"
    for name in names:
        for ending in (".tif", ".tif.msk"):
            server.objects[name + ending] = (tmp_path / f"a{ending}").read_bytes()
    faults = [("busy.tif", 503, 1), ("mask.tif.msk", 500, 9), ("pam.tif.aux.xml", 503, 9)]
    spoilers = [failing(*fault, methods=("GET", "HEAD")) for fault in faults]
    server.fault = lambda *request: next(filter(None, (s(*request) for s in spoilers)), None)
    script = (
        "import sys, isocol\n"
        f"for url in sys.argv[1:]: print(int((isocol.reproject(url, '{TARGET}') == 1).sum()))"
    )
    run = subprocess.run(
        [sys.executable, "-c", script, *(server.url("http", f"{name}.tif") for name in names)],
        env=os.environ | {"GDAL_HTTP_RETRY_DELAY": "0.001"},
        capture_output=True,
        text=True,
        check=True,
    )
    assert run.stdout.split() == ["8", "8", "64", "8"]
    assert run.stderr.count("The server failed") == 2
    assert "mask.tif.msk (HTTP response code: 500)" in run.stderr
    assert "pam.tif.aux.xml (HTTP response code: 503)" in run.stderr


@pytest.mark.slow
def test_a_tile_that_a_server_does_not_send_is_reported_with_its_status(cli, server, tmp_path):
    values = np.random.default_rng(0).uniform(size=(256, 256)).astype("f4")
    rasterio.shutil.copy(tiff("plain.tif", values), "a.tif", driver="COG", blocksize=128)
    statuses, asked = {"403.tif": 403, "500.tif": 500}, collections.Counter()
    server.objects = dict.fromkeys(statuses, (tmp_path / "a.tif").read_bytes())

    def after_the_header(method, key):
        asked[method, key] += 1
        return statuses.get(key) if method == "GET" and asked[method, key] > 1 else None

    server.fault = after_the_header
    script = (
        "import logging, sys, isocol\n"
        "logging.basicConfig()\n"
        "for url in sys.argv[1:]:\n"
        f"    try: isocol.reproject(url, '{TARGET}')\n"
        "    except isocol.IsocolError as error: print(error)"
    )
    names = [server.url("http", name) for name in (*statuses, "absent.tif")]
    run = subprocess.run(
        [sys.executable, "-c", script, *names],
        env=os.environ | {"GDAL_HTTP_RETRY_DELAY": "0.001"},
        capture_output=True,
        text=True,
        check=True,
    )
    refused, failed, absent = run.stdout.splitlines()
    assert "403.tif: the server answered with HTTP status 403. Check the URL" in refused
    assert "500.tif: the server answered with HTTP status 500. Check the server" in failed
    assert "absent.tif: the server answered with HTTP status 404. Check the URL" in absent
    assert "DEBUG" not in run.stderr


@pytest.mark.slow
def test_a_pattern_in_a_url_is_explained_and_a_list_serves_instead(server, tmp_path):
    path = netcdf_at(server, tmp_path)
    with pytest.raises(IsocolError, match=r"pattern with \* works only for files on a disk"):
        isocol.reproject(server.url("s3", "*.nc"), TARGET)
    (tmp_path / "all.txt").write_text(server.url("s3", "a.nc"))
    assert_same_warp(tmp_path / "all.txt", path)


def test_a_mask_that_a_worker_does_not_find_is_not_a_full_one(tmp_path):
    """In GDAL's memory, which is no more watched for changes than a server is."""
    path = tiff(tmp_path / "a.tif", np.ones((8, 8), "f4"))
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False), rasterio.open(path, "r+") as file:
        file.write_mask(np.eye(8, dtype=bool))
    image, mask = ((tmp_path / name).read_bytes() for name in ("a.tif", "a.tif.msk"))
    with (
        rasterio.MemoryFile(image, dirname="masked", filename="a.tif") as file,
        rasterio.MemoryFile(mask, dirname="masked", filename="a.tif.msk") as sidecar,
    ):
        lazy = isocol.reproject(file.name, TARGET, chunks=8)
        rasterio.shutil.delete(sidecar.name)
        with pytest.raises(IsocolError, match="mask was found before"):
            lazy.compute()


def opened(path):
    return xr.open_dataset(path, engine="zarr", consolidated=True).load()


@pytest.mark.slow
@pytest.mark.parametrize("version", [2, 3])
def test_a_written_store_is_the_one_that_a_disk_gets(cli, server, tmp_path, version):
    for output in server.url("s3", "out/a.zarr"), "a.zarr":
        cli(*FIELDS, "--zarr-format", version, "-o", output)
    server.save(tmp_path)
    xr.testing.assert_identical(opened("out/a.zarr"), opened("a.zarr"))
    files = [path for path in (tmp_path / "a.zarr").rglob("*") if path.is_file()]
    assert set(server.objects) == {f"out/{p.relative_to(tmp_path).as_posix()}" for p in files}


@pytest.mark.slow
@pytest.mark.parametrize("version", [2, 3])
def test_at_no_moment_does_an_array_lack_chunks(cli, server, version):
    """As if the job were killed before each request: of a new store, then of its successor."""
    states = []
    server.fault = lambda method, key: states.append(server.objects.copy())
    wholes = []
    for extra in (), ("--datum", "ED50"):
        cli(*FIELDS, *extra, "--zarr-format", version, "-o", server.url("s3", "a.zarr"))
        wholes.append(server.objects.copy())
    headers = ("zarr.json", ".zarray", ".zgroup", ".zmetadata")

    def part(state, folder):
        keys = [key for key in state if key.startswith(folder) and ".isocol" not in key]
        return {key: state[key] for key in keys if not key.endswith(headers)}

    assert part(wholes[0], "a.zarr/scale/") != part(wholes[1], "a.zarr/scale/")
    for state in states:
        for folder in "a.zarr/", "a.zarr/scale/":
            if any(folder + header in state for header in headers):
                assert part(state, folder) in [part(whole, folder) for whole in wholes]


@pytest.mark.slow
def test_a_failed_job_leaves_nothing_or_the_old_store(cli, server):
    url = server.url("s3", "a.zarr")
    broken = failing("scale/c/0/1", 500, methods=("PUT",))
    for before in range(2):
        if before:
            server.fault = failing("scale/c/0/1", 500, times=1, methods=("PUT",))
            cli(*FIELDS, "-o", url)
        old, server.fault = server.objects.copy(), broken
        assert "Cannot write" in cli(*FIELDS, "--datum", "ED50", "-o", url, status=2).err
        assert server.objects == old


@pytest.mark.slow
def test_a_store_may_replace_its_own_source(cli, server, tmp_path):
    path, url = zarr_at(server, tmp_path, zarr_format=2), server.url("s3", "a.zarr")
    server.objects["a.zarr2/kept"] = b""
    assert "exists" in cli("warp", url, "--to", TARGET, "-o", url, status=2).err
    cli("warp", url, "--to", TARGET, "-o", url, "--overwrite")
    server.save(tmp_path / "new")
    np.testing.assert_array_equal(opened("new/a.zarr").v, isocol.reproject(path, TARGET).v)
    assert "a.zarr2/kept" in server.objects
    assert not [key for key in server.objects if "/." in key]


@pytest.mark.slow
def test_what_a_killed_job_left_does_not_open_and_can_be_replaced(cli, server):
    url = server.url("s3", "a.zarr")
    server.fault = failing("a.zarr/zarr.json", 500, methods=("PUT",))
    cli(*FIELDS, "-o", url, status=2)
    server.fault = lambda method, key: None
    with pytest.raises(IsocolError, match="has not finished"):
        isocol.reproject(url, TARGET)
    assert "killed" in cli(*FIELDS[:-1], "-o", url, status=2).err
    cli("distortion", "turkey-cp", "--fields", "convergence", "-o", url, "--overwrite")
    assert not [key for key in server.objects if "scale" in key or "/." in key]


def test_a_job_gives_way_to_one_that_took_its_url(cli, server):
    claim = "a.zarr/.isocol-partial/job"
    server.fault = lambda _, key: server.objects.update({claim: b"other"} if "/c/" in key else {})
    assert "Another job" in cli(*FIELDS, "-o", server.url("s3", "a.zarr"), status=2).err
    assert server.objects[claim] == b"other" and "a.zarr/zarr.json" not in server.objects


def test_an_empty_folder_of_a_bucket_is_free(cli, server):
    server.objects["f.zarr/"] = b""  # as the consoles of S3 make one
    cli(*FIELDS, "-o", server.url("s3", "f.zarr"))
    assert "f.zarr/zarr.json" in server.objects


def test_other_objects_and_other_formats_are_refused(cli, server):
    server.objects["a.zarr/notes.txt"] = b"mine"
    for url, message in [
        (server.url("s3", "a.zarr"), "not a Zarr store"),
        (server.url("s3", "a.tif"), "only Zarr"),
        (server.url("http", "b.zarr"), "only Zarr"),
        ("s3://absent/a.zarr", "Cannot write"),
    ]:
        assert message in " ".join(cli(*FIELDS, "-o", url, status=2).err.split())
    assert server.objects == {"a.zarr/notes.txt": b"mine"}


@pytest.mark.slow
def test_a_cluster_needs_no_shared_disk(cli, server, tmp_path):
    path, _ = zarr_at(server, tmp_path), netcdf_at(server, tmp_path, stack().drop_vars("site"))
    sources = server.url("s3", "a.zarr"), server.url("http", "a.nc")
    cli("warp", *sources, "--to", TARGET, "-o", server.url("s3", "b.zarr"), "--workers", 1)
    server.save(tmp_path)
    np.testing.assert_array_equal(opened("b.zarr").v, isocol.reproject(path, TARGET).v)


@pytest.mark.slow
def test_workers_that_see_another_store_are_noticed(cli):
    run = cli(*FIELDS, "-o", "memory://maps/a.zarr", "--workers", 1, status=2)
    assert "workers cannot see" in run.err
