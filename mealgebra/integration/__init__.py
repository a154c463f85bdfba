"""Laws and probabilities that are integrals over the atoms of a core."""
