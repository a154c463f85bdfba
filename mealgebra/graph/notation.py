"""Expressions as text, with their grouping shown. Error messages need it in this layer."""

from collections import Counter
from collections.abc import Mapping, Sequence

from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.nodes import Node
from mealgebra.graph.walks import fold, is_tree, postorder, use_counts
from mealgebra.graph.writing import PYTHON, Phrase, Style, Writer

TEXT_LENGTH = 200  # characters, unless a caller has less room: about two lines
_LISTED = 20  # expressions in one sentence
_LISTED_LENGTH = 60  # characters for each of them
_OPERANDS_IN_VIEW = 3  # where a text is cut short, its operands are too, so that this many fit


def labels(root: Node) -> dict[Leaf, str]:
    """Each leaf's label. Where a repeated label could hide what is shared, it gets a number."""
    order = postorder(root)
    found = {node: node.label for node in order if isinstance(node, Leaf)}
    if is_tree(order):
        return found
    totals, seen, uses = Counter(found.values()), Counter[str](), use_counts(order)
    for leaf, plain in found.items():
        if totals[plain] > 1 or (not leaf.name and uses[leaf] > 1):
            seen[plain] += 1
            found[leaf] = f"{plain}#{seen[plain]}"
    return found


def text(
    root: Node,
    *,
    limit: int = TEXT_LENGTH,
    names: Mapping[Leaf, str] | None = None,
    style: Style = PYTHON,
) -> str:
    """The expression in about `limit` characters at most."""
    names = labels(root) if names is None else names

    def written(inner_limit: int) -> str:
        outer, inner = Writer(style, limit), Writer(style, inner_limit)

        def phrase(node: Node, parts: list[Phrase]) -> Phrase:
            if isinstance(node, Leaf) and (name := names.get(node)):
                return Phrase(style.literal(name))
            return node.phrase(parts, outer if node is root else inner)

        return fold(root, phrase).text

    # Long operands may crowd each other out; shortened, more of them are seen.
    whole = written(limit)
    if style.ellipsis not in whole:
        return whole
    return max(whole, written(limit // _OPERANDS_IN_VIEW), key=len)


def listing(nodes: Sequence[Node], names: Mapping[Leaf, str] | None = None) -> str:
    """Some expressions in a sentence: "A, B and C"."""
    shown = [text(node, limit=_LISTED_LENGTH, names=names) for node in nodes[:_LISTED]]
    return in_words(shown, len(nodes))


def in_words(shown: Sequence[str], count: int = 0) -> str:
    """The first few of `count` things, in a sentence."""
    *most, last = [*shown, f"{count - len(shown)} more"] if count > len(shown) else shown
    return f"{', '.join(most)} and {last}" if most else last
