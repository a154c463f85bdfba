"""The law of the SINR Z / (1 + I), with the interference I relative to the noise."""

from mealgebra.arguments import Array
from mealgebra.distribution import Distribution
from mealgebra.errors import SharedBranchError
from mealgebra.graph.nodes import Leaf
from mealgebra.graph.notation import listing
from mealgebra.graph.sharing import common_leaves
from mealgebra.laws.law import Law, Smooth
from mealgebra.laws.maps import Raised, Shifted
from mealgebra.laws.sums import Multiplied
from mealgebra.triples.bivariate import Bivariate
from mealgebra.variable import law_in, node_in


def sinr(Z: Distribution, interference: Distribution | None) -> Law:
    """The signal's own law if there is no interference. Dependence is exact or refused."""
    if interference is None:
        return law_in("Z", Z)
    signal, other = node_in("Z", Z), node_in("interference", interference)
    if not (shared := common_leaves(signal, other)):
        noise = Shifted(law_in("interference", interference), 1)
        return Multiplied([law_in("Z", Z), Raised(noise, -1)])
    if isinstance(signal, Leaf) and isinstance(other, Leaf) and signal.tie and signal is not other:
        tie, place = signal.tie
        assert isinstance(tie.joint, Bivariate)
        return _Dependent(tie.joint if place else tie.joint.swapped())
    raise SharedBranchError(
        f"Z and interference both depend on {listing(shared)}, and a shared branch is not "
        "supported between the two. Use .copy() if they are meant to be independent, or the two "
        "marginals of a BivariateME, as they are, for dependence"
    )


class _Dependent(Smooth):
    """The second variable of a bivariate law, over one plus the first."""

    def __init__(self, joint: Bivariate) -> None:
        self._joint = joint

    @property
    def typical(self) -> float:
        return self._joint.moment(0, 1) / (1 + self._joint.moment(1, 0))

    def curves(self, z: Array) -> Array:
        return self._joint.ratio_curves(z)
