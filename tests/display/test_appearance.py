"""The one table of how each kind appears, and the stacks of like boxes."""

import networkx as nx
import pytest
from support import N, R, named
from unlisted_kinds import Floor, Odd, applied
from views import drawn

import mealgebra as me
from mealgebra.display.appearance import APPEARANCES, plain_function
from mealgebra.display.stacking import stacks
from mealgebra.graph.sharing import Sharing
from mealgebra.planning.kind_plans import KIND_PLANS, not_me

A, B, C = named("ABC")


@pytest.mark.parametrize(
    ("Z", "attributes", "edges"),
    [
        (2 * A, {"kind": "sum"}, [{"gain": 2}]),
        (A**3, {"kind": "power"}, [{"copies": 3}]),
        (A | B, {"kind": "maximum"}, [{"copies": 1}] * 2),
        (A & B, {"kind": "minimum"}, [{"copies": 1}] * 2),
        (
            me.kth_strongest([A, B, C], 2),
            {"kind": "ranked", "first_rank": 2, "last_rank": 2},
            [{"copies": 1}] * 3,
        ),
        (
            me.mixture([A, B], [0.25, 0.75]),
            {"kind": "mixture"},
            [{"probability": 0.25}, {"probability": 0.75}],
        ),
        (
            me.best_route(nx.Graph([("s", "t", {"channel": A})]), "s", "t"),
            {"kind": "bestpath"},
            [{"link_from": "s", "link_to": "t"}],
        ),
        (A / B, {"kind": "product"}, [{"exponent": 1}, {"exponent": -1}]),
        (me.amplify_forward(A, B), {"kind": "relay"}, [{"role": ""}] * 2),
        (A <= B, {"kind": "comparison", "relation": "<="}, [{"role": "left"}, {"role": "right"}]),
        (~(A > B), {"kind": "not"}, [{"role": ""}]),
        (
            me.where(A > 1, B, C),
            {"kind": "where"},
            [{"role": "condition"}, {"role": "if true"}, {"role": "if false"}],
        ),
    ],
)
def test_the_public_attributes_of_each_kind(Z, attributes, edges):
    output = Z.graph.graph["output"]
    assert Z.graph.nodes[output] == attributes
    assert [data for _, _, data in Z.graph.in_edges(output, data=True)] == edges


def test_a_kind_without_a_row_is_noticed():
    with pytest.raises(NotImplementedError, match="Floor has no row in the table of appearances"):
        applied(Floor, A).draw()


def test_the_row_of_a_plain_function_is_all_that_a_kind_needs(monkeypatch):
    for kind, name in ((Floor, "floor"), (Odd, "odd")):
        monkeypatch.setitem(KIND_PLANS.rows, kind, not_me("it jumps"))
        monkeypatch.setitem(APPEARANCES.rows, kind, plain_function(name, title=f"the {name}"))
    Z = me.where(applied(Odd, A), applied(Floor, B), 0)
    assert {"the floor", "not ME", "the odd", "if odd(A)"} <= set(drawn(Z))
    kinds = set(nx.get_node_attributes(Z.graph, "kind").values())
    assert kinds == {"leaf", "odd", "floor", "constant", "where"}


def test_copies_multiply_along_nested_stacks():
    Z = me.maximum((N(2) ** 3).copies(8))
    assert [stack.copies for stack in stacks(Sharing.of(Z._node))] == [24, 8, 1]


def test_a_list_that_is_cut_short_keeps_its_shared_branch():
    total = me.mrc([*(R(mean) for mean in range(2, 22)), A])
    (stack,) = [x for x in stacks(Sharing.of((total | A)._node)) if x.node is total._node]
    assert stack.arrows[-1].operand is A._node
    assert (len(stack.arrows), stack.left_out) == (7, 14)
