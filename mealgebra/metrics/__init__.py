"""Link metrics, one topic a file. These files serve the topics.

- Arguments: `inputs` reads gains and thresholds, and `interference` makes an SINR.
- Functions of the gain: `sweep_arguments` has the arguments at each gain, and `sweeps` asks the
  metric for them, all at once if it can.
- For `capacity`: `capacity_integrals` at constant power, and else `power_control`.
- For `error_rates`: `modulations` turns a name into terms, and `error_terms` averages each.
- For `retransmission` with incremental redundancy: `information_lattice` adds up transmissions, and
  `incremental` refines the lattice until it converges.
- For `optimal_rate`: `chase_rate` and `incremental_rate` search.
- For `high_snr`: `gain_models` reads a function of the gain, and `falling` finds the first term.
- For `targets`: `target_search`.
"""
