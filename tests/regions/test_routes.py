"""A route's pieces become one line, whose distances are held to GeographicLib's."""

import itertools

import numpy as np
import pytest
import shapely
from geographiclib.geodesic import Geodesic

import isocol
from isocol.regions.region import make_region
from isocol.regions.routes import route_of
from tests.support import close

NODES = [(30 + 0.05 * k, 39 + 0.02 * np.sin(k), 100.0 * k) for k in range(9)]
PIECES = [list(pair) for pair in itertools.pairwise(NODES)]


def route(pieces):
    return route_of(make_region(shapely.MultiLineString(pieces)))


def metres(nodes):
    return sum(
        Geodesic.WGS84.Inverse(a[1], a[0], b[1], b[0])["s12"] for a, b in itertools.pairwise(nodes)
    )


@pytest.mark.parametrize("slip", [0, 1e-6], ids=["touching", "a decimetre apart"])
@pytest.mark.parametrize("seed", range(5))
def test_order_and_direction_of_the_pieces_do_not_matter(seed, slip):
    rng = np.random.default_rng(seed)
    turned = [piece[::-1] if k in (seed, 7) else piece for k, piece in enumerate(PIECES)]
    found = route(list(rng.permutation(turned) + rng.uniform(-slip, slip, (8, 2, 3))))
    chainage = np.array([metres(NODES[: k + 1]) for k in range(9)])
    close(found.length, chainage[-1], 2 if slip else 0.01)
    close(found.at(chainage)[:, :2], np.array(NODES)[:, :2], 2e-5 if slip else 1e-7)
    close(found.at(chainage)[:, 2], np.array(NODES)[:, 2], 0.1)
    assert not found.notes


def test_a_gap_counts_and_is_told():
    found = route(PIECES[4:] + PIECES[:3])
    close(found.length, metres(NODES), 0.01)
    start, end = metres(NODES[:4]), metres(NODES[:5])
    assert found.in_gap(np.array([0, start - 1, start + 1, end - 1, end + 1])).tolist() == [
        *(False, False, True, True, False)
    ]
    assert f"a gap of {(end - start) / 1000:.3f} km, beginning at km {start / 1000:.3f}" in str(
        found.notes
    )


@pytest.mark.parametrize("fork", [NODES[4], np.mean(NODES[4:6], axis=0)], ids=["vertex", "edge"])
def test_a_branch_is_left_out_and_told(fork):
    spur = [tuple(fork), (fork[0], 39.1, 0)]
    found = route([spur, NODES])
    close(found.length, metres(NODES), 0.01)
    close(found.vertices[0], NODES[0], 0)
    close(found.branches, [metres(spur)], 0.01)
    (note,) = found.notes
    assert "leaves out a branch" in note


def test_a_piece_that_is_drawn_twice_counts_once():
    found = route([*PIECES, PIECES[3][::-1]])
    close(found.length, metres(NODES), 0.01)
    assert not found.notes


def test_a_ring_and_a_way_back_are_followed_to_their_ends():
    ring = [*PIECES, [NODES[-1], (30.2, 39.1, 0), NODES[0]]]
    close(route(ring[::2] + ring[1::2]).length, sum(map(metres, ring)), 0.5)
    close(route([NODES, NODES[::-1]]).length, 2 * metres(NODES), 0.02)


def test_pieces_join_across_the_antimeridian():
    found = route([[(-180, 0), (-179, 0)], [(179, 0), (180, 0)]])
    close(found.length, 6378137 * np.radians(2), 1e-3)
    assert not found.notes


def test_points_are_no_route():
    with pytest.raises(isocol.IsocolError, match="A route is a line"):
        route_of(make_region(shapely.Point(30, 39)))
