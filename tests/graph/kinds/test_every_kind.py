"""Every kind of node has a row in every table, and is right in every layer."""

import importlib
import inspect
import pkgutil

import networkx as nx
import numpy as np
import pytest
from kind_checks import CHECKS, DRAWS, Sample, run

import mealgebra as me
from mealgebra.graph.kind_tables import KindTable
from mealgebra.graph.kinds.addition import Sum, SumOfCopies
from mealgebra.graph.kinds.best_path import BestPath
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.logic import Comparison, Not, Where
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.kinds.relay import Relay
from mealgebra.graph.kinds.selection import Maximum, Minimum, Ranked
from mealgebra.graph.nodes import Node, StandIn

HEADS = np.random.default_rng(8).random(DRAWS) < 0.3


def triangle(A, B, C):
    links = [(0, 1, {"channel": A}), (1, 2, {"channel": B}), (0, 2, {"channel": C})]
    return me.best_route(nx.Graph(links), 0, 2)


def same(written):
    return Sample(written, written)


SAMPLES = {
    Leaf: same(lambda A, B, C: A),
    Constant: same(lambda A, B, C: A + 0.2),
    Sum: same(lambda A, B, C: A + 2 * B),
    SumOfCopies: Sample(lambda A, B, C: A**2, lambda a, b, c: np.roll(a, 1) + np.roll(a, 2)),
    Maximum: Sample(lambda A, B, C: A | B, lambda a, b, c: np.maximum(a, b)),
    Minimum: Sample(lambda A, B, C: A & B, lambda a, b, c: np.minimum(a, b)),
    Ranked: Sample(
        lambda *branches: me.sum_of_strongest(branches, 2),
        lambda *draws: np.sort(draws, axis=0)[1:].sum(0),
    ),
    Mixture: Sample(
        lambda A, B, C: me.mixture([A, B], [0.3, 0.7]), lambda a, b, c: np.where(HEADS, a, b)
    ),
    BestPath: Sample(triangle, lambda a, b, c: np.maximum(np.minimum(a, b), c)),
    Product: same(lambda A, B, C: A * B),
    Relay: Sample(lambda A, B, C: me.amplify_forward(A, B), lambda a, b, c: a * b / (a + b + 1)),
    Comparison: Sample(
        lambda A, B, C: me.where(A > 0.5, B, 0), lambda a, b, c: np.where(a > 0.5, b, 0)
    ),
    Not: Sample(
        lambda A, B, C: me.where(~(A > B), A, 2 * B), lambda a, b, c: np.where(a > b, 2 * b, a)
    ),
    Where: Sample(lambda A, B, C: me.where(A > 1, A, B), lambda a, b, c: np.where(a > 1, a, b)),
}

MODULES = [
    importlib.import_module(found.name)
    for found in pkgutil.walk_packages(me.__path__, prefix="mealgebra.")
]
DEFINED = [value for module in MODULES for value in vars(module).values()]
TABLES = {value.job: value for value in DEFINED if isinstance(value, KindTable)}
KINDS = {
    value
    for value in DEFINED
    if inspect.isclass(value) and issubclass(value, Node) and value is not Node
    if not inspect.isabstract(value) and not issubclass(value, StandIn)
}


def test_every_kind_has_a_sample():
    assert set(SAMPLES) == KINDS


@pytest.mark.parametrize("job", sorted(job for job in TABLES if not TABLES[job].partial))
def test_every_kind_has_a_row(job):
    assert not KINDS - set(TABLES[job].rows)


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize("kind", SAMPLES)
def test_every_kind(kind, check):
    run(check, kind, SAMPLES[kind])
