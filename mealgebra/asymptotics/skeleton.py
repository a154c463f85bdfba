"""An expression in the gain, reduced to a few operations on independent, continuous atoms.

Masses and mixtures become choices by `Where`, and copies and networks are written out. The
skeleton's outage has the same order as the expression's.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mealgebra.asymptotics.kind_asymptotics import ASYMPTOTICS
from mealgebra.asymptotics.skeleton_nodes import Atom, GainPower, even_choice
from mealgebra.graph.gains import Gain, exact_gain
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.nodes import Bounds, Node
from mealgebra.graph.scaling import KnownPowers
from mealgebra.graph.sharing import Sharing
from mealgebra.graph.walks import postorder
from mealgebra.laws.law import Law
from mealgebra.laws.onsets import NEVER, Onset
from mealgebra.laws.rows import CDF, SF

_JUST_INSIDE = np.array([0.001, 0.999])  # shares of a stretch: clear of the masses at its ends
_LEAST_TRUE_CHANGE = 1e-9  # a tail that moves by less than this share of itself may be rounding


class GainMultiple(NamedTuple):
    """g^power times an expression without the gain."""

    power: Gain
    fixed: Node


def times_gain(node: Node, power: Gain = 1) -> Node:
    """g^power times the node."""
    return Product((GainPower(power=power), node), exponents=(1, 1)) if power else node


def multiples(root: Node) -> dict[Node, GainMultiple]:
    """The nodes that are exactly a power of the gain times an expression without it."""
    order = postorder(root)
    powers: dict[Node, Gain] = {
        node: node.power for node in order if isinstance(node, GainPower) and node.exact
    }
    degrees = KnownPowers().degrees(order, given=powers)
    found: dict[Node, GainMultiple] = {}
    for node in order:
        if node in powers:
            found[node] = GainMultiple(powers[node], Constant(value=1))
        elif node in degrees:
            operands = [found[operand].fixed for operand in node.operands]
            found[node] = GainMultiple(degrees[node], _without_gain(node, operands))
    return found


def _without_gain(node: Node, operands: Sequence[Node]) -> Node:
    """The node over operands that have lost the gain. So g·X becomes X, rather than 1·X."""
    if not isinstance(node, Product):
        return node.over(operands)
    factors = zip(node.operands, operands, node.exponents, strict=True)
    return Product.of(
        [(new, exponent) for old, new, exponent in factors if not isinstance(old, GainPower)]
    )


def with_atoms(root: Node, law_of: Callable[[Node], Law | None]) -> Node:
    """The skeleton whose atoms are the largest independent parts that the gain merely scales.

    A part must be linear, or of a kind whose row allows it. `law_of` gives the law of such a part,
    or None if its operands are to be taken instead.
    """
    modules = Sharing.of(root).modules
    scaled = multiples(root)
    rewritten: dict[Node, Node] = {}
    laws: dict[Node, Law] = {}
    pending, seen = [root], {root}
    while pending:
        node = pending.pop()
        if node in modules and node in scaled:
            power, fixed = scaled[node]
            may_be_an_atom = fixed.homogeneous or ASYMPTOTICS[fixed].may_be_an_atom(fixed)
            if may_be_an_atom and (law := law_of(fixed)):
                rewritten[node] = times_gain(fixed, power)
                laws[fixed] = law
                continue
        pending += set(node.operands) - seen
        seen.update(node.operands)

    for node in postorder(root, stop=rewritten):
        if node not in rewritten:
            rewritten[node] = node.over([rewritten[operand] for operand in node.operands])
    return skeleton(rewritten[root], laws)


def skeleton(root: Node, laws: Mapping[Node, Law]) -> Node:
    """The expression over atoms for the parts with these laws, which are independent."""
    made: dict[Node, Node] = {}
    for node in postorder(root, stop=laws):
        if node in laws:
            made[node] = _atom_or_masses(node, laws[node])
        else:
            over_skeletons = node.over([made[operand] for operand in node.operands])
            made[node] = ASYMPTOTICS[node].written_out(over_skeletons)
    return made[root]


def _atom_or_masses(source: Node, law: Law) -> Node:
    """A choice between the values that hold mass, and an atom for the rest of the law."""
    masses = law.masses if law.outline.points else {}
    options: list[Node] = [Constant(value=exact_gain(float(point))) for point in masses]
    hull = Bounds(law.outline.low, law.outline.high)

    def onset() -> Onset:
        if hull.low > 0:
            return NEVER
        return Onset.unknown() if 0 in masses else law.onset  # that mass hides how the rest begins

    def decay() -> Onset:
        return NEVER if hull.high < math.inf else law.decay

    if hull.low < hull.high:
        filled = _filled_stretches(law)
        options.append(
            Atom(onset=onset, decay=decay, hull=hull, stretches=filled, source=source, law=law)
        )
    return even_choice(options)


def _filled_stretches(law: Law) -> tuple[Bounds, ...]:
    """The stretches of a law's support on which it is seen to have a density."""
    between_breaks = [Bounds(*ends) for ends in itertools.pairwise(law.outline.breaks)]
    if len(between_breaks) == 1 and not law.outline.points:
        return tuple(between_breaks)
    filled: list[Bounds] = []
    for stretch in between_breaks:
        if not _has_density(law, stretch):
            continue
        if filled and filled[-1].high == stretch.low:
            filled[-1] = Bounds(filled[-1].low, stretch.high)
        else:
            filled.append(stretch)
    return tuple(filled)


def _has_density(law: Law, stretch: Bounds) -> bool:
    """Whether either tail changes across a stretch."""
    low, high = stretch
    width = high - low if high < math.inf else low + law.typical
    at_start, at_end = law.curves(low + width * _JUST_INSIDE)[[CDF, SF]].T
    return bool((abs(at_end - at_start) > _LEAST_TRUE_CHANGE * np.maximum(at_start, at_end)).any())
