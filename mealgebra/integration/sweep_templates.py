"""Many expressions that differ only in their numbers, such as one model at each gain of a sweep.

They become one template whose numbers are arrays, so that a whole curve is one integral. That needs
parts of at most two atoms. Otherwise `Unlike` is raised, and each is planned by itself. A single
value that the template cannot vouch for is NaN.
"""

import functools
import math
from collections.abc import Callable, Hashable, Sequence

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.gains import Gain, as_float
from mealgebra.graph.kinds.addition import Sum, SumOfCopies
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.logic import Not
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.kinds.selection import Maximum, Minimum
from mealgebra.graph.nodes import Node
from mealgebra.graph.scaling import Scaling
from mealgebra.graph.sharing import Sharing
from mealgebra.graph.walks import postorder
from mealgebra.integration.atom_axes import settings_of
from mealgebra.integration.core_integrals import Chances
from mealgebra.integration.trapezoids import Trapezoids, is_smooth
from mealgebra.laws.branch import ExplicitDensity
from mealgebra.laws.law import Law
from mealgebra.laws.named.gamma import Gamma
from mealgebra.laws.rows import CDF
from mealgebra.numerics.tolerances import SAME_POINT
from mealgebra.piecewise.pieces import Pieces
from mealgebra.piecewise.symbols import Point
from mealgebra.planning.cores import Core

_MAX_NODES, _MAX_ATOMS = 300, 2  # past these, a template is no quicker than its expressions
_LARGEST = 1e60  # a few numbers of this size, or of its inverse, can be multiplied
_LARGEST_SCALE = 1e90  # within what a gain may be
_LEAST = 1e-40  # smaller values are left to routes that go deeper
_ABOVE_FLOOR = 1e9  # so far above where an atom is not known, that costs no digits
_TOTAL_ERROR = 1e-8  # of the two tails
_STEADY = 2e-9  # a tail may move by this share when rounding does its worst
_PROBE_STEP = 0.25  # of the way from one landmark of a law to the next
_TABLE_ERROR = 1e-6  # relative; nearer than this to an edge, rounding alone would fail the probe
_SAME_SCALE = 1e-14  # scales that came by way of decibels differ by this much


class Unlike(Exception):
    """These expressions are better taken one at a time."""


class _ScaleRatios(Scaling[Array]):
    """A node's degree is its scale in each expression, as a multiple of that in the first."""

    def __init__(self, count: int, leeway: Callable[[Node], float]) -> None:
        super().__init__(unscaled=np.ones(count))
        self._leeway = leeway

    def agree(self, first: Array, second: Array, node: Node) -> bool:
        return bool((abs(first / second - 1) <= self._leeway(node)).all())

    def weighted_sum(self, terms: Sequence[tuple[Array, Gain]]) -> Array:
        return np.asarray(np.prod([scale ** as_float(power) for scale, power in terms], axis=0))


class SweepTemplate:
    """`law_of` gives the law of a part that is the same in all of the expressions."""

    def __init__(self, roots: Sequence[Node], law_of: Callable[[Node], Law]) -> None:
        self._law_of, self._count = functools.cache(law_of), len(roots)
        self._homogeneous = roots[0].homogeneous
        self._numbers: dict[Node, Array] = {}
        self.root = self._template(roots)
        self._sharing, self._varying = Sharing.of(self.root), set(self._numbers)
        for node in self._sharing.order:
            if not self._varying.isdisjoint(node.operands):
                self._varying.add(node)

    def _template(self, roots: Sequence[Node]) -> Node:
        """The one expression that stands for all, if they are written alike and share alike."""
        orders, made = list(map(postorder, roots)), dict[Node, Node]()
        if len(orders[0]) > _MAX_NODES or len(set(map(_structure, orders))) > 1:
            raise Unlike
        for twins in zip(*orders, strict=True):
            made[twins[0]] = self._common(twins, [made[x] for x in twins[0].operands])
        return made[roots[0]]

    def _common(self, twins: Sequence[Node], operands: list[Node]) -> Node:
        """One node of the template, from the node in its place in each expression."""
        first = twins[0]
        if any(isinstance(x, Leaf) and (x.doubt or x.tie) for x in twins):
            raise Unlike
        if len({node.parameters for node in set(twins)}) == 1:
            return first.over(operands)
        if isinstance(first, Constant):
            return self._number([as_float(x.value) for x in twins if isinstance(x, Constant)])
        if isinstance(first, Leaf):
            forms = [_shape_and_scale(x.law) for x in twins if isinstance(x, Leaf)]
            shapes, scales = zip(*forms, strict=True)
            if len(set(shapes)) > 1:
                raise Unlike
            return self._scaled(first, [scale / scales[0] for scale in scales])
        if not isinstance(first, Sum):
            raise Unlike
        gains = np.array([list(map(as_float, x.gains)) for x in twins if isinstance(x, Sum)])
        scaled = map(self._scaled, operands, (gains / gains[0]).T.tolist())
        return Sum(tuple(scaled), first.gains)

    def _scaled(self, node: Node, factors: list[float]) -> Node:
        return Product((self._number(factors), node), (1, 1))

    def _number(self, values: list[float]) -> Node:
        if not _within(np.array(values), _LARGEST):
            raise Unlike
        self._numbers[node := Constant(value=1)] = np.array(values)
        return node

    @np.errstate(all="ignore")
    def scales(self) -> Array | None:
        """Each expression as a multiple of the first, if that is all that they differ in."""
        if self.root.is_event:
            return None
        given = {node: values / values[0] for node, values in self._numbers.items()}
        ratios = _ScaleRatios(self._count, self._leeway)
        found = ratios.degrees(self._sharing.order, given).get(self.root)
        return found if found is not None and _within(found, _LARGEST_SCALE) else None

    def _leeway(self, node: Node) -> float:
        """By how much the scales of a node's operands may differ, and still count as one."""
        if node.subtracts and not self._sharing.private.issuperset(node.operands):
            return 0  # what is common to its terms cancels, and leaves that difference
        # A number may put a mass at the threshold, and the mass must not move off it.
        return _SAME_SCALE if self._homogeneous else SAME_POINT / 2

    def _core(self, root: Node) -> tuple[Core, list[Law]]:
        """A part of the template, as a function of atoms that are the same in all expressions."""
        fixed = self._sharing.modules - self._varying
        atoms = {x for x in fixed if x.positive and any(isinstance(y, Leaf) for y in postorder(x))}
        order = postorder(root, stop=atoms)
        inner, used = [x for x in order if x not in atoms], [x for x in order if x in atoms]
        drawn = any(isinstance(x, Mixture | SumOfCopies) for x in inner)
        if drawn or not inner or not 0 < len(used) <= _MAX_ATOMS:
            raise Unlike
        laws = list(map(self._law_of, used))
        if not all(map(_matches_its_table, laws)):
            raise Unlike
        return Core(used, inner, {}), laws

    def tails(self, level: Array, rows: Array) -> Array:
        """P(Z ≤ level) and P(Z > level) in these expressions; for an event, the level is 1/2."""
        if not (self.root.positive or self.root.is_event) or not _within(level, _LARGEST):
            raise Unlike
        found, errors = self._tails(self.root, level, rows)
        if not (abs(found.sum(0) - 1) < _TOTAL_ERROR).all():
            raise Unlike
        return np.where(errors < _STEADY * found, np.minimum(found, 1), np.nan)

    def _tails(self, node: Node, level: Array, rows: Array) -> tuple[Array, Array]:
        """The two tails of a part, and what rounding and its atoms' floors may do to each."""
        if isinstance(node, Not):
            found, errors = self._tails(node.operands[0], level, rows)
            return found[::-1], errors[::-1]
        if isinstance(node, Maximum | Minimum) and self._falls_apart(node):
            each = [self._tails(x, level, rows) for x in node.operands]
            found = _extreme(node, [tails for tails, _ in each])
            return found, _extreme(node, [tails + errors for tails, errors in each]) - found
        return self._integrated(node, level, rows)

    def _falls_apart(self, node: Node) -> bool:
        """Whether its operands are independent, and each has atoms to be integrated over."""
        varies = all(x in self._varying or x.is_event for x in node.operands)
        random = self._numbers.keys().isdisjoint(node.operands)
        return varies and random and self._sharing.private.issuperset(node.operands)

    def _integrated(self, node: Node, level: Array, rows: Array) -> tuple[Array, Array]:
        """The tails of a core, and their doubt."""
        core, laws = self._core(node)
        numbers = [x for x in core.inner if x in self._numbers]
        found = np.zeros((2, len(rows)))
        doubt = np.full(len(rows), _STEADY * max(_LEAST, _least_known(laws)))
        for setting in settings_of(laws):
            pieces = Pieces(core.atoms, core.inner, setting.stretches, numbers)
            symbols = pieces.symbols
            if pieces.undefined is not False:
                raise Unlike
            given = {
                i: self._numbers[x][rows] for i, x in zip(symbols.numbers, numbers, strict=True)
            }
            above = pieces.exceeds(0, unit=1)
            own = Chances(pieces, above, setting.axes)(
                Point(symbols, given | {symbols.level: level})
            )
            found, doubt = found + setting.weight * own.values, doubt + setting.weight * own.doubt
        return found, np.array([doubt, doubt])

    def mean(self, function: Callable[[Array], Array]) -> Array:
        """E[function(Z)] for a smooth core, and a positive, monotone function that grows slowly."""
        core, laws = self._core(self.root)
        if not is_smooth(core, laws):
            raise Unlike
        settings = ({x: own[i] for x, own in self._numbers.items()} for i in range(self._count))
        found = Trapezoids(core, laws).means(function, settings)
        return np.where(found > _least_known(laws), found, np.nan)


def _structure(order: Sequence[Node]) -> tuple[object, ...]:
    """The kind of each node, and the places of its operands."""
    place = {node: i for i, node in enumerate(order)}
    return tuple((type(node), *map(place.get, node.operands)) for node in order)


def _shape_and_scale(law: Law) -> tuple[Hashable, float]:
    if isinstance(law, ExplicitDensity):
        return attrs.evolve(law, scale=1.0), law.scale
    if isinstance(law, Gamma):
        return Gamma(law.shape, 1.0), law.mean
    return id(law), 1.0


def _within(values: Array, largest: float) -> bool:
    return bool(((values > 1 / largest) & (values < largest)).all())


def _least_known(laws: Sequence[Law]) -> float:
    """The least value to which the unknown far tails of these laws can add nothing."""
    return _ABOVE_FLOOR * math.exp(max(max(law.accuracy.floors) for law in laws))


def _matches_its_table(law: Law) -> bool:
    """A template sees an atom only by its table, which may step over a narrow and rare mode."""
    if isinstance(law, Gamma | ExplicitDensity):  # it has one mode, or else is its table
        return True
    marks = law.landmarks
    z = np.exp(np.interp(np.arange(0, len(marks), _PROBE_STEP), np.arange(len(marks)), marks))
    z = z[~np.isclose(z[:, None], law.outline.breaks, rtol=_TABLE_ERROR, atol=0).any(1)]
    own, tabled = law.curves(z)[CDF:], law.table.near(0, z)[CDF:]
    return np.allclose(tabled, own, rtol=_TABLE_ERROR, atol=max(_LEAST**2, _least_known([law])))


def _extreme(node: Maximum | Minimum, tails: Sequence[Array]) -> Array:
    """The two tails of the largest or the least of independent parts, with nothing subtracted."""
    if isinstance(node, Minimum):
        tails = [own[::-1] for own in tails]
    (joint, other), *rest = tails
    for own, beyond in rest:
        joint, other = joint * own, other + joint * beyond
    return np.array([other, joint] if isinstance(node, Minimum) else [joint, other])
