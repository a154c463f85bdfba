"""What users hold and write: channels, events, triples, and the functions that combine them.

A `Variable` holds a node, and its plan and law. `Expression` adds printing and drawing to it, and
`Distribution` adds SciPy's methods. A `Channel` is both, an `Event` only the first, and an `ME`
only the second. `combinators` and `functions` make channels from channels.

These serve the methods of `Distribution`:

- `variable_moments` gives the moments.
- `expectation` gives `expect`. `vectorising` calls the user's function, and `function_growth`
  refuses one whose mean may be infinite.
- `trust` warns of a result that rests on an approximate branch, and serves the metrics too.
"""
