"""The one place that chooses how each part of a plan is evaluated."""

import enum
import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from mealgebra.errors import LimitError
from mealgebra.graph.gains import Gain
from mealgebra.graph.kinds.addition import Sum, SumOfCopies
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.logic import Comparison, Not
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.kinds.relay import Relay
from mealgebra.graph.kinds.selection import Maximum, Minimum, Ranked
from mealgebra.graph.nodes import Node, Term
from mealgebra.graph.walks import postorder
from mealgebra.laws.combined.ranks.pivots import SIMULATE
from mealgebra.laws.named.gamma import Gamma
from mealgebra.laws.named.rice import Rice, TwoComponents
from mealgebra.piecewise.cells import MAX_INTEGRATED
from mealgebra.planning.effort import WAY_OUT
from mealgebra.planning.linear_events import LinearEvent
from mealgebra.planning.orders import NOT_ME, is_never_zero, order_text, predict, states_needed
from mealgebra.planning.plan import Plan
from mealgebra.planning.planned_nodes import Construction, Integral, Oversized, Switch
from mealgebra.triples.series import Series
from mealgebra.triples.triple import DEFAULT_MAX_ORDER, Triple

# Up to these orders a triple is quicker than the other route. The best k by inversion have fewer
# digits, and tables are slow on a density that oscillates, so there the triple is kept longer.
QUICK_ORDER, QUICK_RANKS = 300, 1100
MAX_RANK_WORK = 5000  # unlike branches, times the number that are added
MAX_RANKED = 1000  # branches in a sum of ranks
MAX_CONES_ORDER, _QUICK_CONES = 1024, 128
_CHUNK_ORDER = 100
_REFUSED_TEXT = 60  # characters of the part at fault, so that a refusal stays short
_ANY_LEVEL = Fraction(22, 7)  # linear or not, Z ≤ z is the same for every z that cancels nothing
_INVERTED_FROM, _INVERTED_UP_TO = 4, 10**4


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


class Facts(NamedTuple):
    """What the choice for one node rests on."""

    node: Node
    states: int  # the most that lowering it would hold at once
    exact: bool  # it has a triple, and no series is cut off for it
    signed: bool
    linear: int  # if it is a linear event of ME atoms, or Z ≤ z is, their joint order; or else 0

    def within(self, order: int) -> bool:
        return self.exact and self.states <= order and self.states > 0 and is_never_zero(self.node)

    @property
    def quick(self) -> bool:
        limit = QUICK_RANKS if _adds_ranks(self) else QUICK_ORDER
        return self.within(DEFAULT_MAX_ORDER if self.signed and not _pointwise(self) else limit)


def _pointwise(facts: Facts) -> bool:
    node = facts.node
    if isinstance(node, Sum | Product):
        return (
            len(node.operands) == 1 or sum(not isinstance(x, Constant) for x in node.operands) == 1
        )
    return isinstance(node, Maximum | Minimum | Mixture | Switch | Not)


def _has_few_atoms(facts: Facts) -> bool:
    return (
        getattr(facts.node, "core", None) is not None and len(facts.node.operands) <= MAX_INTEGRATED
    )


def _adds_ranks(facts: Facts) -> bool:
    node = facts.node
    if not isinstance(node, Ranked) or node.chooses_one:
        return False
    branches, added = sum(node.counts), node.last - node.first + 1
    unlike = branches - max(node.counts) + 1
    return unlike * added <= MAX_RANK_WORK and branches <= MAX_RANKED


def _is_event(node: Node) -> bool:
    core = getattr(node, "core", None)
    return node.is_event or (core is not None and core.inner[-1].is_event)


def _has_diagram(facts: Facts) -> bool:
    return facts.node.chooses_one or getattr(facts.node, "diagram", None) is not None


def _is_formula(node: Node) -> bool:
    return isinstance(node, Leaf) and isinstance(node.law, Gamma | Rice | TwoComponents)


def _sums_formulas(facts: Facts) -> bool:
    node = facts.node
    if not isinstance(node, Sum | SumOfCopies):
        return False
    count = node.count if isinstance(node, SumOfCopies) else len(node.operands)
    return _INVERTED_FROM <= count <= _INVERTED_UP_TO and all(map(_is_formula, node.operands))


# The first case that holds decides.
CASES: Sequence[tuple[Callable[[Facts], bool], Route]] = (
    (lambda facts: isinstance(facts.node, Leaf | Constant), Route.BRANCH),
    (_pointwise, Route.CURVES),
    (lambda facts: facts.quick, Route.TRIPLE),
    (lambda facts: _is_event(facts.node) and 0 < facts.linear <= _QUICK_CONES, Route.CONES),
    (lambda facts: isinstance(facts.node, Comparison), Route.TAIL),
    (_has_diagram, Route.DIAGRAM),
    (_adds_ranks, Route.PIVOTS),
    (_sums_formulas, Route.INVERSION),
    (lambda facts: isinstance(facts.node, Sum | SumOfCopies | Product | Relay), Route.TABLES),
    (lambda facts: facts.within(DEFAULT_MAX_ORDER), Route.TRIPLE),
    (_has_few_atoms, Route.INTEGRAL),
    (lambda facts: 0 < facts.linear <= MAX_CONES_ORDER, Route.CONES),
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
        self._choose_all(plan.tree)

    def _choose_all(self, root: Node) -> None:
        for node in postorder(root, stop=self.chosen):
            if isinstance(node, Switch):
                predict(node.event, self.plan.orders)
                self._choose_all(node.event)
            self._choose(node)
            if isinstance(node, Sum) and self.chosen[node] is Route.TABLES:
                self._regroup(node)

    def terms(self, node: Sum) -> list[Term]:
        """The terms that a sum is evaluated from."""
        return self._regrouped.get(node) or node.terms

    def operands(self, node: Node) -> Sequence[Node]:
        """The nodes whose laws this one's is made from."""
        if self.chosen[node] in (Route.CONES, Route.REFUSED):
            return ()
        if isinstance(node, Switch):
            return *node.operands, node.event
        return (
            [term for term, _ in self._regrouped[node]]
            if node in self._regrouped
            else node.operands
        )

    def linear_event(self, node: Node, level: Gain) -> LinearEvent | None:
        """An event that takes cones; for a value, the event that it is at most `level`."""
        written, atoms = self.plan.origins[node], list(self.plan.exact[node])
        if not written.is_event:
            written = Comparison((written, Constant(value=level)), "<=")
        return LinearEvent.of(written, atoms)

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
        facts, order = self.facts[node], order_text(self.plan.orders[node])
        if self.chosen[node] is Route.CURVES:
            return "they combine point by point"
        if self.chosen[node] is Route.TRIPLE:
            return f"it is exact, of order {order}"
        if self.chosen[node] is Route.TAIL:
            return "it compares one variable with a number"
        if self.chosen[node] is Route.CONES:
            subject = "it" if _is_event(node) else "its outage"
            return f"{subject} is linear in {len(self.plan.exact[node])} ME atoms"
        if isinstance(node, Integral):
            count = len(node.operands)
            return f"it is a core of {count} {'atom' if count == 1 else 'atoms'} with no triple"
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
        way_out = SIMULATE if isinstance(node, Ranked) else WAY_OUT  # a rank shares nothing
        shares, cause = "", self.reason(node)
        if self.facts[node].exact:
            way_out += "; or evaluate Z.lower(max_order=...), if memory allows"
        if isinstance(node, Construction):
            shares = node.core.sharing if node.core else ""
            cause += f", and an integral takes at most {MAX_INTEGRATED} atoms"
        subject = self.plan.text(node, _REFUSED_TEXT)
        return LimitError(f"{way_out}. {subject} {shares}is too large for any exact route: {cause}")

    def renews_by_triple(self, limit: float) -> bool:
        """Whether Chase combining of up to `limit` copies of the whole takes the triple."""
        facts = self.facts[self.plan.tree]
        copies = 1 if limit == float("inf") else limit
        return facts.within(DEFAULT_MAX_ORDER) and copies * facts.states <= (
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
        linear = 0
        if (atoms := self.plan.exact.get(node)) and (
            _is_event(node) or len(node.operands) > MAX_INTEGRATED
        ):
            linear = math.prod(predict(tree, self.plan.orders)[tree] for tree in atoms.values())
            if linear > MAX_CONES_ORDER or self.linear_event(node, _ANY_LEVEL) is None:
                linear = 0
        exact = exact and states != NOT_ME
        self.facts[node] = facts = Facts(node, states, exact, signed, linear)
        for holds, route in CASES:
            if holds(facts):
                self.chosen[node] = route
                break

    def _regroup(self, node: Sum) -> None:
        """Formulas go together for one inversion, and small triples in chunks that are quick."""
        formulas = [term for term in node.terms if _is_formula(term[0])]
        if len(formulas) < _INVERTED_FROM or all(
            self.facts[x].within(_CHUNK_ORDER // len(formulas)) for x, _ in formulas
        ):
            formulas = []
        groups = [
            formulas[i : i + _INVERTED_UP_TO] for i in range(0, len(formulas), _INVERTED_UP_TO)
        ]
        chunk: list[Term] = []
        room, taken = 0, set(formulas)
        for term in node.terms:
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
            group[0] if len(group) == 1 else (Sum.of(group), 1) for group in groups
        ]
        for part, _ in self._regrouped[node]:
            if part not in self.chosen:
                predict(part, self.plan.orders)
                self._choose(part)
