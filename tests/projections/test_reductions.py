import numpy as np
import pytest
from geographiclib.geodesic import Geodesic

import isocol
from tests.support import BOX, FOUR, close, points

GRS80 = Geodesic(6378137, 1 / 298.257222101)


def lines(p, shortest, longest, box=(30, 37.5, 41, 40.5)):
    """Map coordinates of geographiclib's lines, and their T − t and S − s."""
    rng, (lon, lat) = np.random.default_rng(4), points(150, box)
    azimuth, length = rng.uniform(-180, 180, 150), np.geomspace(shortest, longest, 150)
    ends = [GRS80.Direct(*row) for row in zip(lat, lon, azimuth, length, strict=True)]
    (e1, n1), (e2, n2) = (
        p.forward(lon, lat),
        p.forward(*([end[key] for end in ends] for key in ("lon2", "lat2"))),
    )
    angle = azimuth - p.factors(lon, lat).convergence - np.degrees(np.arctan2(e2 - e1, n2 - n1))
    return (
        (e1, n1, e2, n2),
        ((angle + 180) % 360 - 180) * 3600,
        length - np.hypot(e2 - e1, n2 - n1) * p.unit,
    )


@pytest.mark.parametrize(
    "name",
    [
        *FOUR,
        "turkey-cp-sheet-medium",
        "turkey-optimal",
        "+proj=tmerc +lon_0=35 +ellps=GRS80 +units=us-ft",
        "+proj=sterea +lon_0=35 +lat_0=39 +ellps=GRS80",
    ],
)
def test_the_exact_method_agrees_with_geographiclib(name):
    p = isocol.projection(name)
    ends, angle, excess = lines(p, 1e3, 2e5 if "optimal" in name else 5e5)
    close(p.reduce(*ends).arc_to_chord, angle, 1e-4)
    close(p.reduce(*ends).distance_distortion, excess, 1e-6)


@pytest.mark.parametrize("name", FOUR)
def test_lines_down_to_a_metre_and_of_no_length(name):
    p = isocol.projection(name)
    ends, _, excess = lines(p, 1, 100)
    bearing = np.arctan2(ends[2] - ends[0], ends[3] - ends[1])
    length = np.hypot(ends[2] - ends[0], ends[3] - ends[1])
    # On such short lines T − t is proportional to the length.
    longer = p.reduce(*ends[:2], ends[0] + 200 * np.sin(bearing), ends[1] + 200 * np.cos(bearing))
    close(p.reduce(*ends).arc_to_chord, longer.arc_to_chord * length / 200, 1e-4)
    close(p.reduce(*ends).distance_distortion, excess, 1e-7)
    close(p.reduce(*ends[:2], *ends[:2]), 0, 1e-8)


@pytest.mark.parametrize(
    "p",
    [
        *map(isocol.projection, ["turkey-cp", "turkey-cp-sheet-medium", "turkey-lcc2"]),
        isocol.LambertConic(
            origin_longitude=135,
            standard_parallels=(-31, -28),
            datum="GRS80",
            unit=0.3048,
            false_easting=9e5,
            area=(131, -32, 139, -27),
        ),
    ],
)
def test_the_series_respects_scale_origin_and_unit(p):
    ends, angle, excess = lines(p, 100, 1000, p.area)
    result = p.reduce(*ends, method="series")
    close(result.arc_to_chord, angle, 0.0047)
    close(result.distance_distortion, excess, 0.011)
    assert np.isnan(p.reduce(5e7, 0, 5e7, 10, method="series")).all()


@pytest.mark.parametrize(
    ("length", "angle", "excess"), [(1000, 0.0047, 0.011), (2000, 0.0092, 0.022)]
)
def test_the_series_worst_error_on_the_585_nodes(length, angle, excess):
    fields = ["arc_to_chord_residual", "distance_residual"]
    worst = abs(
        isocol.distortion("turkey-cp", isocol.Grid.geographic(BOX, 0.5), fields, length=length)
    ).max()
    close(worst.arc_to_chord_residual, angle, 1e-4)
    close(worst.distance_residual, excess, 1e-3)


@pytest.mark.parametrize(
    "p",
    [
        *map(isocol.projection, ["turkey-tm", "turkey-dp", "turkey-optimal"]),
        isocol.Composite(origin_latitude=39, gauss_kruger_weight=0.5),
        isocol.LambertConic(origin_latitude=23, standard_parallels=(33, 45)),
    ],
)
def test_the_series_refuses_where_it_does_not_hold(p):
    with pytest.raises(isocol.IsocolError, match="exact method"):
        p.reduce(0, 0, 1, 1, method="series")


def test_a_line_across_the_maps_cut_has_no_chord():
    p = isocol.Mercator()
    assert np.isnan(p.line_distortion(179.999, 10.0, 90)).all()
    assert np.isnan(p.reduce(*p.forward(179.9, 10.0), *p.forward(-179.9, 10.0))).all()
    assert np.isfinite(p.line_distortion(179.999, 10.0, 270)).all()
