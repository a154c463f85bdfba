"""How each kind of node is written out exactly: the one table of this layer.

A new kind needs one row in `KIND_FORMULAS`.

- `COMPUTED_ONLY` is safe for any kind. Its values then come from `evaluate`, and a core with it is
  integrated by a search, or else refused: see `core_writer`. It is in no linear event.
- If the kind follows from the `Operations`, give `KindFormula(write)`. Integrals, linear events,
  orders and moments then all use that formula, each as far as it has those operations.
"""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

from mealgebra.graph.kind_tables import KindTable
from mealgebra.graph.kinds.addition import Sum, SumOfCopies
from mealgebra.graph.kinds.best_path import BestPath
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.logic import Comparison, Not, Where
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.kinds.relay import Relay
from mealgebra.graph.kinds.selection import Extremum, Maximum, Minimum, Ranked
from mealgebra.graph.nodes import Node
from mealgebra.piecewise.conditions import Condition, any_of, chosen, negated
from mealgebra.piecewise.operations import NoSuchOperation, Operations
from mealgebra.piecewise.trees import Value, above_zero, below_zero, constants_in

V = TypeVar("V")


class _Write(Protocol):
    def __call__(self, node: Any, parts: Sequence[V], operations: Operations[V], /) -> V: ...


def _never(node: Node) -> bool:
    return False


def _if_it_subtracts(node: Node) -> bool:
    return node.subtracts


class KindFormula(NamedTuple):
    """A row of the table. The defaults are right for any kind, and the others allow shortcuts."""

    # Its value, from those of its operands.
    write: _Write
    # Where it has no value, from its operands' pieces and the places where they have none. Without
    # this it has none where they have none, and if it `may_lack_value`, more places are searched.
    undefined: Callable[[Any, Sequence[Value], Sequence[Condition]], Condition] | None = None
    # Whether `undefined` leaves out its poles. They have no probability, so an integral may ignore
    # them, but nothing is then proved about its sign.
    hides_poles: bool = False
    # Whether it may pass through zero where its operands do not. A search then looks there.
    crosses_zero: Callable[[Any], bool] = _if_it_subtracts
    # Whether it is zero wherever one operand is.
    silenced_by_zero: bool = False


def written(node: Node, parts: Sequence[V], operations: Operations[V]) -> V:
    """A node's value from those of its operands. It raises `NotWritten` if it cannot be had."""
    formula = KIND_FORMULAS[node]
    if is_drawn(node):
        raise NoSuchOperation
    return formula.write(node, parts, operations)


def is_drawn(node: Node) -> bool:
    """Whether it is more than a function of its operands' values, and so has no formula."""
    return node.draws or max(node.copies, default=1) > 1


# The values.


def _no_formula(node: Node, parts: Sequence[V], operations: Operations[V]) -> V:
    raise NoSuchOperation


def _constant(node: Constant, parts: Sequence[V], operations: Operations[V]) -> V:
    return operations.number(node.value)


def _sum(node: Sum, parts: Sequence[V], operations: Operations[V]) -> V:
    return operations.weighted_sum(parts, node.gains)


def _product(node: Product, parts: Sequence[V], operations: Operations[V]) -> V:
    powers = map(operations.power, parts, node.exponents, node.operands)
    return functools.reduce(operations.product, powers)


def _relay(node: Relay, parts: Sequence[V], operations: Operations[V]) -> V:
    return functools.reduce(operations.relayed, parts)


def _extremum(node: Extremum, parts: Sequence[V], operations: Operations[V]) -> V:
    return operations.envelope(parts, largest=node.largest)


def _ranked(node: Ranked, parts: Sequence[V], operations: Operations[V]) -> V:
    """The k-th largest is the best of the weakest of any k. The best k have the best sum of k."""

    def subsets(size: int) -> list[tuple[V, ...]]:
        return operations.cases(itertools.combinations(parts, size))

    def sum_at_one_end(size: int, *, largest: bool) -> V:
        return operations.envelope(map(operations.total, subsets(size)), largest=largest)

    if node.first == node.last:
        return _best_of_weakest(subsets(node.first), operations)
    if node.first == 1:
        return sum_at_one_end(node.last, largest=True)
    if node.last == len(parts):
        return sum_at_one_end(node.last - node.first + 1, largest=False)
    down_to_last = sum_at_one_end(node.last, largest=True)
    above_first = sum_at_one_end(node.first - 1, largest=True)
    return operations.weighted_sum([down_to_last, above_first], gains=[1, -1])


def _best_path(node: BestPath, parts: Sequence[V], operations: Operations[V]) -> V:
    paths = operations.cases(node.paths())
    return _best_of_weakest([[parts[link] for link in path] for path in paths], operations)


def _best_of_weakest(groups: Sequence[Sequence[V]], operations: Operations[V]) -> V:
    weakest = [operations.envelope(group, largest=False) for group in groups]
    return operations.envelope(weakest, largest=True)


def _comparison(node: Comparison, parts: Sequence[V], operations: Operations[V]) -> V:
    lesser, greater = node.lesser_and_greater(parts)
    return operations.comparison(lesser, greater, strict=node.is_strict)


def _not(node: Not, parts: Sequence[V], operations: Operations[V]) -> V:
    (event,) = parts
    return operations.complement(event)


def _where(node: Where, parts: Sequence[V], operations: Operations[V]) -> V:
    event, if_true, if_false = parts
    return operations.where(event, if_true, if_false)


# Where there is no value. `below` says that of each operand.


def _product_undefined(
    node: Product, parts: Sequence[Value], below: Sequence[Condition]
) -> Condition:
    """At the root of a negative number, and where a whole piece of a divisor is zero."""
    faults = list(below)
    for part, exponent in zip(parts, node.exponents, strict=True):
        if exponent % 1:
            faults.append(below_zero(part))
        if exponent < 0 and 0 in constants_in(part):
            is_not_zero = any_of([above_zero(part), below_zero(part)])
            faults.append(negated(is_not_zero))
    return any_of(faults)


def _relay_undefined(node: Relay, parts: Sequence[Value], below: Sequence[Condition]) -> Condition:
    return any_of(below)  # a + b + 1 = 0 is left out


def _where_undefined(node: Where, parts: Sequence[Value], below: Sequence[Condition]) -> Condition:
    """The option that is not taken needs no value."""
    event, _, _ = parts
    in_event, if_true, if_false = below
    return any_of([in_event, chosen(above_zero(event), if_true, if_false)])


def _has_negative_gain(node: Sum) -> bool:
    return any(gain < 0 for gain in node.gains)


COMPUTED_ONLY = KindFormula(_no_formula)

KIND_FORMULAS = KindTable(
    "exact formulas",
    __name__,
    {
        # These draw, so they are atoms. Planning takes any others out of a core, case by case.
        Leaf: COMPUTED_ONLY,
        SumOfCopies: COMPUTED_ONLY,
        Mixture: COMPUTED_ONLY,
        Constant: KindFormula(_constant, crosses_zero=_never),
        Sum: KindFormula(_sum, crosses_zero=_has_negative_gain),
        Maximum: KindFormula(_extremum, crosses_zero=_never),
        Minimum: KindFormula(_extremum, crosses_zero=_never),
        Ranked: KindFormula(_ranked, crosses_zero=_never),
        BestPath: KindFormula(_best_path, crosses_zero=_never),
        Product: KindFormula(
            _product, undefined=_product_undefined, crosses_zero=_never, silenced_by_zero=True
        ),
        Relay: KindFormula(
            _relay,
            undefined=_relay_undefined,
            hides_poles=True,
            crosses_zero=_never,
            silenced_by_zero=True,
        ),
        Comparison: KindFormula(_comparison),
        Not: KindFormula(_not),
        Where: KindFormula(_where, undefined=_where_undefined, crosses_zero=_never),
    },
)
