"""Rules that replace independent operands by fewer with the same law."""

import math
from collections import Counter
from collections.abc import Callable, Sequence

import attrs

from mealgebra.errors import LimitError
from mealgebra.graph.gains import Gain, as_float
from mealgebra.graph.kinds.addition import Sum, SumOfCopies
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.selection import Extremum, Minimum, Ranked, Selection
from mealgebra.graph.nodes import Associative, Node, Term
from mealgebra.graph.notation import text
from mealgebra.graph.sharing import alike
from mealgebra.graph.walks import leaves, postorder
from mealgebra.laws.named.gamma import Gamma
from mealgebra.rules.replacements import Replacements
from mealgebra.triples.erlang import Erlang, gamma_law

_MANY_TERMS = 4  # fewer like terms take as many steps by doubling as one by one
_LARGEST_MEAN = 1e150  # and its inverse the least: the square of a mean must be a double
_MERGED_NAME = 40  # characters, so that the name of a merged branch does not fill a formula
_SCALED_TEXT = 250  # characters of the part at fault, so that a refusal stays short


def gains(node: Node, private: set[Node]) -> Node | None:
    """Gains multiply, and a gain on a branch only changes its mean."""
    if not isinstance(node, Sum) or node.subtracts:
        return None
    scaled: list[Term] = []
    for operand, gain in node.terms:
        if gain != 1 and operand in private and isinstance(operand, Leaf):
            written = Sum((operand,), (gain,))
            law = operand.law.scaled(checked_gain(as_float(gain), operand))
            operand, gain = attrs.evolve(operand, law=law, name=_name(written)), 1
            private.add(operand)
        scaled.append((operand, gain))
    return None if scaled == node.terms else Sum.of(scaled)


def like_erlangs(node: Node, private: set[Node]) -> Node | None:
    """Nakagami branches of one rate add up to one branch, with the sum of their shapes."""
    if isinstance(node, SumOfCopies) and (law := _gamma(node.operands[0])):
        return Leaf(law=gamma_law(law.shape * node.count, law.rate), name=_name(node))
    if not isinstance(node, Sum) or node.subtracts:
        return None
    shapes_by_rate: dict[float, dict[Term, float]] = {}
    for operand, gain in node.terms:
        if gain == 1 and operand in private and (law := _gamma(operand)):
            shapes_by_rate.setdefault(law.rate, {})[operand, gain] = law.shape
    merged = [
        (list(shapes), gamma_law(sum(shapes.values()), rate))
        for rate, shapes in shapes_by_rate.items()
        if len(shapes) > 1
    ]
    return _with_merged(node, merged, private)


def like_terms(node: Node, private: set[Node]) -> Node | None:
    """A sum of N iid terms is one of them to the power N, which takes log N steps."""
    if not isinstance(node, Sum):
        return None
    by_gain: dict[Gain, list[Node]] = {}
    for operand, gain in node.terms:
        is_variable = not operand.subtracts and not isinstance(operand, Constant)
        if gain > 0 and operand in private and is_variable:
            by_gain.setdefault(gain, []).append(operand)
    replacements = Replacements(node)
    for gain, operands in by_gain.items():
        for group in alike(operands):
            if len(group) >= _MANY_TERMS:
                replacements.replace(group, SumOfCopies((group[0],), len(group)), gain)
    return replacements.result()


def minimum_of_rayleighs(node: Node, private: set[Node]) -> Node | None:
    """The minimum of exponential branches is exponential, and their rates add."""
    if not isinstance(node, Minimum):
        return None
    rates = {
        (operand, count): count * law.rate
        for operand, count in node.terms
        if operand in private and (law := _gamma(operand)) and law.order == 1
    }
    if sum(count for _, count in rates) < 2:
        return None
    return _with_merged(node, [(list(rates), Erlang(1, math.fsum(rates.values())))], private)


def iid_rayleigh_selection(node: Node, private: set[Node]) -> Node | None:
    """The gaps between N sorted iid exponentials of mean S are exponentials of means S/n."""
    return _lumped(node, private, _is_exponential)


def iid_lumping(node: Node, private: set[Node]) -> Node | None:
    """Among iid branches it only matters how many are in each phase, not which."""

    def eligible(operand: Node) -> bool:
        if isinstance(operand, Constant):
            return False
        return isinstance(node, Ranked) or operand.positive or operand.is_event

    return _lumped(node, private, eligible)


def checked_gain(gain: float, node: Node) -> float:
    """A gain that keeps the branches below `node` within the range of doubles."""
    if not all(
        1 / _LARGEST_MEAN < gain * leaf.law.typical < _LARGEST_MEAN for leaf in leaves(node)
    ):
        raise LimitError(
            "Rescale the model, so that its means lie from 1e-150 to 1e150: the gains on "
            f"{text(node)[:_SCALED_TEXT]} multiply to {gain:g}"
        )
    return gain


def _gamma(node: Node) -> Gamma | None:
    if isinstance(node, Leaf) and isinstance(node.law, Gamma) and not node.approximation:
        return node.law
    return None


def _is_exponential(node: Node) -> bool:
    return (law := _gamma(node)) is not None and law.order == 1


def _name(written: Node) -> str | None:
    """The brackets say that an expression has become one branch."""
    named = any(leaf.name for leaf in leaves(written))
    return f"[{text(written, limit=_MERGED_NAME)}]" if named else None


def _with_merged(
    node: Associative, merged: Sequence[tuple[list[Term], Gamma]], private: set[Node]
) -> Node | None:
    """The node with one branch of the given law for each group of terms."""
    replacements = Replacements(node)
    for group, law in merged:
        leaf = Leaf(law=law, name=_name(node.of(group)))
        private.add(leaf)
        replacements.replace([operand for operand, _ in group], leaf)
    return replacements.result()


def _lumped(node: Node, private: set[Node], eligible: Callable[[Node], bool]) -> Node | None:
    if not isinstance(node, Selection):
        return None
    # Ranks among dependent operands are resolved one operand at a time, so none may be lumped.
    if isinstance(node, Ranked) and _may_be_a_core(node, private):
        return None
    groups = list(alike([o for o in node.operands if o in private and eligible(o)]))
    if not groups:
        return None
    counts = Counter[Node]()
    stand_in = {member: group[0] for group in groups for member in group}
    for operand, count in zip(node.operands, node.counts, strict=True):
        counts[stand_in.get(operand, operand)] += count
    if node.subtracts:  # it may become a core, in which an operand is one atom whatever its count
        assert isinstance(node, Extremum)
        apart = [(node.of([term]), 1) for term in counts.items()]
        return node.of(apart)
    return attrs.evolve(node, operands=tuple(counts), counts=tuple(counts.values()))


def _may_be_a_core(node: Ranked, private: set[Node]) -> bool:
    """Whether an operand may have no law of its own: it is shared, signed or may lack a value."""
    shared = not private.issuperset(node.operands)
    return shared or node.subtracts or any(part.may_lack_value() for part in postorder(node))
