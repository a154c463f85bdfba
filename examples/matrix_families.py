"""ME laws as signals: the three matrix families, entropy and quantisation."""

import matplotlib.pyplot as plt
import numpy as np

import mealgebra as me

Z = me.from_laplace([50], [1, 3, 52, 50])  # the density (50/49)(1 - cos 7z) exp(-z)
print(f"entropy {Z.entropy(unit='bit'):.4f} bit")
print(f"information through exponential noise {me.mutual_information(Z, me.Rayleigh(0.1)):.4f} bit")
print("levels   Lloyd-Max error   Panter-Dite estimate")
for levels in (4, 16, 64):
    print(f"{levels:6}   {me.lloyd_max(Z, levels).mse:15.3e}   {me.panter_dite(Z, levels):20.3e}")

figure, axes = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained")
t = np.linspace(-2.5, 2.5, 501)
for ax, family, title, points in [
    (axes[0], me.MatrixGaussian, "Type I: MatrixGaussian", t),
    (axes[2], me.MatrixRayleigh, "Type III: MatrixRayleigh", t[t >= 0]),
]:
    ax.plot(points, family(Z).pdf(points), color="#0072B2", label="oscillating")
    ax.plot(points, family(me.Rayleigh()).pdf(points), "--", color="#D55E00", label="scalar case")
    ax.set(title=title, xlabel="t", ylabel="probability density")
    ax.margins(y=0.25)
    ax.set_ylim(bottom=0)
    ax.legend(loc="upper right", ncols=2)
density = me.MatrixGaussian2D(Z).pdf(t[:, None], t)
image = axes[1].imshow(density, extent=(-2.5, 2.5, -2.5, 2.5), cmap="Blues")
axes[1].set(title="Type II: MatrixGaussian2D", xlabel="u", ylabel="v")
figure.colorbar(image).ax.set_title("density", fontsize=10)
figure.savefig("matrix_families.png", dpi=110)
print("Wrote matrix_families.png")
