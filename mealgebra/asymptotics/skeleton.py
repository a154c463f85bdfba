"""An expression in the gain, reduced to a few operations on independent, continuous atoms."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

import attrs
import numpy as np

from mealgebra.graph.gains import Gain, exact_gain
from mealgebra.graph.kinds.addition import Sum, SumOfCopies
from mealgebra.graph.kinds.best_path import BestPath
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.logic import Comparison, Where
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.kinds.selection import Maximum, Minimum
from mealgebra.graph.nodes import Node, StandIn
from mealgebra.graph.scaling import Degree, KnownPowers, Scaling
from mealgebra.graph.sharing import Sharing
from mealgebra.graph.walks import independent_copy, postorder
from mealgebra.laws.law import Law
from mealgebra.laws.onsets import ALWAYS, NEVER, Onset
from mealgebra.laws.rows import CDF, SF
from mealgebra.planning.effort import TooLarge

Stretch = tuple[float, float]
EVERYWHERE: tuple[Stretch, ...] = ((0.0, math.inf),)

_MAX_COPIES, _MAX_PATHS = 1024, 256  # of a sum of copies and of a network that are written out
_SOME_MASS = 1e-9  # a tail that moves by less than this share of itself may be only rounding


@attrs.frozen(eq=False, repr=False, kw_only=True)
class GainPower(StandIn):
    """g^power; or, unless it is `exact`, a number whose ratio to that tends to one."""

    operands: tuple[Node, ...] = ()
    power: Gain
    exact: bool = True

    def degree(self, scaling: Scaling[Degree]) -> Degree:
        scaling.none()  # that of an exact one is given


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Atom(StandIn):
    """A positive variable with no masses. It lies in the `hull`, and surely fills the `stretches`.

    Its onset and decay are worked out only if they matter. `source` is what it stands for.
    """

    operands: tuple[Node, ...] = ()
    onset: Callable[[], Onset] = lambda: ALWAYS
    decay: Callable[[], Onset] = lambda: ALWAYS
    hull: Stretch = EVERYWHERE[0]
    stretches: tuple[Stretch, ...] = EVERYWHERE
    source: Node | None = None
    law: Law | None = None  # that of the source

    def degree(self, scaling: Scaling[Degree]) -> Degree:
        return scaling.unscaled


def times_gain(node: Node, power: Gain = 1) -> Node:
    """g^power times the node."""
    return Product((GainPower(power=power), node), (1, 1)) if power else node


def skeleton(root: Node, laws: Mapping[Node, Law]) -> Node:
    """The expression over atoms for the parts with these laws, which are independent.

    Masses and mixtures become choices by `Where`, and copies and networks are written out.
    """
    made: dict[Node, Node] = {}
    for node in postorder(root, stop=laws):
        if node in laws:
            made[node] = _variable(node, laws[node])
        else:
            made[node] = _written_out(node.over([made[operand] for operand in node.operands]))
    return made[root]


def with_atoms(root: Node, law_of: Callable[[Node], Law | None]) -> Node:
    """The skeleton whose atoms are the largest linear parts that the gain merely scales."""
    modules, scaled = Sharing.of(root).modules, multiples(root)
    parts: dict[Node, Node] = {}
    laws: dict[Node, Law] = {}
    pending, seen = [root], {root}
    while pending:
        node = pending.pop()
        if node in modules and node in scaled:
            power, fixed = scaled[node]
            if (fixed.homogeneous or isinstance(fixed, SumOfCopies)) and (law := law_of(fixed)):
                parts[node], laws[fixed] = times_gain(fixed, power), law
                continue
        pending += set(node.operands) - seen
        seen.update(node.operands)
    for node in postorder(root, stop=parts):
        if node not in parts:
            parts[node] = node.over([parts[operand] for operand in node.operands])
    return skeleton(parts[root], laws)


def multiples(root: Node) -> dict[Node, tuple[Gain, Node]]:
    """The nodes that are exactly g^k times an expression without the gain: k, and that one."""
    order = postorder(root)
    found: dict[Node, tuple[Gain, Node]] = {}
    powers: dict[Node, Gain] = {x: x.power for x in order if isinstance(x, GainPower) and x.exact}
    degrees = KnownPowers().degrees(order, powers)
    for node in order:
        if isinstance(node, GainPower):
            if node.exact:
                found[node] = node.power, Constant(value=1)
        elif node in degrees:
            found[node] = degrees[node], _without_gain(node, [found[x][1] for x in node.operands])
    return found


def _without_gain(node: Node, operands: Sequence[Node]) -> Node:
    if not isinstance(node, Product):
        return node.over(operands)
    each = zip(node.terms, operands, strict=True)
    return Product.of([(new, e) for (old, e), new in each if not isinstance(old, GainPower)])


def chosen(options: Sequence[Node], thresholds: Sequence[Node]) -> Node:
    """The first option whose threshold a new uniform variable stays below, or else the last."""
    unit = (0.0, 1.0)
    draw = Atom(onset=lambda: Onset(1), decay=lambda: NEVER, hull=unit, stretches=(unit,))
    found = options[-1]
    for option, threshold in zip(options[-2::-1], thresholds[::-1], strict=True):
        found = Where((Comparison((draw, threshold), "<"), option, found))
    return found


def _any_of(options: Sequence[Node]) -> Node:
    """A choice at random. The odds do not matter to an order."""
    count = len(options)
    return chosen(options, [Constant(value=Fraction(i, count)) for i in range(1, count)])


def _variable(source: Node, law: Law) -> Node:
    """An atom, or a choice between one and the values that hold mass."""
    outline = law.outline
    masses = law.masses if outline.points else {}
    options: list[Node] = [Constant(value=exact_gain(float(point))) for point in masses]
    if outline.low < outline.high:
        # A mass at zero hides how the rest begins.
        onset = Onset.unknown if 0 in masses else lambda: law.onset
        options.append(
            Atom(
                onset=(lambda: NEVER) if outline.low else onset,
                decay=(lambda: NEVER) if outline.high < math.inf else lambda: law.decay,
                hull=(outline.low, outline.high),
                stretches=_filled(law),
                source=source,
                law=law,
            )
        )
    return _any_of(options)


def _filled(law: Law) -> tuple[Stretch, ...]:
    """The stretches of a law's support on which it is seen to have a density."""
    breaks = law.outline.breaks
    if len(breaks) == 2 and not law.outline.points:
        return ((breaks[0], breaks[1]),)
    found: list[Stretch] = []
    for low, high in itertools.pairwise(breaks):
        width = high - low if high < math.inf else low + law.typical
        tails = law.curves(low + width * np.array([0.001, 0.999]))[[CDF, SF]]
        if (abs(tails[:, 1] - tails[:, 0]) > _SOME_MASS * tails.max(1)).any():
            joins = found and found[-1][1] == low
            found.append((found.pop()[0] if joins else low, high))
    return tuple(found)


def _written_out(node: Node) -> Node:
    match node:
        case Mixture():
            return _any_of([x for x, w in zip(node.operands, node.weights, strict=True) if w])
        case SumOfCopies():
            if node.count > _MAX_COPIES:
                raise TooLarge(f"it adds {node.count} copies")
            return Sum.of([(independent_copy(node.operands[0]), 1) for _ in range(node.count)])
        case BestPath():
            routes = [Minimum.of([(link, 1) for link in path]) for path in _paths(node)]
            return Maximum.of([(route, 1) for route in routes])
        case Sum() | Maximum() | Minimum():
            return _flattened(node)
    return node


def _flattened(node: Sum | Maximum | Minimum) -> Node:
    """(A + B) + C as A + B + C, so that a long sum is not a deep one."""
    weights: dict[Node, Gain] = {}
    for operand, weight in node.terms:
        for part, own in operand.terms if isinstance(operand, type(node)) else [(operand, 1)]:
            weights[part] = weights.get(part, 0) + weight * own if isinstance(node, Sum) else 1
    kept = [(part, weight) for part, weight in weights.items() if weight]
    return type(node).of(kept) if kept else Constant(value=0)


def _paths(network: BestPath) -> list[list[Node]]:
    """The links of each simple path through a network."""
    import networkx as nx

    graph = nx.MultiDiGraph()
    for key, arcs in enumerate(network.arcs):
        graph.add_edges_from((tail, head, key) for tail, head in arcs)
    paths = list(itertools.islice(nx.all_simple_edge_paths(graph, 0, 1), _MAX_PATHS + 1))
    if len(paths) > _MAX_PATHS:
        raise TooLarge("its network has too many paths")
    return [[network.operands[key] for *_, key in path] for path in paths]
