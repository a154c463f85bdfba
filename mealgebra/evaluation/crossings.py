"""The values of one atom at which the comparisons in a core may change, the others being fixed.

The atom is carried through the core as ratios of polynomials, one for each piece of every choice.
Spare candidates do no harm, as the core itself is tested between them.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.nodes import (
    Comparison,
    Gain,
    Node,
    Product,
    Ranked,
    Relay,
    Sum,
    Where,
    as_float,
    chooses_one,
    magnitude,
)
from mealgebra.graph.values import values_of
from mealgebra.numerics.roots import polynomial_roots, scanned_roots
from mealgebra.planning.cores import Core

_MAX_PIECES, _MAX_DEGREE, _MAX_ROOT = 48, 8, 4
_SCANNED_COST = 1000

# Maps a power of the atom to its coefficient, which is a number or an array.
_Polynomial: TypeAlias = dict[int, Any]
_Piece: TypeAlias = tuple[_Polynomial, _Polynomial]
_ONE: _Polynomial = {0: 1.0}

# Two nodes that are compared. None stands for the level that the whole is compared with.
Test: TypeAlias = tuple[Node, Node | None]


class _NotRational(Exception):
    pass


def tests_of(core: Core, *, switches: bool) -> list[Test]:
    """The core's comparisons, and with `switches` those that its choices make too."""
    tests: list[Test] = [] if core.inner[-1].is_event else [(core.inner[-1], None)]
    for node in core.inner:
        chooses = switches and not node.is_event and (chooses_one(node) or isinstance(node, Ranked))
        if isinstance(node, Comparison) or chooses:
            tests += itertools.combinations(node.operands, 2)
    return tests


class Crossings:
    """`grid` spans the atom's values. It is scanned if the core is not rational in the atom."""

    def __init__(self, core: Core, tests: Sequence[Test], atom: Node, grid: Array) -> None:
        self._core, self._atom, self._grid = core, atom, grid
        self._moving = {atom}
        for node in core.inner:
            if not self._moving.isdisjoint(node.operands):
                self._moving.add(node)
        self._tests = [test for test in tests if not self._moving.isdisjoint(test)]
        self._fixed = [node for node in core.inner if node not in self._moving]
        exponents = [e for x in self._moving if isinstance(x, Product) for e in x.exponents]
        self._root = math.lcm(*(Fraction(exponent).denominator for exponent in exponents))
        self._root = self._root if self._root <= _MAX_ROOT else 1
        try:
            trial = self._polynomials(dict.fromkeys(core.atoms, np.array(1.5)), np.array(1.0))
            self.cost = sum((len(terms) - 1) ** 3 for terms in trial)
        except _NotRational:
            self.cost = _SCANNED_COST

    @np.errstate(all="ignore")
    def __call__(self, given: Mapping[Node, Array], level: Array) -> list[Array]:
        """Arrays of candidates, shaped like `level`. What is not a positive number is none."""
        if self.cost < _SCANNED_COST:
            low, high = self._grid[[0, -1]] ** (1 / self._root)
            found = [
                x
                for terms in self._polynomials(given, level)
                for x in polynomial_roots(terms, low, high)
            ]
            found = found if self._root == 1 else [np.maximum(x, 0) ** self._root for x in found]
            return [np.broadcast_to(x, level.shape) for x in found]
        fixed, found = values_of(self._fixed, given), []
        for first, second in self._tests:

            def gap(x: Array, first: Node = first, second: Node | None = second) -> Array:
                values = values_of(self._core.inner, {**fixed, self._atom: x})
                return np.asarray(values[first] - (level if second is None else values[second]))

            found += scanned_roots(gap, self._grid, len(level))
        return found

    @np.errstate(all="ignore")
    def _polynomials(self, given: Mapping[Node, Array], level: Array) -> list[list[Any]]:
        fixed = values_of(self._fixed, given)
        pieces: dict[Node | None, list[_Piece]] = {
            x: [({0: value}, _ONE)] for x, value in fixed.items()
        }
        pieces[self._atom], pieces[None] = [({self._root: 1.0}, _ONE)], [({0: level}, _ONE)]
        found = []
        for node in self._core.inner:
            if node in self._moving and not node.is_event:
                pieces[node] = _pieces(node, [pieces.get(x, []) for x in node.operands])
                if isinstance(
                    node, Product
                ):  # it changes sign, or loses its value, with its operands
                    found += [above for x in node.operands if x.subtracts for above, _ in pieces[x]]
        for first, second in self._tests:
            found += [
                _plus(a, b, -1.0)[0] for a, b in itertools.product(pieces[first], pieces[second])
            ]
        listed = [
            [own.get(k, 0.0) for k in range(min(own), max(own) + 1)]
            for own in found
            if len(own) > 1
        ]
        if len(listed) > _MAX_PIECES or any(len(terms) > _MAX_DEGREE + 1 for terms in listed):
            raise _NotRational
        return listed


def _pieces(node: Node, parts: list[list[_Piece]]) -> list[_Piece]:
    if chooses_one(node) or isinstance(node, Where):
        return [piece for own in parts[isinstance(node, Where) :] for piece in own]
    if isinstance(node, Ranked):
        size = node.last - node.first + 1
        if math.comb(len(parts), size) > _MAX_PIECES:
            raise _NotRational
        total = Sum((node,) * size, (1,) * size)
        return [
            x for some in itertools.combinations(parts, size) for x in _pieces(total, list(some))
        ]
    if math.prod(map(len, parts)) > _MAX_PIECES:
        raise _NotRational
    return [_combined(node, choice) for choice in itertools.product(*parts)]


def _combined(node: Node, parts: Sequence[_Piece]) -> _Piece:
    found: _Piece = ({}, _ONE) if isinstance(node, Sum) else (_ONE, _ONE)
    for i, part in enumerate(parts):
        if isinstance(node, Sum):
            found = _plus(found, part, as_float(node.gains[i]))
        elif isinstance(node, Product):
            above, below = (
                _power(side, magnitude(node.exponents[i]), node.operands[i]) for side in part
            )
            above, below = (above, below) if node.exponents[i] > 0 else (below, above)
            found = _times(found[0], above), _times(found[1], below)
        else:
            assert isinstance(node, Relay)
            total, product = _plus(found, part, 1.0, apart=True)
            found = (
                (_times(found[0], part[0]), _plus((total, _ONE), (product, _ONE), 1.0)[0])
                if i
                else part
            )
    return found


def _plus(a: _Piece, b: _Piece, gain: float, *, apart: bool = False) -> _Piece:
    alike = a[1] is b[1] and not apart
    first, second = (a[0], b[0]) if alike else (_times(a[0], b[1]), _times(b[0], a[1]))
    total = dict(first)
    for power, value in second.items():
        term = value if gain == 1 else gain * value
        total[power] = total[power] + term if power in total else term
    return total, a[1] if alike else _times(a[1], b[1])


def _times(a: _Polynomial, b: _Polynomial) -> _Polynomial:
    if a is _ONE or b is _ONE:
        return b if a is _ONE else a
    found: _Polynomial = {}
    for (j, x), (k, y) in itertools.product(a.items(), b.items()):
        found[j + k] = found[j + k] + x * y if j + k in found else x * y
    if len(found) > 4 * _MAX_DEGREE:
        raise _NotRational
    return found


def _power(base: _Polynomial, exponent: Gain, node: Node) -> _Polynomial:
    if base is _ONE or exponent == 1:
        return base
    if len(base) == 1:
        ((power, value),) = base.items()
        if power * exponent % 1 == 0 and not (power and exponent % 1 and node.subtracts):
            return {int(power * exponent): value ** as_float(exponent)}
    if exponent % 1 or exponent > _MAX_DEGREE:
        raise _NotRational
    return _times(base, _power(base, exponent - 1, node))
