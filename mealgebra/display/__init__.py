"""Text, LaTeX, HTML and Graphviz views of graphs, plans and triples."""
