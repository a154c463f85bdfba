"""Sums of ranks, such as the best k of n, without a triple."""
