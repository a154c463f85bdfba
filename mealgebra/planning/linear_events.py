"""An event as a Boolean function of linear inequalities, and the cones on which it is decided."""

import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TypeAlias

import attrs

from mealgebra.graph.gains import Gain, same_number
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.logic import Comparison, Not
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.kinds.selection import Maximum, Minimum
from mealgebra.graph.nodes import Node
from mealgebra.graph.walks import postorder
from mealgebra.planning.cores import WholePoint
from mealgebra.planning.effort import Effort, TooLarge
from mealgebra.planning.tiling import Cone, split

MAX_EVENT_CONES = 4000
_MAX_TERMS = 400

# A term's key lists the numbers of the atoms that it multiplies.
_Polynomial: TypeAlias = dict[tuple[int, ...], Gain]
_ONE: _Polynomial = {(): 1}


class _NotLinear(Exception):
    pass


@attrs.frozen
class _Ratio:
    """The denominator is positive."""

    above: _Polynomial
    below: _Polynomial = _ONE


@attrs.frozen
class _Choice:
    """The largest or the least of some values; for events, any or all of them."""

    largest: bool
    parts: Sequence["_Value"]


# An event's part is whole weights, the constant's last: true where their sum is positive.
_Value: TypeAlias = "_Ratio | _Choice | WholePoint"


@attrs.frozen
class LinearEvent:
    formula: _Value
    atoms: Sequence[Node]

    @classmethod
    def of(cls, event: Node, atoms: Sequence[Node]) -> "LinearEvent | None":
        """The event over these atoms, if it is linear once denominators are cleared."""
        values: dict[Node, _Value] = {x: _Ratio({(i,): 1}) for i, x in enumerate(atoms)}
        order = postorder(event, stop=values)
        effort = Effort(300_000)
        try:
            for node in order:
                if node not in values:
                    values[node] = _value(
                        node, [values[x] for x in node.operands], len(atoms), effort
                    )
        except (_NotLinear, TooLarge):
            return None
        return cls(values[event], atoms)

    def cones(self) -> tuple[list[Cone], list[Cone]]:
        """Cones that tile the space of the atoms and the constant: outside the event, and in."""
        count, effort = len(self.atoms) + 1, Effort()
        pending: list[tuple[Cone, _Value]] = [
            (
                (tuple(tuple(int(i == j) for j in range(count)) for i in range(count)), 1),
                self.formula,
            )
        ]
        found: tuple[list[Cone], list[Cone]] = [], []
        while pending:
            cone, formula = pending.pop()
            left = _on(formula, cone[0], effort)
            if isinstance(left, bool):
                found[left].append(cone)
                continue
            form = min(_forms(left), key=lambda own: _crossings(own, cone[0]))
            pending += [
                (half, left) for half in split(cone, {ray: _at(form, ray) for ray in cone[0]})
            ]
            if len(pending) + sum(map(len, found)) > MAX_EVENT_CONES:
                raise TooLarge(f"it needs more than {MAX_EVENT_CONES} cones")
        return found


def _at(form: WholePoint, ray: WholePoint) -> int:
    return sum(map(int.__mul__, form, ray))


def _crossings(form: WholePoint, rays: Sequence[WholePoint]) -> int:
    values = [_at(form, ray) for ray in rays]
    return sum(x > 0 for x in values) * sum(x < 0 for x in values)


def _forms(formula: _Value) -> list[WholePoint]:
    if isinstance(formula, _Choice):
        return [form for part in formula.parts for form in _forms(part)]
    assert isinstance(formula, tuple)
    return [formula]


def _on(formula: _Value, rays: Sequence[WholePoint], effort: Effort) -> "_Value | bool":
    """What is left of a formula inside a cone."""
    if isinstance(formula, tuple):
        effort.spend(2 * len(rays))
        values = [_at(formula, ray) for ray in rays]
        return formula if min(values) < 0 < max(values) else max(values) > 0
    assert isinstance(formula, _Choice)
    left: list[_Value] = []
    for part in formula.parts:
        own = _on(part, rays, effort)
        if own is formula.largest:
            return own
        if not isinstance(own, bool):
            left.append(own)
    return _Choice(formula.largest, left) if left else not formula.largest


def _value(node: Node, parts: list[_Value], count: int, effort: Effort) -> _Value:
    def paired(pair: Callable[[_Ratio, _Ratio], _Value], a: _Value, b: _Value) -> _Value:
        """An operation that rises with both operands passes through their choices."""
        if isinstance(a, _Choice):
            return _Choice(a.largest, [paired(pair, part, b) for part in a.parts])
        if isinstance(b, _Choice):
            return _Choice(b.largest, [paired(pair, a, part) for part in b.parts])
        assert isinstance(a, _Ratio)  # no event is added, multiplied or compared
        assert isinstance(b, _Ratio)
        effort.spend(10 + len(a.above) * len(b.below) + len(a.below) * len(b.above))
        return pair(a, b)

    match node:
        case Constant():
            return _Ratio({(): node.value})
        case Maximum() | Minimum() if max(node.counts) == 1:
            return _Choice(isinstance(node, Maximum), parts)
        case Not():
            return _mapped(parts[0], lambda form: tuple(-x for x in form), flips=True)
        case Sum():
            total: _Value = _Ratio({})
            for part, gain in zip(parts, node.gains, strict=True):
                total = paired(_plus, total, _times(part, gain))
            return total
        case Comparison():
            lesser, greater = parts if "<" in node.relation else parts[::-1]
            gap = paired(_gap, greater, _times(lesser, -1))
            return _mapped(gap, lambda ratio: _form(ratio.above, count, "=" in node.relation))
        case Product() if all(abs(e) == 1 and x.positive for x, e in node.terms):
            product: _Value = _Ratio(_ONE)
            for part, exponent in zip(parts, node.exponents, strict=True):
                product = paired(_multiplied, product, part if exponent > 0 else _inverse(part))
            return product
    raise _NotLinear


def _mapped(value: _Value, change: Callable[..., _Value], *, flips: bool = False) -> _Value:
    if isinstance(value, _Choice):
        return _Choice(
            value.largest != flips, [_mapped(x, change, flips=flips) for x in value.parts]
        )
    return change(value)


def _times(value: _Value, gain: Gain) -> _Value:
    return _mapped(value, lambda x: _Ratio(_product(x.above, {(): gain}), x.below), flips=gain < 0)


def _inverse(value: _Value) -> _Value:
    return _mapped(value, lambda ratio: _Ratio(ratio.below, ratio.above), flips=True)


def _multiplied(a: _Ratio, b: _Ratio) -> _Ratio:
    return _Ratio(_product(a.above, b.above), _product(a.below, b.below))


def _plus(a: _Ratio, b: _Ratio, tied: Callable[[Gain, Gain], bool] = operator.eq) -> _Ratio:
    alike = a.below == b.below
    first, second = (
        (a.above, b.above) if alike else (_product(a.above, b.below), _product(b.above, a.below))
    )
    pairs = {key: (first.get(key, 0), second.get(key, 0)) for key in first | second}
    total = {key: x + y for key, (x, y) in pairs.items() if not tied(x, -y)}
    return _Ratio(total, a.below if alike else _product(a.below, b.below))


def _gap(a: _Ratio, minus_b: _Ratio) -> _Ratio:
    """Two sides that differ only by rounding are equal, as a mass is at its threshold."""
    rounded = _plus(a, minus_b, same_number)
    return _plus(a, minus_b) if rounded.above else rounded


def _product(a: _Polynomial, b: _Polynomial) -> _Polynomial:
    if len(a) * len(b) > _MAX_TERMS:
        raise _NotLinear
    found: _Polynomial = {}
    for left, x in a.items():
        for right, y in b.items():
            key = tuple(sorted(left + right))
            found[key] = found.get(key, 0) + x * y
    return found


def _form(polynomial: _Polynomial, count: int, or_equal: bool) -> WholePoint:
    """Whole weights with the polynomial's sign, once atoms common to its terms are taken out."""
    if not polynomial:
        return (*[0] * count, 1 if or_equal else -1)
    keys = [list(key) for key in polynomial]
    for atom in list(keys[0]):
        if all(atom in key for key in keys):
            for key in keys:
                key.remove(atom)
    if max(map(len, keys)) > 1:
        raise _NotLinear
    unit = math.lcm(*(Fraction(value).denominator for value in polynomial.values()))
    weights = [0] * (count + 1)
    for key, value in zip(keys, polynomial.values(), strict=True):
        weights[key[0] if key else count] = int(value * unit)
    return tuple(weights)
