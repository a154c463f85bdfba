"""A plan becomes a triple or a law.

- `lowering` builds the one triple of a tree.
- `building` gives each node a law along its route, by its row in `kind_laws`. A part that is ME is
  wrapped by `with_triple`, which takes each quantity from where it is best had.
- `monomial_sums` is a shortcut to the moments of a polynomial in independent atoms.
"""
