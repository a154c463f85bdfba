"""Many expressions that differ only in their numbers, such as one model at each gain of a sweep.

They become one *template* whose numbers are arrays, so that a whole curve is one integral. That
needs parts of at most two atoms. Otherwise `Unlike` is raised, and each is planned by itself. A
single value that the template cannot vouch for is NaN.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.gains import Gain, as_float
from mealgebra.graph.kinds.logic import Not
from mealgebra.graph.kinds.selection import Extremum
from mealgebra.graph.nodes import Node
from mealgebra.graph.scaling import Scaling
from mealgebra.graph.sharing import Sharing
from mealgebra.graph.walks import postorder
from mealgebra.integration.atom_settings import settings_of
from mealgebra.integration.core_chances import ChanceIntegral
from mealgebra.integration.trapezoids import Trapezoids, is_smooth
from mealgebra.integration.varying_numbers import (
    LARGEST_VARYING_NUMBER,
    MergedExpressions,
    Unlike,
    are_within,
)
from mealgebra.laws.branch import ExplicitDensity
from mealgebra.laws.law import Law
from mealgebra.laws.named.gamma import Gamma
from mealgebra.laws.rows import CDF, SF
from mealgebra.numerics.caching import memoised
from mealgebra.numerics.tolerances import SAME_POINT
from mealgebra.piecewise.pieces import Pieces
from mealgebra.piecewise.symbols import SymbolValues
from mealgebra.planning.cores import Core

# Expressions that are multiples of one.
_LARGEST_MULTIPLE = 1e90  # within what a gain may be
_DECIBEL_ROUNDING = 1e-14  # scales that came by way of decibels differ by this much

# The integrals, and which of their values are kept.
_MOST_TEMPLATE_ATOMS = 2  # with more, a template is no quicker than its expressions
_TEMPLATE_TOTAL_ERROR = 1e-8  # how far the sum of the two tails may be from one
_TEMPLATE_TAIL_DOUBT = 2e-9  # a tail may move by this share when rounding does its worst
_LEAST_TEMPLATE_TAIL = 1e-40  # smaller values are left to routes that go deeper
_CLEAR_OF_FLOORS = 1e9  # so far above the mass that an atom leaves unknown, that costs no digits

# The comparison of an atom's table with its own tails.
_TABLE_PROBE_STEP = 0.25  # of the way from one landmark of a law to the next
_TABLE_PROBE_RTOL = 1e-6  # nearer than this to an edge, rounding alone would fail the comparison


class _PartTails(NamedTuple):
    """Each has a row for P(Z ≤ level) and one for P(Z > level)."""

    values: Array
    doubts: Array  # what rounding and the atoms' floors may do to them


class SweepTemplate:
    """`law_of` gives the law of a part that is the same in all of the expressions."""

    def __init__(self, roots: Sequence[Node], law_of: Callable[[Node], Law]) -> None:
        self._law_of = memoised(law_of)
        self._count = len(roots)
        self._is_homogeneous = roots[0].homogeneous
        expressions = MergedExpressions(roots)
        self.root = expressions.root
        self._numbers = expressions.numbers
        self._sharing = Sharing.of(self.root)
        self._varying = set(self._numbers)  # the nodes that differ between the expressions
        for node in self._sharing.order:
            if not self._varying.isdisjoint(node.operands):
                self._varying.add(node)

    @np.errstate(all="ignore")
    def scales(self) -> Array | None:
        """Each expression as a multiple of the first, if that is all that they differ in."""
        if self.root.is_event:
            return None
        given = {node: values / values[0] for node, values in self._numbers.items()}
        analysis = _ScaleRatios(self._count, self._scale_tolerance)
        scales = analysis.degrees(self._sharing.order, given).get(self.root)
        return scales if scales is not None and are_within(scales, _LARGEST_MULTIPLE) else None

    def _scale_tolerance(self, node: Node) -> float:
        """By how much the scales of a node's operands may differ, and still count as one."""
        if node.subtracts and not self._sharing.private.issuperset(node.operands):
            return 0  # what is common to its terms cancels, and leaves that difference
        if self._is_homogeneous:
            return _DECIBEL_ROUNDING
        return SAME_POINT / 2  # a number may put a mass at the threshold, which must stay there

    def mean(self, function: Callable[[Array], Array]) -> Array:
        """E[function(Z)] for a smooth core, and a positive, monotone function that grows slowly."""
        core, laws = self._as_core(self.root)
        if not is_smooth(core, laws):
            raise Unlike
        cases = [
            {node: values[row] for node, values in self._numbers.items()}
            for row in range(self._count)
        ]
        means = Trapezoids(core, laws).means(function, cases)
        return np.where(means > _least_known(laws), means, np.nan)

    def tails(self, level: Array, rows: Array) -> Array:
        """P(Z ≤ level) and P(Z > level) in these expressions; for an event, the level is 1/2."""
        if not (self.root.positive or self.root.is_event):
            raise Unlike
        if not are_within(level, LARGEST_VARYING_NUMBER):
            raise Unlike
        values, doubts = self._tails_of(self.root, level, rows)
        if not (abs(values.sum(axis=0) - 1) < _TEMPLATE_TOTAL_ERROR).all():
            raise Unlike
        return np.where(doubts < _TEMPLATE_TAIL_DOUBT * values, np.minimum(values, 1), np.nan)

    def _tails_of(self, node: Node, level: Array, rows: Array) -> _PartTails:
        """A complement, and a choice among independent parts, need no integral of their own."""
        if isinstance(node, Not):
            (event,) = node.operands
            values, doubts = self._tails_of(event, level, rows)
            return _PartTails(np.flipud(values), np.flipud(doubts))
        if isinstance(node, Extremum) and self._falls_apart(node):
            combined = _tails_of_maximum if node.largest else _tails_of_minimum
            parts = [self._tails_of(operand, level, rows) for operand in node.operands]
            values = combined([part.values for part in parts])
            at_worst = combined([part.values + part.doubts for part in parts])
            return _PartTails(values, doubts=at_worst - values)
        return self._integrated_tails(node, level, rows)

    def _falls_apart(self, node: Node) -> bool:
        """Whether its operands are independent, and each has atoms to be integrated over."""
        return all(
            operand in self._sharing.private
            and operand not in self._numbers
            and (operand in self._varying or operand.is_event)
            for operand in node.operands
        )

    def _integrated_tails(self, node: Node, level: Array, rows: Array) -> _PartTails:
        """The numbers are symbols of the core's polynomials, as the level is."""
        core, laws = self._as_core(node)
        numbers = [part for part in core.inner if part in self._numbers]
        values = np.zeros((2, len(rows)))
        # `tails` keeps a value only if its doubt is a small share of it. So starting from that
        # share of the least tail drops every smaller one.
        least_tail = max(_LEAST_TEMPLATE_TAIL, _least_known(laws))
        doubts = np.full(values.shape, _TEMPLATE_TAIL_DOUBT * least_tail)
        for setting in settings_of(laws):
            pieces = Pieces(core.atoms, core.inner, setting.atom_ranges, numbers)
            if pieces.undefined is not False:
                raise Unlike
            given = {pieces.symbols.level: level}
            for symbol, number in zip(pieces.symbols.numbers, numbers, strict=True):
                given[symbol] = self._numbers[number][rows]
            integral = ChanceIntegral(pieces, pieces.exceeds(anchor=0, unit=1), setting.axes)
            chances = integral(SymbolValues(pieces.symbols, given))
            values += setting.weight * chances.values
            doubts += setting.weight * chances.doubt
        return _PartTails(values, doubts)

    def _as_core(self, root: Node) -> tuple[Core, list[Law]]:
        """A part of the template, as a function of atoms that are the same in all expressions."""
        fixed = self._sharing.modules - self._varying
        possible_atoms = {node for node in fixed if node.positive and _is_random(node)}
        order = postorder(root, stop=possible_atoms)
        atoms = [node for node in order if node in possible_atoms]
        inner = [node for node in order if node not in possible_atoms]
        core = Core(atoms, inner, names={})
        if not inner or core.draws or not 0 < len(atoms) <= _MOST_TEMPLATE_ATOMS:
            raise Unlike
        laws = [self._law_of(atom) for atom in atoms]
        if not all(map(_matches_its_table, laws)):
            raise Unlike
        return core, laws


class _ScaleRatios(Scaling[Array]):
    """A node's degree is its scale in each expression, as a multiple of that in the first."""

    def __init__(self, count: int, tolerance: Callable[[Node], float]) -> None:
        super().__init__(unscaled=np.ones(count))
        self._tolerance = tolerance

    def agree(self, first: Array, second: Array, node: Node) -> bool:
        return bool((abs(first / second - 1) <= self._tolerance(node)).all())

    def weighted_sum(self, terms: Sequence[tuple[Array, Gain]]) -> Array:
        return np.asarray(np.prod([scale ** as_float(power) for scale, power in terms], axis=0))


def _is_random(node: Node) -> bool:
    return any(part.draws for part in postorder(node))


def _least_known(laws: Sequence[Law]) -> float:
    """The least value to which the unknown far tails of these laws can add nothing."""
    highest_floor = max(floor for law in laws for floor in law.accuracy.floors)
    return _CLEAR_OF_FLOORS * math.exp(highest_floor)


def _matches_its_table(law: Law) -> bool:
    """A template sees an atom only by its table, which may step over a narrow and rare mode."""
    if isinstance(law, Gamma | ExplicitDensity):  # it has one mode, or else is its table
        return True
    landmarks = law.landmarks
    places = np.arange(0, len(landmarks), _TABLE_PROBE_STEP)
    z = np.exp(np.interp(places, np.arange(len(landmarks)), landmarks))
    at_an_edge = np.isclose(z[:, None], law.outline.breaks, rtol=_TABLE_PROBE_RTOL, atol=0)
    z = z[~at_an_edge.any(axis=1)]
    own_tails = law.curves(z)[[CDF, SF]]
    tabled_tails = law.table.near(0, z)[[CDF, SF]]
    negligible = max(_LEAST_TEMPLATE_TAIL**2, _least_known([law]))
    return np.allclose(tabled_tails, own_tails, rtol=_TABLE_PROBE_RTOL, atol=negligible)


def _tails_of_maximum(parts: Sequence[Array]) -> Array:
    """For independent parts, F = Π Fᵢ and 1 - F = Σ (1 - Fᵢ)·F₁···Fᵢ₋₁, which subtracts nothing."""
    (all_below, one_above), *others = parts
    for below, above in others:
        one_above = one_above + all_below * above
        all_below = all_below * below
    return np.array([all_below, one_above])


def _tails_of_minimum(parts: Sequence[Array]) -> Array:
    """The same, with the two tails exchanged."""
    return np.flipud(_tails_of_maximum([np.flipud(part) for part in parts]))
