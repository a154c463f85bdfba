"""The law of the SINR Z / (1 + I), with the interference I relative to the noise."""

from mealgebra.algebra.variable import Variable, checked_variable, node_in
from mealgebra.arguments import Array
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.nodes import Node
from mealgebra.laws.branch import BranchLaw
from mealgebra.laws.law import Smooth
from mealgebra.numerics.caching import memoised_last
from mealgebra.triples.joint_pair import Bivariate

_KEPT_SINRS = 8  # so that a search which asks one value at a time builds its table once


def sinr(Z: object, interference: object) -> Variable:
    """Z / (1 + I), with whatever the two share; Z itself if there is no interference."""
    if interference is None:
        return checked_variable("Z", Z)
    signal, other = node_in("Z", Z), node_in("interference", interference)
    joint = _joint_law(other, signal)
    if joint is not None:
        return Variable(Leaf(law=_BivariateSinr(joint), model="SINR"))
    return _ratio(signal, other)


def _joint_law(first: Node, second: Node) -> Bivariate | None:
    """Their law, in this order, if they are the two marginals of one `BivariateME`."""
    if not (
        isinstance(first, Leaf) and isinstance(second, Leaf) and first.marginal and second.marginal
    ):
        return None
    first_pair, first_place = first.marginal
    second_pair, second_place = second.marginal
    if first_pair is not second_pair or first_place == second_place:
        return None
    joint = first_pair.joint
    assert isinstance(joint, Bivariate)
    return joint if first_place < second_place else joint.swapped()


@memoised_last(_KEPT_SINRS)
def _ratio(signal: Node, interference: Node) -> Variable:
    noise_and_interference = Sum((Constant(value=1), interference), gains=(1, 1))
    return Variable(Product((signal, noise_and_interference), exponents=(1, -1)))


class _BivariateSinr(Smooth, BranchLaw):
    """The second variable of a bivariate law, over one plus the first."""

    def __init__(self, joint: Bivariate) -> None:
        self._joint = joint

    @property
    def typical(self) -> float:
        mean_interference, mean_signal = self._joint.moment(1, 0), self._joint.moment(0, 1)
        return mean_signal / (1 + mean_interference)

    def curves(self, z: Array) -> Array:
        return self._joint.ratio_curves(z)
