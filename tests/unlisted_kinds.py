"""Kinds of node that no table lists, to show what a layer needs of a new kind."""

import attrs
import numpy as np

import mealgebra as me
from mealgebra.graph.nodes import Bounds, Node, Sign


@attrs.frozen(eq=False, repr=False)
class Unlisted(Node):
    def bounds(self, parts):
        return Bounds(0, parts[0].high)

    def own_sign(self):
        return Sign.NOT_NEGATIVE

    def may_lack_value(self):
        return False

    def may_hold_mass(self, with_mass):
        return True

    def degree(self, scaling):
        return scaling.fixed(self.operands)

    def phrase(self, parts, writer):
        return writer.call(type(self).__name__.lower(), writer.commas(parts))


@attrs.frozen(eq=False, repr=False)
class Floor(Unlisted):
    def evaluate(self, values):
        return np.floor(values[0])


@attrs.frozen(eq=False, repr=False)
class Odd(Unlisted):
    """The event that the floor of its operand is odd."""

    def evaluate(self, values):
        return np.floor(values[0]) % 2

    def gives_event(self):
        return True


@attrs.frozen(eq=False, repr=False)
class Thinned(Unlisted):
    """Its operand times a uniform variable of its own."""

    draws = True

    def evaluate(self, values):
        raise NotImplementedError


def applied(kind, channel):
    node = kind((channel._node,))
    return me.Event(node) if node.is_event else me.Channel(node)
