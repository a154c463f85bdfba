"""An event as a Boolean function of linear inequalities, and the cones on which it is decided.

1. Each value is written as maxima and minima of quotients with positive denominators.
2. An inequality then has the sign of its numerators. The event is *linear* if each of those is of
   the first degree, once the atoms that all its terms hold are taken out.
3. With the constant 1 as one more coordinate, each inequality is a plane through the origin. The
   positive orthant is split along these planes, until the event is decided on every cone.
"""

import functools
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

import attrs

from mealgebra.graph.gains import Gain
from mealgebra.graph.nodes import Node
from mealgebra.graph.walks import postorder
from mealgebra.piecewise.kind_formulas import written
from mealgebra.piecewise.multivariate import Polynomial
from mealgebra.piecewise.operations import NoSuchOperation, NotWritten, Operations
from mealgebra.piecewise.quotients import Quotient
from mealgebra.piecewise.trees import Envelope
from mealgebra.planning.cores import WholePoint
from mealgebra.planning.effort import Effort, TooLarge
from mealgebra.planning.tiling import STEPS_PER_RAY, Cone, split

MAX_EVENT_CONES = 4000  # each costs a chain of solves, again at every level that is asked for
# Products of two terms in writing one event out. Every plan with an event may try, so it has only a
# fifth of the effort that a core has.
_WRITING_EFFORT = 300_000
_EFFORT_OF_A_PAIR = 10  # what the bookkeeping for two quotients costs, in those units

# An event is a value that is positive where it happens. So "any" is a maximum, and "all" a minimum.
_Value: TypeAlias = Quotient | Envelope["_Value"]
# The same for planes. Each has a whole weight for each atom, and lastly one for the constant.
_Planes: TypeAlias = WholePoint | Envelope["_Planes"]


class EventCones(NamedTuple):
    outside: list[Cone]
    inside: list[Cone]


@attrs.frozen
class LinearEvent:
    planes: _Planes
    atoms: Sequence[Node]

    @classmethod
    def of(cls, event: Node, atoms: Sequence[Node]) -> "LinearEvent | None":
        """The event over these atoms, if it is linear once denominators are cleared."""
        operations = _LinearOperations()
        values: dict[Node, _Value] = {
            atom: Quotient(Polynomial.symbol(symbol)) for symbol, atom in enumerate(atoms)
        }
        try:
            for node in postorder(event, stop=values):
                if node not in values:
                    values[node] = written(node, [values[x] for x in node.operands], operations)
        except (NotWritten, TooLarge):
            return None
        return cls(_as_planes(values[event], len(atoms)), atoms)

    def cones(self) -> EventCones:
        """Cones that tile the space of the atoms and the constant."""
        effort = Effort()
        found = EventCones(outside=[], inside=[])
        pending = [(Cone.orthant(len(self.atoms) + 1), self.planes)]
        while pending:
            cone, planes = pending.pop()
            rays = cone.rays
            left = _undecided(planes, rays, effort)
            if left is True:
                found.inside.append(cone)
            elif left is False:
                found.outside.append(cone)
            else:
                plane = min(_listed(left), key=functools.partial(_edges_crossed, rays=rays))
                heights = dict(zip(rays, _heights(plane, rays), strict=True))
                pending += [(half, left) for half in split(cone, heights)]
                if len(pending) + len(found.inside) + len(found.outside) > MAX_EVENT_CONES:
                    raise TooLarge(f"it needs more than {MAX_EVENT_CONES} cones")
        return found


# Steps 1 and 2.


class _LinearOperations(Operations[_Value]):
    """Only operations that keep or reverse every order, so that no choice needs a test."""

    def __init__(self) -> None:
        self._effort = Effort(_WRITING_EFFORT)

    def number(self, number: Gain) -> _Value:
        return Quotient(Polynomial.constant(number))

    def scaled(self, value: _Value, gain: Gain) -> _Value:
        return _mapped(value, lambda quotient: quotient.scaled(gain), reverses=gain < 0)

    def sum(self, a: _Value, b: _Value) -> _Value:
        return self._pairwise(a, b, Quotient.plus)

    def product(self, a: _Value, b: _Value) -> _Value:
        has_choice = isinstance(a, Envelope) or isinstance(b, Envelope)
        if has_choice and not (_has_no_minus(a) and _has_no_minus(b)):
            raise NoSuchOperation
        return self._pairwise(a, b, Quotient.times)

    def power(self, value: _Value, exponent: Gain, base: Node | None = None) -> _Value:
        if base is None or not base.positive or exponent not in (1, -1):
            raise NoSuchOperation
        return value if exponent == 1 else _mapped(value, Quotient.inverse, reverses=True)

    def envelope(self, values: Iterable[_Value], *, largest: bool) -> _Value:
        return Envelope(tuple(values), largest=largest)

    def comparison(self, lesser: _Value, greater: _Value, *, strict: bool) -> _Value:
        def inequality(added: Quotient, taken_away: Quotient) -> Quotient:
            """The second has its minus sign already."""
            first, second, _ = added.over_one_denominator(taken_away)
            # Two sides that differ only by rounding are equal, as a mass is at its threshold.
            if not first.minus_past_rounding(-second):
                return Quotient(Polynomial.constant(-1 if strict else 1))
            return Quotient(_linear_with_sign_of(first + second))

        return self._pairwise(greater, self.scaled(lesser, -1), inequality)

    def complement(self, event: _Value) -> _Value:
        def opposite(side: Quotient) -> Quotient:
            # An inequality is zero only on its plane, which has no mass, but `False` always is.
            return side.scaled(-1) if side.above else Quotient(Polynomial.constant(1))

        return _mapped(event, opposite, reverses=True)

    def _pairwise(
        self, a: _Value, b: _Value, operation: Callable[[Quotient, Quotient], Quotient]
    ) -> _Value:
        """An operation that rises with both operands passes through their choices."""
        if isinstance(a, Envelope):
            return Envelope(tuple(self._pairwise(x, b, operation) for x in a.parts), a.largest)
        if isinstance(b, Envelope):
            return Envelope(tuple(self._pairwise(a, x, operation) for x in b.parts), b.largest)
        products = len(a.above) * len(b.below) + len(a.below) * len(b.above)
        self._effort.spend(_EFFORT_OF_A_PAIR + products)
        return operation(a, b)


def _mapped(value: _Value, change: Callable[[Quotient], Quotient], *, reverses: bool) -> _Value:
    """A function of the value, which keeps every order or `reverses` it."""
    if isinstance(value, Quotient):
        return change(value)
    parts = tuple(_mapped(part, change, reverses=reverses) for part in value.parts)
    return Envelope(parts, largest=not value.largest if reverses else value.largest)


def _has_no_minus(value: _Value) -> bool:
    if isinstance(value, Envelope):
        return all(map(_has_no_minus, value.parts))
    return not value.above or value.above.sign > 0


def _linear_with_sign_of(polynomial: Polynomial) -> Polynomial:
    """One of the first degree, with whole coefficients."""
    number, _, rest = polynomial.made_whole().content()
    if any(sum(monomial) > 1 for monomial in rest.terms):
        raise NotWritten
    return rest if number > 0 else -rest


def _as_planes(event: _Value, atom_count: int) -> _Planes:
    if isinstance(event, Envelope):
        return Envelope(tuple(_as_planes(x, atom_count) for x in event.parts), event.largest)
    weights = [0] * (atom_count + 1)
    for monomial, coefficient in event.above.terms.items():
        # A monomial of the first degree ends at its atom, and that of the constant is empty.
        place = len(monomial) - 1 if monomial else atom_count
        weights[place] = int(coefficient)
    return tuple(weights)


# Step 3.


def _heights(plane: WholePoint, rays: Sequence[WholePoint]) -> list[int]:
    return [sum(map(operator.mul, plane, ray)) for ray in rays]


def _edges_crossed(plane: WholePoint, rays: Sequence[WholePoint]) -> int:
    """The edges of a cone that a plane crosses. The fewer, the fewer cones it makes."""
    heights = _heights(plane, rays)
    above = [height for height in heights if height > 0]
    below = [height for height in heights if height < 0]
    return len(above) * len(below)


def _listed(planes: _Planes) -> list[WholePoint]:
    if isinstance(planes, Envelope):
        return [plane for part in planes.parts for plane in _listed(part)]
    return [planes]


def _undecided(planes: _Planes, rays: Sequence[WholePoint], effort: Effort) -> _Planes | bool:
    """What is left of an event inside a cone; or whether it happens there, if that is decided."""
    if not isinstance(planes, Envelope):
        effort.spend(STEPS_PER_RAY * len(rays))
        heights = _heights(planes, rays)
        return planes if min(heights) < 0 < max(heights) else max(heights) > 0
    deciding = planes.largest  # one part that happens decides "any", and one that fails "all"
    left: list[_Planes] = []
    for part in planes.parts:
        found = _undecided(part, rays, effort)
        if found is deciding:
            return deciding
        if not isinstance(found, bool):
            left.append(found)
    return Envelope(tuple(left), planes.largest) if left else not deciding
