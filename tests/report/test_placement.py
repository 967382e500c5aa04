"""Where nodes go on the map."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from support.problems import network

from evenflow.report.html.placement import positions

NOWHERE = (math.nan, math.nan)


def placed(pairs, coordinates=None):
    built = network([(*pair, 1e9) for pair in pairs])
    if coordinates is not None:
        built = replace(built, coordinates=np.array(coordinates, float))
    return positions(built)


def test_degrees_are_true_to_scale_at_the_middle_latitude():
    (a, b, c), known = placed(["ab", "bc"], [(0, 59), (4, 59), (4, 61)])
    assert known.all()
    assert (b - a, c - b) == pytest.approx((1, 1j))


def test_a_network_across_the_date_line_stays_together():
    points, _ = placed(["ab", "bc"], [(170, 0), (179, 0), (-170, 0)])
    assert points.real == pytest.approx([0, 0.45, 1])


def test_a_node_with_no_coordinates_goes_between_its_neighbours():
    points, known = placed(["ab", "bc", "cd"], [(0, 0), (1000, 0), NOWHERE, (3000, 0)])
    assert known.tolist() == [True, True, False, True]
    assert points == pytest.approx([0, 1 / 3, 2 / 3, 1], abs=0.03)


def test_a_ring_is_laid_out_as_a_circle():
    points, known = placed([(k, (k + 1) % 12) for k in range(12)])
    assert not known.any()
    assert np.abs(points - points.mean()) == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(
    ("pairs", "coordinates"),
    [
        (["ab"], None),
        (["ab", "cd", "ef"], None),
        ([(0, leaf) for leaf in range(1, 20)], None),
        (["ab", "bc"], 3 * [(0, 0)]),
        (["ab", "bc", "cd"], [(5, 5), (5, 5), (5, 5), (9, 9)]),
        (["ab", "cd"], [(5, 5), (9, 9), NOWHERE, NOWHERE]),
    ],
)
def test_no_two_nodes_share_a_place(pairs, coordinates):
    points, _ = placed(pairs, coordinates)
    plane = np.column_stack([points.real, points.imag])
    assert (plane.min(), plane.max()) == pytest.approx((0, 1))
    assert pdist(plane).min() > 0.02
