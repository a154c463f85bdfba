"""Outage under interference: independent interferers, and one that fades with the signal."""

import numpy as np

import mealgebra as me

signal, gains = me.Nakagami(2), np.linspace(0, 40, 81)
cases = {
    "noise alone": None,
    "one interferer at 10 dB": me.Rayleigh(10),
    "the same power from ten": me.Rayleigh(1) ** 10,
}
ax = None
for name, interference in cases.items():
    ax = me.plot_metric(me.outage, {name: signal}, gains, rate=2, interference=interference, ax=ax)
    best = me.optimal_rate(signal, interference=interference, gain_db=20)
    print(f"{name:25} at 20 dB: best rate {best.rate:.3f}, throughput {best.throughput:.3f}")
ax.set_title("A Nakagami-2 signal at 2 bit; the gain scales the signal only")
ax.figure.savefig("interference.png", dpi=110)

# Half the time an obstacle takes 10 dB from the interferer and the signal alike.
Q = np.diag([-1.0, -10.0])
joint = me.BivariateME([1, 1], Q / 10, np.diag([0.05, 5]), Q, [1, 1], names=("I", "Z"))
interferer, blocked = joint.marginals()
print(f"\nA common obstacle gives a correlation of {joint.correlation():.3f}. Outage at 25 dB:")
for name, other in {"exact": interferer, "as if independent": interferer.copy()}.items():
    print(f"  {name:18} {me.outage(blocked, rate=2, interference=other, gain_db=25):.4f}")
print("Wrote interference.png")
