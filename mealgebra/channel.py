"""`Channel`, the random variable that users hold, with its operators."""

import numbers
import os
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal, NoReturn

from mealgebra import arguments
from mealgebra.arguments import LARGEST_SCALE, SMALLEST_SCALE, describe, is_real
from mealgebra.display.explain import explain
from mealgebra.display.explanation import Explanation
from mealgebra.display.latex import expression_latex
from mealgebra.distribution import Distribution
from mealgebra.errors import LimitError, MEError, RepeatedBranchWarning, warn
from mealgebra.evaluation.lowering import lower
from mealgebra.graph.nodes import Gain, Leaf, Maximum, Minimum, Node, Power, Sum, exact_gain
from mealgebra.graph.notation import text
from mealgebra.graph.walks import independent_copy, postorder
from mealgebra.matrix_exponential import ME, lowered
from mealgebra.numerics.caching import cached
from mealgebra.triples.forms import FORMS, in_form
from mealgebra.triples.triple import DEFAULT_MAX_ORDER
from mealgebra.variable import refuse_scipy_law

if TYPE_CHECKING:
    import graphviz
    import networkx as nx

MAX_COPIED_NODES = 10**6


class Channel(Distribution):
    """One random variable: an instantaneous SNR (power, linear). It is immutable.

    Start from a model such as `Rayleigh`, and combine with `+` (MRC), `|` (selection), `&`
    (weakest hop), `-`, gains and `**`. The same object used twice is the same fading state.

    >>> G1, G2, G3 = (me.Rayleigh(name=f"G{i}") for i in (1, 2, 3))
    >>> G1 + G2 | G3
    (G1 + G2) | G3
    >>> round((G1 + G2 + G3 - (G1 & G2 & G3)).mean(), 6)
    2.666667
    """

    _shown: Node  # what is printed and drawn; `_node` is the variable
    __array_ufunc__ = None  # so that NumPy scalars defer to the operators here

    def __init__(self, node: Node, shown: Node | None = None) -> None:
        if not isinstance(node, Node):
            raise TypeError("a Channel comes from a model, such as Rayleigh(snr) or from_triple")
        self.__dict__.update(_node=node, _shown=shown or node)

    def __reduce__(self) -> tuple[Any, ...]:
        # Operands first, so that pickle meets each node after all that it refers to.
        return _unpickle, (self._token, postorder(self._node), self._shown is not self._node)

    @property
    def name(self) -> str | None:
        """The name of a single branch; None if it has none, and for an expression."""
        return self._node.name if isinstance(self._node, Leaf) else None

    @cached
    def graph(self) -> "nx.MultiDiGraph":
        """The expression as a frozen networkx DAG, with edges from operands to results."""
        from mealgebra.display.network import to_networkx

        return to_networkx(self._shown)

    def copy(self) -> "Channel":
        """A new, independent variable with the same law. Sharing inside it is kept."""
        return Channel(independent_copy(self._node, "'"))

    def copies(self, n: int) -> list["Channel"]:
        """`n` new variables with this law, independent of this one and of each other."""
        n = arguments.whole("n", n, least=0)
        if n * len(postorder(self._node)) > MAX_COPIED_NODES:
            raise LimitError(
                f"n={n} copies would make more than {MAX_COPIED_NODES} nodes; for their sum "
                "write G ** n, which makes none"
            )
        return [Channel(independent_copy(self._node, f"[{i + 1}]")) for i in range(n)]

    def simplify(self) -> "Channel":
        """The same variable, printed and drawn as it stands after the rewrite rules."""
        return Channel(self._node, self._plan.simplified)

    def explain(self) -> Explanation:
        """The rules applied, the order before and after, and the route of each part, and why."""
        return explain(self._routes)

    def lower(
        self,
        *,
        form: Literal["auto", "product", "polynomial"] = "auto",
        max_order: int = DEFAULT_MAX_ORDER,
    ) -> ME:
        """The one exact triple of this channel.

        The "product" form keeps the branches' structure and their accuracy. The "polynomial"
        form is the companion matrix of the reduced transform, and warns where that loses
        accuracy; "auto" takes it only where it is smaller and loses none. An order above
        `max_order` is refused before any matrix is built, and so is a law that is not ME.
        """
        arguments.one_of("form", form, FORMS)
        advice = (
            "Raise max_order if memory allows (8·order² bytes), or use the channel itself: its "
            "methods and the metrics need no large triple"
        )
        self._plan.check_order(self._plan.tree, arguments.whole("max_order", max_order), advice)
        chosen = in_form(lower(self._plan.tree), form)
        return lowered(chosen.matrices, chosen.triple, self._node)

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
        return text(self._shown, limit=1000)

    def _repr_svg_(self) -> str | None:
        from mealgebra.display.picture import RENDER_FAILURES

        try:
            return str(self.draw().pipe("svg", encoding="utf-8"))
        except (LimitError, *RENDER_FAILURES):
            return None  # the notebook then shows the text

    def __add__(self, other: "Channel | Literal[0]") -> "Channel":
        if is_real(other) and other == 0:  # where sum() starts
            return self
        return self._combine("+", other)

    __radd__ = __add__

    def __sub__(self, other: "Channel") -> "Channel":
        return self._combine("-", other)

    def __or__(self, other: "Channel") -> "Channel":
        return self._combine("|", other)

    def __and__(self, other: "Channel") -> "Channel":
        return self._combine("&", other)

    def __rsub__(self, other: object) -> "Channel":
        return self._combine("-", other)

    def __ror__(self, other: object) -> "Channel":
        return self._combine("|", other)

    def __rand__(self, other: object) -> "Channel":
        return self._combine("&", other)

    def __mul__(self, gain: float) -> "Channel":
        exact = _gain(gain, "product")
        return NotImplemented if exact is None else Channel(Sum((self._node,), (exact,)))

    __rmul__ = __mul__

    def __truediv__(self, loss: float) -> "Channel":
        exact = _gain(loss, "ratio")
        return (
            NotImplemented if exact is None else Channel(Sum((self._node,), (1 / Fraction(exact),)))
        )

    def __rtruediv__(self, other: object) -> NoReturn:
        raise TypeError("the reciprocal of a channel is not ME; for its mean use expect()")

    def __pow__(self, count: int) -> "Channel":
        advice = ": G ** N is the sum of N independent copies, and a power of an SNR is not ME"
        count = arguments.whole("the N in G ** N", count, advice=advice)
        if count > LARGEST_SCALE:
            raise LimitError(f"the N in G ** N must be at most {LARGEST_SCALE:g}")
        if count == 1:
            return self.copy()
        return Channel(Power((independent_copy(self._node),), count))

    def __neg__(self) -> NoReturn:
        raise TypeError("an SNR is positive, so -A is not one; a difference is written B - A")

    def __bool__(self) -> NoReturn:
        raise TypeError(
            "a Channel has no truth value: write A | B (selection) for `A or B`, and A & B "
            "(weakest hop) for `A and B`"
        )

    def __lt__(self, other: object) -> NoReturn:
        raise TypeError(
            "channels are random, so they have no order: write A | B or maximum([A, B]) for "
            "max(A, B), A & B or minimum([A, B]) for min(A, B), and A.cdf(z) for P(A < z)"
        )

    __le__ = __gt__ = __ge__ = __lt__

    def _combine(self, operator: str, other: object) -> "Channel":
        if isinstance(other, ME):
            raise TypeError("an ME has no operators; make it a branch with from_triple(*triple)")
        if is_real(other):
            raise TypeError(
                f"a channel {operator} a constant ({describe(other)}) is not ME; move the "
                "threshold instead, or for a gain write c * G"
            )
        if not isinstance(other, Channel):
            refuse_scipy_law(other)
            return NotImplemented  # type: ignore[no-any-return]
        operands = self._node, other._node
        if operator == "-":
            return Channel(Sum(operands, (1, -1)))
        warn_if_repeated(operands)
        if operator == "+":
            return Channel(Sum(operands, (1, 1)))
        return Channel((Maximum if operator == "|" else Minimum)(operands, (1, 1)))


def warn_if_repeated(operands: Sequence[Node]) -> None:
    """One variable given twice to one operation is nearly always a slip."""
    if len(set(operands)) < len(operands):
        repeated = Counter(operands).most_common(1)[0][0]
        warn(
            f"{text(repeated, limit=60)} is combined with itself. One object is one variable, so "
            "G + G is 2 * G, and G | G and G & G are G. For independent branches write G ** 2, "
            "G.copy() or G.copies(n)",
            RepeatedBranchWarning,
        )


def _gain(value: Any, operation: str) -> Gain | None:
    if isinstance(value, Distribution):
        raise TypeError(
            f"the {operation} of two channels is not ME. A gain is a number, as in 2 * G; a relay "
            "is A & B; for a signal over interference use outage(A, ..., interference=B)"
        )
    if getattr(value, "ndim", 0):
        raise TypeError("a gain is one number; for a sweep pass gain_db=[...] to a metric")
    if not is_real(value):
        refuse_scipy_law(value)
        return None
    if not SMALLEST_SCALE <= float(value) <= LARGEST_SCALE:
        raise MEError(
            f"a gain is a linear power ratio and must be positive ({SMALLEST_SCALE:g} to "
            f"{LARGEST_SCALE:g}), got {describe(value)}; for x dB write 10 ** (x / 10)"
        )
    if isinstance(value, numbers.Rational) and value.denominator != 1:
        return Fraction(int(value.numerator), int(value.denominator))
    return exact_gain(float(value))


def _unpickle(token: str, nodes: list[Node], simplified: bool) -> Channel:
    channel = Channel(nodes[-1])
    return channel.simplify() if simplified else channel
