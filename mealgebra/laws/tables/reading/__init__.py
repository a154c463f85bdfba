"""Reads a user's density, which is known only by its values, into a table.

A formula from a paper overflows, cancels, and may take minutes far from its mass. So it is asked
outward from where the mass is, and only for as long as its values have digits. The steps are:

1. `scans`: sample it upward from small z, until its mass has been seen. A SciPy law is sampled at
   its quantiles instead.
2. `outward`: from a sample with much mass, fit one panel after another, downward and upward. Each
   of these two `sides` ends where the density dies away or the formula fails.
3. `edges_and_kinks`, `splitting`: where the panels meet an edge or a kink, split the interval
   there, and do step 2 on both halves.
4. `continued_sides`: where the formula failed, go on with a series (`end_series`) if one fits, and
   else with a straight line. Work out how far that can be trusted.
5. `readout`: join the sides into a table. `side_onsets` gives the powers of its two tails.
6. `rereading`: compare the table with all samples. Where one disagrees, a peak was stepped over:
   make a panel end there, and go back to step 2. If none does, ask for more samples: from finer
   `scans` while probability is missing, or from `own_tails` if the law has a cdf.

`models/densities.py` starts this, and turns what went wrong into warnings and refusals.

As in every table, u is the coordinate of an `Interval`, which is ln z for (0, ∞). A *height* is the
logarithm of the density of u.
"""
