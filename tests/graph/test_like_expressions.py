"""Lining up expressions that are written alike."""

from support import R

from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.like_expressions import layout_of, merged
from mealgebra.graph.walks import leaves, postorder

X, Y = R(), R()


def layout(channel, label=type):
    return layout_of(postorder(channel._node), label)


def test_a_layout_sees_kinds_and_sharing_but_only_the_numbers_that_its_label_does():
    assert layout(X * (X + 2)) == layout(Y * (Y + 3))
    assert layout(X * (X + 2)) != layout(X * (Y + 2))
    assert layout(X * (X + 2)) != layout(X * (X | 2))
    assert layout(X + 2, lambda node: node.parameters) != layout(X + 3, lambda x: x.parameters)


def test_only_twins_that_differ_are_merged_and_sharing_is_kept():
    def added(twins, operands):
        assert not operands
        return Constant(value=sum(twin.value for twin in twins))

    orders = [postorder((branch * (branch + k))._node) for branch, k in [(X, 2), (Y, 3)]]
    root = merged(orders, added)
    assert leaves(root) == [X._node]
    assert [node.value for node in postorder(root) if isinstance(node, Constant)] == [5]
