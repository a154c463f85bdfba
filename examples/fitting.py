"""Channels that are not ME: a standard model, a SciPy law, measured data and MIMO capacity."""

import matplotlib.pyplot as plt
import numpy as np
import scipy.stats

import mealgebra as me

rng = np.random.default_rng(0)


def capture(count):
    """A stand-in for measurements: a link that is blocked a quarter of the time."""
    return np.where(rng.random(count) < 0.25, rng.exponential(0.5, count), rng.gamma(6, 2, count))


line_of_sight = me.Rician(4, snr_db=3, name="line of sight")
shadowed = me.approximate(scipy.stats.lognorm(6 * np.log(10) / 10), name="shadowed")
measured = me.fit(10 ** (np.round(10 * np.log10(capture(50_000))) / 10), name="measured")
Z = line_of_sight + (shadowed | measured)
print(Z.explain())
print(f"\n16-QAM BER at 10 dB: {me.ber(Z, '16qam', gain_db=10):.3e}")

# The capacity of a 4×4 link at 10 dB is a service rate with no closed-form law: fit its samples.
H = rng.normal(size=(20_000, 4, 4, 2)) @ [1, 1j] / np.sqrt(2)
bits = np.linalg.slogdet(np.eye(4) + 10 / 4 * H.conj().swapaxes(1, 2) @ H)[1] / np.log(2)
service = me.fit(bits, name="fit")
print("\ntheta   effective rate of the 4×4 link (bit)   straight from the samples")
for theta in (0.01, 0.3, 1):
    direct = -np.log(np.exp(-theta * bits).mean()) / theta
    print(f"{theta:5}   {me.effective_service_rate(service, theta):36.3f}   {direct:25.3f}")

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
held_out, levels = capture(50_000), np.geomspace(2e-4, 0.99, 25)
left.plot(10 * np.log10(np.quantile(held_out, levels)), levels, "ko", mfc="none", label="held out")
me.plot_distribution(measured, "cdf", label="fit to samples in 1 dB steps", ax=left)
left.set(title="A two-state channel", xlim=(-40, 16), ylim=(1e-4, 1.5))
right.hist(bits, 50, density=True, color="0.8", label="samples")
me.plot_distribution(service, label=f"fit of order {service.lower().order}", ax=right)
right.set(title="Capacity of a 4×4 link at 10 dB", xlabel="bit per channel use", xlim=(5, 16))
figure.savefig("fitting.png", dpi=110)
Z.draw("fitting_chain.png")
print("Wrote fitting.png and fitting_chain.png")
