"""The kinds of node that users can write. Each class holds its own rules; see `graph.nodes`."""
