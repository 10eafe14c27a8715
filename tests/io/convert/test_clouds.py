import struct
from pathlib import Path

import laspy
import numpy as np
import pyproj
import pytest
from laspy.vlrs.vlrlist import VLRList

import isocol
from isocol.io.clouds import las
from isocol.shifts.candidates import EGM96
from tests.support import close

ANKARA = 487_000.0, 4_420_000.0, 900.0
DENVER = 3_140_000.0, 1_690_000.0, 5280.0


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(las, "_CHUNK_POINTS", 16)


def cloud(crs=23036, point_format=6, version="1.4", middle=ANKARA, scale=0.01, extra=()):
    """Of random bytes, but for its coordinates."""
    header = laspy.LasHeader(version=version, point_format=point_format)
    header.scales, header.offsets = np.full(3, scale), np.array(middle)
    header.add_extra_dims(list(extra))
    if crs:
        header.add_crs(pyproj.CRS(crs))
    rng = np.random.default_rng(0)
    data = bytearray(rng.bytes(200 * header.point_format.size))
    result = laspy.LasData(header, laspy.PackedPointRecord.from_buffer(data, header.point_format))
    result.X, result.Y, result.Z = rng.integers(-50_000, 50_000, (3, 200))
    for name in {"gps_time", "x_t", "y_t", "z_t"} & set(header.point_format.dimension_names):
        result[name] = rng.uniform(-1e-4, 1e-4, 200)
    return result


def by_pyproj(source, target, *ordinates):
    way = pyproj.Transformer.from_crs(source, target, always_xy=True)
    return np.array(way.transform(*map(np.asarray, ordinates)))


def with_keys(data, *keys):
    rows = [(1, 1, 0, len(keys)), *((key, 0, 1, value) for key, value in keys)]
    data.vlrs.append(laspy.VLR("LASF_Projection", 34735, "", np.array(rows, "<u2").tobytes()))
    return data


@pytest.mark.slow
@pytest.mark.parametrize(
    ("point_format", "version", "old", "new"),
    [(0, "1.1", "las", "laz"), (3, "1.2", "laz", "las"), (6, "1.4", "las", "las")],
)
def test_only_the_coordinates_change(cli, point_format, version, old, new):
    a = cloud(23036, point_format, version, extra=[laspy.ExtraBytesParams("range", "u2")])
    a.write(f"a.{old}")
    run = cli("transform", f"a.{old}", "--to", "EPSG:5255", "-o", f"b.{new}", "--strict")
    b = laspy.read(f"b.{new}")
    close([b.x, b.y], by_pyproj(23036, 5255, a.x, a.y), 0.00051)
    for name in set(a.points.array.dtype.names) - {"X", "Y"}:
        assert np.array_equal(a.points.array[name], b.points.array[name]), name
    assert np.array_equal(a.z, b.z) and "200 of 200 points done" in run.err
    assert (b.header.parse_crs().to_epsg(), b.header.version) == (5255, version)
    assert b.header.are_points_compressed == (new == "laz")
    close([b.header.mins, b.header.maxs], [b.xyz.min(axis=0), b.xyz.max(axis=0)], 1e-9)
    counts = np.bincount(a.return_number, minlength=16)[1:6]
    assert np.array_equal(b.header.number_of_points_by_return[:5], counts)


@pytest.mark.slow
@pytest.mark.parametrize("target", ["EPSG:4326", "EPSG:4978", "turkey-cp"])
@pytest.mark.parametrize("scale", [0.01, 0.00025])
def test_the_way_back_gives_the_same_integers(cli, target, scale):
    a = cloud(32636, scale=scale)
    a.write("a.las")
    cli("transform", "a.las", "--to", target, "-o", "b.las", "--strict")
    cli("transform", "b.las", "--to", "EPSG:32636", "-o", "c.las", "--strict")
    assert np.array_equal(np.rint((laspy.read("c.las").xyz - ANKARA) / scale).T, [a.X, a.Y, a.Z])


@pytest.mark.parametrize("point_format", [1, 6])
def test_heights_are_converted_and_named(cli, point_format):
    a = cloud(None, point_format, middle=(32.85, 39.93, 900), scale=1e-7)
    a.write("a.las")
    cli("transform", "a.las", "--from", "EPSG:4979", "--to", "EPSG:32636+5773", "-o", "b.las")
    geoid = pyproj.Transformer.from_pipeline(f"+proj=vgridshift +grids={EGM96}")
    assert laspy.read("b.las").header.global_encoding.wkt == (point_format == 6)
    close(laspy.read("b.las").z, geoid.transform(*a.xyz.T)[2], 1e-6)
    cli("transform", "b.las", "--to", "EPSG:4979", "-o", "c.las", "--strict")
    close(laspy.read("c.las").z, a.z, 1e-6)


def test_heights_that_are_not_converted_are_not_named(cli):
    cloud(32636).write("a.las")
    arguments = "transform", "a.las", "--to", "EPSG:32636+5773", "-o", "b.las"
    cli(*arguments, "--strict", status=2)
    assert "not converted" in cli(*arguments).err
    assert laspy.read("b.las").header.parse_crs().to_epsg() == 32636


def test_the_units_among_the_keys_override_those_of_the_codes(cli):
    """Colorado Central and NAVD88, whose codes are for metres, in US survey feet."""
    a = cloud(None, 1, "1.2", DENVER)
    with_keys(a, (3072, 26954), (3076, 9003), (4096, 5703), (4099, 9003), (0, 0)).write("a.las")
    cli("transform", "a.las", "--to", "EPSG:26913+5703", "-o", "b.las", "--strict")
    b = laspy.read("b.las")
    x, y, z = a.xyz.T * 1200 / 3937
    close(b.xyz.T, [*by_pyproj(26954, 26913, x, y), z], 0.00051)


def test_keys_that_name_no_datum_are_not_taken_for_wgs84(cli):
    keys = (1024, 1), (3072, 32767), (3074, 16036), (3076, 9001)
    with_keys(cloud(None, 1, "1.2"), *keys).write("a.las")
    assert "--from" in cli("transform", "a.las", "--to", "4326", "-o", "b.las", status=2).err


@pytest.mark.parametrize("target", ["EPSG:5255", "EPSG:32636+5773"])
def test_wkt_is_of_the_version_that_las_asks_for(cli, target):
    cloud("EPSG:32637+5773").write("a.las")
    cli("transform", "a.las", "--to", target, "-o", "b.las")
    (record,) = laspy.read("b.las").vlrs
    assert record.string.startswith(("PROJCS[", "COMPD_CS["))


def test_a_target_that_keys_cannot_hold_is_written_as_wkt(cli):
    cloud(5255, 3, "1.2").write("a.las")
    assert "LAS 1.4" in cli("transform", "a.las", "--to", "turkey-cp", "-o", "b.las").err
    header = laspy.read("b.las").header
    assert header.version == "1.4" and header.global_encoding.wkt
    assert isocol.projection(header.parse_crs()) == isocol.projection("turkey-cp")


@pytest.mark.parametrize("suffix", ["las", "laz"])
def test_records_survive_but_for_an_index(cli, suffix):
    a = cloud()
    a.vlrs.extend([laspy.VLR("survey", 7, "notes", b"before"), laspy.VLR("copc", 1, "", bytes(9))])
    a.evlrs = VLRList([laspy.VLR("copc", 1000, "", b"page"), laspy.VLR("survey", 8, "", b"after")])
    a.write("a.las")
    assert "COPC index" in cli("transform", "a.las", "--to", "5255", "-o", f"b.{suffix}").err
    b = laspy.read(f"b.{suffix}")
    others = [record for record in b.vlrs + b.evlrs if record.user_id != "LASF_Projection"]
    assert [record.record_data for record in others] == [b"before", b"after"]


def test_waveforms_follow_the_points_and_turn_with_them(cli):
    a = cloud(32636, 4, "1.3")
    a.header.global_encoding.waveform_data_packets_internal = True
    a.write("a.las")
    data = bytearray(Path("a.las").read_bytes())
    waves = struct.pack("<2x16sHQ32s", b"LASF_Spec", 65535, 5, b"") + b"waves"
    struct.pack_into("<Q", data, 227, len(data))
    Path("a.las").write_bytes(data + waves)
    cli("transform", "a.las", "--to", "EPSG:32637", "-o", "b.las")
    b = laspy.read("b.las")
    assert Path("b.las").read_bytes()[b.header.start_of_waveform_data_packet_record :] == waves
    ahead = by_pyproj(32636, 32637, a.xyz[:, 0] + 1e4 * a.x_t, a.xyz[:, 1] + 1e4 * a.y_t)
    close([b.x + 1e4 * b.x_t, b.y + 1e4 * b.y_t], ahead, 0.00051)


def test_a_point_outside_the_domain_is_reported(cli):
    a = cloud(4326, middle=(33, 39, 0), scale=1e-7)
    a.Y[130] = 600_000_000  # 99° north
    a.write("a.las")
    arguments = "transform", "a.las", "--to", "EPSG:32636", "-o", "b.las"
    cli(*arguments, "--strict", status=2)
    assert not Path("b.las").exists()
    notes = cli(*arguments).err
    assert "point 131" in notes and "1 left out" in notes
    assert np.array_equal(laspy.read("b.las").intensity, np.delete(a.intensity, 130))


def test_a_far_point_after_the_first_chunk_does_not_overflow(cli):
    a = cloud(32636, scale=0.001)
    a.Y[199] = 2_000_000_000
    a.write("a.las")
    cli("transform", "a.las", "--to", "EPSG:32637", "-o", "b.las", "--strict")
    close(laspy.read("b.las").xyz.T[:2], by_pyproj(32636, 32637, a.x, a.y), 0.00051)
    a.Y[0] = -2_000_000_000
    a.write("a.las")
    assert "coarser" in cli("transform", "a.las", "--to", "EPSG:3857", "-o", "c.las").err
    close(laspy.read("c.las").xyz.T[:2], by_pyproj(32636, 3857, a.x, a.y), 0.0051)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-o", "b.las"], "states no CRS"),
        (["-o", "b.las", "--from", "4326"], "too large"),
        (["-o", "b.las", "--from", "+proj=ortho +datum=WGS84 +x_0=9e6"], "No point"),
        (["-o", "b.las", "--from", "2232", "--to", "4978"], "no unit for Z"),
        (["-o", "b.csv"], "LAS or LAZ"),
        (["-o", "b.copc.laz"], "no COPC"),
        (["-o", "b.las", "--factors"], "cannot apply"),
        (["-o", "b.las", "--columns", "1,2"], "cannot apply"),
    ],
)
def test_what_cannot_be_done_is_refused(cli, options, message):
    cloud(None).write("a.las")
    assert message in cli("transform", "a.las", "--to", "3857", *options, status=2).err
    assert [path.name for path in Path().iterdir()] == ["a.las"]


@pytest.mark.parametrize("suffix", ["las", "laz"])
@pytest.mark.parametrize("size", [60, 300, 500, -500])
def test_a_truncated_file_is_refused(cli, suffix, size):
    cloud().write(path := Path(f"a.{suffix}"))
    path.write_bytes(path.read_bytes()[:size])
    assert "cannot be read" in cli("transform", path, "--to", "5255", "-o", "b.las", status=2).err
    assert not Path("b.las").exists()


@pytest.mark.slow
@pytest.mark.parametrize(("easting", "is_guess"), [(400_000, True), (400_000 / 0.3048, False)])
def test_a_false_easting_in_metres_under_a_unit_of_feet(cli, easting, is_guess):
    a = cloud(None, 3, "1.2", middle=(636_000.0, 849_000.0, 400.0))
    codes = {1024: 1, 2048: 4269, 3072: 32767, 3074: 32767, 3075: 8, 3076: 9002}
    values = {3078: 43, 3079: 45.5, 3084: -120.5, 3085: 41.75, 3086: easting, 3087: 0}
    rows = [(1, 1, 0, 12), *((key, 0, 1, code) for key, code in codes.items())]
    rows += [(key, 34736, 1, k) for k, key in enumerate(values)]
    for number, data in (34735, np.array(rows, "<u2")), (34736, np.array([*values.values()])):
        a.vlrs.append(laspy.VLR("LASF_Projection", number, "", data.tobytes()))
    a.write("a.las")
    run = cli("transform", "a.las", "--to", "EPSG:4269", "-o", "b.las")
    b = laspy.read("b.las")
    close([b.x, b.y], by_pyproj(2992, 4269, a.x, a.y), 1e-8)
    assert ("seem to be in metres" in run.err) == is_guess


def test_map_coordinates_that_are_labelled_geocentric_get_a_warning(cli):
    cloud(4978).write("a.las")
    assert "probably wrong" in cli("transform", "a.las", "--to", "EPSG:4979", "-o", "b.las").err


def test_keys_that_give_only_units_are_no_crs(cli):
    with_keys(cloud(None, 3, "1.2"), (3076, 9001), (4099, 9001)).write("a.las")
    run = cli("transform", "a.las", "--to", "EPSG:4326", "-o", "b.las", status=2)
    assert "states no CRS" in run.err
