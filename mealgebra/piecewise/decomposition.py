"""Which polynomials cut each atom, when the atoms are taken in some order.

The last atom is cut by the polynomials that were written. Eliminating it leaves polynomials in the
others, which join those that were written without it. These cut the atom before, and so on.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from mealgebra.arguments import Array
from mealgebra.piecewise.multivariate import Polynomial
from mealgebra.piecewise.projection import Projection
from mealgebra.piecewise.ratios import RatioAlgebra
from mealgebra.piecewise.zeros import Zeros


class AtomCutters(NamedTuple):
    """The polynomials whose roots cut one atom, and the zeros of each along it."""

    polynomials: list[Polynomial]
    zeros: list[Zeros]
    complete: bool  # whether they give all of its cuts

    @property
    def derived(self) -> bool:
        """Whether none of its cuts rests on a search."""
        return self.complete and not any(zeros.scanned for zeros in self.zeros)


def cutters_from_the_last(
    written: Sequence[Polynomial],
    order: Sequence[int],
    algebra: RatioAlgebra,
    grids: Mapping[int, Array],
    cuts_the_last: Callable[[Polynomial], bool],
) -> Iterator[AtomCutters]:
    """Those of each atom, from the last to the first. An atom is eliminated only when asked past.

    A polynomial for which `cuts_the_last` is false matters only at the roots of the others.
    """
    symbols = algebra.symbols
    pending, complete = list(written), True
    for atom in reversed(order):
        with_atom = [polynomial for polynomial in pending if atom in symbols.atoms_of(polynomial)]
        cutting = list(filter(cuts_the_last, with_atom)) if atom == order[-1] else with_atom
        zeros = [Zeros(polynomial, atom, symbols, grids[atom]) for polynomial in cutting]
        yield AtomCutters(cutting, zeros, complete)
        if atom == order[0]:
            return
        others = [polynomial for polynomial in with_atom if polynomial not in cutting]
        projection = Projection(algebra, atom, cutting, others)
        complete = complete and projection.complete
        without_atom = [polynomial for polynomial in pending if polynomial not in with_atom]
        pending = list(dict.fromkeys([*without_atom, *projection.found]))
