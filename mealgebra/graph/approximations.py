"""What the approximate branches of an expression mean for the whole."""

from mealgebra.graph.kinds.leaf import Approximation, Leaf
from mealgebra.graph.nodes import Node
from mealgebra.graph.notation import in_words
from mealgebra.graph.walks import postorder

_NAMED_SOURCES = 4  # the rest are only counted, so that the description stays one line


def overall_approximation(root: Node) -> Approximation | None:
    """A leaf's own record, or the sum of the errors of all copies of all branches.

    That sum bounds the error of the cdf wherever the expression grows with each branch.
    """
    if isinstance(root, Leaf):
        return root.approximation
    copies = {root: 1}
    found: list[tuple[Approximation, int]] = []
    for node in reversed(postorder(root)):
        count = copies[node]
        copies |= {x: count * own for x, own in zip(node.operands, node.copies, strict=True)}
        if isinstance(node, Leaf) and node.approximation:
            found.append((node.approximation, count))
    if not found:
        return None
    sources = list(dict.fromkeys(record.source for record, _ in reversed(found)))
    kind = "an estimate" if root.subtracts or not root.homogeneous else "a bound"
    return Approximation(
        f"a model with {in_words(sources[:_NAMED_SOURCES], len(sources))}",
        min(1.0, sum(record.error * count for record, count in found)),
        true_onset=all(record.true_onset for record, _ in found),
        notes=(f"this is {kind}, from the errors of the branches",),
    )
