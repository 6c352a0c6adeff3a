"""When two clocks end at the same instant, and which of them then fires first."""

import math
from enum import IntEnum

from repairshop.model.shop import Shop

SAME_INSTANT = 1e-12  # times this close, in relative terms, differ only by rounding


def just_after(time: float) -> float:
    """The first time that is later by more than rounding."""
    return math.nextafter(time * (1 + SAME_INSTANT), math.inf)


def can_tie(shop: Shop) -> bool:
    """Whether two of a shop's clocks can end at the same instant."""
    return any(law.atomic for _, law in shop.laws())


class Ending(IntEnum):
    """What a clock times. Clocks that end at the same instant fire in this order."""

    REBOOT = 1
    RECOVERY = 2
    VACATION = 3
    STARTUP = 4
    REPAIR = 5
    RETRIAL = 6
    BREAKDOWN = 7
    STANDBY_FAILURE = 8
    FAILURE = 9
    EVENT = 10
    """One of the user's. Its position in the file stands where a type of machine otherwise does."""
    SHIFT = 11
    """It fires just after a reboot. The numbers seed the streams, so they never change."""

    @property
    def turn(self) -> float:
        """Among clocks that end together, the least goes first."""
        return Ending.REBOOT + 0.5 if self is Ending.SHIFT else self.value
