"""What planning knows of each kind of node: its order, why it is not ME, and its own route."""

import enum
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

from mealgebra.graph.bounds import bounds
from mealgebra.graph.kind_tables import KindTable
from mealgebra.graph.kinds.addition import Sum, SumOfCopies
from mealgebra.graph.kinds.best_path import BestPath
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.logic import Comparison, Not, Where
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.kinds.relay import Relay
from mealgebra.graph.kinds.selection import Maximum, Minimum, Ranked
from mealgebra.graph.nodes import Node
from mealgebra.graph.walks import independent_copy
from mealgebra.laws.named.gamma import Gamma
from mealgebra.laws.named.rice import Rice, TwoComponents
from mealgebra.planning.effort import Effort
from mealgebra.planning.planned_nodes import Cones, Construction, Integral, Oversized, Race, Switch
from mealgebra.planning.state_counts import COUNTLESS, crowd_states, product_of_states, rank_states

T = TypeVar("T")

# A sum of ranks is integrated only within these limits, which bound the work at each point.
MAX_RANKED = 1000  # its branches
MAX_RANK_WORK = 5000  # its unlike branches, times the number that are added
# Fewer terms are convolved more quickly than they are inverted, and more lose too many digits.
FEWEST_INVERTED, MOST_INVERTED = 4, 10**4
_COPY_STEPS = 1000  # of the budget, for each node of a copy that is written out


class Route(enum.Enum):
    """Each value says where the pdf, the cdf and the sf come from."""

    BRANCH = "its own law"
    CURVES = "factored into the curves of its operands"
    TRIPLE = "its triple"
    DIAGRAM = "a decision diagram over the curves of its branches"
    PIVOTS = "a checked integral over the k-th branch, by inversion or case by case"
    INVERSION = "checked inversion of the product of the transforms"
    TABLES = "tables, by checked numerical convolution"
    TAIL = "a tail of its law"
    CONES = "a sum over the cones on which it is decided, with nothing subtracted"
    INTEGRAL = "a checked integral over its atoms"
    TRUNCATED = "its triple, from series that are cut off"
    REFUSED = "out of reach"


class DrawnCase(NamedTuple):
    """What a node that draws may come to, and how likely that is."""

    node: Node
    weight: float


def has_no_negative_number(node: Node) -> bool:
    """Whether each number among its operands has a law, as only those of at least 0 do."""
    return not any(isinstance(x, Constant) and x.value < 0 for x in node.operands)


def _shifted_or_clipped(node: Node) -> str:
    """An operation that keeps ME laws ME does so beside the number zero, but no other."""
    if node.homogeneous:  # it holds no number, which saves a look at each operand
        return ""
    if any(isinstance(x, Constant) and x.value for x in node.operands):
        return "a constant shifts a law, or gives it mass at a point"
    return ""


class KindPlan(NamedTuple):
    """One row of the table. Each field is a function of a node of that kind."""

    # Its order, given those of its `sources`. It is asked only if it and they are ME.
    order: Callable[[Any, Sequence[int]], int]
    # The route by which its law follows from those of independent operands; None if there is none.
    route: Callable[[Any], Route | None]
    # Why it is not ME even if its operands are; empty if it is.
    departure: Callable[[Any], str] = _shifted_or_clipped
    # Whether it is left as it is when its operands are independent. If not, it becomes a core.
    combines_laws: Callable[[Any], bool] = has_no_negative_number
    # The operands whose phases its triple is made of.
    sources: Callable[[Any], Sequence[Node]] = operator.attrgetter("operands")
    # For a kind that draws, and lies in a core: the cases that it is resolved into.
    cases: Callable[[Any, Effort], list[DrawnCase]] | None = None


def always(answer: T) -> Callable[..., T]:
    """A field that is the same for every node of its kind."""
    return lambda *_: answer


def not_me(reason: str, route: Route | None = None) -> KindPlan:
    """The row of a kind that is never ME. With no route of its own, it is always integrated."""
    return KindPlan(
        order=always(COUNTLESS),
        route=always(route),
        departure=always(reason),
        combines_laws=has_no_negative_number if route else always(False),
    )


def is_never_zero(tree: Node) -> bool:
    """Whether a tree that is ME has no mass at zero."""
    return tree.positive or tree.homogeneous


def has_closed_transform(node: Node) -> bool:
    """Whether it is a branch whose transform is a formula. A sum of such can be inverted."""
    return isinstance(node, Leaf) and isinstance(node.law, Gamma | Rice | TwoComponents)


# Orders.


def _one_after_another(node: Node, orders: Sequence[int]) -> int:
    return sum(orders) or 1  # an empty sum, which is zero, must not annul the orders around it


def _maximum_order(node: Maximum, orders: Sequence[int]) -> int:
    """Each branch is in one of its phases or has finished, but not all have finished."""
    states = product_of_states(map(crowd_states, [order + 1 for order in orders], node.counts))
    return states - 1 if states < COUNTLESS else COUNTLESS


def _minimum_order(node: Minimum, orders: Sequence[int]) -> int:
    return product_of_states(map(crowd_states, orders, node.counts))


def _race_order(node: Race, orders: Sequence[int]) -> int:
    """A stage of weight zero takes no time, and is solved away."""
    stages = (running for running, weight in node.weights.items() if weight)
    return sum(math.prod(map(pow, orders, running)) for running in stages)


def _cones_order(node: Cones, orders: Sequence[int]) -> int:
    """Cones that begin with the same rays share those stages. All atoms run in each."""
    stages = {path[: i + 1] for path in node.volumes for i in range(len(path))}
    return product_of_states(orders) * sum(1 for stage in stages if node.values[stage[-1]])


# Reasons for not being ME.


def _leaf_departure(node: Leaf) -> str:
    return "" if node.law.order else "its transform is not rational"


def _ranked_departure(node: Ranked) -> str:
    if reason := _shifted_or_clipped(node):
        return reason
    if not all(map(is_never_zero, node.operands)):
        return "a rank of terms that can be zero has no construction"
    return ""


def _product_departure(node: Product) -> str:
    if min(node.exponents) < 0:
        return _RATIO
    return f"the transform of a {'product' if len(node.operands) > 1 else 'power'} is not rational"


def _integral_departure(node: Integral) -> str:
    return node.cause or "it takes the difference or the ranks of laws with an edge or a mass"


# Routes.


def _has_one_variable(node: Node) -> bool:
    return sum(1 for operand in node.operands if not isinstance(operand, Constant)) == 1


def _is_a_map(node: Node) -> bool:
    """Whether it only scales, shifts or raises one operand."""
    return len(node.operands) == 1 or _has_one_variable(node)


def _total_route(node: Node) -> Route:
    inverted = FEWEST_INVERTED <= sum(node.copies) <= MOST_INVERTED
    if inverted and all(map(has_closed_transform, node.operands)):
        return Route.INVERSION
    return Route.TABLES


def _ranked_route(node: Ranked) -> Route | None:
    if node.chooses_one:
        return Route.DIAGRAM
    branches, added = sum(node.counts), node.last - node.first + 1
    unlike = branches - max(node.counts) + 1
    return Route.PIVOTS if unlike * added <= MAX_RANK_WORK and branches <= MAX_RANKED else None


def _construction_route(node: Construction) -> Route | None:
    return Route.DIAGRAM if node.diagram else None


def _adds_laws(node: Sum) -> bool:
    """No variable may be taken away. A number may, as a shift, if that leaves the sum positive."""
    if node.homogeneous:
        return not node.takes_away
    gains = [gain for operand, gain in node.terms if not isinstance(operand, Constant)]
    if not gains or min(gains) <= 0:
        return False
    only_adds = not node.takes_away and has_no_negative_number(node)
    return only_adds or bounds(node).low >= 0


# Cases.


def _choices(node: Mixture, effort: Effort) -> list[DrawnCase]:
    return list(map(DrawnCase, node.operands, node.weights))


def _written_out(node: SumOfCopies, effort: Effort) -> list[DrawnCase]:
    """Copies lie in a core only if their operand is not positive by itself."""
    effort.spend(_COPY_STEPS * node.count * node.size)
    copies = [(independent_copy(node.operands[0]), 1) for _ in range(node.count)]
    return [DrawnCase(Sum.of(copies), 1.0)]


_RATIO = "the transform of a ratio is not rational"
_POINTWISE = always(Route.CURVES)

KIND_PLANS: KindTable[KindPlan] = KindTable(
    "plans",
    __name__,
    {
        Leaf: KindPlan(lambda node, _: node.law.order, always(Route.BRANCH), _leaf_departure),
        Constant: KindPlan(always(0), always(Route.BRANCH)),
        Sum: KindPlan(
            _one_after_another,
            lambda node: Route.CURVES if _is_a_map(node) else _total_route(node),
            combines_laws=_adds_laws,
        ),
        SumOfCopies: KindPlan(
            lambda node, orders: node.count * orders[0], _total_route, cases=_written_out
        ),
        Maximum: KindPlan(_maximum_order, _POINTWISE),
        Minimum: KindPlan(_minimum_order, _POINTWISE),
        Ranked: KindPlan(
            lambda node, orders: rank_states(orders, node.counts, least_running=node.first),
            _ranked_route,
            _ranked_departure,
        ),
        Mixture: KindPlan(_one_after_another, _POINTWISE, cases=_choices),
        # It always becomes a core, so its order is only that of an expression as it was written.
        BestPath: KindPlan(
            lambda _, orders: product_of_states(order + 1 for order in orders) - 1,
            always(None),
            combines_laws=always(False),
        ),
        Product: KindPlan(
            always(COUNTLESS),
            lambda node: Route.CURVES if _is_a_map(node) else Route.TABLES,
            _product_departure,
        ),
        Relay: not_me(_RATIO, Route.TABLES)._replace(combines_laws=lambda node: node.positive),
        Comparison: not_me("a threshold puts a jump in a density", Route.TAIL)._replace(
            combines_laws=_has_one_variable
        ),
        Not: KindPlan(_one_after_another, _POINTWISE),
        # Its event only sets the weights. In a plan it becomes a Switch.
        Where: KindPlan(_one_after_another, _POINTWISE, sources=lambda node: node.options),
        Switch: KindPlan(_one_after_another, _POINTWISE),
        Race: KindPlan(_race_order, _construction_route),
        Cones: KindPlan(_cones_order, _construction_route),
        Oversized: KindPlan(always(COUNTLESS), _construction_route),
        Integral: KindPlan(always(COUNTLESS), _construction_route, _integral_departure),
    },
)
