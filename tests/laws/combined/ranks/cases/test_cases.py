"""The steps by which a sum of ranks falls into cases, on branches that are capped at 1."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
import scipy.stats
from support import R, close

from mealgebra.laws.combined.discrete import Discrete
from mealgebra.laws.combined.ranks.cases.case_grid import CaseGrid
from mealgebra.laws.combined.ranks.cases.case_outline import kinks_of_cases, masses_of_cases
from mealgebra.laws.combined.ranks.cases.case_weights import RankCase
from mealgebra.laws.combined.ranks.cases.cell_convolution import CellConvolution
from mealgebra.laws.combined.ranks.cases.grid_extent import grid_extent
from mealgebra.laws.combined.ranks.cases.pivot_ranges import pivot_ranges
from mealgebra.laws.combined.ranks.ranked_branches import RankedBranches
from mealgebra.laws.tables.interval import Interval


def best_three_of_five():
    return pivot_ranges(RankedBranches([(R() & 1)._law], [5], ranks=range(1, 4)))


def test_a_mass_is_the_pivot_only_at_its_own_value():
    branches = RankedBranches([(R() & 1)._law, R()._law], [2, 1], ranks=range(1, 3))
    found = {(x.low, x.high): x.roles[0].may_be_pivot for x in pivot_ranges(branches)}
    assert found == {(0, 1): True, (1, 1): True, (1, math.inf): False}


def test_the_cases_of_a_stretch():
    """The two stronger branches are both at the cap, one is, or none is and there are two cells."""
    _, stretch = best_three_of_five()
    grid = CaseGrid.first(stretch, grid_extent(stretch.branches, k=3, typical=2))
    found = {(case.line, case.upper_line(stretch)) for case in grid.weights()}
    assert found == {((1, 2), None), ((2, 1), (1, 2)), ((3, 0), (2, 1))}


def test_the_kinks_and_the_masses_need_no_density():
    ranges = best_three_of_five()
    assert kinks_of_cases(ranges) == (0, 1, 2, 3)
    ((value, mass),) = masses_of_cases(ranges).items()
    assert value == 3
    close(mass, scipy.stats.binom.sf(2, 5, math.exp(-1)))


def test_two_cells_convolve_with_their_digits_at_both_ends():
    """On (0, 1), t * 1 is t²/2. At the distance t into the second cell it is (1 - t²)/2."""
    _, stretch = best_three_of_five()
    extent = grid_extent(stretch.branches, k=3, typical=2)
    axis = extent.first_axis(width=1)
    for _ in range(2):
        axis = axis.halved(np.full(axis.panels, True))
    convolution = CellConvolution(axis, bounded=True, units=np.ones(1), step=0.2, extent=extent)
    log_t, log_rest = Interval(0, 1).log_distances(axis.nodes[:, None])
    ((first, second),) = convolution.of(log_t, [np.zeros_like(log_t)])
    t, rest = np.exp([log_t, log_rest])
    close(np.exp([first, second]), [t**2 / 2, rest * (1 + t) / 2], 1e-8)


@pytest.mark.parametrize("ranks", [range(1, 3), range(1, 4), range(2, 5)])
def test_branches_with_unlike_masses_against_a_list_of_outcomes(ranks):
    dice = [{1: 0.2, 20: 0.8}, {1: 0.5, 300: 0.5}, {20: 0.1, 4000: 0.9}, {0: 0.3, 300: 0.7}]
    expected = Counter()
    for outcome in itertools.product(*(die.items() for die in dice)):
        values, chances = zip(*outcome, strict=True)
        strongest_first = sorted(values, reverse=True)
        expected[sum(strongest_first[rank - 1] for rank in ranks)] += math.prod(chances)
    ranges = pivot_ranges(RankedBranches([Discrete(die) for die in dice], [1] * 4, ranks))
    masses = masses_of_cases(ranges)
    assert list(kinks_of_cases(ranges)) == sorted(expected)
    close([masses[value] for value in expected], list(expected.values()))


def test_a_case_is_a_mass_only_at_a_tie_and_on_its_line():
    tie, stretch = best_three_of_five()
    assert RankCase().is_mass(tie)
    assert not RankCase().is_mass(stretch)
    assert not RankCase(in_cell=True).is_mass(tie)
