"""Simulates an expression as written: each leaf is drawn once, then the operators are applied."""

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import LimitError
from mealgebra.graph.nodes import Leaf, Mixture, Node, Power
from mealgebra.graph.notation import text
from mealgebra.graph.values import array_value
from mealgebra.graph.walks import postorder
from mealgebra.laws.gamma import Gamma

MAX_DRAWS = 5 * 10**8
_WORKING_VALUES = 2**24


def sample(root: Node, count: int, rng: np.random.Generator) -> Array:
    """`count` independent values of the expression."""
    powers = {node for node in postorder(root) if isinstance(node, Power)}
    order = postorder(root, stop=powers)
    for node in order:
        if isinstance(node, Power):
            _check_draws(node, count)
    batch = max(256, _WORKING_VALUES // len(order))
    values = np.empty(count)
    for start in range(0, count, batch):
        size = min(batch, count - start)
        drawn: dict[Node, Array] = {}
        for node in order:
            drawn[node] = _draw(node, drawn, size, rng)
        values[start : start + size] = drawn[root]
    return values


def _draw(node: Node, drawn: dict[Node, Array], size: int, rng: np.random.Generator) -> Array:
    match node:
        case Leaf():
            return node.law.sample(size, rng)
        case Power():
            return _sum_of_copies(node, size, rng)
        case Mixture():
            choice = rng.choice(len(node.weights), size, p=node.weights)
            return np.array([drawn[operand] for operand in node.operands])[choice, np.arange(size)]
    return np.broadcast_to(array_value(node, [drawn[operand] for operand in node.operands]), size)


def _unrolled(node: Power) -> tuple[int, Node]:
    """How many copies of what must be drawn. Very many gamma branches are one gamma draw."""
    count, (template,) = node.count, node.operands
    while isinstance(template, Power):
        count, (template,) = count * template.count, template.operands
    if count > 1000 and isinstance(template, Leaf) and isinstance(template.law, Gamma):
        return 1, Leaf(law=Gamma(template.law.shape * count, template.law.rate))
    return count, template


def _check_draws(node: Power, size: int) -> None:
    count, _ = _unrolled(node)
    if count * size > MAX_DRAWS:
        raise LimitError(
            f"sampling {text(node)} takes {count} draws for each value, and the limit is "
            f"{MAX_DRAWS:.0e} in all; ask for fewer values, or use mean() and var()"
        )


def _sum_of_copies(node: Power, size: int, rng: np.random.Generator) -> Array:
    count, template = _unrolled(node)
    total, batch = np.zeros(size), max(1, 2**20 // size)
    for start in range(0, count, batch):
        total += sample(template, min(batch, count - start) * size, rng).reshape(-1, size).sum(0)
    return total
