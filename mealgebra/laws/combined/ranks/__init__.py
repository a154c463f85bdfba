"""Sums of ranks without a triple: the k strongest of n branches, or all but the strongest.

All of it rests on one idea. The *pivot* is the last branch that counts, and given its value the
other branches are independent.

- `ranked_branches` states the problem, and `rank_sum` is the part of the law that needs no density.
- Its transform and its moments are integrals over the pivot. `pivot_panels` says where their panels
  end, `pivot_rule` puts nodes on those, and `pivots` integrates. `rank_onsets` has its onset.
- For smooth branches, `smooth_ranks` takes the density from that transform, by `rank_inversion`.
- For branches with masses, edges or kinks, `clipped_ranks` takes it from the folder `cases`.
"""
