"""Turns an expression with sharing or subtraction into a tree of independent operands."""

import math
from collections.abc import Mapping, Sequence

import attrs

from mealgebra.errors import NotPositiveError
from mealgebra.graph.bounds import bounds
from mealgebra.graph.kinds.addition import Sum, SumOfCopies
from mealgebra.graph.kinds.best_path import BestPath
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.logic import Comparison, Where
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.kinds.relay import Relay
from mealgebra.graph.nodes import Node
from mealgebra.graph.notation import text
from mealgebra.graph.sharing import Sharing
from mealgebra.graph.walks import independent_copy, is_tree, leaves, postorder, substitute
from mealgebra.piecewise.cells import MAX_INTEGRATED
from mealgebra.planning.cores import Core, MassAtZero
from mealgebra.planning.effort import WAY_OUT, Effort, TooLarge
from mealgebra.planning.isolation import isolate
from mealgebra.planning.networks import is_network, network_diagram
from mealgebra.planning.order_statistics import is_race, race_weights
from mealgebra.planning.orders import COUNTLESS, departure, predict
from mealgebra.planning.planned_nodes import Cones, Construction, Integral, Oversized, Race, Switch
from mealgebra.planning.positivity import refuse_witnessed, shows_no_fault
from mealgebra.planning.tiling import tile
from mealgebra.rules.simplify import simplify
from mealgebra.triples.series import Series

MAX_ATOMS = 64
MAX_CONDITIONING_DEPTH = 12


class Resolver:
    """Resolves modules from the leaves up. One that is not positive joins the core around it."""

    def __init__(self, names: Mapping[Leaf, str]) -> None:
        self.origins: dict[Node, Node] = {}  # the core that a node of the tree stands for
        self.exact: dict[Node, dict[Node, Node]] = {}  # for events, and cores that are not ME
        self._names = names
        self._orders: dict[Node, int] = {}
        self._effort = Effort()
        self._unproven: set[Node] = set()  # cores that may be negative, though none was seen to be

    def resolve(self, root: Node, depth: int = 0) -> Node:
        """A tree with the law of this simplified expression."""
        order = postorder(root)
        if is_tree(order):
            if root.homogeneous and not root.subtracts and BestPath not in map(type, order):
                return root
            if any(map(_takes_away, order)):
                root = isolate(root)
        else:
            root = isolate(root)
        sharing = Sharing.of(root)
        resolved: dict[Node, Node] = {}
        # A linear part with mass at zero is no atom for a triple, yet the core around it may be ME.
        with_mass: set[Node] = set()
        numbers: set[Node] = set()
        for node in sharing.order:
            if isinstance(node, Constant) or (node.operands and numbers.issuperset(node.operands)):
                numbers.add(node)
            if node not in sharing.modules or (node in numbers and node is not root):
                continue
            try:
                tree = None
                if with_mass and node.homogeneous and not node.positive:
                    whole = {x: own for x, own in resolved.items() if x not in with_mass}
                    tree = self._resolve_module(node, whole, sharing.private, depth)
                if tree is None or isinstance(tree, Integral | Oversized):
                    tree = self._resolve_module(node, resolved, sharing.private, depth)
                    if node.homogeneous and (
                        isinstance(tree, Integral) or not with_mass.isdisjoint(node.operands)
                    ):
                        with_mass.add(node)
                if node is root or not self._may_be_negative(tree):
                    resolved[node] = tree
            except NotPositiveError:
                if node is root:
                    raise
        return resolved[root]

    def _may_be_negative(self, tree: Node) -> bool:
        """Whether a module should join the core around it, which may cut it off or guard it.

        One that is too large for an integral cannot, and its own route checks its sign.
        """
        if isinstance(tree, Mixture | Switch):
            return any(map(self._may_be_negative, tree.operands))
        return self.origins.get(tree) in self._unproven and len(tree.operands) <= MAX_INTEGRATED

    def _resolve_module(
        self, node: Node, resolved: dict[Node, Node], private: set[Node], depth: int
    ) -> Node:
        numbers = [x for x in node.operands if isinstance(x, Constant)]
        others = [x for x in node.operands if not isinstance(x, Constant)]
        independent = all(x in resolved and x in private for x in others) and len(
            set(others)
        ) == len(others)
        # Near an end of a core, a gain or a subtracted number outside it would round the level.
        moves = _takes_away(node) or (isinstance(node, Sum) and not numbers)
        moves_a_core = moves and self._lone_core(others, resolved)
        if not independent or moves_a_core or not _combines_laws(node, numbers, others):
            return self._resolve_core(node, resolved, depth)
        parts = [resolved.get(operand, operand) for operand in node.operands]
        if isinstance(node, Comparison) and not self._is_exact(resolved[others[0]]):
            self.exact[tree := node.over(parts)] = self._exact_parts(node, resolved)
            self.origins[tree] = node
            return tree
        if not isinstance(node, Where):
            return node.over(parts)
        self.origins[switch := Switch(tuple(parts[1:]), parts[0])] = node
        return switch

    @staticmethod
    def _lone_core(atoms: Sequence[Node], resolved: Mapping[Node, Node]) -> Node | None:
        """The only atom, if it is itself a core to integrate.

        A formula of it is then integrated whole. That takes no more atoms and no table, and a
        number that the formula subtracts cancels exactly.
        """
        if len(atoms) != 1 or atoms[0].is_event:
            return None
        tree = resolved.get(atoms[0])
        return (
            atoms[0]
            if isinstance(tree, Integral) and len(tree.operands) <= MAX_INTEGRATED
            else None
        )

    def _resolve_core(self, root: Node, resolved: dict[Node, Node], depth: int) -> Node:
        order = postorder(root, stop=resolved)
        while lone := self._lone_core([node for node in order if node in resolved], resolved):
            resolved = {node: tree for node, tree in resolved.items() if node is not lone}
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
            tree = (not diagram and self._conditioned(core, atoms, depth)) or self._construct(
                core, atoms
            )
        except TooLarge as limit:
            reachable = diagram or (len(atoms) <= MAX_INTEGRATED and not _conditions(core))
            if depth and not reachable:
                raise
            self._effort.left = left if reachable else 0
            way_out = (
                "Use the channel itself, whose methods need no triple" if reachable else WAY_OUT
            )
            subject = f"{text(root, names=self._names, limit=100)} {core.sharing}"
            tree = Oversized(atoms, f"{way_out}. {subject}is too large to lower exactly: {limit}")
        if isinstance(tree, Construction):
            tree = attrs.evolve(tree, diagram=diagram, core=None if _conditions(core) else core)
            if isinstance(tree, Integral):
                self.exact[tree] = self._exact_parts(root, resolved)
        self.origins[tree] = root
        return tree

    def _conditioned(self, core: Core, atoms: tuple[Node, ...], depth: int) -> Node | None:
        """A choice that is made at random, or by an independent event, is resolved case by case."""
        root = core.inner[-1]
        for node in reversed(core.inner):
            if isinstance(node, Mixture):
                cases = [substitute(root, node, choice) for choice in node.operands]
                return Mixture(tuple(self._resolve_case(c, depth) for c in cases), node.weights)
            if isinstance(node, SumOfCopies):  # of an operand that is not positive by itself
                self._effort.spend(1000 * node.count * node.size)
                copies = [(independent_copy(node.operands[0]), 1) for _ in range(node.count)]
                case = self._resolve_case(substitute(root, node, Sum.of(copies)), depth)
                return Mixture((case,), (1.0,)) if isinstance(case, Construction) else case
        for event, tree in zip(core.atoms, atoms, strict=True):
            if event.is_event:
                cases = [substitute(root, event, Constant(value=value)) for value in (1, 0)]
                return Switch(tuple(self._resolve_case(case, depth) for case in cases), tree)
        return None

    def _construct(self, core: Core, atoms: tuple[Node, ...]) -> Node:
        root = core.inner[-1]
        if not all(map(_is_linear, core.inner)) or not all(map(_fills_the_line, core.atoms)):
            if not shows_no_fault(core):
                refuse_witnessed(root, self._names)
                self._unproven.add(root)
            return Integral(atoms, next(filter(None, map(departure, core.inner)), ""))
        if len(atoms) > MAX_ATOMS:
            raise TooLarge(f"it has {len(atoms)} dependent parts")
        try:
            if not atoms:
                raise MassAtZero
            # A cheap look first, so that what is plainly negative is not called too large.
            for i in range(len(atoms) if root.subtracts else 0):
                self._effort.spend(sum(len(node.operands) for node in core.inner))
                if core.value_at(axis := tuple(int(i == j) for j in range(len(atoms)))) < 0:
                    core.refuse_negative(axis)
            if is_race(core):
                return Race(atoms, race_weights(core, self._effort))
            return Cones(atoms, *tile(core, self._effort))
        except MassAtZero:
            refuse_witnessed(root, self._names)
            return Integral(atoms, "it has mass at zero")

    def _resolve_case(self, case: Node, depth: int) -> Node:
        self._effort.spend(2000 + 400 * len(postorder(case)))
        if depth >= MAX_CONDITIONING_DEPTH:
            raise TooLarge(f"it depends on more than {MAX_CONDITIONING_DEPTH} mixtures or events")
        simplified = simplify(case)[0]
        if isinstance(simplified, Sum) and not simplified.operands:
            return Constant(value=0)
        return self.resolve(simplified, depth + 1)

    def _is_exact(self, tree: Node) -> bool:
        if not tree.positive or predict(tree, self._orders)[tree] >= COUNTLESS:
            return False
        return not any(isinstance(leaf.law, Series) for leaf in leaves(tree))

    def _exact_parts(self, root: Node, resolved: dict[Node, Node]) -> dict[Node, Node]:
        """The largest parts that are ME, with their trees; none unless every branch is in one."""
        found: dict[Node, Node] = {}
        pending, seen = [root], {root}
        while pending:
            node = pending.pop()
            if node in resolved and self._is_exact(resolved[node]):
                found[node] = resolved[node]
            elif isinstance(node, Leaf):
                return {}
            else:
                pending += [x for x in dict.fromkeys(node.operands[::-1]) if x not in seen]
                seen.update(node.operands)
        return found


def _takes_away(node: Node) -> bool:
    return isinstance(node, Sum) and min(node.gains, default=-1) < 0


def _combines_laws(node: Node, numbers: list[Constant], others: list[Node]) -> bool:
    """Whether a node's law follows from those of its operands, if they are independent."""
    match node:
        case Comparison():
            return len(others) == 1
        case Sum():  # a number may be taken away, as a shift
            variables = [gain for operand, gain in node.terms if not isinstance(operand, Constant)]
            shifts = min(variables, default=-1) > 0
            only_adds = not _takes_away(node) and all(number.value >= 0 for number in numbers)
            return shifts and (only_adds or bounds(node)[0] >= 0)
        case Relay():
            return node.positive
    return not isinstance(node, BestPath) and all(number.value >= 0 for number in numbers)


def _is_linear(node: Node) -> bool:
    return node.is_linear and not node.is_event


def _fills_the_line(atom: Node) -> bool:
    """Whether an atom has a density on all positive values, as the constructions assume."""
    return (
        atom.positive and bounds(atom) == (0, math.inf) if not atom.subtracts else atom.homogeneous
    )


def _conditions(core: Core) -> bool:
    return any(isinstance(node, Mixture | SumOfCopies) for node in core.inner)
