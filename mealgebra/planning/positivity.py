"""Whether a core may be negative, or have no value.

Only exact arithmetic shows that it cannot. A search may find a witness that it can, which makes a
clear refusal. Whatever neither settles is left to an integral, once the atoms' laws are known.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import NotPositiveError
from mealgebra.graph.bounds import bounds
from mealgebra.graph.gains import as_float
from mealgebra.graph.kinds.addition import Sum, SumOfCopies
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.kinds.relay import Relay
from mealgebra.graph.nodes import Node
from mealgebra.graph.notation import in_words, text
from mealgebra.graph.sharing import Sharing
from mealgebra.graph.values import values_of
from mealgebra.graph.walks import is_tree, leaves, postorder
from mealgebra.laws.outline import Outline
from mealgebra.piecewise.cells import MAX_INTEGRATED
from mealgebra.piecewise.conditions import any_of, polynomials_in
from mealgebra.piecewise.patterns import HOLDS
from mealgebra.piecewise.pieces import Pieces, Stretch
from mealgebra.piecewise.regions import Region
from mealgebra.piecewise.symbols import Point
from mealgebra.piecewise.zeros import PLAIN_GRID
from mealgebra.planning.cores import Core

_POINTS = 1200  # for each reach
_REACHES = (1.0, 3, 8, 25, 80)  # in e-folds, nearest first, so that a witness is an ordinary one
_FARTHEST_WITH_DIGITS = 25  # beyond this reach, a difference that is zero may be only rounding
_ROUNDING = 1e-13  # of a long formula, against the size of its terms
_SHOWN = 3  # values in a witness, which then fits in a refusal


@np.errstate(all="ignore")
def shows_no_fault(core: Core) -> bool:
    """Whether it is proved that the core is nowhere negative or without a value."""
    root = core.inner[-1]
    if any(isinstance(node, Relay) and node.subtracts for node in core.inner):
        return False  # its own denominator may be zero
    if not _may_lack_a_value(core.inner) and (not root.subtracts or bounds(root)[0] >= 0):
        return True
    atoms, inner = _opened(core)
    stretches = [Stretch(max(low, 0), high) for low, high in map(bounds, atoms)]
    pieces = Pieces(atoms, inner, stretches)
    fault = any_of([pieces.negative, pieces.undefined])
    order = sorted({atom for own in polynomials_in(fault) for atom in pieces.symbols.atoms_of(own)})
    if len(order) > MAX_INTEGRATED:
        return False
    cells = Region(pieces, fault, order, dict.fromkeys(order, PLAIN_GRID))
    anywhere = Point(pieces.symbols, {pieces.symbols.level: np.ones(1)})
    return cells.derived and not cells.pattern(anywhere).answers[0] & HOLDS


def refuse_witnessed(root: Node, names: Mapping[Leaf, str]) -> None:
    """Refuse an expression at any values of its branches at which it is seen to be no SNR."""
    order = postorder(
        root, stop={node for node in postorder(root) if isinstance(node, SumOfCopies)}
    )
    rng, reach = np.random.default_rng(0), np.repeat(_REACHES, _POINTS)
    given: dict[Node, Array] = {}
    for node in order:
        if isinstance(node, Leaf):
            given[node] = _spread_over(node.law.outline, node.law.typical, reach, rng)
        elif isinstance(node, SumOfCopies):
            given[node] = _spread_over(Outline(tuple(np.maximum(bounds(node), 0))), 1, reach, rng)
    values = values_of(order, given, lambda mixture: mixture.draw_choices(len(reach), rng))
    found, rounding = np.broadcast_to(values[root], reach.shape), _ROUNDING * _size(order, values)
    whole = text(root, names=names, limit=120)
    if root.homogeneous and (abs(found) <= rounding).all():
        raise NotPositiveError(
            f"Use .copy() where you meant an independent branch: {whole} has all its mass at zero, "
            "because one object is one variable"
        )
    lacking = np.isnan(found) & (reach <= _FARTHEST_WITH_DIGITS)
    for own in values.values():
        lacking &= ~np.isinf(own)  # an overflow is the search's fault
    if not (faulty := lacking | (found < -rounding)).any():
        return
    i = faulty.argmax()
    shown = [f"{text(x, names=names, limit=25)[:25]} = {given[x][i]:.4g}" for x in given]
    place = in_words(shown[:_SHOWN], len(given)) if given else "any values"
    if lacking[i]:
        raise NotPositiveError(
            f"Guard it with where(), or add a positive term: {whole} has no value at {place}, "
            "where it divides by zero or takes the root of a negative number"
        )
    raise NotPositiveError(
        f"Cut it off with | 0, or subtract less: {whole} can be negative, and an SNR cannot. For "
        f"example, it is {found[i]:.4g} at {place}"
    )


def _may_lack_a_value(operations: Sequence[Node]) -> bool:
    """Whether any divides by what may be zero, or takes the root of what may be negative."""
    factors = (term for node in operations if isinstance(node, Product) for term in node.terms)
    return any(
        (exponent < 0 and not base.positive) or (exponent % 1 and base.subtracts)
        for base, exponent in factors
    )


def _opened(core: Core) -> tuple[Sequence[Node], Sequence[Node]]:
    """Its atoms and operations. An atom that shares a branch has loose bounds, so it is opened."""
    root = core.inner[-1]
    plain = {
        node
        for node in Sharing.of(root).modules.difference(core.inner)
        if leaves(node) and is_tree(postorder(node)) and not node.is_event
    }
    order = postorder(root, stop=plain)
    atoms, inner = [x for x in order if x in plain], [x for x in order if x not in plain]
    drawn = any(
        isinstance(x, Mixture | SumOfCopies) or max(getattr(x, "counts", [1])) > 1 for x in inner
    )
    return (core.atoms, core.inner) if drawn or len(atoms) > MAX_INTEGRATED else (atoms, inner)


def _spread_over(outline: Outline, centre: float, reach: Array, rng: np.random.Generator) -> Array:
    """Values all over a support, each within its own number of e-folds of the middle."""
    steps = np.exp(reach * rng.uniform(-1, 1, len(reach)))
    if outline.high == np.inf:
        return np.asarray(
            outline.low + steps * (centre - outline.low if centre > outline.low else centre)
        )
    return np.asarray(outline.low + (outline.high - outline.low) / (1 + steps))


@np.errstate(all="ignore")
def _size(order: list[Node], values: dict[Node, Array]) -> Array:
    """The size of the terms whose rounding the last value carries."""
    sizes: dict[Node, Array] = {}
    for node in order:
        sizes[node] = abs(values[node])
        if not (node.subtracts and node.operands) or isinstance(node, SumOfCopies):
            continue
        if isinstance(node, Sum):
            sizes[node] = np.asarray(sum(abs(as_float(g)) * sizes[x] for x, g in node.terms))
        elif isinstance(node, Product):
            # A factor that has cancelled to zero leaves the size unknown, which shows nothing.
            growth = sum(np.where(sizes[x], sizes[x] / abs(values[x]), 1) for x in node.operands)
            sizes[node] = sizes[node] * growth
        else:
            inexact = (sizes[x] for x in node.operands if x.subtracts)
            sizes[node] = np.max(np.broadcast_arrays(*inexact), 0)
    return sizes[order[-1]]
