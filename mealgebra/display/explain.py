"""Puts a plan into words."""

from collections import Counter
from collections.abc import Iterator

from mealgebra.display.explanation import Explanation, Step
from mealgebra.evaluation.building import Laws
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.kinds.selection import Ranked
from mealgebra.graph.nodes import Node
from mealgebra.graph.notation import in_words, listing, text
from mealgebra.graph.sharing import shared_leaves
from mealgebra.graph.walks import leaves, postorder
from mealgebra.planning.orders import NOT_ME, predict
from mealgebra.planning.plan import Plan
from mealgebra.planning.planned_nodes import Cones, Race, Switch
from mealgebra.planning.routes import Route, Routes
from mealgebra.triples.forms import AUTO_POLYNOMIAL_ORDER, HIGH_ORDER_REASON, in_form
from mealgebra.triples.series import Series
from mealgebra.triples.triple import DEFAULT_MAX_ORDER

_MOST_OF_A_KIND = 4
_RACE = "Branches drop out weakest first, and each stage runs at the weight of those left."
_CONES = "The expression is linear on each cone, and each cone is a chain of stages."
_CONDITIONING = "Each case of a mixture or an independent event is resolved, and they are mixed."


def explain(laws: Laws) -> Explanation:
    """The plan's record. Only a triple small enough for a polynomial form is built."""
    routes, plan = laws.routes, laws.routes.plan
    naive = predict(plan.written)
    counts, steps = Counter[str](), []
    for rule, identity, before, after in _events(plan):
        if rule in ("flattening", "products") and counts[rule]:
            continue  # it changes no order, so once says it all
        counts[rule] += 1
        if counts[rule] <= _MOST_OF_A_KIND:
            written = plan.text(before, 80)
            built = rule.endswith(("construction", "conditioning"))
            result = (
                _construction(plan, after) if built else text(after, names=plan.names, limit=80)
            )
            orders = (_if_me(predict(node, naive)[node]) for node in (before, after))
            steps.append(Step(rule, identity, written, result, *orders))
    more = [
        f"{rule} {n - _MOST_OF_A_KIND} more times"
        for rule, n in counts.items()
        if n > _MOST_OF_A_KIND
    ]
    form, reason = "product", HIGH_ORDER_REASON
    if plan.written.is_event:
        form, reason = "none", "an event has a probability, and no density"
    elif plan.order == NOT_ME:
        form, reason = "none", plan.first_departure(plan.tree)
    elif routes.facts[plan.tree].states > DEFAULT_MAX_ORDER:
        reason += f"; lower() refuses past max_order={DEFAULT_MAX_ORDER}"
    elif plan.order <= AUTO_POLYNOMIAL_ORDER:
        chosen = in_form(laws.triple(plan.tree), "auto")
        form, reason = chosen.name, chosen.reason
    return Explanation(
        expression=text(plan.written, names=plan.names),
        simplified=text(plan.simplified, names=plan.names),
        steps=tuple(steps),
        naive_order=_if_me(naive[plan.written]),
        order=None if plan.written.is_event else _if_me(plan.order),
        form=form,
        reason=reason,
        notes=(*([("also", in_words(more))] if more else []), *_notes(plan), *_routes(routes)),
    )


def _events(plan: Plan) -> Iterator[tuple[str, str, Node, Node]]:
    for rewrite in plan.rewrites:
        yield rewrite.rule, rewrite.identity, rewrite.before, rewrite.after
    for node in postorder(plan.tree):
        source = plan.origins.get(node, node)
        if plan.orders[node] == NOT_ME and not isinstance(node, Mixture | Switch):
            continue
        if isinstance(node, Race | Ranked):
            yield "race construction", _RACE, source, node
        elif isinstance(node, Cones):
            yield "cone construction", _CONES, source, node
        elif isinstance(node, Mixture | Switch) and node in plan.origins:
            yield "conditioning", _CONDITIONING, source, node


def _construction(plan: Plan, node: Node) -> str:
    if isinstance(node, Mixture | Switch):
        return f"a mixture of {len(node.operands)} cases"
    atoms = in_words([plan.text(o, 40) for o in node.operands[:8]], len(node.operands))
    if isinstance(node, Cones):
        return f"{len(node.volumes)} cones over {atoms}"
    lumped = isinstance(node, Ranked) and max(node.counts) > 1
    return f"a race of copies of {atoms}" if lumped else f"a race of {atoms}"


def _notes(plan: Plan) -> Iterator[tuple[str, str]]:
    if shared := shared_leaves(plan.written):
        yield "shared", f"{listing(shared, plan.names)}: one variable each, wherever used"
    if cut := [leaf for leaf in leaves(plan.written) if isinstance(leaf.law, Series)]:
        error = max(leaf.approximation.error for leaf in cut if leaf.approximation)
        cutting = f"only lower() takes a series, cut off at {error:.0e}"
        yield "series", f"{listing(cut, plan.names)}: evaluated by the true law; {cutting}"
    marked = [leaf for leaf in leaves(plan.written) if leaf.doubt]
    for leaf in marked[: 2 * _MOST_OF_A_KIND]:
        yield "approximate", f"{plan.names[leaf]} {leaf.approximation}"
    if len(marked) > 2 * _MOST_OF_A_KIND:
        yield "approximate", f"and {len(marked) - 2 * _MOST_OF_A_KIND} more branches"


def _routes(routes: Routes) -> Iterator[tuple[str, str]]:
    """A line for each part that is not a branch, with like parts told once."""
    plan, counts = routes.plan, Counter[Route]()
    for node in routes.in_use():
        route = routes.chosen[node]
        counts[route] += 1
        if route is Route.REFUSED:
            yield "too large", str(routes.refusal(node))
        elif route is Route.BRANCH:
            if node is plan.tree:
                yield "evaluation", f"{plan.text(node, 80)}: {route.value}"
        elif counts[route] <= _MOST_OF_A_KIND:
            topic = "evaluation" if node is plan.tree else "part"
            yield topic, f"{plan.text(node, 80)}: {route.value}, because {routes.reason(node)}"
    for route, count in counts.items():
        if count > _MOST_OF_A_KIND and route is not Route.BRANCH:
            yield "part", f"and {count - _MOST_OF_A_KIND} more: {route.value}"


def _if_me(order: int) -> int | None:
    return None if order == NOT_ME else order
