"""Checks of the numbers and switches that are given as options."""

import math
from numbers import Real

from repairshop.errors import OptionError
from repairshop.text import show


def check_whole(name: str, value: float, least: int, most: float = math.inf) -> None:
    if not (is_number(value) and value % 1 == 0 and least <= value <= most):
        wanted = f"from {least:,} to {most:,}" if most < math.inf else f"of {least:,} or more"
        raise OptionError(f"{name} is {show(value)}. It must be a whole number {wanted}.")


def check_share(name: str, value: float) -> None:
    if not (is_number(value) and 0 < value < 1):
        raise OptionError(
            f"{name} is {show(value)}. It must be between 0 and 1, such as 0.05 for 5%."
        )


def check_length(name: str, value: float) -> None:
    if not (is_number(value) and value > 0):
        raise OptionError(f"{name} is {show(value)}. It must be a time above 0.")


def check_time(name: str, value: float) -> None:
    if not (is_number(value) and value >= 0):
        raise OptionError(f"{name} is {show(value)}. It must be a time of 0 or more.")


def check_switch(name: str, value: object) -> None:
    if not isinstance(value, bool):
        raise OptionError(f"{name} is {show(value)}. It must be True or False.")


def is_number(value: float) -> bool:
    if isinstance(value, bool) or not isinstance(value, Real):
        return False
    return abs(value if isinstance(value, int) else float(value)) < 1e300
