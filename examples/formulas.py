"""Formulas as papers print them: a relay, a cascade, a switch and an uplink with two users."""

import numpy as np

import mealgebra as me

X, Y = me.Nakagami(2.5, name="X"), me.Rician(4, name="Y")


def relay(g):
    first, second = g * X, g * Y
    return first * second / (first + second + 1)


def uplink_fails(g):
    strong, weak = 20 * g * X, g * Y
    return ~((strong / (weak + 1) > 1) & (weak > 1))


models = {"amplify and forward": relay, "cascade": X * Y}
gains_db = np.arange(0, 81, 2)
ax = me.plot_metric(me.ber, models, gains_db, simulate=10**6, down_to=1e-12, random_state=0)
ax.figure.savefig("formula_curves.png", dpi=90)

decoded = me.where(me.Rayleigh(10, name="S") > 3, me.Rayleigh(name="R"), 0)
(X * Y / (X + Y + 1) + decoded).draw("formula_chain.png")

print(
    "uplink outage at 0, 20, 40 and 60 dB:", me.probability(uplink_fails, gain_db=[0, 20, 40, 60])
)
print("its diversity order:", me.diversity_order(uplink_fails))
print("Wrote formula_curves.png and formula_chain.png")
