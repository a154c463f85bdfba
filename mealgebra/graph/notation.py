"""Expressions as text, with their grouping shown. Error messages need it in this layer."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

import attrs

from mealgebra.graph.nodes import (
    BestPath,
    Comparison,
    Constant,
    Gain,
    Leaf,
    Maximum,
    Minimum,
    Mixture,
    Node,
    Not,
    Product,
    Ranked,
    Relay,
    Selection,
    Sum,
    SumOfCopies,
    Where,
    as_float,
    magnitude,
    terms,
)
from mealgebra.graph.walks import fold, is_tree, postorder, use_counts
from mealgebra.laws.named.gamma import Gamma


@attrs.frozen
class Style:
    """The spelling of each construct. The default is the Python that builds the expression."""

    literal: Callable[[str], str] = str
    maximum: str = " | "
    minimum: str = " & "
    times: str = "*"
    power: str = "{} ** {}"
    ellipsis: str = "…"
    product: str = " * "
    ratio: str = "{} / {}"
    root: str = "sqrt({})"
    exponent: str = "power({}, {})"
    negation: str = "~"
    relations: Mapping[str, str] = attrs.Factory(dict)

    @property
    def stacks_ratios(self) -> bool:
        return "/" not in self.ratio


PYTHON = Style()


def visible(name: str) -> str:
    """A name as typed: a control character shows as its escape, such as \\n."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in name)


def model(leaf: Leaf) -> str:
    """A leaf's model without its mean."""
    return leaf.model or ("Rayleigh" if leaf.law.order == 1 else f"Nakagami m={_shape(leaf)}")


def _shape(leaf: Leaf) -> str:
    assert isinstance(leaf.law, Gamma)
    return str(leaf.law.order or f"{leaf.law.shape:.10g}")


def label(leaf: Leaf) -> str:
    """A leaf's name, or else a description."""
    if leaf.name:
        return visible(leaf.name)
    if leaf.model:
        return f"<{visible(leaf.model)}, mean {leaf.law.mean:.4g}>"
    shape = "Rayleigh(" if leaf.law.order == 1 else f"Nakagami({_shape(leaf)}, "
    return f"{shape}{leaf.law.mean:.4g})"


def labels(root: Node) -> dict[Leaf, str]:
    """Each leaf's label. Where a repeated label could hide what is shared, it gets a number."""
    order = postorder(root)
    found = {node: label(node) for node in order if isinstance(node, Leaf)}
    if is_tree(order):
        return found
    totals, seen, uses = Counter(found.values()), Counter[str](), use_counts(order)
    for leaf, plain in found.items():
        if totals[plain] > 1 or (not leaf.name and uses[leaf] > 1):
            seen[plain] += 1
            found[leaf] = f"{plain}#{seen[plain]}"
    return found


def text(
    root: Node, *, limit: int = 200, names: Mapping[Leaf, str] | None = None, style: Style = PYTHON
) -> str:
    """The expression in about `limit` characters at most."""
    names = labels(root) if names is None else names

    def written(inner_limit: int) -> str:
        def write(node: Node, parts: list[str]) -> str:
            if isinstance(node, Leaf):
                return style.literal(names.get(node) or label(node))
            return _write(node, parts, limit if node is root else inner_limit, style)

        return fold(root, write)

    # Long operands may crowd each other out; shortened, more of them are seen.
    whole = written(limit)
    return max(whole, written(limit // 3), key=len) if style.ellipsis in whole else whole


def listing(nodes: Sequence[Node], names: Mapping[Leaf, str] | None = None) -> str:
    """Some expressions in a sentence: "A, B and C"."""
    return in_words([text(node, limit=60, names=names) for node in nodes[:20]], len(nodes))


def in_words(shown: Sequence[str], count: int = 0) -> str:
    """The first few of `count` things, in a sentence."""
    *most, last = [*shown, f"{count - len(shown)} more"] if count > len(shown) else shown
    return f"{', '.join(most)} and {last}" if most else last


def gain_text(gain: Gain) -> str:
    """A gain in a few digits."""
    return f"{as_float(gain):.6g}"


def _write(node: Node, parts: list[str], limit: int, style: Style) -> str:
    def grouped(i: int, *, tight: bool = False) -> str:
        operand = node.operands[i]
        chained = i == 0 and type(operand) is type(node) and not tight
        if isinstance(operand, Product) and tight and not isinstance(node, Sum):
            return (
                f"({parts[i]})"
                if len(operand.operands) > 1 or operand.exponents[0] < 0
                else parts[i]
            )
        loose = _is_infix(operand) or (tight and isinstance(operand, Sum | SumOfCopies))
        return f"({parts[i]})" if loose and not chained else parts[i]

    def join(separator: str, pieces: Sequence[str]) -> str:
        # The last piece is always kept, so that a long chain shows both of its ends.
        kept, room = [], limit - min(len(pieces[-1]), limit // 2)
        for piece in pieces[:-1]:
            if (room := room - len(piece) - len(separator)) < 0:
                kept.append(style.ellipsis)
                break
            kept.append(piece)
        return separator.join([*kept, pieces[-1] if len(pieces[-1]) <= limit else style.ellipsis])

    def call(function: str, argument: str, extra: str = "") -> str:
        return f"{style.literal(function)}({argument}{extra})"

    def factor(i: int, size: Gain, bare: bool) -> str:
        if size == 1:
            operand = node.operands[i]
            first = i == 0 and not _is_infix(operand) and not isinstance(operand, SumOfCopies)
            return parts[i] if bare or (first and node.exponents[0] > 0) else grouped(i, tight=True)  # type: ignore[attr-defined]
        if size == Fraction(1, 2):
            return style.root.format(parts[i])
        return style.exponent.format(
            grouped(i, tight=True) if style.stacks_ratios else parts[i], gain_text(size)
        )

    match node:
        case Constant():
            return gain_text(node.value)
        case Product():
            sides = [
                [(i, magnitude(e)) for i, e in enumerate(node.exponents) if e * sign > 0]
                for sign in (1, -1)
            ]
            stacked = style.stacks_ratios and bool(sides[1])
            above, below = (
                join(
                    style.product,
                    [factor(i, size, stacked and len(side) == 1) for i, size in side] or ["1"],
                )
                for side in sides
            )
            below = f"({below})" if len(sides[1]) > 1 and not stacked else below
            return style.ratio.format(above, below) if sides[1] else above
        case Relay():
            return call("amplify_forward", f"[{join(', ', parts)}]")
        case Comparison():
            relation = style.relations.get(node.relation, node.relation)
            left, right = (
                parts[i] if isinstance(x, Sum) else grouped(i) for i, x in enumerate(node.operands)
            )
            return join(f" {relation} ", [left, right])
        case Not():
            return f"{style.negation}({parts[0]})"
        case Where():
            return call("where", join(", ", parts))
        case Sum(gains=()):
            return "0"
        case Sum():
            pieces = []
            for i, (_, gain) in enumerate(terms(node)):
                sign = "- " if gain < 0 else "+ " * (i > 0)
                bare = abs(gain) == 1 and node.gains != (1,)
                scale = "" if bare else gain_text(max(gain, -gain)) + style.times
                piece = grouped(i, tight=bool(scale) or (gain < 0 and not i))
                if scale and isinstance(node.operands[i], Product) and piece.startswith("1 / "):
                    scale, piece = scale.removesuffix(style.times), piece[1:]
                pieces.append(sign + scale + piece)
            return join(" ", pieces)
        case SumOfCopies():
            return style.power.format(grouped(0, tight=True), node.count)
        case Mixture():
            weights = join(", ", [f"{weight:.4g}" for weight in node.weights])
            return call("mixture", f"[{join(', ', parts)}]", f", [{weights}]")
        case BestPath():
            return call("best_route", f"[{join(', ', parts)}]")
        case Maximum() | Minimum() if _is_infix(node):
            operator = style.maximum if isinstance(node, Maximum) else style.minimum
            return join(operator, [grouped(i) for i in range(len(parts))])
    assert isinstance(node, Selection)
    copies = style.literal(".copies")
    members = [
        parts[i] if count == 1 else f"*{grouped(i, tight=True)}{copies}({count})"
        for i, count in enumerate(node.counts)
    ]
    lone = len(members) == 1 and node.counts[0] > 1
    argument = members[0][1:] if lone else f"[{join(', ', members)}]"
    first, last = node.ranks
    if not isinstance(node, Ranked):
        return call("maximum" if isinstance(node, Maximum) else "minimum", argument)
    if first == 1 or first == last:
        return call("sum_of_strongest" if first == 1 else "kth_strongest", argument, f", {last}")
    return call("sum_of_ranks", argument, f", {first}, {last}")


def _is_infix(node: Node) -> bool:
    if isinstance(node, Sum):
        return len(node.gains) > 1 or min(node.gains, default=0) < 0
    if isinstance(node, Constant):
        return node.value < 0
    return isinstance(node, Comparison) or (
        isinstance(node, Maximum | Minimum) and max(node.counts) == 1
    )
