"""Text, LaTeX, HTML, Graphviz and Matplotlib views of graphs, plans and triples.

- `appearance` says how each kind of node is shown. `network` makes a networkx graph with it.
- `stacking` chooses the boxes of an expression's picture, and `chain` draws them. `phases` draws a
  triple. Both give a `picture`.
- `explain` puts a plan into words, as an `explanation`.
- `blocks` names the blocks of a lowered Q, and `closure_view` plots them.
- `latex` typesets expressions and triples, and `axes` is the look that all plots share.
"""
