"""Works out the numbers in an expression, in exact arithmetic."""

from mealgebra.graph.gains import Gain, magnitude
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.logic import Where
from mealgebra.graph.kinds.selection import Extremum
from mealgebra.graph.nodes import Node, Symmetric, Term


def constants(node: Node, used_once: set[Node]) -> Node | None:
    """Numbers are worked out, and what they decide drops out."""
    numbers = [operand.value for operand in node.operands if isinstance(operand, Constant)]
    if not numbers:
        return None
    match node:
        case Sum():
            return _with_one_shift(node, len(numbers))
        case Extremum():
            return _with_one_level(node, numbers)
        case Where(operands=(Constant(value=happens), if_true, if_false)):
            return if_true if happens else if_false
    value = node.exact_value(numbers) if len(numbers) == len(node.operands) else None
    return None if value is None else Constant(value=value)


def _variable_terms(node: Symmetric) -> list[Term]:
    return [
        (operand, factor) for operand, factor in node.terms if not isinstance(operand, Constant)
    ]


def _with_one_shift(node: Sum, number_count: int) -> Node | None:
    rest = _variable_terms(node)
    total = sum(x.value * gain for x, gain in node.terms if isinstance(x, Constant))
    if not rest:
        return Constant(value=total)
    if total == 0:
        return Sum.of(rest)
    if number_count == 1:
        return None
    return Sum.of([*rest, (Constant(value=magnitude(total)), 1 if total > 0 else -1)])


def _with_one_level(node: Extremum, numbers: list[Gain]) -> Node | None:
    level, rest = node.exact_value(numbers), _variable_terms(node)
    if not rest:
        return Constant(value=level)
    if level <= 0 and not any(operand.subtracts for operand, _ in rest):  # the number is the least
        return node.of(rest) if node.largest else Constant(value=level)
    if node.is_event:  # the number is the sure event, which is the greatest
        return Constant(value=level) if node.largest else node.of(rest)
    return node.of([*rest, (Constant(value=level), 1)]) if len(numbers) > 1 else None
