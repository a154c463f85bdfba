"""`ME`, the triple that users hold."""

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from mealgebra.algebra.distribution import Distribution
from mealgebra.arguments import Array
from mealgebra.display.latex import MAX_SHOWN, triple_latex
from mealgebra.errors import MEError
from mealgebra.graph.approximations import overall_approximation
from mealgebra.graph.kinds.leaf import Doubt, Leaf
from mealgebra.graph.nodes import Node
from mealgebra.graph.walks import postorder
from mealgebra.numerics.linear import eigenvalues
from mealgebra.triples import reduction
from mealgebra.triples.polynomials import Matrices, exact_polynomials, rounded
from mealgebra.triples.triple import Triple, has_signs
from mealgebra.triples.validity import read_triple

if TYPE_CHECKING:
    import graphviz


class ME(Distribution):
    """A matrix-exponential law, with density p exp(zQ) r. It unpacks to p, Q and r.

    `Channel.lower` returns one; `ME(p, Q, r)` checks its input as `from_triple` does. It holds a
    law and no longer the channel's variable, and it has no operators: `from_triple(*triple)`
    makes it a branch again.

    >>> p, Q, r = (me.Rayleigh(1) + me.Rayleigh(0.5)).lower()
    >>> Q
    array([[-1.,  1.],
           [ 0., -2.]])
    """

    _matrices: Matrices
    _triple: Triple
    _node: Leaf

    def __init__(
        self, p: ArrayLike, Q: ArrayLike, r: ArrayLike | None = None, *, tol: float | None = None
    ) -> None:
        self.__dict__.update(lowered(*read_triple(p, Q, r, tol)).__dict__)

    def __reduce__(self) -> tuple[Any, ...]:
        # Operands first, so that pickle meets each node after all that it refers to.
        doubt = self._node.doubt
        nodes = postorder(doubt.alternative) if doubt else []
        return _unpickle, (self._token, nodes, self._matrices, self._node)

    def __iter__(self) -> Iterator[Array]:
        return iter(self._matrices)

    @property
    def p(self) -> Array:
        """The entry vector, of shape (order,); read-only."""
        return self._matrices[0]

    @property
    def Q(self) -> Array:
        """The matrix, of shape (order, order); read-only."""
        return self._matrices[1]

    @property
    def r(self) -> Array:
        """The exit vector, of shape (order,); read-only."""
        return self._matrices[2]

    @property
    def order(self) -> int:
        """The number of states."""
        return len(self.p)

    def polynomials(self) -> tuple[Array, Array]:
        """The transform's numerator and monic denominator, highest power first.

        The denominator's degree is the order; `minimal` cancels common factors.

        >>> (me.Rayleigh(1) + me.Rayleigh(0.5)).lower().polynomials()
        (array([2.]), array([1., 3., 2.]))
        """
        numerator, denominator = exact_polynomials(*self)
        return rounded(numerator), rounded(denominator)

    def poles(self) -> Array:
        """The eigenvalues of Q, with their multiplicities, slowest first."""
        return np.sort(eigenvalues(self.Q))[::-1]

    def minimal(self) -> "ME":
        """The smallest triple found that matches this law to 1e-10 relative in both tails.

        A reduction that fails that check is not used, so the result may be this triple.
        """
        reduced = reduction.minimal(self._triple)
        if reduced.order == self.order:
            return self
        return lowered((reduced.p, reduced.Q, reduced.r), reduced, self._node)

    def to_phase_type(self) -> tuple[Array, Array]:
        """The initial probabilities alpha and the sub-generator A, if the triple is that."""
        if fault := self._phase_type_fault():
            raise MEError(
                f"this triple is not phase-type as it stands: {fault}. The product form of a "
                "channel whose branches are phase-type is: try lower(form='product')"
            )
        return self.p.copy(), self.Q.copy()

    def draw(self, path: str | os.PathLike[str] | None = None) -> "graphviz.Digraph":
        """The phase diagram, with entry weights, rates and exit. `path` is as in `Channel.draw`."""
        from mealgebra.display import phases, picture

        diagram = phases.draw_phases(*self, phase_type=not self._phase_type_fault())
        if path is not None:
            picture.write(diagram, path)
        return diagram

    def latex(self) -> str:
        """p, Q and r as LaTeX mathematics. Past order 12 the middle is left out."""
        return triple_latex(*self)

    def __repr__(self) -> str:
        lines = [f"ME of order {self.order}"]
        lines += [str(self.approximation)] if self.approximation else []
        with np.printoptions(precision=4, linewidth=120, threshold=MAX_SHOWN**2):
            for name, array in zip("pQr", self, strict=True):
                lines.append(f"{name} = {np.array2string(array, prefix='Q = ')}")
        return "\n".join(lines)

    def _repr_latex_(self) -> str:
        mark = r" \quad \text{(approximate)}" if self.approximation else ""
        return rf"$\displaystyle {self.latex()}{mark}$"

    def _phase_type_fault(self) -> str:
        if has_signs(*self):
            return "p, r or the off-diagonal of Q has a negative entry"
        if (abs(self.Q.sum(1) + self.r) > -1e-12 * self.Q.diagonal()).any():
            return "r is not minus the row sums of Q"
        return ""


def lowered(matrices: Matrices, triple: Triple, origin: Node | None = None) -> ME:
    """An `ME` that shows `matrices` and is evaluated through the equivalent, trusted `triple`.

    If the expression `origin` that it came from is approximate, so is the triple.
    """
    record = overall_approximation(origin) if origin else None
    doubt = (
        Doubt(origin, "Use the channel itself, which holds the true law")
        if origin and record
        else None
    )
    return _holding(matrices, Leaf(law=triple, model="ME", approximation=record, doubt=doubt))


def _holding(matrices: Matrices, leaf: Leaf) -> ME:
    for array in matrices:
        array.flags.writeable = False
    law = object.__new__(ME)
    law.__dict__.update(_matrices=tuple(a.view() for a in matrices), _triple=leaf.law, _node=leaf)
    return law


def _unpickle(token: str, nodes: list[Node], matrices: Matrices, leaf: Leaf) -> ME:
    return _holding(matrices, leaf)
