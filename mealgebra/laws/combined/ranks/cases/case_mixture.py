"""The law of a sum of ranks as a mixture, with one table for each case."""

import math
from collections import defaultdict
from collections.abc import Sequence

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.accuracy import Accuracy, Floors
from mealgebra.laws.combined.mixed import Mixed
from mealgebra.laws.combined.ranks.cases.case_density import CaseDensity
from mealgebra.laws.combined.ranks.cases.case_grid import CaseGrid
from mealgebra.laws.combined.ranks.cases.case_weights import RankCase
from mealgebra.laws.combined.ranks.cases.component_tables import (
    END_CHORD,
    WeightedLaw,
    density_component,
    mass_component,
)
from mealgebra.laws.combined.ranks.cases.grid_extent import GridExtent, grid_extent
from mealgebra.laws.combined.ranks.cases.grid_refinement import (
    RoughDensity,
    refined_grid,
    rough_whole,
)
from mealgebra.laws.combined.ranks.cases.pivot_ranges import CASE_FLOOR, DensityPiece, PivotRange
from mealgebra.laws.combined.ranks.rank_refusals import wrong_total
from mealgebra.laws.combined.sums import Total
from mealgebra.laws.law import Law
from mealgebra.laws.rows import CDF, PDF, SF
from mealgebra.numerics.caching import cached, memoised

_MIXTURE_TOTAL_SLACK = 100  # times the tolerance, as the errors of tables and convolutions add up
_HARMLESS_END_BEND = 1e-6  # a bend so slight at the end of a grid dies away beyond it

_Aside = tuple[DensityPiece, ...]


@np.errstate(all="ignore")
def mixture_of_cases(ranges: Sequence[PivotRange], typical: float) -> Law:
    """The sum of ranks, which has this typical value. Its total probability is the check.

    The cases that set the same pieces aside are mixed, and those pieces are then added to them.
    """
    extent = grid_extent(ranges[0].branches, ranges[0].k, typical)

    @memoised
    def sum_of_pieces(pieces: _Aside) -> WeightedLaw | None:
        if len(pieces) == 1:
            return _component_of_piece(pieces[0], extent)
        return _added(sum_of_pieces(pieces[:-1]), sum_of_pieces(pieces[-1:]))

    by_aside = _components_by_aside(ranges, extent)
    components = by_aside.pop((), [])
    for pieces, own in by_aside.items():
        if with_pieces := _added(_mixed(own), sum_of_pieces(pieces)):
            components.append(with_pieces)
    total = math.fsum(component.weight for component in components)
    if not abs(total - 1) < _MIXTURE_TOTAL_SLACK * extent.accuracy.rtol:
        raise wrong_total(total, fault="too rough or too narrow")
    return _CaseMixture(components, extent)


def _components_by_aside(
    ranges: Sequence[PivotRange], extent: GridExtent
) -> dict[_Aside, list[WeightedLaw]]:
    """All grids are refined first, so that each table is fitted beside the whole density."""
    grids = []
    densities: list[RoughDensity] = []
    for where in ranges:
        refined = refined_grid(CaseGrid.first(where, extent), earlier=densities)
        grids.append(refined)
        densities += refined.densities
    found: dict[_Aside, list[WeightedLaw]] = defaultdict(list)
    for refined in grids:
        for case, weight in refined.weights.items():
            if component := _component_of_case(refined.grid, case, weight, densities):
                found[case.aside].append(component)
    return found


def _component_of_case(
    grid: CaseGrid, case: RankCase, weight: Array, densities: Sequence[RoughDensity]
) -> WeightedLaw | None:
    breaks = case.breaks(grid.where)
    if case.is_mass(grid.where):
        (value,) = breaks
        return mass_component(value, math.exp(weight.item()), grid.extent.accuracy)
    whole = rough_whole(densities, case.aside)
    density = CaseDensity(grid, case, weight, whole)
    return density_component(
        density.log_density, breaks, peak=density.peak, whole=whole, extent=grid.extent
    )


def _component_of_piece(piece: DensityPiece, extent: GridExtent) -> WeightedLaw | None:
    segment = piece.segment
    (log_peak,) = segment.interval.log_value(segment.peaks[:1])
    return density_component(
        segment.log_density,
        (piece.low, piece.high),
        peak=math.exp(log_peak),
        whole=segment.log_density,
        extent=extent,
    )


def _mixed(components: Sequence[WeightedLaw]) -> WeightedLaw:
    if len(components) == 1:
        return components[0]
    laws, weights = zip(*components, strict=True)
    total = math.fsum(weights)
    return WeightedLaw(Mixed(laws, [weight / total for weight in weights]), total)


def _added(first: WeightedLaw | None, second: WeightedLaw | None) -> WeightedLaw | None:
    """None stands for a component that is below the floor."""
    if first is None or second is None or first.weight * second.weight < math.exp(CASE_FLOOR):
        return None
    return WeightedLaw(Total([first.law, second.law]), first.weight * second.weight)


class _CaseMixture(Mixed):
    """Past the grids each tail goes on as a power. If it is none, its floor says how far off."""

    def __init__(self, components: Sequence[WeightedLaw], extent: GridExtent) -> None:
        super().__init__([x.law for x in components], [x.weight for x in components])
        self._extent = extent

    @cached
    @np.errstate(all="ignore")
    def accuracy(self) -> Accuracy:
        low, high, extent = self.outline.low, self.outline.high, self._extent
        chords = np.exp(END_CHORD * np.arange(3))
        lower = self._floor_past(CDF, low, extent.nearest * chords)
        if high < math.inf:
            upper = self._floor_past(SF, high, -extent.nearest * chords)
        else:
            upper = self._floor_past(SF, low, extent.farthest / chords)
        known = extent.accuracy.floors
        floors = Floors(lower=max(lower, known.lower), upper=max(upper, known.upper))
        return attrs.evolve(extent.accuracy, floors=floors)

    def _floor_past(self, tail: int, anchor: float, offsets: Array) -> float:
        """The log of what a tail may be off by, from three points that lead in from a grid's end.

        That is the bend of the log density times the probability of the last e-fold, or the whole
        tail if that is less.
        """
        curves = self.near(anchor, offsets)
        (bend,) = abs(np.diff(np.log(curves[PDF]), n=2))
        if not bend > _HARMLESS_END_BEND:
            return CASE_FLOOR
        at_end = curves[:, 0]
        error = np.fmin(bend * at_end[PDF] * abs(offsets[0]), at_end[tail])
        return max(float(np.log(error)), CASE_FLOOR)
