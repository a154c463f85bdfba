"""Puts a plan into words."""

from collections import Counter
from collections.abc import Iterator

from mealgebra.display.explanation import Explanation, Step
from mealgebra.evaluation.lowering import lower
from mealgebra.graph.nodes import Maximum, Minimum, Mixture, Node, Ranked
from mealgebra.graph.notation import in_words, listing, text
from mealgebra.graph.sharing import shared_leaves
from mealgebra.graph.walks import leaves, postorder
from mealgebra.planning.cores import Cones, Oversized, Race
from mealgebra.planning.orders import predict, states_needed
from mealgebra.planning.plan import Plan
from mealgebra.planning.routes import Routes, multiplies_curves
from mealgebra.triples.forms import AUTO_POLYNOMIAL_ORDER, HIGH_ORDER_REASON, in_form
from mealgebra.triples.triple import DEFAULT_MAX_ORDER

_MOST_OF_A_KIND = 4
_RACE = "Branches drop out weakest first, and each stage runs at the weight of those left."
_CONES = "The expression is linear on each cone, and each cone is a chain of stages."
_CONDITIONING = "Each choice of the mixture is resolved by itself, and the results are mixed."


def explain(plan: Plan) -> Explanation:
    """The plan's record. Only a triple small enough for a polynomial form is built."""
    naive = predict(plan.written)
    counts, steps = Counter[str](), []
    for rule, identity, before, after in _events(plan):
        if rule == "flattening" and counts[rule]:
            continue  # it changes no order, so once says it all
        counts[rule] += 1
        if counts[rule] <= _MOST_OF_A_KIND:
            written = plan.text(before, 80)
            built = after in plan.origins or before is after
            result = (
                _construction(plan, after) if built else text(after, names=plan.names, limit=80)
            )
            orders = predict(before, naive)[before], predict(after, naive)[after]
            steps.append(Step(rule, identity, written, result, *orders))
    more = [
        f"{rule} {n - _MOST_OF_A_KIND} more times"
        for rule, n in counts.items()
        if n > _MOST_OF_A_KIND
    ]
    form, reason = "product", HIGH_ORDER_REASON
    if max(states_needed(node, plan.orders) for node in postorder(plan.tree)) > DEFAULT_MAX_ORDER:
        reason += f"; lower() refuses past max_order={DEFAULT_MAX_ORDER}"
    elif plan.order <= AUTO_POLYNOMIAL_ORDER:
        chosen = in_form(lower(plan.tree), "auto")
        form, reason = chosen.name, chosen.reason
    return Explanation(
        expression=text(plan.written, names=plan.names),
        simplified=text(plan.simplified, names=plan.names),
        steps=tuple(steps),
        naive_order=naive[plan.written],
        order=plan.order,
        form=form,
        reason=reason,
        notes=(*([("also", in_words(more))] if more else []), *_notes(plan)),
    )


def _events(plan: Plan) -> Iterator[tuple[str, str, Node, Node]]:
    for rewrite in plan.rewrites:
        yield rewrite.rule, rewrite.identity, rewrite.before, rewrite.after
    for node in postorder(plan.tree):
        source = plan.origins.get(node, node)
        if isinstance(node, Race | Ranked):
            yield "race construction", _RACE, source, node
        elif isinstance(node, Cones):
            yield "cone construction", _CONES, source, node
        elif isinstance(node, Mixture) and node in plan.origins:
            yield "conditioning", _CONDITIONING, source, node


def _construction(plan: Plan, node: Node) -> str:
    if isinstance(node, Mixture):
        return f"a mixture of {len(node.operands)} cases"
    atoms = in_words([plan.text(o, 40) for o in node.operands[:8]], len(node.operands))
    if isinstance(node, Cones):
        return f"{len(node.volumes)} cones over {atoms}"
    lumped = isinstance(node, Ranked) and max(node.counts) > 1
    return f"a race of {'copies of ' * lumped}{atoms}"


def _notes(plan: Plan) -> Iterator[tuple[str, str]]:
    if shared := shared_leaves(plan.written):
        yield "shared", f"{listing(shared, plan.names)}: one variable each, wherever used"
    marked = [leaf for leaf in leaves(plan.written) if leaf.approximation]
    for leaf in marked[: 2 * _MOST_OF_A_KIND]:
        yield "approximate", f"{plan.names[leaf]} {leaf.approximation}"
    if len(marked) > 2 * _MOST_OF_A_KIND:
        yield "approximate", f"and {len(marked) - 2 * _MOST_OF_A_KIND} more branches"
    if given_up := [node for node in plan.origins if isinstance(node, Oversized)]:
        yield "too large", given_up[0].reason
    else:
        yield "evaluation", "; ".join(_evaluation(plan))


def _evaluation(plan: Plan) -> Iterator[str]:
    routes, multiplied, convolved, lowered = Routes(plan), False, False, 0
    pending = [plan.tree]
    while pending:
        node = pending.pop()
        if node in routes.summands:
            convolved = True
            pending += routes.summands[node]
        elif multiplies_curves(node):
            multiplied = multiplied or isinstance(node, Maximum | Minimum)
            pending += node.operands
        elif node.operands:
            lowered = max(lowered, plan.orders[node])
    if lowered > DEFAULT_MAX_ORDER:
        yield "pdf, cdf and sf are out of reach, as a part that does not factor is past the limit"
    elif multiplied or convolved:
        ways = ["products of the operands' curves"] * multiplied
        ways += ["a checked numerical convolution"] * convolved
        yield f"pdf, cdf and sf are factored, into {in_words(ways)}"
    else:
        yield f"pdf, cdf and sf come from the {'triple' if lowered else 'branches themselves'}"
    if any(map(routes.integrates, postorder(plan.tree))):
        yield "the transform is factored, with checked quadrature for each large selection"
