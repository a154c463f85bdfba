"""Whether a gain on an expression can be had by scaling its branches."""

from fractions import Fraction

from mealgebra.graph.nodes import (
    Comparison,
    Constant,
    Gain,
    Node,
    Product,
    Relay,
    Where,
)
from mealgebra.graph.walks import postorder

# A linear form in the unknown exponents of the gain on each branch.
_Form = dict[Node, Gain]


def scales_with_branches(root: Node) -> bool:
    """Whether some powers of a gain on the branches make that gain on the whole.

    Each node scales as a power of the gain, its degree, which is linear in those powers. What is
    added, compared or chosen from must have one degree. These equations are solved as they come,
    and the whole can be scaled unless they force its degree to be zero.
    """
    solved: dict[Node, _Form] = {}

    def total(*weighted: tuple[_Form, Gain]) -> _Form:
        """A sum of forms, in the unknowns that are still free."""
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

    def equate(a: _Form, b: _Form) -> None:
        if gap := total((a, 1), (b, -1)):
            unknown, pivot = gap.popitem()
            solved[unknown] = {key: Fraction(-value, pivot) for key, value in gap.items()}

    degrees: dict[Node, _Form] = {}
    for node in postorder(root):
        parts = [degrees[operand] for operand in node.operands]
        if isinstance(node, Constant) and node.value:
            degrees[node] = {}
        elif not parts:  # a branch, or zero, which is the same at any scale
            degrees[node] = {node: 1}
        elif isinstance(node, Product):
            degrees[node] = total(*zip(parts, node.exponents, strict=True))
        else:
            first, *others = parts[1:] if isinstance(node, Where) else parts
            if isinstance(node, Relay):  # it holds the number 1
                others.append({})
            for other in others:
                equate(other, first)
            degrees[node] = {} if isinstance(node, Comparison) else first
    return bool(total((degrees[root], 1)))
