"""The slope, against ln ℓ, of the probability of a condition that is monotone in the level ℓ.

As ℓ moves, the region changes only along the surfaces p = 0 of the polynomials that hold ℓ, and
only where the sign of p decides the condition. With one atom solved for, a surface brings the mean
over the other atoms of

    f(v) · |ℓ·∂p/∂ℓ| / |∂p/∂v|,

where f is the density of the solved atom's v at the root. This is a spike where p hardly depends on
that atom, and infinite at a fold. So each atom in turn is solved for, and takes the share

    sᵢ² / Σ sⱼ²,   with sⱼ = |∂p/∂vⱼ| · (the width of atom j).

The shares add up to one, and each leaves its integrand bounded.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.integration.atom_axes import AtomAxis
from mealgebra.integration.nested_integrals import NestedIntegral, best_order, grids_of
from mealgebra.numerics.noisy_quadrature import Doubted
from mealgebra.piecewise.conditions import Condition, chosen, negated, polynomials_in, rewritten
from mealgebra.piecewise.multivariate import Polynomial
from mealgebra.piecewise.pieces import Pieces
from mealgebra.piecewise.ratios import FactoredRatio
from mealgebra.piecewise.regions import Surface
from mealgebra.piecewise.symbols import TERM_ROUNDING, RoundedPolynomial, SymbolValues

# Against its terms, a polynomial is no larger than this at a root. If it is, it has only jumped.
_MOST_AT_A_ROOT = 1e-6


class DensityIntegral:
    """The sum of the shares of all atoms, on all surfaces."""

    def __init__(self, pieces: Pieces, condition: Condition, axes: Mapping[int, AtomAxis]) -> None:
        self._shares: list[_SurfaceShare] = []
        for surface in polynomials_in(condition):
            if pieces.symbols.level in surface.symbols:
                self._shares += _shares_of(surface, pieces, condition, axes)

    def __call__(self, point: SymbolValues) -> Doubted:
        """One value for each point."""
        density, doubt = np.zeros((2, len(point)))
        for share in self._shares:
            (own_density,), own_doubt = share(point)
            density += own_density
            doubt += own_doubt
        return Doubted(density, doubt)


def _shares_of(
    surface: Polynomial, pieces: Pieces, condition: Condition, axes: Mapping[int, AtomAxis]
) -> list["_SurfaceShare"]:
    if_positive = rewritten(condition, {surface: FactoredRatio.of(1)})
    if_negative = rewritten(condition, {surface: FactoredRatio.of(-1)})
    sign_decides = chosen(if_positive, negated(if_negative), if_negative)  # the two differ
    if sign_decides is False:
        return []
    order = best_order(pieces, [surface, *polynomials_in(sign_decides)], axes)
    shares = []
    for solved in sorted(pieces.symbols.atoms_of(surface)):
        others = [atom for atom in order if atom != solved]
        cells = Surface(pieces, surface, sign_decides, [*others, solved], grids_of(axes))
        shares.append(_SurfaceShare(pieces, cells, axes))
    return shares


class _RootWeights(NamedTuple):
    """At each root of a surface."""

    weight: Array  # what the density of the solved atom is multiplied by
    sensitivity: Array  # the relative change of that product, for a unit of rounding


class _SurfaceShare(NestedIntegral[Surface]):
    """The share of one surface that its last atom takes."""

    integrand_count = 1
    largest_value = 1e4  # a density has no sure bound, so this is generous

    def __init__(self, pieces: Pieces, cells: Surface, axes: Mapping[int, AtomAxis]) -> None:
        super().__init__(pieces, cells, axes)
        surface, level = cells.surface, pieces.symbols.level
        self._surface = RoundedPolynomial(surface)
        # On the surface, ℓ·∂p/∂ℓ equals ℓ·∂p/∂ℓ - k·p for any k. That drops the terms in ℓ^k.
        self._forms_of_level_slope = [
            RoundedPolynomial(
                surface.scaled_derivative(level) - surface.times(int(power)), surface.largest
            )
            for power in surface.by_powers(level)
        ]

    def _along_last_atom(self, point: SymbolValues) -> Doubted:
        axis = self._axes[-1]
        roots, decides, doubt_of_deciding = self.cells.roots(point)
        needed = decides | (doubt_of_deciding > 0)
        _, owner = np.nonzero(needed)
        t = roots.places[needed]
        decides = decides[needed]
        weight, sensitivity = self._weights(point.take(owner).where(self.cells.order[-1], t))
        density = axis.density(np.log(t))

        rounding = np.fmin((roots.blur[needed] + TERM_ROUNDING) * sensitivity, 1)
        doubted_share = np.where(decides, rounding, 0) + doubt_of_deciding[needed]
        unknown = np.where(decides, axis.unknown_part(t, density), 0)
        values = np.where(decides, density * weight, 0)
        doubts = (density * doubted_share + unknown) * weight
        return Doubted(
            values=np.bincount(owner, weights=values, minlength=len(point))[None],
            doubt=np.bincount(owner, weights=doubts, minlength=len(point)),
        )

    def _weights(self, root: SymbolValues) -> _RootWeights:
        """The share times |ℓ·∂p/∂ℓ| / |∂p/∂v|, which is |ℓ·∂p/∂ℓ| · width · s / Σ sⱼ².

        Each slope is divided by the size of the terms of p, so that its square cannot overflow.
        """
        slopes, value, size = root.slopes(self._surface, self.cells.order)
        spreads = [
            abs(slope) * axis.width / size for slope, axis in zip(slopes, self._axes, strict=True)
        ]
        steepness = np.sqrt(sum(spread**2 for spread in spreads))
        level_slope, size_of_its_terms = self._level_slope(root)
        width = self._axes[-1].width

        weight = level_slope / size * width * (spreads[-1] / steepness) / steepness
        is_jump = abs(value) > _MOST_AT_A_ROOT * size
        weight = np.where(is_jump, 0, np.nan_to_num(weight, posinf=0))
        # Rounding moves the root, and with it the density there and both kinds of slope.
        sensitivity = 1 / width + 1 / steepness + size_of_its_terms / level_slope
        return _RootWeights(weight, sensitivity)

    def _level_slope(self, root: SymbolValues) -> tuple[Array, Array]:
        """|ℓ·∂p/∂ℓ| by the form whose terms are smallest, and so cancel least; and their size."""
        values, sizes = np.empty((2, len(self._forms_of_level_slope), len(root)))
        for number, form in enumerate(self._forms_of_level_slope):
            values[number], sizes[number] = root.value(form)
        best = sizes.argmin(axis=0)
        return abs(values[best, np.arange(len(root))]), sizes.min(axis=0)
