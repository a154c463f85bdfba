"""The law of the SINR Z / (1 + I), with the interference I relative to the noise."""

import functools

from mealgebra.algebra.variable import Variable, checked_variable, node_in
from mealgebra.arguments import Array
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.nodes import Node
from mealgebra.laws.branch import BranchLaw
from mealgebra.laws.law import Smooth
from mealgebra.triples.joint_pair import Bivariate


def sinr(Z: object, interference: object) -> Variable:
    """Z / (1 + I), with whatever the two share; Z itself if there is no interference."""
    if interference is None:
        return checked_variable("Z", Z)
    signal, other = node_in("Z", Z), node_in("interference", interference)
    if isinstance(signal, Leaf) and isinstance(other, Leaf) and signal.tie and other.tie:
        (tie, place), (same, its_place) = signal.tie, other.tie
        if tie is same and place != its_place:
            assert isinstance(tie.joint, Bivariate)
            return Variable(
                Leaf(law=_Dependent(tie.joint if place else tie.joint.swapped()), model="SINR")
            )
    return _ratio(signal, other)


@functools.lru_cache(maxsize=8)
def _ratio(signal: Node, interference: Node) -> Variable:
    """It is kept, so that a search which asks one value at a time builds its table once."""
    return Variable(Product((signal, Sum((Constant(value=1), interference), (1, 1))), (1, -1)))


class _Dependent(Smooth, BranchLaw):
    """The second variable of a bivariate law, over one plus the first."""

    def __init__(self, joint: Bivariate) -> None:
        self._joint = joint

    @property
    def typical(self) -> float:
        return self._joint.moment(0, 1) / (1 + self._joint.moment(1, 0))

    def curves(self, z: Array) -> Array:
        return self._joint.ratio_curves(z)
