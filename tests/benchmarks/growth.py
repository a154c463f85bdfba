"""How time grows with the size of a model: a 31-point outage curve from a cold start."""

from everyday import GAINS_DB, Ri, cold, falling
from speed import duration

import mealgebra as me

HEADINGS = ["model", "small", "time", "large", "time", "ratio"]
FAMILIES = {
    "sum of unlike Rician": (16, 160, lambda n: me.mrc(Ri(1 + i / n, 1 / n) for i in range(n))),
    "sum of unlike selections": (16, 160, lambda n: me.mrc(x | Ri(3) for x in falling(n, 1.5))),
    "third strongest of unlike Nakagami": (16, 160, lambda n: me.kth_strongest(falling(n, 2.5), 3)),
    "best four of unlike Nakagami": (16, 160, lambda n: me.sum_of_strongest(falling(n, 1.5), 4)),
    "`(Rician(5) \\| Rician(3)) ** N`": (2**5, 2**15, lambda n: (Ri(5) | Ri(3)) ** n),
}


def rows():
    for name, (small, large, build) in FAMILIES.items():

        def curve(n, build=build):
            Z = build(n)
            Z.cdf(Z.median() * 10 ** (-GAINS_DB / 200))

        short, long = (min(cold(lambda n=n: curve(n)) for _ in range(2)) for n in (small, large))
        yield [
            name,
            str(small),
            duration(short),
            str(large),
            duration(long),
            f"{long / short:.1f}×",
        ]
