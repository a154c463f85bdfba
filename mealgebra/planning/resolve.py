"""Turns an expression with sharing or subtraction into a tree of independent operands."""

from collections.abc import Mapping

import attrs

from mealgebra.errors import NotPositiveError
from mealgebra.graph.nodes import BestPath, Leaf, Mixture, Node, Power, Sum, joined
from mealgebra.graph.notation import listing, text
from mealgebra.graph.sharing import Sharing, reached_twice
from mealgebra.graph.walks import independent_copy, is_tree, postorder, substitute
from mealgebra.planning.cores import Cones, Construction, Core, Effort, Oversized, Race, TooLarge
from mealgebra.planning.isolation import isolate
from mealgebra.planning.networks import is_network, network_diagram
from mealgebra.planning.order_statistics import is_race, race_weights
from mealgebra.planning.tiling import tile
from mealgebra.rules.simplify import simplify

MAX_ATOMS = 64
MAX_CONDITIONING_DEPTH = 12
_WAY_OUT = "Share fewer branches, or estimate the law from rvs()"


class Resolver:
    """Resolves modules from the leaves up. One that is not positive joins the core around it."""

    def __init__(self, names: Mapping[Leaf, str]) -> None:
        self.origins: dict[Node, Node] = {}  # the core that a node of the tree stands for
        self._names = names
        self._effort = Effort()

    def resolve(self, root: Node, depth: int = 0) -> Node:
        """A tree with the law of this simplified expression."""
        order = postorder(root)
        if not root.subtracts and is_tree(order) and BestPath not in map(type, order):
            return root
        root = isolate(root)
        sharing = Sharing.of(root)
        resolved: dict[Node, Node] = {}
        for node in sharing.order:
            if node not in sharing.modules:
                continue
            independent = all(o in resolved and o in sharing.private for o in node.operands)
            difference = isinstance(node, Sum) and min(node.gains, default=-1) < 0
            if independent and not (difference or isinstance(node, BestPath)):
                resolved[node] = node.over([resolved[operand] for operand in node.operands])
                continue
            try:
                resolved[node] = self._resolve_core(node, resolved, depth)
            except NotPositiveError:
                if node is root:
                    raise
        return resolved[root]

    def _resolve_core(self, root: Node, resolved: dict[Node, Node], depth: int) -> Node:
        order = postorder(root, stop=resolved)
        core = Core(
            [node for node in order if node in resolved],
            [node for node in order if node not in resolved],
            self._names,
        )
        if not depth and self._effort.left > 0:  # once one core is given up, so is the whole
            self._effort = Effort()
        atoms, left, diagram = tuple(resolved[atom] for atom in core.atoms), self._effort.left, None
        try:
            diagram = network_diagram(core) if is_network(core) and left > 0 else None
            tree = self._construct(core, atoms, depth)
        except TooLarge as limit:
            if depth and not diagram:
                raise
            self._effort.left = left if diagram else 0
            twice = reached_twice(core.inner)
            shared = [atom for atom in core.atoms if atom in twice]
            shares = f"shares {listing(shared, self._names)}, and " if shared else ""
            way_out = (
                "Use the channel itself, whose methods need no triple" if diagram else _WAY_OUT
            )
            reason = f"{text(root, names=self._names)} {shares}is too large to lower exactly"
            tree = Oversized(atoms, f"{reason}: {limit}. {way_out}")
        if diagram and isinstance(tree, Construction):
            tree = attrs.evolve(tree, diagram=diagram)
        self.origins[tree] = root
        return tree

    def _construct(self, core: Core, atoms: tuple[Node, ...], depth: int) -> Node:
        root = core.inner[-1]
        for node in reversed(core.inner):
            if isinstance(node, Mixture):
                cases = [substitute(root, node, choice) for choice in node.operands]
                return Mixture(tuple(self._resolve_case(c, depth) for c in cases), node.weights)
            if isinstance(node, Power):  # of an operand that is not positive by itself
                self._effort.spend(1000 * node.count * node.size)
                copies = [(independent_copy(node.operands[0]), 1) for _ in range(node.count)]
                return self._resolve_case(substitute(root, node, joined(Sum, copies)), depth)
        if len(atoms) > MAX_ATOMS:
            raise TooLarge(f"it has {len(atoms)} dependent parts")
        if not atoms:
            core.refuse_zero(())
        if is_network(core):
            return Race(atoms, race_weights(core, self._effort))
        # A cheap look first, so that what is plainly negative is not called too large.
        self._effort.spend(len(atoms) * sum(len(node.operands) for node in core.inner))
        for i in range(len(atoms) if root.subtracts else 0):
            if core.value_at(axis := tuple(int(i == j) for j in range(len(atoms)))) < 0:
                core.refuse_negative(axis)
        if is_race(core):
            return Race(atoms, race_weights(core, self._effort))
        return Cones(atoms, *tile(core, self._effort))

    def _resolve_case(self, case: Node, depth: int) -> Node:
        self._effort.spend(2000 + 400 * len(postorder(case)))
        if depth >= MAX_CONDITIONING_DEPTH:
            raise TooLarge(f"it depends on more than {MAX_CONDITIONING_DEPTH} mixtures")
        return self.resolve(simplify(case)[0], depth + 1)
