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
from mealgebra.triples.user_triples import read_triple

if TYPE_CHECKING:
    import graphviz

_ROW_SUM_ROUNDING = 1e-12  # of a state's rate: how far r may be from minus its row's sum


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

    _matrices: Matrices  # what the user sees
    _node: Leaf  # its law is an equivalent triple, through which all is evaluated

    def __init__(
        self, p: ArrayLike, Q: ArrayLike, r: ArrayLike | None = None, *, tol: float | None = None
    ) -> None:
        matrices, triple = read_triple(p, Q, r, tol)
        self._hold(matrices, Leaf(law=triple, model="ME"))

    @classmethod
    def _unchecked(cls, matrices: Matrices, leaf: Leaf) -> "ME":
        """For matrices that the library made, or has checked before."""
        made = cls.__new__(cls)
        made._hold(matrices, leaf)
        return made

    def _hold(self, matrices: Matrices, leaf: Leaf) -> None:
        for array in matrices:
            array.flags.writeable = False
        # A view of a read-only array cannot be made writeable again.
        object.__setattr__(self, "_matrices", tuple(array.view() for array in matrices))
        object.__setattr__(self, "_node", leaf)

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
        p, _, _ = self._matrices
        return p

    @property
    def Q(self) -> Array:
        """The matrix, of shape (order, order); read-only."""
        _, Q, _ = self._matrices
        return Q

    @property
    def r(self) -> Array:
        """The exit vector, of shape (order,); read-only."""
        _, _, r = self._matrices
        return r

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
        triple = self._node.law
        assert isinstance(triple, Triple)
        reduced = reduction.minimal(triple)
        if reduced.order == self.order:
            return self
        return lowered((reduced.p, reduced.Q, reduced.r), reduced, self._node)

    def to_phase_type(self) -> tuple[Array, Array]:
        """The initial probabilities alpha and the sub-generator A, if the triple is that."""
        fault = self._phase_type_fault()
        if fault:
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
        if self.approximation:
            lines.append(str(self.approximation))
        with np.printoptions(precision=4, linewidth=120, threshold=MAX_SHOWN**2):
            for name, array in zip("pQr", self, strict=True):
                lines.append(f"{name} = {np.array2string(array, prefix='Q = ')}")
        return "\n".join(lines)

    def _repr_latex_(self) -> str:
        mark = r" \quad \text{(approximate)}" if self.approximation else ""
        return rf"$\displaystyle {self.latex()}{mark}$"

    def _phase_type_fault(self) -> str:
        """Why it is not phase-type; empty if it is."""
        if has_signs(*self):
            return "p, r or the off-diagonal of Q has a negative entry"
        rates = -self.Q.diagonal()
        if (abs(self.Q.sum(axis=1) + self.r) > _ROW_SUM_ROUNDING * rates).any():
            return "r is not minus the row sums of Q"
        return ""


def lowered(matrices: Matrices, triple: Triple, origin: Node) -> ME:
    """An `ME` that shows `matrices` and is evaluated through the equivalent, trusted `triple`.

    If the expression `origin` that it came from is approximate, so is the triple.
    """
    record = overall_approximation(origin)
    doubt = Doubt(origin, "Use the channel itself, which holds the true law") if record else None
    return ME._unchecked(matrices, Leaf(law=triple, model="ME", approximation=record, doubt=doubt))


def _unpickle(token: str, nodes: list[Node], matrices: Matrices, leaf: Leaf) -> ME:
    """The token only makes the pickles of two variables differ, and the nodes set their order."""
    return ME._unchecked(matrices, leaf)
