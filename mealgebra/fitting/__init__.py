"""Triples from data and from other laws.

`fit` follows samples with a mixture of Erlang laws:

1. `measured_snrs` checks them, and `histogram` bins them, with edges from `quantisation`.
2. `mixture_search` adds one component after another, and `mixture_likelihood` fits each mixture.
3. `agreement` compares the result with the samples.

`approximation` follows another law with a chain of phases. `chain_search` looks for the shortest,
and `chain_fit` fits each length.

For both, `tail_doubts` says what the branch might really be outside the range that was checked.
"""
