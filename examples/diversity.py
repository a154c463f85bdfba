"""Diversity combining compared: from selection, through the best k of N, to MRC."""

import matplotlib.pyplot as plt
import numpy as np

import mealgebra as me

N = 5
branches = [me.Rayleigh(snr_db=-2 * i, name=f"G{i + 1}") for i in range(N)]
receivers = {"one branch": branches[0]}
for k in range(1, N + 1):
    known_as = {1: " (selection)", N: " (MRC)"}.get(k, "")
    receivers[f"best {k} of {N}{known_as}"] = me.sum_of_strongest(branches, k)

print("receiver                  order   diversity   mean SNR   QPSK BER at 15 dB")
for name, Z in receivers.items():
    order, diversity, ber = Z.lower().order, me.diversity_order(Z), me.ber(Z, "qpsk", gain_db=15)
    print(f"{name:24}  {order:5}   {diversity:9}   {Z.mean():8.3f}   {ber:17.3e}")

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
gains = np.linspace(0, 20, 81)
me.plot_metric(me.ber, receivers, gains, modulation="qpsk", ax=left).set_title("QPSK")
me.plot_metric(me.outage_capacity, receivers, gains, probability=0.01, ax=right)
right.set_title("Capacity at 1 % outage")
figure.suptitle(f"Generalised selection combining of {N} Rayleigh branches, 2 dB apart")
figure.savefig("diversity.png", dpi=110)
print("Wrote diversity.png")
