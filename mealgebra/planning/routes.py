"""The one place that chooses how each part of a plan is evaluated."""

import enum
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from mealgebra.errors import LimitError
from mealgebra.graph.nodes import (
    Leaf,
    Maximum,
    Minimum,
    Mixture,
    Node,
    Power,
    Ranked,
    Sum,
    Term,
    chooses_one,
    joined,
    terms,
)
from mealgebra.graph.notation import listing
from mealgebra.graph.sharing import shared_leaves
from mealgebra.graph.walks import postorder
from mealgebra.laws.gamma import Gamma
from mealgebra.laws.rice import Rice, TwoComponents
from mealgebra.planning.cores import Construction, Oversized
from mealgebra.planning.orders import NOT_ME, order_text, predict, states_needed
from mealgebra.planning.plan import Plan
from mealgebra.triples.series import Series
from mealgebra.triples.triple import DEFAULT_MAX_ORDER, Triple

# Up to these orders a triple is quicker than the other route. The best k by inversion have fewer
# digits, and tables are slow on a density that oscillates, so there the triple is kept longer.
QUICK_ORDER, QUICK_RANKS = 300, 1100
MAX_RANK_WORK = 5000  # unlike branches, times the number that are added
_CHUNK_ORDER = 100
_INVERTED_FROM, _INVERTED_UP_TO = 4, 10**4


class Route(enum.Enum):
    """Each value says where the pdf, the cdf and the sf come from."""

    BRANCH = "its own law"
    CURVES = "factored into the curves of its operands"
    TRIPLE = "its triple"
    DIAGRAM = "a decision diagram over the curves of its branches"
    PIVOTS = "checked inversion of a transform that is an integral over the k-th branch"
    INVERSION = "checked inversion of the product of the transforms"
    TABLES = "tables, by checked numerical convolution"
    TRUNCATED = "its triple, from series that are cut off"
    REFUSED = "out of reach"


class Facts(NamedTuple):
    """What the choice for one node rests on."""

    node: Node
    states: int  # the most that lowering it would hold at once
    exact: bool  # it has a triple, and no series is cut off for it
    signed: bool

    def within(self, order: int) -> bool:
        return self.exact and self.states <= order

    @property
    def quick(self) -> bool:
        limit = QUICK_RANKS if _adds_ranks(self) else QUICK_ORDER
        return self.within(DEFAULT_MAX_ORDER if self.signed and not _pointwise(self) else limit)


def _pointwise(facts: Facts) -> bool:
    node = facts.node
    return isinstance(node, Maximum | Minimum | Mixture) or (
        isinstance(node, Sum) and len(node.operands) == 1
    )


def _adds_ranks(facts: Facts) -> bool:
    node = facts.node
    if not isinstance(node, Ranked) or chooses_one(node):
        return False
    return (sum(node.counts) - max(node.counts) + 1) * (
        node.last - node.first + 1
    ) <= MAX_RANK_WORK and sum(node.counts) <= 1000


def _has_diagram(facts: Facts) -> bool:
    return chooses_one(facts.node) or getattr(facts.node, "diagram", None) is not None


def _is_formula(node: Node) -> bool:
    return isinstance(node, Leaf) and isinstance(node.law, Gamma | Rice | TwoComponents)


def _sums_formulas(facts: Facts) -> bool:
    node = facts.node
    count = node.count if isinstance(node, Power) else len(node.operands) * isinstance(node, Sum)
    return _INVERTED_FROM <= count <= _INVERTED_UP_TO and all(map(_is_formula, node.operands))


# The first case that holds decides.
CASES: Sequence[tuple[Callable[[Facts], bool], Route]] = (
    (lambda facts: isinstance(facts.node, Leaf), Route.BRANCH),
    (_pointwise, Route.CURVES),
    (lambda facts: facts.quick, Route.TRIPLE),
    (_has_diagram, Route.DIAGRAM),
    (_adds_ranks, Route.PIVOTS),
    (_sums_formulas, Route.INVERSION),
    (lambda facts: isinstance(facts.node, Sum | Power), Route.TABLES),
    (lambda facts: facts.within(DEFAULT_MAX_ORDER), Route.TRIPLE),
    (lambda facts: facts.states <= DEFAULT_MAX_ORDER, Route.TRUNCATED),
    (lambda facts: True, Route.REFUSED),
)


class Routes:
    """The route of each node. A long sum is regrouped, so that its parts take their own."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.facts: dict[Node, Facts] = {}
        self.chosen: dict[Node, Route] = {}
        self._regrouped: dict[Node, list[Term]] = {}
        for node in postorder(plan.tree):
            self._choose(node)
            if isinstance(node, Sum) and self.chosen[node] is Route.TABLES:
                self._regroup(node)

    def terms(self, node: Sum) -> list[Term]:
        """The terms that a sum is evaluated from."""
        return self._regrouped.get(node) or terms(node)

    def operands(self, node: Node) -> Sequence[Node]:
        return (
            [term for term, _ in self._regrouped[node]]
            if node in self._regrouped
            else node.operands
        )

    def in_use(self) -> Iterator[Node]:
        """The nodes whose routes the curves of the whole depend on, from the top down."""
        pending, seen = [self.plan.tree], set()
        while pending:
            if (node := pending.pop()) not in seen:
                seen.add(node)
                yield node
                if self.chosen[node] not in (Route.TRIPLE, Route.TRUNCATED, Route.REFUSED):
                    pending += reversed(self.operands(node))

    def reason(self, node: Node) -> str:
        """Why a node takes its route."""
        facts, order = self.facts[node], order_text(self.plan.orders[node])
        if self.chosen[node] is Route.CURVES:
            return "they combine point by point"
        if self.chosen[node] is Route.TRIPLE:
            return f"it is exact, of order {order}"
        if self.plan.orders[node] == NOT_ME:
            return "it is not ME"
        return (
            f"its triple would have order {order}"
            if facts.exact
            else "its triple would not be exact"
        )

    def refusal(self, node: Node) -> LimitError:
        """The error for a node that is out of reach."""
        if isinstance(node, Oversized):
            return LimitError(node.reason)
        shared = shared_leaves(self.plan.origins[node]) if isinstance(node, Construction) else []
        shares = f" shares {listing(shared, self.plan.names)}, and" if shared else ""
        lowering = "evaluate Z.lower(max_order=...) if memory allows, " * self.facts[node].exact
        return LimitError(
            f"{self.plan.text(node)}{shares} is too large for any exact route: "
            f"{self.reason(node)}. Use fewer branches, {lowering}or estimate from rvs()"
        )

    def renews_by_triple(self, limit: float) -> bool:
        """Whether Chase combining of up to `limit` copies of the whole takes the triple."""
        facts = self.facts[self.plan.tree]
        copies = 1 if limit == float("inf") else limit
        return facts.exact and copies * facts.states <= (
            DEFAULT_MAX_ORDER if facts.signed else 1.5 * QUICK_ORDER
        )

    def _choose(self, node: Node) -> None:
        states, exact, signed = states_needed(node, self.plan.orders), True, False
        if isinstance(node, Leaf):
            exact = not isinstance(node.law, Series)
            signed = isinstance(node.law, Triple) and node.law.signed
        for operand in node.operands:
            own = self.facts[operand]
            states, exact, signed = (
                max(states, own.states),
                exact and own.exact,
                signed or own.signed,
            )
        self.facts[node] = facts = Facts(node, states, exact and states != NOT_ME, signed)
        for holds, route in CASES:
            if holds(facts):
                self.chosen[node] = route
                break

    def _regroup(self, node: Sum) -> None:
        """Formulas go together for one inversion, and small triples in chunks that are quick."""
        formulas = [term for term in terms(node) if _is_formula(term[0])]
        if len(formulas) < _INVERTED_FROM or all(
            self.facts[x].within(_CHUNK_ORDER // len(formulas)) for x, _ in formulas
        ):
            formulas = []
        groups = [
            formulas[i : i + _INVERTED_UP_TO] for i in range(0, len(formulas), _INVERTED_UP_TO)
        ]
        chunk: list[Term] = []
        room, taken = 0, set(formulas)
        for term in terms(node):
            facts = self.facts[term[0]]
            if term in taken:
                continue
            if not facts.within(_CHUNK_ORDER):
                groups.append([term])
                continue
            if facts.states > room:
                groups.append(chunk := [])
                room = _CHUNK_ORDER
            chunk.append(term)
            room -= facts.states
        self._regrouped[node] = [
            group[0] if len(group) == 1 else (joined(Sum, group), 1) for group in groups
        ]
        for part, _ in self._regrouped[node]:
            if part not in self.chosen:
                predict(part, self.plan.orders)
                self._choose(part)
