"""Simulation that sees the tails, by multilevel splitting (also known as subset simulation).

Take nested sets S₀ ⊃ S₁ ⊃ ... of the draws, the *levels*, each a fifth of the one before. Then

    E[f] = Σ P(Sₖ) · E[f outside Sₖ₊₁ | Sₖ]

for any f, and every factor is large enough to be sampled. So one set of levels serves a curve.
Whatever the levels are, the estimate has no bias. But it is precise only if they lead to the rare
outcomes, by every way in which those can come about.

1. `normal_maps` and `normal_models` write every draw as a function of standard normals.
2. `wanted` lists the means that are asked for. Each has `guides`: scores that fall towards its
   rare outcomes, such as the SNR itself or the margin of an event.
3. A guide cannot see a way to fail that sets in all at once, such as a rare blockage. `scouting`
   searches for the likeliest ways, and their directions become further guides. Where one link
   of a chain hides another, `balancing` gives a guide that sees both.
4. A pilot fixes the `levels`, so that every guide gets its share of each.
5. Independent `runs` go down those levels, with the Markov chains of `particles`. Their spread is
   the error, in `tail_estimates`.
"""
