"""Whether a core may be negative, or have no value.

A sign is decided by the first of these steps that can. They stand in order of cost.

1. **As written.** `Node.sign` and `may_lack_value` are known once a node is built. They prove that
   a formula is an SNR if it does not subtract, and divides only by what is positive.
2. **Bounds.** If it subtracts but surely has a value, `graph.bounds` may prove that it stays above
   zero. Shared branches make bounds too wide, so a failure shows nothing.
3. **Terms.** It is written in exact pieces, where all that can has cancelled. A polynomial whose
   terms have one sign has that sign (`Polynomial.sign`). `conditions.is_positive` applies that to
   a ratio's factors, and `trees.above_zero` to a choice. What is left is a condition on the rest.
4. **Cells.** If that condition has at most three atoms and all its cuts are derived, one point is
   tried in each cell. If none is faulty, that is a proof, but for cells that are lost in rounding.
5. **A witness.** Without a proof, `witnesses` tries random values of the branches. A faulty one
   proves the opposite, and makes a clear refusal. To find none shows nothing.
6. **The integral.** What is still open waits until the atoms' laws are known. `integration` then
   finds the probability of that condition, and refuses the core if it is more than rounding.

`shows_no_fault` takes steps 1 to 4. A core of only sums and choices needs none of these: it is
linear on each cone of its tiling, so its exact values on their rays decide both ways.
"""

from collections.abc import Sequence

import numpy as np

from mealgebra.errors import LimitError
from mealgebra.graph.bounds import bounds
from mealgebra.graph.nodes import Node
from mealgebra.graph.sharing import Sharing
from mealgebra.graph.walks import is_tree, leaves, postorder
from mealgebra.piecewise.atom_ranges import AtomRange
from mealgebra.piecewise.cells import MAX_INTEGRATED
from mealgebra.piecewise.conditions import any_of, polynomials_in
from mealgebra.piecewise.kind_formulas import KIND_FORMULAS, is_drawn
from mealgebra.piecewise.patterns import HOLDS
from mealgebra.piecewise.pieces import Pieces
from mealgebra.piecewise.regions import Region
from mealgebra.piecewise.symbols import SymbolValues
from mealgebra.piecewise.zeros import PLAIN_GRID
from mealgebra.planning.cores import Core


@np.errstate(all="ignore")
def shows_no_fault(core: Core) -> bool:
    """Whether it is proved that the core is nowhere negative or without a value."""
    may_lack_value = [node for node in core.inner if node.may_lack_value()]
    if not may_lack_value and (not core.root.subtracts or bounds(core.root).low >= 0):
        return True
    if any(KIND_FORMULAS[node].hides_poles for node in may_lack_value):
        return False
    atoms, inner = _opened(core)
    ranges = [AtomRange(max(low, 0), high) for low, high in map(bounds, atoms)]
    try:
        pieces = Pieces(atoms, inner, ranges)
    except LimitError:  # it has a kind that cannot be put in pieces, and its route will say so
        return False
    return _no_cell_is_faulty(pieces)


def _no_cell_is_faulty(pieces: Pieces) -> bool:
    symbols = pieces.symbols
    fault = any_of([pieces.negative, pieces.undefined])
    order = sorted({atom for tested in polynomials_in(fault) for atom in symbols.atoms_of(tested)})
    if len(order) > MAX_INTEGRATED:
        return False
    region = Region(pieces, fault, order, grids=dict.fromkeys(order, PLAIN_GRID))
    if not region.derived:
        return False
    any_level = SymbolValues(symbols, {symbols.level: np.ones(1)})
    (answers,) = region.pattern(any_level).answers
    return not answers & HOLDS


def _opened(core: Core) -> tuple[Sequence[Node], Sequence[Node]]:
    """Its atoms and operations. An atom that shares a branch has loose bounds, so it is opened."""
    unshared = {
        node
        for node in Sharing.of(core.root).modules.difference(core.inner)
        if leaves(node) and is_tree(postorder(node)) and not node.is_event
    }
    order = postorder(core.root, stop=unshared)
    atoms = [node for node in order if node in unshared]
    inner = [node for node in order if node not in unshared]
    if len(atoms) > MAX_INTEGRATED or any(map(is_drawn, inner)):
        return core.atoms, core.inner
    return atoms, inner
