"""A relay network with a common hop: the exact outage, and what independence would predict."""

import numpy as np

import mealgebra as me

direct = me.Rayleigh(snr_db=-10, name="direct")
common = me.Rayleigh(snr_db=5, name="common hop")
last_hops = [me.Rayleigh(snr_db=3 - 2 * i, name=f"relay {i + 1}") for i in range(3)]

exact = direct + me.maximum(common & hop for hop in last_hops)
pretended = direct + me.maximum(common.copy() & hop for hop in last_hops)
print(exact.explain(), end="\n\n")

networks = {"exact: one common hop": exact, "assuming independent paths": pretended}
for name, Z in networks.items():
    outage = me.outage(Z, rate=1, gain_db=25)
    print(f"{name:28} diversity {me.diversity_order(Z)}, outage at 25 dB {outage:.2e}")

# Two nodes exchange packets through a relay, over reciprocal links.
left, right = me.Nakagami(2, snr_db=15), me.Rayleigh(snr_db=12)
rates = np.linspace(0.1, 6, 60)
both_ways = me.bidirectional_relay_throughput(left, right, right, left, rates, rates)
print(
    f"two-way relaying peaks at {both_ways.max():.3f} bit, at rate {rates[both_ways.argmax()]:.1f}"
)

exact.draw("relay_chain.png")
ax = me.plot_metric(me.outage, networks, np.linspace(0, 35, 141), rate=1)
ax.set_title("Three relays behind one hop, and a direct link; rate 1 bit")
ax.figure.savefig("relaying.png", dpi=110)
print("Wrote relay_chain.png and relaying.png")
