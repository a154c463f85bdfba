"""The operators' named twins, and the order statistics, for any number of branches."""

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.algebra.channel import Channel
from mealgebra.algebra.variable import node_in, refuse_scipy_law
from mealgebra.arguments import Array, Precision, tol_advice
from mealgebra.errors import MEError
from mealgebra.graph.kinds.best_path import BestPath
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.kinds.selection import ranked
from mealgebra.graph.nodes import Node
from mealgebra.graph.slips import warn_if_modes_meet, warn_if_repeated

if TYPE_CHECKING:
    import networkx as nx

_WEIGHT_SUM_ATOL = 1e-9  # weights that were computed in doubles sum to 1 well within this


def mrc(branches: Iterable[Channel] | Channel, *more: Channel) -> Channel:
    """Maximal-ratio combining: the sum of the branches, as with `+`.

    Like `maximum` and `minimum`, it takes one iterable of branches, or two or more branches.

    Parameters
    ----------
    branches, *more
        One iterable of channels, or two or more channels.

    Raises
    ------
    TypeError
        If an operand is not a channel.
    """
    nodes = distinct_nodes(branches, *more)
    return Channel(ranked(nodes, first=1, last=len(nodes)))


def maximum(branches: Iterable[Channel] | Channel, *more: Channel) -> Channel:
    """Selection combining: the strongest branch, as with `|`.

    Parameters
    ----------
    branches, *more
        One iterable of channels, or two or more channels.

    Raises
    ------
    TypeError
        If an operand is not a channel.

    Examples
    --------
    >>> Z = me.maximum(me.Rayleigh(1).copies(6))
    >>> Z.lower().order, round(Z.mean(), 9)
    (6, 2.45)
    """
    return Channel(ranked(distinct_nodes(branches, *more), first=1, last=1))


def minimum(branches: Iterable[Channel] | Channel, *more: Channel) -> Channel:
    """The weakest branch, as with `&`: a chain of decode-and-forward hops.

    Parameters
    ----------
    branches, *more
        One iterable of channels, or two or more channels.

    Raises
    ------
    TypeError
        If an operand is not a channel.
    """
    nodes = distinct_nodes(branches, *more)
    return Channel(ranked(nodes, first=len(nodes), last=len(nodes)))


def kth_strongest(branches: Iterable[Channel], k: int) -> Channel:
    """The branch of rank k, where rank 1 is the strongest.

    Parameters
    ----------
    branches
        An iterable of channels.
    k
        From 1 to their number.

    Raises
    ------
    MEError
        If an argument is out of range.
    """
    nodes = distinct_nodes(branches)
    rank = _rank(k, len(nodes))
    return Channel(ranked(nodes, first=rank, last=rank))


def sum_of_strongest(branches: Iterable[Channel], k: int) -> Channel:
    """Generalised selection combining: the sum of the k strongest branches.

    Parameters
    ----------
    branches
        An iterable of channels.
    k
        From 1 to their number.

    Raises
    ------
    MEError
        If an argument is out of range.

    Examples
    --------
    >>> round(me.sum_of_strongest(me.Rayleigh(1).copies(3), 2).laplace(1), 9)
    0.15
    """
    nodes = distinct_nodes(branches)
    return Channel(ranked(nodes, first=1, last=_rank(k, len(nodes))))


def mixture(
    branches: Iterable[Channel], weights: ArrayLike | Iterable[float], *, tol: float | None = None
) -> Channel:
    """One of the branches, chosen at random with the probabilities `weights`.

    The choice is made once: the same mixture used twice has made the same choice. Weights
    whose sum is within `tol` of 1 are scaled to it.

    Parameters
    ----------
    branches
        An iterable of channels.
    weights
        A probability for each branch.
    tol
        How far their sum may be from 1.

    Raises
    ------
    MEError
        If an argument is out of range.
    """
    nodes = _nodes(branches)
    shares = _checked_weights(weights, count=len(nodes), tol=tol)
    possible = tuple(node for node, share in zip(nodes, shares, strict=True) if share > 0)
    if len(possible) == 1:
        return Channel(possible[0])
    return Channel(Mixture(possible, weights=tuple(shares[shares > 0].tolist())))


def _checked_weights(weights: Any, *, count: int, tol: float | None) -> Array:
    """So many probabilities, scaled to a sum of 1."""
    # An array stays as it is, since its type tells how coarsely it was rounded.
    if isinstance(weights, Iterable) and not hasattr(weights, "dtype"):
        weights = list(weights)
    shares = arguments.non_negative("weights", weights)
    if shares.shape != (count,):
        raise MEError(
            f"weights needs one entry for each of the {count} branches, got shape {shares.shape}"
        )
    total = shares.sum()
    miss = abs(total - 1)
    if not miss <= Precision.of(tol, weights).allowance(least=_WEIGHT_SUM_ATOL):
        raise MEError(
            f"weights must sum to 1, got {total:.12g}; divide them by their sum{tol_advice(miss)}"
        )
    return np.asarray(shares / total)


def best_route(
    network: "nx.Graph", source: Hashable, target: Hashable, *, channel: str = "channel"
) -> Channel:
    """The decode-and-forward SNR of the best path from `source` to `target`: its weakest hop.

    `network` is a networkx graph, directed or not, whose edges hold channels under the key
    `channel`. Paths share their links, and the result is exact without listing them.

    Parameters
    ----------
    network
        A networkx graph.
    source, target
        Two of its nodes.
    channel
        The edge attribute that holds each link's SNR.

    Raises
    ------
    MEError
        If there is no path, or an edge has no channel.

    Examples
    --------
    >>> import networkx as nx
    >>> mesh = nx.grid_2d_graph(3, 3)
    >>> nx.set_edge_attributes(mesh, {edge: me.Rayleigh(10) for edge in mesh.edges}, "channel")
    >>> me.diversity_order(me.best_route(mesh, (0, 0), (2, 2)))
    2
    """
    places = _places_on_the_way(network, source, target)
    number = {place: i for i, place in enumerate(places)}
    links, nodes = [], []
    for tail, head, held in network.edges(data=channel):
        on_the_way = tail in number and head in number and tail != head
        leads_back = network.is_directed() and (head == source or tail == target)
        if on_the_way and not leads_back:
            links.append((number[tail], number[head]))
            nodes.append(_link_node(held, edge=(tail, head), key=channel))
    warn_if_modes_meet(nodes)
    names = tuple(map(str, places))
    return Channel(BestPath(tuple(nodes), tuple(links), network.is_directed(), names))


def _places_on_the_way(network: "nx.Graph", source: Hashable, target: Hashable) -> list[Hashable]:
    """The source, the target, and then the places that the one reaches and that reach the other."""
    import networkx as nx

    if not isinstance(network, nx.Graph):
        raise TypeError(f"network must be a networkx graph, got {arguments.describe(network)}")
    for role, end in (("source", source), ("target", target)):
        if end not in network:
            raise MEError(f"{role} must be a node of the network, got {arguments.describe(end)}")
    after_source = nx.descendants(network, source)
    if target not in after_source:
        problem = "they are the same node" if source == target else "add links that join them"
        raise MEError(f"there is no path from source {source!r} to target {target!r}; {problem}")
    between = (after_source & nx.ancestors(network, target)) - {source, target}
    return [source, target, *(place for place in network if place in between)]


def _link_node(held: object, *, edge: tuple[Hashable, Hashable], key: str) -> Node:
    if not isinstance(held, Channel):
        refuse_scipy_law(held)
        raise TypeError(
            f"the edge {edge!r} must hold a Channel under the key {key!r}, got "
            f"{arguments.describe(held)}; write add_edge(u, v, {key}=Rayleigh(snr))"
        )
    return held._node


def _nodes(branches: object) -> list[Node]:
    if not isinstance(branches, Iterable):
        got = arguments.describe(branches)
        raise TypeError(f"branches must be an iterable of channels, such as [A, B], got {got}")
    listed = list(branches)
    if not listed:
        raise MEError("branches is empty; give at least one channel")
    for branch in listed:
        if not isinstance(branch, Channel):
            refuse_scipy_law(branch)
            raise TypeError(
                f"each of branches must be a Channel, got a {type(branch).__name__}; use a model "
                "such as Rayleigh(snr), or from_triple(*triple) for an ME"
            )
    return [node_in("branches", branch) for branch in listed]


def distinct_nodes(branches: object, *more: object) -> list[Node]:
    """The nodes of one iterable of channels, or of several channels. One given twice warns."""
    nodes = _nodes([branches, *more] if more else branches)
    warn_if_repeated(nodes)
    warn_if_modes_meet(nodes)
    return nodes


def _rank(k: int, count: int) -> int:
    rank = arguments.whole("k", k)
    if rank > count:
        raise MEError(f"k must be between 1 and the number of branches, {count}, got {rank}")
    return rank
