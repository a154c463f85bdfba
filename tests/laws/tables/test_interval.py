"""Points of an interval are asked for from its nearer end."""

import numpy as np
import pytest
from scipy.special import expit
from support import close

from mealgebra.laws.tables.interval import Interval, from_nearer_end


def anchors_and_offsets(anchor, offsets):
    assert len(offsets)
    return np.array([np.full(len(offsets), anchor), offsets])


@pytest.mark.parametrize("u", [[-200, -1], [200, 1], [200, -200, 1, -1]])
def test_the_distance_to_the_nearer_end_keeps_its_digits(u):
    u = np.array(u, dtype=float)
    anchors, offsets = from_nearer_end(anchors_and_offsets, Interval(2, 5), u)
    close(anchors, np.where(u < 0, 2, 5))
    close(offsets, -np.sign(u) * 3 * expit(-abs(u)))
