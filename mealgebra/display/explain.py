"""Puts a plan into words."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from mealgebra.display.explanation import Explanation, Step
from mealgebra.evaluation.building import Laws
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.kinds.selection import Ranked
from mealgebra.graph.nodes import Node
from mealgebra.graph.notation import in_words, listing, text
from mealgebra.graph.sharing import shared_leaves
from mealgebra.graph.walks import leaves, postorder
from mealgebra.planning.kind_plans import Route
from mealgebra.planning.orders import NOT_ME, predict
from mealgebra.planning.plan import Plan
from mealgebra.planning.planned_nodes import Cones, Race, Switch
from mealgebra.planning.routes import Routes
from mealgebra.triples.forms import AUTO_POLYNOMIAL_ORDER, HIGH_ORDER_REASON, in_form
from mealgebra.triples.series import Series
from mealgebra.triples.triple import DEFAULT_MAX_ORDER

_Note: TypeAlias = tuple[str, str]  # a topic and a remark

# So many uses of one rule or of one route, and so many approximations, are told. More are counted.
_MOST_USES_TOLD = 4
_MOST_APPROXIMATIONS_TOLD = 8
_TOLD_ONCE = ("flattening", "products")  # these rules change no order, so once says it all
_STEP_LENGTH = 80  # characters of an expression in a step or a note
# A construction names so many of its atoms, each in so many characters.
_MOST_ATOMS_NAMED = 8
_ATOM_LENGTH = 40


class _Change(NamedTuple):
    """One use of a rule or of a construction. Only a construction has a `result` in words."""

    rule: str
    identity: str
    before: Node
    after: Node
    result: str | None = None


def explain(laws: Laws) -> Explanation:
    """The plan's record. Only a triple small enough for a polynomial form is built."""
    plan = laws.routes.plan
    naive_orders = predict(plan.written)
    told, untold = _told_and_untold(plan)
    steps = tuple(_step(plan, change, naive_orders) for change in told)
    form, reason = _form_and_reason(laws)
    return Explanation(
        expression=text(plan.written, names=plan.names),
        simplified=text(plan.simplified, names=plan.names),
        steps=steps,
        naive_order=_if_me(naive_orders[plan.written]),
        order=None if plan.written.is_event else _if_me(plan.order),
        form=form,
        reason=reason,
        notes=(*untold, *_branch_notes(plan), *_route_notes(laws.routes)),
    )


def _changes(plan: Plan) -> Iterator[_Change]:
    """The rewrites in the order applied, and then the constructions from the branches up."""
    for rewrite in plan.rewrites:
        yield _Change(rewrite.rule, rewrite.identity, rewrite.before, rewrite.after)
    for node in postorder(plan.tree):
        if built := _construction_of(plan, node):
            yield _Change(built.name, built.idea, plan.origins.get(node, node), node, built.result)


class _ConstructionText(NamedTuple):
    """The name of a construction, the idea behind it, and what it gave."""

    name: str
    idea: str
    result: str


def _construction_of(plan: Plan, node: Node) -> _ConstructionText | None:
    """The construction that gives a node of the tree, if it takes more than a closure rule."""
    if isinstance(node, Mixture | Switch) and node in plan.origins:
        return _ConstructionText(
            "conditioning",
            "Each case of a mixture or an independent event is resolved, and they are mixed.",
            f"a mixture of {len(node.operands)} cases",
        )
    if plan.orders[node] == NOT_ME:
        return None
    if isinstance(node, Race | Ranked):
        atoms = _atoms_in_words(plan, node)
        return _ConstructionText(
            "race construction",
            "Branches drop out weakest first, and each stage runs at the weight of those left.",
            f"a race of copies of {atoms}" if max(node.copies) > 1 else f"a race of {atoms}",
        )
    if isinstance(node, Cones):
        return _ConstructionText(
            "cone construction",
            "The expression is linear on each cone, and each cone is a chain of stages.",
            f"{len(node.volumes)} cones over {_atoms_in_words(plan, node)}",
        )
    return None


def _atoms_in_words(plan: Plan, node: Node) -> str:
    named = [plan.text(atom, limit=_ATOM_LENGTH) for atom in node.operands[:_MOST_ATOMS_NAMED]]
    return in_words(named, len(node.operands))


def _told_and_untold(plan: Plan) -> tuple[list[_Change], list[_Note]]:
    """The first few uses of each rule, and a note that counts the others if there are any."""
    told, uses = [], Counter[str]()
    for change in _changes(plan):
        if change.rule in _TOLD_ONCE and change.rule in uses:
            continue
        uses[change.rule] += 1
        if uses[change.rule] <= _MOST_USES_TOLD:
            told.append(change)
    untold = [
        f"{rule} {count - _MOST_USES_TOLD} more times"
        for rule, count in uses.items()
        if count > _MOST_USES_TOLD
    ]
    return told, [("also", in_words(untold))] if untold else []


def _step(plan: Plan, change: _Change, known_orders: dict[Node, int]) -> Step:
    def order_of(node: Node) -> int | None:
        return _if_me(predict(node, known_orders)[node])

    return Step(
        rule=change.rule,
        identity=change.identity,
        before=plan.text(change.before, limit=_STEP_LENGTH),
        after=change.result or text(change.after, names=plan.names, limit=_STEP_LENGTH),
        order_before=order_of(change.before),
        order_after=order_of(change.after),
    )


def _form_and_reason(laws: Laws) -> tuple[str, str]:
    """The form that `lower` would choose, and why."""
    plan = laws.routes.plan
    if plan.written.is_event:
        return "none", "an event has a probability, and no density"
    if plan.order == NOT_ME:
        return "none", plan.first_departure(plan.tree)
    if laws.routes.facts[plan.tree].states > DEFAULT_MAX_ORDER:
        return "product", f"{HIGH_ORDER_REASON}; lower() refuses past max_order={DEFAULT_MAX_ORDER}"
    if plan.order > AUTO_POLYNOMIAL_ORDER:
        return "product", HIGH_ORDER_REASON
    chosen = in_form(laws.triple(plan.tree), "auto")
    return chosen.name, chosen.reason


def _branch_notes(plan: Plan) -> Iterator[_Note]:
    """The branches that are shared, that have a series, and that are approximate."""
    if shared := shared_leaves(plan.written):
        yield "shared", f"{listing(shared, plan.names)}: one variable each, wherever used"

    branches = leaves(plan.written)
    if series := [leaf for leaf in branches if isinstance(leaf.law, Series)]:
        error = max(leaf.approximation.error for leaf in series if leaf.approximation)
        cutting = f"only lower() takes a series, cut off at {error:.0e}"
        yield "series", f"{listing(series, plan.names)}: evaluated by the true law; {cutting}"

    approximate = [leaf for leaf in branches if leaf.doubt]
    for leaf in approximate[:_MOST_APPROXIMATIONS_TOLD]:
        yield "approximate", f"{plan.names[leaf]} {leaf.approximation}"
    if len(approximate) > _MOST_APPROXIMATIONS_TOLD:
        yield "approximate", f"and {len(approximate) - _MOST_APPROXIMATIONS_TOLD} more branches"


def _route_notes(routes: Routes) -> Iterator[_Note]:
    """A line for each part that is not a branch, up to a few for each route."""
    plan, uses = routes.plan, Counter[Route]()

    def headline(node: Node) -> str:
        return f"{plan.text(node, limit=_STEP_LENGTH)}: {routes.chosen[node].value}"

    for node in routes.in_use():
        route = routes.chosen[node]
        uses[route] += 1
        if route is Route.REFUSED:
            yield "too large", str(routes.refusal(node))
        elif route is Route.BRANCH:
            if node is plan.tree:
                yield "evaluation", headline(node)
        elif uses[route] <= _MOST_USES_TOLD:
            topic = "evaluation" if node is plan.tree else "part"
            yield topic, f"{headline(node)}, because {routes.reason(node)}"
    for route, count in uses.items():
        if count > _MOST_USES_TOLD and route is not Route.BRANCH:
            yield "part", f"and {count - _MOST_USES_TOLD} more: {route.value}"


def _if_me(order: int) -> int | None:
    return None if order == NOT_ME else order
