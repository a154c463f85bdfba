"""A core in exact arithmetic: its pieces, and the cells on which a question about it is settled."""
