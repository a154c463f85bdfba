"""The one place that chooses how each part of a plan is evaluated."""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from mealgebra.errors import LimitError
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.logic import Comparison
from mealgebra.graph.nodes import Node, Term
from mealgebra.graph.walks import postorder
from mealgebra.laws.combined.ranks.rank_refusals import SIMULATE
from mealgebra.piecewise.cells import MAX_INTEGRATED
from mealgebra.planning.effort import WAY_OUT
from mealgebra.planning.kind_plans import (
    FEWEST_INVERTED,
    KIND_PLANS,
    MOST_INVERTED,
    Route,
    has_closed_transform,
    is_never_zero,
)
from mealgebra.planning.linear_events import LinearEvent
from mealgebra.planning.orders import NOT_ME, order_text, predict, states_needed
from mealgebra.planning.plan import Plan
from mealgebra.planning.planned_nodes import Construction, Integral, Oversized, Switch, core_of
from mealgebra.triples.series import Series
from mealgebra.triples.triple import DEFAULT_MAX_ORDER, Triple

# Up to these orders a triple is quicker than the other route. The best k by inversion have fewer
# digits, and tables are slow on a density that oscillates, so there the triple is kept longer.
QUICK_ORDER = 300
QUICK_RANKS = 1100
_QUICK_RENEWALS = 450  # the states of all the transmissions of Chase combining together
# The joint order of the atoms of a linear event: up to where cones beat an integral, and at most.
_QUICK_CONES = 128
MAX_CONES_ORDER = 1024
_CHUNK_ORDER = 100  # of a part of a long sum; its triple is then about as quick as one table
_REFUSED_TEXT = 60  # characters of the part at fault, so that a refusal stays short
# Whether Z ≤ z is linear is the same for every z that cancels nothing, as this one hardly will.
_GENERIC_LEVEL = Fraction(22, 7)


class Facts(NamedTuple):
    """What the choice for one node rests on."""

    node: Node
    own_route: Route | None  # the one that its kind offers, from the laws of its operands
    states: int  # the most that lowering it would hold at once
    exact: bool  # it has a triple, and no series is cut off for it
    signed: bool  # that triple has entries of both signs
    # If it is a linear event of ME atoms, or Z ≤ z is, their joint order; or else infinite.
    cones_order: float

    def within(self, order: int) -> bool:
        """Whether it has an exact triple of at most this order."""
        return self.exact and 0 < self.states <= order and is_never_zero(self.node)

    @property
    def quick(self) -> bool:
        """Whether its triple beats its own route."""
        if self.signed and self.own_route is not Route.CURVES:
            return self.within(DEFAULT_MAX_ORDER)
        return self.within(QUICK_RANKS if self.own_route is Route.PIVOTS else QUICK_ORDER)


def _is_event(node: Node) -> bool:
    """Whether it is an event, or stands for one."""
    core = core_of(node)
    return core.root.is_event if core else node.is_event


def _has_few_atoms(node: Node) -> bool:
    return core_of(node) is not None and len(node.operands) <= MAX_INTEGRATED


_ITS_OWN = None  # in the table below, the route that the node's kind offers: `Facts.own_route`

# The first case that holds decides.
CASES: Sequence[tuple[Callable[[Facts], bool], Route | None]] = (
    (lambda facts: facts.own_route in (Route.BRANCH, Route.CURVES), _ITS_OWN),
    (lambda facts: facts.quick, Route.TRIPLE),
    (lambda facts: facts.cones_order <= _QUICK_CONES and _is_event(facts.node), Route.CONES),
    (lambda facts: facts.own_route is not None, _ITS_OWN),
    (lambda facts: facts.within(DEFAULT_MAX_ORDER), Route.TRIPLE),
    (lambda facts: _has_few_atoms(facts.node), Route.INTEGRAL),
    (lambda facts: facts.cones_order <= MAX_CONES_ORDER, Route.CONES),
    (lambda facts: facts.states <= DEFAULT_MAX_ORDER, Route.TRUNCATED),
)


def _route_for(facts: Facts) -> Route:
    for holds, route in CASES:
        if holds(facts) and (chosen := route or facts.own_route):
            return chosen
    return Route.REFUSED


class Routes:
    """The route of each node. A long sum is regrouped, so that its parts take their own."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.facts: dict[Node, Facts] = {}
        self.chosen: dict[Node, Route] = {}
        self._regrouped: dict[Node, list[Term]] = {}
        self._choose_all(plan.tree)

    def terms(self, node: Sum) -> list[Term]:
        """The terms that a sum is evaluated from."""
        return self._regrouped.get(node) or node.terms

    def operands(self, node: Node) -> Sequence[Node]:
        """The nodes whose laws this one's is made from."""
        if self.chosen[node] in (Route.CONES, Route.REFUSED):
            return ()
        if isinstance(node, Switch):
            return *node.operands, node.event
        if node in self._regrouped:
            return [term for term, _ in self._regrouped[node]]
        return node.operands

    def in_use(self) -> Iterator[Node]:
        """The nodes whose routes the curves of the whole depend on, from the top down."""
        pending, seen = [self.plan.tree], set()
        while pending:
            if (node := pending.pop()) not in seen:
                seen.add(node)
                yield node
                if self.chosen[node] not in (Route.TRIPLE, Route.TRUNCATED):
                    pending += reversed(self.operands(node))

    @property
    def is_slow(self) -> bool:
        """Whether it takes an integral over as many atoms as there may be."""
        integrated = (x for x, route in self.chosen.items() if route is Route.INTEGRAL)
        return any(len(node.operands) == MAX_INTEGRATED for node in integrated)

    def reason(self, node: Node) -> str:
        """Why a node takes its route."""
        route, order = self.chosen[node], self.plan.orders[node]
        if route is Route.CURVES:
            return "they combine point by point"
        if route is Route.TRIPLE:
            return f"it is exact, of order {order_text(order)}"
        if route is Route.TAIL:
            return "it compares one variable with a number"
        if route is Route.CONES:
            subject = "it" if _is_event(node) else "its outage"
            return f"{subject} is linear in {len(self.plan.exact_parts[node])} ME atoms"
        if isinstance(node, Integral):
            count = len(node.operands)
            return f"it is a core of {count} {'atom' if count == 1 else 'atoms'} with no triple"
        if order == NOT_ME:
            return "it is not ME"
        if self.facts[node].exact:
            return f"its triple would have order {order_text(order)}"
        return "its triple would not be exact"

    def refusal(self, node: Node) -> LimitError:
        """The error for a node that is out of reach."""
        if isinstance(node, Oversized):
            return LimitError(node.reason)
        way_out, shares, cause = SIMULATE, "", self.reason(node)
        if isinstance(node, Construction):
            way_out, shares = WAY_OUT, node.core.sharing if node.core else ""
            cause += f", and an integral takes at most {MAX_INTEGRATED} atoms"
        if self.facts[node].exact:
            way_out += "; or evaluate Z.lower(max_order=...), if memory allows"
        subject = self.plan.text(node, _REFUSED_TEXT)
        return LimitError(f"{way_out}. {subject} {shares}is too large for any exact route: {cause}")

    def renews_by_triple(self, limit: float) -> bool:
        """Whether Chase combining of up to `limit` copies of the whole takes the triple."""
        facts = self.facts[self.plan.tree]
        copies = 1 if limit == math.inf else limit  # without a limit, one copy is restarted
        most = DEFAULT_MAX_ORDER if facts.signed else _QUICK_RENEWALS
        return facts.within(DEFAULT_MAX_ORDER) and copies * facts.states <= most

    def _choose_all(self, root: Node) -> None:
        for node in postorder(root, stop=self.chosen):
            if isinstance(node, Switch):
                predict(node.event, self.plan.orders)
                self._choose_all(node.event)
            self._choose(node)
            if self.chosen[node] is Route.TABLES and isinstance(node, Sum):
                self._regroup(node)

    def _choose(self, node: Node) -> None:
        states, exact, signed = states_needed(node, self.plan.orders), True, False
        if isinstance(node, Leaf):
            exact = not isinstance(node.law, Series)
            signed = isinstance(node.law, Triple) and node.law.signed
        for operand in node.operands:
            below = self.facts[operand]
            states = max(states, below.states)
            exact = exact and below.exact
            signed = signed or below.signed
        self.facts[node] = Facts(
            node,
            own_route=KIND_PLANS[node].route(node),
            states=states,
            exact=exact and states != NOT_ME,
            signed=signed,
            cones_order=self._cones_order(node),
        )
        self.chosen[node] = _route_for(self.facts[node])

    def _cones_order(self, node: Node) -> float:
        """The joint order of the atoms, if cones can give an event's chance or a core's outage."""
        atoms = self.plan.exact_parts.get(node)
        if not atoms or not (_is_event(node) or len(node.operands) > MAX_INTEGRATED):
            return math.inf
        order = math.prod(predict(tree, self.plan.orders)[tree] for tree in atoms.values())
        if order > MAX_CONES_ORDER:
            return math.inf
        event = self.plan.origins[node]
        if not event.is_event:
            event = Comparison((event, Constant(value=_GENERIC_LEVEL)), "<=")
        return order if LinearEvent.of(event, list(atoms)) else math.inf

    def _regroup(self, node: Sum) -> None:
        """Closed transforms go together for one inversion, and small triples in quick chunks."""
        inverted = self._terms_to_invert(node)
        groups = [inverted[i : i + MOST_INVERTED] for i in range(0, len(inverted), MOST_INVERTED)]
        taken = set(inverted)
        groups += self._chunks([term for term in node.terms if term not in taken])
        self._regrouped[node] = [
            group[0] if len(group) == 1 else (Sum.of(group), 1) for group in groups
        ]
        for part, _ in self._regrouped[node]:
            if part not in self.chosen:
                predict(part, self.plan.orders)
                self._choose(part)

    def _terms_to_invert(self, node: Sum) -> list[Term]:
        """Those with closed transforms; none if they are few, or fit into one chunk."""
        terms = [(operand, gain) for operand, gain in node.terms if has_closed_transform(operand)]
        if len(terms) < FEWEST_INVERTED:
            return []
        share = _CHUNK_ORDER // len(terms)
        return [] if all(self.facts[operand].within(share) for operand, _ in terms) else terms

    def _chunks(self, terms: Sequence[Term]) -> list[list[Term]]:
        """The terms in groups: small triples up to the order of a chunk, and each other alone."""
        groups: list[list[Term]] = []
        chunk: list[Term] = []
        room = 0
        for operand, gain in terms:
            facts = self.facts[operand]
            if not facts.within(_CHUNK_ORDER):
                groups.append([(operand, gain)])
                continue
            if facts.states > room:
                chunk, room = [], _CHUNK_ORDER
                groups.append(chunk)
            chunk.append((operand, gain))
            room -= facts.states
        return groups
