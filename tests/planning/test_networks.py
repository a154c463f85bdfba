"""Decision diagrams of networks, against a list of all the states of their links."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
from spelled import Draws, channel
from support import R, close

import mealgebra as me
from mealgebra.planning import networks
from mealgebra.planning.cores import Core
from mealgebra.planning.effort import Effort

ROUTES = {
    "a bridge": nx.Graph([(0, 2), (0, 3), (2, 3), (2, 1), (3, 1)]),
    "a one-way bridge": nx.DiGraph([(0, 2), (0, 3), (2, 3), (2, 1), (3, 1)]),
    "a ladder, in no order": nx.Graph(
        [(4, 1), (0, 2), (4, 5), (2, 3), (5, 1), (3, 5), (0, 3), (2, 4)]
    ),
    "a long way round": nx.DiGraph([(0, 2), (0, 1), (2, 3), (3, 4), (4, 1), (2, 4)]),
    "a one-way ring": nx.cycle_graph([0, 2, 1, 3, 4, 5], nx.DiGraph),
    "a way back": nx.DiGraph([(0, 2), (0, 3), (3, 2), (2, 4), (4, 3), (3, 5), (5, 1), (4, 1)]),
}

# Here the sweep keeps some states that it cannot yet see to be alike.
DENSE_ROUTES = {
    "a loop": nx.DiGraph([(0, 1), (0, 2), (2, 3), (3, 4), (4, 2), (4, 1), (3, 1)]),
    "pairs of relays": nx.Graph(
        [*itertools.product([0, 1], [5, 2, 4, 3]), (0, 1), (2, 4), (3, 4), (3, 5)]
    ),
    "all joined": nx.complete_graph(5),
    "two sides": nx.complete_bipartite_graph([0, 2, 3], [1, 4, 5]),
}

CHOICES = {
    "a ring": "(A & B) | (B & C) | (C & D) | (D & E) | (E & A)",
    "a bridge": "(A & D) | (B & E) | (A & C & E) | (B & C & D)",
    "outvoted": "(A & kth_strongest([B, C, C], 2)) | ((A | D) & C & E) | (B & D & E)",
    "a rank": "kth_strongest([A & B, B & C, C | D], 2)",
    "a choice that never matters": "((A | B) & (A | C)) | ((B & C) & (A | D)) | (D & A & C)",
}


def states_of(count):
    """A row for each link, and a column for each way in which they can be up or down."""
    return np.array(list(itertools.product([0.0, 1.0], repeat=count))).T


def check(Z, works, spare_states=0):
    """The diagram is the function `works` of the links' states, and is no wider than it must be."""
    tree = Z._plan.tree
    states = states_of(len(tree.operands))
    expected = works(dict(zip((link.name for link in tree.operands), states, strict=True)))
    assert (tree.diagram.value(states) == expected).all()

    up = np.array([[np.exp(-1 / link.law.mean)] for link in tree.operands])
    close(Z.sf(1), np.where(states, up, 1 - up).prod(0) @ expected)

    order = [level.variable for level in tree.diagram.levels]
    table = expected.reshape([2] * len(order)).transpose(order)
    questions_left = [len(np.unique(table.reshape(2**i, -1), axis=0)) for i in range(len(order))]
    widths = [len(level.if_true) for level in tree.diagram.levels]
    assert sum(widths) <= sum(questions_left) + spare_states


def joins(graph, links):
    """For each state of the named links, whether those that are up lead from 0 to 1."""
    arcs = list(graph.to_directed().edges(data="channel"))
    reached = dict.fromkeys(graph, 0.0) | {0: 1.0}
    for _, (tail, head, link) in itertools.product(graph, arcs):
        reached[head] = np.maximum(reached[head], reached[tail] * links.get(link.name, 0))
    return reached[1]


def with_links(graph):
    for number, (*_, link) in enumerate(graph.edges(data=True)):
        link["channel"] = R(1 + number / 2, name=f"L{number}")
    return graph


@pytest.mark.parametrize("graph", ROUTES.values(), ids=ROUTES)
def test_a_best_route(graph):
    check(me.best_route(with_links(graph), 0, 1), lambda links: joins(graph, links))


@pytest.mark.parametrize("graph", DENSE_ROUTES.values(), ids=DENSE_ROUTES)
def test_a_best_route_in_a_dense_network(graph):
    Z = me.best_route(with_links(graph), 0, 1)
    check(Z, lambda links: joins(graph, links), spare_states=2 * len(graph.edges))


@pytest.mark.parametrize("seed", range(12))
def test_a_best_route_in_a_random_network(seed):
    graph = nx.gnm_random_graph(7, 7, seed, directed=seed % 2 == 0)
    graph.add_edges_from(itertools.pairwise([0, 2, 3, 4, 5, 6, 1]))
    check(
        me.best_route(with_links(graph), 0, 1),
        lambda links: joins(graph, links),
        spare_states=math.inf,
    )


@pytest.mark.parametrize("written", CHOICES.values(), ids=CHOICES)
def test_choices_among_shared_branches(written):
    def works(links):
        middle = {"kth_strongest": lambda three, k: np.median(three, axis=0)}
        return np.asarray(eval(written, middle | {k: x.view(Draws) for k, x in links.items()}))

    check(channel(written), works)


def test_a_route_whose_links_are_shared_or_choices():
    A, B, C = (R(mean, name=name) for name, mean in zip("ABC", (1, 2, 3), strict=True))
    graph = nx.Graph()
    for tail, head, link in [(0, 2, A), (0, 3, B), (2, 3, C), (2, 1, B), (3, 1, A | C)]:
        graph.add_edge(tail, head, channel=link)
    # Any two of the three complete a route.
    check(me.best_route(graph, 0, 1), lambda links: (sum(links.values()) >= 2).astype(float))


def test_a_route_is_swept_in_an_order_of_its_own():
    ladder = nx.ladder_graph(30)
    rungs_last = nx.Graph(sorted(ladder.edges, key=lambda ends: abs(ends[0] - ends[1])))
    assert me.best_route(with_links(rungs_last), 0, 59)._plan.tree.diagram.width < 10


def test_a_network_of_too_many_links_is_refused(monkeypatch):
    monkeypatch.setattr(networks, "MAX_LINKS", 4)
    with pytest.raises(me.LimitError, match="it has 5 links"):
        me.best_route(with_links(ROUTES["a bridge"]), 0, 1).sf(1)


def test_one_choice_among_its_atoms_is_a_network():
    choice = channel("A | B")._node
    diagram = networks.network_diagram(Core(list(choice.operands), [choice], {}))
    assert diagram.value(states_of(2)).tolist() == [0, 1, 1, 1]


def test_a_question_that_changes_nothing_is_not_asked():
    functions = networks._BooleanFunctions(Effort(0))
    first, second = (functions.node(variable, 0, 1) for variable in range(2))
    assert functions.choose(first, second, second) == second
    assert functions.node(0, second, second) == second
