"""Expressions and triples as LaTeX mathematics, for MathJax and for documents."""

import itertools
from collections.abc import Sequence

from mealgebra.arguments import Array
from mealgebra.graph.nodes import Node
from mealgebra.graph.notation import text
from mealgebra.graph.writing import Style

MAX_SHOWN = 12  # the highest order of a triple that is shown in full
# Of a larger one, these states are shown.
_FIRST_STATES_SHOWN = 6
_LAST_STATES_SHOWN = 3
_LATEX_LENGTH = 4000  # characters of an expression

# Outside \text, where MathJax and LaTeX agree on how these are spelled.
_ESCAPED = {c: f"\\{c}" for c in "#$%&_{}"} | {
    "\\": r"\backslash",
    "^": r"{}^{\wedge}",
    "~": r"\sim",
    "<": "<",
    ">": ">",
    "|": "|",
}


def literal(name: str) -> str:
    """A name that is typeset as typed, whatever it holds."""
    pieces = []
    for is_special, characters in itertools.groupby(name, key=lambda c: c in _ESCAPED):
        if is_special:
            pieces += ["{" + _ESCAPED[character] + "}" for character in characters]
        else:
            pieces.append(r"\text{" + "".join(characters) + "}")
    return "".join(pieces)


_LATEX = Style(
    literal=literal,
    maximum=r" \mid ",
    minimum=r" \mathbin{\&} ",
    times=r"\,",
    copies=r"{{{}}}^{{\ast {}}}",
    ellipsis=r"\cdots",
    product=r" \cdot ",
    ratio=r"\frac{{{}}}{{{}}}",
    root=r"\sqrt{{{}}}",
    exponent=r"{{{}}}^{{{}}}",
    negation=r"\neg ",
    relations={"<=": r"\leq", ">=": r"\geq"},
)


def expression_latex(root: Node) -> str:
    """The expression, without the surrounding dollar signs."""
    return text(root, limit=_LATEX_LENGTH, style=_LATEX)


def triple_latex(p: Array, Q: Array, r: Array) -> str:
    """p, Q and r, with the middle left out past a size that can be read."""
    order = len(p)
    shown = _states_shown(order)

    def row(values: Array) -> list[str]:
        return [r"\cdots" if j is None else _number(values[j]) for j in shown]

    gap = [r"\ddots" if j is None else r"\vdots" for j in shown]
    square = [gap if i is None else row(Q[i]) for i in shown]
    column = [[r"\vdots" if i is None else _number(r[i])] for i in shown]
    return (
        rf"\begin{{aligned}} p &= {_matrix([row(p)])} \qquad \text{{order {order}}} \\ "
        rf"Q &= {_matrix(square)} \qquad r = {_matrix(column)} \end{{aligned}}"
    )


def _states_shown(order: int) -> list[int | None]:
    """None stands for the dots in place of those that are left out."""
    if order <= MAX_SHOWN:
        return list(range(order))
    return [*range(_FIRST_STATES_SHOWN), None, *range(order - _LAST_STATES_SHOWN, order)]


def _matrix(rows: Sequence[Sequence[str]]) -> str:
    # An array, because LaTeX's bmatrix stops at ten columns.
    body = r" \\ ".join(" & ".join(row) for row in rows)
    alignment = "r" * len(rows[0])
    return rf"\left[\begin{{array}}{{{alignment}}} {body} \end{{array}}\right]"


def _number(value: float) -> str:
    mantissa, _, exponent = f"{value + 0.0:.4g}".partition("e")  # adding zero turns -0.0 into 0.0
    return rf"{mantissa} \cdot 10^{{{int(exponent)}}}" if exponent else mantissa
