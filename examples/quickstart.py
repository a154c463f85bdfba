"""Select the better of two branches, combine it with a third, and get the exact performance."""

import matplotlib.pyplot as plt
import numpy as np

import mealgebra as me

G1 = me.Rayleigh(snr_db=0, name="G1")
G2 = me.Nakagami(2, snr=2.0, name="G2")
G3 = me.Nakagami(3, snr=0.5, name="G3")
Z = G1 + (G2 | G3)

print(f"Z = {Z}\n\n{Z.explain()}\n\n{Z.lower()}\n")

gains = np.arange(0, 41, 5)
columns = (
    me.outage(Z, rate=1, gain_db=gains),
    me.ber(Z, "bpsk", gain_db=gains),
    me.ergodic_capacity(Z, gain_db=gains),
)
print("gain (dB)   outage at 1 bit     BPSK BER   capacity (bit)")
for gain, outage, ber, capacity in zip(gains, *columns, strict=True):
    print(f"{gain:9d}   {outage:15.4e}   {ber:10.4e}   {capacity:14.4f}")

Z.draw("chain.svg")
Z.draw("chain.png")

channels, gains = [G1, G2 | G3, Z], np.linspace(0, 40, 161)
figure, axes = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained")
me.plot_metric(me.outage, channels, gains, rate=1, ax=axes[0]).set_title("Outage at 1 bit")
me.plot_metric(me.ber, channels, gains, modulation="bpsk", ax=axes[1]).set_title("BPSK")
me.plot_metric(me.ergodic_capacity, channels, gains, ax=axes[2]).set_title("Capacity")
figure.savefig("curves.png", dpi=110)
print("\nWrote chain.svg, chain.png and curves.png")
