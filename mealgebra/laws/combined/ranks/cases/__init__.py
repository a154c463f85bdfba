"""The density of a sum of ranks as a mixture of cases, for branches that cannot be inverted.

1. The breaks of the branches cut the values of the pivot x into *ranges*: stretches between two
   breaks, and single values at which branches may tie. Given x in one range, a branch is left out,
   or it is the pivot, or it counts: with one of its masses, or from one smooth *piece* of its
   density (`pivot_ranges`).
2. A *case* is a choice of those roles, as far as the sum depends on it. One pass over the branches
   lists the cases with their weights (`case_weights`). With no density in it, that pass gives the
   kinks and the masses of the sum (`case_outline`).
3. Pieces of one width are convolved for every x at once (`cell_convolution`). Their sum is smooth
   within *cells* of that width, whose ends are lines in x. A piece of another width is set *aside*.
4. So a case has a smooth joint density of x and the sum. It is kept on a grid (`case_grid`), which
   reaches as far as the branches ask (`grid_extent`) and is refined (`grid_refinement`).
5. The pivot is integrated out (`case_density`), and each case becomes a table (`component_tables`).
6. Those are mixed, and the pieces that were set aside are added (`case_mixture`).

Take the best 3 of branches that are capped at 1. The pivot is in (0, 1), or ties at 1. For x in
(0, 1), each of the two stronger branches is at the cap, or in the piece (x, 1). If both are in
that piece, the sum lies in one of two cells of width 1 - x: (3x, 2x + 1) or (2x + 1, x + 2).
"""
