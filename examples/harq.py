"""ARQ and hybrid ARQ: throughput against the rate, and at the best rate against SNR."""

import matplotlib.pyplot as plt
import numpy as np

import mealgebra as me

Z = me.Nakagami(2)
protocols = {"ARQ": 1, "Chase, up to 2": 2, "Chase, persistent": None}
figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
rates, gains = np.linspace(0.05, 8, 80), np.linspace(-10, 15, 51)

print("at 10 dB            best rate   throughput   transmissions   loss")
for name, limit in protocols.items():
    me.plot_metric(me.optimal_rate, {name: Z}, gains, max_transmissions=limit, ax=right)
    look = {"color": right.lines[-1].get_color(), "linestyle": right.lines[-1].get_linestyle()}

    link = {"max_transmissions": limit, "gain_db": 10}
    best = me.optimal_rate(Z, **link)
    left.plot(rates, me.harq_throughput(Z, rates, **link), label=name, **look)
    left.plot(best.rate, best.throughput, "o", color=look["color"])
    sent, loss = me.harq_transmissions(Z, best.rate, **link), me.harq_loss(Z, best.rate, **link)
    print(f"{name:18}  {best.rate:9.3f}   {best.throughput:10.3f}   {sent:13.3f}   {loss:.3f}")

incremental = me.harq_throughput(Z, rates, combining="ir", gain_db=10)
left.plot(rates, incremental, ":", color="black", label="incremental redundancy, persistent")
left.set(xlabel="rate (bit per channel use)", ylabel="throughput (bit per channel use)")
left.set(title="Nakagami-2 at 10 dB; dots mark the best rates", ylim=(0, 3.6))
left.grid(color="0.88")
left.legend(loc="upper left")
right.set_title("At the best rate for each SNR")
figure.savefig("harq.png", dpi=110)
print("Wrote harq.png")
