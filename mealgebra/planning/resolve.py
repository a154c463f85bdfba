"""Turns an expression with sharing or subtraction into a tree of independent operands.

Modules are resolved from the leaves up. One whose operands are independent stays as it is, if its
kind has a law from theirs. Any other is the root of a core, which becomes the first of these that
applies:

1. a choice among cases, if the core holds a mixture or an independent event;
2. a race or a sum over cones, if it is linear and its atoms can take all positive values;
3. an integral.
"""

import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import attrs

from mealgebra.errors import NotPositiveError
from mealgebra.graph.bounds import bounds
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.logic import Comparison, Where
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.nodes import Node
from mealgebra.graph.notation import text
from mealgebra.graph.sharing import Sharing
from mealgebra.graph.walks import is_tree, leaves, postorder, substitute
from mealgebra.piecewise.cells import MAX_INTEGRATED
from mealgebra.planning.cores import Core, MassAtZero, axes
from mealgebra.planning.effort import WAY_OUT, Effort, TooLarge
from mealgebra.planning.isolation import isolate
from mealgebra.planning.kind_plans import KIND_PLANS, DrawnCase
from mealgebra.planning.networks import is_network, network_diagram
from mealgebra.planning.order_statistics import is_race, race_weights
from mealgebra.planning.orders import departure, predict
from mealgebra.planning.planned_nodes import Cones, Construction, Integral, Oversized, Race, Switch
from mealgebra.planning.positivity import shows_no_fault
from mealgebra.planning.state_counts import COUNTLESS
from mealgebra.planning.tiling import tile
from mealgebra.planning.witnesses import refuse_witnessed
from mealgebra.rules.simplify import simplify
from mealgebra.triples.series import Series

MAX_ATOMS = 64  # of a linear core; far fewer already exceed every limit on cones and races
MAX_CONDITIONING_DEPTH = 12  # each level at least doubles the cases
# The steps of the budget that one case costs: for itself, and for each of its nodes.
_CASE_STEPS, _CASE_NODE_STEPS = 2000, 400
_OVERSIZED_TEXT = 100  # characters of the core at fault, so that a refusal stays short

Trees: TypeAlias = dict[Node, Node]  # for each module that has been resolved, its tree


class Resolver:
    """Resolves one expression, and keeps the record of what the nodes of its tree stand for."""

    def __init__(self, names: Mapping[Leaf, str]) -> None:
        self.origins: dict[Node, Node] = {}  # the core that a node of the tree stands for
        # For events, and cores that are not ME: their largest ME parts, which cones may use.
        self.exact_parts: dict[Node, Trees] = {}
        self._names = names
        self._orders: dict[Node, int] = {}
        self._effort = Effort()
        self._unproven: set[Node] = set()  # cores that may be negative, though none was seen to be

    def resolve(self, root: Node, depth: int = 0) -> Node:
        """A tree with the law of this simplified expression, which lies `depth` cases deep."""
        order = postorder(root)
        shares = not is_tree(order)
        is_plain = root.homogeneous and not root.subtracts and not shares
        if is_plain and all(map(_combines_laws, order)):
            return root
        if shares or any(map(_takes_away, order)):
            root = isolate(root)
        sharing = Sharing.of(root)
        trees: Trees = {}
        with_mass: set[Node] = set()
        for module in _variable_modules(sharing):
            # A module that is not positive gets no tree. So it joins the core around it, which may
            # cut it off or guard it.
            try:
                tree = self._resolve_with_masses(module, trees, with_mass, sharing.private, depth)
            except NotPositiveError:
                if module is root:
                    raise
                continue
            if module is root or not self._may_be_negative(tree):
                trees[module] = tree
        return trees[root]

    def _may_be_negative(self, tree: Node) -> bool:
        """One that is too large for an integral does not count: its own route checks its sign."""
        if isinstance(tree, Mixture | Switch):
            return any(map(self._may_be_negative, tree.operands))
        return self.origins.get(tree) in self._unproven and len(tree.operands) <= MAX_INTEGRATED

    def _resolve_with_masses(
        self, module: Node, trees: Trees, with_mass: set[Node], private: set[Node], depth: int
    ) -> Node:
        """A module's tree. `with_mass` collects the linear modules that have mass at zero.

        Those are no atoms for a triple, yet the core around them may be ME. So it is tried first
        with them opened up.
        """
        if with_mass and module.homogeneous and not module.positive:
            opened = {node: tree for node, tree in trees.items() if node not in with_mass}
            tree = self._resolve_module(module, opened, private, depth)
            if not isinstance(tree, Integral | Oversized):
                return tree
        tree = self._resolve_module(module, trees, private, depth)
        inherits_mass = not with_mass.isdisjoint(module.operands)
        if module.homogeneous and (isinstance(tree, Integral) or inherits_mass):
            with_mass.add(module)
        return tree

    def _resolve_module(self, module: Node, trees: Trees, private: set[Node], depth: int) -> Node:
        variables = [operand for operand in module.operands if not isinstance(operand, Constant)]
        independent = all(operand in trees and operand in private for operand in variables)
        if not independent or _moves_a_core(module, variables, trees) or not _combines_laws(module):
            return self._resolve_core(module, trees, depth)
        tree = module.over([trees.get(operand, operand) for operand in module.operands])
        if isinstance(tree, Where):
            tree = Switch(tree.options, event=tree.operands[0])
            self.origins[tree] = module
        elif isinstance(tree, Comparison) and not self._is_exact(trees[variables[0]]):
            self.exact_parts[tree] = self._largest_exact_parts(module, trees)
            self.origins[tree] = module
        return tree

    def _resolve_core(self, root: Node, trees: Trees, depth: int) -> Node:
        core, trees = self._core_at(root, trees)
        atoms = tuple(trees[atom] for atom in core.atoms)
        if not depth and self._effort.left > 0:  # once one core is given up, so is the whole
            self._effort = Effort()
        budget, diagram = self._effort.left, None
        try:
            if is_network(core) and budget > 0:
                diagram = network_diagram(core)
            by_cases = None if diagram else self._conditioned(core, atoms, depth)
            tree = by_cases or self._construct(core, atoms)
        except TooLarge as limit:
            has_route = diagram is not None or (len(atoms) <= MAX_INTEGRATED and not core.draws)
            if depth and not has_route:
                raise
            self._effort.left = budget if has_route else 0
            tree = Oversized(atoms, self._too_large(core, limit, has_route=has_route))
        if isinstance(tree, Construction):
            tree = attrs.evolve(tree, diagram=diagram, core=None if core.draws else core)
        if isinstance(tree, Integral):
            self.exact_parts[tree] = self._largest_exact_parts(root, trees)
        self.origins[tree] = root
        return tree

    def _core_at(self, root: Node, trees: Trees) -> tuple[Core, Trees]:
        """The core from this root down to the resolved modules, and the trees that it may use."""
        while True:
            order = postorder(root, stop=trees)
            atoms = [node for node in order if node in trees]
            if not _is_lone_integral(atoms, trees):
                inner = [node for node in order if node not in trees]
                return Core(atoms, inner, self._names), trees
            trees = {node: tree for node, tree in trees.items() if node not in atoms}

    def _too_large(self, core: Core, limit: TooLarge, *, has_route: bool) -> str:
        way_out = "Use the channel itself, whose methods need no triple" if has_route else WAY_OUT
        subject = text(core.root, names=self._names, limit=_OVERSIZED_TEXT)
        return f"{way_out}. {subject} {core.sharing}is too large to lower exactly: {limit}"

    def _conditioned(self, core: Core, atoms: tuple[Node, ...], depth: int) -> Node | None:
        """A choice that is made at random, or by an independent event, is resolved case by case."""

        def given(node: Node, outcome: Node) -> Node:
            return self._resolve_case(substitute(core.root, node, outcome), depth)

        for node in reversed(core.inner):
            if node.draws:
                cases = self._cases(node)
                trees = tuple(given(node, case.node) for case in cases)
                # A construction must keep its own core, so it cannot stand for this one too.
                if len(trees) == 1 and not isinstance(trees[0], Construction):
                    return trees[0]
                return Mixture(trees, tuple(case.weight for case in cases))
        for atom, tree in zip(core.atoms, atoms, strict=True):
            if atom.is_event:
                options = given(atom, Constant(value=1)), given(atom, Constant(value=0))
                return Switch(options, event=tree)
        return None

    def _cases(self, node: Node) -> list[DrawnCase]:
        cases = KIND_PLANS[node].cases
        if cases is None:
            raise NotImplementedError(f"a {type(node).__name__} draws, so its plan needs cases")
        return cases(node, self._effort)

    def _resolve_case(self, case: Node, depth: int) -> Node:
        self._effort.spend(_CASE_STEPS + _CASE_NODE_STEPS * len(postorder(case)))
        if depth >= MAX_CONDITIONING_DEPTH:
            raise TooLarge(f"it depends on more than {MAX_CONDITIONING_DEPTH} mixtures or events")
        simplified, _ = simplify(case)
        if has_cancelled(simplified):
            return Constant(value=0)
        return self.resolve(simplified, depth + 1)

    def _construct(self, core: Core, atoms: tuple[Node, ...]) -> Node:
        is_linear = all(node.is_linear and not node.is_event for node in core.inner)
        if not is_linear or not all(map(_fills_the_line, core.atoms)):
            if not shows_no_fault(core):
                refuse_witnessed(core.root, self._names)
                self._unproven.add(core.root)
            return Integral(atoms, next(filter(None, map(departure, core.inner)), ""))
        if len(atoms) > MAX_ATOMS:
            raise TooLarge(f"it has {len(atoms)} dependent parts")
        try:
            return self._construct_linear(core, atoms)
        except MassAtZero:
            refuse_witnessed(core.root, self._names)
            return Integral(atoms, "it has mass at zero")

    def _construct_linear(self, core: Core, atoms: tuple[Node, ...]) -> Race | Cones:
        if not atoms:
            raise MassAtZero
        # A cheap look first, so that what is plainly negative is not called too large.
        for axis in axes(len(atoms)) if core.root.subtracts else ():
            self._effort.spend(sum(len(node.operands) for node in core.inner))
            if core.value_at(axis) < 0:
                core.refuse_negative(axis)
        if is_race(core):
            return Race(atoms, race_weights(core, self._effort))
        return Cones(atoms, *tile(core, self._effort))

    def _is_exact(self, tree: Node) -> bool:
        """Whether it has a triple, for which no series is cut off."""
        if not tree.positive or predict(tree, self._orders)[tree] >= COUNTLESS:
            return False
        return not any(isinstance(leaf.law, Series) for leaf in leaves(tree))

    def _largest_exact_parts(self, root: Node, trees: Trees) -> Trees:
        """The largest parts that are ME, with their trees; none unless every branch is in one."""
        found: Trees = {}
        pending, seen = [root], {root}
        while pending:
            node = pending.pop()
            if node in trees and self._is_exact(trees[node]):
                found[node] = trees[node]
            elif isinstance(node, Leaf):
                return {}
            else:
                pending += [x for x in dict.fromkeys(reversed(node.operands)) if x not in seen]
                seen.update(node.operands)
        return found


def has_cancelled(simplified: Node) -> bool:
    """Whether it is the empty sum that is left of A - A."""
    return isinstance(simplified, Sum) and not simplified.operands


def _variable_modules(sharing: Sharing) -> list[Node]:
    """The modules in postorder. Those made of numbers alone are no atoms, unless that is all."""
    numbers: set[Node] = set()
    for node in sharing.order[:-1]:
        if isinstance(node, Constant) or (node.operands and numbers.issuperset(node.operands)):
            numbers.add(node)
    return [node for node in sharing.order if node in sharing.modules and node not in numbers]


def _combines_laws(node: Node) -> bool:
    return KIND_PLANS[node].combines_laws(node)


def _takes_away(node: Node) -> bool:
    return isinstance(node, Sum) and node.takes_away


def _is_lone_integral(atoms: Sequence[Node], trees: Trees) -> bool:
    """Whether there is only one atom, and it is itself a core to integrate.

    A formula of it is then integrated whole. That takes no more atoms and no table, and a number
    that the formula subtracts cancels exactly.
    """
    if len(atoms) != 1 or atoms[0].is_event:
        return False
    tree = trees[atoms[0]]
    return isinstance(tree, Integral) and len(tree.operands) <= MAX_INTEGRATED


def _moves_a_core(node: Node, variables: Sequence[Node], trees: Trees) -> bool:
    """Near an end of a core, a gain or a subtracted number outside it would round the level."""
    if not isinstance(node, Sum):
        return False
    has_numbers = len(variables) < len(node.operands)
    return (node.takes_away or not has_numbers) and _is_lone_integral(variables, trees)


def _fills_the_line(atom: Node) -> bool:
    """Whether an atom has a density on all positive values, as the constructions assume."""
    if atom.subtracts:
        return atom.homogeneous
    return atom.positive and bounds(atom) == (0, math.inf)
