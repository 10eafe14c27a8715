"""Each program gets isocol's coordinates from the exports."""

import json

import numpy as np
import pytest
import rasterio
import shapely
from matplotlib.image import imread

import isocol
from tests.clients.support import QGIS_PYTHON, ROOT, as_lines, attempt, blocks, pairs, shell
from tests.designs.support import COUNTRIES
from tests.support import TURKEY, close, points

OPTIMAL = isocol.projection("turkey-optimal")
ANKARA = np.array(OPTIMAL.forward(32.85, 39.92))
BEYOND = [(25.1, 39.0), (35.0, 42.7), (2.3, 48.9), (100.0, 10.0)]
# An export, the projection that it stands for, and the metres to which it does.
SERIES = "turkey.wkt", "turkey-optimal", 1e-6
STAND_IN = "line.wkt", "line.json", 2e-3
ESRI = "conic.prj", "turkey-lcc2", 1e-6
every_export = pytest.mark.parametrize(("file", "name", "metres"), [SERIES, STAND_IN, ESRI])


def sample(name, folder):
    """A datum's code, points on it, and their coordinates."""
    p = isocol.projection(folder / name if name.endswith(".json") else name)
    lonlat = np.array(points(2000, p.area))
    return p.datum.crs, lonlat, np.array(p.forward(*lonlat))


def near(found, expected, metres):
    close(np.hypot(*np.subtract(found, expected)), 0, metres)


def on_the_line(folder):
    return np.array(isocol.projection(folder / "line.json").forward(14, 52))[:, None]


@pytest.mark.needs("PROJ")
class TestProj:
    def test_the_pages_steps(self, folder):
        (series,) = blocks("cs2cs", "turkey.wkt")
        near(pairs(shell(series, folder)), np.c_[ANKARA, ANKARA], 2e-6)
        (stand_in,) = blocks("cs2cs", "line.wkt")
        near(pairs(shell(stand_in, folder)), on_the_line(folder).repeat(2, axis=1), 2e-3)

    @every_export
    def test_both_ways(self, folder, file, name, metres):
        datum, lonlat, expected = sample(name, folder)
        ends = f'{datum} "$(cat {file})"'
        near(
            pairs(shell(f"cs2cs -f %.8f {ends}", folder, as_lines(*lonlat[::-1]))), expected, metres
        )
        back = pairs(shell(f"cs2cs -I -f %.13f {ends}", folder, as_lines(*expected)))
        close(back[::-1], lonlat, metres / 60_000)

    def test_a_series_stops_at_its_domain(self, folder):
        lines = as_lines(*np.transpose(BEYOND)[::-1])
        printed = shell('cs2cs EPSG:5252 "$(cat turkey.wkt)"', folder, lines)
        assert [line[0] for line in printed.splitlines()] == ["*"] * len(BEYOND)


@pytest.mark.needs("GDAL")
class TestGdal:
    def test_the_pages_steps(self, folder):
        (series,) = blocks("gdalwarp")
        near(pairs(shell(series, folder).splitlines()[0]), ANKARA[:, None], 1e-6)
        (stand_in,) = blocks("gdaltransform", "line.wkt")
        near(pairs(shell(stand_in, folder)), on_the_line(folder), 2e-3)

        with rasterio.open(folder / "by-gdal.tif") as warped:
            assert isocol.projection(warped.crs) == OPTIMAL
            heights = warped.read(1, masked=True)
            centres = warped.xy(*np.nonzero(~heights.mask))
        with rasterio.open(folder / "dem.tif") as source:
            pixels = rasterio.transform.rowcol(source.transform, *OPTIMAL.inverse(*centres))
            expected = np.pad(source.read(1), (0, 1))[pixels]
        # GDAL places a pixel to an eighth of one, so a few take their neighbours' heights.
        assert heights.count() > 10_000 and (heights.compressed() == expected).mean() > 0.85

        shell("isocol transform by-gdal.gpkg --to EPSG:5252 -o back.geojson", folder)
        before, after = (
            shapely.from_geojson((folder / name).read_text()).bounds
            for name in ("turkey.geojson", "back.geojson")
        )
        close(after, before, 1e-8)

    @every_export
    def test_points(self, folder, file, name, metres):
        datum, lonlat, expected = sample(name, folder)
        printed = shell(f"gdaltransform -s_srs {datum} -t_srs {file}", folder, as_lines(*lonlat))
        near(pairs(printed), expected, metres)

    def test_a_series_stops_at_its_domain(self, folder):
        lines = as_lines(*np.transpose(BEYOND))
        printed = shell("gdaltransform -s_srs EPSG:5252 -t_srs turkey.wkt", folder, lines)
        assert printed.splitlines() == ["transformation failed."] * len(BEYOND)


def qgis(folder, crs, source="EPSG:5252", points=(), **more):
    request = {"crs": crs, "source": source, "points": np.array(points).tolist(), **more}
    script = f"{QGIS_PYTHON} '{ROOT / 'tests' / 'clients' / 'in_qgis.py'}'"
    return json.loads(shell(script, folder, json.dumps(request)))


@pytest.mark.needs("QGIS")
class TestQgis:
    @every_export
    def test_a_project_in_a_custom_projection(self, folder, file, name, metres):
        datum, lonlat, expected = sample(name, folder)
        near(np.transpose(qgis(folder, file, datum, lonlat.T)), expected, metres)

    def test_a_raster_that_isocol_wrote(self, folder):
        shell("isocol warp dem.tif --to turkey-optimal -o ours.tif", folder)
        inside, *outside = qgis(folder, "ours.tif", points=[(32.85, 39.92), *BEYOND])
        near(inside, ANKARA, 1e-6)
        assert outside == [None] * len(BEYOND)

    def test_a_geopackage_keeps_the_crs(self, folder):
        save = {"vectors": str(TURKEY), "path": "by-qgis.gpkg"}
        (found,) = qgis(folder, "turkey.wkt", points=[(32.85, 39.92)], save=save)
        near(found, ANKARA, 1e-6)

    @pytest.mark.parametrize("flag", ["", "--unfenced"])
    def test_only_the_fence_keeps_distant_countries_off_the_map(self, folder, flag):
        shell(f"isocol export turkey-optimal {flag} -o map{flag}.wkt", folder)
        west, south, east, north = extent = -500_000, -400_000, 2_500_000, 1_400_000
        picture = folder / f"map{flag}.png"
        draw = {"vectors": str(COUNTRIES), "extent": extent, "size": (1000, 600)}
        qgis(folder, f"map{flag}.wkt", draw=draw | {"picture": str(picture)})
        green = imread(picture)[..., 1]
        x = np.linspace(west, east, 2001)[1::2]
        y = np.linspace(north, south, 1201)[1::2, None]
        lon, lat = OPTIMAL.inverse(x, y)
        inland = shapely.from_geojson(TURKEY.read_text()).buffer(-0.2)
        painted_once = abs(green[shapely.intersects_xy(inland, lon, lat)] - 0.5) < 0.01
        blank = green[np.isnan(lon)] == 1
        if flag:
            assert painted_once.mean() < 0.5 and blank.mean() < 0.5
        else:
            assert painted_once.all() and blank.mean() > 0.999


NODE = """node -e '
const fs = require("fs");
const proj4 = require("proj4");
proj4.nadgrid("line.gsb", new Uint8Array(fs.readFileSync("line.gsb")).buffer);
const way = proj4("EPSG:4326", fs.readFileSync(process.argv[1], "utf8").trim());
for (const point of JSON.parse(fs.readFileSync(0))) console.log(...way[process.argv[2]](point));
' """


@pytest.mark.needs("proj4js")
class TestProj4js:
    def test_the_pages_steps(self, folder):
        (steps,) = blocks("proj4.nadgrid")
        near(pairs(shell(steps, folder)), on_the_line(folder), 2e-3)

    @pytest.mark.parametrize(
        ("file", "name", "metres"), [("line.proj", "line.json", 2e-3), STAND_IN, ESRI]
    )
    def test_both_ways(self, folder, file, name, metres):
        _, lonlat, expected = sample(name, folder)
        there = shell(f"{NODE} {file} forward", folder, json.dumps(lonlat.T.tolist()))
        near(pairs(there), expected, metres)
        back = shell(f"{NODE} {file} inverse", folder, json.dumps(expected.T.tolist()))
        close(pairs(back), lonlat, metres / 60_000)

    def test_a_series_is_refused(self, folder):
        result = attempt(f"{NODE} turkey.wkt forward", folder, "[[32.85, 39.92]]")
        assert result.returncode and not result.stdout
