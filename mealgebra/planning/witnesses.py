"""A search for values of the branches at which an expression is no SNR.

It is step 5 of those that `positivity` lists.

1. Each branch takes random values all over its support, from near its bulk out to far tails.
2. The expression is computed there, with a bound on its rounding.
3. The first point at which it is below zero by more than that, or has no value, is the witness.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import NotPositiveError
from mealgebra.graph.bounds import bounds
from mealgebra.graph.gains import as_float
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.nodes import Node
from mealgebra.graph.notation import in_words, text
from mealgebra.graph.values import values_of
from mealgebra.graph.walks import drawn_order

# How far from its bulk a branch is tried, in e-folds. The nearest come first, so that a witness is
# an ordinary one.
_WITNESS_REACHES = (1.0, 3, 8, 25, 80)
_POINTS_PER_REACH = 1200
_FARTHEST_WITH_DIGITS = 25  # beyond this reach, a difference that is zero may be only rounding
_FORMULA_ROUNDING = 1e-13  # of a long formula, against the size of its terms
# So that a refusal stays within its length: the values shown, and the characters for each part.
_VALUES_SHOWN = 3
_ROOM_FOR_FORMULA = 120
_ROOM_FOR_BRANCH = 25


def refuse_witnessed(root: Node, names: Mapping[Leaf, str]) -> None:
    """Refuse an expression at any values of its branches at which it is seen to be no SNR."""
    order = drawn_order(root)
    if any(map(_draws_unseen, order)):
        return  # to find no witness shows nothing
    rng = np.random.default_rng(0)
    reach = np.repeat(_WITNESS_REACHES, _POINTS_PER_REACH)
    given = _branch_values(order, reach, rng)
    values = values_of(order, given, lambda node: node.draw_choices(len(reach), rng))
    found = np.broadcast_to(values[root], reach.shape)
    rounding = _FORMULA_ROUNDING * _size_of_terms(order, values)

    whole = text(root, names=names, limit=_ROOM_FOR_FORMULA)
    if root.homogeneous and (abs(found) <= rounding).all():
        raise NotPositiveError(
            f"Use .copy() where you meant an independent branch: {whole} has all its mass at zero, "
            "because one object is one variable"
        )
    lacking = np.isnan(found) & (reach <= _FARTHEST_WITH_DIGITS)
    for value in values.values():
        lacking &= ~np.isinf(value)  # an overflow is the search's fault
    faulty = lacking | (found < -rounding)
    if not faulty.any():
        return
    witness = int(faulty.argmax())
    place = _in_words({branch: value[witness] for branch, value in given.items()}, names)
    if lacking[witness]:
        raise NotPositiveError(
            f"Guard it with where(), or add a positive term: {whole} has no value at {place}, "
            "where it divides by zero or takes the root of a negative number"
        )
    raise NotPositiveError(
        f"Cut it off with | 0, or subtract less: {whole} can be negative, and an SNR cannot. For "
        f"example, it is {found[witness]:.4g} at {place}"
    )


def _draws_unseen(node: Node) -> bool:
    """Whether it is a random function of its operands, and one that this search cannot draw."""
    reads_operands = bool(node.operands) and not node.hides_operands
    return node.draws and reads_operands and not isinstance(node, Mixture)


def _in_words(point: Mapping[Node, float], names: Mapping[Leaf, str]) -> str:
    if not point:
        return "any values"
    shown = [
        f"{text(branch, names=names, limit=_ROOM_FOR_BRANCH)[:_ROOM_FOR_BRANCH]} = {value:.4g}"
        for branch, value in point.items()
    ]
    return in_words(shown[:_VALUES_SHOWN], len(point))


def _branch_values(
    order: Sequence[Node], reach: Array, rng: np.random.Generator
) -> dict[Node, Array]:
    """Values for the branches, and for what is drawn as a whole, such as a sum of copies."""
    given: dict[Node, Array] = {}
    for node in order:
        if isinstance(node, Leaf):
            outline = node.law.outline
            given[node] = _spread_over(outline.low, outline.high, node.law.typical, reach, rng)
        elif node.hides_operands or (node.draws and not node.operands):
            low, high = np.maximum(bounds(node), 0)
            given[node] = _spread_over(low, high, typical=1, reach=reach, rng=rng)
    return given


def _spread_over(
    low: float, high: float, typical: float, reach: Array, rng: np.random.Generator
) -> Array:
    """Values all over a support, each within its own number of e-folds of the middle."""
    factors = np.exp(reach * rng.uniform(-1, 1, len(reach)))
    if high < np.inf:
        return np.asarray(low + (high - low) / (1 + factors))
    scale = typical - low if typical > low else typical
    return np.asarray(low + factors * scale)


@np.errstate(all="ignore")
def _size_of_terms(order: Sequence[Node], values: Mapping[Node, Array]) -> Array:
    """The size of the terms whose rounding the last value carries. It is NaN if not known."""
    sizes: dict[Node, Array] = {}
    for node in order:
        if not node.subtracts or not node.operands or node.hides_operands:
            sizes[node] = abs(values[node])  # nothing has cancelled
        elif isinstance(node, Sum):
            sizes[node] = np.asarray(sum(abs(as_float(gain)) * sizes[x] for x, gain in node.terms))
        elif isinstance(node, Product):
            # Relative errors add. That of a factor which has cancelled to zero is not known.
            losses = [np.where(sizes[x] == 0, 1, sizes[x] / abs(values[x])) for x in node.operands]
            sizes[node] = abs(values[node]) * sum(losses)
        else:
            sizes[node] = _size_of_any_kind(node, values, sizes)
    return sizes[order[-1]]


def _size_of_any_kind(
    node: Node, values: Mapping[Node, Array], sizes: Mapping[Node, Array]
) -> Array:
    """A choice has the rounding of one operand, and what is not linear may enlarge that.

    To see by how much, each operand in turn is moved by its rounding, down and up.
    """
    candidates = [sizes[operand] for operand in node.operands if operand.subtracts]
    if not node.is_linear or not candidates:
        candidates.append(abs(values[node]))
    if not node.is_linear:
        for moved in node.operands:
            for step in (-_FORMULA_ROUNDING, _FORMULA_ROUNDING):
                nearby = [
                    values[x] + step * sizes[x] if x is moved else values[x] for x in node.operands
                ]
                candidates.append(abs(node.evaluate(nearby) - values[node]) / _FORMULA_ROUNDING)
    return np.asarray(np.max(np.broadcast_arrays(*candidates), axis=0))
