"""What channels and events share: they can be printed, drawn and explained."""

import os
from typing import TYPE_CHECKING, Any, Self

from mealgebra.algebra.variable import Variable
from mealgebra.display.explain import explain
from mealgebra.display.explanation import Explanation
from mealgebra.display.latex import expression_latex
from mealgebra.errors import LimitError
from mealgebra.graph.nodes import Node
from mealgebra.graph.notation import text
from mealgebra.graph.walks import postorder
from mealgebra.numerics.caching import cached

if TYPE_CHECKING:
    import graphviz
    import networkx as nx

_LONGEST_REPR = 1000  # characters


class Expression(Variable):
    _shown: Node  # what is printed and drawn; `_node` is the variable
    __array_ufunc__ = None  # so that NumPy scalars defer to the operators

    def __init__(self, node: Node, shown: Node | None = None) -> None:
        if not isinstance(node, Node):
            raise TypeError(
                "a Channel comes from a model, such as Rayleigh(snr), and an Event from a "
                "comparison, such as Z < 3"
            )
        object.__setattr__(self, "_node", node)
        object.__setattr__(self, "_shown", shown or node)

    def __reduce__(self) -> tuple[Any, ...]:
        # Operands first, so that pickle meets each node after all that it refers to.
        nodes = postorder(self._node)
        is_simplified = self._shown is not self._node
        return _unpickle, (type(self), self._token, nodes, is_simplified)

    @cached
    def graph(self) -> "nx.MultiDiGraph":
        """The expression as a frozen networkx DAG, with edges from operands to results."""
        from mealgebra.display.network import to_networkx

        return to_networkx(self._shown)

    def simplify(self) -> Self:
        """The same variable, printed and drawn as it stands after the rewrite rules."""
        return type(self)(self._node, self._plan.simplified)

    def explain(self) -> Explanation:
        """The rules applied, the order before and after, and the route of each part, and why."""
        return explain(self._laws)

    def draw(
        self, path: str | os.PathLike[str] | None = None, *, simplified: bool = False
    ) -> "graphviz.Digraph":
        """The processing chain, as written or as simplified.

        A `path` that ends in .svg, .png or .pdf is written too.
        """
        from mealgebra.display import chain, picture

        diagram = chain.draw_chain(self._plan.simplified if simplified else self._shown)
        if path is not None:
            picture.write(diagram, path)
        return diagram

    def latex(self) -> str:
        """The expression as LaTeX mathematics."""
        return expression_latex(self._shown)

    def __repr__(self) -> str:
        return text(self._shown, limit=_LONGEST_REPR)

    def _repr_svg_(self) -> str | None:
        from mealgebra.display.picture import RENDER_FAILURES

        try:
            return str(self.draw().pipe("svg", encoding="utf-8"))
        except (LimitError, *RENDER_FAILURES):
            return None  # the notebook then shows the text


def _unpickle(
    kind: type[Expression], token: str, nodes: list[Node], simplified: bool
) -> Expression:
    """The token only makes the pickles of two variables differ. What is loaded gets a new one."""
    expression = kind(nodes[-1])
    return expression.simplify() if simplified else expression
