"""Names the diagonal blocks of a lowered Q after the sub-expressions that run in them."""

import math

import attrs

from mealgebra.graph.cores import Cones, Race
from mealgebra.graph.nodes import Maximum, Minimum, Mixture, Node, Power, Ranked, Sum
from mealgebra.graph.notation import in_words
from mealgebra.graph.orders import predict
from mealgebra.graph.plan import Plan
from mealgebra.triples.race import rank_weights

MAX_BLOCKS = 24


@attrs.frozen
class Block:
    label: str
    size: int


def blocks(plan: Plan) -> list[Block]:
    """The blocks in the order of the product form's states, as fine as can still be read."""
    found: dict[Node, list[Block]] = {}
    for node in predict(plan.tree):  # in postorder
        split = _split(plan, node, [found[operand] for operand in node.operands])
        whole = Block(plan.text(node, 40), plan.orders[node])
        found[node] = split if 0 < len(split) <= MAX_BLOCKS else [whole]
    return found[plan.tree]


def _split(plan: Plan, node: Node, parts: list[list[Block]]) -> list[Block]:
    names = [_name(plan, operand) for operand in node.operands[: MAX_BLOCKS + 1]]
    sizes = [plan.orders[operand] for operand in node.operands]
    if isinstance(node, Sum | Mixture):
        fine = [block for part in parts for block in part]
        return fine if len(fine) <= MAX_BLOCKS else list(map(Block, names, sizes))
    if len(node.operands) > MAX_BLOCKS:
        return []
    match node:
        case Power():
            copies = range(1, min(node.count, MAX_BLOCKS + 1) + 1)
            return [Block(f"copy {i} of {names[0]}", sizes[0]) for i in copies]
        case Minimum():
            return [Block(_running(names, node.counts), plan.orders[node])]
        case Maximum() if len(node.operands) > 1:
            # The layout of closure.maximum: both, the earlier ones only, the new one only.
            layout: list[tuple[tuple[int, ...], int]] = []
            for i, (count, size) in enumerate(zip(node.counts, sizes, strict=True)):
                size = math.comb(count + size, size) - 1
                layout = [((*g, i), n * size) for g, n in layout] + layout + [((i,), size)]
            sides = [
                n if c == 1 else f"copies of {n}" for n, c in zip(names, node.counts, strict=True)
            ]
            return [
                Block(_running(sides, [int(i in g) for i in range(len(sides))]), n)
                for g, n in layout
            ]
        case Maximum() | Ranked():
            weights = rank_weights(node.counts, *node.ranks)
        case Race():
            weights = dict(node.weights)
        case Cones():
            return [Block(f"{len(node.volumes)} cones of {plan.text(node, 40)}", plan.orders[node])]
        case _:
            return []
    return [
        Block(
            _running(names, running),
            math.prod(math.comb(n + d - 1, n) for n, d in zip(running, sizes, strict=True)),
        )
        for running, weight in weights.items()
        if weight
    ]


def _name(plan: Plan, node: Node) -> str:
    return f"({plan.text(node, 30)})" if node.operands else plan.text(node)


def _running(names: list[str], counts: tuple[int, ...] | list[int]) -> str:
    present = [n if c == 1 else f"{c} × {n}" for n, c in zip(names, counts, strict=True) if c]
    if sum(counts) == 1:
        return f"{present[0]} only"
    return f"{in_words(present)} {'both' if sum(counts) == 2 else 'all'} running"
