"""Laws and probabilities that are integrals over the atoms of a core.

From the inside out:

- `atom_axes` gives an atom's law in the coordinate of an integral, and `atom_settings` lists the
  ways to put each atom at one of its masses or on one of its axes.
- `nested_integrals` integrates over all atoms but the last. For that one, `core_chances` gives the
  probability of a condition, and `core_densities` its slope.
- `core_levels` asks those two about a core and a level. `core_breaks` and `core_support` find the
  levels at which its law has a kink or an end.
- `core_parts` is the law of one setting. `core_laws` mixes them, with `core_onsets` for the tails.

`cone_laws` takes the values of such a law from cones instead. `sweep_templates` integrates a whole
sweep at once, with `varying_numbers` to write it as one expression and `trapezoids` for its means.
"""
