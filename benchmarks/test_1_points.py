"""Four million random points in Turkey, one thread each, allocation included."""

import numba
import numpy as np
import pyproj
import pytest

import isocol
from benchmarks.support import COUNT, goal, installed, transformer, turkey, within
from isocol.crs.domain_limit import without_limit
from tests.support import BOX, FOUR, points

SECTION = "Points"
NAMES = dict(zip(FOUR, ["CP", "LCC2", "DP", "Mittermayer"], strict=True))
TARGETS = dict(zip(FOUR, [(55, 100), (25, 45), (25, 45), (30, 30)], strict=True))


@numba.njit
def copy_loop(x, y, a, b):
    for i in range(x.size):
        a[i], b[i] = x[i], y[i]
    return a, b


def peer_name(name):
    return "pyproj" + " (LCC)" * (name == "turkey-cp")


@pytest.mark.parametrize("inverse", [False, True], ids=["forward", "inverse"])
@pytest.mark.parametrize("name", FOUR)
def test_projecting(race, name, inverse):
    p, way, (x, y) = isocol.projection(name), transformer(name), turkey(COUNT)
    direction, call = ("INVERSE", p.inverse) if inverse else ("FORWARD", p.forward)
    x, y = p.forward(x, y) if inverse else (x, y)
    peers = {
        peer_name(name): (
            lambda: way.transform(x, y, direction=direction),
            goal(TARGETS[name][inverse]),
        )
    }
    if name == "turkey-tm":
        auto = transformer(name, "+algo=auto")
        peers["pyproj +algo=auto"] = lambda: auto.transform(x, y, direction=direction), goal(10)
    if name == "turkey-cp":
        peers["the copy loop, fresh"] = (
            lambda: copy_loop(x, y, np.empty(COUNT), np.empty(COUNT)),
            None,
        )
        horner = pyproj.Transformer.from_crs(5252, without_limit(p.to_crs()), always_xy=True)
        peers["pyproj (our WKT)"] = lambda: horner.transform(x, y, direction=direction), goal(10)

    def agree(ours, theirs, peer):
        if peer not in ("the copy loop, fresh", "pyproj (LCC)"):
            within((2e-4 if "auto" in peer else 1e-6) * (1e-5 if inverse else 1))(
                ours, theirs, peer
            )

    race(f"{NAMES[name]} {direction.lower()}", COUNT, lambda: call(x, y), peers, agree)


def test_into_existing_arrays(race):
    p, way, (lon, lat) = isocol.projection("turkey-cp"), transformer("turkey-cp"), turkey(COUNT)
    out, theirs = np.empty((2, 2, COUNT))
    peers = {
        "the copy loop": (lambda: copy_loop(lon, lat, *theirs), 0.7),
        "pyproj (LCC) in place": (
            lambda: way.transform(*copy_loop(lon, lat, *theirs), inplace=True),
            None,
        ),
    }

    def agree(ours, theirs, peer):  # the two projections are within metres of each other
        within(0 if "copy" in peer else 5)((lon, lat) if "copy" in peer else ours, theirs, peer)

    race("CP forward, `out=`", COUNT, lambda: p.forward(lon, lat, out=tuple(out)), peers, agree)


@pytest.mark.parametrize("name", FOUR)
def test_factors(race, name):
    p, peer, (lon, lat) = (
        isocol.projection(name),
        pyproj.Proj(transformer(name).target_crs),
        turkey(COUNT),
    )

    def theirs():
        factors = peer.get_factors(lon, lat)
        return factors.parallel_scale, factors.meridian_convergence

    agree = within(1e-3 if name == "turkey-cp" else 1e-7)  # the composite is only nearly a conic
    peers = {f"{peer_name(name)} `get_factors`": (theirs, goal(100))}
    race(
        f"{NAMES[name]} scale and convergence",
        COUNT,
        lambda: p.factors(lon, lat),
        peers,
        agree,
        peer_rounds=2,
    )


@pytest.mark.parametrize("name", FOUR)
def test_six_fields(race, name):
    grid, way = isocol.Grid.geographic(BOX, (19 / 3199, 7 / 1249)), transformer(name)
    peer, geod = pyproj.Proj(way.target_crs), pyproj.Geod(ellps="GRS80")
    lon, lat = np.meshgrid(grid.x, grid.y)
    azimuth, length = np.full_like(lon, 45), np.full_like(lon, 1000)

    def theirs():
        (x, y), factors = way.transform(lon, lat), peer.get_factors(lon, lat)
        x2, y2 = way.transform(*geod.fwd(lon, lat, azimuth, length)[:2])
        angle = 45 - factors.meridian_convergence - np.degrees(np.arctan2(x2 - x, y2 - y))
        return (
            x,
            y,
            factors.parallel_scale,
            factors.meridian_convergence,
            angle * 3600,
            1000 - np.hypot(x2 - x, y2 - y),
        )

    def ours():
        return [field.values for field in isocol.distortion(name, grid).values()]

    agree = within(5 if name == "turkey-cp" else 1e-3)
    race(
        f"{NAMES[name]} six fields on a grid",
        grid.size,
        ours,
        {peer_name(name): (theirs, goal(150))},
        agree,
        peer_rounds=2,
    )


def test_zone_to_single_zone(race):
    x, y = isocol.projection("EPSG:5255").forward(*points(COUNT, (31.5, 36, 34.5, 42)))
    way = pyproj.Transformer.from_crs(5255, transformer("turkey-cp").target_crs, always_xy=True)
    peers = {"pyproj (TM to LCC)": (lambda: way.transform(x, y), goal(25))}
    race(
        "EPSG:5255 to CP",
        COUNT,
        lambda: isocol.transform("EPSG:5255", "turkey-cp", x, y),
        peers,
        within(5),
    )


def test_a_path_through_pyproj(race):
    p, way = isocol.projection("EPSG:27200"), transformer("EPSG:27200")
    x, y = p.forward(*points(COUNT, (168, -46, 178, -35)))
    peers = {"pyproj": (lambda: way.transform(x, y, direction="INVERSE"), None)}
    work = "The inverse of a CRS without a kernel"
    race(work, COUNT, lambda: p.inverse(x, y), peers, within(1e-9), rounds=2, peer_rounds=2)


def test_a_design_against_the_composite(race):
    p, cp, (lon, lat) = isocol.design(BOX), isocol.projection("turkey-cp"), turkey(COUNT)

    def agree(ours, theirs, peer):  # there is no common result, but both must be whole
        assert np.isfinite([ours, theirs]).all()

    race(
        "A degree-10 design, forward",
        COUNT,
        lambda: p.forward(lon, lat),
        {"isocol's CP": (lambda: cp.forward(lon, lat), 0.5)},
        agree,
    )


@pytest.mark.parametrize(("work", "target"), [("forward", 8), ("inverse", 2), ("tissot", 25)])
def test_polyconic(race, work, target):
    p, peer = isocol.projection("ginzburg6"), pyproj.Proj("+proj=robin +R=6371116")
    lon, lat = points(COUNT, (-179, -85, 179, 85))
    ours, theirs = (p.forward(lon, lat), peer(lon, lat)) if work == "inverse" else [(lon, lat)] * 2
    call = {
        "forward": peer,
        "inverse": lambda x, y: peer(x, y, inverse=True),
        "tissot": peer.get_factors,
    }[work]

    def agree(ours, theirs, peer):
        assert np.isfinite(ours).all() and np.isfinite(theirs[0]).all()

    peers = {"pyproj (Robinson)": (lambda: call(*theirs), goal(target))}
    race(f"Ginzburg VI {work}", COUNT, lambda: getattr(p, work)(*ours), peers, agree, peer_rounds=2)


@pytest.mark.filterwarnings("ignore:Source and destination CRS use different datums")
@pytest.mark.parametrize("inverse", [False, True], ids=["forward", "inverse"])
@pytest.mark.parametrize(
    "crs",
    ["+proj=lcc +lat_0=39 +lon_0=35.5 +lat_1=37.5 +lat_2=40.5 +datum=WGS84", "EPSG:32636"],
    ids=["lcc", "utm"],
)
def test_other_numba_and_numpy_libraries(race, crs, inverse):
    """They take only WGS 84 on their fast paths."""
    p, (x, y), peers = isocol.projection(crs), turkey(COUNT), {}
    x, y = p.forward(x, y) if inverse else (x, y)
    ends = [pyproj.CRS(4326), pyproj.CRS(crs)][:: -1 if inverse else 1]
    if installed("xrspatial"):
        from xrspatial.reproject._projections import transform_points

        peers["xarray-spatial"] = lambda: transform_points(*ends, x, y), goal(10)
    if installed("vibeproj"):
        import vibeproj

        way = vibeproj.Transformer.from_crs("EPSG:4326", crs)
        peers["vibeproj"] = (
            lambda: way.transform(x, y, direction="INVERSE" if inverse else "FORWARD"),
            goal(10),
        )
    if not peers:
        pytest.skip("the optional peers are not installed")
    work = f"{'UTM' if 'EPSG' in crs else 'LCC on WGS 84'} {'inverse' if inverse else 'forward'}"
    race(
        work,
        COUNT,
        lambda: (p.inverse if inverse else p.forward)(x, y),
        peers,
        within(1e-9 if inverse else 1e-4),
    )
