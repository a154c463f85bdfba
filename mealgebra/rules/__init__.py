"""Rewriting an expression into a smaller one with the same law.

A rule takes a node and a set of nodes, and returns an equivalent node, or None where it fails.
The first line of its docstring is the identity that `explain` shows. A rule that holds for every
value of the branches is given the nodes that are used only once, which it may take apart. One that
needs independence is given the private nodes, which are independent of all around them.

A rule names the kinds that it is for, so a new kind of node is simply left as it is.

`simplify` applies them all: `flatten`, the `identities`, the `mergers`, and then the rules for
numbers, products and links in `folding`, `products` and `relay_links`. `factoring` and
`replacements` hold steps that several rules share.
"""
