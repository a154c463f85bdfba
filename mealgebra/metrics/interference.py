"""The law of the SINR Z / (1 + I), with the interference I relative to the noise."""

import numpy as np

from mealgebra.arguments import Array
from mealgebra.distribution import Distribution
from mealgebra.errors import SharedBranchError
from mealgebra.graph.nodes import Leaf
from mealgebra.graph.notation import listing
from mealgebra.graph.sharing import common_leaves
from mealgebra.laws.law import PDF, Curves, capped
from mealgebra.metrics.inputs import LARGEST
from mealgebra.numerics.batches import sweep
from mealgebra.numerics.quadrature import integrate
from mealgebra.triples.bivariate import Bivariate
from mealgebra.variable import law_in, node_in


def sinr(Z: Distribution, interference: Distribution | None) -> Curves:
    """The signal's own law if there is no interference. Dependence is exact or refused."""
    if interference is None:
        return law_in("Z", Z)
    signal, other = node_in("Z", Z), node_in("interference", interference)
    if not (shared := common_leaves(signal, other)):
        return _Independent(law_in("Z", Z), law_in("interference", interference))
    if isinstance(signal, Leaf) and isinstance(other, Leaf) and signal.tie and signal is not other:
        tie, place = signal.tie
        assert isinstance(tie.joint, Bivariate)
        return _Dependent(tie.joint if place else tie.joint.swapped())
    raise SharedBranchError(
        f"Z and interference both depend on {listing(shared)}, and a shared branch is not "
        "supported between the two. Use .copy() if they are meant to be independent, or the two "
        "marginals of a BivariateME, as they are, for dependence"
    )


class _Independent(Curves):
    """Averages the signal's curves at z(1 + I) over the interference."""

    def __init__(self, signal: Curves, interference: Curves) -> None:
        self._signal, self._interference = signal, interference

    @property
    def typical(self) -> float:
        return self._signal.typical / (1 + self._interference.typical)

    def curves(self, z: Array) -> Array:
        return capped(sweep(self._average, z, size=32))

    def _average(self, z: Array) -> Array:
        def integrand(x: Array) -> Array:
            level = np.exp(x)
            points = np.minimum(np.outer(z, 1 + level), LARGEST)
            values = self._signal.table(points.ravel()).reshape(3, *points.shape)
            values[PDF] *= 1 + level
            return np.asarray(values * (level * self._interference.table(level)[PDF]))

        return integrate(integrand, self._interference.landmarks)


class _Dependent(Curves):
    """The second variable of a bivariate law, over one plus the first."""

    def __init__(self, joint: Bivariate) -> None:
        self._joint = joint

    @property
    def typical(self) -> float:
        return self._joint.moment(0, 1) / (1 + self._joint.moment(1, 0))

    def curves(self, z: Array) -> Array:
        return self._joint.ratio_curves(z)
