"""Warnings for expressions that are valid, but likelier a slip than what was meant.

Each is given as the expression is written. Python shows one text once for each line, so no text
holds a gain, which would change with each call of a function of the gain.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction

from mealgebra.errors import AmbiguityWarning, RepeatedBranchWarning, warn
from mealgebra.graph.kinds.addition import Sum, SumOfCopies
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.kinds.product import MAX_EXPONENT, Product
from mealgebra.graph.kinds.selection import Extremum
from mealgebra.graph.nodes import Eigenmode, Node
from mealgebra.graph.notation import text
from mealgebra.graph.walks import fold, leaves, postorder
from mealgebra.laws.named.user_laws import UserDensity

_ROOTS = Fraction(1, 2), Fraction(-1, 2)
_REPEATED_TEXT = 60  # characters of the repeated variable, so that the warning stays short


def warn_if_repeated(operands: Sequence[Node]) -> None:
    """One variable given twice to one operation is nearly always a slip."""
    if len(set(operands)) < len(operands):
        repeated = Counter(operands).most_common(1)[0][0]
        subject = text(repeated, limit=_REPEATED_TEXT)
        warn(
            f"{subject} is combined with itself. One object is one variable, so "
            "G + G is 2 * G, and G | G and G & G are G. For independent branches write G ** 2, "
            "G.copy() or G.copies(n)",
            RepeatedBranchWarning,
        )


def warn_if_power_meant(base: Node, count: int, *, is_float: bool) -> None:
    """`base ** count` adds copies, but on paper it is a path loss, or an amplitude squared."""
    if is_float:
        _warn_of_power(count, "N is a float")
    elif count == 2 and fold(base, _is_amplitude):
        _warn_of_power(count, "X is an amplitude")
    elif _is_bounded(base):
        _warn_of_power(count, "X is a bounded law of your own, as a distance is")
    elif _is_own(base) and fold(base, _is_reciprocal):
        _warn_of_power(count, "X is one over a law of your own, as in a path loss")


def warn_if_path_loss(divisor: Node) -> None:
    """The same for a divisor like 1 + d ** 4 or d ** 4 | 1. A bounded d has had its warning."""
    for node in _rising_parts(divisor):
        if isinstance(node, SumOfCopies) and _is_own(node) and not _is_bounded(node):
            _warn_of_power(node.count, "X is a law of your own in a divisor, as a distance is")
            return


def warn_if_modes_meet(operands: Sequence[Node]) -> None:
    """Unlike modes of one shape seem to be of one matrix. Warn where they first meet."""
    shapes = _shapes_that_meet(operands)
    if not shapes:
        return
    # A mixture takes one of its branches at a time, so those have not met.
    earlier = (x for root in operands for x in postorder(root) if not isinstance(x, Mixture))
    shapes = shapes.difference(*(_shapes_that_meet(node.operands) for node in earlier))
    if shapes:
        n_tx, n_rx = min(shapes)
        warn(
            f"For all the modes of one matrix, added, write Rayleigh(snr) ** {n_tx * n_rx}; for "
            "their capacity, mimo_capacity; for another formula, fit() its values on drawn "
            "matrices; for separate links, .copy() a mode. Each call of eigenmode is a new matrix, "
            f"so these modes of {n_tx} tx, {n_rx} rx are independent, and not even in order",
            AmbiguityWarning,
        )


def _warn_of_power(count: int, clue: str) -> None:
    if count <= MAX_EXPONENT:  # no power is higher
        warn(
            f"Write power(X, {count}) for the power, or mrc(X.copies({count})) for the sum of "
            f"{count} independent copies. X ** {count} is that sum, but here a power seems meant: "
            f"{clue}",
            AmbiguityWarning,
        )


def _is_own(node: Node) -> bool:
    """Whether all the branches came from `from_pdf` or `from_distribution`."""
    return all(isinstance(leaf.law, UserDensity) for leaf in leaves(node))


def _is_bounded(node: Node) -> bool:
    """Whether all the branches are, as only a user's own can be. A cap does not count."""
    return all(leaf.law.outline.high < math.inf for leaf in leaves(node))


def _is_amplitude(node: Node, operands_are: list[bool]) -> bool:
    """Whether every branch stands under a square root."""
    if isinstance(node, Product):
        each = zip(node.exponents, operands_are, strict=True)
        return all(power in _ROOTS or (abs(power) == 1 and already) for power, already in each)
    return not isinstance(node, Leaf) and all(operands_are)


def _is_reciprocal(node: Node, operands_are: list[bool]) -> bool:
    """Whether every branch stands in a divisor."""
    if isinstance(node, Product):
        each = zip(node.exponents, operands_are, strict=True)
        return all(power < 0 or already for power, already in each)
    return not isinstance(node, Leaf) and all(operands_are)


def _rising_parts(root: Node) -> Iterator[Node]:
    """The node and the parts that it grows with: its terms, factors and extremes, to any depth."""
    pending, seen = [root], {root}
    while pending:
        node = pending.pop()
        yield node
        if isinstance(node, Sum | Product | Extremum):
            new = [part for part, factor in node.terms if factor > 0 and part not in seen]
            seen.update(new)
            pending += new


def _shapes_that_meet(operands: Sequence[Node]) -> set[tuple[int, int]]:
    """The shapes of which one operand holds a mode, and another holds a different one."""
    groups = {operand.modes for operand in operands}
    holders = Counter(shape for group in groups for shape in set(map(_shape, group)))
    ranks = Counter(map(_shape, frozenset[Eigenmode]().union(*groups)))
    return {shape for shape, count in ranks.items() if count > 1 and holders[shape] > 1}


def _shape(mode: Eigenmode) -> tuple[int, int]:
    return mode.n_tx, mode.n_rx
