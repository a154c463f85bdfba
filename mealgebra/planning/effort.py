"""The budget of work for one core, and the refusal when it is spent."""

import attrs

WAY_OUT = (
    "Share fewer branches, or simulate it, as in me.simulate(me.outage, Z, threshold=1) or "
    "me.simulate(me.probability, event)"
)
_STEPS_FOR_A_CORE = 1_500_000  # about a second


class TooLarge(Exception):
    """Planning a core has passed a limit, which the message names."""


@attrs.define
class Effort:
    """A budget of elementary steps for one core, so that refusal is quick and repeatable."""

    left: int = _STEPS_FOR_A_CORE

    def spend(self, steps: int) -> None:
        self.left -= steps
        if self.left < 0:
            raise TooLarge("it splits into too many cases")
