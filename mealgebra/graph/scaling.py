"""Whether a gain on an expression can be had by scaling its branches."""

from fractions import Fraction

from mealgebra.graph.nodes import (
    Comparison,
    Gain,
    Leaf,
    Node,
    Not,
    Product,
    Relay,
    Where,
)
from mealgebra.graph.walks import postorder

# A linear form in the unknown exponents of the gain on each branch. The key None is the constant.
_Form = dict[Node | None, Gain]


def scales_with_branches(root: Node) -> bool:
    """Each node scales as some power of the gain, which sets linear equations on those powers."""
    if root.homogeneous:
        return True
    solved: dict[Node | None, _Form] = {}

    def total(*weighted: tuple[_Form, Gain]) -> _Form:
        found: _Form = {}
        pending = [
            (key, weight * value) for form, weight in weighted for key, value in form.items()
        ]
        while pending:
            key, value = pending.pop()
            if key in solved:
                pending += [(inner, value * own) for inner, own in solved[key].items()]
            else:
                found[key] = found.get(key, 0) + value
        return {key: value for key, value in found.items() if value}

    def equate(a: _Form, b: _Form) -> bool:
        gap = total((a, 1), (b, -1))
        if unknowns := [key for key in gap if key is not None]:
            pivot = gap.pop(unknowns[-1])
            solved[unknowns[-1]] = {key: Fraction(-value, pivot) for key, value in gap.items()}
        return bool(unknowns) or not gap

    degrees: dict[Node, _Form] = {}
    for node in postorder(root):
        parts = [degrees[operand] for operand in node.operands]
        if isinstance(node, Product):
            degrees[node] = total(*zip(parts, node.exponents, strict=True))
        elif not parts:  # a branch, or zero, which is the same at any scale
            degrees[node] = (
                {node: 1} if isinstance(node, Leaf) or not getattr(node, "value", 0) else {}
            )
        else:
            alike = (
                parts[1:]
                if isinstance(node, Where)
                else [*parts, {}]
                if isinstance(node, Relay)
                else parts
            )
            for other in alike[1:]:
                equate(other, alike[0])
            degrees[node] = {} if isinstance(node, Comparison | Not) else alike[0]
    return equate(degrees[root], {None: 1})
